"""Transport whose marginals are penalised, not enforced."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays
from ot_repro._request import Request, amount
from ot_repro.pot._conventions import (
    Weights,
    lacks,
    lowered,
    precision,
    print_errors,
    warn_unless_converged,
)

__all__ = ["mm_unbalanced"]

DEFAULT_LIMIT = 1000
# For each divergence, a method whose steps cost as much as POT's.
ITERATIVE_METHODS = {"kl": "mm", "l2": "fista"}


def mm_unbalanced(
    a: ArrayLike | None,
    b: ArrayLike | None,
    M: ArrayLike,
    reg_m: Any,
    c: ArrayLike | None = None,
    reg: float = 0,
    div: str = "kl",
    G0: ArrayLike | None = None,
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-15,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """The plan that minimises `<M, P>` plus `reg_m` times the divergences of its marginals.

    `div` is "kl", or "l2" for half the squared distance. The plan is the exact minimiser, which
    meets any `stopThr`; only a `numItermax` below the default makes it iterate. `log=True` also
    returns `cost`, `total_cost`, the duality gaps `err`, and the plan as the one item of `G`.
    """
    divergence = str(div).lower()
    if divergence not in ITERATIVE_METHODS:
        raise ValueError(f'div is {div!r}; it must be "kl" or "l2"')
    if reg != 0 or c is not None:
        lacks("a penalty on the unbalanced plan itself (reg and c)")
    if G0 is not None and not np.all(_arrays.matrix("G0", G0) > 0):
        lacks("a start G0 with zeros, which would stay zeros")
    weight = _marginal_weight(reg_m)
    request = Request(f"unbalanced-{divergence}", {"lambda": 1 / weight})
    request.dense = _arrays.matrix("M", M)
    request.max_iterations = lowered("numItermax", numItermax, DEFAULT_LIMIT)
    if request.max_iterations is not None:
        request.method = ITERATIVE_METHODS[divergence]
        request.tol = max(amount("stopThr", stopThr), 1e-12)
    [solution] = Weights(request, a, b).single().run(request)
    warn_unless_converged("mm_unbalanced", solution)
    errors = [weight * (solution.gap or 0.0)]
    if verbose:
        print_errors(errors)
    plan = solution.plan.astype(precision(a, b, M), copy=False)
    if not log:
        return plan
    costs = {"cost": solution.transport_cost, "total_cost": weight * solution.objective}
    return plan, {"err": errors, "G": [plan], **costs}


def _marginal_weight(reg_m: Any) -> float:
    pair = _arrays.doubles("reg_m", reg_m).reshape(-1)
    if len(pair) not in (1, 2) or not np.all(pair > 0):
        raise ValueError(f"reg_m is {reg_m!r}; it must be a positive number, or a pair of them")
    if pair[0] != pair[-1] or pair[0] == np.inf:
        lacks("a reg_m that is infinite, or differs between the two marginals")
    return float(pair[0])
