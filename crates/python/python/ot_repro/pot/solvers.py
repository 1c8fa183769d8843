"""One entry to exact, entropic and unbalanced transport."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays, _native
from ot_repro._arrays import Doubles
from ot_repro._request import Request, amount, count, positive
from ot_repro._tensors import untensored
from ot_repro.pot import _sinkhorn, _unbalanced_entropic, lp
from ot_repro.pot._calls import pot_call, refusing
from ot_repro.pot._conventions import (
    Weights,
    centred,
    lacks,
    lowered,
    precision,
    print_errors,
    thread_count,
    warn_unless_converged,
    weights,
)
from ot_repro.pot._gradients import entropic_plan, optimal_value, paid
from ot_repro.pot._result import LazyPlan, OTResult
from ot_repro.pot._scalings import log_moment, log_scalings, warn_unless_scaled
from ot_repro.pot._unbalanced_entropic import faint_entropy, marginal_weights
from ot_repro.pot.utils import OWN_METRICS, dist

__all__ = ["solve", "solve_sample"]

ROUTES = (
    None,
    "sinkhorn",
    "sinkhorn_log",
    "sinkhorn_stabilized",
    "sinkhorn_translation_invariant",
    "mm",
    "lbfgsb",
)


def _tracked(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    result, inputs, reg = call(), [given["a"], given["b"], given["M"]], given["reg"]
    if given["grad"] == "detach":
        return result
    if given["unbalanced"] is not None:
        return refusing("an unbalanced solve", given, result)
    duals = [untensored(own).astype(float) for own in result.potentials]
    if reg and str(given["reg_type"]).lower() == "kl":
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = [np.log(weights("weights", inputs[k], len(duals[k]))) for k in (0, 1)]
            duals = [own - log for own, log in zip(duals, logs, strict=True)]
    duals = [own * float(reg or 1) for own in duals]
    result.value = optimal_value(result.value, inputs, result.plan, duals)
    if reg:
        result.plan = entropic_plan(result.plan, inputs, float(reg))
    result.value_linear = paid(result.plan, given["M"]) if reg else result.value
    return result


def _tracked_on_points(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    if given["lazy"] or given["debias"] not in (False, True) or given["scaler"] is not None:
        return refusing("solve_sample with these options", given, call())
    names = ("reg", "c", "reg_type", "unbalanced", "unbalanced_type", "method", "n_threads")
    options = {name: given[name] for name in (*names, "max_iter", "tol", "verbose", "grad")}

    def between(source: Any, target: Any, a: Any, b: Any) -> Any:
        return solve(dist(source, target, given["metric"]), a, b, **options)

    return _debiased(between, given["X_a"], given["X_b"], given["a"], given["b"], given["debias"])


@pot_call(_tracked)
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
    `unbalanced` replaces the marginal constraints by penalties of that weight, as in
    `sinkhorn_unbalanced`, or without `reg` as in `mm_unbalanced`.
    """
    options = _Options(
        reg, c, reg_type, unbalanced, unbalanced_type, method, n_threads, max_iter, tol, verbose
    )
    request = options.request()
    request.set_cost("M", M)
    return options.solve(request, a, b, precision(M, a, b))


@pot_call(_tracked_on_points)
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
    options = _Options(
        reg, c, reg_type, unbalanced, unbalanced_type, method, n_threads, max_iter, tol, verbose
    )
    between = partial(_solve_points, options, metric, bool(lazy), precision(X_a, X_b, a, b))
    source, target = _arrays.matrix("X_a", X_a), _arrays.matrix("X_b", X_b)
    return _debiased(between, source, target, a, b, bool(debias))


