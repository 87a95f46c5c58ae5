"""Extract the wanted series, each with its dates, from a table whose header is known."""

import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bns.data.options import NEWEST_FIRST, OLDEST_FIRST, ReadOptions
from bns.data.tables.blocks import DETECTED, DateColumn, ambiguity_of_dates, find_date_column
from bns.data.tables.cells import as_text
from bns.data.tables.date_parts import joined
from bns.data.tables.dates import EXCEL, Timestamps, looks_like_date, parse_dates
from bns.data.tables.header import Header, HeaderScore
from bns.data.tables.keys import Condition, key_text, possible_keys
from bns.data.tables.layout import Layout
from bns.data.tables.numbers import NumberColumn, Numbers, decimal_mark_of, decimal_marks, is_missing
from bns.errors import InputError, suggest
from bns.words import spell

HEAD_ROWS = 400  # The layout is found from this many rows at the top, and the header must be among them.
_MOST_EXTRA_ROWS = 30  # the most rows of text between the header and the data, or below the data
_LABEL = re.compile(r"\D*[^\W\d]{3}\D*\d*\D*")  # such as "Total" or "Mean 2020"


@dataclass(eq=False)
class Extract:
    """The parsed columns of one file that share their dates, with their rows in the file's order."""

    origin: str
    lines: np.ndarray
    unit: str  # "line" or "row", as messages call them
    stamps: Timestamps | None = None
    columns: dict[str, Numbers] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)  # The header's title replaces a name that is a position.
    descriptions: dict[str, str] = field(default_factory=dict)  # each series' file and column, in words
    labels: dict[str, pd.Categorical] = field(default_factory=dict)  # columns that may tell a panel's series apart
    other_rows: int = 0  # the rows of notes, totals or repeated headers, within or below the data
    other_series: int = 0  # rows that --where leaves out
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # whole sentences on what bns did with the file

    def where(self, row: int, column: str = "") -> str:
        return f"{self.origin}, {self.unit} {self.lines[row]}" + (f", column {column!r}" if column else "")


class Cells(NamedTuple):
    """Some columns of a table, in the rows that meet all conditions."""

    lines: np.ndarray
    columns: list[list[Any]]
    keys: list[list[Any]]
    other_series: int  # rows that fail a condition
    short: Sequence[int] = ()  # lines with fewer fields than the header


