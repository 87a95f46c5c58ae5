"""A results folder of release 0.1.0 opens, verifies, replays and reruns with today's code."""

import json
import re
import shutil
from pathlib import Path

import pytest
import xarray as xr
import yaml
from configs import write_config
from edits import edit, printed_by, set_aside, trace
from runs import jobs, run

import bns
from bns.cli.main import main
from bns.provenance.source_digests import code_version

pytestmark = pytest.mark.usefixtures("stored_study")
TOLERANCE = 1e-10  # Other BLAS kernels and instruction sets move the estimates by up to 2e-12.


def manifest():
    return json.loads(Path("results/manifest.json").read_text())


def assert_only_rounding_differs(text):
    for difference in re.findall(r"\w+ differs[^;\n\"]*", text):
        assert float(re.fullmatch(r".* by up to (\S+) relative\.?", difference)[1]) < TOLERANCE


def test_every_cube_opens_whole():
    names = [name for name in manifest()["files"] if name.endswith(".nc")]
    assert len(names) == 14
    for name in names:
        cube = xr.load_dataset(Path("results", name))
        assert cube.attrs["format_version"] == 1 and cube.data_vars


def test_it_opens_with_all_that_it_stored():
    results = bns.open_results("results")
    assert list(results) == ["paper", "prices", "sweep"]
    for name in ("estimates", "covariance", "summary"):
        stored = xr.load_dataset(f"results/sweep/{name}.nc")
        xr.testing.assert_identical(getattr(results["sweep"], name)[list(stored.data_vars)], stored)


def test_verify_passes():
    printed = printed_by("verify", "results")
    assert f"Checked {len(manifest()['files'])} files and replayed 10 replications" in printed
    assert_only_rounding_differs(printed)


def test_verify_catches_an_edit():
    Path("results/sweep/tables/performance.csv").write_text("edited")
    assert "sweep/tables/performance.csv has changed" in printed_by("verify", "results", fails=1)


@pytest.mark.parametrize("name", ["sweep/tables/performance.csv", "index.html"])
def test_verify_catches_an_entry_that_was_removed(name):
    shortened = manifest()
    del shortened["files"][name]
    Path("results/manifest.json").write_text(json.dumps(shortened))
    printed = printed_by("verify", "results", "--sample", "0", fails=1)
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
        assert f"Checked {len(listed)} files" in printed_by("verify", alone, "--sample", "0")
        found = trace(alone / "report.html")
        assert found["manifest"] == "its checksum matches"
        assert found["inputs"] == before["files"][f"{name}/report.html"]["inputs"]


@pytest.mark.parametrize(("scenario", "points"), [("paper", 1), ("sweep", 2)])
def test_replay_gives_the_stored_row(scenario, points, capsys):
    main(["replay", f"results/{scenario}", "7", "--json"])  # It fails on a CPU that rounds otherwise.
    printed = capsys.readouterr().out
    assert len(json.loads(printed)["points"]) == points
    assert_only_rounding_differs(printed)


def test_every_file_is_traced_to_its_origin():
    for name, entry in manifest()["files"].items():
        found = json.loads(printed_by("trace", f"results/{name}", "--json"))
        assert (found["config"], found["manifest"]) == (["config.yaml"], "its checksum matches"), name
        for key in ("scenario", "config_hash", "seed", "code_version"):
            assert found[key] == entry[key], name


@pytest.mark.slow
def test_its_scenarios_are_brought_up_to_date_without_a_batch_and_stay_in_another_config_s_index():
    before, config = xr.load_dataset("results/sweep/estimates.nc"), yaml.safe_load(Path("config.yaml").read_text())
    write_config(Path(), seed=config["seed"], sweep=config["scenarios"]["sweep"])
    assert not {"simulate_and_keep", "estimate"} & jobs(run(Path())).keys()
    xr.testing.assert_equal(xr.load_dataset("results/sweep/estimates.nc"), before)
    assert list(xr.load_dataset("results/summary.nc")["scenario"]) == ["sweep"]
    assert all(f"{name}/report.html" in Path("results/index.html").read_text() for name in ("paper", "prices"))
    assert "all match" in printed_by("verify", "results")


@pytest.mark.slow
def test_its_config_gives_the_same_estimates_again():
    files = ["results/paper/estimates.nc", "results/sweep/estimates.nc", "results/prices/fit.nc"]
    stored = {file: xr.load_dataset(file) for file in files}
    run(Path(), *files, "--forceall")
    for file, before in stored.items():
        after = xr.load_dataset(file)
        assert after.attrs["code_version"] == code_version()
        assert after.attrs["config_hash"] == before.attrs["config_hash"]
        xr.testing.assert_allclose(after[list(before.data_vars)], before, rtol=TOLERANCE, atol=0)
