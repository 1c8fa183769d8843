"""A measure: the rows and columns that a scaling method has updated."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def updates(plan: Array, a: Array, b: Array, cost: Array, method: str, iterations: int) -> int:
    if method == "greenkhorn":
        return iterations
    return iterations * int(np.count_nonzero(a) + np.count_nonzero(b))
