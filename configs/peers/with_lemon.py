"""LEMON's network simplex, through pylmcf."""

from typing import Any

from common import Array, Solve, prepared
from networks import Flow, Network
from pylmcf.pylmcf_cpp import lmcf


@prepared
def solve(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    network = Network(a, b, cost, given)
    arcs = network.arcs
    arguments = (network.supplies, arcs.tails, arcs.heads, network.capacities, arcs.costs)
    return lambda: Flow(network, lmcf(*arguments))
