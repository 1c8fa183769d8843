"""Transport between points on a line, where one plan is optimal for every power from 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays
from ot_repro._arrays import Doubles, Entries
from ot_repro._native import CompactPlan
from ot_repro._request import Request, amount
from ot_repro._tensors import like, model_of, tracks_gradient, untensored
from ot_repro.pot._calls import constant, pot_call, refusing
from ot_repro.pot._conventions import Refused, Weights, lacks, precision

POWERS = {"sqeuclidean": 2.0, "euclidean": 1.0, "cityblock": 1.0}


@dataclass
class _Sorted:
    """The plan that keeps the points in order."""

    source: Doubles
    target: Doubles
    plan: CompactPlan
    squared_cost: float

    def cost(self, power: float) -> float:
        if power == 2:
            return self.squared_cost
        listed = Entries(**self.plan.entries())
        steps = self.source[listed.rows, 0] - self.target[listed.columns, 0]
        return float(listed.values @ np.abs(steps) ** power)

    def tracked_cost(self, source: Any, target: Any, power: float) -> Any:
        """The same in torch, for the points that it was found for."""
        listed, model = Entries(**self.plan.entries()), model_of(source, target)
        source, target = (like(model, own).reshape(-1) for own in (source, target))
        steps = source[listed.rows.astype(int)] - target[listed.columns.astype(int)]
        return like(model, listed.values) @ steps.abs() ** power

    def matrix(self, is_dense: bool, dtype: Any) -> Any:
        if is_dense:
            return self.plan.dense().astype(dtype, copy=False)
        from scipy.sparse import coo_array

        listed = Entries(**self.plan.entries())
        places = (listed.rows.astype(int), listed.columns.astype(int))
        return coo_array((listed.values, places), listed.shape, dtype)


def _sorted(x_a: Any, x_b: Any, a: Any, b: Any, check: bool = True) -> _Sorted:
    source, target = _arrays.points("x_a", x_a), _arrays.points("x_b", x_b)
    if source.shape[1] != 1 or target.shape[1] != 1:
        shapes = f"{source.shape} and {target.shape}"
        raise Refused(f"the points have the shapes {shapes}; on a line, give vectors")
    request = Request("exact", source=source, target=target, threads=1)
    [solution] = Weights(request, a, b).single().balanced(check).run(request)
    assert isinstance(solution._plan, CompactPlan)
    return _Sorted(source, target, solution._plan, solution.transport_cost)


def _power(metric: str, p: float) -> float:
    if metric == "minkowski":
        return amount("p", p)
    if metric not in POWERS:
        raise ValueError(f"metric is {metric!r}; on a line choose {', '.join(POWERS)} or minkowski")
    return POWERS[metric]


@pot_call(constant)
def emd_1d(
    x_a: ArrayLike,
    x_b: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    metric: str = "sqeuclidean",
    p: float = 1.0,
    dense: bool = True,
    log: bool = False,
    check_marginals: bool = True,
) -> Any:
    """The plan between points on a line that keeps their order.

    For "minkowski" the cost is the distance to the power `p`. `log=True` also returns a dict with
    the `cost`, and the row and column of each entry as `perms_x_a` and `perms_x_b`.
    """
    power, dtype = _power(metric, p), precision(x_a)
    found = _sorted(x_a, x_b, a, b, check_marginals)
    if not log:
        return found.matrix(dense, dtype)
    listed = found.matrix(False, dtype)
    order = np.lexsort((found.target[listed.col, 0], found.source[listed.row, 0]))
    places = {"perms_x_a": listed.row[order], "perms_x_b": listed.col[order]}
    return found.matrix(dense, dtype), {"cost": dtype(found.cost(power)), **places}


@pot_call(converts=False)
def emd2_1d(
    x_a: ArrayLike,
    x_b: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    metric: str = "sqeuclidean",
    p: float = 1.0,
    dense: bool = True,
    log: bool = False,
) -> Any:
    """The cost of the plan that `emd_1d` finds. `log=True` also returns the plan, as `G`."""
    power, found = _power(metric, p), _sorted(x_a, x_b, a, b)
    model, dtype = model_of(x_a, x_b, a, b), precision(untensored(x_a))
    if tracks_gradient(x_a, x_b):
        cost = found.tracked_cost(x_a, x_b, power)
    else:
        cost = like(model, dtype(found.cost(power)))
    if tracks_gradient(a, b):
        cost = refusing("a cost on a line by its weights", {"a": a, "b": b}, cost)
    return (cost, {"G": like(model, found.matrix(dense, dtype))}) if log else cost


@pot_call(converts=False)
def wasserstein_1d(
    u_values: Any,
    v_values: Any,
    u_weights: Any = None,
    v_weights: Any = None,
    p: float = 1,
    require_sort: bool = True,
    return_plans: Any = False,
) -> Any:
    """The least cost on a line for the distance to the power `p`, without the root.

    The points lie along the first axis, and any further axes hold one problem each.
    """
    if return_plans:
        lacks("return_plans in wasserstein_1d, though emd_1d gives a plan")
    if not p >= 1:
        raise Refused(f"p is {p!r}; it must be at least 1")
    model = model_of(u_values, v_values, u_weights, v_weights)
    u, v = (own if hasattr(own, "ndim") else np.asarray(own) for own in (u_values, v_values))
    shape = np.broadcast_shapes(u.shape[1:], v.shape[1:])

    def part(values: Any, place: tuple[int, ...]) -> Any:
        if np.ndim(values) < 2:
            return values
        own = zip(place[1 - np.ndim(values) :], np.shape(values)[1:], strict=True)
        return values[(slice(None), *(index % size for index, size in own))]

    def cost(place: tuple[int, ...]) -> Any:
        x_a, x_b, a, b = (part(own, place) for own in (u, v, u_weights, v_weights))
        return emd2_1d(x_a, x_b, a, b, "minkowski", p)

    costs = [cost(place) for place in np.ndindex(shape)]
    if model is None:
        return np.reshape(costs, shape)[()]
    import torch

    return torch.stack(costs).reshape(shape)
