"""How a scenario's replications split into jobs, and what each job needs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from bns.maths.estimators import METHODS
from bns.maths.process.limits import expected_jumps
from bns.study.design.scenario import EstimatorChoice, Point, Scenario
from bns.study.record.files import digest

# The first few batches are small, so that a small study fills a laptop's cores. The later ones are larger, so that a
# large study spends little on starting jobs. No size depends on the total, so raising it keeps the full batches.
_SMALL_BATCHES = 4
_GROWTH = 4
_SMALL_STEPS = 20_000_000
_SMALL_SECONDS = 15
_COST_OF_MEASURE = {None: 1, "spot": 3, "realised-with-jumps": 6}  # over the filter's on returns alone


def simulation_seconds(point: Point) -> float:
    """For one replication on one core, roughly."""
    per_step = 15 if point.model.law.finite_activity else 50
    jumps = expected_jumps(point.model, point.observations * point.dt)
    return 5e-5 + 1e-9 * (per_step * point.simulated_steps + 8 * jumps)


def estimation_seconds(point: Point, choices: Sequence[EstimatorChoice]) -> float:
    nanoseconds = 5.0 * point.steps
    for choice in choices:
        method = METHODS.get(choice.method, METHODS["trigonometric"])  # A plug-in is taken for a slow one.
        fit = method.overhead + method.cost * point.steps
        if choice.climbs_likelihood:
            nanoseconds += _COST_OF_MEASURE[point.measure_for(choice)] * fit
        else:
            nanoseconds += 10 * fit + 2e6 + 200 * point.steps if choice.errors == "robust" else fit
        nanoseconds += choice.draws * (fit + 1e9 * simulation_seconds(point))
    return 1e-9 * nanoseconds


def batch_ranges(scenario: Scenario, point: Point, batch_size: int | None) -> Iterator[range]:
    seconds = simulation_seconds(point) + estimation_seconds(point, scenario.estimators)
    small = max(1, min(_SMALL_STEPS // point.steps, int(_SMALL_SECONDS / seconds)))
    switch = 0 if batch_size else min(_SMALL_BATCHES * small, scenario.replications)
    for first, stop, size in ((0, switch, small), (switch, scenario.replications, batch_size or _GROWTH * small)):
        yield from (range(start, min(start + size, stop)) for start in range(first, stop, size))


def minutes(seconds: float, attempt: int) -> int:
    """A run time request: room for a slower node and for compiling, doubled on each retry."""
    return math.ceil(3 + 5 * seconds / 60) * 2 ** (attempt - 1)


def megabytes(data_bytes: float, attempt: int) -> int:
    """A memory request: the libraries and the job's data, doubled on each retry."""
    return math.ceil(500 + data_bytes / 1e6) * 2 ** (attempt - 1)


@dataclass(frozen=True)
class Batching:
    """The files of a scenario's batches. Each folder is named by a digest of all that its contents depend on."""

    scenario: Scenario
    batch_size: int | None
    simulation_code: str
    estimation_code: str
    plugin_folder: str = ""  # where users' own estimators are, relative to the scenario's folder

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        return replace(cls(**fields), scenario=Scenario.from_dict(fields["scenario"]))

    def paths_key(self, point: Point) -> str:
        return digest([asdict(point), self.simulation_code])

    def batch_key(self, point: Point) -> str:
        return digest(
            [self.paths_key(point), [asdict(each) for each in self.scenario.estimators], self.estimation_code]
        )

    def names(self, point: Point) -> list[str]:
        return [f"{span[0]}-{span[-1]}.nc" for span in batch_ranges(self.scenario, point, self.batch_size)]

    def batch_files(self, point: Point) -> list[Path]:
        folder = Path("batches", self.batch_key(point))
        return [folder / name for name in self.names(point)]

    def path_files(self, point: Point) -> list[Path]:
        folder = Path("paths", self.paths_key(point))
        return [folder / name for name in self.names(point)]
