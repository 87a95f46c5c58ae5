"""The class `Table`, and the kinds of column that all tables share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bns.errors import InputError
from bns.files import write_text
from bns.formatting import MISSING, escape_formula, number, significant, whole, with_error
from bns.montecarlo.point import CASE
from bns.present.labels import setting, symbol
from bns.present.tables.latex import Heading, latex_table
from bns.provenance.stamp import Stamp

Row = Mapping[Any, Any]
_MARKS = ("", "† ", "‡ ")  # A mark of a `Departure` stands in front, so that the digits stay aligned.
_NOTES_ON_MARKS = {
    "† ": "† marks a small but significant departure from the target.",
    "‡ ": "‡ marks a large departure from the target, beyond Monte Carlo error.",
}


@dataclass(frozen=True)
class Column:
    header: str
    cell: Callable[[Row], str]
    numeric: bool = True
    key: bool = False  # A key column identifies the rows. Its cell is left empty where it repeats the row above.
    follows: bool = False  # Where LaTeX splits a table, such a column stays with the one before it.


@dataclass(frozen=True, eq=False)
class Table:
    """A table, whose `data` go to CSV at full precision and whose `columns` format them for HTML and LaTeX.

    Each of the `notes` is added to the caption if a numeric cell starts with its key, such as a dash or a star.
    """

    data: pd.DataFrame
    columns: Sequence[Column]
    notes: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame | pd.Series) -> Self:
        """Make a table of a user's DataFrame. A column X_mcse goes into brackets after the column X."""
        if not isinstance(frame, pd.DataFrame | pd.Series):
            raise InputError(f"a table needs a pandas DataFrame, not {type(frame).__name__}")
        data = pd.DataFrame(frame)
        data.columns = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in data.columns]
        only_counts_rows = data.index.names == [None] and pd.api.types.is_integer_dtype(data.index)
        data = data.reset_index(drop=only_counts_rows, allow_duplicates=True)
        if data.columns.empty or not data.columns.is_unique:
            raise InputError("a table needs columns, each with a name of its own")
        errors = {f"{name}_mcse" for name in data}
        return cls(data, [_column_by_type(data, name) for name in data if name not in errors])

    def rows(self, most: int | None = None) -> Sequence[Row]:
        return self.data[:most].to_dict("records")

    def cells(self, most: int | None = None) -> list[list[str]]:
        rows = [[column.cell(row) for column in self.columns] for row in self.rows(most)]
        shown = [list(row) for row in rows]
        for above, row, target in zip(rows, rows[1:], shown[1:], strict=False):
            for i, column in enumerate(self.columns):
                if not column.key or row[i] != above[i]:
                    break
                target[i] = ""
        return shown

    def with_notes(self, caption: str, most: int | None = None) -> str:
        """Add to a caption the notes that the first `most` rows call for."""
        numbers = {column.cell(row) for row in self.rows(most) for column in self.columns if column.numeric}
        notes = {**self.notes, **_NOTES_ON_MARKS}
        return " ".join([caption, *(notes[key] for key in notes if any(cell.startswith(key) for cell in numbers))])

    def save(self, stem: Path, stamp: Stamp, caption: str, page_width: float | None = None) -> None:
        write_csv(self.data.assign(**stamp), Path(f"{stem}.csv"))
        headings = [Heading(column.header, column.numeric, column.key, column.follows) for column in self.columns]
        latex = latex_table(headings, self.cells(), stamp, self.with_notes(caption), page_width)
        write_text(Path(f"{stem}.tex"), latex)


def write_csv(data: pd.DataFrame, file: Path) -> None:
    texts = {name: data[name].map(escape_formula) for name in data if not pd.api.types.is_numeric_dtype(data[name])}
    write_text(file, data.assign(**texts).to_csv(index=False, lineterminator="\n"))


def text(name: str, header: str | None = None, *, key: bool = False) -> Column:
    return Column(name if header is None else header, lambda row: str(row[name]), numeric=False, key=key)


def value(name: str, header: str, show: Callable[[Any], str] = significant) -> Column:
    return Column(header, lambda row: MISSING if pd.isna(row[name]) else show(row[name]))


def with_mcse(name: str, header: str, factor: float = 1) -> Column:
    """Return a column of a performance measure, with its Monte Carlo error in brackets."""
    return Column(header, lambda row: with_error(factor * row[name], factor * row[f"{name}_mcse"]))


def with_mark(name: str, header: str, factor: float = 1) -> Column:
    """Return a column of a performance measure, with its Monte Carlo error and any mark of a departure."""
    plain = with_mcse(name, header, factor)
    return Column(header, lambda row: _MARKS[row[f"{name}_departure"]] + plain.cell(row))


def setting_column(name: str, *, key: bool = True) -> Column:
    return Column(
        symbol(name), lambda row: MISSING if pd.isna(row[name]) else setting(name, row[name]), name != CASE, key
    )


PARAMETER = Column("", lambda row: symbol(row["parameter"]), numeric=False)


def _column_by_type(data: pd.DataFrame, name: str) -> Column:
    if f"{name}_mcse" in data:
        return with_mcse(name, symbol(name))
    if name == "parameter":
        return Column(name, lambda row: symbol(str(row[name])), numeric=False)
    if pd.api.types.is_datetime64_any_dtype(data[name]):
        are_days = (data[name].dropna() == data[name].dropna().dt.normalize()).all()
        return value(name, symbol(name), lambda time: str(time.date() if are_days else time))
    if pd.api.types.is_integer_dtype(data[name]):
        return value(name, symbol(name), whole)
    return value(name, symbol(name), number) if pd.api.types.is_float_dtype(data[name]) else text(name, symbol(name))
