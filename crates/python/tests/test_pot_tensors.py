"""Tensors and their gradients against POT's. torch is optional, so these may be skipped."""

import doctest
import operator
import re
from pathlib import Path

import numpy as np
import ot as theirs
import ot_repro
import pytest
from ot_repro import pot as ours

torch = pytest.importorskip("torch")

TIGHT = {"numItermax": 5000, "stopThr": 1e-13}
CALLS = {
    "emd2": lambda ot, x, y, a, b: ot.emd2(a, b, ot.dist(x, y)),
    "emd2, log": lambda ot, x, y, a, b: ot.emd2(a, b, ot.dist(x, y, "euclidean"), log=True)[0],
    "sinkhorn2": lambda ot, x, y, a, b: ot.sinkhorn2(a, b, ot.dist(x, y), 0.5, **TIGHT),
    "sinkhorn": lambda ot, x, y, a, b: ot.sinkhorn(a, b, ot.dist(x, y), 0.5, **TIGHT) @ y,
    "unbalanced": lambda ot, x, y, a, b: ot.sinkhorn_unbalanced2(
        a, b, ot.dist(x, y), 0.5, (1, 2), **TIGHT
    ),
    "entropic partial": lambda ot, x, y, a, b: (
        ot.partial.entropic_partial_wasserstein(a, b, ot.dist(x, y), 0.5, 0.8) @ y
    ),
    "cosine": lambda ot, x, y, a, b: ot.dist(x, y, "cosine"),
    "cityblock": lambda ot, x, y, a, b: ot.dist(x, y, "cityblock"),
    "itself": lambda ot, x, y, a, b: ot.dist(x),
    "solve": lambda ot, x, y, a, b: ot.solve(ot.dist(x, y), a, b).value,
    "line": lambda ot, x, y, a, b: ot.wasserstein_1d(x, y, a.detach(), b.detach(), p=3),
    "partial": lambda ot, x, y, a, b: ot.partial.partial_wasserstein2(a, b, ot.dist(x, y), 0.5),
}
# POT's gradients by the weights are ours up to a constant here.
NORMALISED = {
    "entropic": lambda ot, x, y, a, b: ot.solve_sample(x, y, a, b, reg=0.5, tol=1e-13).value,
    "linear": lambda ot, x, y, a, b: ot.solve(ot.dist(x, y), a, b, reg=0.5, tol=1e-13).value_linear,
    "divergence": lambda ot, x, y, a, b: ot.bregman.empirical_sinkhorn_divergence(x, y, 2, a, b),
}


def tensors(data, **options):
    return [torch.tensor(own, **options) for own in (data.xs, data.xt, data.a, data.b)]


@pytest.mark.parametrize("name", CALLS | NORMALISED)
def test_values_and_gradients_are_pots(data, name):
    def outcome(library):
        leaves = x, y, a, b = tensors(data, requires_grad=True)
        if name in NORMALISED:
            a, b = a / a.sum(), b / b.sum()
        value = (CALLS | NORMALISED)[name](library, x, y, a, b)
        return value.squeeze(), torch.autograd.grad(
            value.sin().sum(), leaves, materialize_grads=True
        )

    torch.testing.assert_close(outcome(ours), outcome(theirs), rtol=1e-5, atol=1e-6)


def test_each_histogram_has_its_gradient(data):
    x, y, a, b = tensors(data)
    cost = ours.dist(x, y).requires_grad_()
    histograms = torch.stack([b, b.flip(0)], 1)
    for call in (lambda b: ours.emd2(a, b, cost), lambda b: ours.sinkhorn2(a, b, cost, 1)):
        together, alone = call(histograms)[1], call(b.flip(0))
        torch.testing.assert_close(*(torch.autograd.grad(own, cost) for own in (together, alone)))


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize(
    "name, more",
    [
        ("emd", []),
        ("emd2", []),
        ("sinkhorn", [1]),
        ("sinkhorn2", [1]),
        ("sinkhorn_unbalanced", [1, 1]),
        ("unbalanced.mm_unbalanced", [1]),
        ("partial.entropic_partial_wasserstein", [1, 0.5]),
    ],
)
def test_results_have_the_type_that_went_in(data, name, more, dtype):
    function = operator.attrgetter(name)(ours)
    x, y, a, b = tensors(data, dtype=dtype)
    expected = torch.tensor(function(data.a, data.b, data.M, *more), dtype=dtype)
    torch.testing.assert_close(function(a, b, ours.dist(x, y), *more), expected, atol=1e-5, rtol=0)


def test_solutions_and_estimators_hold_tensors(data):
    x, y, a, _ = tensors(data, dtype=torch.float32)
    solution, result = ot_repro.solve("exact", source=x, target=y), ours.solve_sample(x, y, reg=1)
    adapter = ours.da.SinkhornTransport().fit(x, torch.tensor(data.ys), y)
    found = [solution.plan, solution.row_duals, solution.transform(), ours.unif(3, type_as=a)]
    found += [result.plan, result.value, result.marginal_a, result.potential_b, result.sparse_plan]
    found += [adapter.coupling_, adapter.transform(x), adapter.transform_labels(data.ys)]
    found += [ours.emd2_1d(x[:, 0], y[:, 0]), ot_repro.pairwise("exact", [x, y])]
    assert [own.dtype for own in found] == [torch.float32] * len(found)
    assert ours.dist(x.bfloat16(), y.bfloat16()).dtype == torch.bfloat16


def test_a_sparse_tensor_allows_only_its_pairs():
    cost = torch.tensor([[9, 2.0], [4, 0]]).to_sparse().requires_grad_()
    assert ours.emd([], [], cost).to_dense().tolist() == [[0, 0.5], [0.5, 0]]
    ours.emd2([], [], cost).backward()
    assert cost.grad.coalesce().values().tolist() == [0, 0.5, 0.5]


def test_a_gradient_that_we_lack_raises_and_is_not_zero(data):
    cost = torch.tensor(data.M, requires_grad=True)
    for plan in (
        ours.unbalanced.mm_unbalanced([], [], cost, 1),
        ours.solve(cost, unbalanced=1).plan,
    ):
        assert np.isfinite(plan.detach().numpy()).all()
        with pytest.raises(NotImplementedError, match="gradient"):
            (plan * cost).sum().backward()


def test_the_manuals_example():
    manual = (Path(__file__).parents[3] / "docs/python.md").read_text("utf-8")
    [example] = re.findall(r"```pycon\n(>>> import torch.*?)```", manual, re.DOTALL)
    test = doctest.DocTestParser().get_doctest(example, {"ot": ours}, "torch", None, 0)
    assert doctest.DocTestRunner().run(test) == (0, len(test.examples))
