"""lap, for assignments."""

from typing import Any

import lap
import numpy as np
from common import Array, Pairs


def solve(a: Array, b: Array, cost: Array, tolerance: float) -> Any:
    return Pairs(np.arange(len(a)), lap.lapjv(cost)[1], a)
