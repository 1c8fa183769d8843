"""Domain adaptation: moving labelled source points onto a target that has few labels or none."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ot_repro._arrays import Doubles
from ot_repro._solution import Solution
from ot_repro._solve import solve
from ot_repro._tensors import untensored
from ot_repro.pot._class_penalties import sinkhorn_l1l2_gl, sinkhorn_lpl1_mm
from ot_repro.pot._transport import BaseTransport, distribution_estimation_uniform
from ot_repro.pot.bregman import sinkhorn
from ot_repro.pot.lp import emd
from ot_repro.pot.unbalanced import DEFAULT_LIMIT, sinkhorn_unbalanced
from ot_repro.pot.utils import dist

__all__ = [
    "BaseTransport",
    "EMDTransport",
    "GroupSparseTransport",
    "SinkhornL1l2Transport",
    "SinkhornLpl1Transport",
    "SinkhornTransport",
    "SumOfNormsTransport",
    "UnbalancedSinkhornTransport",
    "distribution_estimation_uniform",
    "sinkhorn_l1l2_gl",
    "sinkhorn_lpl1_mm",
]

ROWS_AT_ONCE = 512


class EMDTransport(BaseTransport):
    """Adaptation by exact transport. `BaseTransport` describes the shared arguments."""

    max_iter: int

    def __init__(
        self,
        metric: Any = "sqeuclidean",
        norm: str | None = None,
        log: bool = False,
        distribution_estimation: Callable[[Any], Any] = distribution_estimation_uniform,
        out_of_sample_map: str = "ferradans",
        limit_max: float = 10,
        max_iter: int = 100000,
    ) -> None:
        self._keep(locals())

    def _solve(self, ys: Any) -> Any:
        return emd(self.mu_s, self.mu_t, self.cost_, self.max_iter, log=True)


class SinkhornTransport(BaseTransport):
    """Adaptation by entropic transport, with the weight `reg_e` on the entropy.

    With the "continuous" `out_of_sample_map`, any point goes to the mean of the targets under the
    row that it would have in the plan. `BaseTransport` describes the shared arguments.
    """

    reg_e: float
    method: str
    max_iter: int
    tol: float
    verbose: bool
    _maps = ("ferradans", "continuous")

    def __init__(
        self,
        reg_e: float = 1.0,
        method: str = "sinkhorn_log",
        max_iter: int = 1000,
        tol: float = 1e-8,
        verbose: bool = False,
        log: bool = False,
        metric: Any = "sqeuclidean",
        norm: str | None = None,
        distribution_estimation: Callable[[Any], Any] = distribution_estimation_uniform,
        out_of_sample_map: str = "continuous",
        limit_max: float = np.inf,
    ) -> None:
        self._keep(locals())
        self._require_known_map()

    def _solve(self, ys: Any) -> Any:
        settings = (self.reg_e, self.method, self.max_iter, self.tol, self.verbose)
        return sinkhorn(self.mu_s, self.mu_t, self.cost_, *settings, log=True)

    def _moved(self, points: Doubles, forwards: bool) -> Doubles:
        if self.out_of_sample_map == "ferradans":
            return super()._moved(points, forwards)
        other = untensored(self.xt_ if forwards else self.xs_)
        log_scalings = self._details["log_v" if forwards else "log_u"]
        moved = np.empty((len(points), other.shape[1]))
        for start in range(0, len(points), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            cost = self._rescaled(dist(points[rows], other, self.metric))
            exponents = log_scalings - cost / self.reg_e
            # Without the shift, the row of a far point would underflow to 0 / 0.
            masses = np.exp(exponents - exponents.max(axis=1, keepdims=True))
            moved[rows] = masses @ other / masses.sum(axis=1, keepdims=True)
        return moved


class UnbalancedSinkhornTransport(BaseTransport):
    """Adaptation by `sinkhorn_unbalanced`; `reg_e` weighs the entropy and `reg_m` the marginals."""

    reg_e: float
    reg_m: Any
    method: str
    max_iter: int
    tol: float
    verbose: bool
    _is_balanced = False

    def __init__(
        self,
        reg_e: float = 1.0,
        reg_m: Any = 0.1,
        method: str = "sinkhorn",
        max_iter: int = 10,
        tol: float = 1e-9,
        verbose: bool = False,
        log: bool = False,
        metric: Any = "sqeuclidean",
        norm: str | None = None,
        distribution_estimation: Callable[[Any], Any] = distribution_estimation_uniform,
        out_of_sample_map: str = "ferradans",
        limit_max: float = 10,
    ) -> None:
        self._keep(locals())

    def _solve(self, ys: Any) -> Any:
        # As elsewhere, only a limit below POT's default is obeyed.
        limit = self.max_iter if self.max_iter < 10 else DEFAULT_LIMIT
        problem = (self.mu_s, self.mu_t, self.cost_, self.reg_e, self.reg_m, self.method)
        return sinkhorn_unbalanced(
            *problem, numItermax=limit, stopThr=self.tol, verbose=self.verbose, log=True
        )


class _PenalisedTransport(BaseTransport):
    reg_e: float
    reg_cl: float
    max_iter: int
    max_inner_iter: int
    tol: float
    verbose: bool
    _needs_labels = True

    def _solve_by(self, function: Callable[..., Any], ys: Any) -> Any:
        settings = (self.reg_e, self.reg_cl, self.max_iter, self.max_inner_iter, self.tol)
        return function(
            self.mu_s, ys, self.mu_t, self.cost_, *settings, verbose=self.verbose, log=True
        )


class SinkhornLpl1Transport(_PenalisedTransport):
    """Adaptation by `sinkhorn_lpl1_mm`; `reg_e` weighs the entropy and `reg_cl` the classes."""

    def __init__(
        self,
        reg_e: float = 1.0,
        reg_cl: float = 0.1,
        max_iter: int = 10,
        max_inner_iter: int = 200,
        log: bool = False,
        tol: float = 1e-8,
        verbose: bool = False,
        metric: Any = "sqeuclidean",
        norm: str | None = None,
        distribution_estimation: Callable[[Any], Any] = distribution_estimation_uniform,
        out_of_sample_map: str = "ferradans",
        limit_max: float = np.inf,
    ) -> None:
        self._keep(locals())

    def _solve(self, ys: Any) -> Any:
        return self._solve_by(sinkhorn_lpl1_mm, ys)


class SinkhornL1l2Transport(_PenalisedTransport):
    """Adaptation by `sinkhorn_l1l2_gl`; `reg_e` weighs the entropy and `reg_cl` the classes."""

    def __init__(
        self,
        reg_e: float = 1.0,
        reg_cl: float = 0.1,
        max_iter: int = 10,
        max_inner_iter: int = 200,
        tol: float = 1e-8,
        verbose: bool = False,
        log: bool = False,
        metric: Any = "sqeuclidean",
        norm: str | None = None,
        distribution_estimation: Callable[[Any], Any] = distribution_estimation_uniform,
        out_of_sample_map: str = "ferradans",
        limit_max: float = 10,
    ) -> None:
        self._keep(locals())

    def _solve(self, ys: Any) -> Any:
        return self._solve_by(sinkhorn_l1l2_gl, ys)


class _OwnTransport(BaseTransport):
    max_iter: int | None
    tol: float | None

    def _solve_as(self, problem: str, ys: Any, **parameters: Any) -> Any:
        solution: Solution = solve(
            problem,
            self.cost_,
            a=self.mu_s,
            b=self.mu_t,
            labels=ys,
            tol=self.tol,
            max_iterations=self.max_iter,
            **parameters,
        )
        names = ("status", "objective", "transport_cost", "marginal_error", "gap", "iterations")
        log = {name: getattr(solution, name) for name in names}
        return solution.plan, {**log, "u": solution.row_duals, "v": solution.column_duals}


class GroupSparseTransport(_OwnTransport):
    """Adaptation by group-sparse transport, which POT does not have.

    `gamma` weighs the regulariser, and `rho`, from 0 and below 1, is the class penalty's share in
    it.
    """

    gamma: float
    rho: float
    _needs_labels = True

    def __init__(
        self,
        gamma: float = 1.0,
        rho: float = 0.5,
        max_iter: int | None = None,
        tol: float | None = None,
        log: bool = False,
        metric: Any = "sqeuclidean",
        norm: str | None = None,
        distribution_estimation: Callable[[Any], Any] = distribution_estimation_uniform,
        out_of_sample_map: str = "ferradans",
        limit_max: float = 10,
    ) -> None:
        self._keep(locals())

    def _solve(self, ys: Any) -> Any:
        return self._solve_as("group-sparse", ys, gamma=self.gamma, rho=self.rho)


class SumOfNormsTransport(_OwnTransport):
    """Adaptation by sum-of-norms transport, which POT does not have.

    `lambda_` weighs the distances between rows, and between columns, of the plan. Each pair counts
    by a Gaussian kernel of `kernel_width` on its points, and with labels only rows of one class
    count. `help(ot_repro.solve)` describes the other arguments.
    """

    lambda_: float
    row_weight: float
    col_weight: float
    kernel_width: float
    neighbours: int | None

    def __init__(
        self,
        lambda_: float = 0.1,
        row_weight: float = 1.0,
        col_weight: float = 1.0,
        kernel_width: float = 1.0,
        neighbours: int | None = None,
        max_iter: int | None = None,
        tol: float | None = None,
        log: bool = False,
        metric: Any = "sqeuclidean",
        norm: str | None = None,
        distribution_estimation: Callable[[Any], Any] = distribution_estimation_uniform,
        out_of_sample_map: str = "ferradans",
        limit_max: float = 10,
    ) -> None:
        self._keep(locals())

    def _solve(self, ys: Any) -> Any:
        names = ("lambda_", "row_weight", "col_weight", "kernel_width", "neighbours")
        parameters = {name: getattr(self, name) for name in names}
        return self._solve_as("sum-of-norms", ys, source=self.xs_, target=self.xt_, **parameters)
