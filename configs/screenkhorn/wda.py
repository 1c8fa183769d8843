"""POT's Wasserstein discriminant analysis with the three inner solvers of Figure 4.

As in the authors' code, only the inner solver and the scaling of the cost are replaced. Autograd
differentiates Sinkhorn's iterations, and takes the other two plans for constants.
"""

import math
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import ot
import ot.dr
from autograd.tracer import getval
from ot.bregman import _screenkhorn
from pymanopt.optimizers import SteepestDescent
from scipy.optimize import fmin_l_bfgs_b

squared_distances, sinkhorn = ot.dr.dist, ot.dr.sinkhorn


def scaled_distances(source: Any, target: Any) -> Any:
    cost = squared_distances(source, target)
    return cost / cost.max()


def fixed_plan(a: Any, b: Any, cost: Any, eta: float, iterations: int) -> Any:
    return sinkhorn(a, b, getval(cost), eta, iterations)


def lbfgsb(bounds: list[tuple[float, float]], **arguments: Any) -> Any:
    """The box of Proposition 1 can be empty at a small budget, which SciPy refuses."""
    if any(lower > upper for lower, upper in (bounds[0], bounds[-1])):
        bounds = [(lower, max(lower, upper)) for lower, upper in bounds]
    return fmin_l_bfgs_b(bounds=bounds, **arguments)


def screenkhorn(decimation: float, a: Any, b: Any, cost: Any, eta: float, _: int) -> Any:
    budgets = [math.ceil(size / decimation) for size in cost.shape]
    return ot.bregman.screenkhorn(a, b, getval(cost), eta, *budgets, uniform=True, pgtol=1e-6)


def fit(
    points: Any,
    labels: Any,
    start: Any,
    method: str,
    eta: float,
    normalize: bool,
    max_iterations: int,
    inner_iterations: int = 0,
    decimation: float = 1,
) -> Any:
    """Returns the projection."""
    inner = {
        "sinkhorn": sinkhorn,
        "fixed-plan": fixed_plan,
        "screenkhorn": partial(screenkhorn, decimation),
    }
    if method not in inner:
        raise NotImplementedError(f"POT has no {method}")
    optimiser = SteepestDescent(
        max_iterations=max_iterations,
        max_time=math.inf,
        min_gradient_norm=1e-8,
        min_step_size=1e-16,
        verbosity=0,
    )
    distances = scaled_distances if normalize else squared_distances
    with (
        patch.multiple(ot.dr, dist=distances, sinkhorn=inner[method]),
        patch.object(_screenkhorn, "fmin_l_bfgs_b", lbfgsb),
    ):
        projection, _ = ot.dr.wda(
            points.copy(),
            labels,
            p=start.shape[1],
            reg=eta,
            k=inner_iterations,
            solver=optimiser,
            P0=np.linalg.qr(start).Q,
        )
    return projection
