"""The inputs that the shared study keeps, and its replication package. tests/install runs such a package."""

import json
import shutil
import tarfile

import pytest
from edits import INCOMPLETE, edit, printed_by, set_aside, verify
from runs import PLAN, batches_run, call, jobs, run
from studies import HOSTILE

from bns.cli import archive
from bns.files import checksum, write_sealed
from bns.provenance import kept_inputs
from bns.provenance.input_layout import InputLayout
from bns.provenance.output_records import OutputRecords
from bns.shipped import ROOT

KEPT = "results/a/inputs/config.yaml"


@pytest.fixture
def refusal(capsys, tmp_path):
    def refusal(folder, *options):
        printed_by("archive", folder, tmp_path / "refused.zip", *options, fails=True)
        assert not list(tmp_path.glob("*.zip")) and not list(tmp_path.glob(".*partial"))
        return capsys.readouterr().err

    return refusal


def unpacked(results, folder, *options):
    printed_by("archive", results, file := folder.with_suffix(".zip"), *options)
    shutil.unpack_archive(file, folder)
    return folder


def reseal(folder, change):
    """Make the manifest of an analysis that of another run."""
    change(manifest := json.loads((folder / "manifest.json").read_text()))
    write_sealed(folder / "manifest.json", manifest)
    (folder / ".receipts/manifest.json.receipt").unlink(missing_ok=True)


def test_without_the_data_it_has_neither_them_nor_their_values_and_still_verifies_and_compares(copy, tmp_path):
    (copy / "results/_set_aside/then/a").mkdir(parents=True)
    (copy / "results/_set_aside/then/a/estimates.nc").touch()
    package = unpacked(copy / "results", tmp_path / "package")
    names = {file.name for file in package.rglob("*")}
    assert not names & {"my data.csv", "fit.nc", "_set_aside", ".work", "logs"} and "least_squares.py" in names
    readme = (package / "README.md").read_text()
    assert checksum(copy / "my data.csv") in readme and HOSTILE[:8] not in readme.replace("\\<", "")
    assert all(f"`figures/{file.stem}`" in readme for file in copy.glob("results/*/figures/*"))
    assert "inputs/my data.csv is missing" in call(["sh", "reproduce.sh"], package, fails=True)
    assert "my data.csv is not at" in verify(package / "results", fails=INCOMPLETE)
    assert "all are identical" in printed_by("compare", package / "results", copy / "results")
    shutil.copy(copy / "my data.csv", package / "inputs")
    assert "leaves out what holds the data of prices: fit.nc" in verify(package / "results", sample=1)
    edit(package / "inputs/my data.csv")
    assert "is not the file that the authors used" in call(["sh", "reproduce.sh"], package, fails=True)
    assert not (package / "environment/venv").exists()


def test_one_analysis_goes_with_its_data_on_request_and_replaces_no_file(copy, tmp_path, refusal):
    package = unpacked(copy / "results/prices", tmp_path / "package", "--with-data")
    assert (package / "inputs/my data.csv").exists() and (package / "results/prices/fit.nc").exists()
    verify(package / "results/prices")
    (file := tmp_path / "package.zip").write_text("mine")
    printed_by("archive", copy / "results/prices", file, fails=True)
    assert "before compression" in printed_by("archive", copy / "results/prices", file, "--force", "--dry-run")
    assert file.read_text() == "mine"
    file.unlink()
    assert "Choose from inputs/my data.csv." in refusal(copy / "results/prices", "--with-file", "data.csv")
    notes = printed_by("archive", "--with-file", "my data.csv", copy / "results/prices", file, "--dry-run")
    assert "The package holds inputs/my data.csv." in notes and "stay out" not in notes
    edit(copy / "my data.csv")
    assert "my data.csv is missing or has changed" in refusal(copy / "results/prices", "--with-data")


