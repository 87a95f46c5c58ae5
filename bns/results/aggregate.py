"""Move the values of a scenario's batches into estimates.nc, a piece at a time.

A batch's file is deleted once its values are safely in the cube. So they are stored once, and a crash loses none.
"""

import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import netCDF4
import numpy as np

from bns.errors import BNSError
from bns.montecarlo.batch_values import BatchRecord, Checksum, Piece, in_pieces
from bns.montecarlo.batching import Batching
from bns.montecarlo.spans import gaps
from bns.provenance import batch_locations
from bns.provenance.files import naming_a_full_disk, replications, synchronise
from bns.results.batch_sources import BatchSources
from bns.results.estimates_file import define

_BYTES_BETWEEN_SAVES = 16_000_000


def aggregate(
    batching: Batching, home: Path, discard: Callable[[Path], None], attributes: Mapping[str, str] | None = None
) -> tuple[Path, np.ndarray]:
    """Write the cube under a temporary name. Return that, and the CPU seconds over (*sweep, estimator, 2).

    The two times are those of the estimates and of their standard errors. `discard` removes a file, given relative to
    `home`. `attributes` override those that the cube gets from the scenario.
    """
    scenario, cubes, file = batching.scenario, batch_locations.cubes(home), batch_locations.new_spare(home)
    seconds = np.zeros((*scenario.shape, len(scenario.estimators), 2))
    problems = []
    with naming_a_full_disk(home / batch_locations.CUBE), netCDF4.Dataset(file, "w") as cube:
        earlier = BatchSources(home, cubes, define(cube, batching), len(scenario.estimators))
        cube.setncatts(attributes or {})
        earlier.remove_redundant_spares()
        writer = _CubeWriter(cube, file, discard)
        for index, point in scenario.points.items():
            records = batching.known_records(point, home)
            for gap in gaps(list(records), scenario.replications):
                problems.append(
                    f"replications {gap[0]} to {gap[-1]} are missing from {home / batch_locations.BATCHES}."
                )
            for record in records.values():
                found = BatchRecord.load(home / record)
                seconds[index] += found.seconds
                if not writer.add_batch(record, found.checksum, index, earlier):  # One rerun is to repair all.
                    discard(record)
                    problems.append(f"the values of {home / record} are missing, or do not match their checksum.")
        writer.save()
    if problems:
        raise BNSError("\n".join([*problems, "Run the same command again to rebuild them."]))
    batch_locations.note_contents(home / batch_locations.CUBE, writer.held)
    return file, seconds


def remove_outdated(batching: Batching, folder: Path, temporary_paths: Path) -> None:
    """Remove earlier cubes, and the batches and paths of earlier configs or code. The new cube must be in place."""
    batch_locations.remove_spares(folder)
    shutil.rmtree(temporary_paths, ignore_errors=True)
    points = batching.scenario.points.values()
    current = {key(point) for point in points for key in (batching.batch_key, batching.paths_key)}
    for parent in (folder / batch_locations.BATCHES, folder / "paths"):
        for entry in parent.glob("[0-9a-f]" * 12):
            if entry.name not in current:
                shutil.rmtree(entry, ignore_errors=True)
    used = {folder / file for file in batching.known_record_files(folder)}
    for file in set((folder / batch_locations.BATCHES).glob("*/[0-9]*-*.*")) - used:
        file.unlink()
    for point in points if batching.keep_paths else ():
        kept = {folder / file for file in batching.path_files(point)}
        if all(file.exists() for file in kept):  # Then any other file is a duplicate, or no longer wanted.
            for file in set((folder / "paths" / batching.paths_key(point)).glob("[0-9]*-*[0-9].nc")) - kept:
                file.unlink()


class _CubeWriter:
    """Copies batches into a new cube, and deletes their own files whenever the cube has been saved."""

    def __init__(self, cube: netCDF4.Dataset, file: Path, discard: Callable[[Path], None]) -> None:
        self.cube, self.file, self.discard = cube, file, discard
        self.held: batch_locations.Contents = {}
        self._unsaved: list[Path] = []
        self._unsaved_bytes = 0

    def add_batch(self, record: Path, checksum: str, index: tuple[int, ...], earlier: BatchSources) -> bool:
        """Copy a batch from the first file whose values match its checksum. Return whether there is one."""
        numbers = replications(record)
        if not any(self._copy(pieces, index, numbers) == checksum for pieces in earlier.copies(record)):
            return False
        self.held[str(record)] = list(index)
        self._unsaved.append(batch_locations.batch_file(record))
        if self._unsaved_bytes > _BYTES_BETWEEN_SAVES:
            self.save()
        return True

    def save(self) -> None:
        self.cube.sync()
        synchronise(self.file)
        batch_locations.note_contents(self.file, self.held)
        for file in self._unsaved:
            self.discard(file)
        self._unsaved, self._unsaved_bytes = [], 0

    def _copy(self, pieces: Iterator[Piece], index: tuple[int, ...], numbers: range) -> str:
        """Copy the pieces into the cube and return their checksum, or "" if they have the wrong shape."""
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
