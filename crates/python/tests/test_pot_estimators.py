"""The estimators against POT's own."""

import pickle

import numpy as np
import ot as theirs
import pytest
from numpy.testing import assert_allclose
from ot_repro import pot as ours
from ot_repro import solve
from sklearn.base import clone

# POT stops short of the minimiser of the l1l2 problem.
TOLERANCES = {
    "EMDTransport": 1e-9,
    "SinkhornTransport": 1e-6,
    "SinkhornLpl1Transport": 1e-6,
    "SinkhornL1l2Transport": 2e-2,
}


@pytest.mark.parametrize("name", TOLERANCES)
@pytest.mark.parametrize("norm", [None, "median", "max", "log", "loglog"])
@pytest.mark.parametrize("semi_supervised", [False, True])
@pytest.mark.filterwarnings("ignore:overflow")
def test_an_estimator_does_what_pots_does(data, name, norm, semi_supervised):
    yt = np.where(np.arange(14) < 4, data.yt, -1) if semi_supervised else None
    found, expected = (
        getattr(library.da, name)(norm=norm).fit(data.xs, data.ys, data.xt, yt)
        for library in (ours, theirs)
    )
    for result in (
        lambda own: own.coupling_,
        lambda own: np.minimum(own.cost_, 1e9),
        lambda own: own.transform(Xs=data.xs),
        lambda own: own.transform(Xs=data.new),
        lambda own: own.inverse_transform(Xt=data.xt),
        lambda own: own.inverse_transform(Xt=data.new),
        lambda own: own.transform_labels(data.ys),
        lambda own: own.inverse_transform_labels(data.yt),
    ):
        assert_allclose(result(found), result(expected), rtol=0, atol=TOLERANCES[name])
    assert bool(found.log_) == bool(expected.log_)


@pytest.mark.parametrize(
    ("name", "problem", "parameters"),
    [
        ("GroupSparseTransport", "group-sparse", {"gamma": 5, "rho": 0.8}),
        ("SumOfNormsTransport", "sum-of-norms", {"lambda_": 0.2, "col_weight": 0.1}),
    ],
)
def test_our_own_estimators_solve_their_problems(data, name, problem, parameters):
    estimator = clone(getattr(ours.da, name)().set_params(**parameters))
    moved = estimator.fit_transform(data.xs, data.ys, data.xt)
    solution = solve(problem, source=data.xs, target=data.xt, labels=data.ys, **parameters)
    assert_allclose(moved, solution.transform())
    restored = pickle.loads(pickle.dumps(estimator))
    assert_allclose(restored.transform(data.new), solution.transform(data.new))
    partly = np.where(np.arange(14) < 4, data.yt, -1)
    assert estimator.fit(data.xs, data.ys, data.xt, partly).coupling_[data.ys != 0, 0].max() < 1e-6


def test_a_far_point_has_a_continuous_map(data):
    moved = ours.da.SinkhornTransport().fit(data.xs, Xt=data.xt).transform([[1e4, 0]])
    assert_allclose(moved[0], data.xt[data.xt[:, 0].argmax()])


def test_misuse_is_explained(data):
    with pytest.raises(ValueError, match="call fit first"):
        ours.da.EMDTransport().transform(data.xs)
    with pytest.raises(ValueError, match="needs Xs, ys and Xt"):
        ours.da.SinkhornLpl1Transport().fit(data.xs, Xt=data.xt)
    with pytest.raises(ValueError, match="has no reg"):
        ours.da.EMDTransport().set_params(reg=1)


@pytest.mark.parametrize("name", ["SinkhornTransport", "SinkhornLpl1Transport"])
@pytest.mark.parametrize("unknown", [0, 4])
@pytest.mark.filterwarnings("ignore:Sinkhorn did not converge", "ignore:Warning. numerical")
def test_classes_of_unequal_shares_are_kept_apart_as_by_pot(data, name, unknown):
    yt = np.array([-1] * unknown + [0] * (12 - unknown) + [1, 2])
    with pytest.warns(UserWarning, match="other shares"):
        found = getattr(ours.da, name)().fit(data.xs, data.ys, data.xt, yt).coupling_
    expected = theirs.da.SinkhornTransport(max_iter=20_000).fit(data.xs, data.ys, data.xt, yt)
    assert found[(data.ys[:, None] != yt) & (yt != -1)].sum() == 0
    assert np.allclose(found.sum(1), 1 / 18)
    assert np.allclose(found.sum(0), expected.coupling_.sum(0), atol=1e-4)


def test_a_subclass_may_have_its_own_constructor_and_fit(data):
    class Product(ours.da.BaseTransport):
        def __init__(self, metric="cityblock"):
            self.metric = metric

        def fit(self, Xs=None, ys=None, Xt=None, yt=None):
            super().fit(Xs, ys, Xt, yt)
            self.coupling_ = np.outer(self.mu_s, self.mu_t)
            return self

    class Sharp(ours.da.SinkhornTransport):
        def __init__(self, sharpness=2):
            super().__init__(reg_e=1 / sharpness)
            self.sharpness = sharpness

    assert np.allclose(Product().fit_transform(data.xs, Xt=data.xt), data.xt.mean(0))
    assert (Sharp(4).reg_e, Sharp(4).get_params()) == (0.25, {"sharpness": 4})


def test_a_misspelt_map_is_no_option_that_we_lack(data):
    with pytest.raises(ValueError, match="nearset"):
        ours.da.SinkhornTransport(out_of_sample_map="nearset")
    with pytest.raises(ValueError, match="nearset"):
        ours.da.EMDTransport(out_of_sample_map="nearset").fit(data.xs, Xt=data.xt)
