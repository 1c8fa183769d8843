"""Distances and uniform weights."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays, _native
from ot_repro._tensors import like, model_of
from ot_repro.pot._calls import constant, pot_call, refusing
from ot_repro.pot._conventions import lacks, precision
from ot_repro.pot._result import OTResult

__all__ = ["OTResult", "dist", "unif"]

# POT's names for the metrics that the solvers have, and ours.
OWN_METRICS = {
    "sqeuclidean": "sqeuclidean",
    "euclidean": "euclidean",
    "cosine": "cosine",
    "cityblock": "l1",
}


@pot_call(constant)
def unif(n: int, type_as: Any = None) -> Any:
    """`n` equal weights with sum 1, in the precision of the array `type_as`."""
    return np.ones(n, dtype=precision(type_as)) / n


def _tracked_distances(given: dict[str, Any], call: Callable[..., Any]) -> Any:
    import torch

    metric, model = given["metric"], model_of(given["x1"], given["x2"])
    first = like(model, given["x1"]).to(model)
    second = first if given["x2"] is None else like(model, given["x2"]).to(model)
    powers = {"euclidean": 2, "cityblock": 1, "minkowski": given["p"], "chebyshev": np.inf}
    if given["w"] is not None or metric not in (*powers, "sqeuclidean", "cosine"):
        return refusing(f"dist for the metric {metric}, or with weights", given, call())
    if metric == "cosine":
        first, second = (own / own.norm(dim=1, keepdim=True) for own in (first, second))
        return 1 - first @ second.T
    if metric == "sqeuclidean":
        # About the mean, the squares are small and lose few digits.
        centre = first.detach().mean(0)
        first, second = first - centre, second - centre
        squares = (first**2).sum(1)[:, None] + (second**2).sum(1)
        return (squares - 2 * first @ second.T).clamp(min=0)
    return torch.cdist(first, second, powers[metric], "donot_use_mm_for_euclid_dist")


@pot_call(_tracked_distances)
def dist(
    x1: ArrayLike,
    x2: ArrayLike | None = None,
    metric: Any = "sqeuclidean",
    p: float = 2,
    w: ArrayLike | None = None,
    backend: str = "auto",
    nx: Any = None,
    use_tensor: bool = False,
) -> Any:
    """The matrix of distances between the rows of `x1` and those of `x2`, which defaults to `x1`.

    `metric` is any that SciPy's `cdist` takes. `p` is the exponent of "minkowski", and `w` weighs
    its coordinates, or those of "cityblock". `backend`, `nx` and `use_tensor` only choose the
    route.
    """
    first = _arrays.matrix("x1", x1)
    second = first if x2 is None else _arrays.matrix("x2", x2)
    if w is not None and metric not in ("minkowski", "cityblock") and backend != "scipy":
        lacks(f'the weights w for the metric {metric}, unless backend="scipy"')
    if metric in OWN_METRICS and w is None:
        distances = _native.cost_matrix(first, second, OWN_METRICS[metric])
    else:
        from scipy.spatial.distance import cdist

        options: dict[str, Any] = {} if w is None else {"w": w}
        if metric == "minkowski":
            options["p"] = p
        distances = cdist(first, second, metric, **options)
    return distances.astype(precision(x1, x2), copy=False)
