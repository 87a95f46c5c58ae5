"""Read the variables along one dimension of a NetCDF file as a table."""

from typing import Any

import numpy as np
import pandas as pd

from bns.data.formats.files import DataFile
from bns.data.limits import check_size
from bns.data.options import ReadOptions
from bns.data.tables.cells import plain_name
from bns.data.tables.frame import Frame
from bns.data.tables.header import Header
from bns.data.tables.keys import Condition
from bns.data.tables.numbers import Percentage
from bns.data.tables.table import Table
from bns.errors import InputError, suggest
from bns.words import spell

_NEVER_WRITTEN = 9.969209968386869e36  # NetCDF's default fill value


def read_netcdf(file: DataFile, options: ReadOptions) -> dict[str, Table]:
    import netCDF4
    import xarray as xr

    opened = netCDF4.Dataset(file.path, memory=file.load().getvalue() if file.layers else None)
    store = xr.backends.NetCDF4DataStore(opened)
    with xr.open_dataset(store, decode_timedelta=False, create_default_indexes=False) as dataset:
        columns = _columns(dataset, options, str(file.path))
    return {"": Frame(str(file.path), Header(list(columns)), list(columns.values()), options)}


def _columns(dataset: Any, options: ReadOptions, origin: str) -> dict[str, pd.Series]:
    """Return the variables along the dimension of the wanted series, within what --where selects."""
    titles, names = list(dataset.variables), list(options.columns.values())

    def called(name: str) -> list[str]:
        return [name] if name in titles else [title for title in titles if plain_name(title) == plain_name(name)]

    keys = {title: value for name, value in options.conditions.items() for title in called(name)}
    for title, value in keys.items():
        dataset = _selected(dataset, title, value, origin)
    dataset = dataset.squeeze()
    if not (series := [dataset[title] for name in names for title in called(name)]):
        raise InputError(f"{origin} has no variable {names[0]!r}. {suggest(names[0], titles)}")
    if shapes := [dict(each.sizes) for each in series if each.ndim != 1]:
        choice = f"Choose one series with {spell('where', 'DIMENSION=VALUE')}."
        raise InputError(f"{origin}: a series must have one dimension, not {shapes[0]}. {choice}")
    first, last = series[0], series[-1]
    check_size(origin, rows=last.size)
    along = [title for title in titles if dataset[title].dims == last.dims or title in keys]
    if dataset[last.dims[0]].dtype.kind == "M" and not options.date:  # The dimension's own dates have no rival.
        along = [title for title in along if title in last.dims or dataset[title].dtype.kind != "M"]
    along.sort(key=lambda title: title not in last.dims)
    columns = {title: _column(dataset[title].broadcast_like(last)) for title in along}
    if first.dims != last.dims:  # A simulated path has one variance more than it has returns.
        if options.price or first.size + 1 != last.size:
            raise InputError(f"{origin}: {first.name!r} and {last.name!r} do not share their dimension")
        columns[first.name] = _column(first).reindex(range(-1, first.size))
    return columns


def _selected(dataset: Any, title: str, value: str, origin: str) -> Any:
    """Keep the part of the dataset in which the variable `title` has the value that --where asks for."""
    key, condition = dataset[title], Condition(title, 0, value)
    cells = (key.values if key.dtype.kind in "fiu" else key.values.astype(str)).tolist()
    if not any(map(condition.holds, cells)):
        condition.relax(origin)
    return dataset.isel({key.dims[0]: np.flatnonzero(list(map(condition.holds, cells)))})


def _column(variable: Any) -> pd.Series:
    column = pd.Series(variable.values).replace(_NEVER_WRITTEN, np.nan)
    if variable.attrs.get("units") in ("%", "percent"):
        return pd.Series([Percentage(value / 100) for value in column.tolist()], dtype=object)
    return column
