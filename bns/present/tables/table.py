"""A table, and its three forms."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bns.present import labels
from bns.present.tables.latex import Heading, latex_table
from bns.study.design.scenario import CASE
from bns.study.record.files import write_text
from bns.study.record.provenance import Stamp

Row = Mapping[Any, Any]
_MARKS = ("", "† ", "‡ ")  # by `Departure`, and in front so that the digits stay aligned


@dataclass(frozen=True)
class Column:
    header: str
    cell: Callable[[Row], str]
    numeric: bool = True
    key: bool = False  # A key that repeats the row above is left out.


@dataclass(frozen=True, eq=False)
class Table:
    """`data` goes to CSV at full precision, and `columns` show it to a reader."""

    data: pd.DataFrame
    columns: Sequence[Column]

    def cells(self, most: int | None = None) -> list[list[str]]:
        rows = [[column.cell(row) for column in self.columns] for row in self.data[:most].to_dict("records")]
        shown = [list(row) for row in rows]
        for above, row, target in zip(rows, rows[1:], shown[1:], strict=False):
            for i, column in enumerate(self.columns):
                if not column.key or row[i] != above[i]:
                    break
                target[i] = ""
        return shown

    def save(self, stem: Path, stamp: Stamp, caption: str, page_width: float | None = None) -> None:
        write_csv(self.data.assign(**stamp), Path(f"{stem}.csv"))
        headings = [Heading(column.header, column.numeric, column.key) for column in self.columns]
        write_text(Path(f"{stem}.tex"), latex_table(headings, self.cells(), stamp, caption, page_width))


def inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"[=+\-@\t\r]", cell) else cell


def write_csv(data: pd.DataFrame, file: Path) -> None:
    texts = {name: data[name].map(inert) for name in data if not pd.api.types.is_numeric_dtype(data[name])}
    write_text(file, data.assign(**texts).to_csv(index=False, lineterminator="\n"))


def text(name: str, header: str | None = None, *, key: bool = False) -> Column:
    return Column(name if header is None else header, lambda row: str(row[name]), numeric=False, key=key)


def value(name: str, header: str, show: Callable[[Any], str] = labels.significant) -> Column:
    return Column(header, lambda row: show(row[name]))


def measured(name: str, header: str, factor: float = 1) -> Column:
    return Column(header, lambda row: labels.with_error(factor * row[name], factor * row[f"{name}_mcse"]))


def judged(name: str, header: str, factor: float = 1) -> Column:
    """As `measured`, with the mark of its departure from the target."""
    plain = measured(name, header, factor)
    return Column(header, lambda row: _MARKS[row[f"{name}_departure"]] + plain.cell(row))


def swept(names: Sequence[str]) -> list[Column]:
    def column(name: str) -> Column:
        return Column(labels.symbol(name), lambda row: labels.setting(name, row[name]), numeric=name != CASE, key=True)

    return [column(name) for name in names]


PARAMETER = Column("", lambda row: labels.symbol(row["parameter"]), numeric=False)
