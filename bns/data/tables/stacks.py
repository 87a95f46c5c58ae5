"""Tell apart the tables that stand one below the other in a sheet.

Rows of text cut the data into sections. A section either continues the table above it, as a further page or export
does, or starts another table. Its heading and its dates tell which.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bns.data.options import ReadOptions
from bns.data.tables.blocks import dates_or_blanks
from bns.data.tables.cells import as_text, is_value, is_word, plain_name, width
from bns.data.tables.date_parts import joined
from bns.data.tables.header import Header, Row
from bns.errors import InputError
from bns.words import spell

ALL = "all"  # the value of --table that takes every row for one series
_MOST_LISTED = 5
_LONGEST_REMARK = 30  # rows
_COARSER = 3  # A section is a summary if its dates are this many times further apart than those above.


@dataclass(eq=False)
class Section:
    """Rows of data, with the rows of text directly above them."""

    heading: list[Row]
    is_set_off: bool  # whether a blank row stands above its heading
    first: int  # the line of its first row of data
    last: int = 0
    rows: int = 0
    ends: tuple[Any, Any] = ("", "")  # the first cells of its first and last row
    is_remark: bool = False  # whether it has a few rows with words in place of dates, such as "Rows,400"
    starts_page: bool = False  # whether its heading is surely a heading, and not a row of unreadable values
    header: Row | None = None  # the row of the heading that names other columns than the first table has
    dates: np.ndarray = field(default_factory=lambda: np.empty(0, "datetime64[us]"))  # sorted, of the rows with one
    values: dict[tuple[Any, ...], tuple[int, tuple[str, ...]]] = field(default_factory=dict)  # by date and keys


@dataclass(eq=False)
class StackedTable:
    """One table of a sheet. Its sections continue each other."""

    sections: list[Section]
    may_continue: bool = False  # whether it might be a continuation of the table above
    is_summary: bool = False  # whether its dates are coarser than those above, or are none
    repeated: set[int] = field(default_factory=set)  # lines that an earlier section has too

    @property
    def rows(self) -> int:
        return sum(section.rows for section in self.sections)

    @property
    def left_out(self) -> set[int]:
        """The table's lines that repeat an earlier row, or that belong to the heading of a further page."""
        pairs = itertools.pairwise(self.sections)
        return self.repeated.union(*(range(upper.last + 1, lower.first) for upper, lower in pairs if lower.starts_page))

    @property
    def under_other_headers(self) -> set[int]:
        """The lines of further exports that have the series in the same places, but more or fewer columns."""
        others = [section for section in self.sections[1:] if section.header]
        return {line for section in others for line in range(section.first, section.last + 1)}

    def __str__(self) -> str:
        top = self.sections[0]
        titles = [as_text(cell) for _, cells in top.heading if len(filled := _filled(cells)) == 1 for cell in filled]
        title = f" under {titles[-1][:40]!r}" if titles else ""
        return f"{top.first} to {self.sections[-1].last}{title}"


def find_sections(rows: Iterable[Row], header: Header) -> list[Section]:
    """Split the rows below the header into sections, at each run of rows of text."""
    sections: list[Section] = []
    heading: list[Row] = []
    is_set_off = False
    for line, cells in rows:
        if line <= header.line:
            heading += [(line, cells)] if line < header.line and _filled(cells) else []
        elif _is_data(cells, header.titles):
            if heading or not sections:
                sections.append(Section(heading, is_set_off, line, ends=(cells[0], "")))
                heading = []
            section, is_set_off = sections[-1], False
            section.last, section.rows, section.ends = line, section.rows + 1, (section.ends[0], cells[0])
        elif any(map(is_word, cells)):
            heading.append((line, cells))
        elif not heading and not _filled(cells):
            is_set_off = True
    return sections


