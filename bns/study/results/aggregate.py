"""Move the values of a scenario's batches into estimates.nc, a piece at a time.

A batch's own file goes as soon as the cube safely has its values. So the disk holds them once, and a kill loses none.
"""

import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import netCDF4
import numpy as np

from bns.errors import BNSError
from bns.study.batch.batching import Batching
from bns.study.batch.spans import gaps
from bns.study.batch.store import Checksum, Piece, Record, in_pieces
from bns.study.record import holdings
from bns.study.record.files import naming_a_full_disk, replications, synchronise
from bns.study.results.earlier import Earlier
from bns.study.results.estimates_file import define

_BYTES_BETWEEN_SAVES = 16_000_000


def aggregate(
    batching: Batching, home: Path, discard: Callable[[Path], None], attributes: Mapping[str, str] | None = None
) -> tuple[Path, np.ndarray]:
    """The whole cube under a spare name, and the CPU seconds as (*sweep, estimator, [estimates, errors]).

    `discard` removes a batch's file, given within `home`. `attributes` replace those that the scenario gives the cube.
    """
    scenario, cubes, file = batching.scenario, holdings.cubes(home), holdings.new_spare(home)
    seconds = np.zeros((*scenario.shape, len(scenario.estimators), 2))
    problems = []
    with naming_a_full_disk(home / holdings.CUBE), netCDF4.Dataset(file, "w") as cube:
        earlier = Earlier(home, cubes, define(cube, batching), len(scenario.estimators))
        cube.setncatts(attributes or {})
        earlier.remove_redundant_spares()
        draft = _Draft(cube, file, discard)
        for index, point in scenario.points.items():
            records = batching.settled(point, home)
            for gap in gaps(list(records), scenario.replications):
                problems.append(f"replications {gap[0]} to {gap[-1]} are missing from {home / holdings.BATCHES}.")
            for record in records.values():
                found = Record.load(home / record)
                seconds[index] += found.seconds
                if not draft.take(record, found.checksum, index, earlier):  # Go on, so that one more run mends all.
                    discard(record)
                    problems.append(f"the values of {home / record} are missing, or do not match their checksum.")
        draft.save()
    if problems:
        raise BNSError("\n".join([*problems, "Run the same command again to rebuild them."]))
    holdings.note_contents(home / holdings.CUBE, draft.held)
    return file, seconds


def remove_outdated(batching: Batching, folder: Path, temporary_paths: Path) -> None:
    """Once the cube is in place: earlier cubes, and the batches and paths of an earlier config or code."""
    holdings.remove_spares(folder)
    shutil.rmtree(temporary_paths, ignore_errors=True)
    points = batching.scenario.points.values()
    current = {key(point) for point in points for key in (batching.batch_key, batching.paths_key)}
    for parent in (folder / holdings.BATCHES, folder / "paths"):
        for entry in parent.glob("[0-9a-f]" * 12):
            if entry.name not in current:
                shutil.rmtree(entry, ignore_errors=True)
    used = {folder / file for file in batching.settled_files(folder)}
    for file in set((folder / holdings.BATCHES).glob("*/[0-9]*-*.*")) - used:
        file.unlink()
    for point in points if batching.keep_paths else ():
        kept = {folder / file for file in batching.path_files(point)}
        if all(file.exists() for file in kept):  # Then others hold the same replications again, or dropped ones.
            for file in set((folder / "paths" / batching.paths_key(point)).glob("[0-9]*-*[0-9].nc")) - kept:
                file.unlink()


class _Draft:
    """The cube while it is being filled."""

    def __init__(self, cube: netCDF4.Dataset, file: Path, discard: Callable[[Path], None]) -> None:
        self.cube, self.file, self.discard = cube, file, discard
        self.held: holdings.Contents = {}
        self._unsaved: list[Path] = []
        self._unsaved_bytes = 0

    def take(self, record: Path, checksum: str, index: tuple[int, ...], earlier: Earlier) -> bool:
        """Copy a batch from the first file that has its very values. Return whether there is one."""
        numbers = replications(record)
        if not any(self._copy(pieces, index, numbers) == checksum for pieces in earlier.copies(record)):
            return False
        self.held[str(record)] = list(index)
        self._unsaved.append(holdings.own_values(record))
        if self._unsaved_bytes > _BYTES_BETWEEN_SAVES:
            self.save()
        return True

    def save(self) -> None:
        self.cube.sync()
        synchronise(self.file)
        holdings.note_contents(self.file, self.held)
        for file in self._unsaved:
            self.discard(file)
        self._unsaved, self._unsaved_bytes = [], 0

    def _copy(self, pieces: Iterator[Piece], index: tuple[int, ...], numbers: range) -> str:
        """Return the checksum of what was copied."""
        checksum, estimators = Checksum(), len(self.cube.dimensions["estimator"])
        for piece, part in zip(pieces, in_pieces(numbers, estimators), strict=False):
            rows = slice(part.start, part.stop)
            for name, values in piece.items():
                if values.shape != (estimators, len(part), *self.cube[name].shape[len(index) + 2 :]):
                    return ""
                self.cube[name][(*index, slice(None), rows)] = values
                self._unsaved_bytes += values.nbytes
            if not any(index):
                self.cube["replication"][rows] = np.arange(part.start, part.stop)
            checksum.add(piece)
        return checksum.hexdigest()
