"""The identity of a file of paths, and the refusal of a damaged one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from bns.errors import BNSError


class DamagedFile(Exception):
    """Raised inside `opened` with what is wrong."""


def identity(file: Path) -> str:
    """Its folder's name is a digest of all that the contents depend on, and its own name gives the replications."""
    return f"{file.parent.name}/{file.stem}"


@contextmanager
def opened(file: Path) -> Iterator[netCDF4.Dataset]:
    """Open a batch's file. One that is damaged or foreign is moved aside, so that the next run rebuilds it."""
    try:
        try:
            dataset = netCDF4.Dataset(file)
        except OSError as error:
            if not file.exists():
                raise BNSError(f"{file} is missing. Run the same command again to rebuild it.") from None
            if (error.errno or 0) > 0:  # The system's errors are positive, and say nothing of the file.
                raise
            raise DamagedFile("it is truncated or not NetCDF") from None
        with dataset:
            dataset.set_auto_maskandscale(False)
            found = getattr(dataset, "identity", "no batch of bns")
            if found != identity(file):
                raise DamagedFile(f"it holds {found}, not {identity(file)}")
            yield dataset
    except DamagedFile as damage:
        aside = file.with_suffix(".damaged")
        os.replace(file, aside)
        raise BNSError(
            f"{file} cannot be used: {damage}. It is now {aside.name}. Run the same command again to rebuild it."
        ) from None


def read(dataset: netCDF4.Dataset, name: str, rows: slice = slice(None)) -> np.ndarray:
    try:
        return dataset[name][rows]
    except (IndexError, RuntimeError):
        raise DamagedFile(f"its variable {name} cannot be read") from None
