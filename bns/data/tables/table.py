"""From a table with a known header to the wanted series, each with its dates."""

import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bns.data.request import Request
from bns.data.tables.blocks import dating
from bns.data.tables.cells import as_text
from bns.data.tables.dates import EXCEL, looks_like_date, parse_dates
from bns.data.tables.extract import Extract
from bns.data.tables.header import Header, Score
from bns.data.tables.keys import Condition, key_text, possible_keys
from bns.data.tables.layout import Layout
from bns.data.tables.numbers import NumberColumn, is_missing, readings, settled_by
from bns.errors import InputError, suggest

HEAD_ROWS = 400  # They are judged for the layout, and the header must be among them.
_MOST_EXTRA_ROWS = 30  # of text, below the header or below the data
_LABEL = re.compile(r"\D*[^\W\d]{3}\D*\d*\D*")  # such as "Total" or "Mean 2020"


class Cells(NamedTuple):
    lines: np.ndarray
    columns: list[list[Any]]
    keys: list[list[Any]]
    other_series: int  # rows that fail a condition
    short: Sequence[int] = ()  # lines with fewer fields than the header


class Table(ABC):
    origin: str
    header: Header
    score: Score
    sample: list[Sequence[Any]]  # the first rows of data
    unit = "row"
    plain_csv = False
    epoch = EXCEL

    @abstractmethod
    def read(self, columns: list[int], keys: list[int], conditions: list[Condition]) -> Cells:
        """The rows for which all conditions hold. Each condition sees every row."""

    @property
    def titles(self) -> list[str]:
        return [title for title in self.header.titles if title]

    def has(self, name: str) -> bool:
        return bool(self.header.called(name))

    def extract(self, names: Sequence[str], request: Request) -> list[Extract]:
        series = {name: self._series_column(name) for name in names}
        if len(set(series.values())) < len(names):
            raise InputError(
                f"{self.origin}: {names[0]!r} and {names[1]!r} are one column, which cannot be both series"
            )
        conditions = [
            Condition(name, self._column(name), value) for name, value in request.conditions.items() if self.has(name)
        ]
        # With --intraday, the user says that there are no dates.
        layout = Layout(self.header, self.sample, list(series.values()), guess=request.intraday is None)
        blocks: dict[tuple[int, ...], dict[str, int]] = {}
        doubts: list[str] = []
        for name, column in series.items():
            if name.isdecimal() and int(name) != column + 1 and 0 < int(name) <= len(self.header.titles):
                doubts.append(f"{name} is taken as the title of {layout.shown(column)}, and not as a position.")
            dated = layout.with_time(self._date_columns(layout, name, column, request, doubts))
            blocks.setdefault(tuple(dated), {})[name] = column
        is_block = len(blocks) > 1 or any(layout.dates[0] not in dated for dated in blocks if dated and layout.dates)
        extracts = [
            self._block(block, list(dated), layout, conditions, request, is_block) for dated, block in blocks.items()
        ]
        extracts[0].warnings += [f"{self.origin}: {doubt}" for doubt in doubts]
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
        """An asset's name may stand over a whole block, and so over its dates."""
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

    def _date_columns(self, layout: Layout, name: str, column: int, request: Request, doubts: list[str]) -> list[int]:
        chosen = request.date
        if chosen and chosen.lower() == "none":
            return []
        if chosen and not self.has(chosen) and len(each := chosen.split(",")) == len(request.columns):
            return [self._column(each[list(request.columns.values()).index(name)].strip())]
        found = dating(layout, column, lambda columns: self.read(columns, [], []).columns) if layout.dates else None
        if not chosen and found:
            if found.doubt:
                doubts.append(found.doubt)
            return [found.column]
        if not chosen:
            dated = layout.without_dates()
            if not dated and layout.guess and (falling := layout.falling()) is not None:
                doubts.append(
                    f"no dates were found, so the rows are taken in their order. But {layout.shown(falling)} falls "
                    "from row to row. If the newest row is first, this fit runs backwards and is wrong: write the "
                    "dates as YYYY-MM-DD, or reverse the rows. If not, give --date none."
                )
            return dated
        if found and found.column in self.header.called(chosen):
            return [found.column]
        given = self._column(chosen)
        if found and found.column != layout.dates[0] and layout.cells[found.column] != layout.cells[given]:
            doubts.append(
                f"{layout.shown(column)} is read by the dates in {layout.shown(given)}, but seems to have its own in "
                f"{layout.shown(found.column)}. If so, leave out --date."
            )
        return [given]

    def _block(
        self,
        series: dict[str, int],
        dated: list[int],
        layout: Layout,
        conditions: list[Condition],
        request: Request,
        is_block: bool,
    ) -> Extract:
        keys = possible_keys(layout, dated)
        cells = self._chosen_rows([*series.values(), *dated], keys, conditions)
        values, parts = cells.columns[: len(series)], cells.columns[len(series) :]
        dates = [" ".join(map(as_text, each)).strip() for each in zip(*parts, strict=True)]
        kept = _data_rows(values, dates)
        if not kept.any():
            below = f" below its header on {self.unit} {self.header.line}" if self.header.line else ""
            raise InputError(f"{self.origin} has no rows of data{below}")
        extract = Extract(self.origin, {}, None, cells.lines[kept], self.unit, other_series=cells.other_series)
        left_out = np.flatnonzero(~kept)
        if is_block:  # The rows below a shorter block are no notes.
            left_out = np.array([row for row in left_out if not all(is_missing(each[row]) for each in cells.columns)])
        extract.other_rows = len(left_out)
        if dated:
            texts = list(itertools.compress(dates, kept))
            extract.stamps = parse_dates(texts, extract.where, request.date_order, self.epoch)
            del dates, texts
        others = settled_by(cell for row in self.sample for i, cell in enumerate(row) if i not in dated)
        for (name, index), column in zip(series.items(), values, strict=True):

            def where(row: int, name: str = name) -> str:
                return f"{extract.where(row)}, column {name!r}"

            numbers = NumberColumn(list(itertools.compress(column, kept)), where, request.missing)
            extract.columns[name] = numbers.parse(numbers.decimal_mark(request.decimal, others, self.plain_csv))
            words = [layout.shown(index) if name == str(index + 1) else f"column {name!r}"]
            words += [f"where {each.name}={each.value}" for each in conditions]
            if is_block and dated:
                words.append(f"by the dates in column {dated[0] + 1}")
            extract.described[name] = ", ".join(words)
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
        raise InputError(f"{self.origin} has no row with {both} together. Check --where.")


def _categories(cells: list[Any]) -> pd.Categorical:
    texts = {cell: key_text(cell) for cell in dict.fromkeys(cells)}
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts.values()))}
    return pd.Categorical.from_codes([codes[texts[cell]] for cell in cells], list(codes))


def _data_rows(columns: list[list[Any]], dates: list[str]) -> np.ndarray:
    """All but the text above and below the data, and the rows within it that have neither a date nor a number."""
    rows = len(columns[0])

    def has_number(row: int) -> bool:
        return any(readings(column[row]) for column in columns)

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
