"""No job outlives a run that the user has stopped."""

import os
import re
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from on_slurm import GENERIC, PROFILES, SLURM, TARGET, ending, node_busy, stand_in, started, study
from runs import BNS, bns_signalled_in, call, printed_so_far, wait_for

pytestmark = pytest.mark.cluster


@contextmanager
def waiting_run(folder, profile):
    """Yield a run that only waits for its three pending jobs, and a function that lists their states."""
    with node_busy() as submitted, started(study(folder, 3), TARGET, *PROFILES[profile]) as process:
        wait_for(lambda: len(submitted()) == 3, process, pause=0.1)
        time.sleep(3)  # By then the main thread has gone to sleep.
        yield process, submitted


def signal_a_side_thread(process, number):
    """Linux gives a signal to the thread whose id is named, unless that thread blocks it, as those of libraries may."""
    threads = Path(f"/proc/{process.pid}/task")
    oldest_first = sorted({int(thread.name) for thread in threads.iterdir()} - {process.pid})
    receptive = (each for each in oldest_first if re.search(r"SigBlk:\s0+\n", (threads / f"{each}/status").read_text()))
    os.kill(next(receptive), number)


@pytest.mark.parametrize(
    "options", [SLURM, [*SLURM, "--slurm-array-jobs=all"], GENERIC], ids=["slurm", "array", "generic"]
)
def test_ctrl_c_in_a_status_round_cancels_all_jobs_even_if_it_is_pressed_again(tmp_path, options):
    """One squeue hangs once all jobs are in the queue, and scancel waits for the second Ctrl-C."""
    path = stand_in(
        tmp_path,
        squeue="""pending() { $real --noheader --array --states=pending | wc -l; }
            if [ $(pending) = 40 ] && mkdir asked; then while [ $(pending) != 0 ]; do sleep 0.2; done; fi
            exec $real "$@" """,
        scancel='touch cancelling; until [ -e pressed ]; do sleep 0.1; done; exec $real "$@"',
    )
    with node_busy() as submitted, started(study(tmp_path, 40), TARGET, *options, PATH=path) as process:
        try:
            wait_for((tmp_path / "asked").exists, process)
            os.killpg(process.pid, signal.SIGINT)
            wait_for((tmp_path / "cancelling").exists, process)
            os.killpg(process.pid, signal.SIGINT)
        finally:
            (tmp_path / "pressed").touch()
        printed = ending(process, tmp_path, status=130)
        assert set(submitted()) == {"CANCELLED"}
    assert "Traceback" not in printed and "scancel failed" not in printed


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP], ids=["ctrl-c", "hangup"])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_stop_during_submission_submits_no_more_and_cancels_the_job_without_an_id(tmp_path, profile, number):
    """The signal kills the third sbatch after it has submitted. The next status round would come in ten minutes."""
    sbatch = 'if ! mkdir 1 && ! mkdir 2 && mkdir 3; then $real "$@" > /dev/null; touch hung; exec sleep 600; fi; '
    path = stand_in(tmp_path, sbatch=sbatch + 'exec $real "$@"')
    rarely = ["--seconds-between-status-checks=600", "--slurm-init-seconds-before-status-checks=600"]
    with node_busy() as submitted, started(study(tmp_path, 40), TARGET, *PROFILES[profile], *rarely, PATH=path) as run:
        wait_for((tmp_path / "hung").exists, run)
        os.killpg(run.pid, number)
        ending(run, tmp_path, status=130)
        assert submitted() == 3 * ["CANCELLED"]


@pytest.mark.parametrize(("profile", "number"), [("slurm", signal.SIGINT), ("cluster-generic", signal.SIGHUP)])
def test_a_stop_that_reaches_a_side_thread_cancels_all_jobs(tmp_path, profile, number):
    with waiting_run(tmp_path, profile) as (process, submitted):
        signal_a_side_thread(process, number)
        printed = ending(process, tmp_path, status=130)
        assert submitted() == 3 * ["CANCELLED"]
    assert "Interrupted" in printed and "error" not in printed.lower()


def test_sigterm_that_reaches_a_side_thread_is_heard_and_cancels_nothing(tmp_path):
    with waiting_run(tmp_path, "slurm") as (process, submitted):
        signal_a_side_thread(process, signal.SIGTERM)
        wait_for(lambda: "Asked to stop" in printed_so_far(tmp_path), process, pause=0.1)
        assert submitted() == 3 * ["PENDING"]


@pytest.mark.parametrize("profile", PROFILES)
def test_sigterm_while_the_first_jobs_are_chosen_submits_none(tmp_path, profile):
    bns = bns_signalled_in("job_selector", signal.SIGTERM, busy_seconds=1)
    with node_busy() as submitted, started(study(tmp_path, 4), TARGET, *PROFILES[profile], bns=bns) as process:
        assert "Asked to stop" in ending(process, tmp_path, status=1)
        assert submitted() == []


def test_another_scheduler_s_submission_outlasts_ctrl_c_so_that_its_job_is_cancelled_by_id(tmp_path):
    (tmp_path / "submit").write_text(
        """id=$(sbatch --parsable --output=/dev/null "$1")
        if ! mkdir 1 2> /dev/null; then touch hung; until grep -q Interrupted started.log; do sleep 0.1; done; fi
        echo $id"""
    )
    options = [*GENERIC, "--cluster-generic-submit-cmd=sh submit"]
    with node_busy() as submitted, started(study(tmp_path, 4), TARGET, *options) as process:
        wait_for((tmp_path / "hung").exists, process)
        os.killpg(process.pid, signal.SIGINT)
        ending(process, tmp_path, status=130)
        assert submitted() == 2 * ["CANCELLED"]


@pytest.mark.parametrize("profile", PROFILES)
def test_sigterm_lets_the_submitted_job_finish_and_submits_no_other(tmp_path, profile):
    sbatch = 'touch submitting; until grep -q "Asked to stop" started.log; do sleep 0.1; done; exec $real "$@"'
    with started(study(tmp_path, 4), TARGET, *PROFILES[profile], PATH=stand_in(tmp_path, sbatch=sbatch)) as process:
        wait_for((tmp_path / "submitting").exists, process)
        process.terminate()
        printed = ending(process, tmp_path, status=1)
    assert len(re.findall("with (SLURM|external) jobid", printed.log)) == printed.log.count("(Rule: stream)") == 1
    assert "error" not in printed and "Trying the job" not in printed


def test_a_run_under_nohup_outlasts_a_hangup_and_names_the_command_if_scancel_fails(tmp_path):
    path = stand_in(
        tmp_path,
        sbatch='touch submitting; until [ -e hung-up ]; do sleep 0.1; done; exec $real "$@"',
        scancel="echo Unable to contact slurm controller >&2; exit 1",
    )
    nohup = ["nohup", *BNS]
    with node_busy() as submitted, started(study(tmp_path, 3), TARGET, *GENERIC, bns=nohup, PATH=path) as process:
        wait_for((tmp_path / "submitting").exists, process)
        os.killpg(process.pid, signal.SIGHUP)
        (tmp_path / "hung-up").touch()
        wait_for(lambda: printed_so_far(tmp_path).log.count("with external jobid") == 3, process, pause=0.1)
        os.killpg(process.pid, signal.SIGINT)
        advice = re.search(r"scancel failed: Unable to contact.* with: (.*)", ending(process, tmp_path, status=130))
        assert advice and submitted() == 3 * ["PENDING"]
        call(advice[1].split(), tmp_path)
        assert submitted() == 3 * ["CANCELLED"]
