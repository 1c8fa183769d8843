"""The peers. Each takes a workload and its own tolerance, and returns a call that gives the plan.

What happens before that call is not timed: imports, compiling, and copies into the peer's layout.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, sparse

from .scoring import Array, Workload

Solve = Callable[[], Any]
Peer = Callable[[Workload, float], Solve]


def pot(method: str, work: Workload, tolerance: float) -> Solve:
    import ot

    (a, b), cost, options = work.weights, work.cost, work.options
    match work.problem:
        case "entropic":
            return lambda: ot.sinkhorn(a, b, cost, options["eta"], method, 100_000, tolerance)
        case "screenkhorn":
            budgets = int(options["n-budget"]), int(options["m-budget"])
            return lambda: ot.bregman.screenkhorn(
                a, b, cost, options["eta"], *budgets, uniform=True, pgtol=tolerance
            )
        case "lpl1":
            weights = options["eta"], options["lambda"], int(options["outer-iterations"])
            return lambda: ot.da.sinkhorn_lpl1_mm(
                a, work.arrays["labels"], b, cost, *weights, 100_000, tolerance
            )
        case "exact":
            return lambda: ot.emd(a, b, cost, numItermax=10**9)
    # With KL an empty bin gets no mass, so the peers need only the others.
    divergence = work.problem.removeprefix("unbalanced-")
    rows, columns = (a > 0, b > 0) if divergence == "kl" else (a >= 0, b >= 0)
    scaled, steps = options["lambda"] * cost[np.ix_(rows, columns)], int(1 / tolerance)

    def solve() -> Array:
        plan = np.zeros_like(cost)
        plan[np.ix_(rows, columns)] = ot.unbalanced.mm_unbalanced(
            a[rows], b[columns], scaled, 1, div=divergence, numItermax=steps, stopThr=0
        )
        return plan

    return solve


def ott(accelerated: bool, in_logs: bool, work: Workload, tolerance: float) -> Solve:
    import jax

    jax.config.update("jax_enable_x64", True)
    from ott.geometry.geometry import Geometry
    from ott.problems.linear.linear_problem import LinearProblem
    from ott.solvers.linear import acceleration, sinkhorn

    anderson = (
        acceleration.AndersonAcceleration(memory=10, ridge_identity=1e-6) if accelerated else None
    )
    solver = sinkhorn.Sinkhorn(
        lse_mode=in_logs,
        threshold=tolerance,
        max_iterations=20_000,
        inner_iterations=1 if accelerated else 10,
        anderson=anderson,
    )

    def plan(cost: Any, a: Any, b: Any) -> Any:
        return solver(LinearProblem(Geometry(cost, epsilon=work.options["eta"]), a, b)).matrix

    arrays = [jax.numpy.asarray(array) for array in (work.cost, *work.weights)]
    compiled = jax.jit(plan).lower(*arrays).compile()
    return lambda: compiled(*arrays).block_until_ready()


def regot(method: str, work: Workload, tolerance: float) -> Solve:
    import regot as library

    solver, cost = getattr(library, method), np.asfortranarray(work.cost)
    return lambda: (
        solver(cost, *work.weights, work.options["eta"], tol=tolerance, max_iter=10_000).plan
    )


def dual_lbfgs(work: Workload, tolerance: float) -> Solve:
    """No library has group-sparse OT; this is its smooth dual, with the rows sorted by class."""
    (a, b), gamma, rho = work.weights, work.options["gamma"], work.options["rho"]
    order = np.argsort(work.arrays["labels"])
    _, starts, sizes = np.unique(
        work.arrays["labels"][order], return_index=True, return_counts=True
    )
    cost, weights, n = work.cost[order], np.concatenate([a[order], b]), len(a)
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


def marginal_operator(n: int, m: int) -> Any:
    return sparse.vstack(
        [sparse.kron(sparse.eye(n), np.ones(m)), sparse.kron(np.ones(n), sparse.eye(m))]
    )


def highs(method: str, work: Workload, tolerance: float) -> Solve:
    n, m = work.cost.shape
    pins = [i * m + j for i, j in work.order]
    smaller = np.concatenate([pins[1:], np.setdiff1d(np.arange(n * m), pins)]).astype(int)
    larger = np.concatenate([pins[:-1], np.full(n * m - len(pins), pins[-1])]).astype(int)
    identity, sums = sparse.eye(n * m, format="csr"), marginal_operator(n, m)
    below, weights = identity[smaller] - identity[larger], np.concatenate(work.weights)
    options = {"primal_feasibility_tolerance": tolerance}
    return lambda: optimize.linprog(
        work.cost.ravel(),
        below,
        np.zeros(len(smaller)),
        sums,
        weights,
        method=method,
        options=options,
    ).x.reshape(n, m)


def clarabel(work: Workload, tolerance: float) -> Solve:
    import cvxpy as cp

    (a, b), weight = work.weights, work.options["lambda"]
    rows, columns = (a > 0, b > 0) if work.problem == "unbalanced-kl" else (a >= 0, b >= 0)
    a, b, cost = a[rows], b[columns], work.cost[np.ix_(rows, columns)]
    variable = cp.Variable(cost.shape, nonneg=True)
    sums, weights = cp.hstack([cp.sum(variable, 1), cp.sum(variable, 0)]), np.concatenate([a, b])
    transport, constraints = cp.sum(cp.multiply(cost, variable)), []
    if work.problem == "sum-of-norms":
        objective, constraints = transport, [sums == weights]
        for lines in (variable, variable.T):
            first, second = np.triu_indices(lines.shape[0], 1)
            objective += 2 * weight * cp.sum(cp.norm(lines[first] - lines[second], 2, axis=1))
    elif work.problem == "unbalanced-kl":
        objective = weight * transport + cp.sum(cp.kl_div(sums, weights))
    else:
        objective = weight * transport + cp.sum_squares(sums - weights) / 2
    problem = cp.Problem(cp.Minimize(objective), constraints)
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
    options = {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "tol_feas": tolerance}

    def solve() -> Array:
        problem.unpack_results(
            chain.solve_via_data(problem, data, solver_opts=options), chain, inverse
        )
        plan = np.zeros_like(work.cost)
        plan[np.ix_(rows, columns)] = variable.value
        return plan

    return solve


def pot_on_a_line(work: Workload, _: float) -> Solve:
    import ot

    source, target = (work.arrays[side].ravel() for side in ("source", "target"))
    return lambda: float(ot.emd2_1d(source, target, *work.weights))


def assignment(library: str, work: Workload, _: float) -> Solve:
    import lap

    n = len(work.cost)

    def solve() -> Any:
        is_lap = library == "lap"
        columns = (
            lap.lapjv(work.cost)[1] if is_lap else optimize.linear_sum_assignment(work.cost)[1]
        )
        return sparse.coo_array((np.full(n, 1 / n), (np.arange(n), columns)))

    return solve


def multiscale(work: Workload, tolerance: float) -> Solve:
    """Schmitzer's sparse Sinkhorn, with the schedule of η that his examples use."""
    import MultiScaleOT as library

    depth = int(np.log2(len(work.cost)) / 2)
    sides = list(zip([work.arrays["source"], work.arrays["target"]], work.weights, strict=True))

    def solve() -> Any:
        setups = [library.TMultiScaleSetup(points.copy(), mass, depth) for points, mass in sides]
        cost = library.THierarchicalCostFunctionProvider_SquaredEuclidean(*setups)
        schedule = library.TEpsScalingHandler()
        schedule.setupGeometricMultiLayerB(depth + 1, work.options["eta"], 4.0, 2, 0)
        solver = library.TSinkhornSolverStandard(schedule, 0, depth, tolerance, *setups, cost)
        if solver.initialize() or solver.solve():
            raise RuntimeError("it did not converge")
        return sparse.csr_array(solver.getKernelCSRDataTuple(), shape=work.cost.shape)

    return solve


