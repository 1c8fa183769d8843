"""Transport of a part of the mass."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ot_repro import _arrays
from ot_repro._request import Request, amount, positive
from ot_repro._solution import Solution
from ot_repro._tensors import is_tensor
from ot_repro.pot import lp
from ot_repro.pot._calls import constant, pot_call
from ot_repro.pot._conventions import (
    Weights,
    duals_of,
    lacks,
    lowered,
    precision,
    print_errors,
    thread_count,
    warn_unless_converged,
)
from ot_repro.pot._gradients import paid, partial_plan

__all__ = [
    "entropic_partial_wasserstein",
    "entropic_partial_wasserstein_logscale",
    "partial_wasserstein",
    "partial_wasserstein2",
]

DEFAULT_LIMIT = 1000
# POT's default threshold is far below rounding.
LEAST_TOLERANCE = 1e-11


def _solve(request: Request, a: Any, b: Any, M: Any, m: float | None) -> Solution:
    request.dense = _arrays.matrix("M", M)
    weights = Weights(request, a, b).single()
    most = min(weights.mass, weights.histograms.sum())
    if m is not None:
        # Single precision rounds the sums that callers take `m` from.
        if amount("m", m) > most * (1 + 1e-5):
            raise ValueError(f"m is {m}; it must be at most the smaller sum of weights, {most}")
        request.parameters["mass"] = min(m, most)
    return weights.run(request)[0]


@pot_call(constant)
def partial_wasserstein(
    a: Any,
    b: Any,
    M: Any,
    m: float | None = None,
    nb_dummies: int = 1,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """The cheapest plan of mass `m` whose marginals stay within `a` and `b`.

    By default `m` is the smaller of their sums. `log=True` also returns a log like that of `emd`,
    with the cost as `partial_w_dist` too.
    """
    request = Request("partial", threads=thread_count("numThreads", kwargs.pop("numThreads", 1)))
    limit = kwargs.pop("numItermax", 0) or lp.DEFAULT_LIMIT
    request.max_iterations = lowered("numItermax", limit, lp.DEFAULT_LIMIT)
    for name in kwargs.keys() - {"center_dual", "check_marginals"}:
        lacks(f"the option {name} of partial_wasserstein")
    solution, dtype = _solve(request, a, b, M, m), precision(a, b, M)
    warning = warn_unless_converged("partial_wasserstein", solution)
    plan = solution.plan.astype(dtype, copy=False)
    if not log:
        return plan
    (u, v), cost = duals_of(solution), dtype(solution.objective)
    code = lp.RESULT_CODES.get(solution.status, lp.LIMIT_CODE)
    details = {"u": u.astype(dtype), "v": v.astype(dtype), "warning": warning, "result_code": code}
    return plan, {"cost": cost, "partial_w_dist": cost, **details}


@pot_call(converts=False)
def partial_wasserstein2(
    a: Any,
    b: Any,
    M: Any,
    m: float | None = None,
    nb_dummies: int = 1,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """The cost of the plan that `partial_wasserstein` finds. Its log has that plan as `T`."""
    plan, details = partial_wasserstein(a, b, M, m, nb_dummies, True, **kwargs)
    has_tensor_plan = is_tensor(M) and details["warning"] is None
    cost = paid(plan, M) if has_tensor_plan else details["cost"]
    return (cost, {**details, "T": plan}) if log else cost


def _tracked_plan(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    plan, log = call(log=True)
    plan = partial_plan(plan, [given["a"], given["b"], given["M"]], float(given["reg"]))
    return (plan, log | {"partial_w_dist": paid(plan, given["M"])}) if given["log"] else plan


@pot_call(_tracked_plan)
def entropic_partial_wasserstein(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    m: float | None = None,
    method: str = "sinkhorn",
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-100,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """As `partial_wasserstein`, with `reg Σ P log P` added to the cost.

    `log=True` also returns the errors `err`, and the transport cost as `partial_w_dist`.
    """
    if str(method).lower() not in ("sinkhorn", "sinkhorn_log"):
        raise ValueError(f'method is {method!r}; it must be "sinkhorn" or "sinkhorn_log"')
    request = Request("partial", {"eta": positive("reg", reg)})
    request.tol = max(amount("stopThr", stopThr), LEAST_TOLERANCE)
    request.max_iterations = lowered("numItermax", numItermax, DEFAULT_LIMIT)
    request.keeps_residuals = bool(log or verbose)
    solution, dtype = _solve(request, a, b, M, m), precision(a, b, M)
    warn_unless_converged("entropic_partial_wasserstein", solution)
    if verbose:
        print_errors(solution._residuals)
    plan = solution.plan.astype(dtype, copy=False)
    cost = solution.transport_cost if np.isfinite(solution.objective) else np.inf
    return (plan, {"err": solution._residuals, "partial_w_dist": dtype(cost)}) if log else plan


@pot_call(converts=False)
def entropic_partial_wasserstein_logscale(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    m: float | None = None,
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-100,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """As `entropic_partial_wasserstein`."""
    options = ("sinkhorn_log", numItermax, stopThr, verbose, log)
    return entropic_partial_wasserstein(a, b, M, reg, m, *options)
