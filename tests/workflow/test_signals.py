"""A run on one machine stops cleanly, at whatever line a signal finds it."""

import signal
import subprocess

import pytest
from configs import scenario, write_config
from runs import Printed, bns_signalled_in, heed_ctrl_c, jobs, run

pytestmark = pytest.mark.install

TARGET = ["results/a/estimates.nc", "--cores", "1"]
CHOOSING_JOBS = "job_selector"
RECORDING_A_JOB = "get_executor"  # The scheduler holds its lock there.


def stopped(folder, *when, **options):
    """Return the exit status of a run of four batches and their cube, and what it printed."""
    write_config(folder, a=scenario(replications=8, batch_size=2, stream=True))
    done = subprocess.run(
        [*bns_signalled_in(*when, **options), "run", "config.yaml", *TARGET],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=heed_ctrl_c,
    )
    assert "error" not in done.stderr.lower() and "Traceback" not in done.stderr
    return done.returncode, Printed(done.stderr, folder)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP], ids=["ctrl-c", "hangup"])
def test_no_job_starts_after_an_interrupt(tmp_path, number):
    status, printed = stopped(tmp_path, CHOOSING_JOBS, number)
    assert status == 130 and "Interrupted" in printed and "Stopped with 0 of 5 jobs done" in printed
    assert not list(tmp_path.glob("results/a/logs/**/*.log"))


@pytest.mark.parametrize(("number", "expected"), [(signal.SIGINT, 130), (signal.SIGTERM, 1)], ids=["ctrl-c", "sigterm"])
def test_a_job_that_is_being_recorded_is_kept(tmp_path, number, expected):
    status, printed = stopped(tmp_path, RECORDING_A_JOB, number, busy_seconds=1)
    assert status == expected and "Stopped with" in printed
    finished = printed.log.count("(Rule: stream)")
    assert finished >= 1 and jobs(run(tmp_path, *TARGET))["stream"] == 4 - finished


def test_ctrl_c_does_not_wait_for_a_scheduler_that_stays_busy(tmp_path):
    status, printed = stopped(tmp_path, RECORDING_A_JOB, signal.SIGINT, busy_seconds=600)
    assert status == 130 and "Interrupted" in printed