class Table(ABC):
    """A file's table. A subclass supplies its header and its cells."""

    origin: str
    options: ReadOptions
    header: Header
    score: HeaderScore
    sample: list[Sequence[Any]]  # the first rows of data
    unit = "row"
    plain_csv = False
    epoch = EXCEL
    hint = ""  # a sentence to add to any error in reading the table

    @abstractmethod
    def read(self, columns: list[int], keys: list[int], conditions: list[Condition]) -> Cells:
        """Return these columns and keys, in the rows for which all conditions hold. Each condition sees every row."""

    @property
    def titles(self) -> list[str]:
        return [title for title in self.header.titles if title]

    def has(self, name: str) -> bool:
        return bool(self.header.called(name))

    def extract(self, roles: list[str]) -> list[Extract]:
        """Return one extract with the series of these roles, or one for each if each has dates of its own."""
        series = {role: self._series_column(self.options.columns[role]) for role in roles}
        if len(set(series.values())) < len(roles):
            names = " and ".join(map(repr, self.options.columns.values()))
            raise InputError(f"{self.origin}: {names} are one column, which cannot be both series")
        wanted = self.options.conditions
        conditions = [Condition(name, self._column(name), value) for name, value in wanted.items() if self.has(name)]
        # With --intraday, the user says that there are no dates.
        layout = Layout(self.header, self.sample, list(series.values()), guess=self.options.intraday is None)
        blocks: dict[tuple[int, ...], dict[str, int]] = {}
        detected = self._detect_dates(layout, series)
        notes, warnings = [], []
        for role, column in series.items():
            name, found = self.options.columns[role], detected.get(role)
            if name.isdecimal() and int(name) != column + 1 and 0 < int(name) <= len(self.header.titles):
                notes.append(f"{name} is taken as the title of {layout.shown(column)}, and not as a position.")
            dated = self._date_columns(layout, role, found)
            if found and dated == [found.column] and found.note:
                notes.append(found.note)
            elif found and _has_other_dates(layout, found, dated):
                warnings.append(
                    f"{layout.shown(column)} is read by the dates in {layout.shown(dated[0])}, but seems to have its "
                    f"own in {layout.shown(found.column)}. If so, leave out {spell('date')}."
                )
            blocks.setdefault(tuple(layout.with_time(dated)), {})[role] = column
        is_block = len(blocks) > 1 or any(layout.dates[0] not in dated for dated in blocks if dated and layout.dates)
        extracts = [self._block(block, list(dated), layout, conditions, is_block) for dated, block in blocks.items()]
        extracts[0].warnings += [f"{self.origin}: {warning}" for warning in warnings]
        extracts[0].notes += [f"In {self.origin}, {note}" for note in notes]
        for extract in extracts[1:]:
            extract.other_rows = extract.other_series = 0  # The blocks share their rows.
        return extracts

    def _column(self, name: str, matches: list[int] | None = None) -> int:
        matches = self.header.called(name) if matches is None else matches
        if not matches:
            raise InputError(f"{self.origin} has no column {name!r}. {suggest(name, self.titles)}")
        if len(matches) > 1:
            longer = sorted({max(self.header.spellings[i], key=len, default="") for i in matches})
            names = f"Choose from: {', '.join(longer)}. Or give" if len(longer) == len(matches) else "Give"
            raise InputError(
                f"{self.origin} has {len(matches)} columns called {name!r}. "
                f"{names} the position of one: {' or '.join(str(i + 1) for i in matches)}."
            )
        return matches[0]

    def _series_column(self, name: str) -> int:
        """Find the column of a series. An asset's name may stand over a whole block, and so over its dates."""
        matches, titles = self.header.called(name), self.header.titles
        if len(matches) == 1 and titles[matches[0] + 1 : matches[0] + 2] != [""]:
            return matches[0]
        layout = Layout(self.header, self.sample, [], guess=False)
        if len(matches) == 1 and matches[0] in layout.dates and not name.isdecimal():
            following = range(matches[0] + 1, len(titles))
            block = itertools.takewhile(
                lambda i: not titles[i] and layout.texts[i] and i not in layout.dates, following
            )
            matches = list(block) or matches
        return self._column(name, [i for i in matches if i not in layout.dates] or matches)

    def _named_dates(self, role: str) -> str | None:
        """Return what --date says of this series, or None if its dates are to be found."""
        chosen = self.options.date
        if chosen and not self.has(chosen) and len(each := chosen.split(",")) == len(self.options.columns) > 1:
            chosen = each[list(self.options.columns).index(role)].strip()
        return None if not chosen or (chosen == DETECTED and not self.has(chosen)) else chosen

    def _detect_dates(self, layout: Layout, series: dict[str, int]) -> dict[str, DateColumn]:
        """Find the dates of each series, and stop if two columns could be them and --date does not choose."""
        if not layout.dates or self.options.row_order:
            return {}
        found = {
            role: find_date_column(layout, column, lambda columns: self.read(columns, [], []).columns)
            for role, column in series.items()
        }
        for role, each in found.items():
            chosen = self._named_dates(role)
            if each.rival is not None and (not chosen or {each.column, each.rival} <= set(self.header.called(chosen))):
                raise InputError(
                    f"{self.origin}: {ambiguity_of_dates(layout, series, found, list(self.options.columns))}"
                )
        return found

    def _date_columns(self, layout: Layout, role: str, found: DateColumn | None) -> list[int]:
        if self.options.row_order:
            return []
        chosen = self._named_dates(role)
        if found and (not chosen or found.column in self.header.called(chosen)):
            return [found.column]
        if chosen:
            return [self._column(part.strip()) for part in ([chosen] if self.has(chosen) else chosen.split("+"))]
        dated = layout.fallback_dates()
        if not dated and layout.guess and not self.options.needs_dates and (i := layout.counting_down()) is not None:
            raise InputError(
                f"{self.origin} has no dates that bns can read, and {layout.shown(i)} counts down, so the rows "
                f"may run backwards. Give {_either_order()}."
            )
        return dated

    def _stamps(self, texts: list[str], extract: Extract, is_block: bool) -> Timestamps:
        try:
            return parse_dates(texts, extract.where, self.options.date_order, self.epoch)
        except InputError as error:
            if is_block or self.options.needs_dates or any(map(looks_like_date, texts[:HEAD_ROWS])):
                raise
            raise InputError(f"{str(error).removesuffix('.')}. To do without dates, give {_either_order()}.") from None

    def _block(
        self, series: dict[str, int], dated: list[int], layout: Layout, conditions: list[Condition], is_block: bool
    ) -> Extract:
        """Parse the series that share the dates in the columns `dated`."""
        keys = possible_keys(layout, dated)
        cells = self._chosen_rows([*series.values(), *dated], keys, conditions)
        values, parts = cells.columns[: len(series)], cells.columns[len(series) :]
        dates = [joined([as_text(cell) for cell in each]) for each in zip(*parts, strict=True)]
        kept = _data_rows(values, dates)
        if not kept.any():
            below = f" below its header on {self.unit} {self.header.line}" if self.header.line else ""
            raise InputError(f"{self.origin} has no rows of data{below}")
        extract = Extract(self.origin, cells.lines[kept], self.unit, other_series=cells.other_series)
        left_out = np.flatnonzero(~kept)
        if is_block:  # The blank rows below a shorter block do not count as rows of text.
            left_out = np.array([row for row in left_out if not all(is_missing(each[row]) for each in cells.columns)])
        extract.other_rows = len(left_out)
        if dated:
            texts = list(itertools.compress(dates, kept))
            extract.stamps = self._stamps(texts, extract, is_block)
            del dates, texts
        others = decimal_mark_of(cell for row in self.sample for i, cell in enumerate(row) if i not in dated)
        for (role, index), column in zip(series.items(), values, strict=True):
            name = self.options.columns[role]
            where = partial(extract.where, column=name)
            numbers = NumberColumn(list(itertools.compress(column, kept)), where, self.options.missing)
            extract.columns[role] = numbers.parse(numbers.decimal_mark(self.options.decimal, others, self.plain_csv))
            is_position = name == str(index + 1)
            extract.titles[role] = self.header.titles[index] if is_position else name
            words = [self.origin, layout.shown(index) if is_position else f"column {name!r}"]
            words += [f"where {each.name}={each.value}" for each in conditions]
            if is_block and dated:
                words.append(f"by the dates in column {dated[0] + 1}")
            extract.descriptions[role] = ", ".join(words)
        for index, column in zip(keys, cells.keys, strict=True):
            name = self.header.titles[index] or str(index + 1)
            extract.labels[name] = _categories(list(itertools.compress(column, kept)))
        if len(short := np.intersect1d(cells.short, extract.lines)):
            extract.warnings.append(
                f"{self.origin}: {len(short):,} rows have fewer fields than the header, the first on line {short[0]}. "
                "Their last fields are taken as missing."
            )
        return extract

    def _chosen_rows(self, columns: list[int], keys: list[int], conditions: list[Condition]) -> Cells:
        cells = self.read(columns, keys, conditions)
        if len(cells.lines) or not cells.other_series:
            return cells
        if [each for each in conditions if each.relax(self.origin)]:
            return self._chosen_rows(columns, keys, conditions)
        both = " and ".join(f"{each.name}={each.value}" for each in conditions)
        raise InputError(f"{self.origin} has no row with {both} together. Check {spell('where')}.")


