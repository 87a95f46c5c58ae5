"""Divide replications into batches. A span is the range of replications in one batch."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

from bns.montecarlo.point import Point
from bns.montecarlo.run_times import Measured, replication_seconds
from bns.montecarlo.scenario import Scenario, split

MAX_BATCHES = 50_000
_LONGEST_SECONDS = 600
_MAX_STEPS_A_FILE = 80_000_000
# The first few batches of kept paths are small, so that a small study fills a laptop's cores.
_SMALL_BATCHES, _SMALL_STEPS, _SMALL_SECONDS = 4, 20_000_000, 15
_KEPT_GROWTH = 4  # Later batches of kept paths are this many times as large.
_UNEVEN_ROUNDS, _UNEVEN_SECONDS = 4, 5


@dataclass(frozen=True)
class Workers:
    """The number of jobs that run at once, and the least and most seconds of work that each should get."""

    count: int
    shortest: float
    longest: float

    @classmethod
    def local(cls, cores: int) -> Self:
        """Return the workers of one machine. A job takes a second to start, and an interrupt should lose little."""
        return cls(cores, 1, 60)

    @classmethod
    def cluster(cls, jobs: int) -> Self:
        """Return the workers of a cluster. A job may queue for long, and should fit a time limit of one hour."""
        return cls(jobs, 240, _LONGEST_SECONDS)

    def batch_seconds(self, work: Sequence[float]) -> float:
        """Return the seconds per batch at which all workers finish together, given the seconds for each gap."""
        share = sum(work) / self.count
        if len(work) > 1:  # The batches then differ in length, and several rounds even that out.
            share = min(share, max(share / _UNEVEN_ROUNDS, _UNEVEN_SECONDS))
        fewest = min(sum(work) / MAX_BATCHES, _LONGEST_SECONDS)
        return max(share / math.ceil(share / self.longest), self.shortest, fewest)


def kept_spans(
    scenario: Scenario, point: Point, batch_size: int | None, measured: Measured | None = None
) -> Iterator[range]:
    """Yield the spans of the files of kept paths. Only the last span can change if replications are added."""
    seconds = replication_seconds(point, scenario.estimators, measured)
    small = max(1, min(_SMALL_STEPS // point.steps, int(_SMALL_SECONDS / seconds)))
    switch = 0 if batch_size else min(_SMALL_BATCHES * small, scenario.replications)
    yield from split(range(switch), small)
    yield from split(range(switch, scenario.replications), batch_size or _KEPT_GROWTH * small)


def usable(done: Iterable[range], total: int) -> list[range]:
    """Return the finished spans that a run reuses: in order, within the total, and without overlaps."""
    chosen: list[range] = []
    for span in sorted(done, key=lambda span: (span.start, -span.stop)):
        if span.stop <= total and span.start >= (chosen[-1].stop if chosen else 0):
            chosen.append(span)
    return chosen


def gaps(spans: Sequence[range], total: int) -> list[range]:
    """Return the ranges of replications that the ordered spans leave out."""
    starts, stops = [0, *(span.stop for span in spans)], [*(span.start for span in spans), total]
    return [range(start, stop) for start, stop in zip(starts, stops, strict=True) if start < stop]


def new_spans(
    scenario: Scenario,
    missing: Sequence[tuple[Point, range]],
    batch_size: int | None,
    streams: bool,
    workers: Workers,
    measured: Measured | None = None,
) -> Iterator[tuple[Point, range]]:
    """Cut the missing replications into batches of the given size, or else of a size that suits the workers."""
    work = [len(gap) * replication_seconds(point, scenario.estimators, measured) for point, gap in missing]
    seconds = workers.batch_seconds(work) if work else 0
    for (point, gap), whole in zip(missing, work, strict=True):
        pieces = math.ceil(round(whole / seconds, 6)) or 1
        if not streams:
            pieces = max(pieces, math.ceil(len(gap) * point.steps / _MAX_STEPS_A_FILE))
        yield from ((point, span) for span in split(gap, batch_size or math.ceil(len(gap) / pieces)))


def fewest_batches(scenario: Scenario, batch_size: int | None, *, keep_paths: bool, streams: bool) -> int:
    """Return the least number of batches that a fresh run needs. The count stops once it is past the limit."""
    points = scenario.points.values()
    batches: Iterator[object]
    if keep_paths:
        batches = (span for point in points for span in kept_spans(scenario, point, batch_size))
    else:
        missing = [(point, range(scenario.replications)) for point in points]
        batches = new_spans(scenario, missing, batch_size, streams, Workers.cluster(1))
    return sum(1 for _ in islice(batches, MAX_BATCHES + 1))
