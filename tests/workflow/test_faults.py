"""Kill, starve and damage the real workflow. The same command must then give the same cubes."""

import os
import shutil
import signal

import pytest
import xarray as xr
from configs import scenario, write_config
from runs import BNS, call, cube, run, start, wait_for

STUDY = scenario(observations=8000, replications=900, batch_size=300)
TARGET = "results/a/summary.nc"


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    write_config(folder, a=STUDY)
    run(folder, TARGET, "--cores", "2")
    return folder


def assert_same_cubes(folder, undisturbed):
    for name in ("a/estimates.nc", "a/covariance.nc", "a/summary.nc"):
        xr.testing.assert_identical(cube(folder, name), cube(undisturbed, name))


def test_kills_at_several_points_resume_to_the_same_results(tmp_path, undisturbed):
    write_config(tmp_path, a=STUDY)
    moments = [".work/paths/a/*/.*partial", "a/batches/*/*.nc", "a/estimates.nc", "a/figures/*.png"]
    for pattern in moments:
        process = start(tmp_path, "--cores", "2")
        try:
            wait_for(lambda pattern=pattern: any((tmp_path / "results").glob(pattern)), process)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        assert not (tmp_path / "results/manifest.json").exists()
    run(tmp_path)
    assert_same_cubes(tmp_path, undisturbed)
    assert "all match" in call([*BNS, "verify", "results"], tmp_path)
    assert not list(tmp_path.rglob("*partial"))


def test_a_second_run_in_the_folder_is_refused(tmp_path):
    write_config(tmp_path, a=STUDY)
    process = start(tmp_path)
    try:
        wait_for(lambda: any(tmp_path.glob("results/.work/plans/a/*.json")), process)
        os.killpg(process.pid, signal.SIGSTOP)
        refusal = run(tmp_path, fails=True)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert f"another run is using results (process {process.pid}" in refusal and "Traceback" not in refusal


def test_writes_that_fail_halfway_resume(tmp_path, undisturbed):
    write_config(tmp_path, a=STUDY)
    limited = ["bash", "-c", 'ulimit -f 4000 && exec "$@"', "limited", *BNS, "run", "config.yaml", TARGET]
    assert "Is the disk or the quota full?" in call(limited, tmp_path, fails=True)
    run(tmp_path, TARGET)
    assert_same_cubes(tmp_path, undisturbed)


def test_truncated_and_foreign_batches_are_refused_and_then_rebuilt(tmp_path, undisturbed):
    folder = shutil.copytree(undisturbed, tmp_path / "study")
    first, second, third = sorted(folder.glob("results/a/batches/*/*.nc"))
    first.write_bytes(first.read_bytes()[:5000])
    shutil.copy(third, second)
    for name in ("estimates.nc", "summary.nc"):
        (folder / "results/a" / name).unlink()
    refusal = run(folder, TARGET, fails=True)
    assert "0-299.nc cannot be used" in refusal and "300-599.nc cannot be used" in refusal
    run(folder, TARGET)
    assert_same_cubes(folder, undisturbed)
