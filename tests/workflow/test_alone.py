"""A finished scenario or dataset is verified, traced and replayed on its own, whatever became of its run."""

import json
import shutil

import pytest
from configs import scenario, write_config
from edits import INCOMPLETE, edit, printed_by, trace, verify
from runs import run
from studies import SWEEP

from bns.provenance.source_digests import code_version


@pytest.fixture
def alone(finished, tmp_path):
    """Copy a scenario's folder elsewhere, under another name."""
    return lambda name: shutil.copytree(finished / "results" / name, tmp_path / "archive" / f"old {name}")


@pytest.mark.parametrize(("name", "seed"), [("sweep", "7"), ("prices", "none")])
def test_a_copy_knows_its_origin_and_shows_an_edit(finished, alone, name, seed):
    folder = alone(name)
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["configs"] == [{"file": "config.yaml", "text": (finished / "config.yaml").read_text()}]
    assert (manifest["scenario"], manifest["seed"], manifest["code_version"]) == (name, seed, code_version())
    found = trace(folder / "report.html")
    assert (found["scenario"], found["config"], found["manifest"]) == (name, ["config.yaml"], "its checksum matches")
    status = INCOMPLETE if name == "prices" else 0  # Its data stay behind.
    verify(folder, sample=2, fails=status)
    verify(folder.parent, fails=status)
    shutil.rmtree(folder / ".receipts")  # as after `cp -r folder/*`
    verify(folder, fails=status)
    edit(folder / "report.ipynb")
    assert f"old {name}/report.ipynb has changed" in verify(folder, fails=True)


def test_a_copy_replays_its_plug_in_from_its_own_copy_of_the_source(alone):
    replayed = json.loads(printed_by("replay", alone("a"), 3, "--json"))
    assert (list(replayed["points"][0]["estimators"]), replayed["not_replayed"]) == (["support", "mine"], [])


def test_plug_ins_of_one_name_are_each_replayed_with_their_own_scenario(alone):
    first = alone("a")
    second = shutil.copytree(first, first.with_name("other"))
    (second / "code/least_squares.py").write_text("def fit(x, v, dt, law):\n    return {'mu': 1}\n")
    printed = verify(first.parent, sample=1, fails=True)
    assert "mismatch: other, replication 0" in printed and "old a" not in printed


@pytest.mark.parametrize("has_receipts", [True, False])
@pytest.mark.parametrize("change", ["checksum", "entry", "entry and seal", "seed"])
def test_a_manifest_that_was_edited_to_fit_does_not_pass(alone, change, has_receipts):
    folder = alone("sweep")
    manifest = json.loads((folder / "manifest.json").read_text())
    if change == "checksum":
        shutil.copy(folder / "tables/robust.csv", folder / "tables/facts.csv")
        manifest["files"]["tables/facts.csv"] = manifest["files"]["tables/robust.csv"]
    elif change == "seed":
        manifest["seed"] = "8"
    else:
        del manifest["files"]["tables/facts.csv"]
    if change == "entry and seal":
        del manifest["seal"]
    if not has_receipts:
        shutil.rmtree(folder / ".receipts")
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert "old sweep/manifest.json has changed" in verify(folder, fails=True)
    assert "cannot be trusted" in trace(folder / "summary.nc")["manifest"]


def test_a_changed_input_shows(copy):
    edit(copy / "results/sweep/example_path.nc")
    assert "input has CHANGED: sweep/example_path.nc" in trace(copy / "results/sweep/figures/path.png")["manifest"]
    edit(copy / "my data.csv")
    assert "my data.csv has changed since prices was fitted" in verify(copy / "results/prices", fails=True)
    (copy / "my data.csv").unlink()
    assert "Not checked: the data of prices" in verify(copy / "results/prices", fails=INCOMPLETE)


def test_batches_may_be_deleted_and_a_stray_file_is_named(copy):
    shutil.rmtree(copy / "results/a/batches")
    assert "3 batches of a are gone" in verify(copy / "results")
    (copy / "results/a/tables/mine.csv").write_text("mine")
    assert "no manifest lists them: a/tables/mine.csv" in verify(copy / "results", fails=INCOMPLETE)


@pytest.mark.slow
def test_a_failure_leaves_the_others_of_its_run_and_of_earlier_configs_verifiable(copy):
    (copy / "broken.py").write_text("def fit(x, v, dt, law):\n    raise ZeroDivisionError\n")
    (copy / "results/sweep/manifest.json").unlink()  # so that this run finishes it
    write_config(copy, sweep=SWEEP, doomed=scenario(estimators=["broken:fit"]))
    assert "ZeroDivisionError" in run(copy, "--cores", "1", fails=True)
    for name in ("a", "sweep", "prices"):
        verify(copy / "results" / name)
    for folder in ("results", "results/doomed"):
        printed = verify(copy / folder, fails=True)
        assert "Unfinished: doomed." in printed and "mismatch" not in printed
    edit(copy / "results/sweep/summary.nc")
    assert "sweep/summary.nc has changed" in verify(copy / "results", fails=True)
