"""The examples in the manual, in docstrings and in examples/ run, and the manual's links lead on.

A page's Python blocks run in order and share their names. One that cannot run here follows a line
``<!-- not run: the reason -->``, and is only compiled. The two scripts that backtest on FRED-MD
take too long, and are left out.
"""

import doctest
import importlib
import pkgutil
import re
import runpy
import shutil
import sys
from pathlib import Path
from urllib.parse import unquote

import cotrend as ct
import numpy as np
import pandas as pd
import pytest
from cotrend.cli import main

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
FENCED = re.compile(
    r"^(?P<not_run><!-- not run: [^\n]+ -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)


@pytest.fixture(autouse=True)
def _leave_no_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    ct.set_threads(None)


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples_run(page):
    text, names = (ROOT / page).read_text(encoding="utf-8"), {"__name__": "__main__"}
    blocks = [block for block in FENCED.finditer(text) if block["language"] == "python"]
    assert len(blocks) == text.count("```py"), "a Python block is indented or marked otherwise"
    for block in blocks:
        # Padded, so that a traceback points at the page's own line.
        padding = "\n" * text.count("\n", 0, block.start("code"))
        code = compile(padding + block["code"], ROOT / page, "exec")
        if not block["not_run"]:
            exec(code, names)


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_resolve(page):
    without_code = re.sub(r"`[^`\n]*`", "", prose(ROOT / page))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", without_code):
        path, _, anchor = unquote(link).partition("#")
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def docstrings():
    for found in pkgutil.walk_packages(ct.__path__, "cotrend."):
        module = importlib.import_module(found.name)
        scope = {"ct": ct, "np": np, "pd": pd}
        tests = doctest.DocTestFinder().find(module, globs=scope)
        yield from (test for test in tests if test.examples)


@pytest.mark.parametrize("docstring", list(docstrings()), ids=lambda docstring: docstring.name)
def test_a_docstrings_example_prints_what_it_shows(docstring):
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(docstring, out=report.append).failed, "".join(report)


@pytest.fixture
def script(monkeypatch, capsys):
    """Runs one of examples/, and gives what it printed."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_the_trend_and_cycle_script(script, tmp_path):
    assert "Perron-Wada" in script("trend_and_cycle.py", "cycles.png")
    assert (tmp_path / "cycles.png").read_bytes().startswith(b"\x89PNG")


def test_the_simulation_script(script):
    printed = script("simulation_table.py", 20)
    assert "ML, differences" in printed
    assert "nan" not in printed.lower()


def test_the_job_file(tmp_path):
    (tmp_path / "examples").mkdir()
    assert main(["run", shutil.copy(ROOT / "examples" / "job.toml", tmp_path / "examples")]) == 0
    assert len(pd.read_csv(tmp_path / "out" / "job" / "forecast.csv")) == 4 * 8
