"""A real SLURM, and a real full disk. `make test-cluster` runs these inside tests/cluster/with-slurm."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from configs import scenario, write_config
from on_slurm import GENERIC, SLURM, STUDY, TARGET, ending, queue, running, stand_in, started
from races import forecasts, write_race
from runs import BNS, NO_HOME, call, cube, jobs, printed_so_far, run, wait_for

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = write_config(tmp_path_factory.mktemp("local"), a=STUDY).parent
    run(folder, TARGET)
    return cube(folder)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "my study").mkdir()
    return write_config(tmp_path / "my study", a=STUDY).parent


@pytest.fixture
def one_batch(folder):
    return write_config(folder, a=STUDY | {"batch_size": 90}).parent


@pytest.fixture
def spaced(tmp_path):
    """The command of an environment whose path has a space."""
    (tmp_path / "my env").symlink_to(sys.prefix)
    return [str(tmp_path / "my env/bin/python"), "-m", "bns"]


@pytest.fixture
def forgetful():
    """SLURM drops a job within some ten seconds of its end. There is no accounting to ask."""
    config = Path("/etc/slurm/slurm.conf")
    usual = config.read_text()
    config.write_text(usual.replace("MinJobAge=300", "MinJobAge=2"))
    subprocess.run(["scontrol", "reconfigure"], check=True)
    yield
    config.write_text(usual)
    subprocess.run(["scontrol", "reconfigure"], check=True)


def test_slurm_gives_the_local_bits_with_one_submission_a_batch(folder, local, spaced):
    """From an environment with a space in its path, and without a home."""
    earlier = set(queue("--states=all", "--format=%i"))
    printed = call([*spaced, "run", "config.yaml", *SLURM], folder, **NO_HOME)
    assert "90 replications, on the cluster." in printed
    assert printed.endswith("Open results/index.html\n") and len(printed.splitlines()) <= 30
    xr.testing.assert_identical(cube(folder), local)
    assert len(set(queue("--states=all", "--format=%i")) - earlier) == 3
    assert "all match" in call([*BNS, "verify", "results"], folder)


def test_rounds_reach_the_local_total_while_other_batches_run_in_groups(tmp_path):
    rounds, other = scenario(replications=5000, precision={"coverage": 0.025}), "results/kept/estimates.nc"
    for name in ("local", "cluster"):
        (tmp_path / name).mkdir()
        write_config(tmp_path / name, a=rounds, kept=scenario(keep_paths=True, batch_size=6))
    run(tmp_path / "local", TARGET)
    earlier = set(queue("--states=all", "--format=%i"))
    printed = call([*BNS, "run", "config.yaml", TARGET, other, *SLURM], tmp_path / "cluster")
    xr.testing.assert_identical(cube(tmp_path / "cluster"), cube(tmp_path / "local"))
    assert "Going on to" in printed
    assert len(set(queue("--states=all", "--format=%i")) - earlier) == 2 + 1 + printed.count("Going on to")


def test_streamed_batches_give_the_same_bits_after_a_kill(folder, local, spaced):
    write_config(folder, a=STUDY | {"stream": True, "batch_size": 45})
    with started(folder, TARGET, *SLURM, "--jobs", "1", bns=spaced) as process:
        wait_for(lambda: "(Rule: stream)" in printed_so_far(folder).log, process, pause=0.1)
        running(process)
    with started(folder, TARGET, *SLURM, bns=spaced) as process:
        assert jobs(ending(process, folder)) == {"stream": 1, "aggregate": 1}
    xr.testing.assert_identical(cube(folder), local)
    assert not (folder / "results/.work/paths").exists()


def test_a_cancelled_job_is_retried_with_more_memory(one_batch, local, spaced):
    with started(one_batch, TARGET, *GENERIC, bns=spaced) as process:
        job, memory = running(process)[:2]
        subprocess.run(["scancel", job], check=True)
        printed = ending(process, one_batch)
    assert 'a, replications 0-89" failed' in printed and "Trying the job" in printed
    xr.testing.assert_identical(cube(one_batch), local)
    assert f"{2 * int(memory.removesuffix('M'))}M" in queue("--states=completed", "--format=%m")


def test_a_preempted_job_is_retried(one_batch, local):
    with started(one_batch, TARGET, *SLURM) as process:
        job = running(process)[0]
        call(["sbatch", "--partition=urgent", "--cpus-per-task=2", "--output=/dev/null", "--wrap=true"], one_batch)
        printed = ending(process, one_batch)
    assert queue("--states=all", f"--jobs={job}", "--format=%T") == ["PREEMPTED"]
    assert "PREEMPTED" in printed
    xr.testing.assert_identical(cube(one_batch), local)


@pytest.mark.usefixtures("forgetful")
def test_forgotten_jobs_are_judged_by_their_files(folder, local):
    """One has finished and one was cancelled. The run stands still until SLURM knows neither."""
    write_config(folder, a=STUDY | {"batch_size": 45})
    with started(folder, TARGET, *SLURM) as process:
        wait_for(lambda: printed_so_far(folder).log.count("has been submitted") == 2, process)
        job = running(process)[0]
        process.send_signal(signal.SIGSTOP)
        subprocess.run(["scancel", job], check=True)
        wait_for(lambda: not queue("--states=all"), process, pause=0.5)
        process.send_signal(signal.SIGCONT)
        printed = ending(process, folder)
    assert f"SLURM job {job} is no longer known" in printed
    assert printed.log.count("has been submitted") == 3
    xr.testing.assert_identical(cube(folder), local)


def test_a_run_outlasts_a_controller_that_does_not_answer(one_batch, local, tmp_path):
    """squeue fails until the run has said so."""
    squeue = 'grep -q "squeue failed" started.log && exec $real "$@"; echo Unable to contact slurm >&2; exit 1'
    with started(one_batch, TARGET, *SLURM, PATH=stand_in(tmp_path, squeue=squeue)) as process:
        assert "squeue failed: Unable to contact" in ending(process, one_batch)
    xr.testing.assert_identical(cube(one_batch), local)


def test_a_job_that_can_never_start_stops_the_run_with_the_cause(one_batch):
    options = ["--retries", "0", "--default-resources", "slurm_partition=brief"]
    with started(one_batch, TARGET, *SLURM, *options) as process:
        assert "can never start (PartitionTimeLimit)" in ending(process, one_batch, status=1)
        assert not queue("--states=pending")


def test_a_job_that_fits_one_of_its_partitions_is_waited_for(one_batch, local):
    """While the node is busy, SLURM gives the reason of the partition that does not fit."""
    call(["sbatch", "--cpus-per-task=2", "--output=/dev/null", "--job-name=busy", "--wrap=sleep 600"], one_batch)
    with started(one_batch, TARGET, *SLURM, "--default-resources", "slurm_partition='main,brief'") as process:
        wait_for(lambda: "is held up (PartitionTimeLimit)" in (one_batch / "started.log").read_text(), process, 0.1)
        subprocess.run(["scancel", "--name=busy"], check=True)
        assert ending(process, one_batch).log.count("has been submitted") == 1
    xr.testing.assert_identical(cube(one_batch), local)


def test_a_job_s_own_error_comes_from_the_node_and_ctrl_c_empties_the_queue(folder):
    (folder / "mine.py").write_text(
        "import time\n"
        "def broken(x, v, dt, law):\n    raise ZeroDivisionError('on a node')\n"
        "def endless(x, v, dt, law):\n    time.sleep(600)\n"
    )
    write_config(folder, a=scenario(estimators=["mine:broken"]), b=scenario(estimators=["mine:endless"]))
    targets = [TARGET, "results/b/estimates.nc"]
    with started(folder, *targets, *SLURM, "--retries", "0", "--keep-going") as process:
        wait_for(lambda: "ZeroDivisionError: on a node" in printed_so_far(folder), process, pause=0.1)
        running(process)
        os.killpg(process.pid, signal.SIGINT)
        printed = ending(process, folder, status=130)
        assert not queue("--states=pending,running")
    assert printed.count("error: the job") == 1 and "Its log: results/a/logs/estimate/" in printed
    assert "The same command resumes." in printed.splitlines()[-1]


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


def test_a_backtest_gives_the_local_bits_with_one_submission_a_task(folder):
    expected = forecasts(write_race(folder, models=["har", "log-har"]))["a"]
    earlier = set(queue("--states=all", "--format=%i"))
    assert "4 windows, on the cluster." in run(folder, "results/race/a/forecasts.nc", *SLURM)
    assert len(set(queue("--states=all", "--format=%i")) - earlier) == 4
    assert cube(folder, "race/a/forecasts.nc").equals(expected)
