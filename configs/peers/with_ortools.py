"""OR-Tools: its two solvers by cost scaling. Their arcs are added off the clock."""

from typing import Any

import numpy as np
from common import Array, Pairs, Solve, prepared
from networks import Flow, Network, whole_costs
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow


def require_optimum(solver: Any) -> None:
    if (status := solver.solve()) != solver.OPTIMAL:
        raise RuntimeError(f"it ended with {status}")


@prepared
def flow(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    network, solver = Network(a, b, cost, given), SimpleMinCostFlow()
    arcs = network.arcs
    added = solver.add_arcs_with_capacity_and_unit_cost(
        arcs.tails, arcs.heads, network.capacities, arcs.costs
    )
    solver.set_nodes_supplies(np.arange(len(network.supplies)), network.supplies)

    def solve() -> Flow:
        require_optimum(solver)
        return Flow(network, solver.flows(added))

    return solve


@prepared
def assignment(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    solver, rows = SimpleLinearSumAssignment(), np.arange(len(a))
    allowed = np.nonzero(np.isfinite(cost))
    solver.add_arcs_with_cost(*allowed, whole_costs(cost[allowed]))

    def solve() -> Pairs:
        require_optimum(solver)
        return Pairs(rows, np.array([solver.right_mate(row) for row in range(len(a))]), a)

    return solve