def add_dates(
    sections: list[Section], rows: Iterable[Row], dated: list[int], keys: list[int], compared: list[int]
) -> None:
    """Give each section its dates, and the cells that show whether a row repeats an earlier one."""
    lines, texts, labels, values = [], [], [], []
    for line, cells in rows:
        if line >= sections[0].first and any(map(is_value, cells)):
            when, label, value = (
                tuple(as_text(cells[i]) if i < len(cells) else "" for i in columns)
                for columns in (dated, keys, compared)
            )
            lines.append(line)
            texts.append(joined(when))
            labels.append(label)
            values.append(value)
    dates = dates_or_blanks(texts)
    has_date = ~np.isnat(dates)
    # A column that only one of the tables has tells no series apart.
    used = [k for k in range(len(keys)) if all(label[k] for label in itertools.compress(labels, has_date))]
    for section in sections:
        within = range(np.searchsorted(lines, section.first), np.searchsorted(lines, section.last, "right"))
        known = [i for i in within if has_date[i]]
        section.is_remark = len(within) <= _LONGEST_REMARK and not any(re.search(r"\d", texts[i]) for i in within)
        section.dates = np.sort(dates[known])
        section.values = {(dates[i], *(labels[i][k] for k in used)): (lines[i], values[i]) for i in known}


def without_remarks(sections: list[Section], header: Header, series: list[int]) -> list[Section]:
    """Merge each remark into the heading of the dated rows below it. Each of several exports may start with one."""
    kept = sections[-1:]
    for section in sections[-2::-1]:
        below = kept[-1]
        # The header that was found may be that of a short table on top, and the rows below may have their own.
        owns_header = section is sections[0] and any(
            _has_any_title(cells, header.titles, series) for _, cells in below.heading
        )
        if section.is_remark and len(below.dates) and not owns_header:
            below.heading, below.starts_page = section.heading + below.heading, True
        else:
            kept.append(section)
    return kept[::-1]


def find_tables(sections: list[Section], header: Header, series: list[int]) -> list[StackedTable]:
    """Group the sections into tables."""
    has_dates, is_paged = len(sections[0].dates) > 0, _is_paged(sections)
    tables, seen = [StackedTable(sections[:1])], dict(sections[0].values)
    for section in sections[1:]:
        start = tables[-1].sections[0]
        titles = [as_text(cell) for cell in start.header[1]] if start.header else header.titles
        own_header = next((row for row in section.heading if _repeats_header(row[1], titles, series)), None)
        other_header = None if own_header else _other_header(section, titles, series)
        if (row := other_header or own_header) and _titles(row[1]) != _titles(header.titles):
            section.header = row
        section.starts_page |= section.is_set_off or bool(own_header or other_header)
        # Ticks may share a time stamp, so for them a repeated stamp does not show a repeated row.
        shared = [key for key in section.values if key in seen] if len(section.values) == len(section.dates) else []
        same = {section.values[key][0] for key in shared if section.values[key][1] == seen[key][1]}
        is_summary = _summarises(section, start)
        is_new = (
            is_summary or len(shared) - len(same) > max(1, len(same)) or (has_dates and _summarises(start, section))
        )
        looks_new = other_header is not None
        if not has_dates and (own_header or section.is_set_off):
            looks_new |= _has_new_title(section, start, titles, series) or _starts_again(section, start, series)
            looks_new |= own_header is not None and section.is_set_off and not is_paged
        if is_new or looks_new:
            has_moved = other_header is not None and _has_any_title(other_header[1], titles, series)
            tables.append(StackedTable([section], not (is_new or has_moved or shared), is_summary))
            seen = dict(section.values)
        else:
            tables[-1].sections.append(section)
            tables[-1].repeated |= same
            seen |= section.values
    return tables


def choose_table(
    tables: list[StackedTable], options: ReadOptions, origin: str, unit: str
) -> tuple[StackedTable, list[str]]:
    """Return the table to read with notes on the choice, or stop if the user must choose."""
    chosen, (first, *others) = (options.table or "").strip().lower(), tables
    is_one = all(table.may_continue for table in others)
    if not others and (chosen in ("", "1", ALL) or len(options.files) > 1):
        return first, _continued(first, origin, unit)
    if chosen == ALL and is_one:
        return StackedTable([section for table in tables for section in table.sections]), []
    if chosen.isdecimal() and 0 < int(chosen) <= len(tables):
        return tables[int(chosen) - 1], _continued(tables[int(chosen) - 1], origin, unit)
    if not others:
        raise InputError(f"{origin} holds one table, so leave out {spell('table')}.")
    if not chosen and all(table.is_summary and table.rows < first.rows for table in others):
        note = (
            f"{origin} has a second table on {unit}s {others[0]}, whose dates do not continue the first. "
            "Only the first table is read."
        )
        return first, [note, *_continued(first, origin, unit)]
    choices = [f"{spell('table', str(i))} for {unit}s {table}" for i, table in enumerate(tables[:_MOST_LISTED], 1)]
    choices += [f"{spell('table', ALL)} if they are one series"] if is_one else []
    refusal = " They cannot be one series." if chosen == ALL else ""
    raise InputError(
        f"{origin} holds {len(tables):,} tables, and the second table starts on {unit} "
        f"{others[0].sections[0].heading[0][0]}.{refusal} Give {', or '.join(choices)}."
    )