def test_unfinished_edited_and_foreign_results_are_refused(copy, refusal):
    results = copy / "results"
    (results / "manifest.json").unlink()
    assert "has no manifest.json that covers" in refusal(results)
    reseal(results / "prices", lambda manifest: manifest.update(code_version="0.3.0+other"))
    assert "prices was made by bns 0.3.0+other" in refusal(results)
    (results / "sweep/manifest.json").unlink()
    assert f"has not finished for {results}/sweep" in refusal(results)
    edit(results / "a/tables/robust.csv")
    assert "a/tables/robust.csv has changed" in refusal(results / "a")


def test_an_absolute_data_path_a_secret_and_a_full_disk_are_refused(copy, tmp_path, refusal, monkeypatch):
    prices = copy / "results/prices"
    with monkeypatch.context() as patch:
        patch.setattr(archive, "free_bytes", lambda _: 1000)
        assert "has only 1 kB free" in refusal(prices)
    monkeypatch.setenv("MY_TOKEN", secret := (copy / "my data.csv").read_text().splitlines()[9])
    printed = refusal(prices, "--with-data")
    assert "inputs/my data.csv holds the secret in your variable MY_TOKEN" in printed and secret not in printed
    printed_by("archive", prices, tmp_path / "a.zip", "--with-data", "--dry-run", "--allow", "inputs/my data.csv")
    reseal(prices, lambda manifest: manifest.update(opened={"/srv/x.json": "0" * 64}))
    assert "your code in prices read /srv/x.json" in refusal(prices)
    printed_by("archive", prices, tmp_path / "a.zip", "--dry-run", "--allow", "/srv/x.json")
    reseal(prices, lambda manifest: manifest.update(opened={}))
    reseal(prices, lambda manifest: manifest["datasets"]["prices"]["resolved"].update(files=["/data/x.csv"]))
    assert "call the file x.csv and add `data_folder: /data`" in refusal(prices)


@pytest.mark.parametrize("release", ["release_1", "release_2"])
def test_results_of_an_earlier_release_get_the_remedy(tmp_path, refusal, release):
    with tarfile.open(ROOT / "tests/compatibility" / release / "study.tar.xz") as stored:
        stored.extractall(tmp_path, [each for each in stored if each.name.endswith("manifest.json")], filter="data")
    for folder in json.loads((tmp_path / "results/manifest.json").read_text())["scenarios"]:
        (tmp_path / "results" / folder).mkdir(exist_ok=True)
        (tmp_path / "results" / folder / "report.ipynb").touch()
    assert "That release kept no inputs, so run config.yaml again" in refusal(tmp_path / "results")


def test_an_edit_of_a_kept_file_is_never_lost_and_its_config_runs_without_the_originals(copy, finished):
    (copy / "least_squares.py").rename(copy / "gone")
    assert not batches_run(run(copy, *PLAN, config=KEPT))
    edited = edit(copy / KEPT)
    assert "Give another --output" in run(copy, config=KEPT, fails=True) and (copy / KEPT).read_bytes() == edited
    (copy / "gone").rename(copy / "least_squares.py")
    assert jobs(run(copy)) == {"seal": 1, "manifest": 1, "all": 1}
    assert set_aside(copy) == {"a/inputs/config.yaml": edited} and checksum(copy / KEPT) == checksum(finished / KEPT)


def test_an_opened_file_is_kept_only_if_it_is_small_unchanged_and_no_data(tmp_path, monkeypatch):
    monkeypatch.setattr(kept_inputs, "MOST_OPENED_BYTES", 9)
    for name in (names := ["small", "changed", "data", "far too large"]):
        (tmp_path / name).write_text(name)
    opened, home = {name: checksum(tmp_path / name) for name in names}, tmp_path / "results/a"
    (tmp_path / "changed").write_text("since")
    for _ in range(2):  # The copy outlives the original.
        assert kept_inputs.keep(home, {}, opened, tmp_path, [opened["data"]], InputLayout()) == ["inputs/small"]
        (tmp_path / "small").unlink(missing_ok=True)
    assert [file.name for file in (home / "inputs").iterdir()] == ["small"]
    (home / "inputs/small").write_text("mine")
    assert kept_inputs.lost_or_edited(OutputRecords(home.parent), "a") == ["a/inputs/small"]
