"""Overrelaxed Sinkhorn (Thibault, Chizat, Dossal and Papadakis 2017), and data to try it on."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Overrelaxation converges only from near the solution, so it starts after some plain steps.
PLAIN_STEPS = 10


def instance(seed: int, n: int) -> dict[str, Array]:
    """A disc and a ring round it."""
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi, (2, n))
    radii = np.stack([np.sqrt(rng.random(n)), rng.normal(2, 0.1, n)])
    source, target = np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=-1)
    return {"source": source, "target": target}


def solve(
    a: Array,
    b: Array,
    cost: Array,
    tolerance: float,
    eta: float,
    omega: float,
    max_iterations: int = 5000,
) -> tuple[Array, dict[str, int]]:
    kernel = np.exp(cost / -eta)
    u, v = np.ones_like(a), np.ones_like(b)
    sent = kernel @ v
    for iterations in range(1, max_iterations + 1):
        weight = omega if iterations > PLAIN_STEPS else 1.0
        u *= (a / (u * sent)) ** weight
        received = u @ kernel
        v *= (b / (v * received)) ** weight
        sent = kernel @ v
        error = np.abs(u * sent - a).sum() + np.abs(v * received - b).sum()
        if not error > tolerance:
            break
    # Each iteration reads the matrix twice, and the kernel, the start and the plan once each.
    report = {"iterations": iterations, "work": (2 * iterations + 3) * cost.size}
    return u[:, None] * kernel * v, report
