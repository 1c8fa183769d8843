"""SCS, a first-order solver of conic programs."""

from typing import Any

from common import Array, Solve, Support, prepared
from conic import compiled


@prepared
def solve(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    options = {"eps_abs": tolerance, "eps_rel": tolerance}
    return compiled(Support(a, b, cost, given["problem"]), given, "SCS", options)
