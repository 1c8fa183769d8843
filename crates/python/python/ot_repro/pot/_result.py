"""What `solve` and `solve_sample` return."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ot_repro._arrays import Doubles
from ot_repro._solution import Solution
from ot_repro._tensors import like

ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class LazyPlan:
    """A plan whose entries are computed when they are indexed, as in `plan[:5, 2:]`."""

    shape: tuple[int, int]
    block: Callable[[Any, Any], Doubles] = field(repr=False)

    def __getitem__(self, key: Any) -> Any:
        keys = (*key, slice(None))[:2] if isinstance(key, tuple) else (key, slice(None))
        rows, columns = (np.arange(size)[own] for size, own in zip(self.shape, keys, strict=True))
        block = self.block(np.atleast_1d(rows), np.atleast_1d(columns))
        return block.reshape(np.shape(rows) + np.shape(columns))[()]

    def sum(self, axis: int) -> Doubles:
        starts = range(0, self.shape[0], ROWS_AT_ONCE)
        parts = (self[start : start + ROWS_AT_ONCE].sum(axis) for start in starts)
        return np.concatenate(list(parts)) if axis == 1 else sum(parts, np.zeros(self.shape[1]))


@dataclass(eq=False)
class OTResult:
    """A solution, under POT's names.

    Attributes:
        value: The objective, with its regulariser.
        value_linear: The transport cost alone.
        potentials: The dual variables of the rows and of the columns.
        status: "Converged", or what went wrong.
        lazy_plan: The plan of a lazy entropic solve.
        log: Further results, if there are any.
    """

    value: Any
    value_linear: Any
    potentials: Any = field(default=None, repr=False)
    status: str | None = None
    lazy_plan: LazyPlan | None = field(default=None, repr=False)
    log: dict[str, Any] | None = field(default=None, repr=False)
    _solution: Solution | None = field(default=None, repr=False)
    _precision: Any = field(default=np.float64, repr=False)
    _model: Any = field(default=None, repr=False)

    def _as_tensors(self, model: Any) -> "OTResult":
        parts = ("value", "value_linear", "potentials")
        converted = {name: like(model, getattr(self, name)) for name in parts}
        log = self.log and {name: own._as_tensors(model) for name, own in self.log.items()}
        return replace(self, **converted, log=log, _model=model)

    @cached_property
    def plan(self) -> Any:
        """The plan as a matrix; None after a lazy entropic solve."""
        plan = self._solution and self._solution.plan.astype(self._precision, copy=False)
        return like(self._model, plan)

    @property
    def sparse_plan(self) -> Any:
        """The plan as a sparse array; None after a lazy entropic solve."""
        from scipy.sparse import csr_array

        plan = self._solution and csr_array(self._solution.sparse_plan, dtype=self._precision)
        return like(self._model, plan)

    @property
    def potential_a(self) -> Any:
        """The dual variables of the rows."""
        return self.potentials and self.potentials[0]

    @property
    def potential_b(self) -> Any:
        """The dual variables of the columns."""
        return self.potentials and self.potentials[1]

    @property
    def marginal_a(self) -> Any:
        """The plan's row sums."""
        return self._sums(1)

    @property
    def marginal_b(self) -> Any:
        """The plan's column sums."""
        return self._sums(0)

    @property
    def marginals(self) -> tuple[Any, Any]:
        """The row sums and the column sums."""
        return self.marginal_a, self.marginal_b

    def _sums(self, axis: int) -> Any:
        if self._solution is None:
            return like(self._model, self.lazy_plan and self.lazy_plan.sum(axis))
        if self._model is not None:
            return self.plan.sum(axis)
        is_dense = isinstance(self._solution._plan, np.ndarray)
        plan = self._solution.plan if is_dense else self._solution.sparse_plan
        return np.ravel(plan.sum(axis)).astype(self._precision)
