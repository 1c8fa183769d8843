"""SciPy: its assignment, its L-BFGS, and the linear programs of HiGHS."""

from contextlib import suppress
from typing import Any

import numpy as np
from common import Array, Pairs, Solve, prepared
from scipy import optimize, sparse


def assignment(a: Array, b: Array, cost: Array, tolerance: float) -> Any:
    rows, columns = optimize.linear_sum_assignment(cost)
    return Pairs(rows, columns, a)


@prepared
def group_sparse(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    """No library has group-sparse OT; this is its smooth dual, with the rows sorted by class."""
    gamma, rho, order = given["gamma"], given["rho"], np.argsort(given["labels"])
    _, starts, sizes = np.unique(given["labels"][order], return_index=True, return_counts=True)
    cost, weights, n = cost[order], np.concatenate([a[order], b]), len(a)
    square, threshold = gamma * (1 - rho), gamma * rho
    plan = np.empty_like(cost)

    def negated_dual(duals: Array) -> tuple[float, Array]:
        np.subtract(duals[n:], cost, out=plan)
        np.maximum(np.add(plan, duals[:n, None], out=plan), 0, out=plan)
        blocks = np.split(plan, starts[1:])
        norms = np.sqrt([np.einsum("ij,ij->j", block, block) for block in blocks])
        excess = np.maximum(norms - threshold, 0)
        for block, factor in zip(blocks, excess / np.maximum(norms, 1e-300) / square, strict=True):
            block *= factor
        gradient = np.concatenate([plan.sum(1), plan.sum(0)]) - weights
        if np.abs(gradient).sum() <= tolerance:
            raise StopIteration
        return float((excess**2).sum() / (2 * square) - weights @ duals), gradient

    def solve() -> Array:
        start = np.concatenate([np.zeros(n), cost.min(0) + threshold / np.sqrt(sizes.max())])
        limits = {"maxiter": 10**5, "maxfun": 10**5, "maxls": 100, "ftol": 0, "gtol": 0}
        with suppress(StopIteration):
            optimize.minimize(negated_dual, start, jac=True, method="L-BFGS-B", options=limits)
        return np.asarray(plan[np.argsort(order)])

    return solve


@prepared
def order_constrained(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    n, m = cost.shape
    pins = [i * m + j for i, j in given["order"]]
    smaller = np.concatenate([pins[1:], np.setdiff1d(np.arange(n * m), pins)]).astype(int)
    larger = np.concatenate([pins[:-1], np.full(n * m - len(pins), pins[-1])]).astype(int)
    identity = sparse.eye(n * m, format="csr")
    rows, columns = sparse.kron(sparse.eye(n), np.ones(m)), sparse.kron(np.ones(n), sparse.eye(m))
    program = {
        "A_ub": identity[smaller] - identity[larger],
        "b_ub": np.zeros(len(smaller)),
        "A_eq": sparse.vstack([rows, columns]),
        "b_eq": np.concatenate([a, b]),
        "method": given["method"],
        "options": {"primal_feasibility_tolerance": tolerance},
    }
    return lambda: optimize.linprog(cost.ravel(), **program).x.reshape(n, m)
