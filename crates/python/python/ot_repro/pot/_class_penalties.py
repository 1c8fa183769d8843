"""Entropic transport with a penalty that keeps each target to few source classes."""

from typing import Any

from numpy.typing import ArrayLike

from ot_repro import _arrays
from ot_repro._request import Request, amount, count, positive
from ot_repro._solution import Solution
from ot_repro.pot._calls import pot_call
from ot_repro.pot._conventions import (
    Weights,
    lacks,
    lowered,
    precision,
    print_errors,
    warn_unless_converged,
)
from ot_repro.pot._scalings import log_moment, scaling_log, warn_unless_scaled

OUTER_LIMIT = 10
INNER_LIMIT = 200


@pot_call()
def sinkhorn_lpl1_mm(
    a: ArrayLike | None,
    labels_a: ArrayLike,
    b: ArrayLike | None,
    M: ArrayLike,
    reg: float,
    eta: float = 0.1,
    numItermax: int = OUTER_LIMIT,
    numInnerItermax: int = INNER_LIMIT,
    stopInnerThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """The plan after `numItermax` rounds on the non-convex class penalty, whose weight is `eta`.

    The penalty sums, over classes and targets, the root of the mass that the class sends there.
    Each round solves an entropic problem with `reg`. `log=True` also returns a log like
    `sinkhorn`'s.
    """
    rounds = count("numItermax", numItermax)
    request = _request("lpl1", labels_a, M, reg, eta)
    request.parameters["outer_iterations"] = rounds
    weights = Weights(request, a, b).single().balanced()
    request.tol = weights.relative("stopInnerThr", stopInnerThr)
    request.max_iterations = lowered("numInnerItermax", numInnerItermax, INNER_LIMIT)
    request.keeps_residuals = bool(log or verbose)
    [solution] = weights.run(request)
    warn_unless_scaled("sinkhorn_lpl1_mm", solution, weights.mass, "numInnerItermax")
    plan = _plan(solution, precision(a, b, M), verbose)
    return (plan, scaling_log(solution, weights.a, weights.histograms[0], reg)) if log else plan


@pot_call()
def sinkhorn_l1l2_gl(
    a: ArrayLike | None,
    labels_a: ArrayLike,
    b: ArrayLike | None,
    M: ArrayLike,
    reg: float,
    eta: float = 0.1,
    numItermax: int = OUTER_LIMIT,
    numInnerItermax: int = INNER_LIMIT,
    stopInnerThr: float = 1e-9,
    eps: float = 1e-12,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """The plan that minimises entropic transport plus `eta` times the convex class penalty.

    The penalty sums, over classes and targets, the norm of what the class sends there. The plan is
    the minimiser, to a relative gap of `stopInnerThr`; POT often stops short of it. A `numItermax`
    below the default takes that many conditional-gradient steps instead. `log=True` also returns a
    log like `sinkhorn`'s, with `loss`: the cost plus the penalty, as the one item of a list.
    """
    if eps > 1e-12 or lowered("numInnerItermax", numInnerItermax, INNER_LIMIT):
        lacks("a larger eps, or a smaller numInnerItermax, than the default in sinkhorn_l1l2_gl")
    request = _request("l1l2", labels_a, M, reg, eta)
    request.tol = amount("stopInnerThr", stopInnerThr)
    request.max_iterations = lowered("numItermax", numItermax, OUTER_LIMIT)
    if request.max_iterations is not None:
        request.method = "conditional-gradient"
    request.keeps_residuals = bool(log or verbose)
    weights = Weights(request, a, b).single().balanced()
    [solution] = weights.run(request)
    warn_unless_converged("sinkhorn_l1l2_gl", solution)
    plan = _plan(solution, precision(a, b, M), verbose)
    if not log:
        return plan
    loss = solution.objective - reg * log_moment(solution.plan)
    return plan, {**scaling_log(solution, weights.a, weights.histograms[0], reg), "loss": [loss]}


def _request(problem: str, labels: ArrayLike, M: ArrayLike, reg: float, eta: float) -> Request:
    parameters = {"eta": positive("reg", reg), "lambda": amount("eta", eta)}
    classes = _arrays.class_numbers("labels_a", labels)
    return Request(problem, parameters, dense=_arrays.matrix("M", M), labels=classes)


def _plan(solution: Solution, dtype: Any, verbose: bool) -> Any:
    if verbose:
        print_errors(solution._residuals)
    return solution.plan.astype(dtype, copy=False)
