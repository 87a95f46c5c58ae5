"""A user's own DataFrame as a table."""

import pandas as pd

from bns.errors import InputError
from bns.present import labels
from bns.present.tables.table import Column, Table, measured, text, value


def table_of_frame(frame: pd.DataFrame | pd.Series) -> Table:
    if not isinstance(frame, pd.DataFrame | pd.Series):
        raise InputError(f"a table needs a pandas DataFrame, not {type(frame).__name__}")
    data = pd.DataFrame(frame)
    data.columns = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in data.columns]
    only_counts_rows = data.index.names == [None] and pd.api.types.is_integer_dtype(data.index)
    data = data.reset_index(drop=only_counts_rows, allow_duplicates=True)
    if data.columns.empty or not data.columns.is_unique:
        raise InputError("a table needs columns, each with a name of its own")
    errors = {f"{name}_mcse" for name in data}
    return Table(data, [_column(data, name) for name in data if name not in errors])


def _column(data: pd.DataFrame, name: str) -> Column:
    header = labels.symbol(name)
    if f"{name}_mcse" in data:
        return measured(name, header)
    if name == "parameter":
        return Column(header, lambda row: labels.symbol(str(row[name])), numeric=False)
    if pd.api.types.is_integer_dtype(data[name]):
        return value(name, header, lambda count: labels.MISSING if pd.isna(count) else labels.decimals(count, 0))
    if pd.api.types.is_float_dtype(data[name]):
        return value(name, header, lambda number: labels.MISSING if pd.isna(number) else labels.number(number))
    return text(name, header)
