"""The inputs that every side gets."""

import gzip
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.spatial.distance import cdist

from .scoring import Array, Workload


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

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def gaussians(self, n: int, m: int, dimension: int) -> Array:
        rng = self.rng()
        return scaled_cost(rng.standard_normal((n, dimension)), rng.standard_normal((m, dimension)))

    def dotmark(self, side: int) -> dict[str, Array]:
        classes = ["GRFmoderate", "ClassicImages", "WhiteNoise", "CauchyDensity", "GRFrough"]
        folder = self.data / "dotmark" / classes[self.seed % len(classes)]
        a, b = (np.loadtxt(folder / f"data{side}_100{k}.csv", delimiter=",") for k in (1, 2))
        pixels = np.indices((side, side)).reshape(2, -1).T.astype(float)
        return {
            "source": pixels,
            "target": pixels,
            "a": a.ravel() / a.sum(),
            "b": b.ravel() / b.sum(),
        }

    def line(self) -> dict[str, Array]:
        rng = self.rng()
        return {"source": rng.standard_normal((8000, 1)), "target": 2 * rng.random((9000, 1))}

    def pins(self, n: int) -> list[tuple[int, int]]:
        rng = np.random.default_rng(self.seed)
        rows, columns = (rng.choice(n, 2, replace=False).tolist() for _ in range(2))
        return list(zip(rows, columns, strict=True))


def entropic(cost: Array, eta: float) -> Workload:
    return Workload("entropic", cost, {"eta": eta, "tol": 1e-8})


def exact(cost: Array, family: str = "") -> Workload:
    return Workload("exact", cost, optimality=1e-9, family=family)


def between(arrays: dict[str, Array], metric: str, family: str = "") -> Workload:
    cost = cdist(arrays["source"], arrays["target"], metric.replace("l1", "cityblock"))
    return Workload("exact", cost, arrays=arrays, optimality=1e-9, metric=metric, family=family)


def entropic_images(arrays: dict[str, Array]) -> Workload:
    work = between(arrays, "sqeuclidean", "grid")
    options = {"eta": 1, "tol": 1e-4}
    return replace(work, problem="entropic", options=options, feasibility=1e-4, optimality=1e-2)


def beside_exact(problem: str, cost: Array, weight: float) -> Workload:
    return Workload(problem, cost, {"lambda": weight}, family="own")


def with_arrays(
    problem: str,
    given: tuple[Array, dict[str, Array]],
    options: dict[str, float],
    accuracy: tuple[float, float],
) -> Workload:
    return Workload(problem, given[0], options, given[1], [], *accuracy)


#: Each workload with the speed-up that we aim for.
WORKLOADS: dict[str, tuple[float, Callable[[Inputs], Workload]]] = {
    "entropic-clouds": (12, lambda inputs: entropic(inputs.clouds(4000), 0.01)),
    "entropic-digits": (25, lambda inputs: entropic(inputs.digits()[0], 0.003)),
    "entropic-sharp": (5, lambda inputs: entropic(inputs.clouds(1000), 0.0005)),
    "screenkhorn": (
        8,
        lambda inputs: Workload(
            "screenkhorn",
            inputs.clouds(4000),
            {"eta": 1, "n-budget": 400, "m-budget": 400},
            optimality=0.05,
        ),
    ),
    "lpl1": (
        100,
        lambda inputs: with_arrays(
            "lpl1",
            inputs.digits(),
            {"eta": 0.01, "lambda": 0.001, "outer-iterations": 10, "tol": 1e-8},
            (1e-8, 1e-6),
        ),
    ),
    "exact-clouds": (25, lambda inputs: exact(inputs.clouds(3000))),
    "exact-digits": (10, lambda inputs: exact(inputs.digits()[0])),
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
    "dotmark": (100, lambda inputs: between(inputs.dotmark(64), "sqeuclidean")),
    "dotmark-l1": (30, lambda inputs: between(inputs.dotmark(64), "l1")),
    "dotmark-entropic": (50, lambda inputs: entropic_images(inputs.dotmark(64))),
    "tall": (20, lambda inputs: exact(inputs.gaussians(24_000, 40, 2))),
    "line": (1, lambda inputs: between(inputs.line(), "sqeuclidean", "line")),
    "assignment-ties": (
        1,
        lambda inputs: exact(
            inputs.rng().integers(0, 10, (2000, 2000)).astype(float), "assignment"
        ),
    ),
    "assignment-uniform": (
        5,
        lambda inputs: exact(inputs.rng().random((3000, 3000)), "assignment"),
    ),
    "assignment-small": (2, lambda inputs: exact(inputs.gaussians(256, 256, 50), "assignment")),
    "unbalanced-l2-clouds": (
        1,
        lambda inputs: beside_exact("unbalanced-l2", inputs.clouds(2000), 0.001),
    ),
    "unbalanced-kl-clouds": (
        1,
        lambda inputs: beside_exact("unbalanced-kl", inputs.clouds(2000), 1),
    ),
    "order-clouds": (
        0.1,
        lambda inputs: Workload(
            "order-constrained",
            inputs.clouds(2000),
            order=inputs.pins(2000),
            feasibility=1e-7,
            family="own",
        ),
    ),
}
