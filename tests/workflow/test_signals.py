"""A run on one machine stops cleanly, at whatever line a signal finds it."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from configs import scenario, write_config
from runs import BNS, bns_signalled_in, call, heed_ctrl_c, jobs, run, wait_for

pytestmark = pytest.mark.slow

TARGET = ["results/a/estimates.nc", "--cores", "1"]
CHOOSING_JOBS = "job_selector"
RECORDING_A_JOB = "get_executor"  # The scheduler holds its lock there.
DEAF = """import os, pathlib, signal, time
def deaf(x, v, dt, law):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(600)
"""
FORKING = """import multiprocessing, signal, time
from bns.workflow.execution.signals import handling_stops, receiving_signals
signal.signal(signal.SIGINT, signal.SIG_DFL)  # A suite that runs in the background ignores it.
heard, fork = [], multiprocessing.get_context("fork")
with receiving_signals(heard.append), handling_stops(lambda *_: None):
    fork.Process(target=time.sleep, args=[600], daemon=True).start()
    (child := fork.Process(target=signal.raise_signal, args=[signal.SIGTERM])).start()
    child.join()
    signal.raise_signal(signal.SIGINT)
for child in multiprocessing.active_children():
    child.kill()
print(*heard)
"""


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
    return done.returncode, done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP], ids=["ctrl-c", "hangup"])
def test_no_job_starts_after_an_interrupt(tmp_path, number):
    status, printed = stopped(tmp_path, CHOOSING_JOBS, number)
    assert status == 130 and "Interrupted" in printed and "Stopped with 0 of 5 jobs done" in printed
    assert not list(tmp_path.glob("results/a/logs/**/*.log"))


@pytest.mark.parametrize(("number", "expected"), [(signal.SIGINT, 130), (signal.SIGTERM, 1)], ids=["ctrl-c", "sigterm"])
def test_a_job_that_is_being_recorded_is_kept(tmp_path, number, expected):
    status, printed = stopped(tmp_path, RECORDING_A_JOB, number, busy_seconds=1)
    assert status == expected and "Stopped with 1 of 5 jobs done" in printed
    assert jobs(run(tmp_path, *TARGET))["stream"] == 3


def test_ctrl_c_does_not_wait_for_a_scheduler_that_stays_busy_even_after_sigterm(tmp_path):
    status, printed = stopped(tmp_path, RECORDING_A_JOB, signal.SIGTERM, signal.SIGINT, busy_seconds=600)
    assert status == 130 and "Interrupted" in printed


@pytest.mark.parametrize("presses", [1, 2])
def test_a_job_that_ignores_ctrl_c_does_not_outlive_the_run(tmp_path, presses):
    (tmp_path / "mine.py").write_text(DEAF)
    write_config(tmp_path, a=scenario(stream=True, estimators=["mine:deaf"]))
    command, options = [*BNS, "run", "config.yaml", *TARGET], {"start_new_session": True, "preexec_fn": heed_ctrl_c}
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, **options) as process:
        job = psutil.Process(int(wait_for(lambda: next(tmp_path.glob("*.pid"), None), process).stem))
        for _ in range(presses):
            os.killpg(process.pid, signal.SIGINT)
            time.sleep(2)
        printed = process.communicate(timeout=120)[1]
    assert process.returncode == 130 and "error" not in printed.lower()
    assert not job.is_running() or job.status() == psutil.STATUS_ZOMBIE


def test_a_forked_child_s_signal_is_not_taken_for_the_run_s(tmp_path):
    assert call([sys.executable, "-c", FORKING], tmp_path).split() == [str(signal.SIGINT.value)]
