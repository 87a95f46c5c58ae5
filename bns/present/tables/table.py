"""The class `Table`, and the kinds of column that all tables share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bns.errors import InputError
from bns.files import write_text
from bns.formatting import (
    MISSING,
    escape_formula,
    number,
    places_for,
    significant,
    whole,
    with_error,
    with_powers_of_ten,
)
from bns.montecarlo.point import CASE
from bns.montecarlo.scenario import Scenario
from bns.present.labels import setting, symbol
from bns.present.tables.latex import Heading, latex_table
from bns.provenance.stamp import STAMP_PREFIX, Stamp, stamp_columns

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
    is_label: bool = False  # Each part of a split table repeats such a column, as it does the keys.
    is_result: bool = True  # A true value or a count is no result, and alone gives no reason to show a row.


@dataclass(frozen=True, eq=False)
class Table:
    """A table, whose `data` go to CSV at full precision and whose `columns` format them for HTML and LaTeX.

    Each of the `notes` is added to the caption if a numeric cell starts with its key, such as a dash or a star.
    """

    data: pd.DataFrame
    columns: Sequence[Column]
    notes: Mapping[str, str] = field(default_factory=dict)
    stored: Sequence[str] | None = None  # the columns of `data` that go to CSV, if not all do
    shown: Sequence[int] | None = None  # the positions of the rows that HTML and LaTeX show, if not all

    @classmethod
    def from_frame(cls, frame: pd.DataFrame | pd.Series) -> Self:
        """Make a table of a user's DataFrame. A column X_mcse goes into brackets after the column X."""
        if not isinstance(frame, pd.DataFrame | pd.Series):
            raise InputError(f"a table needs a pandas DataFrame, not {type(frame).__name__}")
        data = pd.DataFrame(frame)
        data.columns = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in data.columns]
        only_counts_rows = data.index.names == [None] and pd.api.types.is_integer_dtype(data.index)
        levels = 0 if only_counts_rows else data.index.nlevels
        data = data.reset_index(drop=only_counts_rows, allow_duplicates=True)
        if data.columns.empty or not data.columns.is_unique:
            raise InputError("a table needs columns, each with a name of its own")
        errors = {f"{name}_mcse" for name in data}
        labels = data.columns[:levels] if levels else _leading_labels(data)
        names = [name for name in data if name not in errors]
        return cls(data, [replace(_column_by_type(data, name), is_label=name in labels) for name in names])

    @property
    def row_count(self) -> int:
        return len(self.data if self.shown is None else self.shown)

    def rows(self, most: int | None = None) -> Sequence[Row]:
        return (self.data if self.shown is None else self.data.iloc[list(self.shown)])[:most].to_dict("records")

    def without_blanks(self, is_wanted: Callable[[Row], bool] = lambda row: True) -> Self:
        """Hide the rows that have no result or are not wanted, unless all are such, and then the columns of dashes."""
        rows, numbers = self.data.to_dict("records"), [each for each in self.columns if each.numeric and not each.key]

        def has_value(column: Column, row: Row) -> bool:
            return column.cell(row) not in (MISSING, "")

        shown = [
            position
            for position, row in enumerate(rows)
            if is_wanted(row) and any(has_value(column, row) for column in numbers if column.is_result)
        ] or list(range(len(rows)))
        blank = [column for column in numbers if not any(has_value(column, rows[position]) for position in shown)]
        return replace(self, columns=[column for column in self.columns if column not in blank], shown=shown)

    def cells(self, most: int | None = None) -> list[list[str]]:
        rows = [[_typeset(column, row) for column in self.columns] for row in self.rows(most)]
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
        write_csv(self.data if self.stored is None else self.data[list(self.stored)], Path(f"{stem}.csv"), stamp)
        headings = [Heading(each.header, each.numeric, each.key, each.follows, each.is_label) for each in self.columns]
        latex = latex_table(headings, self.cells(), stamp, self.with_notes(caption), page_width)
        write_text(Path(f"{stem}.tex"), latex)


def _typeset(column: Column, row: Row) -> str:
    cell = column.cell(row)
    return type(cell)(with_powers_of_ten(cell)) if column.numeric else cell  # A bold cell stays bold.


def _leading_labels(data: pd.DataFrame) -> list[str]:
    """Return the first columns that together tell the rows apart. They end before any with a Monte Carlo error."""
    labels: list[str] = []
    for name in data.columns[:-1]:
        if f"{name}_mcse" in data or (labels and not data[labels].astype(str).duplicated().any()):
            break
        labels.append(name)
    return labels


def write_csv(data: pd.DataFrame, file: Path, stamp: Stamp | None = None) -> None:
    """Write a table with a column for each key of the stamp. That replaces no column with other values."""
    data = data.copy(deep=False)
    for key, content in (stamp or {}).items():
        name = stamp_columns(map(str, data.columns)).get(key, key)
        while name in data and not (data[name].map(str) == content).all():
            name = STAMP_PREFIX + name
        data[name] = content
    for name in data:
        if not pd.api.types.is_numeric_dtype(data[name]):
            data[name] = data[name].map(escape_formula)
    write_text(file, data.to_csv(index=False, lineterminator="\n"))


def text(name: str, header: str | None = None, *, key: bool = False) -> Column:
    return Column(name if header is None else header, lambda row: str(row[name]), numeric=False, key=key)


def value(name: str, header: str, show: Callable[[Any], str] = significant) -> Column:
    return Column(header, lambda row: MISSING if pd.isna(row[name]) else show(row[name]))


def with_mcse(name: str, header: str, factor: float = 1) -> Column:
    """Return a column of a performance measure, with its Monte Carlo error in brackets."""
    return Column(header, lambda row: with_error(factor * row[name], factor * row[f"{name}_mcse"]))


def aligned(data: pd.DataFrame, name: str, header: str, factor: float = 1) -> Column:
    """Return the same for a measure without a unit, with the decimals that its median error calls for in every row."""
    errors = data[f"{name}_mcse"]
    errors = errors[(errors > 0) & (errors < math.inf)]
    places = places_for(factor * errors.median()) if len(errors) else None
    return Column(header, lambda row: with_error(factor * row[name], factor * row[f"{name}_mcse"], places))


def marked(name: str, column: Column) -> Column:
    """Add to the column of a performance measure any mark of a departure."""
    return replace(column, cell=lambda row: _MARKS[row[f"{name}_departure"]] + column.cell(row))


def setting_column(name: str, *, key: bool = True) -> Column:
    return Column(
        symbol(name), lambda row: MISSING if pd.isna(row[name]) else setting(name, row[name]), name != CASE, key
    )


def key_columns(scenario: Scenario) -> list[Column]:
    """Return the columns that name a row's point and, if there are several, its estimator."""
    return [*map(setting_column, scenario.sweep), *([ESTIMATOR] if len(scenario.estimators) > 1 else [])]


ESTIMATOR = text("estimator", key=True)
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
