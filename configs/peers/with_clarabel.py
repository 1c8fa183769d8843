"""Clarabel, on a model that cvxpy builds off the clock."""

from typing import Any

import cvxpy as cp
import numpy as np
from common import Array, Solve, Support, prepared


@prepared
def solve(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    own, weight = Support(a, b, cost, given["problem"]), given["lambda"]
    plan = cp.Variable(own.cost.shape, nonneg=True)
    sums, weights = cp.hstack([cp.sum(plan, 1), cp.sum(plan, 0)]), np.concatenate([own.a, own.b])
    transport, constraints = cp.sum(cp.multiply(own.cost, plan)), []
    if given["problem"] == "sum-of-norms":
        objective, constraints = transport, [sums == weights]
        for lines, kernel in ((plan, given["row_kernel"]), (plan.T, given["col_kernel"])):
            first, second = np.triu_indices(len(kernel), 1)
            norms = cp.norm(lines[first] - lines[second], 2, axis=1)
            objective += weight * (kernel + kernel.T)[first, second] @ norms
    elif given["problem"] == "unbalanced-kl":
        objective = weight * transport + cp.sum(cp.kl_div(sums, weights))
    else:
        objective = weight * transport + cp.sum_squares(sums - weights) / 2
    problem = cp.Problem(cp.Minimize(objective), constraints)
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
    options = {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "tol_feas": tolerance}

    def run() -> Array:
        result = chain.solve_via_data(problem, data, solver_opts=options)
        problem.unpack_results(result, chain, inverse)
        return own.embedded(plan.value)

    return run
