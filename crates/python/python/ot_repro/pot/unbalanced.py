"""Transport whose marginals are penalised, not enforced."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays
from ot_repro._request import Request, amount, positive
from ot_repro.pot import _unbalanced_entropic
from ot_repro.pot._calls import pot_call, refusing
from ot_repro.pot._conventions import (
    Weights,
    lacks,
    lowered,
    precision,
    print_errors,
    warn_unless_converged,
)
from ot_repro.pot._gradients import entropic_plan, paid
from ot_repro.pot._unbalanced_entropic import faint_entropy, marginal_weights

__all__ = [
    "mm_unbalanced",
    "mm_unbalanced2",
    "sinkhorn_knopp_unbalanced",
    "sinkhorn_stabilized_unbalanced",
    "sinkhorn_unbalanced",
    "sinkhorn_unbalanced2",
    "sinkhorn_unbalanced_translation_invariant",
]

DEFAULT_LIMIT = 1000
# For each divergence, a method whose steps cost as much as POT's.
ITERATIVE_METHODS = {"kl": "mm", "l2": "fista"}
METHODS = (
    "sinkhorn",
    "sinkhorn_stabilized",
    "sinkhorn_translation_invariant",
    "sinkhorn_reg_scaling",
)


@pot_call()
def mm_unbalanced(
    a: ArrayLike | None,
    b: ArrayLike | None,
    M: ArrayLike,
    reg_m: Any,
    c: ArrayLike | None = None,
    reg: float = 0,
    div: str = "kl",
    G0: ArrayLike | None = None,
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-15,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """The plan that minimises `<M, P>` plus `reg_m` times the divergences of its marginals.

    `div` is "kl", or "l2" for half the squared distance. The plan is the exact minimiser, which
    meets any `stopThr`; only a `numItermax` below the default makes it iterate. `log=True` also
    returns `cost`, `total_cost`, the duality gaps `err`, and the plan as the one item of `G`.

    For a pair of different `reg_m`, the plan has an entropy of 1e-8 times the costs.
    """
    divergence = str(div).lower()
    if divergence not in ITERATIVE_METHODS:
        raise ValueError(f'div is {div!r}; it must be "kl" or "l2"')
    if G0 is not None and not np.all(_arrays.matrix("G0", G0) > 0):
        lacks("a start G0 with zeros, which would stay zeros")
    rho = marginal_weights("reg_m", reg_m)
    weight = rho[0]
    if reg != 0 or weight != rho[1] or weight == np.inf:
        if divergence != "kl":
            lacks('a reg, or a reg_m that is infinite or differs by side, with div="l2"')
        result = _with_entropy(a, b, M, rho, reg, c)
        return result if log else result[0]
    request = Request(f"unbalanced-{divergence}", {"lambda": 1 / weight})
    request.dense = _arrays.matrix("M", M)
    request.max_iterations = lowered("numItermax", numItermax, DEFAULT_LIMIT)
    if request.max_iterations is not None:
        request.method = ITERATIVE_METHODS[divergence]
        request.tol = max(amount("stopThr", stopThr), 1e-12)
    [solution] = Weights(request, a, b).single().run(request)
    warn_unless_converged("mm_unbalanced", solution)
    errors = [weight * (solution.gap or 0.0)]
    if verbose:
        print_errors(errors)
    plan = solution.plan.astype(precision(a, b, M), copy=False)
    if not log:
        return plan
    costs = {"cost": solution.transport_cost, "total_cost": weight * solution.objective}
    return plan, {"err": errors, "G": [plan], **costs}


def _with_entropy(a: Any, b: Any, M: Any, rho: list[float], reg: float, c: Any) -> Any:
    cost = _arrays.matrix("M", M)
    eta = positive("reg", reg) if reg else faint_entropy(cost, rho)
    request = Request("unbalanced-entropic", {"eta": eta, "rho": rho}, dense=cost, tol=1e-8)
    weights = Weights(request, a, b).single()
    reference_mass = weights.mass * weights.histograms.sum() if c is None else np.sum(c)
    [solved] = _unbalanced_entropic.solve(request, weights, c if reg else None, "mm_unbalanced")
    plan = solved.solution.plan.astype(precision(a, b, M), copy=False)
    total = (
        solved.log["total_cost"] + solved.mass_terms + reg * (reference_mass - solved.solution.mass)
    )
    return plan, {
        "err": [solved.solution.gap],
        "G": [plan],
        "cost": solved.log["cost"],
        "total_cost": total,
    }


def _chosen_cost(log: dict[str, Any], choice: str) -> Any:
    if choice not in ("linear", "total"):
        raise ValueError(f'returnCost is {choice!r}; it must be "linear" or "total"')
    return log["cost" if choice == "linear" else "total_cost"]


@pot_call()
def mm_unbalanced2(
    a: ArrayLike | None,
    b: ArrayLike | None,
    M: ArrayLike,
    reg_m: Any,
    c: ArrayLike | None = None,
    reg: float = 0,
    div: str = "kl",
    G0: ArrayLike | None = None,
    returnCost: str = "linear",
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-15,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """The transport cost of `mm_unbalanced`, or with `returnCost="total"` its objective."""
    _, details = mm_unbalanced(a, b, M, reg_m, c, reg, div, G0, numItermax, stopThr, verbose, True)
    cost = precision(a, b, M)(_chosen_cost(details, returnCost))
    return (cost, details) if log else cost


def _has_gradient(given: dict[str, Any]) -> bool:
    is_default = given["c"] is None and str(given["reg_type"]).lower() == "kl"
    return is_default and np.ndim(given["b"]) < 2 and given.get("returnCost") != "total"


def _tracked_plan(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    if not _has_gradient(given):
        return refusing("sinkhorn_unbalanced with these options", given, call())
    plan, log = call(log=True)
    inputs, rho = [given["a"], given["b"], given["M"]], marginal_weights("reg_m", given["reg_m"])
    plan = entropic_plan(plan, inputs, float(given["reg"]), rho)
    log = refusing("the log of sinkhorn_unbalanced", given, log) | {"cost": paid(plan, given["M"])}
    return (plan, log) if given["log"] else plan


def _tracked_cost(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    if not _has_gradient(given):
        return refusing("sinkhorn_unbalanced2 with these options", given, call())
    arguments: dict[str, Any] = given | {"log": True}
    choice = arguments.pop("returnCost")
    _, log = sinkhorn_unbalanced(**arguments)
    return (_chosen_cost(log, choice), log) if given["log"] else _chosen_cost(log, choice)


@pot_call(_tracked_plan)
def sinkhorn_unbalanced(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    reg_m: Any,
    method: str = "sinkhorn",
    reg_type: str = "kl",
    c: Any = None,
    warmstart: Any = None,
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-6,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """The plan that minimises `<M, P> + reg KL(P | c)`, plus `reg_m` times the marginals' KL.

    `c` is `a bᵀ` by default, and all ones for `reg_type="entropy"`. `reg_m` may be a pair, in which
    `inf` enforces a marginal. Every `method` runs our fastest, which is stable for any `reg`. If
    `b` is a matrix, `c` is all ones as in POT, and the transport costs of its columns are returned.
    `log=True` also returns `logu`, `logv`, the errors `err`, `cost` and `total_cost`.
    """
    if str(method).lower() not in METHODS:
        raise ValueError(f"the method {method!r} is none of {', '.join(METHODS)}")
    if str(reg_type).lower() not in ("kl", "entropy"):
        raise ValueError(f'reg_type is {reg_type!r}; it must be "kl" or "entropy"')
    parameters = {"eta": positive("reg", reg), "rho": marginal_weights("reg_m", reg_m)}
    request = Request("unbalanced-entropic", parameters, dense=_arrays.matrix("M", M))
    request.tol = max(amount("stopThr", stopThr), 1e-12)
    request.max_iterations = lowered("numItermax", numItermax, DEFAULT_LIMIT)
    request.keeps_residuals = bool(log or verbose)
    weights, dtype = Weights(request, a, b), precision(a, b, M)
    request.keeps_plan = not weights.is_batch
    reference = "ones" if weights.is_batch or str(reg_type).lower() == "entropy" else c
    solved = _unbalanced_entropic.solve(request, weights, reference, "sinkhorn_unbalanced")
    details = solved[0].log
    if verbose:
        print_errors(details["err"])
    result: Any
    if weights.is_batch:
        result = np.array([own.log["cost"] for own in solved], dtype)
        stacked = {key: np.stack([own.log[key] for own in solved], 1) for key in ("logu", "logv")}
        details = {"err": details["err"], **stacked}
    else:
        result = solved[0].solution.plan.astype(dtype, copy=False)
    return (result, details) if log else result


@pot_call(_tracked_cost)
def sinkhorn_unbalanced2(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    reg_m: Any,
    method: str = "sinkhorn",
    reg_type: str = "kl",
    c: Any = None,
    warmstart: Any = None,
    returnCost: str = "linear",
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-6,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """The transport cost of `sinkhorn_unbalanced`, or with `returnCost="total"` POT's objective."""
    options = (method, reg_type, c, warmstart, numItermax, stopThr, verbose)
    result, details = sinkhorn_unbalanced(a, b, M, reg, reg_m, *options, True)
    cost = result if np.ndim(b) > 1 else precision(a, b, M)(_chosen_cost(details, returnCost))
    return (cost, details) if log else cost


