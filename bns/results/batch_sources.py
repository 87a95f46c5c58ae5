"""Read the batches that fill a new cube, from their own files, the last cube or the drafts of failed attempts."""

import os
from collections.abc import Iterator
from pathlib import Path

import netCDF4

from bns.montecarlo.batch_values import BatchRecord, Checksum, Piece, in_pieces, read_piece
from bns.provenance import batch_locations
from bns.provenance.files import replications
from bns.results.estimates_file import limit_caches

_PADDINGS = [2**power for power in range(20, 35)]  # from 1 MB to 16 GB, which a sparse file does not occupy
_HDF_ERROR = -101  # NetCDF's NC_EHDFERR


class BatchSources:
    def __init__(
        self, folder: Path, cubes: dict[Path, batch_locations.Contents], names: list[str], estimators: int
    ) -> None:
        self.folder, self.names, self.estimators = folder, names, estimators
        self._listed = dict(cubes)
        for spare in self._spares:
            _repair(spare)

    def copies(self, record: Path, apart_from: Path | None = None) -> Iterator[Iterator[Piece]]:
        """Yield the pieces of a batch from each file that may hold it. The caller must compare their checksum."""
        numbers = replications(record)
        yield self._pieces(self.folder / batch_locations.batch_file(record), [], range(len(numbers)))
        for cube, held in self._listed.items():
            if cube != apart_from and str(record) in held:
                yield self._pieces(cube, held[str(record)], numbers)

    def remove_redundant_spares(self) -> None:
        """Delete the drafts of failed attempts, but only those whose batches can all be read from other files."""
        for spare in sorted(self._spares, key=lambda file: len(self._listed[file])):
            records = [Path(name) for name in self._listed[spare] if (self.folder / name).exists()]
            # The last batches are the likeliest to be nowhere else, and the first such batch ends the search.
            if all(self._is_elsewhere(record, spare) for record in reversed(records)):
                del self._listed[spare]
                batch_locations.remove_spare(spare)

    @property
    def _spares(self) -> list[Path]:
        return [cube for cube in self._listed if cube.name != batch_locations.CUBE]

    def _is_elsewhere(self, record: Path, spare: Path) -> bool:
        wanted = BatchRecord.load(self.folder / record).checksum
        return any(_checksum(pieces) == wanted for pieces in self.copies(record, apart_from=spare))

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


def _checksum(pieces: Iterator[Piece]) -> str:
    checksum = Checksum()
    for piece in pieces:
        checksum.add(piece)
    return checksum.hexdigest()


def _repair(draft: Path) -> None:
    """Pad a draft with zeros until it opens. After a failed write it is too short, and HDF5 then refuses all of it."""
    length = draft.stat().st_size
    for padding in (*_PADDINGS, 0):  # If no padding helps, the draft gets its length back.
        try:
            netCDF4.Dataset(draft).close()
            return
        except OSError as error:
            if error.errno != _HDF_ERROR:
                return
        os.truncate(draft, length + padding)
