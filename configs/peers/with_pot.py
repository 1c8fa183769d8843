"""POT, the Python Optimal Transport library."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ot
from common import Array, Solve, Support, prepared
from ot.lp.emd_wrap import emd_c
from scipy.spatial.distance import cdist

FEW_POINTS = 200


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


def from_points(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Any:
    """With the quicker of two ways to its cost, and without the checks of `emd`."""
    source, target, metric = given["source"], given["target"], given["distance"]
    own = cdist(source, target, metric) if len(a) < FEW_POINTS else ot.dist(source, target, metric)
    return emd_c(a, b, own, 10**10, 1)[0]


@dataclass
class Merged:
    """A plan between distinct points, which is spread over their copies off the clock."""

    plan: Array
    rows: Any
    columns: Any

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        shares = self.plan / np.outer(np.bincount(self.rows), np.bincount(self.columns))
        return shares[np.ix_(self.rows, self.columns)]


def on_distinct_colours(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Merged:
    source, target = given["source"], given["target"]
    _, kept_rows, rows = np.unique(source @ [1 << 16, 1 << 8, 1], True, True)
    _, kept_columns, columns = np.unique(target @ [1 << 16, 1 << 8, 1], True, True)
    own = ot.dist(source[kept_rows], target[kept_columns])
    plan = emd_c(np.bincount(rows, a), np.bincount(columns, b), own, 10**10, 1)[0]
    return Merged(plan, rows, columns)


def entropic_unbalanced(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Any:
    weights = (given["eta"], given["rho"], given["method"])
    return ot.sinkhorn_unbalanced(a, b, cost, *weights, numItermax=100_000, stopThr=tolerance)


def partial(a: Array, b: Array, cost: Array, tolerance: float, mass: float) -> Any:
    return ot.partial.partial_wasserstein(a, b, cost, mass, numItermax=10**10)
