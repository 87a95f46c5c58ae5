"""Choose the stored replications that a replay computes again."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from pathlib import Path

from bns.study.batch.batching import Batching
from bns.study.record import holdings
from bns.study.record.files import replications
from bns.study.record.ledger import is_edited_in
from bns.study.reuse.replays import FEWEST_REPLAYED, StoredRow

_MOST_REPLAYED = 64
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples modulo 1 are evenly spread, however few are taken.


def sample_of(batching: Batching, folder: Path, records: Iterable[Path]) -> list[StoredRow]:
    """Return replications of these batches, in an order in which any first few are spread over them.

    The first two are of the oldest and the newest batch, since an edit between any two batches tells those apart.
    """
    batches = list(_sound_batches(batching, folder, records))
    if not batches:
        return []
    ends = list(accumulate(len(numbers) for numbers, _ in batches))
    count = min(max(FEWEST_REPLAYED, ends[-1] // 20), _MOST_REPLAYED)
    times = [first.record.stat().st_mtime_ns for _, first in batches]
    by_time = [ends[times.index(min(times))] - 1, ends[times.index(max(times))] - 1]
    spread = (int(turn * _GOLDEN % 1 * ends[-1]) for turn in range(count))
    rows = []
    for place in list(dict.fromkeys([*by_time, *spread]))[:count]:
        numbers, first = batches[at := bisect_right(ends, place)]
        offset = place - (ends[at] - len(numbers))
        rows.append(first._replace(replication=numbers[offset], row=first.row + offset))
    return rows


def _sound_batches(batching: Batching, folder: Path, records: Iterable[Path]) -> Iterator[tuple[range, StoredRow]]:
    """Yield each batch whose values are in a file that has not been edited, with its first row there."""
    cubes = {cube: held for cube, held in holdings.cubes(folder).items() if not is_edited_in(folder, cube)}
    for record in records:
        point, numbers = batching.points_by_key[record.parent.name], replications(record)
        own = folder / holdings.own_values(record)
        if own.exists() and not is_edited_in(folder, own):
            yield numbers, StoredRow(point, numbers.start, own, (), 0, folder / record)
        elif cube := next((cube for cube, held in cubes.items() if str(record) in held), None):
            index = tuple(cubes[cube][str(record)])
            yield numbers, StoredRow(point, numbers.start, cube, index, numbers.start, folder / record)
