"""A contender for entropic transport: Sinkhorn's iteration in NumPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def solve(a: Array, b: Array, cost: Array, tolerance: float, **parameters: Any) -> Array:
    if parameters["problem"] != "entropic":
        raise NotImplementedError("it solves only entropic transport")
    kernel = np.exp(cost / -parameters["eta"])
    received = kernel.sum(axis=0)
    for _ in range(100_000):
        v = b / received
        u = a / (kernel @ v)
        received = u @ kernel
        if np.abs(v * received - b).sum() <= tolerance:
            break
    kernel *= u[:, None]
    kernel *= v
    return np.asarray(kernel)
