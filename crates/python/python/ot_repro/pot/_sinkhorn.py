"""Entropic transport."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays
from ot_repro._request import Request, count, positive
from ot_repro._solution import Solution
from ot_repro.pot._calls import pot_call
from ot_repro.pot._conventions import (
    Weights,
    lacks,
    precision,
    print_errors,
)
from ot_repro.pot._gradients import entropic_plan, paid
from ot_repro.pot._scalings import scaling_log, warn_unless_scaled

METHODS = (
    "sinkhorn",
    "sinkhorn_log",
    "sinkhorn_stabilized",
    "sinkhorn_epsilon_scaling",
    "greenkhorn",
)
# What some of those methods take to tune their route.
TUNING = ("tau", "print_period", "epsilon0", "numInnerItermax")
DEFAULT_LIMIT = 1000


def _tracked_plan(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    if np.ndim(given["b"]) > 1:
        return _tracked_cost(given, call)
    result = call()
    inputs = [given["a"], given["b"], given["M"]]
    plan = entropic_plan(result[0] if given["log"] else result, inputs, float(given["reg"]))
    return (plan, result[1]) if given["log"] else plan


def _tracked_cost(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    import torch

    def of_histogram(b: Any) -> Any:
        arguments: dict[str, Any] = given | {"b": b, "log": False}
        return paid(sinkhorn(**arguments), given["M"])

    b = given["b"]
    cost = torch.stack([of_histogram(own) for own in b.T]) if np.ndim(b) > 1 else of_histogram(b)
    return (cost, call()[1]) if given["log"] else cost


@pot_call(_tracked_plan)
def sinkhorn(
    a: ArrayLike | None,
    b: ArrayLike | None,
    M: ArrayLike,
    reg: float,
    method: str = "sinkhorn",
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """The plan that minimises `<M, P> + reg Σ P log P` with the marginals `a` and `b`.

    Empty weights are uniform. If `b` is a matrix, its columns are solved in parallel, and their
    transport costs are returned in place of a plan. Every `method` runs our fastest, which is
    stable for any `reg`. `stopThr` bounds the L1 error of the marginals, which is stricter than
    POT's rule. `log=True` also returns a dict with the errors `err`, `niter`, and the scalings `u`
    and `v`.
    """
    options = _Options(method, numItermax, stopThr, verbose, log, warn, kwargs)
    return options.solve(a, b, M, reg, wants_plan=True)


@pot_call(_tracked_cost)
def sinkhorn2(
    a: ArrayLike | None,
    b: ArrayLike | None,
    M: ArrayLike,
    reg: float,
    method: str = "sinkhorn",
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
    warn: bool = False,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """The transport cost `<M, P>` of the plan that `sinkhorn` finds, without the entropy."""
    options = _Options(method, numItermax, stopThr, verbose, log, warn, kwargs)
    return options.solve(a, b, M, reg, wants_plan=False)


@dataclass
class _Options:
    method: str
    limit: int
    threshold: float
    verbose: bool
    log: bool
    warn: bool
    tuning: dict[str, Any]

    def solve(self, a: Any, b: Any, M: Any, reg: float, wants_plan: bool) -> Any:
        if str(self.method).lower() not in METHODS:
            raise ValueError(f"the method {self.method!r} is none of {', '.join(METHODS)}")
        for name in self.tuning.keys() - TUNING:
            lacks(f"the option {name} of sinkhorn")
        request = Request("entropic", {"eta": positive("reg", reg)}, dense=_arrays.matrix("M", M))
        weights = Weights(request, a, b).balanced()
        request.tol = weights.relative("stopThr", self.threshold)
        request.max_iterations = count("numItermax", self.limit)
        request.keeps_plan = wants_plan and not weights.is_batch
        request.keeps_residuals = bool(self.log or self.verbose)
        solutions = weights.run(request)
        for solution in solutions:
            if self.warn or solution.status == "infeasible":
                warn_unless_scaled("Sinkhorn", solution, weights.mass)
        dtype = precision(a, b, M)
        result: Any
        if request.keeps_plan:
            result = solutions[0].plan.astype(dtype, copy=False)
        else:
            costs = [_cost(solution) for solution in solutions]
            result = np.array(costs, dtype) if weights.is_batch else dtype(costs[0])
        if not request.keeps_residuals:
            return result
        pairs = zip(solutions, weights.histograms, strict=True)
        logs = [scaling_log(solution, weights.a, own, reg) for solution, own in pairs]
        log = _stacked(logs) if weights.is_batch else logs[0]
        if self.verbose:
            print_errors(log["err"])
        return (result, log) if self.log else result


def _cost(solution: Solution) -> float:
    return np.inf if solution.objective == np.inf else solution.transport_cost


def _stacked(logs: list[dict[str, Any]]) -> dict[str, Any]:
    """A column for each histogram, and the history of the slowest."""
    stacked = dict(max(logs, key=lambda log: log["niter"]))
    for key, value in stacked.items():
        if isinstance(value, np.ndarray):
            stacked[key] = np.stack([log[key] for log in logs], axis=1)
    stacked["warmstart"] = (stacked["alpha"], stacked["beta"])
    return stacked
