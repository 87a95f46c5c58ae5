"""Move the values of a scenario's batches into estimates.nc, a piece at a time.

A batch's file is deleted once its values are safely in the cube. So they are stored once, and a crash loses none.
"""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import netCDF4
import numpy as np

from bns.errors import BNSError
from bns.files import naming_a_full_disk, replications, synchronise
from bns.montecarlo.batch_values import BatchRecord, Checksum, Piece, in_pieces, read_piece
from bns.montecarlo.batching import Batching
from bns.montecarlo.spans import gaps
from bns.provenance import batch_locations
from bns.provenance.batch_locations import BATCHES, CUBE, Contents
from bns.results.estimates_file import define, limit_caches

_BYTES_BETWEEN_SAVES = 16_000_000
_PADDINGS = [2**power for power in range(20, 35)]  # from 1 MB to 16 GB, which a sparse file does not occupy
_HDF_ERROR = -101  # NetCDF's NC_EHDFERR


def aggregate(
    batching: Batching, folder: Path, discard: Callable[[Path], None], attributes: Mapping[str, str] | None = None
) -> tuple[Path, np.ndarray]:
    """Write the cube of estimates under a temporary name. Return that, and CPU seconds over (*sweep, estimator, 2).

    The two times are those of the estimates and of their standard errors. `discard` removes a file, given relative to
    `folder`. `attributes` override those that the cube gets from the scenario.
    """
    scenario, cubes, file = batching.scenario, batch_locations.cubes(folder), batch_locations.new_spare(folder)
    seconds = np.zeros((*scenario.shape, len(scenario.estimators), 2))
    problems = []
    with naming_a_full_disk(folder / CUBE), netCDF4.Dataset(file, "w") as cube:
        sources = _BatchSources(folder, cubes, define(cube, batching), len(scenario.estimators))
        cube.setncatts(attributes or {})
        sources.tidy_spares()
        writer = _CubeWriter(cube, file, discard)
        for index, point in scenario.points.items():
            records = batching.known_records(point, folder)
            for gap in gaps(list(records), scenario.replications):
                problems.append(f"replications {gap[0]} to {gap[-1]} are missing from {folder / BATCHES}.")
            for record in records.values():
                found = BatchRecord.load(folder / record)
                seconds[index] += found.seconds
                if not writer.add_batch(record, found.checksum, index, sources):  # Find all faults in one run.
                    discard(record)
                    problems.append(f"the values of {folder / record} are missing, or do not match their checksum.")
        writer.save()
    if problems:
        raise BNSError("\n".join([*problems, "Run the same command again to rebuild them."]))
    batch_locations.note_contents(folder / CUBE, writer.batches)
    return file, seconds


def remove_outdated(batching: Batching, folder: Path, temporary_paths: Path) -> None:
    """Remove earlier cubes, and the batches and paths of earlier configs or code. The new cube must be in place."""
    batch_locations.remove_spares(folder)
    shutil.rmtree(temporary_paths, ignore_errors=True)
    points = batching.scenario.points.values()
    current = {key(point) for point in points for key in (batching.batch_key, batching.paths_key)}
    for parent in (folder / BATCHES, folder / "paths"):
        for subfolder in parent.glob("[0-9a-f]" * 12):
            if subfolder.name not in current:
                shutil.rmtree(subfolder, ignore_errors=True)
    used = {folder / file for file in batching.known_record_files(folder)}
    for file in set((folder / BATCHES).glob("*/[0-9]*-*.*")) - used:
        file.unlink()
    for point in points if batching.keep_paths else ():
        kept = {folder / file for file in batching.path_files(point)}
        if all(file.exists() for file in kept):  # Then any other file is a duplicate, or no longer wanted.
            for file in set((folder / "paths" / batching.paths_key(point)).glob("[0-9]*-*[0-9].nc")) - kept:
                file.unlink()


class _CubeWriter:
    """A writer that copies batches into a new cube, and deletes their own files each time it has saved the cube."""

    def __init__(self, cube: netCDF4.Dataset, file: Path, discard: Callable[[Path], None]) -> None:
        self.cube, self.file, self.discard = cube, file, discard
        self.batches: Contents = {}
        self._unsaved: list[Path] = []
        self._unsaved_bytes = 0

    def add_batch(self, record: Path, checksum: str, index: tuple[int, ...], sources: "_BatchSources") -> bool:
        """Copy a batch from the first file whose values match its checksum. Return whether there is one."""
        numbers = replications(record)
        if not any(self._copy(pieces, index, numbers) == checksum for pieces in sources.copies(record)):
            return False
        self.batches[str(record)] = list(index)
        self._unsaved.append(batch_locations.batch_file(record))
        if self._unsaved_bytes > _BYTES_BETWEEN_SAVES:
            self.save()
        return True

    def save(self) -> None:
        self.cube.sync()
        synchronise(self.file)
        batch_locations.note_contents(self.file, self.batches)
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


class _BatchSources:
    """The files from which a new cube is filled: the batches' own, the last cube, and any spare cubes."""

    def __init__(self, folder: Path, cubes: dict[Path, Contents], names: list[str], estimators: int) -> None:
        self.folder, self.names, self.estimators, self._listed = folder, names, estimators, cubes

    def copies(self, record: Path, apart_from: Path | None = None) -> Iterator[Iterator[Piece]]:
        """Yield the pieces of a batch from each file that may hold it. The caller must compare their checksum."""
        numbers = replications(record)
        yield self._pieces(self.folder / batch_locations.batch_file(record), [], range(len(numbers)))
        for cube, batches in self._listed.items():
            if cube != apart_from and str(record) in batches:
                yield self._pieces(cube, batches[str(record)], numbers)

    def tidy_spares(self) -> None:
        """Repair the spare cubes that failed attempts have left, and delete those whose batches are all elsewhere."""
        spares = [cube for cube in self._listed if cube.name != CUBE]
        for spare in spares:
            _repair(spare)
        for spare in sorted(spares, key=lambda file: len(self._listed[file])):
            records = [Path(name) for name in self._listed[spare] if (self.folder / name).exists()]
            # The last batches are the likeliest to be nowhere else, and the first such batch ends the search.
            if all(self._is_elsewhere(record, spare) for record in reversed(records)):
                del self._listed[spare]
                batch_locations.remove_spare(spare)

    def _is_elsewhere(self, record: Path, spare: Path) -> bool:
        wanted = BatchRecord.load(self.folder / record).checksum
        return any(Checksum(pieces).hexdigest() == wanted for pieces in self.copies(record, apart_from=spare))

    def _pieces(self, file: Path, index: list[int], rows: range) -> Iterator[Piece]:
        """Yield the pieces of some rows of a file. They end early if the file is missing or damaged."""
        try:
            with netCDF4.Dataset(file) as dataset:
                limit_caches(dataset)
                for part in in_pieces(rows, self.estimators):
                    yield read_piece(dataset, self.names, tuple(index), part)
        except (FileNotFoundError, IndexError, KeyError, RuntimeError, ValueError):
            return
        except OSError as error:
            if (error.errno or 0) > 0:  # NetCDF's own codes are negative. A system error is no sign of damage.
                raise


def _repair(spare: Path) -> None:
    """Pad a spare cube with zeros until it opens. HDF5 refuses all of a file that a failed write has left short."""
    length = spare.stat().st_size
    for padding in (*_PADDINGS, 0):  # If no padding helps, the spare gets its length back.
        try:
            netCDF4.Dataset(spare).close()
            return
        except OSError as error:
            if error.errno != _HDF_ERROR:
                return
        os.truncate(spare, length + padding)
