import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from ot_repro import ConvergenceWarning, solve
from scipy import sparse

FIXTURES = Path(__file__).parents[2] / "solvers/tests/fixtures"
CASES = [
    path
    for path in sorted(FIXTURES.glob("*/*.json"))
    if path.parent.name not in ("wda", "order-projection") and "infeasible" not in path.name
]
SWAP = [[1, 2], [2, 9]]


def test_the_reference_cases_cover_ten_problems():
    assert len({path.parent for path in CASES}) == 10


@pytest.mark.parametrize("path", CASES, ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.filterwarnings("ignore:the plan's mass")
def test_reference_case(path):
    case = json.loads(path.read_text())
    arrays = {
        key: case[key] for key in ("a", "b", "labels", "row_kernel", "col_kernel") if key in case
    }
    solution = solve(case["problem"], case["cost"], **arrays, **case["params"])
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(case["expected"]["objective"], rel=1e-5)
    assert solution.transport_cost == pytest.approx((solution.plan * case["cost"]).sum())
    assert_array_equal(solution.sparse_plan.toarray(), solution.plan)


def test_the_duals_prove_the_plan(data):
    solution = solve("exact", source=data.xs, target=data.xt, a=data.a, b=data.b)
    f, g = solution.row_duals, solution.column_duals
    assert (f[:, None] + g - data.M).max() < 1e-12
    assert data.a @ f + data.b @ g == pytest.approx(solution.objective)
    assert solve("order-constrained", SWAP, method="admm").row_duals is None


def test_any_dtype_layout_or_list_gives_the_same_plan():
    cost = np.random.default_rng(0).integers(0, 99, (7, 5))
    expected = solve("entropic", cost.astype(float), eta=9).plan
    unaligned = np.frombuffer(b"\0" + cost.astype(float).tobytes(), offset=1).reshape(7, 5)
    forms = [cost.astype(dtype) for dtype in ("u1", "f2", "f4", ">f8", object, np.longdouble)]
    forms += [cost.tolist(), np.asfortranarray(cost), np.repeat(cost, 2, axis=1)[:, ::2], unaligned]
    forms += [cost[::-1].copy()[::-1], np.ma.array(cost)]
    for form in forms:
        assert_array_equal(solve("entropic", form, eta=np.float32(9)).plan, expected)


def test_contiguous_doubles_are_not_copied():
    cost = np.random.default_rng(0).random((400, 400))
    cost.flags.writeable = False
    tracemalloc.start()
    solve("exact", cost)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cost.nbytes / 10


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csr_matrix, sparse.csc_array])
def test_a_sparse_cost_allows_only_its_pairs_and_keeps_its_zeros(form):
    cost = form(sparse.coo_array(([0.0, 2.0, 8.0], ([0, 1, 1], [0, 0, 1]))))
    assert solve("exact", cost).objective == 4
    assert solve("exact", cost, normalize="max").objective == 0.5
    assert solve("entropic", cost, eta=1, a=[1, 2], b=[2, 1]).plan[0, 1] == 0


def test_a_large_exact_plan_stays_sparse():
    points = np.arange(200_000.0)
    solution = solve("exact", source=points, target=points + 2)
    assert solution.objective == pytest.approx(4)
    assert solution.sparse_plan.nnz == len(points)
    with pytest.raises(ValueError, match="memory"):
        _ = solution.plan


def test_points_give_what_their_cost_gives(data):
    expected = solve("entropic", data.M / data.M.max(), eta=0.1).plan
    for matrix_free in (False, True):
        clouds = {"source": data.xs, "target": data.xt, "matrix_free": matrix_free}
        solution = solve("entropic", **clouds, eta=0.1, normalize="max")
        assert_allclose(solution.plan, expected, atol=1e-9)
        assert_allclose(pickle.loads(pickle.dumps(solution)).transform(), solution.transform())


def test_transform_moves_new_points_like_their_nearest_source_point():
    source = np.array([[0.0, 0], [10, 0]])
    solution = solve("exact", source=source, target=[[10, 5], [0, 1]])
    source[:] = 0
    assert_array_equal(solution.transform(), [[0, 1], [10, 5]])
    assert_array_equal(solution.transform([[9, 0.5]]), [[9, 5.5]])
    with pytest.raises(ValueError, match="new points"):
        solution.transform([[1, 2, 3]])
    with pytest.raises(ValueError, match="source and target"):
        solve("exact", SWAP).transform()


