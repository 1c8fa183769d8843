from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture
def data():
    """Two clouds of three classes, with uneven weights."""
    rng = np.random.default_rng(7)
    ys, yt = np.arange(18) % 3, np.arange(14) % 3
    xs = rng.normal(size=(18, 2)) * 0.5 + ys[:, None]
    xt = rng.normal(size=(14, 2)) * 0.5 + yt[:, None] + 0.3
    a, b = rng.uniform(1, 2, 18), rng.uniform(1, 2, 14)
    cost = ((xs[:, None] - xt) ** 2).sum(axis=2)
    new = rng.normal(size=(5, 2))
    return SimpleNamespace(
        xs=xs, ys=ys, xt=xt, yt=yt, a=a / a.sum(), b=b / b.sum(), M=cost, new=new
    )
