"""The files of a scenario's batches."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from bns.study.batch import spans
from bns.study.design.scenario import Point, Scenario
from bns.study.record.files import digest, replications
from bns.study.record.holdings import BATCHES, record_files

_MOST_UNSTREAMED_STEPS, _MOST_UNSTREAMED_PATHS = 100_000_000, 50_000  # of a whole scenario


def streams_by_default(scenario: Scenario) -> bool:
    steps = scenario.replications * sum(point.steps for point in scenario.points.values())
    return steps > _MOST_UNSTREAMED_STEPS or scenario.replications * len(scenario.points) > _MOST_UNSTREAMED_PATHS


@dataclass(frozen=True)
class Batching:
    """Each folder is named by a digest of all that its contents depend on. Files are relative to the scenario's."""

    scenario: Scenario
    batch_size: int | None
    simulation_code: str
    estimation_code: str
    plugin_folder: str = ""  # where users' own estimators are, relative to the scenario's folder
    keep_paths: bool = False

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        return replace(cls(**fields), scenario=Scenario.from_dict(fields["scenario"]))

    def paths_key(self, point: Point) -> str:
        return digest([asdict(point), self.simulation_code])

    def batch_key(self, point: Point) -> str:
        return digest(
            [self.paths_key(point), [asdict(each) for each in self.scenario.estimators], self.estimation_code]
        )

    def record_file(self, point: Point, span: range) -> Path:
        return Path(BATCHES, self.batch_key(point), f"{span[0]}-{span[-1]}.json")

    def path_files(self, point: Point) -> list[Path]:
        """Of kept paths."""
        folder = Path("paths", self.paths_key(point))
        return [folder / f"{span[0]}-{span[-1]}.nc" for span in spans.kept_spans(self.scenario, point, self.batch_size)]

    def settled(self, point: Point, home: Path) -> list[range]:
        """The batches that a run takes as they are: those of the kept paths, or else those that are finished."""
        if self.keep_paths:
            return list(spans.kept_spans(self.scenario, point, self.batch_size))
        finished = map(replications, record_files(home, self.batch_key(point)))
        return spans.usable(finished, self.scenario.replications)

    def settled_files(self, home: Path) -> list[Path]:
        points = self.scenario.points.values()
        return [self.record_file(point, span) for point in points for span in self.settled(point, home)]

    def batch_files(self, home: Path, workers: spans.Workers, *, streams: bool) -> list[Path]:
        """The records of all batches, with new ones for the replications that are missing."""
        scenario = self.scenario
        settled = [(point, self.settled(point, home)) for point in scenario.points.values()]
        missing = [(point, gap) for point, done in settled for gap in spans.gaps(done, scenario.replications)]
        batches = [(point, span) for point, done in settled for span in done]
        batches += spans.new_spans(scenario, missing, self.batch_size, streams, workers)
        return [self.record_file(point, span) for point, span in batches]