def test_labels_may_be_of_any_type(data):
    def plan(labels):
        return solve("group-sparse", data.M, labels=labels, gamma=1, rho=0.5).plan

    assert_array_equal(plan(np.array(["oak", "elm", "ash"])[data.ys]), plan(data.ys))


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        ("exakt", {}, "choose one of exact"),
        (SWAP, {}, "must be a name"),
        ("exact", {"cost": None}, "give either a cost"),
        ("exact", {"source": SWAP, "target": SWAP}, "give either a cost"),
        ("exact", {"cost": [[1, np.nan]]}, r"NaN at index \[0, 1\]"),
        ("exact", {"cost": [[1, 2], [3]]}, "real numbers"),
        ("exact", {"cost": [[1j]]}, "real numbers"),
        ("exact", {"cost": [["1"]]}, "real numbers"),
        ("exact", {"cost": np.ma.masked_equal(SWAP, 9)}, "masked"),
        ("exact", {"cost": [1, 2]}, "must be a matrix"),
        ("exact", {"cost": np.empty((0, 3))}, "empty"),
        ("exact", {"a": [1, 2, 3]}, "needs 2"),
        ("exact", {"b": [1, -1]}, "at least 0"),
        ("exact", {"b": [1, 1]}, "sum to 1"),
        ("exact", {"eta": 1}, "takes no eta"),
        ("exact", {"labels": [0, 1]}, "takes no labels"),
        ("exact", {"row_kernel": SWAP}, "takes no row_kernel"),
        ("exact", {"metric": "l1"}, "for points"),
        ("exact", {"threads": 0}, "threads is 0"),
        ("exact", {"max_iterations": -1}, "max_iterations is -1"),
        ("exact", {"time_limit": np.nan}, "time_limit is nan"),
        ("entropic", {}, "needs a finite eta"),
        ("entropic", {"eta": "1"}, "must be a number"),
        ("entropic", {"eta": -1}, "must be positive"),
        ("entropic", {"eta": 1, "method": "fast"}, "choose one of auto"),
        ("lpl1", {"eta": 1, "lambda_": 1}, "needs the labels"),
        ("lpl1", {"eta": 1, "lambda_": 1, "labels": [0, np.nan]}, "nan at index 1"),
        ("unbalanced-l2", {"lambda_": 1, "rule": "gap"}, "nothing to screen"),
        ("order-constrained", {"order": [(0, -1)]}, "pairs"),
        ("order-constrained", {"order": [(5, 0)]}, "5"),
    ],
)
def test_bad_input_is_a_value_error(problem, arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(problem, **{"cost": SWAP, **arguments})


def test_a_run_that_did_not_converge_warns_at_the_callers_line(data):
    with pytest.warns(ConvergenceWarning, match="iteration-limit") as caught:
        assert solve("entropic", data.M, eta=0.01, max_iterations=2).status == "iteration-limit"
    assert caught[0].filename == __file__
    with pytest.warns(ConvergenceWarning, match="infeasible, without a plan"):
        solve("exact", [[1, np.inf], [1, np.inf]])


@pytest.mark.filterwarnings("error")
def test_a_screened_plan_warns_only_if_its_mass_is_far_from_the_weights(data):
    cost = data.M / data.M.max()
    rows, columns = cost.shape
    solve("screenkhorn", cost, eta=1, n_budget=rows, m_budget=columns)
    with pytest.warns(UserWarning, match="times that of the weights") as caught:
        solution = solve("screenkhorn", cost, eta=0.01, n_budget=2, m_budget=2)
    assert abs(solution.plan.sum() - 1) > 0.1
    assert f"the plan's mass is {solution.plan.sum():.3g} times" in str(caught[0].message)


def test_the_docstring_lists_every_parameter():
    for word in ("order-constrained", "lambda_", "kernel_width", "greenkhorn"):
        assert word in solve.__doc__
