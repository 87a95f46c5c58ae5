"""A table among rows of cells, as in a text file or a workbook. It may have titles above it and notes below."""

import itertools
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bns.data.options import ReadOptions
from bns.data.tables import stacks
from bns.data.tables.cells import as_text, is_value, is_word, plain_name, width
from bns.data.tables.dates import looks_like_date, looks_like_time
from bns.data.tables.header import Header, Row, find_header
from bns.data.tables.keys import Condition, possible_keys
from bns.data.tables.layout import DATE_NAME, Layout
from bns.data.tables.numbers import is_missing, stripped
from bns.data.tables.table import HEAD_ROWS, Cells, Extract, Table
from bns.errors import InputError

_FAILED_FORMULA = re.compile(r"###|#N/A|#NAME\?")
RowReader = Callable[[], Iterator[Row]]  # Each call starts again at the first row.


class Sheet(Table):
    def __init__(
        self, origin: str, rows: RowReader, options: ReadOptions, *, plain_csv: bool = False, unit: str = "line"
    ) -> None:
        self.origin, self.rows, self.options, self.plain_csv, self.unit = origin, rows, options, plain_csv, unit
        head: list[Row] = []
        # This delimiter may be a wrong guess. If it is right, reading meets the error again.
        with suppress(InputError):
            head.extend(row for row in itertools.islice(rows(), HEAD_ROWS) if any(map(stripped, row[1])))
        header, self.score = find_header(head, list(options.columns.values()))
        self.sample = [cells for line, cells in head if line > header.line and any(map(is_value, cells))]
        self.header = _completed(header, self.sample, unit)

    def extract(self, roles: list[str]) -> list[Extract]:
        found = stacks.find_sections(self._uncommented(), self.header)
        if not found:
            return super().extract(roles)
        series = [self._series_column(self.options.columns[role]) for role in roles]
        if len(found) > 1:
            self._add_dates(found, series)
        sections = stacks.without_remarks(found, self.header, series)
        tables = stacks.find_tables(sections, self.header, series)
        table, notes = stacks.choose_table(tables, self.options, self.origin, self.unit)
        is_whole = len(tables) == 1 and not table.left_out
        extracts = Table.extract(self if is_whole else self._only(table, sections[0].first), roles)
        extracts[0].notes += notes
        extracts[0].other_rows += sum(len(section.heading) for section in table.sections[1:] if section.starts_page)
        return extracts

    def _uncommented(self) -> Iterator[Row]:
        return (row for row in self.rows() if not (row[1] and _is_comment(row[1][0])))

    def _add_dates(self, sections: list[stacks.Section], series: list[int]) -> None:
        """Find each section's dates, which separate stacked tables even if --date says to use the rows' order."""
        layout, options = Layout(self.header, self.sample, series), self.options
        named = self.header.called(options.date) if options.date and not options.row_order else []
        if dated := layout.with_time(named[:1] or layout.dates[:1] or layout.fallback_dates()):
            keys = possible_keys(layout, dated) + [i for name in options.conditions for i in self.header.called(name)]
            stacks.add_dates(sections, self._uncommented(), dated, keys, [*series, *layout.dates])

    def _only(self, table: stacks.StackedTable, first_line_of_data: int) -> "Sheet":
        """Return the sheet with just that table, under its own header if it has one."""
        top, last = table.sections[0], table.sections[-1].last
        above = range(top.heading[0][0], top.first) if top.header else range(first_line_of_data)
        left_out, resized = table.left_out, table.under_other_headers
        columns = len(top.header[1] if top.header else self.header.titles)

        def rows() -> Iterator[Row]:
            for line, cells in itertools.takewhile(lambda row: row[0] <= last, self.rows()):
                if line in above or (line >= top.first and line not in left_out):
                    yield line, [*cells, *[""] * columns][:columns] if line in resized else cells

        return Sheet(self.origin, rows, self.options, plain_csv=self.plain_csv, unit=self.unit)

    def read(self, columns: list[int], keys: list[int], conditions: list[Condition]) -> Cells:
        lines, short, other_series = array("q"), array("q"), 0
        titles, first = self.header.titles, columns[0]
        repeated = titles[first] if is_word(titles[first]) else None  # marks a header within the data
        full = width(titles) or len(titles)
        targets: list[tuple[int, list[Any]]] = [(index, []) for index in columns]
        key_targets: list[tuple[int, list[Any]]] = [(index, []) for index in keys]
        shared: dict[Any, Any] = {}  # A key has few distinct values, and holding each just once saves memory.
        for line, cells in self.rows():
            if line <= self.header.line or not any(cell != "" for cell in cells) or _is_comment(cells[0]):
                continue
            if self.unit == "line" and len(cells) > len(titles):
                self._check_width(line, cells)
            if len(cells) < len(titles):
                if len(cells) < full and self.unit == "line" and width(cells) > 1:
                    short.append(line)
                cells = [*cells, *[""] * (len(titles) - len(cells))]
            if cells[first] == repeated or cells == titles:
                continue
            if conditions and False in [each.holds(cells[each.column]) for each in conditions]:
                other_series += 1
                continue
            lines.append(line)
            for index, column in targets:
                column.append(cells[index])
            for index, column in key_targets:
                column.append(shared.setdefault(cells[index], cells[index]))
        values, labels = ([column for _, column in each] for each in (targets, key_targets))
        return Cells(np.array(lines), values, labels, other_series, short)

    def _check_width(self, line: int, cells: Sequence[Any]) -> None:
        titles = self.header.titles
        if width(cells) <= len(titles) or not is_value(cells[0] or cells[1]):
            return
        remedy = "A number with the delimiter in it needs quotation marks."
        if {width(row) for row in self.sample} == {width(cells)}:
            remedy = (
                "All rows have that many, so the header may lack a name: add it. "
                "Or a number has the delimiter in it, and needs quotation marks."
            )
        expected = f"the header has {width(titles)}" if self.titles else f"the first rows have {len(titles)}"
        raise InputError(f"{self.origin}, line {line}: {width(cells)} fields, but {expected}. {remedy}")


def _is_comment(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith("#") and not is_missing(cell) and not _FAILED_FORMULA.match(cell)


def _completed(header: Header, sample: list[Sequence[Any]], unit: str) -> Header:
    """Add a blank title for each column that the header leaves out, where it is clear which columns those are."""
    titles = header.titles
    if not titles or not sample:
        return header
    if all(len(row) == len(titles) + 1 for row in sample) and any(stripped(row[-1]) for row in sample):
        first = [as_text(row[0]) for row in sample]
        dated, named = all(map(looks_like_date, first)), bool(DATE_NAME.fullmatch(plain_name(titles[0])))
        timed = all(looks_like_time(stripped(row[1])) for row in sample)
        if dated and timed and (named or "time" in titles[0].lower()) and "time" not in "".join(titles[1:2]).lower():
            return header.with_blank(1)
        numbered = first == [str(i + 1) for i in range(len(first))]
        shuffled = named and not dated and all(looks_like_date(as_text(row[1])) for row in sample)
        if (dated and not named) or numbered or shuffled:  # R's row names
            return header.with_blank(0)
    # A workbook does not store the blank cells at the end of a row.
    while unit == "row" and len(header.titles) < max(map(len, sample)):
        header = header.with_blank(len(header.titles))
    return header
