"""Run the commands of the README and the guides as a reader would."""

import json
import re

import pytest
from manual import blocks, furnish, shell

pytestmark = pytest.mark.slow


def is_near(shown, printed):
    """Return whether two lines agree up to small numerical differences, as the filter's output on two machines does."""
    number = r"-?\d+\.\d+"
    if re.sub(number, "", shown).split() != re.sub(number, "", printed).split():
        return False
    ours, theirs = ([float(each) for each in re.findall(number, line)] for line in (shown, printed))
    return ours == pytest.approx(theirs, rel=0.05)


def test_the_readme_gives_a_study_and_a_fit(tmp_path):
    """tests/install reproduces the paper, with the command that `make` runs."""
    _make, *uses = blocks("README.md", "sh")
    assert "all match" in shell("".join(uses), tmp_path)
    assert all(
        (tmp_path / file).exists() for file in ("my-study/first-study/report.html", "my-study/index.html", "fit.png")
    )

    (tree,) = blocks("docs/outputs.md", "text")
    shown = set(re.findall(r"[\w.]+", re.sub(r"(?<=\S) {3,}.*", "", tree.partition("<dataset>")[0])))
    results = tmp_path / "my-study"
    there = {file.name for folder in (results, results / "first-study") for file in folder.iterdir()}
    assert shown - there == {"results", "scenario", "own", "datasets.csv", "datasets.tex"}


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch):
    printed = shell("".join(blocks("docs/tutorial.md", "sh")), tmp_path).splitlines()
    assert set("".join(blocks("docs/tutorial.md", "text")).splitlines()) <= set(printed)
    for shown in "".join(blocks("docs/tutorial.md", "console")).splitlines():
        assert any(is_near(shown, line) for line in printed), shown
    maximum = next(float(line.split()[1]) for line in printed if line.startswith("Log-likelihood"))
    assert maximum > 16429.3  # A separate filter gave that at parameters which were not fitted.
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert "figures/filtered.png" in (tmp_path / "results/sp500/report.html").read_text()
    monkeypatch.chdir(tmp_path)
    exec(*blocks("docs/tutorial.md", "python"), names := {})
    stored = json.loads((tmp_path / "results/sp500/fit.json").read_text())
    assert names["fit"].params == pytest.approx(stored["estimates"], rel=1e-3)


def test_each_kind_of_data_is_fitted_by_its_command(tmp_path):
    script = "".join(blocks("docs/estimators.md", "sh"))
    assert len(re.findall(r"^half-life", shell(script, furnish(tmp_path)), re.MULTILINE)) == script.count("bns fit")


def test_a_fit_writes_a_study_that_can_run(tmp_path):
    """Make only a dry run, since the study itself would take minutes."""
    (script,) = blocks("docs/data.md", "sh")
    assert "for fitted-mine" in shell(f"{script.strip()} --dry-run", furnish(tmp_path))
