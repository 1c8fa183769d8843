"""The instances of the experiment `workloads`. All but the colours are synthetic."""

from typing import Any

import numpy as np

Instance = dict[str, Any]


def documents(seed: int, fewest: int, most: int) -> Instance:
    """Two bags of words, with random vectors of 50 numbers in the place of word vectors."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(fewest, most, 2, endpoint=True)
    a, b = rng.geometric(0.7, n), rng.geometric(0.7, m)
    source, target = rng.normal(size=(n, 50)), rng.normal(size=(m, 50))
    return {"source": source, "target": target, "a": a / a.sum(), "b": b / b.sum()}


def minibatch(seed: int, n: int, dimension: int) -> Instance:
    """White noise against points whose variance falls along the axes, as that of images does."""
    noise, images = np.random.default_rng(seed).standard_normal((2, n, dimension))
    variances = 1 / np.arange(1, dimension + 1)
    images *= np.sqrt(0.2 * variances / variances.mean())
    return {"source": noise.astype(np.float32), "target": images.astype(np.float32)}


def cells(seed: int, n: int) -> Instance:
    """Two batches of 12 cell types on 30 principal axes, in units that make the mean cost 1."""
    rng, widths = np.random.default_rng(seed), 1 / np.sqrt(np.arange(1, 31))
    types = rng.normal(scale=6 * widths, size=(12, 30))
    batches = []
    for _ in range(2):
        counts = rng.multinomial(n, rng.dirichlet([5] * 12))
        centres = np.repeat(rng.normal(types, widths), counts, axis=0)
        batches.append(rng.permutation(rng.normal(centres, 2 * np.sqrt(widths))))
    source, target = batches
    mean_cost = (source**2 + target**2).sum(1).mean() - 2 * source.mean(0) @ target.mean(0)
    source, target = (batch / np.sqrt(mean_cost) for batch in batches)
    return {"source": source.astype(np.float32), "target": target.astype(np.float32)}


def colours(seed: int, n: int) -> Instance:
    """Pixels of scikit-learn's two photographs, with 32 levels a channel."""
    from sklearn.datasets import load_sample_images

    rng = np.random.default_rng(seed)
    pixels = [image.reshape(-1, 3) >> 3 for image in load_sample_images().images]
    return {"source": rng.choice(pixels[0], n), "target": rng.choice(pixels[1], n)}


def neighbours(seed: int, n: int, weighted: bool) -> Instance:
    """Whole costs in 10 dimensions, where only each point's 20 nearest are allowed."""
    rng = np.random.default_rng(seed)
    source, target = rng.normal(size=(2, n, 10))
    squares = (source**2).sum(1)[:, None] + (target**2).sum(1) - 2 * source @ target.T
    is_near = squares <= np.partition(squares, 19, axis=1)[:, 19, None]
    is_near |= squares <= np.partition(squares, 19, axis=0)[19]
    masses = rng.integers(50, 151, n) if weighted else np.ones(n)
    a = masses / masses.sum()
    cost = np.where(is_near, np.ceil(1e5 * squares), np.inf)
    return {"cost": cost, "a": a, "b": rng.permutation(a)}
