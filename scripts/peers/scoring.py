"""A problem that every side gets, and how a plan for it is scored."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.special import kl_div, xlogy

Array = NDArray[np.float64]


@dataclass
class Workload:
    """`options` are flags of `experiments solve PROBLEM`, and `arrays` its further files."""

    problem: str
    cost: Array
    options: dict[str, float] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)
    order: list[tuple[int, int]] = field(default_factory=list)
    #: The largest violation of the constraints that passes.
    feasibility: float = 1e-8
    #: By how much the objective may exceed the least of any passing plan.
    optimality: float = 1e-6
    #: If given, we get the arrays `source` and `target` in place of the cost.
    metric: str = ""
    #: The key of its peers, if that is not the problem.
    family: str = ""

    @property
    def weights(self) -> tuple[Array, Array]:
        n, m = self.cost.shape
        return self.arrays.get("a", np.full(n, 1 / n)), self.arrays.get("b", np.full(m, 1 / m))

    def members(self) -> Array:
        """One row for each class, with a 1 for each of its points."""
        labels = self.arrays["labels"]
        return np.asarray(np.unique(labels)[:, None] == labels, dtype=float)

    def score(self, found: Any) -> tuple[float, float]:
        """The violation of the constraints and the objective, from the plan alone.

        A peer that returns only its objective is taken at its word.
        """
        if np.isscalar(found):
            return 0, float(np.asarray(found))
        if sparse.issparse(found) and self.problem == "exact":
            sums = np.concatenate([found.sum(1), found.sum(0)])
            transport = found.data @ self.cost[found.row, found.col]
            return float(np.abs(sums - np.concatenate(self.weights)).sum()), float(transport)
        plan = found.toarray() if sparse.issparse(found) else np.array(found, dtype=float)
        negative = float(-plan[plan < 0].sum())
        plan = np.maximum(plan, 0)
        excess = np.concatenate([plan.sum(1), plan.sum(0)]) - np.concatenate(self.weights)
        violation, transport = float(np.abs(excess).sum()), float(np.vdot(self.cost, plan))
        eta, weight = self.options.get("eta", 0), self.options.get("lambda", 0)
        objective = transport + (eta * xlogy(plan, plan).sum() if eta else 0)
        match self.problem:
            case "screenkhorn":
                # Its aim is the marginals. POT scales its plan to mass 1, so all are scored so.
                sums = excess + np.concatenate(self.weights)
                violation = 0
                objective = np.abs(sums / plan.sum() - np.concatenate(self.weights)).sum()
            case "lpl1":
                objective += weight * np.sqrt(self.members() @ plan + 1e-3).sum()
            case "group-sparse":
                gamma, rho = self.options["gamma"], self.options["rho"]
                objective += gamma * (1 - rho) / 2 * np.vdot(plan, plan)
                objective += gamma * rho * np.sqrt(self.members() @ plan**2).sum()
            case "unbalanced-l2":
                violation, objective = 0, weight * transport + float(excess @ excess) / 2
            case "unbalanced-kl":
                wanted = np.concatenate(self.weights)
                violation, objective = 0, weight * transport + kl_div(excess + wanted, wanted).sum()
            case "sum-of-norms":
                objective += 2 * weight * (pdist(plan).sum() + pdist(plan.T).sum())
            case "order-constrained":
                pinned = [plan[cell] for cell in self.order]
                plan[tuple(zip(*self.order, strict=True))] = 0
                violation += float(np.maximum(np.diff([*pinned, plan.max()]), 0).sum())
        return violation + negative, float(objective)

    def allowance(self, best: float) -> float:
        """The unbalanced gaps are absolute, and the others relative."""
        return self.optimality * (1 if self.problem.startswith("unbalanced") else abs(best))
