"""Times small calls against POT's, and large ones against the command line.

python crates/python/benches/calls.py target/debug/experiments
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import ot
from ot_repro import pot

# The same work as `solve_seconds` times, and like it in a new process.
FIRST_CALL = """
import sys, time, numpy, ot_repro
cost, parameters = numpy.load(sys.argv[2]), dict(eta=0.01) if sys.argv[1] == "entropic" else {}
start = time.perf_counter()
ot_repro.solve(sys.argv[1], cost, **parameters)
print(time.perf_counter() - start)
"""


def interleaved(calls: list[Callable[[], float]], rounds: int) -> list[float]:
    times = [[call() for call in calls] for _ in range(rounds)]
    return [statistics.median(own) for own in zip(*times, strict=True)]


def seconds(call: Callable[[Any], object], library: Any) -> float:
    start = time.perf_counter()
    call(library)
    return time.perf_counter() - start


def clouds(n: int) -> tuple[Any, Any, Any]:
    source, target = np.random.default_rng(0).normal(size=(2, n, 2))
    cost = ot.dist(source, target + 1)
    return source, target + 1, cost / cost.max()


def small() -> None:
    source, target, cost = clouds(30)
    w, labels = ot.unif(30), np.arange(30) % 3
    many = np.random.default_rng(1).dirichlet(np.full(30, 9), 100).T
    calls: dict[str, Callable[[Any], object]] = {
        "dist": lambda own: own.dist(source, target),
        "emd": lambda own: own.emd(w, w, cost),
        "emd2": lambda own: own.emd2(w, w, cost),
        "sinkhorn, reg 1": lambda own: own.sinkhorn(w, w, cost, 1.0),
        "sinkhorn, reg 0.01": lambda own: own.sinkhorn(w, w, cost, 0.01),
        "sinkhorn2, 100 histograms": lambda own: own.sinkhorn2(w, many, cost, 0.01),
        "solve": lambda own: own.solve(cost).plan,
        "solve_sample": lambda own: own.solve_sample(source, target).plan,
        "screenkhorn": lambda own: own.bregman.screenkhorn(w, w, cost, 1.0),
        "mm_unbalanced": lambda own: own.unbalanced.mm_unbalanced(w, w, cost, 1.0),
        "sinkhorn_lpl1_mm": lambda own: own.da.sinkhorn_lpl1_mm(w, labels, w, cost, 0.1),
        "sinkhorn_l1l2_gl": lambda own: own.da.sinkhorn_l1l2_gl(w, labels, w, cost, 0.1),
        "EMDTransport": lambda own: own.da.EMDTransport().fit_transform(source, Xt=target),
    }
    for name, call in calls.items():
        ours, theirs = interleaved([partial(seconds, call, own) for own in (pot, ot)], 200)
        print(f"{name:26} {1e6 * ours:7.0f} µs, POT {1e6 * theirs:7.0f} µs: {theirs / ours:.1f}")


def output(*command: object) -> Any:
    return json.loads(subprocess.check_output(list(map(str, command)), stderr=subprocess.DEVNULL))


def large(binary: str, problem: str, flags: list[str], file: Path) -> None:
    calls: list[Callable[[], float]] = [
        lambda: output(sys.executable, "-c", FIRST_CALL, problem, file),
        lambda: output(binary, "solve", problem, "--cost", file, "--json", *flags)["solve_seconds"],
    ]
    python, rust = interleaved(calls, 11)
    print(f"{problem:26} {1e3 * python:7.0f} ms, Rust {1e3 * rust:6.0f} ms: {python / rust:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    small()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cost.npy"
        np.save(file, clouds(4000)[2])
        large(sys.argv[1], "exact", [], file)
        large(sys.argv[1], "entropic", ["--eta=0.01"], file)
