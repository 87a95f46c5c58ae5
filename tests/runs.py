"""Drive the real workflow in a folder."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xarray as xr
from forked import Forked

BNS = [sys.executable, "-m", "bns"]
TIMEOUT = 800
PLAN = ["--dry-run", "--quiet", "rules"]  # the table of jobs, without the seconds of a trial
# Not even root can make a folder below a device.
NO_HOME = {"HOME": f"{os.devnull}/home", "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": "", "MPLCONFIGDIR": ""}


def share_kernels(startup_file):
    """Let a Python that runs this file as it starts use the checkout's kernels, which take a minute to compile."""
    startup_file.with_name("as_in_checkout.py").symlink_to(
        Path(__file__).with_name("kernel_cache") / "as_in_checkout.py"
    )
    locators = "as_in_checkout.Locator,InTreeCacheLocator"
    startup_file.write_text(f"import os; os.environ['NUMBA_CACHE_LOCATOR_CLASSES'] = {locators!r}\n")


class Printed(str):
    """What a run printed, with the log that it named."""

    def __new__(cls, text, folder):
        printed, named = super().__new__(cls, text), re.search(r"Log: (.*)", text)
        printed.log = (folder / named[1]).read_text() if named else ""
        return printed


def call(command, folder, *, fails=False, **environment):
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=TIMEOUT,
    )
    assert bool(done.returncode) == fails, done.stdout
    return done.stdout


def call_forked(module, arguments, folder, *, fails=False):
    with tempfile.NamedTemporaryFile() as file:
        process = Forked(module, arguments, folder, log := Path(file.name))
        status = process.wait(TIMEOUT)
        process.kill()
        printed = log.read_text()
    assert status is not None and bool(status) == fails, printed
    return printed


def run(folder, *arguments, fails=False, config="config.yaml"):
    return Printed(call_forked("bns", ["run", config, *arguments], folder, fails=fails), folder)


def snakemake(folder, *arguments, fails=False):
    """Plain Snakemake, without the `bns` command."""
    return call_forked("snakemake", arguments, folder, fails=fails)


def heed_ctrl_c():
    """Tests that run in the background ignore it, and under nohup a hangup too. So would their children."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def bns_signalled_in(method, *numbers, busy_seconds=0):
    """A command like BNS. The first call of that method of the scheduler gets the signals, and then stays busy.

    Each signal comes within a finalizer, where Python drops any exception.
    """
    program = f"""
import runpy, signal, time, weakref
from snakemake.scheduling.job_scheduler import JobScheduler
usual = JobScheduler.{method}
def signalled(*arguments):
    JobScheduler.{method} = usual
    for number in {list(map(int, numbers))}:
        weakref.finalize(set(), signal.raise_signal, number)
    time.sleep({busy_seconds})
    return usual(*arguments)
JobScheduler.{method} = signalled
runpy.run_module("bns", run_name="__main__")
"""
    return [sys.executable, "-c", program]


def start(folder, *arguments):
    """In a process group of its own, so that it can be killed with all its jobs."""
    return Forked("bns", ["run", "config.yaml", *arguments], folder, folder / "started.log", own_group=True)


def printed_so_far(folder):
    """By the run that `start` has started there."""
    return Printed((folder / "started.log").read_text().rpartition("\n")[0], folder)


def wait_for(condition, process, pause=0.002):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert process.poll() is None and time.monotonic() < deadline, "the run never got there"
        time.sleep(pause)
    return found


def jobs(output):
    """Snakemake's table of jobs, as counts by rule. A real run has it in its log."""
    table = (getattr(output, "log", "") or output).partition("Job stats:")[2].partition("\ntotal")[0]
    return {rule: int(count) for rule, count in re.findall(r"^(\S+) +(\d+)$", table, re.MULTILINE)}


def batches_run(output):
    """The number of jobs that simulate or estimate."""
    return sum(jobs(output).get(rule, 0) for rule in ("simulate", "simulate_and_keep", "estimate", "stream"))


def cube(folder, name="a/estimates.nc"):
    return xr.load_dataset(folder / "results" / name)
