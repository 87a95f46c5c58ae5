"""What reruns after each kind of change to the config or the data."""

import shutil

import netCDF4
import pytest
import xarray as xr
from edits import set_aside, verify
from market import TABLE
from runs import PLAN, cube, jobs, run
from studies import ESTIMATES, revise, times

from bns.provenance.stamp_readers import read_stamp


def assert_plans(folder, **counts):
    planned = jobs(run(folder, *PLAN))
    assert {rule: planned.get(rule, 0) for rule in counts} == counts


def test_a_second_run_does_nothing_and_no_path_is_left(copy):
    assert "Nothing to be done" in run(copy)
    assert not list(copy.glob("results/**/paths/**/*.nc"))


def test_an_unfinished_rerun_leaves_no_stale_summary(copy):
    revise(copy, replications=900)
    run(copy, "results/sweep/estimates.nc")
    assert not [file for pattern in ("*.*[cvln]", "a/*.nc", "a/figures/*") for file in (copy / "results").glob(pattern)]


def test_another_level_simulates_nothing(copy):
    revise(copy, level=0.9)
    assert_plans(copy, simulate=0, estimate=0, stream=0, summarise=1)


def test_changed_data_and_a_changed_plug_in_rerun_their_own(copy):
    TABLE[1:].to_csv(copy / "my data.csv", index=False)
    with open(copy / "least_squares.py", "a") as plugin:
        plugin.write("UNUSED = 1\n")
    assert_plans(copy, fit_prices=1, estimate=3, report=2, tables_sweep=0)


def test_a_single_file_is_renewed_in_a_folder_that_has_moved(copy):
    shutil.rmtree(copy / ".snakemake")  # Snakemake's own records stay behind.
    revise(copy, observations=7000)
    assert jobs(run(copy, "results/summary.csv", *PLAN))["simulate"] == 3
    assert "Nothing to be done" in run(copy, "results/sweep/figures/path.png", "results/prices/fit.nc", *PLAN)


def test_raising_replications_keeps_the_values_and_the_batches_though_the_rest_streams(copy, finished):
    revise(copy, replications=900, stream=True)
    assert jobs(run(copy, ESTIMATES)) == {"stream": 1, "aggregate": 1}
    xr.testing.assert_equal(cube(copy).isel(replication=slice(890)), cube(finished))
    assert times(copy, "a/batches/*/*.json").items() >= times(finished, "a/batches/*/*.json").items()
    assert not list(copy.glob("results/a/batches/**/*.nc"))


@pytest.fixture(scope="module")
def kept(finished, tmp_path_factory):
    """Scenario a with its paths kept, on one core, in other batches and beside another estimator."""
    folder = shutil.copytree(finished, tmp_path_factory.mktemp("kept") / "study")
    revise(folder, replications=12, batch_size=7, estimators=["lagged", "support"], keep_paths=True)
    run(folder, ESTIMATES, "--cores", "1")
    shutil.rmtree(folder / "results/_set_aside")
    return folder


@pytest.mark.slow
def test_estimates_are_the_same_for_any_cores_batch_size_and_other_estimators(kept, finished):
    shared = {"estimator": "support", "replication": range(12)}
    xr.testing.assert_equal(cube(kept).sel(shared), cube(finished).sel(shared))
    assert set(cube(kept, next(kept.glob("results/a/paths/*/7-11.nc")))) >= {"x", "v", "y", "z"}


@pytest.mark.slow
def test_no_longer_keeping_paths_estimates_nothing_again(kept, tmp_path):
    folder = shutil.copytree(kept, tmp_path / "unkept")
    revise(folder, replications=12, estimators=["lagged", "support"])
    assert jobs(run(folder, ESTIMATES, *PLAN)) == {"aggregate": 1}


@pytest.mark.slow
def test_an_edit_to_kept_paths_is_set_aside_and_never_estimated(kept, tmp_path):
    folder = shutil.copytree(kept, tmp_path / "edited")
    file = next(folder.glob("results/a/paths/*/7-11.nc"))
    with netCDF4.Dataset(file, "a") as paths:
        paths["y"][0, 0] = 1  # The file's own checksums cover only what the estimators see.
    name, edited = file.relative_to(folder / "results").as_posix(), file.read_bytes()
    assert f"{name} has changed" in verify(folder / "results/a", fails=True)
    assert jobs(run(folder, ESTIMATES, f"results/{name}"))["simulate_and_keep"] == 1
    assert set_aside(folder) == {name: edited}
    xr.testing.assert_identical(cube(folder, name), cube(kept, name))


@pytest.mark.slow
def test_another_estimator_gets_the_kept_paths_and_they_show_the_config_that_made_them(kept, tmp_path):
    folder = shutil.copytree(kept, tmp_path / "other")
    file = next(folder.glob("results/a/paths/*/7-11.nc"))
    assert read_stamp(file)["config_hash"] == cube(folder).attrs["config_hash"]
    revise(folder, replications=12, batch_size=7, estimators=["simple"], keep_paths=True)
    assert jobs(run(folder, ESTIMATES)) == {"estimate": 2, "aggregate": 1}


@pytest.mark.slow
def test_kept_paths_that_a_copy_dates_after_their_batches_rerun_none(kept, tmp_path):
    folder = shutil.copytree(kept, tmp_path / "copied")
    shutil.rmtree(folder / ".snakemake")
    for file in folder.glob("results/a/paths/*/*.nc"):
        file.touch()
    assert "Nothing to be done" in run(folder, ESTIMATES)
