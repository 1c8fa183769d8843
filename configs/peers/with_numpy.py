"""No library: Sinkhorn with Anderson's iteration, as a careful user of NumPy would write it."""

from collections import deque

import numpy as np
from common import Array

MEMORY = 12
MOST_ITERATIONS = 5000
# On the change of a log-scaling that an extrapolation adds.
LONGEST_LEAP = 5
# Smaller exponents give subnormal products, which are slow.
LEAST_EXPONENT = -600


def gibbs_kernel(cost: Array, eta: float) -> Array:
    kernel = cost * (-1 / eta)
    if kernel.min() < LEAST_EXPONENT:
        kernel -= kernel.max(0)
        kernel -= kernel.max(1, keepdims=True)
        np.maximum(kernel, LEAST_EXPONENT, out=kernel)
    np.exp(kernel, out=kernel)
    return kernel


def sinkhorn(a: Array, b: Array, cost: Array, tolerance: float, eta: float) -> Array:
    kernel, log_y = gibbs_kernel(cost, eta), np.zeros(len(b))
    updates: deque[Array] = deque(maxlen=MEMORY + 1)
    residuals: deque[Array] = deque(maxlen=MEMORY + 1)
    for _ in range(MOST_ITERATIONS):
        y = np.exp(log_y)
        x = a / (kernel @ y)
        columns = y * (x @ kernel)
        # An error of NaN ends the loop too.
        if not np.abs(columns - b).sum() > tolerance:
            break
        residuals.append(np.log(b / columns))
        updates.append(log_y + residuals[-1])
        secants = np.diff(residuals, axis=0)
        weights = np.linalg.lstsq(secants @ secants.T, secants @ residuals[-1], rcond=1e-12)[0]
        leap = weights @ np.diff(updates, axis=0)
        log_y = updates[-1] - leap * LONGEST_LEAP / max(LONGEST_LEAP, np.abs(leap).max())
    kernel *= x[:, None]
    kernel *= y
    return kernel