#: Peers that stop by the L2 norm need less than 1e-8 for that L1 error.
L2_LADDER = [1e-9, 1e-10]
#: MM gets the inverse of these as its number of steps.
MM_LADDER = [1e-3, 2e-4, 2e-5]

#: For each problem its peers, with their tolerances from the loosest: the first that passes counts.
PEERS: dict[str, dict[str, tuple[Peer, list[float]]]] = {
    "entropic": {
        "POT": (partial(pot, "sinkhorn"), L2_LADDER),
        "OTT-JAX, Anderson": (partial(ott, True, True), [1e-8]),
        "POT, log domain": (partial(pot, "sinkhorn_log"), L2_LADDER),
        "OTT-JAX": (partial(ott, False, False), [1e-8]),
        "RegOT, SPLR": (partial(regot, "sinkhorn_splr"), L2_LADDER),
        "RegOT, L-BFGS": (partial(regot, "sinkhorn_lbfgs_dual"), L2_LADDER),
    },
    "screenkhorn": {"POT": (partial(pot, ""), [1e-6, 1e-9])},
    "lpl1": {"POT": (partial(pot, ""), L2_LADDER)},
    "exact": {"POT": (partial(pot, ""), [0])},
    "line": {"POT": (pot_on_a_line, [0])},
    "assignment": {name: (partial(assignment, name), [0]) for name in ("lap", "SciPy")},
    "grid": {"MultiScaleOT": (multiscale, [1e-4, 5e-5])},
    "own": {},
    "group-sparse": {"SciPy L-BFGS": (dual_lbfgs, [1e-3])},
    "unbalanced-l2": {
        "POT, MM": (partial(pot, ""), MM_LADDER),
        "Clarabel": (clarabel, [1e-7, 1e-9]),
    },
    "unbalanced-kl": {
        "Clarabel": (clarabel, [1e-7, 1e-9]),
        "POT, MM": (partial(pot, ""), MM_LADDER),
    },
    "order-constrained": {
        "HiGHS, simplex": (partial(highs, "highs-ds"), [1e-7, 1e-10]),
        "HiGHS, interior point": (partial(highs, "highs-ipm"), [1e-7, 1e-10]),
    },
    "sum-of-norms": {"Clarabel": (clarabel, [1e-5, 1e-7])},
}
