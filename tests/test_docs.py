"""The docs' examples run, and their links lead somewhere."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from runs import call

from bns.shipped import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def is_near(shown, printed):
    """The filter's figures are right to its numerical error, which leaves their last digits to the machine."""
    number = r"-?\d+\.\d+"
    if re.sub(number, "", shown).split() != re.sub(number, "", printed).split():
        return False
    ours, theirs = ([float(each) for each in re.findall(number, line)] for line in (shown, printed))
    return ours == pytest.approx(theirs, rel=0.05)


@pytest.mark.install
def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch):
    script, search = "".join(blocks("docs/tutorial.md", "sh")), f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    printed = call(["bash", "-e", "-c", script], tmp_path, PATH=search).splitlines()
    assert set("".join(blocks("docs/tutorial.md", "text")).splitlines()) <= set(printed)
    for shown in "".join(blocks("docs/tutorial.md", "console")).splitlines():
        assert any(is_near(shown, line) for line in printed), shown
    maximum = next(float(line.split()[1]) for line in printed if line.startswith("Log-likelihood"))
    assert maximum == pytest.approx(16309.8, abs=0.2)  # that of a separate filter
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert "figures/filtered.png" in (tmp_path / "results/sp500/report.html").read_text()
    monkeypatch.chdir(tmp_path)
    exec(*blocks("docs/tutorial.md", "python"), names := {})
    stored = json.loads((tmp_path / "results/sp500/fit.json").read_text())
    assert names["fit"].params == pytest.approx(stored["estimates"], rel=1e-3)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/intervals.md", "docs/likelihood.md"])
def test_python_examples_run(page, capsys):
    exec(*blocks(page, "python"), {})
    assert "lambda" in capsys.readouterr().out


def test_the_module_is_shown_as_its_tested_example_has_it():
    (shown,) = blocks("docs/snakemake.md", "python")
    assert (ROOT / "docs/examples/module/Snakefile").read_text().startswith(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (file, anchor)