def _debiased(
    between: Callable[..., OTResult], source: Any, target: Any, a: Any, b: Any, debias: bool
) -> OTResult:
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
    penalty: str
    method: str | None
    threads: int
    limit: int | None
    tol: float | None
    verbose: bool

    def request(self) -> Request:
        if self.c is not None and (self.unbalanced is None or not self.reg):
            lacks("a reference measure c, except for unbalanced transport with reg")
        if self.method not in ROUTES:
            lacks(f"the method {self.method!r}")
        if self.reg and str(self.reg_type).lower() not in ("kl", "entropy"):
            lacks(f"the regulariser {self.reg_type!r}")
        request = self._problem()
        request.threads = thread_count("n_threads", self.threads)
        if self.unbalanced is not None:
            if self.reg and self.limit is not None:
                request.max_iterations = lowered("max_iter", self.limit, _sinkhorn.DEFAULT_LIMIT)
        elif self.reg:
            limit = _sinkhorn.DEFAULT_LIMIT if self.limit is None else self.limit
            request.max_iterations = count("max_iter", limit)
        elif self.limit is not None:
            request.max_iterations = lowered(
                "max_iter", self.limit or lp.DEFAULT_LIMIT, lp.DEFAULT_LIMIT
            )
        request.keeps_residuals = bool(self.verbose and self.reg)
        return request

    def _problem(self) -> Request:
        eta = {"eta": positive("reg", self.reg)} if self.reg else {}
        if self.unbalanced is None:
            return Request("entropic", eta) if self.reg else Request("exact")
        rho, penalty = marginal_weights("unbalanced", self.unbalanced), str(self.penalty).lower()
        is_one_weight = rho[0] == rho[1] < np.inf
        if penalty == "kl" and (self.reg or not is_one_weight):
            return Request("unbalanced-entropic", {**eta, "rho": rho})
        if penalty not in ("kl", "l2") or self.reg or not is_one_weight:
            lacks(f"unbalanced_type={self.penalty!r} with this reg and these weights")
        return Request(f"unbalanced-{penalty}", {"lambda": 1 / rho[0]})

    def _solve_unbalanced(self, request: Request, sides: Weights, dtype: Any) -> OTResult:
        potentials = None
        if self.reg:
            is_entropy = str(self.reg_type).lower() == "entropy"
            request.tol = max(amount("tol", 1e-9 if self.tol is None else self.tol), 1e-12)
            reference = "ones" if is_entropy else self.c
            [solved] = _unbalanced_entropic.solve(request, sides, reference, "solve")
            solution, warning, log = solved.solution, solved.warning, solved.log
            cost, value = log["cost"], log["total_cost"]
            if is_entropy:
                # POT solves this by another method, whose divergences count the masses.
                value += solved.mass_terms - self.reg * solution.mass
            potentials = (log["logu"].astype(dtype), log["logv"].astype(dtype))
        elif request.problem == "unbalanced-entropic":
            costs = request.sparse.values if request.sparse else request.dense
            assert costs is not None
            request.parameters["eta"] = faint_entropy(costs, request.parameters["rho"])
            request.tol = 1e-8
            [solved] = _unbalanced_entropic.solve(request, sides, None, "solve")
            solution, warning = solved.solution, solved.warning
            cost, value = solved.log["cost"], solved.log["total_cost"] + solved.mass_terms
        else:
            [solution] = sides.run(request)
            warning = warn_unless_converged("solve", solution, "max_iter")
            cost, value = solution.transport_cost, solution.objective / request.parameters["lambda"]
        status = warning or "Converged"
        return OTResult(
            dtype(value), dtype(cost), potentials, status, _solution=solution, _precision=dtype
        )

    def solve(self, request: Request, a: Any, b: Any, dtype: Any) -> OTResult:
        if self.unbalanced is not None:
            return self._solve_unbalanced(request, Weights(request, a, b).single(), dtype)
        sides = Weights(request, a, b).single().balanced()
        rows, columns = sides.a, sides.histograms[0]
        request.tol = sides.relative("tol", 1e-9 if self.tol is None else self.tol)
        [solution] = sides.run(request)
        if request.keeps_residuals:
            print_errors(solution._residuals)
        value = solution.objective
        if self.reg:
            warning = warn_unless_scaled("solve", solution, sides.mass, "max_iter")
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
    if lazy and options.unbalanced is not None:
        lacks("lazy unbalanced solves")
    needs_matrix = options.unbalanced is not None and (options.c is not None or not options.reg)
    if metric not in OWN_METRICS or needs_matrix:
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
