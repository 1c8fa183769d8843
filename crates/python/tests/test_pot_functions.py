"""Each function against POT itself."""

import inspect
import operator

import numpy as np
import ot as theirs
import pytest
from against_pot import assert_same, both
from numpy.testing import assert_allclose, assert_array_equal
from ot_repro import ConvergenceWarning
from ot_repro import pot as ours
from scipy import sparse

NAMES = [
    *("dist", "unif", "emd", "emd2", "sinkhorn", "sinkhorn2", "solve", "solve_sample"),
    *("emd_1d", "emd2_1d", "wasserstein_1d", "da.UnbalancedSinkhornTransport"),
    *(
        f"{module}.{name}"
        for module in ("bregman", "partial", "unbalanced")
        for name in getattr(ours, module).__all__
    ),
    *("da.sinkhorn_lpl1_mm", "da.sinkhorn_l1l2_gl"),
    *(f"da.{name}Transport" for name in ("EMD", "Sinkhorn", "SinkhornLpl1", "SinkhornL1l2")),
    *(f"da.EMDTransport.{name}" for name in ("transform", "inverse_transform", "fit_transform")),
]

pytestmark = pytest.mark.filterwarnings("ignore:Bottleneck")


def histograms(count):
    columns = np.random.default_rng(1).uniform(0.1, 1, (14, count))
    return columns / columns.sum(axis=0)


@pytest.mark.parametrize("name", NAMES)
def test_the_arguments_have_the_same_names_order_and_defaults(name):
    def described(library):
        parameters = inspect.signature(operator.attrgetter(name)(library)).parameters.values()
        return [
            (own.name, own.kind, getattr(own.default, "__name__", own.default))
            for own in parameters
        ]

    assert described(ours) == described(theirs)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock", "cosine", "chebyshev"])
def test_dist(data, metric):
    assert_same(*both("dist", data.xs, data.xt, metric))
    assert_same(*both("dist", data.xs, metric=metric), atol=1e-7)


def test_weighted_minkowski_and_unif(data):
    assert_same(*both("dist", data.xs, data.xt, "minkowski", p=3, w=np.array([1.0, 2.0])))
    assert_same(*both("unif", 7))
    assert_same(*both("unif", 7, type_as=np.ones(1, np.float32)))


def test_emd_with_its_log(data):
    (plan, log), (expected, their_log) = both("emd", data.a, data.b, data.M, log=True)
    assert_same(plan, expected)
    assert log.keys() == their_log.keys()
    assert (log["warning"], log["result_code"]) == (None, 1)
    for key in ("cost", "u", "v"):
        assert_same(log[key], their_log[key])


def test_emd_conventions(data):
    assert_same(*both("emd", [], [], data.M))
    assert_same(*both("emd", [0.5, 0.5], [0.5, 0.5], [[0.0, 1.0], [1.0, 0.0]]))
    assert_same(*both("emd", data.a, 3 * data.b, data.M, check_marginals=False))
    single = [array.astype(np.float32) for array in (data.a, data.b, data.M)]
    assert_same(*both("emd", *single), atol=1e-6)
    assert_same(*both("sinkhorn", *single, 1.0, stopThr=1e-6), atol=1e-5)
    with pytest.raises(ValueError, match="sum to"):
        ours.emd(data.a, 3 * data.b, data.M)


def test_emd_on_a_sparse_cost(data):
    cost = sparse.coo_matrix(np.where(data.M < 6, data.M, 0))
    plan, expected = both("emd", data.a, data.b, cost)
    assert sparse.issparse(plan)
    assert_same(plan.toarray(), expected.toarray())


def test_emd2_of_one_histogram_and_of_many(data):
    assert_same(*both("emd2", data.a, data.b, data.M))
    costs, expected = both("emd2", data.a, histograms(5), data.M)
    assert isinstance(costs, list)
    assert_same(costs, expected)
    for (cost, log), (their_cost, their_log) in zip(
        *both("emd2", data.a, histograms(2), data.M, return_matrix=True), strict=True
    ):
        assert log.keys() == their_log.keys()
        assert_same(cost, their_cost)
        assert_same(log["G"], their_log["G"])


@pytest.mark.parametrize(
    "method", ["sinkhorn", "sinkhorn_log", "sinkhorn_stabilized", "greenkhorn"]
)
def test_sinkhorn_with_its_log(data, method):
    results = both("sinkhorn", data.a, data.b, data.M, 1.0, method, 50000, log=True)
    (plan, log), (expected, their_log) = results
    assert_same(plan, expected)
    assert log.keys() >= their_log.keys()
    assert_same(log["u"][:, None] * np.exp(-data.M) * log["v"], expected)
    assert log["err"][0] > 1e-9 >= log["err"][-1]


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_sinkhorn_conventions(data):
    assert_same(*both("sinkhorn", [], [], data.M, 0.5))
    assert_same(*both("sinkhorn", 5 * data.a, 5 * data.b, data.M, 0.5))
    assert_same(*both("sinkhorn2", data.a, data.b, data.M, 0.5))
    b = np.r_[0, ours.unif(13)]
    (plan, log), (expected, _) = both("sinkhorn", data.a, b, data.M, 1.0, log=True)
    assert_same(plan, expected)
    assert log["v"][0] == 0


