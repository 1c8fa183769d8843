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
from scipy import sparse

from .entrants import PEERS
from .scoring import Workload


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
    """From points no dense plan is timed, since no rival needs one there to give its answer."""
    arguments = [work.problem, *(f"--{name}={value}" for name, value in work.options.items())]
    arguments += [f"--order={i},{j}" for i, j in work.order]
    arguments += [f"--metric={work.metric}"] if work.metric else []
    for name, array in (work.arrays if work.metric else {"cost": work.cost, **work.arrays}).items():
        np.save(folder / f"{name}.npy", array)
        arguments.append(f"--{name}={folder / name}.npy")
    is_listed = work.problem == "exact" and (work.metric or work.family)
    plan = folder / ("plan.csv" if is_listed else "plan.npy")

    def once(with_plan: bool = not work.metric) -> float:
        plan.unlink(missing_ok=True)
        flags = [f"--plan={plan}"] if with_plan else []
        return float(solve(binary, arguments + flags)[0]["solve_seconds"])

    seconds = median_time(once, once())
    if work.metric:
        once(with_plan=True)
    if not is_listed:
        return Result(seconds, *work.score(np.load(plan)))
    rows, columns, masses = np.loadtxt(plan, delimiter=",", skiprows=1, unpack=True)
    listed = sparse.coo_array((masses, (rows.astype(int), columns.astype(int))), work.cost.shape)
    return Result(seconds, *work.score(listed))


def _peer_process(work: Workload, name: str, best: float, pipe: Connection) -> None:
    """Sends None as each solve starts, and the result after each tolerance."""
    warnings.simplefilter("ignore")
    peer, tolerances = PEERS[work.family or work.problem][name]
    for tolerance in tolerances:
        try:
            call, plans = peer(work, tolerance), list[Any]()
        except ImportError:
            pipe.send(Result(nan, failure="not installed"))
            return

        def once(call: Callable[[], Any] = call, plans: list[Any] = plans) -> float:
            plans.clear()
            pipe.send(None)
            start = time.perf_counter()
            plans.append(call())
            return time.perf_counter() - start

        try:
            result = Result(once(), *work.score(plans[0]))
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
