"""The steps of reference.sh that read a result folder's files.

pack FOLDER OUT      Gives OUT the manifest and the compressed cells, without data sets' records.
trim REFERENCE       Removes what is drawn again on demand, and packs the pictures more tightly.
describe REFERENCE   Writes into its README what the manifests say was changed or replaced.
"""

import gzip
import hashlib
import json
import re
import shutil
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HEADING = "## What differs from the configs\n"


def manifest_of(folder: Path) -> Any:
    return json.loads((folder / "manifest.json").read_text("utf-8"))


def without_records(text: str) -> str:
    """The rows of a picture of real data hold its points, which are not ours to pass on."""
    record = json.loads(text.splitlines()[0])
    kept = [row for row in record["rows"] if "y" not in row]
    if not any(record["data"].values()) or kept == record["rows"]:
        return text
    # The second line seals the first, as in the runner's store; a test reads the packed cells.
    line = json.dumps({**record, "rows": kept}, separators=(",", ":"))
    return f'{line}\n{{"sha256":"{hashlib.sha256(line.encode()).hexdigest()}"}}\n'


def stored_cells(folder: Path) -> dict[str, str]:
    """The two lines of each cell by its id, from the archive or from the cell's own file."""
    archive = folder / "cells.jsonl.gz"
    text = gzip.decompress(archive.read_bytes()).decode() if archive.exists() else ""
    text += "".join(file.read_text("utf-8") for file in folder.glob("cells/*.jsonl"))
    lines = text.split("\n")[:-1]
    pairs = zip(lines[::2], lines[1::2], strict=True)
    return {json.loads(record)["id"]: f"{record}\n{seal}\n" for record, seal in pairs}


def pack(folder: Path, out: Path) -> None:
    settings = [own for each in manifest_of(folder)["experiments"] for own in each["settings"]]
    ids = dict.fromkeys(cell for setting in settings for cell in setting["cells"])
    cells = stored_cells(folder)
    text = "".join(without_records(cells[cell]) for cell in ids if cell in cells)
    out.mkdir(parents=True, exist_ok=True)
    (out / "cells.jsonl.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    (out / "manifest.json").write_bytes((folder / "manifest.json").read_bytes())


def tightened(png: bytes) -> bytes:
    """The same pixels at zlib's best level, which the runner leaves out because it is slow."""
    before, pixels = png[:8], b""
    at = len(before)
    while (kind := png[at + 4 : at + 8]) != b"IEND":
        # A chunk is its length, its kind, its data and a checksum.
        end = at + 12 + int.from_bytes(png[at : at + 4], "big")
        if kind == b"IDAT":
            pixels += png[at + 8 : end - 4]
        else:
            before += png[at:end]
        at = end
    data = zlib.compress(zlib.decompress(pixels), 9)
    checksum = zlib.crc32(b"IDAT" + data).to_bytes(4, "big")
    return before + len(data).to_bytes(4, "big") + b"IDAT" + data + checksum + png[at:]


def trim(reference: Path) -> None:
    """Keeps the published run small; `experiments report` makes all of these from the cells."""
    for folder in [*reference.glob("*/cells"), *reference.glob("*/raw")]:
        shutil.rmtree(folder)
    for ending in ("html", "svg", "pdf"):
        for file in list(reference.rglob(f"*.{ending}")):
            file.unlink()
    for picture in reference.rglob("*.png"):
        picture.write_bytes(tightened(picture.read_bytes()))
    for report in reference.glob("*/report.md"):
        text = report.read_text("utf-8")
        report.write_text(re.sub(r" \[([\w.-]+\.(?:svg|pdf))\]\(\1\)", "", text), "utf-8")


def runs(manifest: Any) -> Iterator[str]:
    """Which experiments each machine and commit ran, and how they differ from the config."""
    names: dict[str, list[str]] = {}
    reductions = []
    for experiment in manifest["experiments"]:
        if run := experiment.get("provenance"):
            machine = f"{run['cpu']} with {run['simd']}, at commit {run['commit'][:7]}"
            names.setdefault(machine, []).append(f"`{experiment['name']}`")
            if run["reduction"]:
                reductions.append(f"The experiment `{experiment['name']}` has {run['reduction']}.")
    for machine, ran in names.items():
        yield f"Run on {machine}" + (f": {', '.join(ran)}." if len(names) > 1 else ".")
    yield from dict.fromkeys(reductions)


def substitutes(manifest: Any) -> Iterator[str]:
    stand_ins: dict[str, list[str]] = {}
    for name, own in manifest["data"].items():
        if own["stand_in"]:
            stand_ins.setdefault(own["stand_in"], []).append(f"`{name}`")
    for label, names in stand_ins.items():
        yield f"Stand-in for {', '.join(names)}: {label}."
    if absent := sorted({own["set"] for own in manifest["data"].values() if own["missing"]}):
        yield f"These sets were absent, so their cells were skipped: {', '.join(absent)}."


def describe(reference: Path) -> None:
    lines = [HEADING]
    for folder in sorted(path.parent for path in reference.glob("*/manifest.json")):
        manifest = manifest_of(folder)
        lines.append(f"**{manifest['config']['title']}**\n")
        lines += [f"- {line}" for line in [*runs(manifest), *substitutes(manifest)]]
        lines.append("")
    readme = reference / "README.md"
    start, _ = readme.read_text("utf-8").split(HEADING)
    readme.write_text(start + "\n".join(lines), "utf-8")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["pack", folder, out]:
            pack(Path(folder), Path(out))
        case ["trim", reference]:
            trim(Path(reference))
        case ["describe", reference]:
            describe(Path(reference))
        case _:
            sys.exit(__doc__)
