"""Clarabel, an interior-point solver of conic programs."""

from typing import Any

from common import Array, Solve, Support, prepared
from conic import compiled


@prepared
def solve(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    options = {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "tol_feas": tolerance}
    return compiled(Support(a, b, cost, given["problem"]), given, "CLARABEL", options)
