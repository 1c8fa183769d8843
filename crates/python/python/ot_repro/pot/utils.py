"""Distances and uniform weights."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays, _native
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


def unif(n: int, type_as: Any = None) -> Any:
    """`n` equal weights with sum 1, in the precision of the array `type_as`."""
    return np.ones(n, dtype=precision(type_as)) / n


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
    its coordinates. `backend`, `nx` and `use_tensor` only choose the route.
    """
    first = _arrays.matrix("x1", x1)
    second = first if x2 is None else _arrays.matrix("x2", x2)
    if w is not None and metric != "minkowski" and backend != "scipy":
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
