"""A batch's estimates, and their file."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import netCDF4
import numpy as np

from bns.study.batch import batch_files
from bns.study.record.files import atomic

_DIMENSIONS = ("estimator", "replication", "parameter")
_VARIABLES = ("estimate", "std_error", "status", "j_p_value")


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays over (estimator, replication[, the eight `all_names`]). A failure is NaN, with its status."""

    estimate: np.ndarray
    std_error: np.ndarray
    status: np.ndarray
    j_p_value: np.ndarray
    seconds: list[list[float]]  # of CPU time for each estimator's estimates, and for its standard errors

    @classmethod
    def empty(cls, estimators: int, replications: int) -> Self:
        shape = (estimators, replications)
        estimate, std_error = np.full((2, *shape, 8), np.nan)
        seconds = [[0.0, 0.0] for _ in range(estimators)]
        return cls(estimate, std_error, np.zeros(shape, np.int8), np.full(shape, np.nan), seconds)

    @classmethod
    def load(cls, file: Path) -> Self:
        with batch_files.opened(file) as dataset:
            arrays = {name: batch_files.read(dataset, name) for name in _VARIABLES}
            batch = cls(**arrays, seconds=json.loads(getattr(dataset, "seconds", "[]")))
            if batch.checksum() != getattr(dataset, "checksum", None):
                raise batch_files.DamagedFile("its values do not match their checksum")
        return batch

    def save(self, file: Path) -> None:
        with atomic(file) as partial, netCDF4.Dataset(partial, "w") as dataset:
            dataset.identity, dataset.checksum = batch_files.identity(file), self.checksum()
            dataset.seconds = json.dumps(self.seconds)
            for dimension, size in zip(_DIMENSIONS, self.estimate.shape, strict=True):
                dataset.createDimension(dimension, size)
            for name in _VARIABLES:
                values = getattr(self, name)
                dataset.createVariable(name, values.dtype, _DIMENSIONS[: values.ndim])[:] = values

    def checksum(self) -> str:
        return hashlib.sha256(b"".join(getattr(self, name).tobytes() for name in _VARIABLES)).hexdigest()
