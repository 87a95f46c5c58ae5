"""Write and read a batch's values a piece at a time, so that its size costs no memory."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np

from bns.study.batch.batches import Batch
from bns.study.record.files import atomic, replications, write_text
from bns.study.record.holdings import own_values
from bns.study.record.origin import Origin, this_origin

_FITS_AT_A_TIME, _LEAST_ROWS = 20_000, 500
Piece = dict[str, np.ndarray]  # the variables of estimates.nc, over (estimator, replication, ...)


@dataclass(frozen=True)
class Record:
    checksum: str
    seconds: list[list[float]]  # as in `Batch`
    made_by: Origin = field(default_factory=dict)  # Format 1 did not record it.

    @classmethod
    def load(cls, file: Path) -> Self:
        return cls(**json.loads(file.read_bytes()))


class Checksum:
    """Of a batch's values. It does not depend on how they are cut into pieces, or on the file that they are in."""

    def __init__(self) -> None:
        self._hashes: dict[str, Any] = defaultdict(hashlib.sha256)

    def add(self, piece: Piece) -> None:
        for name, values in piece.items():
            self._hashes[name].update(np.ascontiguousarray(values.swapaxes(0, 1)))

    def hexdigest(self) -> str:
        return hashlib.sha256(b"".join(self._hashes[name].digest() for name in sorted(self._hashes))).hexdigest()


def in_pieces(numbers: range, estimators: int) -> Iterator[range]:
    size = max(_LEAST_ROWS, _FITS_AT_A_TIME // estimators)
    return (numbers[start : start + size] for start in range(0, len(numbers), size))


def write_batch(record: Path, parts: Iterable[Batch]) -> None:
    """The parts are its replications in order. The record comes last, and so marks a finished batch."""
    checksum, done, seconds = Checksum(), 0, np.zeros((1, 2))
    with atomic(own_values(record)) as partial, netCDF4.Dataset(partial, "w") as dataset:
        dataset.set_fill_off()
        for part in parts:
            piece, rows = part.as_in_cube(), part.status.shape[1]
            if not done:
                _define(dataset, piece, len(replications(record)))
            for name, values in piece.items():
                dataset[name][:, done : done + rows] = values
            checksum.add(piece)
            done, seconds = done + rows, seconds + part.seconds
    write_text(record, json.dumps(asdict(Record(checksum.hexdigest(), seconds.tolist(), this_origin()))))


def read_piece(dataset: netCDF4.Dataset, names: Iterable[str], index: tuple[int, ...], rows: range) -> Piece:
    """From a batch's own file, or from a cube at the `index` of a point."""
    dataset.set_auto_maskandscale(False)
    return {name: dataset[name][(*index, slice(None), slice(rows.start, rows.stop))] for name in names}


def _define(dataset: netCDF4.Dataset, piece: Piece, count: int) -> None:
    dataset.createDimension("estimator", len(piece["status"]))
    dataset.createDimension("replication", count)
    for name, values in piece.items():
        dimensions = ["estimator", "replication"]
        if values.ndim > len(dimensions):
            dimensions.append(dataset.createDimension(f"{name}_column", values.shape[-1]).name)
        dataset.createVariable(name, values.dtype, dimensions)
