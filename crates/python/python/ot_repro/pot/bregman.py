"""Entropic transport."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays
from ot_repro._arrays import Doubles
from ot_repro._request import Request, amount, count
from ot_repro._solution import Solution
from ot_repro.pot._conventions import (
    Weights,
    duals_of,
    lacks,
    lowered,
    precision,
    print_errors,
    warn_unless_converged,
)
from ot_repro.pot._scalings import scaling_log, warn_unless_scaled

__all__ = ["screenkhorn", "sinkhorn", "sinkhorn2"]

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
SCREENKHORN_LIMIT = 10000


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
        request = Request("entropic", {"eta": reg}, dense=_arrays.matrix("M", M))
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


def screenkhorn(
    a: ArrayLike | None,
    b: ArrayLike | None,
    M: ArrayLike,
    reg: float,
    ns_budget: int | None = None,
    nt_budget: int | None = None,
    uniform: bool = False,
    restricted: bool = True,
    maxiter: int = SCREENKHORN_LIMIT,
    maxfun: int = SCREENKHORN_LIMIT,
    pgtol: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """An approximate entropic plan, for which only a budget of rows and columns is optimised.

    Each budget is half of its side by default. The plan is scaled to a sum of 1. `log=True` also
    returns the scalings `u` and `v`, and the masks `Isel` and `Jsel` of the optimised points.
    """
    cost = _arrays.matrix("M", M)
    n, m = cost.shape
    rows = max(n // 2, 1) if ns_budget is None else count("ns_budget", ns_budget)
    columns = max(m // 2, 1) if nt_budget is None else count("nt_budget", nt_budget)
    request = Request("screenkhorn", {"eta": reg, "n_budget": rows, "m_budget": columns})
    request.dense, request.tol = cost, amount("pgtol", pgtol)
    limit = min(count("maxiter", maxiter), count("maxfun", maxfun))
    request.max_iterations = lowered("maxiter", limit, SCREENKHORN_LIMIT)
    request.keeps_residuals = bool(verbose)
    weights = Weights(request, a, b).single().balanced()
    [solution] = weights.run(request)
    warn_unless_converged("screenkhorn", solution, "maxiter")
    if verbose:
        print_errors(solution._residuals)
    plan = solution.plan
    plan /= plan.sum() or 1.0
    result = plan.astype(precision(a, b, M), copy=False)
    if not log:
        return result
    row_duals, column_duals = duals_of(solution)
    return result, {
        "u": np.where(weights.a > 0, np.exp(row_duals / reg), 0.0),
        "v": np.where(weights.histograms[0] > 0, np.exp(column_duals / reg), 0.0),
        "Isel": _kept(weights.a, cost / reg, rows),
        "Jsel": _kept(weights.histograms[0], cost.T / reg, columns),
    }


def _kept(weights: Doubles, exponents: Doubles, budget: int) -> Any:
    """The rows with the most weight for their sum of the kernel."""
    from scipy.special import logsumexp

    with np.errstate(divide="ignore"):
        ratios = np.log(weights) - logsumexp(-exponents, axis=1)
    kept = np.zeros(len(weights), dtype=bool)
    kept[np.argsort(-ratios, kind="stable")[:budget]] = True
    return kept
