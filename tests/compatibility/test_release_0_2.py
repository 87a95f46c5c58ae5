"""A results folder of release 0.2.0 opens, verifies, and is brought up to date without computing a batch again."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest
import xarray as xr
from edits import INCOMPLETE, trace, verify
from runs import batches_run, cube, jobs, run

import bns
from bns.montecarlo.scenario import Scenario
from bns.provenance.source_digests import code_version

CUBES = ["results/leverage/estimates.nc", "results/kept/estimates.nc"]


@pytest.fixture
def stored(tmp_path):
    with tarfile.open(Path(__file__).with_name("release_2") / "study.tar.xz") as archive:
        archive.extractall(tmp_path / "study", filter="data")
    return tmp_path / "study"


def assert_only_the_dataset_is_set_aside(stored):
    """Its default intervals are now of another kind, and the earlier ones are kept."""
    (old,) = (each for each in stored.glob("results/_set_aside/*/*") if each.is_dir())
    assert old.name == "prices" and bns.open_results(old).fit["interval_kind"] == "robust"
    verify(old)


def test_it_opens_and_verifies_as_it_is(stored):
    results = bns.open_results(stored / "results")
    assert list(results) == ["kept", "leverage", "prices"] and len(results["leverage"].tidy_p_values())
    assert "replayed 4 replications: all match" in verify(stored / "results", sample=2)


def test_a_plug_in_that_cannot_be_replayed_shows_in_the_status(stored):
    (stored / "moments.py").unlink()
    printed = verify(stored / "results", sample=2, fails=INCOMPLETE)
    assert "not everything could be checked" in printed and "Not replayed: mine in leverage" in printed


@pytest.mark.slow
def test_a_whole_run_brings_it_up_to_date_and_keeps_its_estimates_with_the_code_that_made_them(stored):
    before = [xr.load_dataset(stored / file) for file in CUBES]
    printed = run(stored)
    assert (jobs(printed)["aggregate"], jobs(printed)["report"]) == (2, 3) and not batches_run(printed)
    for file, old in zip(CUBES, before, strict=True):
        xr.testing.assert_equal(new := xr.load_dataset(stored / file), old)
        designs = [Scenario.from_json(each.attrs.pop("resolved_scenario")) for each in (new, old)]
        assert new.attrs == old.attrs | {"format_version": 2} and designs[0] == designs[1]
    assert_only_the_dataset_is_set_aside(stored)
    assert json.loads((stored / "results/manifest.json").read_text())["code_version"] == code_version()
    (origin,) = trace(stored / CUBES[0])["made_by"]
    assert origin["code_version"].startswith("0.2.0+") and "did not record the environment" in origin["note"]
    assert bns.load_fit(stored / "results/prices/saved_fit.json").method == "simple"
    verify(stored / "results", sample=3)
    assert "Nothing to be done" in run(stored)


@pytest.mark.slow
def test_the_batches_of_its_unfinished_run_are_kept(stored):
    for file in stored.glob("results/**/manifest.json"):
        file.unlink()
    shutil.rmtree(stored / ".snakemake")
    assert not batches_run(run(stored, *CUBES))


@pytest.mark.slow
def test_a_real_change_to_an_estimator_s_result_recomputes_it(stored, edit_bns):
    before = cube(stored, "leverage/estimates.nc")["estimate"].sel(estimator="simple", parameter="mu")
    edit_bns("bns/estimators/explicit/simple.py", "return lam, zeta, eta, mu,", "return lam, zeta, eta, 2 * mu,")
    assert jobs(run(stored, CUBES[0]))["estimate"] == 6
    after = cube(stored, "leverage/estimates.nc")["estimate"].sel(estimator="simple", parameter="mu")
    xr.testing.assert_equal(after, 2 * before)
    verify(*stored.glob("results/_set_aside/*/leverage"), sample=2)


@pytest.mark.slow
def test_a_plug_in_edited_before_the_upgrade_goes_by_its_source(stored):
    """No replay would find this edit, since the stored paths never reach it."""
    file = stored / "spread.py"
    file.write_text(file.read_text().replace("return v.std()", "return 0 if v.max() > 9 else v.std()"))
    printed = run(stored, CUBES[0])
    assert "your moments.py or spread.py has changed" in printed and jobs(printed)["estimate"] == 6
    (old,) = stored.glob("results/_set_aside/*/leverage")
    assert "its source has changed" in verify(old, sample=2, fails=INCOMPLETE)
