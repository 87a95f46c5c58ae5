"""Replay a sample of a scenario's stored replications."""

import math
import time
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from bns.files import replications
from bns.montecarlo.batching import Batching
from bns.montecarlo.point import Point
from bns.montecarlo.scenario import Scenario
from bns.provenance import batch_locations
from bns.provenance.job_environment import installation
from bns.provenance.output_records import is_edited_in
from bns.workflow.reuse.replays import Outcome, Replay

_FEWEST_REPLAYED, _MOST_REPLAYED = 3, 64
_SECONDS = 1.0  # After the required replications, more are replayed until this time has passed.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples modulo 1 are evenly spread, however few are taken.


class StoredRow(NamedTuple):
    point: Point
    replication: int
    file: Path  # a cube, or the batch's own file
    point_index: tuple[int, ...]  # the point's index in that file
    row: int
    record: Path  # the record of its batch


def scenario_replay(
    batching: Batching, folder: Path, records: Iterable[Path], config_folder: Path, *, is_thorough: bool
) -> Replay | None:
    """Return a replay of some replications of these batches, or None if all batches have been edited or lost.

    A changed file may affect only one point, or only the batches that ran until the edit was undone. So a thorough
    replay covers each point and each batch, or if there are very many, batches that are evenly spread in time.
    """
    batches = sorted(_unedited_batches(batching, folder, records), key=lambda batch: batch[1].record.stat().st_mtime_ns)
    if not batches:
        return None
    ends = list(accumulate(len(numbers) for numbers, _ in batches))
    count = min(max(_FEWEST_REPLAYED, ends[-1] // 20), _MOST_REPLAYED)
    spread = (int(turn * _GOLDEN % 1 * ends[-1]) for turn in range(count - 1))
    places, required = list(dict.fromkeys([ends[-1] - 1, *spread])), _FEWEST_REPLAYED
    if is_thorough:
        of_points = {first.record.parent: end - 1 for (_, first), end in zip(batches, ends, strict=True)}
        of_batches = (end - 1 for end in ends[:: math.ceil(len(ends) / _MOST_REPLAYED)])
        places = list(dict.fromkeys([*places[:required], *of_points.values(), *of_batches]))
        required = len(places)
    rows = []
    for place in places:
        numbers, first = batches[at := bisect_right(ends, place)]
        offset = place - (ends[at] - len(numbers))
        rows.append(first._replace(replication=numbers[offset], row=first.row + offset))
    return partial(_compare, batching.scenario, config_folder, rows, required)


def _unedited_batches(batching: Batching, folder: Path, records: Iterable[Path]) -> Iterator[tuple[range, StoredRow]]:
    """Yield each batch whose estimates are in a file that has not been edited, with its first row there."""
    cubes = {cube: held for cube, held in batch_locations.cubes(folder).items() if not is_edited_in(folder, cube)}
    for record in records:
        point, numbers = batching.points_by_key[record.parent.name], replications(record)
        own = folder / batch_locations.batch_file(record)
        if own.exists() and not is_edited_in(folder, own):
            yield numbers, StoredRow(point, numbers.start, own, (), 0, folder / record)
        elif cube := next((cube for cube, held in cubes.items() if str(record) in held), None):
            index = tuple(cubes[cube][str(record)])
            yield numbers, StoredRow(point, numbers.start, cube, index, numbers.start, folder / record)


def _compare(scenario: Scenario, config_folder: Path, rows: list[StoredRow], required: int) -> Outcome:
    """Compute the first `required` rows again, and further ones while there is time."""
    import netCDF4  # These are too slow to load while the workflow is read.

    from bns.montecarlo.batch_values import BatchRecord, Piece, read_piece
    from bns.montecarlo.paths import stream_paths
    from bns.montecarlo.replications import estimate_paths
    from bns.results.rounding import beyond_rounding

    def estimates(point: Point, number: int) -> Piece:
        choices, numbers = scenario.estimators, range(number, number + 1)
        paths = stream_paths(point, numbers, config_folder)
        return estimate_paths(point, choices, paths, numbers, config_folder, inference=scenario.inference).as_in_cube()

    compared, start = 0, math.inf
    unrepeatable: set[str] = set()
    for point, number, file, index, row, record in rows:
        if compared >= required and time.monotonic() - start > _SECONDS:
            break
        rebuilt = estimates(point, number)
        try:
            with netCDF4.Dataset(file) as dataset:
                stored = read_piece(dataset, rebuilt, index, range(row, row + 1))
            is_same = BatchRecord.load(record).made_by.get("installation") == installation()
        except (OSError, RuntimeError, IndexError, ValueError, TypeError):  # The aggregation deals with a damaged file.
            continue
        differ = partial(beyond_rounding, scenario.estimators, rebuilt, is_same_installation=is_same)
        if differing := set(differ(stored)) - unrepeatable:
            # An estimator that draws random numbers, or starts from its last estimate, differs even from itself.
            estimates(point, number + 1)
            unrepeatable.update(differ(estimates(point, number)))
        if differing := differing - unrepeatable:
            culprit = f"{'' if point.has_model else 'your simulator or '}the estimator {min(differing)}"
            return Outcome(f"{culprit} now gives another result for {point.replication_label(number)}")
        compared, start = compared + 1, min(start, time.monotonic())  # The first replay also loads the kernels.
    if not compared:
        return Outcome("none of them can be read")
    warnings = (
        f"{name} of {scenario.name} gives another result each time, so no replay can check its estimates."
        for name in sorted(unrepeatable)
    )
    return Outcome(warning=" ".join(warnings))
