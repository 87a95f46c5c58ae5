"""A backtest in the real workflow: the guide of docs/backtests.md, and what a change of the config runs again."""

import json
import re
import shutil

import pytest
from edits import edit, set_aside, trace, verify
from manual import blocks, shell
from pypdf import PdfReader
from races import EWMA, PLAIN, WITH_RV, forecasts, write_race
from runs import PLAN, cube, jobs, run

from bns.shipped import ROOT

pytestmark = pytest.mark.slow
MODELS = ["har", "mine:Ewma"]
FORECASTS = "results/race/a/forecasts.nc"


def test_the_guide_goes_from_prices_to_a_journals_table(tmp_path):
    for name in ("race.yaml", "smoothing.py", "race.tex"):
        shutil.copy(ROOT / "docs/examples" / name, tmp_path)
    assert blocks("docs/backtests.md", "yaml") == [(tmp_path / "race.yaml").read_text()]
    assert "all match" in shell(*blocks("docs/backtests.md", "sh"), tmp_path)
    assert not re.search("Overfull|too large", (tmp_path / "race.log").read_text())
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "race.pdf").pages)
    scores = cube(tmp_path, "race/scores.nc")["log_score"].sel(series="sp500")
    assert scores.idxmax().item() == "hawkes" and f"{scores.max().item():.1f}" in text.replace(",", "")

    home = tmp_path / "results/race"
    config_hash = json.loads((home / "manifest.json").read_text())["backtests"]["race"]["config_hash"]
    for file in (home / "sp500/forecasts.nc", home / "scores.nc", *home.glob("tables/*"), *home.glob("figures/*")):
        assert (trace(file)["manifest"], trace(file)["config_hash"]) == ("its checksum matches", config_hash)
    edit(home / "sp500/forecasts.nc")
    edit(tmp_path / "sp500.csv")
    printed = verify(tmp_path / "results", fails=True)
    assert "forecasts.nc has changed" in printed and "sp500.csv has changed" in printed


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run on two cores up to the cube of forecasts."""
    folder = write_race(tmp_path_factory.mktemp("my race"), models=MODELS).parent
    (folder / "mine.py").write_text(EWMA)
    assert jobs(run(folder, FORECASTS, "--cores", 2)) == {"windows_fit": 3, "windows_forecast": 2, "gather_race": 1}
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def tasks_run(printed):
    return [jobs(printed).get(rule, 0) for rule in ("windows_fit", "windows_forecast")]


def test_the_jobs_give_the_bits_of_one_process(folder):
    assert cube(folder, "race/a/forecasts.nc").equals(forecasts(folder / "config.yaml")["a"])


def test_a_new_model_and_series_run_only_their_own_jobs(folder):
    before = cube(folder, "race/a/forecasts.nc")
    write_race(folder, models=[*MODELS, "log-har"], series={"a": WITH_RV, "b": PLAIN})
    assert tasks_run(run(folder, FORECASTS, *PLAN)) == tasks_run(run(folder, FORECASTS)) == [1 + 2, 1 + 1]
    assert cube(folder, "race/a/forecasts.nc").sel(model=MODELS).equals(before)


def test_an_edit_of_a_forecaster_sets_its_results_aside_and_runs_only_its_jobs(folder):
    stored = {file.name: file.read_bytes() for file in (folder / "results/race/windows").iterdir()}
    (folder / "mine.py").write_text(EWMA.replace("0.94", "0.9"))
    assert tasks_run(run(folder, FORECASTS)) == [2, 1]
    aside = set_aside(folder)
    assert all(aside[f"race/windows/{name}"] == contents for name, contents in stored.items())
    assert aside["race/code/mine.py"].decode() == EWMA


def test_a_run_resumes_and_rebuilds_an_edited_file(folder):
    before = cube(folder, "race/a/forecasts.nc")
    fits = {"coefficients" in file.read_text(): file for file in (folder / "results/race/windows").glob("*.fit.json")}
    fits[False].unlink()
    (folder / FORECASTS).unlink()
    edited = edit(fits[True])
    assert tasks_run(run(folder, FORECASTS))[0] == 2
    assert cube(folder, "race/a/forecasts.nc").equals(before) and list(set_aside(folder).values()) == [edited]


def test_other_code_of_bns_keeps_the_results_only_if_a_replay_confirms_them(folder, edit_bns):
    edit_bns("bns/backtesting/forecasters/har.py", "_FEWEST_ROWS = 50", "_FEWEST_ROWS = 51")
    assert tasks_run(run(folder, FORECASTS, *PLAN)) == [0, 0]
    edit_bns("bns/backtesting/forecasters/har.py", "_SPANS = (1, 5, 22)", "_SPANS = (1, 10, 22)")
    printed = run(folder, FORECASTS, *PLAN)
    assert "the model har now gives other forecasts for a" in printed and tasks_run(printed) == [3, 2]


READER = """
import pathlib, subprocess
class Reader:
    def fit(self, x, v):
        return {"later": len(x) > 300}
    def forecast(self, parameters, x, v, steps):
        if not hasattr(self, "values"):
            self.values = subprocess.check_output(["cat", pathlib.Path(__file__).with_name("values.txt")]).split()
        return {"realised": float(self.values[parameters["later"]])}
"""


def test_a_change_to_a_file_that_a_forecaster_reads_unseen_for_later_days_is_noticed(tmp_path):
    write_race(tmp_path, models=["mine:Reader"], expanding=True)
    (tmp_path / "mine.py").write_text(READER)
    (tmp_path / "values.txt").write_text("1 2")
    run(tmp_path, FORECASTS)
    (tmp_path / "values.txt").write_text("1 3")
    assert "the model mine:Reader now gives other forecasts for a" in run(tmp_path, FORECASTS, *PLAN)
