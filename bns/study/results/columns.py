"""One value for each replication, read from the cube of estimates a piece at a time."""

import threading
from collections.abc import Iterator
from typing import Protocol

import numpy as np
import xarray as xr

ROWS_AT_A_TIME = 2**17
_READING = threading.Lock()  # NetCDF's library is not safe for threads.


class Series(Protocol):
    """An array, or a `CubeColumn`."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> np.ndarray: ...


class CubeColumn:
    """It remembers the last piece, so a small cube is read once however many passes there are."""

    def __init__(self, data: xr.DataArray) -> None:
        self._data, self._rows, self._values = data.variable, slice(0), np.empty(0)

    def __len__(self) -> int:
        return self._data.size

    def __getitem__(self, rows: slice) -> np.ndarray:
        if rows != self._rows:
            with _READING:
                self._rows, self._values = rows, self._data[rows].values
        return self._values


def column(cube: xr.Dataset, variable: str, name: str) -> CubeColumn:
    """One of a scenario's `all_names`, from the slice of one point and estimator."""
    if name in ("zeta", "eta"):
        return CubeColumn(cube[f"moment_{variable}"].sel(moment=name))
    return CubeColumn(cube[variable].sel(parameter=name))


def pieces(*series: Series) -> Iterator[list[np.ndarray]]:
    """The series side by side."""
    for start in range(0, len(series[0]), ROWS_AT_A_TIME):
        yield [each[slice(start, start + ROWS_AT_A_TIME)] for each in series]


def given(series: Series) -> Iterator[np.ndarray]:
    """Its pieces without NaN."""
    return (values[~np.isnan(values)] for (values,) in pieces(series))
