"""Screened entropic transport."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays
from ot_repro._arrays import Doubles
from ot_repro._request import Request, amount, count, positive
from ot_repro.pot._calls import pot_call
from ot_repro.pot._conventions import (
    Weights,
    duals_of,
    lacks,
    lowered,
    precision,
    print_errors,
    warn_unless_converged,
)

SCREENKHORN_LIMIT = 10000


@pot_call()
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
    reg = positive("reg", reg)
    request = Request("screenkhorn", {"eta": reg, "n_budget": rows, "m_budget": columns})
    request.dense, request.tol = cost, amount("pgtol", pgtol)
    limit = min(count("maxiter", maxiter), count("maxfun", maxfun))
    request.max_iterations = lowered("maxiter", limit, SCREENKHORN_LIMIT)
    request.keeps_residuals = bool(verbose)
    weights = Weights(request, a, b).single().balanced()
    if uniform and (np.ptp(weights.a) > 0 or np.ptp(weights.histograms) > 0):
        lacks("uniform=True in screenkhorn for weights that are not uniform")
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
