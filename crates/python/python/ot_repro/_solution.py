"""What `solve` returns."""

import copyreg
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ot_repro import _arrays, _native
from ot_repro._arrays import Doubles, Entries, Singles
from ot_repro._native import CompactPlan
from ot_repro._tensors import like, model_of
from ot_repro._warnings import warn

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def _reduce(plan: CompactPlan) -> Any:
    return CompactPlan, (Entries(**plan.entries()),)


copyreg.pickle(CompactPlan, _reduce)


@dataclass(eq=False)
class Solution:
    """A plan with the evidence for it. The fields describe that plan, whatever the status.

    Attributes:
        status: "converged", "infeasible", "iteration-limit", "time-limit" or "stalled".
        objective: The problem's objective; infinite if there is no plan.
        transport_cost: The sum of cost times mass.
        marginal_error: The L1 distance of the plan's row and column sums from the weights.
        gap: The duality gap, or None if the method certifies none.
        iterations: In the method's own unit.
        row_duals: The dual variable of each row, or None if the method finds none.
        column_duals: The same for each column.
        mass: The sum of the plan.
        route: The algorithms that ran, for people to read.
    """

    status: str
    objective: float
    transport_cost: float
    marginal_error: float
    gap: float | None
    iterations: int
    row_duals: Doubles | None = field(repr=False)
    column_duals: Doubles | None = field(repr=False)
    _residuals: list[float] = field(repr=False)
    _plan: CompactPlan | Doubles = field(repr=False)
    _source: Doubles | Singles | None = field(repr=False)
    _target: Doubles | Singles | None = field(repr=False)
    _threads: int = field(repr=False)
    # The defaults serve solutions that were pickled without these fields.
    mass: float = float("nan")
    route: str = "unknown"
    _caution: str | None = field(default=None, repr=False)
    _model: Any = field(default=None, repr=False)

    @cached_property
    def plan(self) -> Doubles:
        """The plan as a matrix, which is formed when it is first asked for."""
        dense = self._plan.dense() if isinstance(self._plan, CompactPlan) else self._plan
        return dense if self._model is None else like(self._model, dense)

    @cached_property
    def sparse_plan(self) -> "csr_array":
        """The plan's nonzero entries. A sparse plan, such as an exact one, is never made dense."""
        from scipy.sparse import csr_array

        if not isinstance(self._plan, CompactPlan):
            return csr_array(self._plan)
        listed = Entries(**self._plan.entries())
        places = (listed.rows.astype(int), listed.columns.astype(int))
        return csr_array((listed.values, places), shape=listed.shape)

    def transform(self, points: ArrayLike | None = None) -> Doubles:
        """Moves points along the plan, which must be of a problem between points.

        Without `points`, each source point goes to the mean of its targets, weighted by the plan.
        Any other point moves by the same step as the nearest source point that has mass.
        """
        if self._source is None or self._target is None:
            raise ValueError("transform needs a problem given by source and target points")
        if self.objective == float("inf"):
            raise ValueError(f"the solve ended as {self.status}, without a plan")
        new_points = None if points is None else _arrays.points("points", points)
        source = _arrays.doubles("the source", self._source)
        target = _arrays.doubles("the target", self._target)
        moved = _native.map_points(self._plan, source, target, new_points, self._threads)
        idle = moved["without_mass"]
        if idle and points is None:
            warn(
                f"{len(idle)} source points send no mass (the first is row {idle[0]}); "
                "they are mapped to the targets' mean",
                UserWarning,
            )
        model = self._model if points is None else model_of(points)
        return moved["points"] if model is None else like(model, moved["points"])
