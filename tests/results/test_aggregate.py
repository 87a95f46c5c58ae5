"""Values move from the batches into the cube. They are never lost on the way, and never taken on trust."""

import multiprocessing
import os
import resource
import shutil
from dataclasses import replace

import netCDF4
import pytest
import xarray as xr
from in_memory import estimate, write_batches, write_cube
from numpy.testing import assert_array_equal

import bns
from bns.montecarlo import batch_values
from bns.provenance import batch_locations
from bns.results import aggregate, estimates_file


def flip_a_value(file, other):
    with netCDF4.Dataset(file, "a") as dataset:
        dataset["estimate"][0, 1, 2] *= 1 + 1e-15


def assert_has_the_estimates(folder, study):
    cube = xr.load_dataset(folder / "estimates.nc")
    assert_array_equal(cube["replication"], range(study.replications))
    for index, point in study.points.items():
        for name, values in estimate(study, range(study.replications), point=point)[0].as_in_cube().items():
            assert_array_equal(cube[name].values[index], values)
    assert list(folder.rglob("*.nc")) == [folder / "estimates.nc"]


def exit_code_of_aggregation(*arguments):
    job = multiprocessing.get_context("fork").Process(target=aggregate.aggregate, args=arguments)
    job.start()
    job.join()
    return job.exitcode


@pytest.fixture
def small_pieces(monkeypatch):
    """So that a small study is stored as a large one is."""
    monkeypatch.setattr(batch_values, "_FITS_AT_A_TIME", 8)
    monkeypatch.setattr(batch_values, "_LEAST_ROWS", 1)
    monkeypatch.setattr(estimates_file, "_CHUNK_ROWS", 5)
    monkeypatch.setattr(aggregate, "_BYTES_BETWEEN_SAVES", 0)


@pytest.mark.parametrize(
    "damage",
    [
        lambda file, other: file.write_bytes(file.read_bytes()[:-200]),
        lambda file, other: file.write_bytes(b""),
        lambda file, other: file.unlink(),
        lambda file, other: shutil.copy(other, file),
        flip_a_value,
    ],
)
def test_a_bad_batch_is_never_aggregated_and_alone_is_made_again(design, tmp_path, damage):
    batching, records = write_batches(design(), tmp_path, 6)
    damage(*map(batch_locations.batch_file, records))
    with pytest.raises(bns.BNSError, match=r"0-5.streamed.json are missing, or do not match their checksum"):
        write_cube(batching, tmp_path)
    assert not (tmp_path / "estimates.nc").exists()
    assert write_batches(design(), tmp_path, 6)[1] == records[:1]
    write_cube(batching, tmp_path)
    assert_has_the_estimates(tmp_path, design())


@pytest.mark.usefixtures("small_pieces")
def test_a_new_cube_takes_what_it_can_from_the_old_whatever_the_total_and_the_sweep(design, tmp_path):
    def spans_run(**changes):
        study = design(estimators=["simple", "support"], **changes)
        batching, records = write_batches(study, tmp_path, 7)
        write_cube(batching, tmp_path)
        assert_has_the_estimates(tmp_path, study)
        return [record.name.removesuffix(".streamed.json") for record in records]

    assert spans_run(observations=[100], replications=12) == ["0-6", "7-11"]
    assert spans_run(observations=[100], replications=20) == ["12-18", "19-19"]
    assert spans_run(observations=[100], replications=9) == ["7-8"]
    assert spans_run(observations=[60, 100], replications=9) == ["0-6", "7-8"]


def test_an_old_cube_that_has_changed_gives_nothing(design, tmp_path):
    write_cube(write_batches(design(), tmp_path, 6)[0], tmp_path)
    flip_a_value(tmp_path / "estimates.nc", None)
    with pytest.raises(bns.BNSError, match=r"0-5.streamed.json are missing, or do not match"):
        write_cube(write_batches(replace(design(), replications=13), tmp_path, 6)[0], tmp_path)


def test_failed_attempts_leave_no_cubes_to_pile_up(design, tmp_path):
    batching, records = write_batches(design(), tmp_path, 6)
    batch_locations.batch_file(records[1]).unlink()
    for _ in range(4):
        with pytest.raises(bns.BNSError, match="missing"):
            write_cube(batching, tmp_path)
    assert len(batch_locations.spares(tmp_path)) == 2
    assert write_batches(design(), tmp_path, 6)[1] == records[1:]
    write_cube(batching, tmp_path)
    assert_has_the_estimates(tmp_path, design())


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.usefixtures("small_pieces")
def test_a_kill_halfway_loses_no_batch_though_their_files_are_gone(design, tmp_path):
    study = design(replications=24)
    batching, records = write_batches(study, tmp_path, 6)

    def discard_and_die(file):
        (tmp_path / file).unlink()
        if file.name.startswith("6-11"):
            os._exit(9)

    assert exit_code_of_aggregation(batching, tmp_path, discard_and_die) == 9
    assert [batch_locations.batch_file(record).exists() for record in records] == [False, False, True, True]
    assert batch_locations.without_values(tmp_path, set()) == []
    write_cube(batching, tmp_path)
    assert_has_the_estimates(tmp_path, study)


@pytest.mark.usefixtures("small_pieces")
def test_a_damaged_draft_never_takes_the_place_of_the_old_cube(design, tmp_path):
    write_cube(write_batches(design(), tmp_path, 6)[0], tmp_path)
    batch_locations.keep_as_spare(tmp_path / "estimates.nc")
    study = design(replications=18)
    batching, _ = write_batches(study, tmp_path, 6)
    draft, _ = aggregate.aggregate(batching, tmp_path, lambda file: None)
    draft.write_bytes(b"no cube")
    write_cube(batching, tmp_path)
    assert_has_the_estimates(tmp_path, study)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.usefixtures("small_pieces")
def test_a_write_that_fails_halfway_loses_no_batch_though_their_files_are_gone(design, tmp_path):
    study = design(replications=30)
    batching, records = write_batches(study, tmp_path, 10)

    def discard_and_fill_the_quota(file):
        (tmp_path / file).unlink()
        size = batch_locations.spares(tmp_path)[0].stat().st_size
        resource.setrlimit(resource.RLIMIT_FSIZE, (size + 100, size + 100))

    assert exit_code_of_aggregation(batching, tmp_path, discard_and_fill_the_quota) == 1
    assert [batch_locations.batch_file(record).exists() for record in records] == [False, True, True]
    write_cube(batching, tmp_path)
    assert_has_the_estimates(tmp_path, study)
