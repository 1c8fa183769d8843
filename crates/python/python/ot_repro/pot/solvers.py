"""One entry to exact and entropic transport."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays, _native
from ot_repro._arrays import Doubles
from ot_repro._request import MOST_THREADS, Request, count
from ot_repro.pot import bregman, lp
from ot_repro.pot._conventions import (
    Weights,
    centred,
    lacks,
    lowered,
    precision,
    print_errors,
    warn_unless_converged,
)
from ot_repro.pot._result import LazyPlan, OTResult
from ot_repro.pot._scalings import log_moment, log_scalings, warn_unless_scaled
from ot_repro.pot.utils import OWN_METRICS, dist

__all__ = ["solve", "solve_sample"]

ROUTES = (None, "sinkhorn", "sinkhorn_log", "mm", "lbfgsb")


def solve(
    M: Any,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    reg: float | None = None,
    c: ArrayLike | None = None,
    reg_type: Any = "KL",
    unbalanced: float | None = None,
    unbalanced_type: str = "KL",
    method: str | None = None,
    n_threads: int = 1,
    max_iter: int | None = None,
    plan_init: Any = None,
    potentials_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
) -> OTResult:
    """Exact transport for the cost `M`, or entropic transport if `reg` is positive.

    The entropic `value` adds `reg` times the divergence of the plan from `a bᵀ` (`reg_type="KL"`),
    or times `Σ P log P` ("entropy"). Its `potentials` are the logarithms of the scalings.
    """
    options = _Options(reg, c, reg_type, unbalanced, method, n_threads, max_iter, tol, verbose)
    request = options.request()
    request.set_cost("M", M)
    return options.solve(request, a, b, precision(M, a, b))


def solve_sample(
    X_a: ArrayLike,
    X_b: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    metric: Any = "sqeuclidean",
    reg: float | None = None,
    c: ArrayLike | None = None,
    reg_type: Any = "KL",
    unbalanced: float | None = None,
    unbalanced_type: str = "KL",
    lazy: bool = False,
    batch_size: int | None = None,
    method: str | None = None,
    n_threads: int = 1,
    max_iter: int | None = None,
    plan_init: Any = None,
    rank: int = 100,
    scaling: float = 0.95,
    potentials_init: Any = None,
    X_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
    random_state: Any = None,
    debias: bool | str = False,
    n_projections: int = 50,
    projections: Any = None,
    scaler: Any = None,
) -> OTResult:
    """`solve` for the distances between the rows of `X_a` and of `X_b`.

    A lazy entropic solve stores no matrix, and gives a `lazy_plan`. `debias=True` subtracts half
    the value of each cloud against itself. POT's approximate methods, such as "sliced", are not
    here.
    """
    if scaler is not None or isinstance(debias, str):
        lacks('the options scaler and debias="split"')
    if (
        (rank, scaling, n_projections) != (100, 0.95, 50)
        or X_init is not None
        or projections is not None
    ):
        lacks("the methods that rank, scaling, X_init, n_projections and projections are for")
    options = _Options(reg, c, reg_type, unbalanced, method, n_threads, max_iter, tol, verbose)
    between = partial(_solve_points, options, metric, bool(lazy), precision(X_a, X_b, a, b))
    source, target = _arrays.matrix("X_a", X_a), _arrays.matrix("X_b", X_b)
    result = between(source, target, a, b)
    if not debias:
        return result
    own = [between(source, source, a, a), between(target, target, b, b)]
    return replace(
        result,
        value=result.value - (own[0].value + own[1].value) / 2,
        value_linear=result.value_linear - (own[0].value_linear + own[1].value_linear) / 2,
        log={"res_aa": own[0], "res_bb": own[1], "res_ab": result},
    )


@dataclass
class _Options:
    reg: float | None
    c: Any
    reg_type: Any
    unbalanced: Any
    method: str | None
    threads: int
    limit: int | None
    tol: float | None
    verbose: bool

    def request(self) -> Request:
        if self.unbalanced is not None:
            lacks("unbalanced transport in solve, though it has unbalanced.mm_unbalanced")
        if self.c is not None:
            lacks("a reference measure c")
        if self.method not in ROUTES:
            lacks(f"the method {self.method!r}")
        if self.reg and str(self.reg_type).lower() not in ("kl", "entropy"):
            lacks(f"the regulariser {self.reg_type!r}")
        request = Request("entropic", {"eta": self.reg}) if self.reg else Request("exact")
        if self.threads != 1:
            request.threads = count("n_threads", self.threads, MOST_THREADS)
        if self.reg:
            limit = bregman.DEFAULT_LIMIT if self.limit is None else self.limit
            request.max_iterations = count("max_iter", limit)
        elif self.limit is not None:
            request.max_iterations = lowered("max_iter", self.limit, lp.DEFAULT_LIMIT)
        request.keeps_residuals = bool(self.verbose and self.reg)
        return request

    def solve(self, request: Request, a: Any, b: Any, dtype: Any) -> OTResult:
        weights = Weights(request, a, b).single().balanced()
        rows, columns = weights.a, weights.histograms[0]
        request.tol = weights.relative("tol", 1e-9 if self.tol is None else self.tol)
        [solution] = weights.run(request)
        if request.keeps_residuals:
            print_errors(solution._residuals)
        value = solution.objective
        if self.reg:
            warning = warn_unless_scaled("solve", solution, weights.mass, "max_iter")
            potentials = log_scalings(solution, rows, columns, self.reg)
            if str(self.reg_type).lower() == "kl":
                value -= self.reg * (log_moment(rows) + log_moment(columns))
        else:
            warning = warn_unless_converged("solve", solution, "max_iter")
            potentials = centred(solution, rows, columns)
        return OTResult(
            value=dtype(value),
            value_linear=dtype(solution.transport_cost if np.isfinite(value) else value),
            potentials=tuple(own.astype(dtype, copy=False) for own in potentials),
            status=warning or "Converged",
            _solution=solution,
            _precision=dtype,
        )


def _solve_points(
    options: _Options,
    metric: Any,
    lazy: bool,
    dtype: Any,
    source: Doubles,
    target: Doubles,
    a: Any,
    b: Any,
) -> OTResult:
    request = options.request()
    if metric not in OWN_METRICS:
        if lazy:
            lacks(f"lazy solves for the metric {metric!r}")
        request.dense = dist(source, target, metric)
        return options.solve(request, a, b, dtype)
    request.source, request.target, request.metric = source, target, OWN_METRICS[metric]
    request.matrix_free = lazy and bool(options.reg)
    result = options.solve(request, a, b, dtype)
    if request.matrix_free:
        clouds = [source.copy(), target.copy()]
        block = partial(_plan_block, clouds, request.metric, options.reg, result.potentials)
        result.lazy_plan, result._solution = LazyPlan((len(source), len(target)), block), None
    return result


def _plan_block(
    clouds: list[Doubles], metric: str, reg: Any, logs: Any, rows: Any, columns: Any
) -> Doubles:
    if not (len(rows) and len(columns)):
        return np.empty((len(rows), len(columns)))
    cost = _native.cost_matrix(clouds[0][rows], clouds[1][columns], metric)
    block: Doubles = np.exp(logs[0][rows, None] + logs[1][columns] - cost / reg)
    return block
