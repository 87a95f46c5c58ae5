"""A table of typed columns, as Stata, R, Parquet and NetCDF files store them."""

from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from bns.data.limits import check_size
from bns.data.options import ReadOptions
from bns.data.tables.dates import EXCEL
from bns.data.tables.header import Header, HeaderScore
from bns.data.tables.keys import Condition
from bns.data.tables.table import HEAD_ROWS, Cells, Table


class Frame(Table):
    def __init__(
        self, origin: str, header: Header, columns: list[pd.Series], options: ReadOptions, epoch: str = EXCEL
    ) -> None:
        self.origin, self.header, self.columns, self.options, self.epoch = origin, header, columns, options, epoch
        self.length = len(columns[0]) if columns else 0
        check_size(origin, rows=self.length)
        self.sample = list(zip(*(_cells(column.iloc[:HEAD_ROWS]) for column in columns), strict=True))
        self.score = HeaderScore(sum(map(self.has, set(options.columns.values()))), self.length > 0)

    def read(self, columns: list[int], keys: list[int], conditions: list[Condition]) -> Cells:
        chosen = np.ones(self.length, bool)
        for each in conditions:
            chosen &= np.fromiter(map(each.holds, _cells(self.columns[each.column])), bool, self.length)
        values, labels = ([_cells(self.columns[i][chosen]) for i in indices] for indices in (columns, keys))
        return Cells(np.flatnonzero(chosen) + 1, values, labels, int((~chosen).sum()))


def _cells(column: pd.Series) -> list[Any]:
    """Convert a column to cells like a workbook's: numbers, ISO text for dates, and blanks for missing values."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        cells = _dates(column)
    elif column.dtype.kind == "m":  # a time of day
        cells = [text[11:] for text in np.datetime_as_string(np.datetime64(0, "us") + column.to_numpy(), "us")]
    elif column.dtype.kind in "fiu":
        cells = column.tolist()
    else:
        cells = [_cell(value) for value in column.tolist()]
    return ["" if is_missing else cell for cell, is_missing in zip(cells, column.isna().tolist(), strict=True)]


def _cell(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def _dates(column: pd.Series) -> list[str]:
    local = column.dt.tz_localize(None).to_numpy("datetime64[us]")
    if column.dt.tz is None:
        return np.datetime_as_string(local, "auto").tolist()
    offsets = np.nan_to_num((local - column.dt.tz_convert(None).to_numpy("datetime64[us]")) / np.timedelta64(1, "m"))
    zones = {
        each: "{}{:02}:{:02}".format("-" if each < 0 else "+", *divmod(int(abs(each)), 60)) for each in set(offsets)
    }
    texts = np.datetime_as_string(local, "us").tolist()
    return [text + zones[offset] for text, offset in zip(texts, offsets, strict=True)]
