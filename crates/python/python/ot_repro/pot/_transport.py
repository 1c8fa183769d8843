"""What the domain-adaptation estimators share."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays, _native
from ot_repro._arrays import Doubles
from ot_repro._solve import solve
from ot_repro._tensors import like, model_of, untensored
from ot_repro._warnings import warn
from ot_repro.pot._conventions import lacks, precision
from ot_repro.pot.utils import dist, unif

Self = TypeVar("Self", bound="BaseTransport")

NO_LABEL = -1
MAPS = ("ferradans", "continuous")


def distribution_estimation_uniform(X: Any) -> Any:
    """Equal weights for the rows of `X`."""
    return unif(len(X), type_as=X)


@cache
def _parameter_names(constructor: Callable[..., None]) -> list[str]:
    return sorted(inspect.signature(constructor).parameters.keys() - {"self"})


class BaseTransport:
    """An estimator in scikit-learn's style, which moves source points onto target points.

    All take `metric`, as in `dist`; `norm`, which rescales the cost by its "max" or "median", or by
    "log" or "loglog"; `distribution_estimation`, a function from points to their weights; and
    `limit_max`, the cost of a pair with different labels as a multiple of the largest cost.

    Attributes:
        coupling_: The plan.
        cost_: The cost that it is for.
        log_: The solver's log, if `log` is set.
        mu_s: The source's weights; `mu_t` has the target's.
        xs_: The source points; `xt_` has the target's.
    """

    metric: Any = "sqeuclidean"
    norm: str | None = None
    distribution_estimation: Callable[[Any], Any] = staticmethod(distribution_estimation_uniform)
    out_of_sample_map: str = "ferradans"
    limit_max: float = 10
    log: bool = False
    _maps: tuple[str, ...] = ("ferradans",)
    _needs_labels = False
    _is_balanced = True

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Stores the `locals()` of a constructor."""
        self.__dict__.update({name: own for name, own in arguments.items() if name != "self"})

    def _require_known_map(self) -> None:
        if self.out_of_sample_map not in MAPS:
            raise ValueError(f"out_of_sample_map is {self.out_of_sample_map!r}; choose from {MAPS}")

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments, by name."""
        return {name: getattr(self, name) for name in _parameter_names(type(self).__init__)}

    def set_params(self: Self, **params: Any) -> Self:
        """Changes arguments of the constructor."""
        known = _parameter_names(type(self).__init__)
        for name in params.keys() - known:
            raise ValueError(f"{type(self).__name__} has no {name}; it has {', '.join(known)}")
        self.__dict__.update(params)
        return self

    def _solve(self, ys: Any) -> tuple[Any, dict[str, Any]]:
        """The plan for `cost_`, and its log. A subclass may instead set `coupling_` in `fit`."""
        return None, {}

    def fit(
        self: Self,
        Xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        Xt: ArrayLike | None = None,
        yt: ArrayLike | None = None,
    ) -> Self:
        """Finds the plan from the points `Xs`, whose labels are `ys`, to the points `Xt`.

        Labels `yt` keep classes apart where both are known; -1 marks a point without one.
        """
        if Xs is None or Xt is None or (ys is None and self._needs_labels):
            needed = "Xs, ys and Xt" if self._needs_labels else "Xs and Xt"
            raise ValueError(f"{type(self).__name__}.fit needs {needed}")
        self._require_known_map()
        if self.out_of_sample_map not in self._maps:
            lacks(f"out_of_sample_map={self.out_of_sample_map!r} for {type(self).__name__}")
        model, (ys, yt) = model_of(Xs, Xt), untensored((ys, yt))
        self.xs_, self.xt_ = np.asarray(untensored(Xs)), np.asarray(untensored(Xt))
        cost = dist(self.xs_, self.xt_, self.metric)
        self.norm_cost_ = None
        if self.norm in ("max", "median"):
            self.norm_cost_ = np.max(cost) if self.norm == "max" else np.median(cost)
        self.cost_ = self._rescaled(cost)
        self.mu_s = self.distribution_estimation(self.xs_)
        self.mu_t = self.distribution_estimation(self.xt_)
        if ys is not None and yt is not None:
            self._keep_classes_apart(np.ravel(ys), np.ravel(yt))
        self.coupling_, self._details = self._solve(ys)
        self.log_ = self._details if self.log or self.out_of_sample_map == "continuous" else {}
        for name in ("xs_", "xt_", "cost_", "mu_s", "mu_t", "coupling_", "log_"):
            setattr(self, name, like(model, getattr(self, name)))
        return self

    def _rescaled(self, cost: Any) -> Any:
        if self.norm in (None, "max", "median"):
            return cost / self.norm_cost_ if self.norm_cost_ else cost
        if self.norm in ("log", "loglog"):
            return np.log1p(cost) if self.norm == "log" else np.log1p(np.log1p(cost))
        raise ValueError(f"norm is {self.norm!r}; choose max, median, log, loglog or None")

    def _keep_classes_apart(self, ys: Any, yt: Any) -> None:
        if (len(ys), len(yt)) != self.cost_.shape:
            raise ValueError(
                f"ys and yt have {len(ys)} and {len(yt)} labels, but there are "
                f"{len(self.xs_)} and {len(self.xt_)} points"
            )
        apart = (ys[:, None] != yt) & (ys != NO_LABEL)[:, None] & (yt != NO_LABEL)
        price = np.inf if self.limit_max == np.inf else self.limit_max * self.cost_.max()
        self.cost_ = np.where(apart, np.maximum(self.cost_, price), self.cost_)
        if price == np.inf and self._is_balanced:
            self._make_feasible(ys, yt, apart)

    def _make_feasible(self, ys: Any, yt: Any, apart: Any) -> None:
        """Moves to the nearest weights that allow a plan, as POT's iteration does in the limit."""
        a, b = _arrays.vector("mu_s", self.mu_s), _arrays.vector("mu_t", self.mu_t)
        classes = np.unique(ys[ys != NO_LABEL])
        surplus = sum(max(a[ys == own].sum() - b[yt == own].sum(), 0) for own in classes)
        if surplus <= b[yt == NO_LABEL].sum() + 1e-15 * a.sum():
            return
        warn(
            "the classes have other shares in ys than in yt, so no plan that keeps them apart has "
            "these weights; the target's are changed, which a finite limit_max would avoid",
            UserWarning,
        )
        a = np.where(apart.all(axis=1), 0, a)
        if not a.any():
            raise ValueError("no label of ys is among those of yt; mark unknown ones with -1")
        cost = np.where(apart, np.inf, 0)
        nearest = solve("unbalanced-entropic", cost, a=a, b=b, eta=1, rho=(np.inf, 1e6)).plan
        self.mu_s, self.mu_t = nearest.sum(axis=1), nearest.sum(axis=0)

    def fit_transform(
        self,
        Xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        Xt: ArrayLike | None = None,
        yt: ArrayLike | None = None,
    ) -> Any:
        """`fit`, and then `transform` of the source."""
        return self.fit(Xs, ys, Xt, yt).transform(Xs)

    def transform(
        self,
        Xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        Xt: ArrayLike | None = None,
        yt: ArrayLike | None = None,
        batch_size: int = 128,
    ) -> Any:
        """Moves the points `Xs` into the target's domain.

        A source point goes to the mean of its targets, weighted by the plan. Any other point moves
        by the same step as the nearest source point.
        """
        return _as_given(Xs, self._moved(self._given("Xs", Xs), forwards=True))

    def inverse_transform(
        self,
        Xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        Xt: ArrayLike | None = None,
        yt: ArrayLike | None = None,
        batch_size: int = 128,
    ) -> Any:
        """Moves the points `Xt` into the source's domain, in the same way."""
        return _as_given(Xt, self._moved(self._given("Xt", Xt), forwards=False))

    def transform_labels(self, ys: ArrayLike | None = None) -> Any:
        """For each target, the share of its mass from each class of `ys`, in sorted order."""
        return _class_shares(self._fitted_plan().T, "ys", ys)

    def inverse_transform_labels(self, yt: ArrayLike | None = None) -> Any:
        """For each source point, the share of its mass that goes to each class of `yt`."""
        return _class_shares(self._fitted_plan(), "yt", yt)

    def _fitted_plan(self) -> Any:
        if getattr(self, "coupling_", None) is None:
            raise ValueError(f"this {type(self).__name__} has no plan yet; call fit first")
        return self.coupling_

    def _given(self, name: str, points: ArrayLike | None) -> Doubles:
        self._fitted_plan()
        if points is None:
            raise ValueError(f"give the points to move as {name}")
        return _arrays.matrix(name, points)

    def _moved(self, points: Doubles, forwards: bool) -> Doubles:
        plan = _arrays.matrix("the plan", self.coupling_ if forwards else self.coupling_.T)
        source, target = _arrays.matrix("Xs", self.xs_), _arrays.matrix("Xt", self.xt_)
        own, other = (source, target) if forwards else (target, source)
        if not np.array_equal(points, own):
            return _native.map_points(plan, own, other, points, 0)["points"]
        moved = _native.map_points(plan, own, other, None, 0)
        moved["points"][moved["without_mass"]] = 0.0
        return moved["points"]


def _as_given(points: Any, moved: Doubles) -> Any:
    return like(model_of(points), moved.astype(precision(untensored(points)), copy=False))


def _class_shares(plan: Any, name: str, labels: ArrayLike | None) -> Any:
    model, (plan, labels) = model_of(plan), untensored((plan, labels))
    if labels is None or np.size(labels) != plan.shape[1]:
        raise ValueError(f"{name} must have {plan.shape[1]} labels, one for each point")
    masses = plan @ (np.ravel(labels)[:, None] == np.unique(np.ravel(labels)))
    totals = masses.sum(axis=1, keepdims=True)
    return like(model, np.divide(masses, totals, out=np.zeros_like(masses), where=totals > 0))
