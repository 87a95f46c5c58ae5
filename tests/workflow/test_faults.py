"""Kill, starve and damage the real workflow. The same command must then give the same cubes."""

import shutil

from runs import run
from studies import SUMMARY, assert_same_cubes, write_study


def test_a_failed_write_and_kills_resume_to_the_cubes_of_an_undisturbed_run(finished, tmp_path):
    write_study(tmp_path)
    run(tmp_path, SUMMARY, "--cores", "2")
    assert_same_cubes(finished, tmp_path)
    assert not list(finished.rglob("*partial"))


def test_a_failed_write_names_the_likely_cause(mishaps):
    assert "Is the disk or the quota full?" in mishaps["failed_write"]


def test_a_killed_run_has_no_manifest(mishaps):
    assert set(mishaps["had_manifest"]) == {False}


def test_a_second_run_in_the_folder_is_refused(mishaps):
    assert f"another run is using results (process {mishaps['first_run']}" in mishaps["second_run"]
    assert "Traceback" not in mishaps["second_run"]


def test_truncated_and_foreign_batches_are_refused_and_then_rebuilt(copy, finished):
    first, second, third = sorted(copy.glob("results/a/batches/*/*.nc"))
    first.write_bytes(first.read_bytes()[:5000])
    shutil.copy(third, second)
    for name in ("estimates.nc", "summary.nc"):
        (copy / "results/a" / name).unlink()
    refusal = run(copy, SUMMARY, fails=True)
    assert "0-299.nc cannot be used" in refusal and "300-599.nc cannot be used" in refusal
    run(copy, SUMMARY)
    assert_same_cubes(copy, finished)
