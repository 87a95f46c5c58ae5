"""Find the values of a batch in whichever file holds them, and copy them into a cube."""

import os
from collections.abc import Iterator
from pathlib import Path

import netCDF4
import numpy as np

from bns.files import replications
from bns.montecarlo.batch_values import BatchRecord, Checksum, Piece, in_pieces, read_piece
from bns.provenance import batch_locations
from bns.provenance.batch_locations import CUBE, Contents
from bns.results.estimates_file import limit_caches

_PADDINGS = [2**power for power in range(20, 35)]  # from 1 MB to 16 GB, which a sparse file does not occupy
_HDF_ERROR = -101  # NetCDF's NC_EHDFERR


class BatchSources:
    """The files from which a new cube is filled: the batches' own, the last cube, and any spare cubes."""

    def __init__(self, folder: Path, cubes: dict[Path, Contents], names: list[str], estimators: int) -> None:
        self.folder, self.names, self.estimators, self._listed = folder, names, estimators, cubes

    def copy(self, record: Path, cube: netCDF4.Dataset, index: tuple[int, ...]) -> bool:
        """Copy a batch from the first file whose values match its checksum. Return whether there is one."""
        wanted, numbers = BatchRecord.load(self.folder / record).checksum, replications(record)
        return any(_copy(pieces, cube, index, numbers) == wanted for pieces in self._copies(record))

    def _copies(self, record: Path, apart_from: Path | None = None) -> Iterator[Iterator[Piece]]:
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
        return any(Checksum(pieces).hexdigest() == wanted for pieces in self._copies(record, apart_from=spare))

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


def _copy(pieces: Iterator[Piece], cube: netCDF4.Dataset, index: tuple[int, ...], numbers: range) -> str:
    """Copy the pieces as far as the cube reaches. Return their checksum, or "" if they have the wrong shape."""
    checksum, (estimators, total) = Checksum(), (len(cube.dimensions[name]) for name in ("estimator", "replication"))
    for piece, part in zip(pieces, in_pieces(numbers, estimators), strict=False):
        if any(
            each.shape != (estimators, len(part), *cube[name].shape[len(index) + 2 :]) for name, each in piece.items()
        ):
            return ""
        checksum.add(piece)
        if count := len(range(part.start, min(part.stop, total))):
            rows = slice(part.start, part.start + count)
            for name, values in piece.items():
                cube[name][(*index, slice(None), rows)] = values[:, :count]
            if not any(index):
                cube["replication"][rows] = np.arange(rows.start, rows.stop)
    return checksum.hexdigest()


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
