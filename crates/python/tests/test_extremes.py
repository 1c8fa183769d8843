"""Costs and weights of very different sizes, and input that rounding has touched."""

import numpy as np
import pytest
from ot_repro import pot as ot
from ot_repro import solve
from scipy import sparse
from scipy.optimize import linear_sum_assignment

HALVES = [0.5, 0.5]


@pytest.mark.parametrize("div, reg_m", [("kl", 1e13), ("l2", 1e15)])
def test_a_huge_penalty_leaves_the_marginals_no_room(div, reg_m):
    cost = np.random.default_rng(2).random((15, 15))
    plan = ot.unbalanced.mm_unbalanced(ot.unif(15), ot.unif(15), cost, reg_m, div=div)
    assert np.vdot(plan, cost) == pytest.approx(cost[linear_sum_assignment(cost)].mean(), rel=1e-5)


def test_weights_that_were_normalised_in_single_precision_are_accepted():
    a = np.full(30000, 0.3, dtype=np.float32)
    a /= a.cumsum()[-1]
    assert abs(a.sum(dtype=float) - 1) > 1e-5
    cost = np.tile(np.float32([2, 4]), (len(a), 1))
    assert ot.emd2(a, np.float32(HALVES), cost) == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_the_largest_double_forbids_a_pair_and_sets_no_scale(form):
    cost = form(np.nan_to_num([[np.inf, 2], [4, np.inf]]))
    assert solve("exact", cost, normalize="max").objective == pytest.approx(0.75)


def test_a_solution_gives_its_mass_and_route_and_an_empty_one_warns():
    # Each side pays (1 - mass)² / 4, so the mass is 1 - lambda, or 0.
    solution = solve("unbalanced-l2", np.ones((2, 2)), lambda_=0.5)
    assert (solution.mass, solution.route) == (pytest.approx(0.5), "active-set")
    with pytest.warns(UserWarning, match="no mass"):
        assert solve("unbalanced-l2", np.ones((2, 2)), lambda_=2).mass == 0
