"""A results folder that the release made opens, verifies, replays and reruns with today's code."""

import json
import re
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pytest
import xarray as xr
import yaml
from command_line import bns_command
from configs import write_config
from edits import edit, set_aside, trace
from pinning import TOLERANCE, differences, pinned, plain, rounds_like_the_release
from runs import jobs, run

from bns.present.dataset_report import DatasetReport
from bns.present.scenario_report import ScenarioReport
from bns.study.batch.paths import draw, seen
from bns.study.batch.replicate import estimate_paths
from bns.study.config.load import load_study
from bns.study.design.seeds import streams
from bns.study.record.sources import code_version
from bns.study.results.dataset_results import fit_dataset

pytestmark = pytest.mark.usefixtures("stored_study")
SAME_BITS = rounds_like_the_release()


def manifest():
    return json.loads(Path("results/manifest.json").read_text())


def assert_same_estimates(found, expected):
    assert list(differences(plain(found), plain(expected), 0 if SAME_BITS else TOLERANCE)) == []


def assert_only_rounding_differs(text):
    for difference in re.findall(r"\w+ differs[^;\n\"]*", text):
        assert float(re.fullmatch(r".* by up to (\S+) relative\.?", difference)[1]) < TOLERANCE


def test_every_cube_opens_whole():
    names = [name for name in manifest()["files"] if name.endswith(".nc")]
    assert len(names) == 14
    for name in names:
        cube = xr.load_dataset(Path("results", name))
        assert cube.attrs["format_version"] == 1 and cube.data_vars


def test_a_report_still_offers_its_results():
    report = ScenarioReport("results/sweep")
    cubes = ("estimates", "covariance", "summary", "example_path")
    for name, file in {**{name: name for name in cubes}, "generic_summary": "summary_generic"}.items():
        xr.testing.assert_identical(getattr(report.results, name), xr.load_dataset(f"results/sweep/{file}.nc"))
    assert report.scenario.config_hash == manifest()["scenarios"]["sweep"]["config_hash"]
    assert report.results.seconds.shape == (2, 3, 2)
    fitted = DatasetReport("results/prices").results
    xr.testing.assert_identical(fitted.cube, xr.load_dataset("results/prices/fit.nc"))
    assert fitted.fit == json.loads(Path("results/prices/fit.json").read_text())


def test_verify_passes():
    printed = bns_command("verify", "results")
    assert f"Checked {len(manifest()['files'])} files and replayed 10 replications" in printed
    assert_only_rounding_differs(printed)


def test_verify_catches_an_edit():
    Path("results/sweep/tables/performance.csv").write_text("edited")
    assert "sweep/tables/performance.csv has changed" in bns_command("verify", "results", statuses=(1,))


@pytest.mark.parametrize("name", ["sweep/tables/performance.csv", "index.html"])
def test_verify_catches_an_entry_that_was_removed(name):
    shortened = manifest()
    del shortened["files"][name]
    Path("results/manifest.json").write_text(json.dumps(shortened))
    printed = bns_command("verify", "results", "--sample", "0", statuses=(1,))
    assert f"{name} is a result, and its manifest does not list it" in printed


def test_a_rerun_keeps_an_edit_and_leaves_the_other_scenarios_verifiable(tmp_path):
    before, config = manifest(), yaml.safe_load(Path("config.yaml").read_text())
    write_config(Path(), seed=config["seed"], paper=config["scenarios"]["paper"])
    edited = {name: edit(Path("results", name)) for name in ("paper/tables/performance.csv", "index.html")}
    assert jobs(run(Path(), "results/paper/estimates.nc")) == {"aggregate": 1}
    assert set_aside(Path()) == edited
    assert not Path("results/manifest.json").exists()
    for name in ("sweep", "prices"):
        alone = shutil.copytree(Path("results", name), tmp_path / name)
        listed = [file for file in before["files"] if file.startswith(f"{name}/")]
        assert f"Checked {len(listed)} files" in bns_command("verify", alone, "--sample", "0")
        found = trace(alone / "report.html")
        assert found["manifest"] == "its checksum matches"
        assert found["inputs"] == before["files"][f"{name}/report.html"]["inputs"]


