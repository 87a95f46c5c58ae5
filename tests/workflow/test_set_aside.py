"""A run sets aside the estimates that it would replace, whole, and brings them back when their config returns."""

import shutil

import pytest
import xarray as xr
from configs import scenario, write_config
from edits import verify
from market import TABLE
from runs import PLAN, batches_run, cube, jobs, run, snakemake
from studies import DATASETS, ESTIMATES, SCENARIOS, A, revise

import bns
from bns.shipped import SNAKEFILE
from bns.workflow.config.load import load_study
from bns.workflow.reuse import preparation


def change_the_plug_in(folder):
    file = folder / "least_squares.py"
    file.write_text(file.read_text().replace("v.var()", "2 * v.var()"))


CHANGES = {
    "seed": lambda folder: write_config(folder, seed=2, a=A),
    "parameter": lambda folder: revise(folder, parameters=A["parameters"] | {"lambda": 100}),
    "fewer replications": lambda folder: revise(folder, replications=600),
    "more replications": lambda folder: revise(folder, replications=900),
    "fewer estimators": lambda folder: revise(folder, estimators=["support"]),
    "another config": lambda folder: write_config(folder, a=scenario()),
    "a dataset of that name": lambda folder: write_config(folder, datasets={"a": DATASETS["prices"]}),
    "plug-in": change_the_plug_in,
}


def analyses_in(folder):
    return load_study([folder / "config.yaml"]).jobs(folder / "results").values()


def take_folder(folder):
    preparation.take_folder(analyses_in(folder), folder / "results")


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("change", CHANGES)
def test_what_a_run_would_replace_is_set_aside_whole_and_still_opens_and_verifies(copy, change, capsys):
    CHANGES[change](copy)
    results, before = copy / "results", contents(copy / "results/a")
    told = preparation.preview(analyses_in(copy))
    assert len(told) == 1 and "A run would move the whole folder" in told[0]
    assert contents(results / "a") == before
    take_folder(copy)
    (old,) = results.glob("_set_aside/*/*")
    assert f"The whole folder is now {old}." in capsys.readouterr().err
    assert contents(old) == before and not (results / "a/estimates.nc").exists()
    assert bns.open_results(old).estimates.sizes["replication"] == 890


@pytest.mark.slow
def test_a_folder_set_aside_is_replayed_with_the_plug_in_that_made_it(copy):
    change_the_plug_in(copy)
    assert "since your least_squares.py has changed" in run(copy, "results/a/example_path.nc")
    (old,) = copy.glob("results/_set_aside/*/a")
    assert "replayed 3 replications: all match" in verify(old, sample=3)


def test_a_fit_to_data_that_have_changed_is_set_aside_and_verifies(copy):
    TABLE[1:].to_csv(copy / "my data.csv", index=False)
    take_folder(copy)
    (old,) = copy.glob("results/_set_aside/*/*")
    assert bns.open_results(old).fit["observations"] == 399
    assert "my data.csv has changed since prices was fitted" in verify(old)


def test_nothing_is_set_aside_for_a_setting_that_changes_no_result(copy):
    revise(copy, batch_size=5, stream=True)
    take_folder(copy)
    assert not (copy / "results/_set_aside").exists()


def test_a_lower_total_computes_only_the_batch_that_it_cuts_and_the_old_total_none(copy, finished):
    revise(copy, replications=610)
    assert jobs(run(copy, ESTIMATES)) == {"simulate": 1, "estimate": 1, "aggregate": 1}
    xr.testing.assert_equal(cube(copy), cube(finished).isel(replication=slice(610)))
    verify(*copy.glob("results/_set_aside/*/a"), sample=2)
    revise(copy)
    printed = run(copy, ESTIMATES)
    assert "is back at results/a" in printed and not batches_run(printed)
    xr.testing.assert_identical(cube(copy), cube(finished))
    (lower,) = copy.glob("results/_set_aside/*/a")
    assert bns.open_results(lower).estimates.sizes["replication"] == 610


@pytest.mark.slow
def test_another_seed_on_the_command_line_and_back_again(copy, finished):
    before = contents(copy / "results")
    for options in (PLAN, ["--dag"]):
        assert run(copy, "--config", "seed=2", *options).count("A run would move the whole folder") == len(SCENARIOS)
    assert contents(copy / "results") == before
    run(copy, ESTIMATES, "--config", "seed=2")
    assert cube(copy).attrs["seed"] == "2"
    (old,) = copy.glob("results/_set_aside/*")
    verify(old, sample=2)
    planned = run(copy, *PLAN)
    assert "A run would move it back to results/a" in planned and not batches_run(planned)
    assert not batches_run(run(copy, ESTIMATES))
    xr.testing.assert_identical(cube(copy), cube(finished))
    verify(copy / "results/sweep")
    assert [xr.load_dataset(file).attrs["seed"] for file in copy.glob("results/_set_aside/*/a/estimates.nc")] == ["2"]


def test_a_folder_set_aside_lends_its_batches_to_any_later_config_and_stays_whole(copy, capsys):
    before = contents(copy / "results/a")
    for seed, replications in ((2, 890), (7, 900)):
        write_config(copy, seed=seed, a=A | {"replications": replications})
        take_folder(copy)
    printed = capsys.readouterr().err
    assert "since they differ in the seed." in printed and "The run takes 890 replications from" in printed
    (cube_aside,) = copy.glob("results/_set_aside/*/a/estimates.nc")
    assert contents(cube_aside.parent) == before


@pytest.mark.slow
def test_a_fit_that_comes_back_is_not_run_again(copy):
    for description in ("Another.", DATASETS["prices"]["description"]):
        write_config(copy, datasets={"prices": DATASETS["prices"] | {"description": description}})
        printed = run(copy, "results/prices/fit.nc")
    assert "is back at results/prices" in printed and "Nothing to be done" in printed


@pytest.mark.slow
def test_plain_snakemake_moves_nothing_to_draw_its_graph(copy):
    revise(copy, replications=900)
    before = contents(copy / "results")
    assert "digraph" in snakemake(copy, "--snakefile", SNAKEFILE, "--configfile", "config.yaml", "--dag")
    assert contents(copy / "results") == before


def test_deleted_records_of_batches_and_code_are_restored(copy, finished):
    for name in ("batches", "code"):
        shutil.rmtree(copy / "results/a" / name)
    assert jobs(run(copy, ESTIMATES)) == {"aggregate": 1}
    xr.testing.assert_identical(cube(copy), cube(finished))
