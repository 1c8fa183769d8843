"""Our time and memory against the size of the problem, by `experiments solve`."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

Row = dict[str, Any]
Arrays = dict[str, Any]

SIZES = [500, 1000, 2000, 4000, 8000, 16_000]
DOTMARK_CLASSES = ["GRFmoderate", "ClassicImages", "WhiteNoise", "CauchyDensity", "GRFrough"]

#: A child inherits its parent's peak memory, so a small parent stands in between.
LAUNCHER = """import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(1024 * usage.ru_maxrss)
sys.exit(status != 0)"""


def measure(binary: Path, flags: list[str], arrays: Arrays, folder: Path) -> Row:
    """Each of the arrays goes to the flag of its name."""
    command = [str(binary), "solve", *flags, "--json"]
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array)
        command.append(f"--{name}={folder / name}.npy")
    done = subprocess.run(
        [sys.executable, "-S", "-c", LAUNCHER, *command], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    output, peak = done.stdout.splitlines()
    seconds = json.loads(output)["solve_seconds"]
    return {"n": len(arrays["source"]), "seconds": seconds, "megabytes": int(peak) / 1e6}


def clouds(seed: int, n: int) -> Arrays:
    rng = np.random.default_rng([seed, n])
    source = rng.standard_normal((n, 2))
    return {"source": source, "target": rng.multivariate_normal([3, 3], [[1, -0.8], [-0.8, 1]], n)}


def dotmark(data: Path, seed: int, side: int) -> Arrays:
    folder = data / "dotmark" / DOTMARK_CLASSES[seed % len(DOTMARK_CLASSES)]
    a, b = (np.loadtxt(folder / f"data{side}_100{k}.csv", delimiter=",").ravel() for k in (1, 2))
    pixels = np.indices((side, side)).reshape(2, -1).T.astype(float)
    return {"source": pixels, "target": pixels, "a": a / a.sum(), "b": b / b.sum()}


def growth(binary: Path, seed: int, folder: Path) -> Iterator[Row]:
    """From the points, with the cost matrix included."""
    for n in SIZES:
        points = clouds(seed, n)
        labels = np.digitize(np.arctan2(*points["source"].T), np.linspace(-np.pi, np.pi, 11))
        for flags in [
            ["entropic", "--eta=0.01", "--tol=1e-8"],
            ["screenkhorn", "--eta=1", f"--n-budget={n // 10}", f"--m-budget={n // 10}"],
            ["exact"],
            ["group-sparse", "--gamma=10", "--rho=0.8", "--tol=1e-3"],
        ]:
            arrays = {**points, "labels": labels} if flags[0] == "group-sparse" else points
            found = measure(binary, [*flags, "--normalize=max"], arrays, folder)
            yield {"problem": flags[0], **found}


def large(binary: Path, seed: int, data: Path, folder: Path) -> Iterator[Row]:
    """Where no matrix would fit, and at a sixteenth of that size."""
    jobs = [("clouds", clouds(seed, n), ["exact"]) for n in (6250, 100_000)]
    for flags in [["exact"], ["exact", "--metric=l1"], ["entropic", "--eta=1", "--tol=1e-4"]]:
        jobs += [("DOTmark", dotmark(data, seed, side), flags) for side in (64, 256, 512)]
    for name, arrays, flags in jobs:
        yield {"problem": f"{name}: {' '.join(flags)}", **measure(binary, flags, arrays, folder)}
