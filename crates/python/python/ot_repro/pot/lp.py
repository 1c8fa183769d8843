"""Exact transport."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro._arrays import Doubles
from ot_repro._request import Request
from ot_repro._solution import Solution
from ot_repro.pot._calls import constant, pot_call
from ot_repro.pot._conventions import (
    Weights,
    centred,
    lowered,
    precision,
    thread_count,
    warn_unless_converged,
)
from ot_repro.pot._gradients import optimal_value
from ot_repro.pot._line import emd2_1d, emd_1d, wasserstein_1d

__all__ = ["emd", "emd2", "emd2_1d", "emd_1d", "wasserstein_1d"]

DEFAULT_LIMIT = 100000
RESULT_CODES = {"infeasible": 0, "converged": 1}
LIMIT_CODE = 3


@pot_call(constant)
def emd(
    a: ArrayLike | None,
    b: ArrayLike | None,
    M: Any,
    numItermax: int = DEFAULT_LIMIT,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The cheapest plan with the marginals `a` and `b` for the cost `M`.

    Empty weights are uniform. A SciPy sparse `M` allows only its stored pairs, and gives a sparse
    plan. With `check_marginals=False`, `b` is scaled to the sum of `a`. `log=True` also returns a
    dict of `cost`, the duals `u` and `v`, `warning` and `result_code`. The duals are always
    centred.
    """
    request = _request(M, numItermax, numThreads)
    weights = Weights(request, a, b).single().balanced(check_marginals)
    [solution] = weights.run(request)
    warning = warn_unless_converged("emd", solution)
    dtype = _precision(a, b, M)
    plan = _plan(request, solution, dtype)
    if not log:
        return plan
    return plan, _log(solution, weights.a, weights.histograms[0], warning, dtype)


def _tracked_cost(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    def of_histogram(b: Any) -> Any:
        cost, log = call(b=b, return_matrix=True)
        plan = log["G"] if given["return_matrix"] else log.pop("G")
        cost = optimal_value(cost, [given["a"], b, given["M"]], plan, [log["u"], log["v"]])
        return [cost, log] if given["log"] or given["return_matrix"] else cost

    b = given["b"]
    return [of_histogram(own) for own in b.T] if np.ndim(b) > 1 else of_histogram(b)


@pot_call(_tracked_cost)
def emd2(
    a: ArrayLike | None,
    b: ArrayLike | None,
    M: Any,
    processes: int = 1,
    numItermax: int = DEFAULT_LIMIT,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The cost of the plan that `emd` finds; infinite if there is none.

    With `log` or `return_matrix` it returns `[cost, log]`, and the latter adds the plan as
    `log["G"]`. If `b` is a matrix, `numThreads` of its columns are solved at once, and a list has
    the result of each.
    """
    request = _request(M, numItermax, numThreads)
    request.keeps_plan = bool(return_matrix)
    weights = Weights(request, a, b).balanced(check_marginals)
    dtype = _precision(a, b, M)
    results: list[Any] = []
    for solution, histogram in zip(weights.run(request), weights.histograms, strict=True):
        warning = warn_unless_converged("emd2", solution)
        cost = dtype(solution.objective)
        if log or return_matrix:
            details = _log(solution, weights.a, histogram, warning, dtype)
            if return_matrix:
                details["G"] = _plan(request, solution, dtype)
            results.append([cost, details])
        else:
            results.append(cost)
    return results if weights.is_batch else results[0]


def _request(M: Any, limit: int, threads: int | str) -> Request:
    # To POT, a limit of 0 is none.
    request = Request("exact", threads=thread_count("numThreads", threads))
    request.max_iterations = lowered("numItermax", limit or DEFAULT_LIMIT, DEFAULT_LIMIT)
    request.set_cost("M", M)
    return request


def _precision(a: Any, b: Any, M: Any) -> Any:
    """That of the weights or, without any, of the cost."""
    has_weights = any(getattr(own, "size", 0) for own in (a, b))
    return precision(a, b) if has_weights else precision(M)


def _plan(request: Request, solution: Solution, dtype: Any) -> Any:
    if request.sparse is None:
        return solution.plan.astype(dtype, copy=False)
    from scipy.sparse import coo_array

    return coo_array(solution.sparse_plan, dtype=dtype)


def _log(
    solution: Solution, a: Doubles, b: Doubles, warning: str | None, dtype: Any
) -> dict[str, Any]:
    u, v = centred(solution, a, b)
    return {
        "cost": solution.objective,
        "u": u.astype(dtype),
        "v": v.astype(dtype),
        "warning": warning,
        "result_code": RESULT_CODES.get(solution.status, LIMIT_CODE),
    }