@pytest.mark.parametrize("name", ["sinkhorn", "sinkhorn2"])
@pytest.mark.parametrize("count", [1, 5])
def test_many_histograms_give_their_costs(data, name, count):
    (costs, log), (expected, their_log) = both(
        name, data.a, histograms(count), data.M, 0.5, log=True
    )
    assert_same(costs, expected, atol=1e-7)
    assert [log[key].shape for key in "uv"] == [their_log[key].shape for key in "uv"]


@pytest.mark.parametrize("reg", [None, 0.5])
@pytest.mark.parametrize("reg_type", ["KL", "entropy"])
def test_solve_and_solve_sample(data, reg, reg_type):
    options = {"a": data.a, "b": data.b, "reg": reg, "reg_type": reg_type}
    for found, expected in (
        both("solve", data.M, **options),
        both("solve_sample", data.xs, data.xt, **options),
        both("solve_sample", data.xs, data.xt, metric="minkowski", **options),
    ):
        for name in ("value", "value_linear", "plan", "marginal_a", "marginal_b"):
            assert_same(getattr(found, name), getattr(expected, name), atol=1e-7)
        assert_same(found.sparse_plan.toarray(), expected.sparse_plan.toarray())
        assert_same(*(np.add.outer(*own.potentials) for own in (found, expected)), atol=1e-6)


def test_lazy_and_debiased_samples(data):
    found, expected = both("solve_sample", data.xs, data.xt, lazy=True)
    assert_same(found.sparse_plan.toarray(), expected.sparse_plan.toarray())
    found, expected = both("solve_sample", data.xs, data.xt, reg=1.0, lazy=True)
    assert found.plan is None
    assert_same(found.value_linear, expected.value_linear, atol=1e-7)
    assert_same(found.lazy_plan[:], expected.lazy_plan[:])
    assert_same(found.lazy_plan[2:5, 1:3], expected.lazy_plan[:][2:5, 1:3])
    assert_same(found.marginal_b, ours.unif(14))
    found, expected = both("solve_sample", data.xs, data.xt, reg=1.0, debias=True)
    assert_same(found.value, expected.value, atol=1e-7)


@pytest.mark.parametrize("budgets", [(), (12, 5)])
def test_screenkhorn(data, budgets):
    cost = data.M / data.M.max()
    results = both("bregman.screenkhorn", data.a, data.b, cost, 0.5, *budgets, log=True)
    (plan, log), (expected, their_log) = results
    assert_same(plan, expected, atol=1e-5)
    for key in ("u", "v"):
        assert_allclose(log[key], their_log[key], rtol=1e-3)
    for key in ("Isel", "Jsel"):
        assert_array_equal(log[key], their_log[key])


@pytest.mark.parametrize(("div", "reg_m"), [("kl", 2.0), ("l2", (40, 40))])
def test_mm_unbalanced_gives_the_limit_of_pots_iteration(data, div, reg_m):
    arguments = (data.a, 2 * data.b, data.M, reg_m)
    results = both("unbalanced.mm_unbalanced", *arguments, div=div, numItermax=50000, log=True)
    (plan, log), (expected, their_log) = results
    assert_same(plan, expected, atol=1e-6)
    assert log.keys() == their_log.keys()
    for key in ("cost", "total_cost"):
        assert log[key] == pytest.approx(their_log[key], abs=1e-6)


@pytest.mark.parametrize("rounds", [2, 10])
def test_lpl1(data, rounds):
    arguments = (data.a, data.ys, data.b, data.M, 1.0, 0.5, rounds)
    (plan, log), (expected, their_log) = both("da.sinkhorn_lpl1_mm", *arguments, log=True)
    assert_same(plan, expected, atol=1e-7)
    assert_allclose(np.outer(log["u"], log["v"]), np.outer(their_log["u"], their_log["v"]), 1e-5)


def test_l1l2_is_near_pots_plan_and_at_least_as_good(data):
    def objective(plan):
        norms = sum(np.linalg.norm(plan[data.ys == own], axis=0).sum() for own in range(3))
        return (plan * (data.M + 0.5 * np.log(plan))).sum() + 0.1 * norms

    arguments = (data.a, data.ys, data.b, data.M, 0.5)
    (plan, log), (expected, their_log) = both("da.sinkhorn_l1l2_gl", *arguments, log=True)
    assert_same(plan, expected, atol=1e-3)
    assert objective(plan) <= objective(expected) + 1e-8
    assert log.keys() >= their_log.keys()
    assert log["loss"][-1] == pytest.approx(their_log["loss"][-1], rel=1e-2)


def test_a_low_limit_is_obeyed_with_a_warning(data):
    arguments = (data.a, data.b, data.M)
    for call in (
        lambda: ours.emd(*arguments, numItermax=1),
        lambda: ours.sinkhorn(*arguments, 0.05, numItermax=2),
        lambda: ours.unbalanced.mm_unbalanced(*arguments, 5, numItermax=3),
        lambda: ours.da.sinkhorn_l1l2_gl(data.a, data.ys, data.b, data.M, 1, 5, numItermax=1),
    ):
        with pytest.warns(ConvergenceWarning, match="numItermax"):
            call()
    ours.sinkhorn(*arguments, 0.05, numItermax=2, warn=False)


