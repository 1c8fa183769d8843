"""Computes one cell of each published experiment again, and prints the untimed numbers that moved.

check_reference.py BINARY FOLDER [EXPERIMENT...]

It takes the quickest cell of the first trial. A solve may move by its tolerance, and on another CPU
one that ends far from a solution may move much further, so the differences need reading.
"""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from reference import manifest_of, stored_cells

TIMED = ("seconds", "speedup", "shared_share", "best_rule")
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9


def records(folder: Path) -> dict[str, Any]:
    return {id: json.loads(text.split("\n")[0]) for id, text in stored_cells(folder).items()}


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def changes(name: str, table: dict[str, Any], parameters: dict[str, Any]) -> Iterator[str]:
    """What narrows today's experiment to the cell with these parameters, of the stored table."""
    yield f"{name}.trials=1"
    for key in ("methods", "rhos"):
        if key in table:
            yield f"{name}.{key}={as_toml(table[key])}"
    for key in table.get("grid", {}):
        yield f"{name}.grid.{key}={as_toml([parameters[key]])}"
    known = {**parameters, "name": parameters.get("case")}
    for case in table.get("cases", []):
        if all(known.get(key, value) == value for key, value in case.items()):
            yield f"{name}.cases={as_toml([case])}"
            break
    yield f'items.part={{title = "", tables = [{{from = "{name}", values = "trial"}}]}}'


def labelled(rows: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """The rows of each method, in their order."""
    by_method: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        by_method.setdefault(str(row.get("method", "")), []).append(row)
    return by_method


def differences(then: Any, now: Any) -> dict[str, str]:
    """For each method and column that moved, its first pair of values."""
    moved: dict[str, str] = {}
    new_rows = labelled(now["rows"])
    for method, rows in labelled(then["rows"]).items():
        # The points of real data are not published.
        has_points = any("y" in row for row in rows)
        others = [row for row in new_rows.get(method, []) if has_points or "y" not in row]
        if len(others) < len(rows):
            moved[f"{method} rows"] = f"{len(rows)} -> {len(others)}"
        for old, new in zip(rows, others, strict=False):
            for column in old.keys() & new.keys():
                if not any(word in column for word in TIMED) and not agree(
                    old[column], new[column]
                ):
                    moved.setdefault(f"{method} {column}", f"{old[column]} -> {new[column]}")
    return moved


def agree(old: Any, new: Any) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return bool(old == new)


def check(binary: str, folder: Path, wanted: list[str]) -> None:
    manifest, stored = manifest_of(folder), records(folder)
    for experiment in manifest["experiments"]:
        name = experiment["name"]
        firsts = [stored.get(setting["cells"][0]) for setting in experiment["settings"]]
        if not any(firsts) or (wanted and name not in wanted):
            continue
        then = min(filter(None, firsts), key=lambda record: record["seconds"])
        table = experiment["provenance"]["config"]["experiments"][name]
        with tempfile.TemporaryDirectory() as out:
            command = [binary, f"configs/{folder.name}.toml", "--scale=paper", "--only=part"]
            command += [f"--set={change}" for change in changes(name, table, then["parameters"])]
            subprocess.run([*command, "--out", out], check=True, stdout=subprocess.DEVNULL)
            # A setting that the stored run did not have gives several cells.
            found = [differences(then, now) for now in records(Path(out, folder.name)).values()]
        moved = min(found, key=len)
        print(f"{name}: {'moved' if moved else 'the same'}", flush=True)
        for place, values in sorted(moved.items()):
            print(f"  {place.strip()}: {values}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case [binary, folder, *wanted]:
            check(binary, Path(folder), wanted)
        case _:
            sys.exit(__doc__)
