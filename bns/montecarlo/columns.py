"""Read one value for each replication from the cube of estimates, a piece at a time."""

import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:  # Reading a config imports this module, and xarray is slow to load.
    import xarray as xr

ROWS_AT_A_TIME = 2**17
_READING = threading.Lock()  # NetCDF's library is not thread-safe.


class CubeColumn:
    """A column of a cube that is read in slices. The last slice is cached, so a small cube is read only once."""

    def __init__(self, data: "xr.DataArray") -> None:
        self._data, self._rows, self._values = data.variable, slice(0), np.empty(0)

    def __len__(self) -> int:
        return self._data.size

    def __getitem__(self, rows: slice) -> np.ndarray:
        if rows != self._rows:
            with _READING:
                self._rows, self._values = rows, self._data[rows].values
        return self._values


Series = np.ndarray | CubeColumn


def column(cube: "xr.Dataset", variable: str, name: str) -> CubeColumn:
    """Return one parameter's column of a variable, from the part of a cube for one point and estimator."""
    if name in ("zeta", "eta"):
        return CubeColumn(cube[f"moment_{variable}"].sel(moment=name))
    return CubeColumn(cube[variable].sel(parameter=name))


def pieces(*series: Series) -> Iterator[list[np.ndarray]]:
    """Yield the same range of rows of each series, one piece after another."""
    for start in range(0, len(series[0]), ROWS_AT_A_TIME):
        yield [each[slice(start, start + ROWS_AT_A_TIME)] for each in series]


def given(series: Series) -> Iterator[np.ndarray]:
    """Yield the pieces of a series without their NaN."""
    return (values[~np.isnan(values)] for (values,) in pieces(series))
