#!/usr/bin/env python3
"""Times `experiments solve` and its peers on the same inputs, and checks every plan.

pip install -r scripts/requirements.txt
python scripts/compare_peers.py
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from peers.entrants import PEERS
from peers.racing import Result, run_ours, run_peer, solve
from peers.scoring import Workload
from peers.workloads import WORKLOADS, Inputs

ROOT = Path(__file__).resolve().parent.parent
OURS = "ot-repro"
GROWTH_SIZES = [500, 1000, 2000, 4000, 8000, 16_000]
Row = dict[str, Any]


def compare(name: str, inputs: Inputs, options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    target, make = WORKLOADS[name]
    work = make(inputs)
    ours = run_ours(options.binary, work, folder)
    results = {OURS: ours}
    limit = options.limit
    for peer in PEERS[work.family or work.problem]:
        result = results[peer] = run_peer(work, peer, ours.objective, limit)
        if result.passes(work, ours.objective):
            # Only the fastest peer matters, so the others need not finish.
            limit = min(limit, 1 + 3 * result.seconds)
    feasible = [each.objective for each in results.values() if each.violation <= work.feasibility]
    best = min(feasible, default=np.nan)
    if work.family == "own":
        # Another problem on the same cost, so only its time is compared.
        plain = run_ours(options.binary, Workload("exact", work.cost), folder)
        results["our exact transport"] = Result(plain.seconds, plain.violation, best)
    for side, result in results.items():
        verdict = "passes" if result.passes(work, best) else "misses the accuracy"
        yield {
            "workload": name,
            "side": side,
            "verdict": result.failure or verdict,
            "seconds": result.seconds,
            "over_ours": result.seconds / ours.seconds,
            "target": target,
            "violation": result.violation,
            "objective_above_best": result.objective - best,
        }


def growth(inputs: Inputs, options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    """Our time and memory from the points, with the cost matrix included."""
    for n in GROWTH_SIZES:
        source, target = inputs.points(n)
        labels = np.digitize(np.arctan2(*source.T), np.linspace(-np.pi, np.pi, 11))
        for name, array in {"source": source, "target": target, "labels": labels}.items():
            np.save(folder / f"{name}.npy", array)
        files = [f"--{name}={folder / name}.npy" for name in ("source", "target")]
        for problem, *flags in [
            ["entropic", "--eta=0.01", "--tol=1e-8"],
            ["screenkhorn", "--eta=1", f"--n-budget={n // 10}", f"--m-budget={n // 10}"],
            ["exact"],
            [
                "group-sparse",
                "--gamma=10",
                "--rho=0.8",
                "--tol=1e-3",
                f"--labels={folder}/labels.npy",
            ],
        ]:
            output, peak = solve(options.binary, [problem, *flags, *files, "--normalize=max"])
            yield {
                "problem": problem,
                "n": n,
                "seconds": output["solve_seconds"],
                "megabytes": peak / 1e6,
            }


def large(inputs: Inputs, options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    """Our time and memory where no matrix would fit, and at a sixteenth of that size."""
    clouds = (
        dict(zip(("source", "target"), inputs.points(n), strict=True)) for n in (6250, 100_000)
    )
    jobs = [("clouds", arrays, ["exact"]) for arrays in clouds]
    for flags in [["exact"], ["exact", "--metric=l1"], ["entropic", "--eta=1", "--tol=1e-4"]]:
        jobs += [("DOTmark", inputs.dotmark(side), flags) for side in (64, 256, 512)]
    for name, arrays, flags in jobs:
        for key, array in arrays.items():
            np.save(folder / f"{key}.npy", array)
        files = [f"--{key}={folder / key}.npy" for key in arrays]
        output, peak = solve(options.binary, flags + files)
        yield {
            "problem": f"{name}: {' '.join(flags)}",
            "n": len(arrays["source"]),
            "seconds": output["solve_seconds"],
            "megabytes": peak / 1e6,
        }


def record(rows: Iterator[Row], path: Path) -> list[Row]:
    """Prints and stores each row as it comes, so that an interrupted run keeps what it has."""
    kept: list[Row] = []
    with path.open("w", newline="", buffering=1) as file:
        writer = csv.writer(file)
        for row in rows:
            if not kept:
                writer.writerow(row)
                print(*row, sep="\t")
            writer.writerow(row.values())
            print(
                *(f"{x:.3g}" if isinstance(x, float) else x for x in row.values()),
                sep="\t",
                flush=True,
            )
            kept.append(row)
    return kept


def draw(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    colours = {
        OURS: "#cc79a7",
        "passes": "#0072b2",
        "misses the accuracy, or was stopped": "#bbbbbb",
    }
    figure = Figure(figsize=(9, 1.5 + 0.22 * len(rows)), layout="constrained")
    axes = figure.subplots()
    ours, passing, failing = colours.values()
    bars = axes.barh(
        [f"{row['workload']}: {row['side']}" for row in rows],
        [row["seconds"] for row in rows],
        color=[
            failing if row["verdict"] != "passes" else ours if row["side"] == OURS else passing
            for row in rows
        ],
        log=True,
    )
    axes.bar_label(
        bars, ["" if row["side"] == OURS else f" {row['over_ours']:,.1f}×" for row in rows]
    )
    axes.set(xlabel="Time (s), and its ratio to ours", ylim=(len(rows), -1), xmargin=0.25)
    figure.legend(
        [Patch(color=colour) for colour in colours.values()],
        colours,
        loc="outside upper center",
        ncols=3,
    )
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--only", nargs="+", choices=WORKLOADS, metavar="WORKLOAD", help=", ".join(WORKLOADS)
    )
    parser.add_argument(
        "--growth", action="store_true", help="measure our time and memory against n instead"
    )
    parser.add_argument(
        "--large", action="store_true", help="measure them on problems too large for a matrix"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--limit", type=float, default=30, help="seconds for one solve of a peer (default: 30)"
    )
    parser.add_argument("--binary", type=Path, help="default: built with cargo")
    parser.add_argument("--data", type=Path, default=os.environ.get("OT_DATA_DIR", ROOT / "data"))
    parser.add_argument("--out", type=Path, default=ROOT / "results/peers")
    options = parser.parse_args()
    if not options.binary:
        subprocess.run(["cargo", "build", "-p", "experiments"], cwd=ROOT, check=True)
        options.binary = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug/experiments"
    options.out.mkdir(parents=True, exist_ok=True)
    inputs = Inputs(options.data, options.seed)
    with tempfile.TemporaryDirectory() as scratch:
        if options.growth:
            record(growth(inputs, options, Path(scratch)), options.out / "growth.csv")
            return

        if options.large:
            record(large(inputs, options, Path(scratch)), options.out / "large.csv")
            return

        def all_rows() -> Iterator[Row]:
            for name in options.only or WORKLOADS:
                try:
                    yield from compare(name, inputs, options, Path(scratch))
                except FileNotFoundError as error:
                    fix = "experiments data fetch mnist-test jda-mnist dotmark"
                    print(f"skipped {name}: {error}; get its data with: {fix}", file=sys.stderr)

        if rows := record(all_rows(), options.out / "peers.csv"):
            draw(rows, options.out / "peers.png")


if __name__ == "__main__":
    main()
