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
