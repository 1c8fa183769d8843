"""Many problems in one call, and the forms of input that have routes of their own."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from ot_repro import ConvergenceWarning, pairwise, pot, solve, solve_many
from scipy import sparse
from scipy.optimize import linear_sum_assignment

RNG = np.random.default_rng(3)
CLOUDS = [RNG.normal(size=(size, 3)) for size in (4, 9, 6)]


def test_each_problem_of_a_list_gets_its_own_solution_or_error():
    problems = [[[1, 2], [2, 9]], [[np.nan]], {"source": [0], "target": [3]}, {"cost": "words"}]
    with pytest.warns(ConvergenceWarning, match="2 of 4 problems.*problem 1.*problem 3"):
        first, second, third, fourth = solve_many("exact", problems)
    assert (first.objective, third.objective) == (2, 9)
    assert isinstance(second, ValueError) and "NaN" in str(second)
    assert isinstance(fourth, ValueError)


def test_a_problem_overrides_the_common_arguments(data):
    found = solve_many("entropic", [data.M, {"cost": data.M, "eta": 2}], eta=1, threads=2)
    for solution, eta in zip(found, (1, 2), strict=True):
        assert_array_equal(solution.plan, solve("entropic", data.M, eta=eta).plan)
    assert solve_many("exact", []) == []


def test_pairwise_agrees_with_pot():
    weights = [RNG.dirichlet(np.ones(len(cloud))) for cloud in CLOUDS]
    sides = list(zip(CLOUDS, weights, strict=True))
    expected = [[ot.emd2(a, b, ot.dist(x, y)) for y, b in sides] for x, a in sides]
    assert_allclose(pairwise("exact", CLOUDS, weights=weights), expected, atol=1e-12)


def test_a_bad_cloud_spoils_only_its_own_pairs():
    with pytest.warns(ConvergenceWarning, match="clouds 0 and 3"):
        table = pairwise("exact", [*CLOUDS, [[np.nan] * 3]])
    assert np.isfinite(table[:3, :3]).all() and np.isnan(table[3]).all()


def test_points_of_single_precision_get_the_optimum_of_double():
    source, target = RNG.standard_normal((2, 60, 700), np.float32)
    solution = solve("exact", source=source, target=target)
    cost = ((source.astype(float)[:, None] - target) ** 2).sum(axis=2)
    assert "single-costs" in solution.route
    assert solution.objective == pytest.approx(cost[linear_sum_assignment(cost)].mean(), rel=1e-14)
    assert_allclose(solution.transform(), target[linear_sum_assignment(cost)[1]])


def test_a_sparse_entropic_problem_needs_no_matrix():
    # Each row has two pairs, of costs 0 and 1, and by symmetry splits as e to 1.
    n = 200_000
    rows = np.arange(2 * n) // 2
    costs = np.arange(2 * n) % 2
    solution = solve("entropic", sparse.coo_array((costs, (rows, (rows + costs) % n))), eta=1)
    assert solution.transport_cost == pytest.approx(1 / (1 + np.e))


def test_histograms_that_share_a_kernel_agree_with_pot(data):
    histograms = RNG.dirichlet(np.ones(14), 30).T
    histograms[:, 5] = np.eye(14)[2]
    expected = [ot.sinkhorn2(data.a, b, data.M, 3, stopThr=1e-12) for b in histograms.T]
    assert_allclose(pot.sinkhorn2(data.a, histograms, data.M, 3), expected, rtol=1e-8)


def test_tiny_problems_are_solved_from_more_threads_than_are_enlisted():
    def in_a_new_thread(shift):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(solve, "exact", [[shift + 1, shift + 2]]).result().objective

    assert [in_a_new_thread(shift) for shift in range(300)] == [k + 1.5 for k in range(300)]
