"""Stata and Parquet files, which hold one data frame each."""

from contextlib import suppress

import pandas as pd

from bns.data import limits
from bns.data.formats.content import Content, reading
from bns.data.tables.dates import STATA
from bns.data.tables.frame import Frame
from bns.data.tables.header import Header
from bns.data.tables.keys import Coded


def stata(content: Content, names: list[str]) -> Frame:
    stream = content.whole()

    def read(*, labels: bool) -> pd.DataFrame:
        stream.seek(0)
        return pd.read_stata(stream, convert_categoricals=labels)

    with reading(content.file, "a Stata file"):
        frame = read(labels=False)
        limits.check_size(content.file, rows=len(frame))
        with suppress(ValueError):  # pandas refuses labels that repeat. The codes then stand alone.
            for name, labels in read(labels=True).select_dtypes("category").items():
                frame[name] = _coded(frame[name], labels)
    columns = [column for _, column in frame.items()]
    return Frame(str(content.file), Header(list(frame.columns)), columns, names, STATA)


def parquet(content: Content, names: list[str]) -> Frame:
    import pyarrow.parquet

    with reading(content.file, "Parquet"):
        stream = content.whole()
        about = pyarrow.parquet.read_metadata(stream)
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        # Runs of equal values take next to no space, even before compression.
        limits.check_size(content.file, rows=about.num_rows, size=max(stored, 8 * about.num_rows * about.num_columns))
        frame = pd.read_parquet(stream, engine="pyarrow")
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    titles = [("" if level.name is None else level.name,) for level in levels]
    titles += [title if isinstance(title, tuple) else (title,) for title in frame.columns]
    header = Header([str(title[0]) for title in titles], below=[" ".join(map(str, title[1:])) for title in titles])
    columns = [*(pd.Series(level) for level in levels), *(column for _, column in frame.items())]
    return Frame(str(content.file), header, columns, names)


def _coded(codes: pd.Series, labels: pd.Series) -> pd.Series:
    """A labelled value stays a number, and --where takes either."""
    cells = {}
    for code, label in dict(zip(codes.dropna(), labels[codes.notna()], strict=True)).items():
        cells[code] = Coded(code)
        cells[code].label = str(label)
    return pd.Series([cells.get(code) for code in codes], dtype=object)
