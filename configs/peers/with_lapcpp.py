"""lapcpp, for assignments."""

from typing import Any

import lapcpp
import numpy as np
from common import Array, Pairs, Solve, prepared


def solve(a: Array, b: Array, cost: Array, tolerance: float) -> Any:
    rows, columns = lapcpp.lapjv(cost, return_cost=False)
    return Pairs(rows, columns, a)


@prepared
def from_singles(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    """On the points' products in single precision, which have the squared distances' matching."""
    source, target = (given[side].astype(np.float32) for side in ("source", "target"))

    def match() -> Any:
        products = source @ target.T
        return solve(a, b, np.negative(products, out=products), tolerance)

    return match
