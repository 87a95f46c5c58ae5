"""A rough model of the CPU time and disk space that a job takes. It serves the progress bar and the dry run.

Its seconds are those of the machine in docs/speed.md. `python -m benchmarks.dry_run` checks them.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

SNAKEMAKE_SECONDS = 2.5  # Snakemake takes this long to start: once, and twice more in each job on a cluster.
# A job with next to nothing to do takes about this long, most of it for imports.
_USUAL_START_SECONDS = 1.4
_START_SECONDS = {"all": 0, "aggregate": 0.5, "manifest": 0.6, "seal": 0.8, "covariance": 2, "fit": 2, "report": 4}
_FIGURE_SECONDS = 1.1
_FIGURE_BYTES = 420_000  # in both formats, and embedded in both forms of the report
_BLOCK_BYTES = 4096  # the least that a file takes


class Trial(NamedTuple):
    """A short measurement that a dry run makes in another process, so it must be picklable."""

    measure: Callable[[], float]  # It returns the measured time of some work over its modelled time.
    runs_own_code: bool = False  # The model knows nothing of a user's own code.


@dataclass
class Cost:
    overhead_seconds: float = 0
    work_seconds: float = 0  # The trial corrects this part.
    trial: Trial | None = None
    result_bytes: int = 0
    temporary_bytes: int = 0
    replications: int = 0  # the number that the job fits
    windows: int = 0  # the number of a backtest's windows that it fits

    @property
    def seconds(self) -> float:
        return self.overhead_seconds + self.work_seconds

    @property
    def is_batch(self) -> bool:
        return bool(self.replications or self.windows)

    def add_overhead(self, step: str, outputs: Collection[str]) -> None:
        """Add what any job costs: its start, its figures, its log, and its output files with their receipts."""
        figures = sum(file.endswith(".png") for file in outputs)
        self.overhead_seconds += _START_SECONDS.get(step, _USUAL_START_SECONDS) + _FIGURE_SECONDS * figures
        self.result_bytes += _BLOCK_BYTES * (2 * len(outputs) + 1) + _FIGURE_BYTES * figures


class PlannedJob(NamedTuple):
    """One of the jobs that Snakemake is about to run."""

    step: str  # the name of its rule, without the name of any analysis
    analysis: str  # It is empty for the steps of the whole run.
    title: str
    log: str
    cost: Cost