def _continued(table: StackedTable, origin: str, unit: str) -> list[str]:
    if len(table.sections) == 1:
        return []
    repeats = f" Rows that repeat earlier ones are left out, {len(table.repeated):,} in all." if table.repeated else ""
    line = table.sections[1].heading[0][0]
    return [f"The rows of {origin} are read as one series, across the text on {unit} {line} and any below.{repeats}"]


def _filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if as_text(cell)]


def _titles(cells: Sequence[Any]) -> list[str]:
    return [plain_name(cell) for cell in _filled(cells)]


def _is_data(cells: Sequence[Any], titles: list[str]) -> bool:
    first = cells[0] if cells else ""
    if not isinstance(first, str) or (first[:1].isdigit() and first[-1].isdigit()):  # This spares most rows a parse.
        return True
    return list(cells) != titles and any(map(is_value, reversed(cells)))


def _repeats_header(cells: Sequence[Any], titles: list[str], series: list[int]) -> bool:
    """Tell whether the row has the series' titles in their places."""
    return all(i < min(len(cells), len(titles)) and plain_name(cells[i]) == plain_name(titles[i]) != "" for i in series)


def _has_any_title(cells: Sequence[Any], titles: list[str], series: list[int]) -> bool:
    wanted = {plain_name(titles[i]) for i in series if i < len(titles)} - {""}
    return bool(wanted & set(map(plain_name, cells)))


def _other_header(section: Section, titles: list[str], series: list[int]) -> Row | None:
    """Return the row of a heading that names other columns, if there is one that is not just a remark."""
    wide = [row for row in section.heading if width(row[1]) > 1 and all(map(is_word, _filled(row[1])))]
    moved = [row for row in wide if _has_any_title(row[1], titles, series)]
    first_title = plain_name(titles[0])
    headers = [row for row in wide if section.is_set_off or row is not section.heading[0] or _starts(row, first_title)]
    return max(moved or headers, key=lambda row: len(_filled(row[1])), default=None)


def _starts(row: Row, title: str) -> bool:
    """Tell whether a row starts with that title and has others beside it."""
    return plain_name(row[1][0]) == title and len(_filled(row[1])) > (1 if title else 0)


def _summarises(section: Section, above: Section) -> bool:
    """Tell whether a section summarises the other: it lacks dates, or covers the same time in longer steps."""
    ours, theirs = np.unique(section.dates), np.unique(above.dates)
    if not len(ours):
        return len(theirs) > 0
    if min(len(ours), len(theirs)) < 3 or ours[0] >= theirs[-1] or ours[-1] <= theirs[0]:
        return False
    is_sorted = list(section.values) in (sorted(section.values), sorted(section.values, reverse=True))
    return is_sorted and bool(np.median(np.diff(ours)) > _COARSER * np.median(np.diff(theirs)))


def _is_paged(sections: list[Section]) -> bool:
    """Tell whether the sections are pages, by their equal lengths or by that word in a heading."""
    if len(sections) > 2 and len({section.rows for section in sections[:-1]}) == 1:
        return True
    return any(re.search(r"\bpage\b", plain_name(cell)) for _, cells in sections[-1].heading for cell in cells)


def _has_new_title(section: Section, top: Section, titles: list[str], series: list[int]) -> bool:
    """Tell whether a heading has words that the table's own lacks. A page's number is no such word."""

    def words(heading: list[Row]) -> set[str]:
        texts = [
            plain_name(cell) for _, cells in heading if not _repeats_header(cells, titles, series) for cell in cells
        ]
        return set(re.findall(r"[^\W\d_]+", " ".join(texts))) - {"page", "of", "continued"}

    return bool(words(section.heading) - words(top.heading))


def _starts_again(section: Section, top: Section, series: list[int]) -> bool:
    """Tell whether the labels in the first column start anew. The row numbers of each export do so too."""
    first = as_text(section.ends[0])
    return 0 not in series and first not in ("0", "1") and first == as_text(top.ends[0]) != as_text(top.ends[1])
