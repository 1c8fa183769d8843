"""Unbalanced and partial transport against POT, which is run to convergence."""

import numpy as np
import pytest
from against_pot import assert_same, both
from ot_repro import pot as ours
from ot_repro import solve
from scipy import sparse
from scipy.special import kl_div

TIGHT = {"numItermax": 100_000, "stopThr": 1e-13}
REFERENCE = np.random.default_rng(0).uniform(0.001, 0.01, (18, 14))

pytestmark = pytest.mark.filterwarnings("ignore:If reg_type", "ignore:Reg_type not")


@pytest.mark.parametrize("reg_m", [0.7, (3.0, 0.2), (np.inf, 1.0), (2.0, np.inf)])
@pytest.mark.parametrize("options", [{}, {"reg_type": "entropy"}, {"c": REFERENCE}], ids=list)
def test_sinkhorn_unbalanced_with_its_log(data, reg_m, options):
    problem = (data.a, 2 * data.b, data.M, 0.3, reg_m)
    found, expected = both("sinkhorn_unbalanced", *problem, log=True, **options, **TIGHT)
    assert_same(found[0], expected[0])
    assert found[1].keys() == expected[1].keys()
    for key in ("cost", "total_cost", "logu", "logv"):
        assert_same(found[1][key], expected[1][key], atol=1e-7)
    for choice in ("linear", "total"):
        assert_same(*both("sinkhorn_unbalanced2", *problem, returnCost=choice, **options, **TIGHT))


@pytest.mark.parametrize(
    "name", ["knopp_unbalanced", "stabilized_unbalanced", "unbalanced_translation_invariant"]
)
def test_its_other_names(data, name):
    assert_same(*both(f"unbalanced.sinkhorn_{name}", data.a, data.b, data.M, 0.3, 1.0, **TIGHT))


def test_it_gives_a_cost_for_each_histogram(data):
    histograms = np.stack([data.b, 3 * data.b[::-1]], axis=1)
    assert_same(*both("sinkhorn_unbalanced2", data.a, histograms, data.M, 0.3, 1.0, **TIGHT))


@pytest.mark.parametrize(
    "options",
    [{"reg_m": (1.0, 3.0)}, {"reg_m": 2.0, "reg": 0.5}, {"reg_m": 2.0, "reg": 0.5, "c": REFERENCE}],
    ids=list,
)
def test_mm_with_a_pair_or_an_entropy(data, options):
    problem, limits = (data.a, 2 * data.b, data.M), {"numItermax": 50_000, "stopThr": 1e-15}
    assert_same(*both("unbalanced.mm_unbalanced", *problem, **options, **limits), atol=1e-6)
    assert_same(
        *both("unbalanced.mm_unbalanced2", *problem, returnCost="total", **options, **limits),
        atol=1e-6,
    )


@pytest.mark.parametrize(
    "options",
    [
        {"reg": 0.3},
        {"reg": 0.3, "c": REFERENCE},
        {},
        {"unbalanced": (1.0, 3.0)},
        {"unbalanced_type": "L2"},
    ],
    ids=str,
)
def test_solve_with_penalties(data, options):
    options = {"unbalanced": 2.0, "max_iter": 50_000, "tol": 1e-13, **options}
    for found, expected in (
        both("solve", data.M, data.a, 2 * data.b, **options),
        both("solve_sample", data.xs, data.xt, data.a, 2 * data.b, **options),
    ):
        assert_same(found.value, expected.value, atol=1e-6)
        assert_same(found.value_linear, expected.value_linear, atol=1e-4)
        assert_same(found.marginal_a, expected.marginal_a, atol=1e-4)


def test_solve_with_penalties_and_entropy_ends_below_where_pot_stops(data):
    options = {"reg": 0.3, "reg_type": "entropy", "unbalanced": 2.0}
    found, expected = both("solve", data.M, data.a, 2 * data.b, **options)
    for result in (found, expected):
        plan = result.plan
        penalties = kl_div(plan.sum(1), data.a).sum() + kl_div(plan.sum(0), 2 * data.b).sum()
        entropy = (kl_div(plan, 1) - 1).sum()
        assert result.value == pytest.approx((plan * data.M).sum() + 0.3 * entropy + 2 * penalties)
    assert found.value <= expected.value


def test_the_unbalanced_estimator(data):
    found, expected = both("da.UnbalancedSinkhornTransport", reg_m=1.0, max_iter=1000)
    assert_same(*(own.fit_transform(data.xs, Xt=data.xt) for own in (found, expected)))


@pytest.mark.parametrize("m", [0.99, 0.4, 0.0])
def test_partial_transport(data, m):
    problem = (data.a, 2 * data.b, data.M, m)
    (plan, log), (expected, their_log) = both("partial.partial_wasserstein", *problem, log=True)
    assert_same(plan, expected)
    assert log.keys() == their_log.keys()
    assert_same(*both("partial.partial_wasserstein2", *problem))


@pytest.mark.parametrize("m", [None, 0.4])
@pytest.mark.parametrize(
    "name", ["entropic_partial_wasserstein", "entropic_partial_wasserstein_logscale"]
)
def test_entropic_partial_transport(data, name, m):
    problem = (data.a, 2 * data.b, data.M, 0.5, m)
    found, expected = both(f"partial.{name}", *problem, log=True, numItermax=3000)
    assert_same(found[0], expected[0])
    assert_same(found[1]["partial_w_dist"], expected[1]["partial_w_dist"])


def test_by_default_all_of_the_lighter_side_moves(data):
    assert_same(ours.partial.partial_wasserstein(data.a, 2 * data.b, data.M).sum(1), data.a)


def test_too_much_mass_is_refused_by_its_name(data):
    with pytest.raises(ValueError, match="^m is 1.5"):
        ours.partial.partial_wasserstein(data.a, data.b, data.M, 1.5)
    with pytest.raises(ValueError, match="mass.*between 0 and"):
        solve("partial", data.M, mass=1.5)


def test_a_point_that_nothing_reaches_stays_behind():
    # By hand: the one pair has log P = (ρ log a + ρ log b + η log ab - C) / (2ρ + η).
    cost = sparse.coo_array(([3.0], ([0], [0])), shape=(2, 2))
    solution = solve("unbalanced-entropic", cost, a=[1, 5], b=[1, 7], eta=1, rho=1)
    assert solution.plan == pytest.approx(np.array([[np.exp(-1), 0], [0, 0]]))
    assert solution.objective == pytest.approx(6 + 8 + 48 - 3 * np.exp(-1))
    for eta in (0, 1):
        assert solve("partial", cost, mass=0.25, eta=eta).transport_cost == pytest.approx(0.75)
        with pytest.warns(UserWarning, match="infeasible"):
            solve("partial", cost, mass=0.75, eta=eta)
    with pytest.warns(UserWarning, match="infeasible"):
        solve("unbalanced-entropic", cost, eta=1, rho=(np.inf, 1))
