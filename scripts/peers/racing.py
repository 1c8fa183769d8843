"""Timing one side, each in a process of its own."""

import json
import multiprocessing
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import inf, nan
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from .entrants import PEERS
from .workloads import Workload


@dataclass
class Result:
    seconds: float
    violation: float = inf
    objective: float = nan
    #: Why there is no plan.
    failure: str = ""

    def passes(self, work: Workload, best: float) -> bool:
        return self.violation <= work.feasibility and self.objective <= best + work.allowance(best)


def median_time(once: Callable[[], float], first: float) -> float:
    """After a first run, of 7 more or as many as fit in 3 seconds."""
    repeats = min(7, int(3 / first))
    return statistics.median(once() for _ in range(repeats)) if repeats else first


#: A child inherits its parent's peak memory, so a small parent stands in between.
LAUNCHER = """import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(1024 * usage.ru_maxrss)
sys.exit(status != 0)"""


def solve(binary: Path, arguments: list[str]) -> tuple[dict[str, Any], int]:
    """The output of `experiments solve`, and its peak memory in bytes."""
    command = [str(binary), "solve", *arguments, "--json"]
    done = subprocess.run(
        [sys.executable, "-S", "-c", LAUNCHER, *command], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    output, peak = done.stdout.splitlines()
    return json.loads(output), int(peak)


def run_ours(binary: Path, work: Workload, folder: Path) -> Result:
    arguments = [work.problem, f"--plan={folder / 'plan.npy'}"]
    arguments += [f"--{name}={value}" for name, value in work.options.items()]
    arguments += [f"--order={i},{j}" for i, j in work.order]
    for name, array in {"cost": work.cost, **work.arrays}.items():
        np.save(folder / f"{name}.npy", array)
        arguments.append(f"--{name}={folder / name}.npy")

    def once() -> float:
        (folder / "plan.npy").unlink(missing_ok=True)
        return float(solve(binary, arguments)[0]["solve_seconds"])

    return Result(median_time(once, once()), *work.score(np.load(folder / "plan.npy")))


def _peer_process(work: Workload, name: str, best: float, pipe: Connection) -> None:
    """Sends None as each solve starts, and the result after each tolerance."""
    warnings.simplefilter("ignore")
    peer, tolerances = PEERS[work.problem][name]
    for tolerance in tolerances:
        call, plans = peer(work, tolerance), list[Any]()

        def once(call: Callable[[], Any] = call, plans: list[Any] = plans) -> float:
            plans.clear()
            pipe.send(None)
            start = time.perf_counter()
            plans.append(call())
            return time.perf_counter() - start

        try:
            result = Result(once(), *work.score(np.array(plans[0], dtype=float)))
        except RuntimeError as error:
            result = Result(nan, failure=f"failed: {error}")
        if result.passes(work, best):
            result.seconds = median_time(once, result.seconds)
            pipe.send(result)
            return
        pipe.send(result)


def run_peer(work: Workload, name: str, best: float, limit: float) -> Result:
    """At the loosest of its tolerances that passes; a solve is stopped after `limit` seconds."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_peer_process, args=(work, name, best, theirs))
    process.start()
    theirs.close()
    result, solving = Result(nan, failure="crashed"), False
    with suppress(EOFError):
        while ours.poll(limit if solving else None):
            message = ours.recv()
            result, solving = message or result, message is None
        # Of a looser tolerance that missed we know more than of the solve that was cut off.
        if result.failure:
            result = Result(limit, failure="stopped at the time limit")
    process.kill()
    process.join()
    return result
