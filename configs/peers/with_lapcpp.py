"""lapcpp, for assignments."""

from typing import Any

import lapcpp
from common import Array, Pairs


def solve(a: Array, b: Array, cost: Array, tolerance: float) -> Any:
    rows, columns = lapcpp.lapjv(cost, return_cost=False)
    return Pairs(rows, columns, a)
