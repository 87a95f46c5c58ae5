"""Kill, starve and damage the real workflow. The same command must then give the same cubes."""

import os
import signal
import sys
import time

import pytest
from edits import set_aside
from runs import NO_HOME, call, jobs, printed_so_far, run, start, wait_for
from studies import ESTIMATES, SUMMARY, assert_same_cubes, revise, times, write_study

from bns.shipped import SNAKEFILE


def test_a_failed_write_and_kills_resume_to_the_same_cubes_filed_or_streamed(finished, tmp_path):
    """The streamed run is killed too, and one of its two finished batches is truncated."""
    write_study(tmp_path)
    revise(tmp_path, stream=True)
    process = start(tmp_path, ESTIMATES, "--cores", "1")
    try:
        wait_for(lambda: printed_so_far(tmp_path).log.count("(Rule: stream)") == 2, process)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    damaged = next(tmp_path.glob("results/a/batches/*/*.json")).with_suffix(".nc")
    damaged.write_bytes(truncated := damaged.read_bytes()[:5000])
    printed = run(tmp_path, SUMMARY, "--cores", "2")
    assert set_aside(tmp_path) == {str(damaged.relative_to(tmp_path / "results")): truncated}
    assert (jobs(printed)["stream"], jobs(printed).get("simulate")) == (2, None)
    assert not (tmp_path / "results/.work/paths").exists()
    assert_same_cubes(finished, tmp_path)
    for folder in (finished, tmp_path):
        assert not list(folder.glob("results/*/batches/**/*.nc"))
    assert not list(finished.rglob("*partial"))
    assert not (finished / "results/_set_aside").exists()


def test_a_failed_write_names_the_likely_cause(mishaps):
    assert "Is the disk or the quota full?" in mishaps["failed_write"]


def test_a_killed_run_has_no_manifest(mishaps):
    assert set(mishaps["had_manifest"]) == {False}


def test_a_second_run_in_the_folder_is_refused(mishaps):
    assert f"another run is using results (process {mishaps['first_run']}" in mishaps["second_run"]
    assert "Traceback" not in mishaps["second_run"]


def test_a_home_that_cannot_be_written_costs_not_even_a_warning(finished, mishaps):
    logs = [file.read_text() for file in finished.glob("results/*/logs/*.log")]
    assert not [text for text in (mishaps["without_a_home"], *logs) if os.devnull in text]


@pytest.mark.slow
def test_plain_snakemake_needs_no_home_and_takes_the_folder_s_name_as_typed(tmp_path):
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", SNAKEFILE, "--cores", "1", "--until", "example_path"]
    call([*snakemake, "--config", "output=2024_01", "seed=010"], tmp_path, **NO_HOME)
    assert sorted(file.name for file in tmp_path.iterdir()) == [".snakemake", "2024_01"]
    assert '"seed": 10,' in next(tmp_path.glob("2024_01/.work/plans/paper/*.json")).read_text()


def test_files_from_the_future_rerun_nothing_by_themselves(copy):
    for file in (copy / "results").rglob("*"):
        os.utime(file, ns=(0, file.stat().st_mtime_ns + 86_400 * 10**9))
    assert "Nothing to be done" in run(copy)
    assert max(times(copy, "a/*.nc").values()) < time.time_ns()


def test_a_rerun_gets_past_an_input_from_the_future_and_takes_its_values_from_the_old_cube(copy, finished):
    os.utime(next(copy.glob("results/a/batches/*/*.json")), (0, time.time() + 3600))
    printed = run(copy, ESTIMATES, "--forcerun", "aggregate")
    assert "dated in the future: 1." in printed and jobs(printed) == {"aggregate": 1}
    assert_same_cubes(copy, finished)


@pytest.mark.slow
def test_an_input_that_a_fast_clock_dates_during_a_run_is_dated_back_before_its_reader_starts(copy):
    (log := copy / "results/a/logs/aggregate.log").unlink()
    process = start(copy, SUMMARY, "--forcerun", "aggregate")
    try:
        wait_for(log.exists, process)
        os.utime(copy / "results/a/covariance.nc", (0, time.time() + 3600))
        assert process.wait(300) == 0
    finally:
        process.kill()
    assert (copy / "results/a/covariance.nc").stat().st_mtime < time.time()


@pytest.mark.slow
def test_a_cube_that_snakemake_rejects_after_its_job_keeps_its_values(copy, finished):
    """Its recipe is dated ahead while the job runs, and Snakemake then deletes the job's outputs."""
    (log := copy / "results/a/logs/aggregate.log").unlink()
    process = start(copy, ESTIMATES, "--forcerun", "aggregate")
    try:
        wait_for(log.exists, process)
        os.utime(copy / "results/.work/recipes/a/aggregate.recipe", (0, time.time() + 3600))
        assert process.wait(300) == 1
    finally:
        process.kill()
    assert not (copy / ESTIMATES).exists()
    assert jobs(run(copy, ESTIMATES)) == {"aggregate": 1}
    assert_same_cubes(copy, finished)
