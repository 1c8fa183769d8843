"""POT, the Python Optimal Transport library."""

from typing import Any

import numpy as np
import ot
from common import Array, Solve, Support, prepared


def sinkhorn(a: Array, b: Array, cost: Array, tolerance: float, eta: float, method: str) -> Any:
    return ot.sinkhorn(a, b, cost, eta, method, 100_000, tolerance)


def screenkhorn(
    a: Array, b: Array, cost: Array, tolerance: float, eta: float, n_budget: int, m_budget: int
) -> Any:
    budgets = (n_budget, m_budget)
    return ot.bregman.screenkhorn(a, b, cost, eta, *budgets, uniform=True, pgtol=tolerance)


def default_sinkhorn(a: Array, b: Array, cost: Array, tolerance: float, eta: float) -> Any:
    """With POT's own limits, as the Screenkhorn paper ran it."""
    return ot.sinkhorn(a, b, cost, eta)


def default_screenkhorn(
    a: Array, b: Array, cost: Array, tolerance: float, eta: float, n_budget: int, m_budget: int
) -> Any:
    return ot.bregman.screenkhorn(a, b, cost, eta, n_budget, m_budget, uniform=True)


def lpl1(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Any:
    weights = (given["eta"], given["lambda"], given["outer_iterations"])
    return ot.da.sinkhorn_lpl1_mm(a, given["labels"], b, cost, *weights, 100_000, tolerance)


def emd(a: Array, b: Array, cost: Array, tolerance: float) -> Any:
    return ot.emd(a, b, cost, numItermax=10**9)


def on_a_line(
    a: Array, b: Array, cost: Array, tolerance: float, source: Array, target: Array
) -> Any:
    return ot.emd_1d(source.ravel(), target.ravel(), a, b, dense=False)


@prepared
def unbalanced(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    """Its stopping rule says little of the objective, so a tighter tolerance means more steps."""
    own = Support(a, b, cost, given["problem"])
    arguments = (own.a, own.b, given["lambda"] * own.cost, 1)
    divergence = given["problem"].removeprefix("unbalanced-")
    options = {"div": divergence, "numItermax": round(1e-4 / tolerance), "stopThr": 0}
    if divergence == "l2":
        # It only multiplies, so from its own start, a bᵀ, an empty bin could never get mass.
        options["G0"] = np.full(own.cost.shape, a.sum() / own.cost.size)
    return lambda: own.embedded(ot.unbalanced.mm_unbalanced(*arguments, **options))
