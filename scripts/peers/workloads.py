"""The inputs that every side gets, and how a plan is scored."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.spatial.distance import cdist, pdist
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

    @property
    def weights(self) -> tuple[Array, Array]:
        n, m = self.cost.shape
        return self.arrays.get("a", np.full(n, 1 / n)), self.arrays.get("b", np.full(m, 1 / m))

    def members(self) -> Array:
        """One row for each class, with a 1 for each of its points."""
        labels = self.arrays["labels"]
        return np.asarray(np.unique(labels)[:, None] == labels, dtype=float)

    def score(self, plan: Array) -> tuple[float, float]:
        """The violation of the constraints and the objective, from the plan alone."""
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


def scaled_cost(source: Array, target: Array) -> Array:
    cost: Array = cdist(source, target, "sqeuclidean")
    return np.asarray(cost / cost.max())


class Inputs:
    """Another seed gives other clouds, other digits in the subset, and another MNIST pair."""

    def __init__(self, data: Path, seed: int) -> None:
        self.data, self.seed = data, seed

    def points(self, n: int) -> tuple[Array, Array]:
        rng = np.random.default_rng([self.seed, n])
        slanted = [[1, -0.8], [-0.8, 1]]
        return rng.standard_normal((n, 2)), rng.multivariate_normal([3, 3], slanted, n)

    def clouds(self, n: int) -> Array:
        return scaled_cost(*self.points(n))

    def digits(self, n: int | None = None) -> tuple[Array, dict[str, Array]]:
        file = loadmat(self.data / "mnist-usps-jda/MNIST_vs_USPS.mat")
        source, target, labels = file["X_src"].T, file["X_tar"].T, file["Y_src"].ravel()
        if n:
            rng = np.random.default_rng(self.seed)
            rows, columns = (rng.choice(len(side), n, replace=False) for side in (source, target))
            source, target, labels = source[rows], target[columns], labels[rows]
        return scaled_cost(source, target), {"labels": labels.astype(float)}

    def image_pair(self) -> tuple[Array, dict[str, Array]]:
        plain = self.data / "mnist/t10k-images-idx3-ubyte"
        raw = (
            plain.read_bytes()
            if plain.exists()
            else gzip.decompress(Path(f"{plain}.gz").read_bytes())
        )
        a, b = np.frombuffer(raw, np.uint8, offset=16).reshape(-1, 2, 784)[self.seed % 5000]
        pixels = np.indices((28, 28)).reshape(2, -1).T.astype(float)
        return scaled_cost(pixels, pixels), {"a": a / a.sum(), "b": b / b.sum()}

    def clusters(self) -> tuple[Array, dict[str, Array]]:
        rng = np.random.default_rng(self.seed)
        centres = np.repeat([[0, 0], [4, 0], [2, 3.5]], 12, axis=0)
        source, target = (
            centres + shift + 0.3 * rng.standard_normal((36, 2)) for shift in (0, 0.4)
        )
        return scaled_cost(source, target), dict.fromkeys(
            ["row-kernel", "col-kernel"], np.ones((36, 36))
        )

    def pins(self, n: int) -> list[tuple[int, int]]:
        rng = np.random.default_rng(self.seed)
        rows, columns = (rng.choice(n, 2, replace=False).tolist() for _ in range(2))
        return list(zip(rows, columns, strict=True))


def entropic(cost: Array, eta: float) -> Workload:
    return Workload("entropic", cost, {"eta": eta, "tol": 1e-8})


def with_arrays(
    problem: str,
    given: tuple[Array, dict[str, Array]],
    options: dict[str, float],
    accuracy: tuple[float, float],
) -> Workload:
    return Workload(problem, given[0], options, given[1], [], *accuracy)


#: Each workload with the speed-up that we aim for.
WORKLOADS: dict[str, tuple[float, Callable[[Inputs], Workload]]] = {
    "entropic-clouds": (4, lambda inputs: entropic(inputs.clouds(4000), 0.01)),
    "entropic-digits": (8, lambda inputs: entropic(inputs.digits()[0], 0.003)),
    "entropic-sharp": (5, lambda inputs: entropic(inputs.clouds(1000), 0.0005)),
    "screenkhorn": (
        3,
        lambda inputs: Workload(
            "screenkhorn",
            inputs.clouds(4000),
            {"eta": 1, "n-budget": 400, "m-budget": 400},
            optimality=0.05,
        ),
    ),
    "lpl1": (
        15,
        lambda inputs: with_arrays(
            "lpl1",
            inputs.digits(),
            {"eta": 0.01, "lambda": 0.001, "outer-iterations": 10, "tol": 1e-8},
            (1e-8, 1e-6),
        ),
    ),
    "exact-clouds": (3, lambda inputs: Workload("exact", inputs.clouds(3000), optimality=1e-9)),
    "exact-digits": (3, lambda inputs: Workload("exact", inputs.digits()[0], optimality=1e-9)),
    "group-sparse": (
        50,
        lambda inputs: with_arrays(
            "group-sparse",
            inputs.digits(1000),
            {"gamma": 10, "rho": 0.8, "tol": 1e-3},
            (1e-3, 1e-3),
        ),
    ),
    "unbalanced-l2": (
        300,
        lambda inputs: with_arrays(
            "unbalanced-l2", inputs.image_pair(), {"lambda": 0.1, "tol": 1e-7}, (1e-8, 1e-7)
        ),
    ),
    "unbalanced-kl": (
        50,
        lambda inputs: with_arrays(
            "unbalanced-kl", inputs.image_pair(), {"lambda": 1, "tol": 1e-7}, (1e-8, 1e-7)
        ),
    ),
    "order-constrained": (
        20,
        lambda inputs: Workload(
            "order-constrained", inputs.clouds(100), order=inputs.pins(100), feasibility=1e-7
        ),
    ),
    "sum-of-norms": (
        200,
        lambda inputs: with_arrays(
            "sum-of-norms", inputs.clusters(), {"lambda": 0.02, "tol": 1e-4}, (1e-5, 1e-4)
        ),
    ),
}