def test_verbose_prints_the_errors(data, capsys):
    ours.sinkhorn(data.a, data.b, data.M, 1.0, verbose=True)
    assert float(capsys.readouterr().out.split()[-1]) <= 1e-9


@pytest.mark.parametrize(
    "call",
    [
        lambda M: ours.solve(M, reg=1, reg_type="L2"),
        lambda M: ours.solve(M, unbalanced=1, unbalanced_type="TV"),
        lambda M: ours.solve(M, reg=1, c=M),
        lambda M: ours.solve_sample(M, M, method="sliced"),
        lambda M: ours.solve_sample(M, M, debias="split"),
        lambda M: ours.sinkhorn([], [], M, 1, unknown=1),
        lambda M: ours.dist(M, w=np.ones(14)),
        lambda M: ours.unbalanced.mm_unbalanced([], [], M, (1, 2), div="l2"),
        lambda M: ours.unbalanced.mm_unbalanced([], [], M, 1, reg=1, div="l2"),
        lambda M: ours.bregman.screenkhorn(np.arange(18) / 153, [], M, 1, uniform=True),
        lambda M: ours.unbalanced.mm_unbalanced([], [], M, 1, G0=0 * M),
        lambda M: ours.da.EMDTransport(out_of_sample_map="continuous").fit(M, Xt=M),
    ],
)
def test_an_option_that_we_lack_raises(data, call):
    with pytest.raises(NotImplementedError, match="lacks"):
        call(data.M)


@pytest.mark.parametrize("name", ["knopp", "log", "stabilized", "epsilon_scaling"])
def test_the_other_names_of_sinkhorn(data, name):
    assert_same(*both(f"bregman.sinkhorn_{name}", data.a, data.b, data.M, 1.0), atol=1e-6)


@pytest.mark.parametrize("name", ["sinkhorn", "sinkhorn2", "sinkhorn_divergence"])
def test_sinkhorn_between_points(data, name):
    assert_same(*both(f"bregman.empirical_{name}", data.xs, data.xt, 1.0, data.a), atol=1e-7)


def test_greenkhorn_and_weighted_cityblock(data):
    assert_same(*both("bregman.greenkhorn", data.a, data.b, data.M, 1.0))
    # POT's own backend ignores these weights.
    problem = (data.xs, data.xt, "cityblock", 2, np.array([1.0, 2.0]))
    assert_same(ours.dist(*problem), theirs.dist(*problem, backend="scipy"))


@pytest.mark.parametrize("metric, p", [("sqeuclidean", 1), ("cityblock", 1), ("minkowski", 3.5)])
def test_on_a_line(data, metric, p):
    problem = (data.xs[:, 0], data.xt[:, :1], data.a, data.b, metric, p)
    (plan, log), (expected, their_log) = both("emd_1d", *problem, log=True)
    assert_same(plan, expected)
    for key in their_log:
        assert_allclose(log[key], their_log[key])
    assert_same(*both("emd2_1d", *problem))
    assert_same(*(own.toarray() for own in both("emd_1d", *problem, dense=False)))


@pytest.mark.parametrize("p", [1, 2, 2.5])
def test_wasserstein_1d_takes_a_problem_in_each_column(data, p):
    assert_same(*both("wasserstein_1d", data.xs, data.xt, data.a, p=p))
    assert_same(*both("wasserstein_1d", data.xs[:, 0], data.xt[:, 0], None, data.b, p=p))


def test_a_sparse_plan_multiplies_entry_by_entry():
    cost = sparse.coo_array(np.array([[1.0, 2], [2, 9]]))
    assert (ours.emd([], [], cost) * cost).sum() == 2
    assert (ours.emd2([], [], cost, return_matrix=True)[1]["G"] * cost).sum() == 2
    assert (ours.solve(cost).sparse_plan * cost).sum() == 2


def test_a_tiny_mass_is_solved_as_closely_as_any(data):
    expected = theirs.sinkhorn2(data.a, data.b, data.M, 0.5)
    a, b = 1e-12 * data.a, 1e-12 * data.b
    assert 1e12 * ours.sinkhorn2(a, b, data.M, 0.5) == pytest.approx(expected)
    assert 1e12 * ours.solve(data.M, a, b, reg=0.5).value_linear == pytest.approx(expected)


def test_what_pot_does_with_no_limit_no_weights_and_unequal_sums(data):
    assert_same(*both("emd", data.a, data.b, data.M, numItermax=0))
    assert_same(*both("emd", [], [], data.M.astype(np.float32)), atol=1e-7)
    with pytest.raises(AssertionError):
        ours.emd(data.a, 2 * data.b, data.M)
    with pytest.raises(ValueError, match="^reg is 0"):
        ours.da.sinkhorn_lpl1_mm(data.a, data.ys, data.b, data.M, 0)