@pytest.mark.parametrize(("scenario", "points"), [("paper", 1), ("sweep", 2)])
def test_replay_gives_the_stored_row(scenario, points):
    printed = bns_command("replay", f"results/{scenario}", 7, "--json", statuses=(0,) if SAME_BITS else (0, 1))
    assert len(json.loads(printed)["points"]) == points
    assert_only_rounding_differs(printed)


def test_every_file_is_traced_to_its_origin():
    for name, entry in manifest()["files"].items():
        found = json.loads(bns_command("trace", f"results/{name}", "--json"))
        assert (found["config"], found["manifest"]) == (["config.yaml"], "its checksum matches"), name
        for key in ("scenario", "config_hash", "seed", "code_version"):
            assert found[key] == entry[key], name


@pytest.mark.parametrize("name", ["paper", "sweep", "prices"])
def test_a_stored_notebook_executes_and_shows_its_figures_and_tables(name, monkeypatch, capsys):
    monkeypatch.chdir(Path("results", name))
    cells = [cell for cell in nbformat.read("report.ipynb", 4).cells if cell.cell_type == "code"]
    names = {}
    for cell in cells:
        exec(cell.source, names)
    shown, stored = capsys.readouterr().out, json.dumps([cell.outputs for cell in cells])
    link = r"(?:figures|tables)/[\w-]+\.\w+"
    assert set(re.findall(link, shown)) >= set(re.findall(link, stored)) > set()


@pytest.mark.install
def test_its_scenarios_are_brought_up_to_date_without_a_batch_and_stay_in_another_config_s_index():
    before, config = xr.load_dataset("results/sweep/estimates.nc"), yaml.safe_load(Path("config.yaml").read_text())
    write_config(Path(), seed=config["seed"], sweep=config["scenarios"]["sweep"])
    assert not {"simulate_and_keep", "estimate"} & jobs(run(Path())).keys()
    xr.testing.assert_equal(xr.load_dataset("results/sweep/estimates.nc"), before)
    assert list(xr.load_dataset("results/summary.nc")["scenario"]) == ["sweep"]
    assert all(f"{name}/report.html" in Path("results/index.html").read_text() for name in ("paper", "prices"))
    assert "all match" in bns_command("verify", "results")


@pytest.mark.install
def test_its_config_gives_the_same_estimates_again():
    files = ["results/paper/estimates.nc", "results/sweep/estimates.nc", "results/prices/fit.nc"]
    stored = {file: xr.load_dataset(file) for file in files}
    run(Path(), *files, "--forceall")
    for file, before in stored.items():
        after = xr.load_dataset(file)
        assert after.attrs["code_version"] == code_version()
        assert after.attrs["config_hash"] == before.attrs["config_hash"]
        assert_same_estimates(
            {name: after[name] for name in before.variables}, {name: before[name] for name in before.variables}
        )


@pytest.mark.parametrize("name", pinned("every_key")["scenarios"])
def test_every_key_of_a_scenario_keeps_its_meaning(name):
    scenario = load_study([Path("every_key.yaml")]).entries[name].scenario
    expected, numbers = pinned("every_key")["scenarios"][name], range(scenario.replications)
    assert scenario.config_hash == expected["config_hash"]
    for index, point in scenario.points.items():
        paths = [[draw(point, streams(point)(number))[key] for key in seen(point)] for number in numbers]
        batch = estimate_paths(point, scenario.estimators, paths, numbers)
        found = {"status": batch.status, "j_p_value": batch.j_p_value}
        for key, values in (("estimate", batch.estimate), ("std_error", batch.std_error)):
            found[key], found[f"moment_{key}"] = values[..., :6], values[..., 6:]
        assert_same_estimates(found, {key: np.array(expected[key], dtype=found[key].dtype)[index] for key in found})


@pytest.mark.parametrize("name", pinned("every_key")["datasets"])
def test_every_key_of_a_dataset_keeps_its_meaning(name):
    dataset, _ = load_study([Path("every_key.yaml")]).datasets[name]
    fit_dataset(dataset, Path(), Path(name))
    found = json.loads(Path(name, "fit.json").read_text())
    assert list(differences(found, pinned("every_key")["datasets"][name])) == []
