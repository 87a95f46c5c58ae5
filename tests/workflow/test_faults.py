"""Kill, starve and damage the real workflow. The same command must then give the same cubes."""

import shutil

from edits import set_aside
from runs import jobs, run
from studies import SUMMARY, assert_same_cubes, write_study


def test_a_failed_write_and_kills_resume_to_the_cubes_of_an_undisturbed_run(finished, tmp_path):
    write_study(tmp_path)
    run(tmp_path, SUMMARY, "--cores", "2")
    assert_same_cubes(finished, tmp_path)
    assert not list(finished.rglob("*partial"))
    assert not (finished / "results/_set_aside").exists()


def test_a_failed_write_names_the_likely_cause(mishaps):
    assert "Is the disk or the quota full?" in mishaps["failed_write"]


def test_a_killed_run_has_no_manifest(mishaps):
    assert set(mishaps["had_manifest"]) == {False}


def test_a_second_run_in_the_folder_is_refused(mishaps):
    assert f"another run is using results (process {mishaps['first_run']}" in mishaps["second_run"]
    assert "Traceback" not in mishaps["second_run"]


def test_truncated_and_foreign_batches_are_set_aside_and_rebuilt(copy, finished):
    first, second, third = sorted(copy.glob("results/a/batches/*/*.nc"))
    first.write_bytes(first.read_bytes()[:5000])
    shutil.copy(third, second)
    for name in ("estimates.nc", "summary.nc"):
        (copy / "results/a" / name).unlink()
    damaged = {str(file.relative_to(copy / "results")): file.read_bytes() for file in (first, second)}
    printed = run(copy, SUMMARY)
    assert set_aside(copy) == damaged
    assert "0-299.nc has changed" in printed and "300-599.nc has changed" in printed
    assert jobs(printed)["estimate"] == 2
    assert_same_cubes(copy, finished)
