"""A real SLURM, and a real full disk. `make test-cluster` runs these inside tests/cluster/with-slurm."""

import subprocess

import pytest
import xarray as xr
from configs import scenario, write_config
from runs import BNS, call, cube, run, start, wait_for

pytestmark = pytest.mark.cluster
STUDY = scenario(observations=8000, replications=90, batch_size=30, estimators=["simple", "quadratic"])
TARGET = "results/a/summary.nc"
QUICK = ["--seconds-between-status-checks", "1", "--latency-wait", "2"]


def queue(*options):
    return subprocess.check_output(["squeue", "--noheader", *options], text=True).split()


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = write_config(tmp_path_factory.mktemp("local"), a=STUDY).parent
    run(folder, TARGET)
    return cube(folder)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "my study").mkdir()
    return write_config(tmp_path / "my study", a=STUDY).parent


def test_slurm_gives_the_local_bits_with_one_submission_a_batch(folder, local):
    earlier = set(queue("--states=all", "--format=%i"))
    options = ["--profile", "slurm", "--slurm-init-seconds-before-status-checks", "2", *QUICK]
    call([*BNS, "run", "config.yaml", *options], folder)
    xr.testing.assert_identical(cube(folder), local)
    assert len(set(queue("--states=all", "--format=%i")) - earlier) == 3
    assert "all match" in call([*BNS, "verify", "results"], folder)


def test_a_cancelled_job_is_retried_with_more_memory(folder, local):
    process = start(folder, TARGET, "--profile", "cluster-generic", *QUICK)
    try:
        job, memory = wait_for(lambda: queue("--states=running", "--format=%i %m"), process)[:2]
        subprocess.run(["scancel", job], check=True)
        assert process.wait(600) == 0, (folder / "started.log").read_text()
    finally:
        process.kill()
    xr.testing.assert_identical(cube(folder), local)
    assert f"{2 * int(memory.removesuffix('M'))}M" in queue("--states=completed", "--format=%m")


def test_a_full_disk_resumes(folder, local):
    (folder / "results").mkdir()
    call(["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", "results"], folder)
    try:
        run(folder, TARGET, fails=True)
        call(["mount", "-o", "remount,size=100m", "results"], folder)
        run(folder, TARGET)
        xr.testing.assert_identical(cube(folder), local)
    finally:
        call(["umount", "results"], folder)
