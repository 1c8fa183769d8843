"""The logs of POT's entropic solvers, whose plan is `u[:, None] * exp(-M / reg) * v`."""

from typing import Any

import numpy as np

from ot_repro._arrays import Doubles
from ot_repro._solution import Solution
from ot_repro.pot._conventions import centred, warn_unless_converged


def log_scalings(solution: Solution, a: Doubles, b: Doubles, reg: float) -> tuple[Doubles, Doubles]:
    rows, columns = centred(solution, a, b)
    return np.where(a > 0, rows / reg, -np.inf), np.where(b > 0, columns / reg, -np.inf)


def scaling_log(solution: Solution, a: Doubles, b: Doubles, reg: float) -> dict[str, Any]:
    """Every key that one of POT's methods gives."""
    log_u, log_v = log_scalings(solution, a, b, reg)
    alpha, beta = reg * log_u, reg * log_v
    mass = a.sum()
    with np.errstate(over="ignore"):
        scalings = {"u": np.exp(log_u), "v": np.exp(log_v)}
    return {
        "err": [*(error * mass for error in solution._residuals[:-1]), solution.marginal_error],
        "niter": solution.iterations,
        "n_iter": solution.iterations,
        **scalings,
        "log_u": log_u,
        "log_v": log_v,
        "logu": log_u,
        "logv": log_v,
        "alpha": alpha,
        "beta": beta,
        "warmstart": (alpha, beta),
    }


def warn_unless_scaled(
    name: str, solution: Solution, mass: float, limit: str = "numItermax"
) -> str | None:
    """A threshold near 0 is as good as met once only rounding is left."""
    is_rounding = solution.status == "stalled" and solution.marginal_error <= 1e-12 * mass
    return None if is_rounding else warn_unless_converged(name, solution, limit)


def log_moment(masses: Doubles) -> float:
    """`Σ x log x`."""
    positive = masses[masses > 0]
    return float(positive @ np.log(positive))
