#!/usr/bin/env python3
"""Runs one trial of configs/peers.toml, and writes each side's time as peers.csv and peers.png.

pip install -r scripts/requirements.txt
python scripts/compare_peers.py
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from math import inf, nan
from pathlib import Path

from growth import Row, growth, large

ROOT = Path(__file__).resolve().parent.parent
CONFIG_FILE = ROOT / "configs/peers.toml"
CONFIG = tomllib.loads(CONFIG_FILE.read_text("utf-8"))
WORKLOADS = {case["name"]: case for case in CONFIG["experiments"]["race"]["cases"]}
OURS = CONFIG["labels"]["auto"]


def race(options: argparse.Namespace) -> list[Row]:
    """The runner's rows. Its own folder, from which it resumes, is below `--out`."""

    def inline(case: Row) -> str:
        return "{" + ", ".join(f"{key} = {json.dumps(value)}" for key, value in case.items()) + "}"

    cases = [inline(WORKLOADS[name]) for name in dict.fromkeys(options.only or WORKLOADS)]
    changes = ["race.trials=1", "race.repeats=3", f"race.cases=[{', '.join(cases)}]"]
    changes += [f"solvers.{name}.time_limit={options.limit}" for name in CONFIG["solvers"]]
    command = [options.binary, CONFIG_FILE, "--only=times", f"--out={options.out / 'run'}"]
    command += [f"--seed={options.seed}", f"--data={options.data}", "--offline"]
    command += [f"--set={change}" for change in changes]
    environment = {"OT_PYTHON": sys.executable, **os.environ}
    if code := subprocess.run(command, env=environment, stdout=sys.stderr).returncode:
        sys.exit(code)
    with (options.out / "run/peers/raw/times.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row.get("method")]


def verdict(row: Row) -> str:
    message = row.get("message", "")
    match row["status"]:
        case "skipped":
            return "not installed"
        case "stopped":
            return "stopped at the time limit"
        case "failed":
            return "crashed" if message.startswith("it crashed") else f"failed: {message}"
    return "passes" if row["reached"] == "true" else "misses the accuracy"


def sides(rows: list[Row]) -> Iterator[Row]:
    def seconds(row: Row) -> float:
        return float(row["seconds"] or row.get("stopped_after") or nan)

    ours = {row["case"]: seconds(row) for row in rows if row["method"] == "auto"}
    for row in rows:
        yield {
            "workload": row["case"],
            "side": CONFIG["labels"].get(row["method"], row["method"]),
            "verdict": verdict(row),
            "seconds": seconds(row),
            "over_ours": seconds(row) / ours[row["case"]],
            "target": WORKLOADS[row["case"]]["goal"],
            "violation": float(row["violation"] or (row["marginal_error"] or inf)),
            "objective_above_best": float(row["objective_error"] or nan),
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
    with tempfile.TemporaryDirectory() as scratch:
        if options.growth:
            record(growth(options.binary, options.seed, Path(scratch)), options.out / "growth.csv")
        elif options.large:
            measured = large(options.binary, options.seed, options.data, Path(scratch))
            record(measured, options.out / "large.csv")
        elif rows := record(sides(race(options)), options.out / "peers.csv"):
            draw(rows, options.out / "peers.png")


if __name__ == "__main__":
    main()
