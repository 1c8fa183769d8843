"""One call of the native solver."""

import operator
from dataclasses import dataclass, field
from typing import Any

from ot_repro import _arrays, _native
from ot_repro._arrays import Doubles, Entries, Singles
from ot_repro._solution import Solution
from ot_repro._tensors import like, untensored

MOST_THREADS = 4096


@dataclass(slots=True)
class Request:
    """The native part reads these fields by name. Most are arguments of `solve`."""

    problem: str
    parameters: dict[str, Any] = field(default_factory=dict)
    method: str = "auto"
    tol: float | None = None
    # The cost is `dense`, `sparse`, or between `source` and `target`.
    dense: Doubles | None = None
    sparse: Entries | None = None
    source: Doubles | None = None
    target: Doubles | None = None
    # In place of those two, where both are of single precision.
    singles: tuple[Singles, Singles] | None = None
    metric: str = "sqeuclidean"
    normalize: bool = False
    matrix_free: bool = False
    a: Doubles | None = None
    b: Doubles | None = None
    # In place of `b`, a row for each problem to solve.
    histograms: Doubles | None = None
    labels: list[int] | None = None
    row_kernel: Doubles | None = None
    col_kernel: Doubles | None = None
    max_iterations: int | None = None
    time_limit: float | None = None
    # 0 is one for each core.
    threads: int = 0
    keeps_plan: bool = True
    keeps_residuals: bool = False
    # A tensor like those that the solution holds, if it is to hold tensors.
    model: Any = None

    def set_cost(self, name: str, cost: Any) -> None:
        cost = untensored(cost)
        if _arrays.is_sparse(cost):
            self.sparse = _arrays.entries(name, cost)
        else:
            self.dense = _arrays.matrix(name, cost)

    @property
    def shape(self) -> tuple[int, ...]:
        if self.source is not None and self.target is not None:
            return len(self.source), len(self.target)
        cost = self.sparse or self.dense
        return (0, 0) if cost is None else cost.shape

    def run(self) -> list[Solution]:
        return [self.solution(answer) for answer in _native.solve(self)]

    def solution(self, answer: dict[str, Any]) -> Solution:
        # The constructor would take longer than a small solve.
        solution = Solution.__new__(Solution)
        solution.__dict__ = answer
        solution._source, solution._target = self.singles or (self.source, self.target)
        solution._threads = self.threads
        if self.model is not None:
            solution._model = self.model
            solution.row_duals = like(self.model, solution.row_duals)
            solution.column_duals = like(self.model, solution.column_duals)
        return solution


def count(name: str, value: Any, most: int = 2**63 - 1) -> int:
    """A whole number from 1, which may be written as 1e6."""
    if type(value) is int and 1 <= value <= most:
        return value
    try:
        is_whole = isinstance(value, float) and value.is_integer()
        number = int(value) if is_whole else operator.index(value)
    except TypeError:
        number = 0
    if not 1 <= number <= most:
        raise ValueError(f"{name} is {value!r}; it must be a whole number from 1 to {most}")
    return number


def amount(name: str, value: Any) -> float:
    """A number from 0."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = -1.0
    if not number >= 0:
        raise ValueError(f"{name} is {value!r}; it must be a number, at least 0")
    return number


def positive(name: str, value: Any) -> float:
    if not 0 < (number := amount(name, value)) < float("inf"):
        raise ValueError(f"{name} is {value!r}; it must be positive and finite")
    return number
