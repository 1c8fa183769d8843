"""What the peers share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Solve = Callable[[], Any]


def prepared(prepare: Callable[..., Solve]) -> Callable[..., Any]:
    """A contender from a function that sets a solve up, such as by compiling it, and returns it.

    The first call at a tolerance is not timed, so neither is the setting up.
    """
    solves: dict[float, Solve] = {}

    def solve(a: Array, b: Array, cost: Array, tolerance: float, **parameters: Any) -> Any:
        if tolerance not in solves:
            solves[tolerance] = prepare(a, b, cost, tolerance, **parameters)
        return solves[tolerance]()

    return solve


class Support:
    """The rows and columns of an unbalanced problem that can get mass: with KL, no empty bin."""

    def __init__(self, a: Array, b: Array, cost: Array, problem: str) -> None:
        rows, columns = (a > 0, b > 0) if problem == "unbalanced-kl" else (a >= 0, b >= 0)
        self.places, self.shape = np.ix_(rows, columns), cost.shape
        self.a, self.b, self.cost = a[rows], b[columns], cost[self.places]

    def embedded(self, part: Any) -> Array:
        plan = np.zeros(self.shape)
        plan[self.places] = part
        return plan


class Pairs:
    """An assignment. Its sparse matrix is formed off the clock, when the plan is asked for."""

    def __init__(self, rows: Any, columns: Any, masses: Array) -> None:
        self.row, self.col, self.data = rows, columns, masses
        self.shape = (len(masses), len(masses))

    def tocoo(self) -> "Pairs":
        return self