@pot_call(converts=False)
def sinkhorn_knopp_unbalanced(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    reg_m: Any,
    reg_type: str = "kl",
    c: Any = None,
    warmstart: Any = None,
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-6,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """As `sinkhorn_unbalanced`."""
    return sinkhorn_unbalanced(
        a, b, M, reg, reg_m, "sinkhorn", reg_type, c, warmstart, numItermax, stopThr, verbose, log
    )


@pot_call(converts=False)
def sinkhorn_stabilized_unbalanced(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    reg_m: Any,
    reg_type: str = "kl",
    c: Any = None,
    warmstart: Any = None,
    tau: float = 1e5,
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-6,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """As `sinkhorn_unbalanced`."""
    return sinkhorn_unbalanced(
        a, b, M, reg, reg_m, "sinkhorn", reg_type, c, warmstart, numItermax, stopThr, verbose, log
    )


@pot_call(converts=False)
def sinkhorn_unbalanced_translation_invariant(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    reg_m: Any,
    reg_type: str = "kl",
    c: Any = None,
    warmstart: Any = None,
    numItermax: int = DEFAULT_LIMIT,
    stopThr: float = 1e-6,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """As `sinkhorn_unbalanced`."""
    return sinkhorn_unbalanced(
        a, b, M, reg, reg_m, "sinkhorn", reg_type, c, warmstart, numItermax, stopThr, verbose, log
    )
