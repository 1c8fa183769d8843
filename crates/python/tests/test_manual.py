"""The examples of the manual and the docstrings give what they show."""

import doctest
import re
from pathlib import Path

import ot_repro

ROOT = Path(__file__).parents[3]


def run(name, text):
    examples = doctest.DocTestParser().get_doctest(text, dict(vars(ot_repro)), name, name, 0)
    results = doctest.DocTestRunner().run(examples)
    assert results.attempted > 0
    assert results.failed == 0


def test_the_manual(monkeypatch):
    monkeypatch.chdir(ROOT)
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    # That example has a test of its own, since torch is optional.
    manual = re.sub(r">>> import torch.*?```", "", manual, flags=re.DOTALL)
    run("python.md", manual.replace("```", ""))


def test_the_docstrings():
    for function in (ot_repro.solve, ot_repro.solve_many, ot_repro.pairwise):
        run(function.__name__, function.__doc__)
