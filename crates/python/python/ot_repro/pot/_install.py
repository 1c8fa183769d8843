"""Standing in for POT in code that imports `ot` itself."""

import importlib
import importlib.util
import sys
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from ot_repro.pot._calls import INSTALLATION, Calls

PACKAGE = "ot_repro.pot"
MODULES = ("", ".bregman", ".da", ".lp", ".partial", ".solvers", ".unbalanced", ".utils")


def install() -> Calls:
    """Makes `import ot` give this package, in all code that imports it from now on.

    If POT is installed, it supplies the names that we lack, and answers the calls with an option
    that we lack. Print the result at any later time to see who has answered what.
    """
    if INSTALLATION.calls is not None:
        return INSTALLATION.calls
    calls = INSTALLATION.calls = Calls()
    if importlib.util.find_spec("ot") is not None:
        theirs = {suffix: importlib.import_module(f"ot{suffix}") for suffix in MODULES}
        INSTALLATION.theirs.update(theirs)
        sys.meta_path.append(_TheirModules(theirs[""]))
    for suffix in MODULES:
        ours = sys.modules[f"ot{suffix}"] = sys.modules[PACKAGE + suffix]
        if INSTALLATION.theirs:
            vars(ours)["__getattr__"] = partial(_borrowed, calls, suffix)
    return calls


def _borrowed(calls: Calls, suffix: str, name: str) -> Any:
    theirs, full_name = INSTALLATION.theirs[suffix], f"ot{suffix}.{name}"
    is_absent = not hasattr(theirs, name) and not name.startswith("__")
    if is_absent and hasattr(theirs, "__path__") and importlib.util.find_spec(full_name):
        found = importlib.import_module(full_name)
    else:
        found = getattr(theirs, name)
    if not name.startswith("__"):
        calls.borrowed.add(full_name)
    return found


class _TheirModules:
    """Finds the modules that POT does not import at its start, such as `ot.plot`."""

    def __init__(self, theirs: ModuleType) -> None:
        self.path = theirs.__path__

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, self.path) if name.rpartition(".")[0] == "ot" else None
