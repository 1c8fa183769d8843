"""Speaks the contenders' protocol for a Python function.

Its arguments are FILE, FUNCTION, and the distributions without which the function is skipped.
"""

from __future__ import annotations

import importlib.util
import inspect
import json
import os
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
        self.function = import_function()
        self.signature = inspect.signature(self.function).parameters
        reply(status="ok")

    def bound(self, request: dict[str, Any]) -> Callable[[], Any]:
        """A function without `**parameters` gets only those that it names."""
        given = {**request["parameters"], **self.arrays}
        first = []
        if "cost" in given:
            first = [given.pop("a"), given.pop("b"), given.pop("cost"), request["tolerance"]]
        if "lambda" in given:
            given["lambda_"] = given["lambda"]
        if all(own.kind != own.VAR_KEYWORD for own in self.signature.values()):
            given = {name: value for name, value in given.items() if name in self.signature}
        return partial(self.function, *first, **given)

    def solve(self, request: dict[str, Any]) -> None:
        call = self.bound(request)
        for _ in range(request["count"]):
            self.result = None
            self.result = call()
            # JAX returns before it has computed.
            if hasattr(self.result, "block_until_ready"):
                self.result.block_until_ready()
        reply(status="ok")

    def plan(self, request: dict[str, Any]) -> None:
        import numpy as np

        for name, array in self.arrays.items():
            if zlib.crc32(array.data) != self.checksums[name]:
                raise ValueError(f"it changed its argument {name}; work on a copy")
        result: Any = self.result
        if result is None or isinstance(result, tuple) or np.iscomplexobj(result):
            raise TypeError(f"it returned {type(result).__name__}; return a plan of real numbers")
        if hasattr(result, "tocoo"):
            listed = result.tocoo()
            numbers = np.column_stack([listed.row, listed.col, listed.data]).astype("<f8")
            header = {"shape": [int(size) for size in listed.shape], "entries": len(numbers)}
        else:
            numbers = np.asarray(result, dtype="<f8", order="C")
            header = {"shape": numbers.shape}
        reply(numbers.tobytes(), status="ok", **header)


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
