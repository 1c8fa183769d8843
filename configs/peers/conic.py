"""Unbalanced and sum-of-norms transport as conic programs, which cvxpy builds off the clock."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from common import Array, Solve, Support
from scipy import sparse


@dataclass
class Model:
    """A program with one variable for each cell of the plan that can get mass."""

    program: Any
    masses: Any
    cells: Any


def unbalanced(own: Support, given: dict[str, Any]) -> Model:
    (n, m), cost = own.cost.shape, given["lambda"] * own.cost
    is_kl = given["problem"] == "unbalanced-kl"
    # Under the squared penalty, no cell gets mass that costs more than its two weights.
    cells = np.nonzero(np.isfinite(cost) if is_kl else cost < own.a[:, None] + own.b)
    count = len(cells[0])
    nodes = np.concatenate([cells[0], n + cells[1]])
    incidence = (np.ones(2 * count), (nodes, np.tile(np.arange(count), 2)))
    masses = cp.Variable(count, nonneg=True)
    sums = sparse.csr_array(incidence, shape=(n + m, count)) @ masses
    weights = np.concatenate([own.a, own.b])
    penalty = cp.sum(cp.kl_div(sums, weights)) if is_kl else cp.sum_squares(sums - weights) / 2
    return Model(cp.Problem(cp.Minimize(cost[cells] @ masses + penalty)), masses, cells)


def sum_of_norms(own: Support, given: dict[str, Any]) -> Model:
    plan = cp.Variable(own.cost.shape, nonneg=True)
    objective = cp.sum(cp.multiply(own.cost, plan))
    for lines, kernel in ((plan, given["row_kernel"]), (plan.T, given["col_kernel"])):
        first, second = np.triu_indices(len(kernel), 1)
        norms = cp.norm(lines[first] - lines[second], 2, axis=1)
        objective += given["lambda"] * (kernel + kernel.T)[first, second] @ norms
    marginals = [cp.sum(plan, 1) == own.a, cp.sum(plan, 0) == own.b]
    return Model(cp.Problem(cp.Minimize(objective), marginals), plan, ...)


def compiled(own: Support, given: dict[str, Any], solver: str, options: dict[str, Any]) -> Solve:
    model = (sum_of_norms if given["problem"] == "sum-of-norms" else unbalanced)(own, given)
    data, chain, inverse = model.program.get_problem_data(solver, solver_opts={})

    def run() -> Array:
        result = chain.solve_via_data(model.program, data, solver_opts=dict(options))
        model.program.unpack_results(result, chain, inverse)
        plan = np.zeros(own.cost.shape)
        plan[model.cells] = model.masses.value
        return own.embedded(plan)

    return run
