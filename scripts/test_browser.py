"""Opens the reports of a smoke run in headless Chromium, wide and narrow.

python scripts/test_browser.py target/debug/experiments
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

ROOT = Path(__file__).resolve().parent.parent
PAPERS = sorted(claims.parent.name for claims in ROOT.glob("configs/*/claims.toml"))
WIDTHS = [360, 1400]
# Users' text must stay text, and wrap even without a blank.
AWKWARD_TITLE = "<img src=x onerror=alert(1)> & " + "long" * 40


def write_reports(binary: Path, folder: Path) -> list[str]:
    """Returns the pages, relative to the folder."""
    small = (ROOT / "experiments/tests/fixtures/small.toml").read_text()
    config = folder / "a #1.toml"
    config.write_text(small.replace('"Small"', json.dumps(AWKWARD_TITLE)))
    options = ["--scale=smoke", "--offline", f"--data={folder / 'no-data'}", f"--out={folder}"]
    subprocess.run([binary, *PAPERS, config, *options], check=True, capture_output=True)
    return ["index.html", *(f"{name}/report.html" for name in [*PAPERS, config.stem])]


def inspect(folder: Path, pages: list[str]) -> str:
    """What inspect.html found on each page at each width, as JSON."""
    probe = (ROOT / "scripts/inspect.html").read_text()
    (folder / "inspect.html").write_text(probe.replace("VIEWS", json.dumps([pages, WIDTHS])))
    browser = shutil.which("chromium") or sys.exit("this test needs chromium on the PATH")
    command = [
        browser,
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
        f"--user-data-dir={folder / 'profile'}",
        # Chromium's sandbox does not start under root.
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        "--dump-dom",
        (folder / "inspect.html").as_uri(),
    ]
    page = subprocess.run(command, check=True, capture_output=True, text=True, timeout=180).stdout
    found = re.search(r'<pre id="found">(.+?)</pre>', page, re.DOTALL)
    return html.unescape(found[1]) if found else sys.exit("Chromium did not finish the pages")


def check(folder: Path, pages: list[str]) -> list[str]:
    views = json.loads(inspect(folder, pages))
    faults = [] if len(views) == len(pages) * len(WIDTHS) else ["some pages were not opened"]
    for view in views:
        place = (folder / view["page"]).parent
        own = view["faults"]
        own += [f"no file {link}" for link in view["links"] if not (place / unquote(link)).exists()]
        if view["pictures"] != len(list(place.glob("*.png"))):
            own.append("a figure of the folder is not shown")
        if view["page"].startswith("a #1") and view["title"] != AWKWARD_TITLE:
            own.append("the title is not the config's")
        faults += [f"{view['page']} at {view['width']} px: {fault}" for fault in own]
    return faults


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        pages = write_reports(Path(sys.argv[1]).resolve(), Path(name))
        faults = check(Path(name), pages)
    if faults:
        sys.exit("\n".join(faults))
    print(f"{len(pages)} pages are sound at {WIDTHS} px")


if __name__ == "__main__":
    main()