def _either_order() -> str:
    newest, oldest = spell("date", NEWEST_FIRST), spell("date", OLDEST_FIRST)
    return f"{newest} if the newest row is first, or {oldest} if the oldest is"


def _has_other_dates(layout: Layout, found: DateColumn, named: list[int]) -> bool:
    """Tell whether a series plainly belongs to a block whose dates differ from those that --date names."""
    is_block = found.rival is None and found.column != layout.dates[0]
    return is_block and len(named) == 1 and layout.cells[found.column] != layout.cells[named[0]]


def _categories(cells: list[Any]) -> pd.Categorical:
    texts = {cell: key_text(cell) for cell in dict.fromkeys(cells)}
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts.values()))}
    return pd.Categorical.from_codes([codes[texts[cell]] for cell in cells], list(codes))


def _data_rows(columns: list[list[Any]], dates: list[str]) -> np.ndarray:
    """Tell which rows are data: all but the text above and below them, and rows with neither a date nor a number."""
    rows = len(columns[0])

    def has_number(row: int) -> bool:
        return any(decimal_marks(column[row]) for column in columns)

    def is_data(row: int) -> bool:
        if not dates:
            return has_number(row) or all(is_missing(column[row]) for column in columns)
        return looks_like_date(dates[row], numbers_too=True) or (has_number(row) and not _LABEL.fullmatch(dates[row]))

    kept = np.ones(rows, bool)
    for row, date in enumerate(dates):
        if not date[:1].isdigit() and not looks_like_date(date) and not has_number(row):
            kept[row] = False
    for edge in (range(rows), reversed(range(rows))):
        outermost = itertools.islice((row for row in edge if kept[row]), _MOST_EXTRA_ROWS)
        kept[list(itertools.takewhile(lambda row: not is_data(row), outermost))] = False
    return kept
