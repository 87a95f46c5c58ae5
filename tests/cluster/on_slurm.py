"""Drive `bns run` and the SLURM that tests/cluster/with-slurm has started."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from configs import scenario, write_config
from runs import BNS, heed_ctrl_c, printed_so_far, wait_for

STUDY = scenario(observations=8000, replications=90, batch_size=30, estimators=["simple", "quadratic"])
TARGET = "results/a/estimates.nc"
QUICK = ["--seconds-between-status-checks", "1", "--latency-wait", "2"]
SLURM = ["--profile", "slurm", "--slurm-init-seconds-before-status-checks", "2", *QUICK]
GENERIC = ["--profile", "cluster-generic", *QUICK]
PROFILES = {"slurm": SLURM, "cluster-generic": GENERIC}
PATIENCE = 240  # seconds, after which a run counts as hung


def queue(*options):
    return subprocess.check_output(["squeue", "--noheader", *options], text=True).split()


def running(process):
    return wait_for(lambda: queue("--states=running", "--format=%i %m"), process, pause=0.1)


@contextmanager
def started(folder, *arguments, bns=BNS, **environment):
    """Not forked, since it may need another Python."""
    with open(folder / "started.log", "w") as log:
        command, variables = [*bns, "run", "config.yaml", *arguments], os.environ | environment
        process = subprocess.Popen(
            command, cwd=folder, env=variables, stdout=log, stderr=log, start_new_session=True, preexec_fn=heed_ctrl_c
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        subprocess.run(["scancel", "--me"], check=True)


def ending(process, folder, status=0):
    """What it printed."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(PATIENCE)
    printed = printed_so_far(folder)
    assert process.returncode == status, printed
    return printed


def study(folder, batches):
    """Write a config with that many small batches."""
    return write_config(folder, a=scenario(replications=2 * batches, batch_size=2, stream=True)).parent


def stand_in(folder, **scripts):
    """Return a PATH on which these shell scripts replace SLURM's commands. In each, $real is the command itself."""
    (folder / "bin").mkdir()
    for name, script in scripts.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\nreal={shutil.which(name)}\n{script}\n")
        (folder / "bin" / name).chmod(0o755)
    return f"{folder / 'bin'}:{os.environ['PATH']}"


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "SLURM never got there"
        time.sleep(0.1)


def succeeds(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


@contextmanager
def controller_down():
    controller = psutil.Process(int(Path("/run/slurmctld.pid").read_text()))
    controller.terminate()
    controller.wait(PATIENCE)
    try:
        yield
    finally:
        subprocess.run(["slurmctld"], check=True)
        wait_until(lambda: succeeds("squeue"))


@contextmanager
def node_busy():
    """Keep all jobs pending. This yields a function that lists a field of the jobs submitted since."""
    command = ["sbatch", "--parsable", "--cpus-per-task=2", "--output=/dev/null", "--wrap=sleep 900"]
    busy = int(subprocess.check_output(command))

    def submitted(field="%T"):
        rows = (row.split("|") for row in queue("--array", "--states=all", "--sort=i", f"--format=%F|{field}"))
        return [value for identifier, value in rows if int(identifier) > busy]

    try:
        wait_until(lambda: str(busy) in queue("--states=running", "--format=%i"))
        yield submitted
    finally:
        subprocess.run(["scancel", str(busy)], check=True)
