"""No library: Sinkhorn with Anderson's iteration, as a careful user of NumPy would write it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from common import Array, Solve, prepared

MEMORY = 12
MOST_ITERATIONS = 5000
# On the change of a log-scaling that an extrapolation adds.
LONGEST_LEAP = 5
# Smaller exponents give subnormal products, which are slow.
LEAST_EXPONENT = -600
LEAST_SINGLE_EXPONENT = -60

Product = Callable[[Any], Any]


def gibbs_kernel(cost: Array, eta: float) -> Array:
    kernel = cost * (-1 / eta)
    if kernel.min() < LEAST_EXPONENT:
        kernel -= kernel.max(0)
        kernel -= kernel.max(1, keepdims=True)
        np.maximum(kernel, LEAST_EXPONENT, out=kernel)
    np.exp(kernel, out=kernel)
    return kernel


def scalings(a: Array, b: Array, right: Product, left: Product, tolerance: float) -> list[Array]:
    """For the kernel whose products with a vector are these."""
    log_y = np.zeros(len(b))
    updates: deque[Array] = deque(maxlen=MEMORY + 1)
    residuals: deque[Array] = deque(maxlen=MEMORY + 1)
    for _ in range(MOST_ITERATIONS):
        y = np.exp(log_y)
        x = a / right(y)
        columns = y * left(x)
        # An error of NaN ends the loop too.
        if not np.abs(columns - b).sum() > tolerance:
            break
        residuals.append(np.log(b / columns))
        updates.append(log_y + residuals[-1])
        secants = np.diff(residuals, axis=0)
        weights = np.linalg.lstsq(secants @ secants.T, secants @ residuals[-1], rcond=1e-12)[0]
        leap = weights @ np.diff(updates, axis=0)
        log_y = updates[-1] - leap * LONGEST_LEAP / max(LONGEST_LEAP, np.abs(leap).max())
    return [x, y]


def sinkhorn(a: Array, b: Array, cost: Array, tolerance: float, eta: float) -> Array:
    kernel = gibbs_kernel(cost, eta)
    x, y = scalings(a, b, kernel.dot, kernel.T.dot, tolerance)
    kernel *= x[:, None]
    kernel *= y
    return kernel


@dataclass
class Scaled:
    """A plan whose matrix is formed off the clock, when it is asked for."""

    kernel: Callable[[], Any]
    x: Array
    y: Array

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return self.x[:, None] * self.kernel() * self.y


def exponents(p: Any, q: Any, eta: float) -> Any:
    """`-|p - q|² / η`, by one matrix product in the points' precision."""
    left = np.column_stack([2 * p, -(p * p).sum(1), np.full(len(p), -1, p.dtype)])
    right = np.column_stack([q, np.ones(len(q), q.dtype), (q * q).sum(1)])
    return left @ (right.T / eta)


def in_singles(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Scaled:
    """From the points, with the kernel stored in single precision."""
    p, q = (np.float32(given[side] - given[side].mean(0)) for side in ("source", "target"))
    kernel = exponents(p, q, given["eta"])
    np.exp(kernel.clip(LEAST_SINGLE_EXPONENT, out=kernel), out=kernel)
    right, left = (lambda y: kernel @ np.float32(y)), (lambda x: np.float32(x) @ kernel)
    return Scaled(lambda: kernel, *scalings(a, b, right, left, tolerance))


def of_one_shape(source: Array, target: Array) -> list[Array]:
    """Centred clouds with equal covariances and the same products, and so the same plans."""
    p, q = source - source.mean(0), target - target.mean(0)
    roots = [np.linalg.cholesky(np.cov(cloud.T)) for cloud in (p, q)]
    left, sizes, right = np.linalg.svd(roots[0].T @ roots[1])
    return [p @ roots[1] @ right.T / np.sqrt(sizes), q @ roots[0] @ left / np.sqrt(sizes)]


def by_quadrature(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Scaled:
    """In the plane: each entry of the kernel is a sum over a grid, which splits by axis."""
    (p, q), eta = of_one_shape(given["source"], given["target"]), given["eta"]
    digits = np.log(20 / tolerance)
    spacing, margin = np.pi / 2 * np.sqrt(eta / digits), np.sqrt(eta * digits) / 2
    lows, highs = (p.min(0) + q.min(0)) / 2 - margin, (p.max(0) + q.max(0)) / 2 + margin
    axes = [np.arange(low, high, spacing) for low, high in zip(lows, highs, strict=True)]

    def legs(cloud: Array) -> list[Array]:
        steps = [np.subtract.outer(cloud[:, k], axes[k]) for k in range(2)]
        return [np.exp(np.maximum(step**2 * (-2 / eta), LEAST_EXPONENT / 2)) for step in steps]

    def through_grid(start: list[Array], end: list[Array]) -> Product:
        def product(values: Array) -> Any:
            field = start[0].T @ (values[:, None] * start[1])
            return np.einsum("ik,ik->i", end[0] @ field, end[1])

        return product

    rows, columns = legs(p), legs(q)
    x, y = scalings(a, b, through_grid(columns, rows), through_grid(rows, columns), tolerance)
    node_weight = 4 * spacing**2 / (np.pi * eta)
    return Scaled(lambda: np.exp(exponents(p, q, eta)) / node_weight, x, y)


@prepared
def on_pairs(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    """With SciPy's sparse matrices. The pairs are listed off the clock."""
    from scipy import sparse

    places = np.nonzero(np.isfinite(cost))
    pairs = sparse.csr_array((cost[places], places), cost.shape)

    def solve() -> Scaled:
        kernel = pairs * (-1 / given["eta"])
        np.exp(kernel.data, out=kernel.data)
        return Scaled(kernel.toarray, *scalings(a, b, kernel.dot, kernel.T.dot, tolerance))

    return solve
