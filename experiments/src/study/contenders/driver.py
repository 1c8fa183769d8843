"""Speaks the contenders' protocol for a Python function: a solver, an instance or a measure.

Its arguments are FILE, FUNCTION, and the distributions without which the function is skipped.
"""

from __future__ import annotations

import importlib.util
import inspect
import json
import os
import random
import signal
import sys
import threading
import time
import traceback
import zlib
from collections.abc import Callable
from functools import partial
from importlib.machinery import SourceFileLoader
from typing import Any

# The function may read and print as it likes, so the protocol gets streams of its own.
requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
file, function_name, *packages = sys.argv[1:]
file = os.path.abspath(file)

# The arrays of an instance, each with the sizes of its axes.
INSTANCE = {
    "cost": "nm",
    "source": "nd",
    "target": "md",
    "a": "n",
    "b": "m",
    "labels": "n",
    "target_labels": "m",
    "row_kernel": "nn",
    "col_kernel": "mm",
}


def reply(data: Any = b"", **header: Any) -> None:
    replies.write(json.dumps(header).encode() + b"\n")
    replies.write(data)
    replies.flush()


def end_with_the_runner(runner: int) -> None:
    """A runner that is killed outright cannot kill us."""
    while os.getppid() == runner:
        time.sleep(1)
    os.killpg(0, signal.SIGKILL)


def require_packages() -> None:
    from importlib import metadata

    for package in packages:
        try:
            metadata.version(package)
        except metadata.PackageNotFoundError:
            raise NotImplementedError(f"not installed: it needs {package}") from None


def import_function() -> Callable[..., Any]:
    built_in = os.environ.pop("OT_SOURCE", None)
    sys.argv = [file]
    if built_in is None:
        sys.path[0] = os.path.dirname(file)
    name = os.path.splitext(os.path.basename(file))[0]
    # Its own name lets it be pickled, unless that is a library's which it may want to import.
    name = "contender" if name in sys.modules else name
    loader = SourceFileLoader(name, file)
    spec = importlib.util.spec_from_loader(name, loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Python's cache of compiled files would miss an edit within one second that keeps the size.
    exec(compile(built_in or loader.get_data(file), file, "exec"), module.__dict__)
    function: Callable[..., Any] = getattr(module, function_name)
    return function


class Driver:
    def load(self, request: dict[str, Any]) -> None:
        require_packages()
        import numpy as np

        self.arrays = {own["name"]: np.empty(own["shape"], "<f8") for own in request["arrays"]}
        for array in self.arrays.values():
            requests.readinto(array.data.cast("B"))
        if "labels" in self.arrays:
            self.arrays["labels"] = self.arrays["labels"].astype(int)
        self.checksums = {name: zlib.crc32(array.data) for name, array in self.arrays.items()}
        self.seed: int = request["seed"]
        self.reseed()
        self.function = import_function()
        self.signature = inspect.signature(self.function).parameters
        reply(status="ok")

    def reseed(self) -> None:
        import numpy as np

        random.seed(self.seed)
        np.random.seed(self.seed)

    def bound(self, first: list[Any], given: dict[str, Any]) -> Callable[[], Any]:
        """A function without `**parameters` gets only those that it names."""
        if "lambda" in given:
            given["lambda_"] = given["lambda"]
        for own in list(self.signature.values())[: len(first)]:
            if own.kind == own.POSITIONAL_OR_KEYWORD:
                given.pop(own.name, None)
        if all(own.kind != own.VAR_KEYWORD for own in self.signature.values()):
            given = {name: value for name, value in given.items() if name in self.signature}
        return partial(self.function, *first, **given)

    def require_same_arrays(self) -> None:
        for name, array in self.arrays.items():
            if zlib.crc32(array.data) != self.checksums[name]:
                raise ValueError(f"it changed its argument {name}; work on a copy")

    def solve(self, request: dict[str, Any]) -> None:
        given = {**request["parameters"], **self.arrays}
        first = []
        if "cost" in given:
            first = [given.pop("a"), given.pop("b"), given.pop("cost"), request["tolerance"]]
        call = self.bound(first, given)
        for _ in range(request["count"]):
            self.result: Any = None
            self.result = call()
            # JAX returns before it has computed.
            plan: Any = self.result[0] if has_report(self.result) else self.result
            if hasattr(plan, "block_until_ready"):
                plan.block_until_ready()
        reply(status="ok")

    def plan(self, request: dict[str, Any]) -> None:
        import numpy as np

        self.require_same_arrays()
        self.reseed()
        result, report = self.result if has_report(self.result) else (self.result, {})
        if result is None or isinstance(result, tuple) or np.iscomplexobj(result):
            advice = "return a plan of real numbers, or a pair of that and a dictionary"
            raise TypeError(f"it returned {type(result).__name__}; {advice}")
        if hasattr(result, "tocoo"):
            listed = result.tocoo()
            numbers = np.column_stack([listed.row, listed.col, listed.data]).astype("<f8")
            header = {"shape": [int(size) for size in listed.shape], "entries": len(numbers)}
        else:
            numbers = np.asarray(result, dtype="<f8", order="C")
            header = {"shape": numbers.shape}
        reply(numbers.tobytes(), status="ok", report=single_values(report), **header)

    def measure(self, request: dict[str, Any]) -> None:
        import numpy as np

        plan = np.empty(self.arrays["cost"].shape, "<f8")
        requests.readinto(plan.data.cast("B"))
        given = {**request["parameters"], **self.arrays}
        self.reseed()
        value = self.bound([plan, given.pop("a"), given.pop("b"), given.pop("cost")], given)()
        self.require_same_arrays()
        if value is None or np.ndim(value) != 0 or not np.isfinite(float(value)):
            raise ValueError(f"it returned {value!r:.60}; return one finite number")
        reply(status="ok", report={"value": float(value)})

    def instance(self, request: dict[str, Any]) -> None:
        arrays = checked_instance(self.bound([self.seed], request["parameters"])())
        listed = [[name, array.shape] for name, array in arrays.items()]
        reply(b"".join(array.tobytes() for array in arrays.values()), status="ok", instance=listed)


def has_report(result: Any) -> bool:
    return isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], dict)


