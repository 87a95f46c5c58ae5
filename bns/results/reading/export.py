"""Write a tidy table and its stamp as CSV or Parquet, a piece at a time."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from bns.errors import InputError
from bns.files import atomic
from bns.formatting import escape_formula
from bns.provenance.stamp import STAMP_KEYS, Stamp
from bns.results.reading.tidy import PIECE_ROWS

_CSV, _PARQUET = ".csv", ".parquet"
_VARYING = ("estimate", "std_error", "ci_lower", "ci_upper", "p_value")  # Dictionary encoding would not shorten these.


def check_format(file: Path) -> None:
    if file.suffix.lower() not in (_CSV, _PARQUET):
        raise InputError(f"export writes CSV or Parquet, so end the name {file} with {_CSV} or {_PARQUET}")


def write_table(pieces: Iterable[pd.DataFrame], file: Path, stamp: Stamp) -> int:
    """Write the pieces of a table, of which there must be at least one. Return the number of rows."""
    is_csv, rows = file.suffix.lower() == _CSV, 0
    tables = _gathered(_as_arrow(piece, stamp, is_csv=is_csv) for piece in pieces)
    first = next(tables)
    repeated = [name for name in first.schema.names if name not in _VARYING]
    # In CSV, Arrow writes the shortest digits that give each double back.
    open_writer = pa.csv.CSVWriter if is_csv else functools.partial(pa.parquet.ParquetWriter, use_dictionary=repeated)
    # Python opens the file, since Arrow would take some file names for URLs.
    with atomic(file) as partial, open(partial, "wb") as stream, open_writer(stream, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table)
            rows += len(table)
    return rows


def _as_arrow(piece: pd.DataFrame, stamp: Stamp, *, is_csv: bool) -> pa.Table:
    """Convert a piece to an Arrow table with the stamp's columns. NaN becomes a missing value."""

    def texts(codes: np.ndarray, labels: Iterable[str]) -> pa.Array:
        shown = [escape_formula(label) if is_csv else label for label in labels]
        return pa.DictionaryArray.from_arrays(codes, shown, mask=codes < 0)

    columns = {}
    for name, values in piece.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            columns[name] = texts(values.array.codes, values.array.categories)
        elif is_csv and values.dtype == bool:  # R takes Arrow's own lower-case words for text.
            columns[name] = texts(values.to_numpy(np.int8), ["FALSE", "TRUE"])
        else:
            columns[name] = pa.array(values.to_numpy(), from_pandas=True)
    return pa.table(columns | {key: texts(np.zeros(len(piece), np.int8), [stamp[key]]) for key in STAMP_KEYS})


def _gathered(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Join small tables. Each becomes a row group of Parquet, and many small groups make a large and slow file."""
    waiting, rows = [], 0
    for table in tables:
        waiting.append(table)
        rows += len(table)
        if rows >= PIECE_ROWS // 2:
            yield pa.concat_tables(waiting)
            waiting, rows = [], 0
    if waiting:
        yield pa.concat_tables(waiting)
