"""Name the files of a scenario's batches and paths."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from bns.files import digest, replications
from bns.montecarlo import spans
from bns.montecarlo.point import Point
from bns.montecarlo.rounds import Round, finished_rounds, pending_total
from bns.montecarlo.scenario import Scenario
from bns.provenance.batch_locations import BATCHES, ROUNDS, record_files

_MAX_STEPS_ON_DISK, _MAX_PATHS_ON_DISK = 100_000_000, 50_000  # of a whole scenario


def streams_by_default(scenario: Scenario) -> bool:
    """Return whether a scenario is so large that its paths are simulated in memory, and never written to disk."""
    steps = scenario.replications * sum(point.steps for point in scenario.points.values())
    return steps > _MAX_STEPS_ON_DISK or scenario.replications * len(scenario.points) > _MAX_PATHS_ON_DISK


@dataclass(frozen=True)
class Batching:
    """The layout of a scenario's batch files. Each subfolder is named by a digest of all that its files depend on."""

    scenario: Scenario
    batch_size: int | None
    simulation_code: str
    estimation_code: str
    plugin_folder: str = ""  # where users' own estimators are, relative to the scenario's folder
    keep_paths: bool = False
    measures_code: str = ""  # a digest of the user's own measures, if `precision` names one
    simulator_seconds: dict[str, float] = field(default_factory=dict)  # for a path of a user's simulator, by point

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        return replace(cls(**fields), scenario=Scenario.from_dict(fields["scenario"]))

    def paths_key(self, point: Point) -> str:
        return digest([point.design, self.simulation_code])

    def batch_key(self, point: Point) -> str:
        return digest([self.paths_key(point), self._estimation, self.estimation_code])

    @cached_property
    def points_by_key(self) -> dict[str, Point]:
        """The scenario's points, by the name of the folder of their batches."""
        return {self.batch_key(point): point for point in self.scenario.points.values()}

    @cached_property
    def _estimation(self) -> list[Any]:
        """The settings that a batch's values depend on. The level counts only if the batch stores intervals."""
        scenario = self.scenario
        level = scenario.level if scenario.stores_intervals else None
        tests = [[test.kind, list(test.values.items())] for test in scenario.tests]
        return [[asdict(each) for each in scenario.estimators], level, tests, scenario.inference.with_measure]

    @cached_property
    def rounds_folder(self) -> Path:
        codes = self.simulation_code, self.estimation_code, self.measures_code
        return Path(ROUNDS, digest([self.scenario.config_hash, *codes]))

    def rounds(self, folder: Path) -> list[Round]:
        """Return the finished rounds of a scenario with `precision`."""
        return finished_rounds(folder / self.rounds_folder, self.scenario.most_replications)

    def pending_total(self, folder: Path) -> int:
        """Return the total of the round that is to run next. It is 0 once the final total is known."""
        return pending_total(self.rounds(folder), self.scenario.most_replications)

    def stopped_at(self, total: int) -> Self:
        return replace(self, scenario=replace(self.scenario, replications=total))

    def final(self, folder: Path) -> Self:
        """Return the batching of the replications that the results hold, once no round is pending."""
        return self.stopped_at(rounds[-1].total) if (rounds := self.rounds(folder)) else self

    def path_files(self, point: Point) -> list[Path]:
        """Return the files of the paths that `keep_paths` keeps."""
        folder = Path("paths", self.paths_key(point))
        return [folder / f"{span[0]}-{span[-1]}.nc" for span in self._kept_spans(point)]

    def known_records(self, point: Point, folder: Path, total: int | None = None) -> dict[range, Path]:
        """Return the records of a point's finished batches, or with `keep_paths` of all its batches, by span.

        Given the `total` of a round, return those that start within it. The last may reach beyond.
        """
        if self.keep_paths:
            return {span: self._record_file(point, span, "kept") for span in self._kept_spans(point)}
        finished = {replications(file): file for file in record_files(folder, self.batch_key(point))}
        usable = spans.usable(finished, self.scenario.replications)
        return {span: finished[span] for span in usable if total is None or span.start < total}

    def known_record_files(self, folder: Path) -> list[Path]:
        return [file for point in self.scenario.points.values() for file in self.known_records(point, folder).values()]

    def batch_files(
        self, folder: Path, workers: spans.Workers, *, streams: bool, total: int | None = None
    ) -> list[Path]:
        """Return the records of all batches, or of a round's `total`, with new ones for the missing replications."""
        files: list[Path] = []
        missing = []
        for point in self.scenario.points.values():
            known = self.known_records(point, folder, total)
            files += known.values()
            missing += [(point, gap) for gap in spans.gaps(list(known), total or self.scenario.replications)]
        new = spans.new_spans(self.scenario, missing, self.batch_size, streams, workers, self.simulator_seconds)
        return files + [self._record_file(point, span, "streamed" if streams else "filed") for point, span in new]

    def _kept_spans(self, point: Point) -> Iterator[range]:
        return spans.kept_spans(self.scenario, point, self.batch_size, self.simulator_seconds)

    def _record_file(self, point: Point, span: range, route: str) -> Path:
        return Path(BATCHES, self.batch_key(point), f"{span[0]}-{span[-1]}.{route}.json")
