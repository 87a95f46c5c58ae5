"""A dry run's trial: time a few replications or fits on this machine, to correct the model of the jobs' costs.

It runs in a process of its own with a time limit, since a user's estimator may print, crash or hang.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import import_module
from statistics import fmean
from typing import Any

from bns.errors import BNSError
from bns.workflow.child_process import run_in_child
from bns.workflow.costs import PlannedJob, Trial

LONGEST_CALL_SECONDS = 2  # A call of bns's own code that the model takes to be longer is shortened or not timed.
_LIMIT_SECONDS = 20  # on the clock, after which the process is killed
_BUDGET_SECONDS = 5  # After this time, only the first trial of each analysis with a user's code is started.
_ROUND_SECONDS = 0.2  # A shorter round of calls is too noisy to count.
_IMPORT_SECONDS = 0.9  # for the libraries in `_time_imports`, on the machine of the model
_MOST_TRIALS = 3  # of one analysis


@dataclass
class Timings:
    """What the trials have found. Each ratio is a time on this machine over the modelled time."""

    import_ratio: float = 1
    ratios: dict[str, dict[Trial, float]] = field(default_factory=dict)  # by analysis
    errors: dict[str, str] = field(default_factory=dict)  # by analysis

    def seconds(self, job: PlannedJob) -> float:
        """Return a job's CPU time. Untimed work gets the mean ratio of its analysis, or else that of the imports."""
        ratio = self.import_ratio
        if job.cost.trial and (timed := self.ratios.get(job.analysis)):
            ratio = timed.get(job.cost.trial) or fmean(timed.values())
        return self.import_ratio * job.cost.overhead_seconds + ratio * job.cost.work_seconds


def run_trials(jobs: Sequence[PlannedJob]) -> Timings:
    chosen, timings = choose_trials(jobs), Timings()
    calls = [partial(_attempt, trial, is_essential) for _, trial, is_essential in chosen]
    answers = run_in_child([_time_imports, *calls], _LIMIT_SECONDS).answers if calls else []
    if answers:
        timings.import_ratio = answers[0] / _IMPORT_SECONDS
    for (analysis, trial, _), answer in zip(chosen, answers[1:], strict=False):
        if "ratio" in answer:
            timings.ratios.setdefault(analysis, {})[trial] = answer["ratio"]
        elif "error" in answer:
            timings.errors[analysis] = answer["error"]
    return timings


def choose_trials(jobs: Sequence[PlannedJob]) -> list[tuple[str, Trial, bool]]:
    """Return the trials to run, each with its analysis and whether it runs even when the budget is spent.

    The time may run out, so each analysis's costliest work comes before any second trial, and a user's code first.
    """
    work: dict[str, dict[Trial, float]] = defaultdict(lambda: defaultdict(float))
    for job in jobs:
        if job.cost.trial:
            work[job.analysis][job.cost.trial] += job.cost.work_seconds
    ranked = []
    for analysis, seconds in work.items():
        for turn, trial in enumerate(sorted(seconds, key=seconds.__getitem__, reverse=True)[:_MOST_TRIALS]):
            rank = turn, not trial.runs_own_code, -sum(seconds.values())
            ranked.append((rank, (analysis, trial, trial.runs_own_code and turn == 0)))
    return [chosen for _, chosen in sorted(ranked, key=lambda each: each[0])]


def seconds_per_call(call: Callable[[range], object], runs_own_code: bool = False) -> float:
    """Time `call`, which repeats some work once for each number in a range, in growing rounds.

    The first round only loads and compiles. A user's code may wait or start other programs, so it gets the wall clock.
    The code of bns is measured in CPU time, which a busy machine does not inflate.
    """
    clock = time.monotonic if runs_own_code else time.process_time
    call(numbers := range(1))
    while True:
        numbers, start = range(numbers.stop, 2 * numbers.stop), clock()
        call(numbers)
        if (seconds := clock() - start) >= _ROUND_SECONDS:
            return seconds / len(numbers)


def _time_imports() -> float:
    for library in ("numpy", "netCDF4", "numba", "xarray"):
        import_module(library)
    return time.process_time()


def _attempt(trial: Trial, is_essential: bool) -> dict[str, Any]:
    """Return a trial's ratio or its error, or nothing if there is no time left for it."""
    try:
        return {"ratio": trial.measure()} if time.monotonic() < _deadline() or is_essential else {}
    except Exception as error:
        message = str(error) if isinstance(error, BNSError) else f"{type(error).__name__}: {error}"
        return {"error": message.partition("\n")[0]}


@cache
def _deadline() -> float:
    """Return the end of the budget, which starts with the first trial."""
    return time.monotonic() + _BUDGET_SECONDS