def single_values(report: dict[Any, Any]) -> dict[str, Any]:
    """Its finite numbers, words and truth values. A library's log has arrays too."""
    kept: dict[str, Any] = {}
    for name, value in report.items():
        if getattr(value, "ndim", None) == 0:
            value = value.item()
        if isinstance(value, str):
            kept[str(name)] = value[:400]
        elif isinstance(value, (int, float)) and abs(value) < float("inf"):
            kept[str(name)] = value
    return kept


def checked_instance(returned: Any) -> dict[str, Any]:
    """Its arrays as doubles, with a number for each class."""
    import numpy as np

    if not isinstance(returned, dict):
        raise TypeError(f"it returned {type(returned).__name__}; return a dictionary of arrays")
    given = {name: value for name, value in returned.items() if value is not None}
    for name in given.keys() - INSTANCE.keys():
        raise ValueError(f"it returned the unknown key {name!r} (valid: {', '.join(INSTANCE)})")
    if ("source" in given) != ("target" in given) or not given.keys() & {"cost", "source"}:
        raise ValueError("it must return a cost, or both source and target")
    classes: dict[Any, int] = {}
    sizes: dict[str, tuple[int, str]] = {}
    arrays = {}
    for name, axes in INSTANCE.items():
        if name not in given:
            continue
        array = np.asarray(given[name])
        if name.endswith("labels"):
            numbered = [classes.setdefault(label, len(classes)) for label in array.flat]
            array = np.reshape(numbered, array.shape)
        if "d" in axes and array.ndim == 1:
            array = array[:, None]
        if array.dtype.kind not in "biuf" or array.ndim != len(axes):
            form = "a dense matrix" if len(axes) == 2 else "a vector"
            found = f"{array.dtype} of shape {array.shape}"
            raise ValueError(f"its {name} is {found}; make it {form} of real numbers")
        for place, size in enumerate(array.shape):
            wanted, other = sizes.setdefault(axes[place], (size, name))
            if size != wanted:
                shapes = f"{array.shape} and {np.shape(given[other])}"
                raise ValueError(f"its {name} does not fit its {other}: their shapes are {shapes}")
        arrays[name] = np.ascontiguousarray(array, dtype="<f8")
    return arrays


def describe(error: BaseException) -> str:
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place = f" ({os.path.basename(file)}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def main() -> None:
    if os.name == "posix":
        threading.Thread(target=end_with_the_runner, args=[os.getppid()], daemon=True).start()
    driver = Driver()
    for line in requests:
        request = json.loads(line)
        try:
            getattr(driver, request["request"])(request)
            continue
        except NotImplementedError as error:
            reply(status="skipped", message=str(error) or "it does not solve this problem")
        except (Exception, SystemExit) as error:
            reply(status="error", message=describe(error))
        if request["request"] == "load":
            return


main()
