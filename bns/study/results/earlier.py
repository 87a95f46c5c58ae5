"""The files that a new cube is filled from: the batches' own, an old cube, and the drafts of failed attempts."""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import netCDF4

from bns.study.batch.store import Checksum, Piece, Record, in_pieces, read_piece
from bns.study.record import holdings
from bns.study.record.files import replications
from bns.study.results.estimates_file import limit_caches

# HDF5's superblock of version 2 with offsets of 8 bytes: its start, and after two other addresses the file's end.
_SUPERBLOCK, _SUPERBLOCK_START = struct.Struct("<10s18xQ"), b"\x89HDF\r\n\x1a\n\x02\x08"


class Earlier:
    def __init__(self, home: Path, cubes: dict[Path, holdings.Contents], names: list[str], estimators: int) -> None:
        self.home, self.names, self.estimators = home, names, estimators
        self._listed = dict(cubes)
        for spare in self._spares:
            _restore_length(spare)

    def copies(self, record: Path, apart_from: Path | None = None) -> Iterator[Iterator[Piece]]:
        """The pieces of a batch from each file that may have it. Only their checksum tells."""
        numbers = replications(record)
        yield self._pieces(self.home / holdings.own_values(record), [], range(len(numbers)))
        for cube, held in self._listed.items():
            if cube != apart_from and str(record) in held:
                yield self._pieces(cube, held[str(record)], numbers)

    def remove_redundant_spares(self) -> None:
        """Failed attempts leave them. One goes only when all of its values have been read from other files."""
        for spare in sorted(self._spares, key=lambda file: len(self._listed[file])):
            records = [Path(name) for name in self._listed[spare] if (self.home / name).exists()]
            # The last batches are the likeliest to be nowhere else, which ends the reading.
            if all(self._is_elsewhere(record, spare) for record in reversed(records)):
                del self._listed[spare]
                holdings.remove_spare(spare)

    @property
    def _spares(self) -> list[Path]:
        return [cube for cube in self._listed if cube.name != holdings.CUBE]

    def _is_elsewhere(self, record: Path, spare: Path) -> bool:
        wanted = Record.load(self.home / record).checksum
        return any(_checksum(pieces) == wanted for pieces in self.copies(record, apart_from=spare))

    def _pieces(self, file: Path, index: list[int], rows: range) -> Iterator[Piece]:
        """They stop short where the file is missing or damaged."""
        try:
            with netCDF4.Dataset(file) as dataset:
                limit_caches(dataset)
                for part in in_pieces(rows, self.estimators):
                    yield read_piece(dataset, self.names, tuple(index), part)
        except (FileNotFoundError, IndexError, KeyError, RuntimeError, ValueError):
            return
        except OSError as error:
            if (error.errno or 0) > 0:  # The system's errors are positive, and say nothing of the file.
                raise


def _checksum(pieces: Iterator[Piece]) -> str:
    checksum = Checksum()
    for piece in pieces:
        checksum.add(piece)
    return checksum.hexdigest()


def _restore_length(draft: Path) -> None:
    """After a failed write HDF5 records an end that the file never reached, and then refuses to open it."""
    with suppress(struct.error, OverflowError), open(draft, "rb") as stream:
        start, end = _SUPERBLOCK.unpack(stream.read(_SUPERBLOCK.size))
        if start == _SUPERBLOCK_START and draft.stat().st_size < end:
            os.truncate(draft, end)
