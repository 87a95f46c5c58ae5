"""The finished study is revised: its scenario a gets a design in which every fit fails."""

import json
import shutil

import pandas as pd
import pytest
from configs import scenario, write_config
from edits import edit, set_aside, trace, verify
from runs import PLAN, cube, jobs, run
from studies import DATASETS, SWEEP, assert_pages_are_offline_and_whole, times

from bns.cli.main import main

pytestmark = pytest.mark.slow
HOPELESS = scenario(observations=250, parameters={"nu": 1e-3, "lambda": 1e-3})


@pytest.fixture(scope="module")
def revised(finished, tmp_path_factory):
    folder = shutil.copytree(finished, tmp_path_factory.mktemp("revised") / "study")
    write_config(folder, datasets=DATASETS, a=HOPELESS, sweep=SWEEP)
    edit(folder / "results/a/tables/cost.tex")  # The revision has no such table.
    run(folder)
    return folder


def test_an_edit_outlives_the_config_that_it_was_made_under(revised):
    (old,) = revised.glob("results/_set_aside/*/a")
    assert "a/tables/cost.tex has changed" in verify(old, fails=True)
    assert not list(revised.glob("results/a/**/cost.*"))


@pytest.mark.parametrize("name", ["sweep", "prices"])
def test_the_other_analyses_are_not_run_again(finished, revised, name):
    assert times(revised, f"{name}/**/*.*") == times(finished, f"{name}/**/*.*")


def test_nothing_stale_shows(revised):
    summary = pd.read_csv(revised / "results/summary.csv")
    designs = set(zip(summary["scenario"], summary["observations"], strict=True))
    assert designs == {("a", 250), ("sweep", 200), ("sweep", 400)}
    assert "n = 250" in (revised / "results/a/report.html").read_text()


def test_total_failure_is_reported_truthfully(revised):
    assert "Every fit failed" in (revised / "results/a/report.html").read_text()
    assert cube(revised, "a/summary.nc")["failures"].sum() == 12
    assert_pages_are_offline_and_whole(revised)
    assert main(["verify", str(revised / "results")]) == 0


def test_a_whole_folder_from_another_config_does_not_pass_for_this_ones(revised, copy):
    shutil.rmtree(copy / "results/a")
    shutil.copytree(revised / "results/a", copy / "results/a")
    assert "a/estimates.nc is from another run than the manifest" in verify(copy / "results", fails=True)
    assert "the estimates in results/a are not those of this run" in run(copy, *PLAN)


def test_a_second_config_adds_to_the_index_and_a_deleted_scenario_leaves_it(revised, tmp_path):
    folder = shutil.copytree(revised, tmp_path / "study")
    write_config(folder, a=HOPELESS)
    printed = run(folder)
    assert jobs(printed) == {"seal": 1, "index": 1, "manifest": 1, "all": 1} and "sweep" not in printed
    assert (folder / "results/a/inputs/config.yaml").read_text() == (folder / "config.yaml").read_text()
    assert list(cube(folder, "summary.nc")["scenario"]) == ["a", "sweep"]
    assert all(f"{name}/report.html" in (folder / "results/index.html").read_text() for name in ("sweep", "prices"))
    assert len(json.loads((folder / "results/manifest.json").read_text())["configs"]) == 2
    assert_pages_are_offline_and_whole(folder)
    verify(folder / "results")
    assert trace(folder / "results/sweep/summary.nc")["manifest"] == "its checksum matches"

    # Another config's fault stops nothing, and its file stays as it is.
    edit(folder / "results/sweep/summary.nc")
    shutil.rmtree(folder / "results/prices")
    run(folder)
    page = (folder / "results/index.html").read_text()
    assert "sweep</a> is not summarised here, since sweep/summary.nc is missing or has changed." in page
    assert "prices" not in page and list(cube(folder, "summary.nc")["scenario"]) == ["a"]
    assert set_aside(folder) == set_aside(revised)
