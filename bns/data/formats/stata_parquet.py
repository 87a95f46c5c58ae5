"""Read Stata and Parquet files, which hold one data frame each."""

from contextlib import suppress

import pandas as pd

from bns.data.formats.files import DataFile
from bns.data.limits import check_size
from bns.data.options import ReadOptions
from bns.data.tables.dates import STATA
from bns.data.tables.frame import Frame
from bns.data.tables.header import Header
from bns.data.tables.keys import LabelledNumber
from bns.data.tables.table import Table


def read_stata(file: DataFile, options: ReadOptions) -> dict[str, Table]:
    frame = pd.read_stata(file.load(), convert_categoricals=False)
    check_size(file.path, rows=len(frame))
    with suppress(ValueError):  # pandas refuses labels that repeat. The codes then stand alone.
        for name, labels in pd.read_stata(file.load()).select_dtypes("category").items():
            frame[name] = _labelled(frame[name], labels)
    return {"": Frame(str(file.path), Header(list(frame)), [frame[name] for name in frame], options, STATA)}


def read_parquet(file: DataFile, options: ReadOptions) -> dict[str, Table]:
    import pyarrow.parquet

    stream = file.load()
    about = pyarrow.parquet.read_metadata(stream)
    stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    # Runs of equal values take next to no space, even before compression.
    check_size(file.path, rows=about.num_rows, size=max(stored, 8 * about.num_rows * about.num_columns))
    frame = pd.read_parquet(stream, engine="pyarrow")
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    titles = [("" if level.name is None else level.name,) for level in levels]
    titles += [title if isinstance(title, tuple) else (title,) for title in frame.columns]
    header = Header([str(title[0]) for title in titles], below=[" ".join(map(str, title[1:])) for title in titles])
    columns = [*(pd.Series(level) for level in levels), *(column for _, column in frame.items())]
    return {"": Frame(str(file.path), header, columns, options)}


def _labelled(codes: pd.Series, labels: pd.Series) -> pd.Series:
    """Attach Stata's labels to their codes, so that a value stays a number and --where takes either."""
    cells = {}
    for code, label in dict(zip(codes.dropna(), labels[codes.notna()], strict=True)).items():
        cells[code] = LabelledNumber(code)
        cells[code].label = str(label)
    return pd.Series([cells.get(code) for code in codes], dtype=object)
