"""Choose the stored replications that a replay computes again."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from pathlib import Path

from bns.montecarlo.batching import Batching
from bns.provenance import batch_locations
from bns.provenance.files import replications
from bns.provenance.output_records import is_edited_in
from bns.workflow.reuse.replays import ScenarioReplay, StoredRow

_FEWEST_REPLAYED, _MOST_REPLAYED = 3, 64
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples modulo 1 are evenly spread, however few are taken.


def scenario_replay(
    batching: Batching, folder: Path, records: Iterable[Path], config_folder: Path, *, is_thorough: bool
) -> ScenarioReplay | None:
    """Choose replications from these batches. Return None if all of them have been edited or lost.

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
    return ScenarioReplay(batching.scenario, config_folder, rows, required)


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
