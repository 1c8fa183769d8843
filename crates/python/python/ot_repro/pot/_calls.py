"""What surrounds each of POT's calls: tensors, the count of calls, and POT as a fallback."""

import functools
import inspect
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, ParamSpec

from ot_repro._tensors import like, model_of, tracks_gradient, untensored
from ot_repro.pot._conventions import Lacking

Arguments = ParamSpec("Arguments")
# Gets the call's arguments by name, and a function that makes the call without gradients.
Tracked = Callable[[dict[str, Any], Callable[..., Any]], Any]


@dataclass
class Calls:
    """Who has answered since `install`.

    Attributes:
        ours: How often each of our functions has.
        handed_over: How often each was passed on to POT, for an option that we lack.
        borrowed: The names that were taken from POT because we have none.
    """

    ours: Counter[str] = field(default_factory=Counter)
    handed_over: Counter[str] = field(default_factory=Counter)
    borrowed: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        def listed(counts: Counter[str]) -> str:
            return ", ".join(f"{name} ({count})" for name, count in counts.most_common()) or "none"

        return (
            f"ours: {listed(self.ours)}\nhanded over to POT: {listed(self.handed_over)}\n"
            f"taken from POT: {', '.join(sorted(self.borrowed)) or 'none'}"
        )


@dataclass
class Installation:
    """`install` fills it."""

    calls: Calls | None = None
    # For the name of each of our modules, POT's.
    theirs: dict[str, ModuleType] = field(default_factory=dict)


INSTALLATION = Installation()
_thread = threading.local()


def constant(_: dict[str, Any], call: Callable[..., Any]) -> Any:
    """For a result that POT detaches too."""
    return call()


def pot_call(
    tracked: Tracked | None = None, *, converts: bool = True
) -> Callable[[Callable[Arguments, Any]], Callable[Arguments, Any]]:
    """Makes a function on arrays one of POT's calls.

    Args:
        tracked: Gives the result its gradients. Without it, `backward` raises.
        converts: False for a function that takes tensors itself.
    """

    def decorate(function: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
        def answer(*args: Any, **kwargs: Any) -> Any:
            model = model_of(*args, *kwargs.values()) if converts else None
            if model is None:
                return function(*args, **kwargs)
            return _on_tensors(function, tracked, model, args, kwargs)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
            calls = INSTALLATION.calls
            if calls is None or getattr(_thread, "is_within_call", False):
                return answer(*args, **kwargs)
            name, _thread.is_within_call = function.__name__, True
            try:
                result = answer(*args, **kwargs)
            except Lacking:
                if (theirs := _their(name)) is None:
                    raise
                calls.handed_over[name] += 1
                return theirs(*args, **kwargs)
            finally:
                _thread.is_within_call = False
            calls.ours[name] += 1
            return result

        return call

    return decorate


def _their(name: str) -> Any:
    modules = INSTALLATION.theirs.values()
    return next((getattr(module, name) for module in modules if hasattr(module, name)), None)


def _on_tensors(
    function: Callable[..., Any], tracked: Tracked | None, model: Any, args: Any, kwargs: Any
) -> Any:
    bound = inspect.signature(function).bind(*args, **kwargs)
    bound.apply_defaults()
    given = {**bound.arguments, **bound.arguments.get("kwargs", {})}
    given.pop("kwargs", None)

    def call(**changes: Any) -> Any:
        result = function(**{name: untensored(own) for name, own in (given | changes).items()})
        return result._as_tensors(model) if hasattr(result, "_as_tensors") else like(model, result)

    wanting = [name for name, own in given.items() if tracks_gradient(own)]
    if not wanting:
        return call()
    if tracked is not None and not {"reg", "reg_m", "c", "unbalanced"}.intersection(wanting):
        return tracked(given, call)
    return refusing(function.__name__, given, call())


def refusing(name: str, given: dict[str, Any], result: Any) -> Any:
    """For a result whose gradient we lack."""
    from ot_repro.pot._autograd import without_gradients

    inputs = [own for own in given.values() if tracks_gradient(own)]
    if not hasattr(result, "_as_tensors"):
        return without_gradients(result, inputs, name)
    for part in ("value", "value_linear", "plan"):
        setattr(result, part, without_gradients(getattr(result, part), inputs, name))
    return result
