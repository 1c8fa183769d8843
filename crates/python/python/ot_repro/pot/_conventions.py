"""What POT's functions have in common: weights, limits, precision and logs."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays
from ot_repro._arrays import Doubles
from ot_repro._request import MOST_THREADS, Request, amount, count
from ot_repro._solution import Solution
from ot_repro._warnings import warn

# POT takes sums that differ by less than this as equal.
MASS_TOLERANCE = 1.5e-6


class Lacking(NotImplementedError):
    """An option that POT has and we lack."""


class Refused(ValueError, AssertionError):
    """An unusable problem. POT asserts that the weights fit the cost and each other."""


def lacks(what: str) -> NoReturn:
    raise Lacking(f"ot_repro.pot lacks {what}; use POT itself for this call")


def weights(name: str, values: ArrayLike | None, length: int) -> Doubles:
    """No weights, or an empty list, are uniform."""
    array = np.empty(0) if values is None else _arrays.doubles(name, values)
    if array.ndim == 0:
        raise ValueError(f"{name} is one number; it must be a vector")
    return array if len(array) else np.full(length, 1 / max(length, 1))


class Weights:
    """`a`, and `b` as one histogram or as a matrix with one in each column."""

    def __init__(self, request: Request, a: ArrayLike | None, b: ArrayLike | None) -> None:
        n, m = request.shape
        self.a = _arrays.vector("a", weights("a", a, n))
        columns = weights("b", b, m)
        self.is_batch = columns.ndim > 1
        self.histograms = _arrays.matrix("b", columns.T) if self.is_batch else columns[None, :]
        self.mass = float(self.a.sum())

    def single(self) -> "Weights":
        if self.is_batch:
            raise ValueError("b is a matrix; this function takes one histogram, as a vector")
        return self

    def balanced(self, check: bool = True) -> "Weights":
        """Scales `b` to the mass of `a`. The solver refuses sums that fail the check."""
        sums = self.histograms.sum(axis=1, keepdims=True)
        if sums.size == 1 and sums[0, 0] == self.mass:
            return self
        fits = (sums > 0) & np.isfinite(sums) & (0 < self.mass < np.inf)
        if check:
            fits &= np.abs(sums - self.mass) < MASS_TOLERANCE
        factors = np.divide(self.mass, sums, out=np.ones_like(sums), where=fits)
        self.histograms = self.histograms * factors
        return self

    def relative(self, name: str, threshold: float) -> float:
        """POT's thresholds are absolute, and ours are shares of the mass. Both must hold."""
        return amount(name, threshold) / (self.mass if 1 < self.mass < np.inf else 1.0)

    def run(self, request: Request) -> list[Solution]:
        request.a = self.a
        if self.is_batch:
            request.histograms = self.histograms
        else:
            request.b = self.histograms[0]
        try:
            return request.run()
        except ValueError as error:
            raise Refused(str(error)) from None


def lowered(name: str, limit: Any, default: int) -> int | None:
    """A limit below POT's default. Any other lets the solver converge."""
    number = count(name, limit)
    return number if number < default else None


def precision(*inputs: Any) -> type[np.floating[Any]]:
    """Single precision comes out if only that went in."""
    found = [own.dtype for own in inputs if hasattr(own, "dtype") and own.shape != (0,)]
    is_single = found and all(own == np.float32 for own in found)
    return np.float32 if is_single else np.float64


def thread_count(name: str, threads: int | str) -> int:
    return 0 if threads in ("max", -1) else count(name, threads, MOST_THREADS)


def duals_of(solution: Solution) -> tuple[Doubles, Doubles]:
    assert solution.row_duals is not None and solution.column_duals is not None
    return solution.row_duals, solution.column_duals


def centred(solution: Solution, a: Doubles, b: Doubles) -> tuple[Doubles, Doubles]:
    """The duals, shifted so that the rows and the columns hold equal parts of their value."""
    rows, columns = duals_of(solution)
    shift = (b @ columns - a @ rows) / (a.sum() + b.sum())
    return rows + shift, columns - shift


def warn_unless_converged(name: str, solution: Solution, limit: str = "numItermax") -> str | None:
    """Returns the warning's text."""
    if solution.status == "converged":
        return None
    advice = {
        "infeasible": "the problem is infeasible: no plan on the allowed pairs has these marginals",
        "iteration-limit": f"it reached {limit}; raise that",
    }
    reason = advice.get(solution.status, "double precision allows no more; raise the threshold")
    message = f"{name} did not converge: {reason}"
    warn(message)
    return message


def print_errors(errors: Sequence[float]) -> None:
    print(f"{'check':>6}  error")
    for index, error in enumerate(errors):
        print(f"{index:6}  {error:.6e}")
