"""Warnings that point at the user's line, however deep in the package they arise."""

import inspect
import warnings


class ConvergenceWarning(UserWarning):
    """A solver stopped before it met its tolerance, so its result may be far off."""


def warn(message: str, category: type[Warning] = ConvergenceWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "ot_repro":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
