"""Unbalanced transport with entropy, in POT's conventions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ot_repro import _arrays
from ot_repro._arrays import Doubles
from ot_repro._request import Request
from ot_repro._solution import Solution
from ot_repro.pot._conventions import Weights, duals_of, warn_unless_converged
from ot_repro.pot._scalings import log_moment


def marginal_weights(name: str, given: Any) -> list[float]:
    pair = _arrays.doubles(name, given).reshape(-1)
    if len(pair) not in (1, 2) or not np.all(pair > 0):
        raise ValueError(f"{name} is {given!r}; it must be a positive number, or a pair of them")
    return [float(pair[0]), float(pair[-1])]


def faint_entropy(costs: Doubles, rho: list[float]) -> float:
    """In place of none, since the solver without entropy takes only one weight for both sides."""
    sizes = np.abs(costs[np.isfinite(costs) & (costs != 0)])
    return 1e-8 * min(float(np.median(sizes)) if len(sizes) else 1.0, *rho)


@dataclass
class Solved:
    """A solution with POT's log.

    Attributes:
        log: Its `total_cost` has POT's divergences `Σ x log(x / y)`, without the masses.
        mass_terms: What the masses of the two marginals' divergences would add.
    """

    solution: Solution
    log: dict[str, Any]
    mass_terms: float
    warning: str | None


def solve(request: Request, weights: Weights, reference: Any, name: str) -> list[Solved]:
    """`reference` is None for `a bᵀ`, a matrix, or "ones"."""
    eta, rho = request.parameters["eta"], request.parameters["rho"]
    given = [weights.a, weights.histograms]
    if reference is not None:
        # With these weights, the divergence from their product is that from ones.
        powers = [1 / (1 + eta / own) for own in rho]
        weights.a, weights.histograms = (
            np.sign(own) * np.abs(own) ** power for own, power in zip(given, powers, strict=True)
        )
    cost = request.dense
    if reference is not None and not isinstance(reference, str):
        request.dense = _with_reference(cost, _arrays.matrix("c", reference), eta)
    solved = []
    for solution, b, used_b in zip(weights.run(request), given[1], weights.histograms, strict=True):
        warning = warn_unless_converged(name, solution)
        log = _scalings(solution, [weights.a, used_b], eta, reference is None)
        log["err"] = solution._residuals
        log["cost"] = solution.transport_cost
        if cost is not None and request.dense is not cost:
            log["cost"] = float(
                solution.plan.ravel() @ np.where(solution.plan > 0, cost, 0).ravel()
            )
        spare_reference = eta * (weights.a.sum() * used_b.sum() - solution.mass)
        used_terms = _mass_terms(rho, [weights.a, used_b], solution.mass)
        log["total_cost"] = solution.objective - spare_reference - used_terms
        if reference is not None:
            enforced = [side for own, side in zip(rho, (given[0], b), strict=True) if own == np.inf]
            log["total_cost"] += eta * sum(map(log_moment, enforced))
        solved.append(
            Solved(solution, log, _mass_terms(rho, [given[0], b], solution.mass), warning)
        )
    return solved


def _mass_terms(rho: list[float], sides: list[Doubles], mass: float) -> float:
    penalised = [(own, side) for own, side in zip(rho, sides, strict=True) if own < np.inf]
    return sum(own * (float(side.sum()) - mass) for own, side in penalised)


def _with_reference(cost: Doubles | None, reference: Doubles, eta: float) -> Doubles:
    if cost is None or reference.shape != cost.shape or not np.all(reference >= 0):
        raise ValueError("c must have the shape of a dense cost, and no entry below 0")
    with np.errstate(divide="ignore"):
        return cost - eta * np.log(reference)


def _scalings(
    solution: Solution, sides: list[Doubles], eta: float, is_relative: bool
) -> dict[str, Any]:
    """They multiply the reference times the kernel."""
    with np.errstate(divide="ignore"):
        log_u, log_v = (
            duals / eta + (0 if is_relative else np.log(side))
            for duals, side in zip(duals_of(solution), sides, strict=True)
        )
    return {"logu": log_u, "logv": log_v}
