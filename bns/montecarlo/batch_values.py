"""The estimates of a batch of replications, in memory and on disk.

Files are written and read a piece at a time, so a large batch needs no more memory than a small one.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np

from bns.errors import Status
from bns.files import atomic, replications, write_text
from bns.models.parameters import MEASURE_NAMES, MOMENTS
from bns.montecarlo.scenario import split
from bns.provenance import migrate
from bns.provenance.batch_locations import batch_file
from bns.provenance.job_environment import Environment, this_environment

_FITS_AT_A_TIME, _LEAST_ROWS = 20_000, 500
Piece = dict[str, np.ndarray]  # the variables of estimates.nc, over (estimator, replication, ...)


class Batch:
    """The results of some replications, as arrays over (estimator, replication, ...). A failed fit is NaN."""

    def __init__(
        self, names: tuple[str, ...], estimators: int, rows: int, *, with_bounds: bool, with_measure: bool, tests: int
    ) -> None:
        def missing(*columns: int) -> np.ndarray:
            return np.full((estimators, rows, *columns), np.nan)

        self.parameters = names
        self.seconds: list[list[float]] = []  # each estimator's CPU time for its estimates, and for its inference
        self.estimate, self.std_error = missing(len(names)), missing(len(names))
        self.status, self.j_p_value = np.zeros((estimators, rows), np.int8), missing()
        # Intervals are stored only if those of some estimator do not follow from its standard errors.
        self.lower = missing(len(names)) if with_bounds else None
        self.upper = missing(len(names)) if with_bounds else None
        self.measure_estimate = missing(len(MEASURE_NAMES)) if with_measure else None
        self.measure_std_error = missing(len(MEASURE_NAMES)) if with_measure else None
        self.p_value = missing(tests) if tests else None

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}

    def clear_failures(self) -> None:
        for name, values in self.arrays.items():
            if name != "status":
                values[self.status != Status.SUCCESS] = np.nan

    def as_in_cube(self) -> Piece:
        """Return the arrays under the names of estimates.nc, where ζ and η have variables of their own."""
        variables, moments = {}, [self.parameters.index(name) for name in MOMENTS]
        for name, values in self.arrays.items():
            variables[name] = values
            if name in ("estimate", "std_error", "lower", "upper"):
                variables[name], variables[f"moment_{name}"] = np.delete(values, moments, axis=-1), values[..., moments]
        return variables


@dataclass(frozen=True)
class BatchRecord:
    """The contents of the small JSON file that marks a batch as finished."""

    checksum: str  # of its estimates
    seconds: list[list[float]]  # as in `Batch`
    made_by: Environment

    @classmethod
    def load(cls, file: Path) -> Self:
        return cls(**migrate.upgrade_batch_record(json.loads(file.read_bytes())))


class Checksum:
    """The checksum of a batch's values. It is the same in any file, and however they are cut into pieces."""

    def __init__(self, pieces: Iterable[Piece] = ()) -> None:
        self._hashes: dict[str, Any] = defaultdict(hashlib.sha256)
        for piece in pieces:
            self.add(piece)

    def add(self, piece: Piece) -> None:
        for name, values in piece.items():
            self._hashes[name].update(np.ascontiguousarray(values.swapaxes(0, 1)))

    def hexdigest(self) -> str:
        return hashlib.sha256(b"".join(self._hashes[name].digest() for name in sorted(self._hashes))).hexdigest()


def in_pieces(numbers: range, estimators: int) -> Iterator[range]:
    """Divide replications into ranges whose estimates fit into memory with ease."""
    return split(numbers, max(_LEAST_ROWS, _FITS_AT_A_TIME // estimators))


def write_batch(record: Path, parts: Iterable[Batch]) -> None:
    """Write a batch from its parts, in order. The record is written last, so it exists only for a complete batch."""
    checksum, done, seconds = Checksum(), 0, np.zeros((1, 2))
    with atomic(batch_file(record)) as partial, netCDF4.Dataset(partial, "w") as dataset:
        dataset.set_fill_off()
        for part in parts:
            piece, rows = part.as_in_cube(), part.status.shape[1]
            if not done:
                _define(dataset, piece, len(replications(record)))
            for name, values in piece.items():
                dataset[name][:, done : done + rows] = values
            checksum.add(piece)
            done, seconds = done + rows, seconds + part.seconds
    write_text(record, json.dumps(asdict(BatchRecord(checksum.hexdigest(), seconds.tolist(), this_environment()))))


def read_piece(dataset: netCDF4.Dataset, names: Iterable[str], index: tuple[int, ...], rows: range) -> Piece:
    """Read some rows from a batch's own file, or from a cube at the `index` of a point."""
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
