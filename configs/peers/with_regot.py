"""RegOT."""

from typing import Any

import numpy as np
import regot
from common import Array, Solve, prepared


@prepared
def solve(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    solver, by_columns = getattr(regot, given["method"]), np.asfortranarray(cost)
    return lambda: solver(by_columns, a, b, given["eta"], tol=tolerance, max_iter=10_000).plan
