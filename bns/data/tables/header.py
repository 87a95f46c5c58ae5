"""The names of a table's columns, and the search for the row that holds them."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from bns.data.tables.cells import as_text, is_value, is_word, plain_name, width
from bns.data.tables.dates import looks_like_date
from bns.data.tables.numbers import stripped

_FIRST_ROWS = 10  # Further down, a header needs a wanted name or data below it.
Row = tuple[int, Sequence[Any]]  # the number of its line, and its cells


class HeaderScore(NamedTuple):
    """A score of how well one way of reading a file shows the wanted columns. Scores compare field by field."""

    named: int = 0  # the number of wanted columns that it has
    has_data: bool = False
    quality: float = 0  # the wanted names in the header's own row, or without a header the share of values
    words: int = 0  # in the header


@dataclass(frozen=True)
class Header:
    titles: list[str]  # blank where a column has none
    line: int = 0  # The data lie below it.
    above: list[str] = field(default_factory=list)  # the neighbouring rows, if they hold no values
    below: list[str] = field(default_factory=list)

    @cached_property
    def spellings(self) -> list[set[str]]:
        """The names of each column: its title, alone or joined to the one above or below it, as in "Close SPY"."""
        above, below = self._padded(self.above), self._padded(self.below)
        rows = zip(self.titles, _spread(above, self.titles), _spread(self.titles, below), below, strict=True)
        return [
            {plain_name(text) for text in (title, over, f"{over} {title}", f"{group} {under}")} - {""}
            for title, over, group, under in rows
        ]

    @cached_property
    def plain_titles(self) -> list[str]:
        """The titles as they are compared. Where an asset's name stands over "Date", the title is "date"."""
        pairs = zip(map(plain_name, self.titles), map(plain_name, self._padded(self.below)), strict=True)
        return [under if under in ("date", "dates") else title for title, under in pairs]

    def called(self, name: str) -> list[int]:
        """Return the columns of that name, or else the one at that position."""
        plain = plain_name(name)
        return (
            [i for i, title in enumerate(self.titles) if title == name]
            or [i for i, title in enumerate(self.titles) if plain and plain_name(title) == plain]
            or [i for i in range(len(self.titles)) if name.strip() == str(i + 1)]
            or [i for i, each in enumerate(self.spellings) if plain in each]
        )

    def with_blank(self, index: int) -> "Header":
        """Return the header with an untitled column inserted."""
        titles, above, below = ([*row[:index], "", *row[index:]] for row in (self.titles, self.above, self.below))
        return Header(titles, self.line, above, below)

    def _padded(self, row: list[str]) -> list[str]:
        return [*row, *[""] * len(self.titles)][: len(self.titles)]


def find_header(head: list[Row], names: Sequence[str]) -> tuple[Header, HeaderScore]:
    """Find the row that best names the wanted columns, among a file's first rows that are not blank."""
    wanted = {plain_name(name) for name in names}
    numbers = {name for name in wanted if name.isdecimal()}
    header, best = Header([]), HeaderScore()
    data_widths = [width(cells) if any(map(is_value, cells)) else 0 for _, cells in head]
    rows_below = 0  # of data, under the best header so far
    for i, (_, cells) in enumerate(head):
        rows_below += data_widths[i] > 0
        if best.named == len(wanted) and rows_below > _FIRST_ROWS:  # A further header starts another table.
            break
        words, texts = sum(map(is_word, cells)), [as_text(cell) for cell in cells]
        counted = wanted if numbers & set(texts) and _has_numbers_as_titles(head, i) else wanted - numbers
        if 2 * words <= sum(map(bool, texts)) and not counted & numbers:
            continue
        own = counted & set(map(plain_name, texts))
        has_data = max(data_widths[i + 1 : i + 12], default=0) >= max(words, 1)
        if own or has_data or i < _FIRST_ROWS:
            candidate = _header_at(head, i)
            named = counted & set().union(*candidate.spellings)
            if (score := HeaderScore(len(named), has_data, len(own), words)) > best:
                header, best, rows_below = candidate, score, 0
    start = None if best.named else _first_data_row(head)
    if start is not None and (numbers or not best.has_data):
        header = _header_over(head, start)
        cells = [cell for _, row in head[start : start + 10] for cell in row if stripped(cell)]
        # Under a wrong delimiter, fewer cells are values.
        share = sum(map(is_value, cells)) / len(cells)
        best = HeaderScore(0, bool(numbers) or share > 0.9, share)
    return header, best._replace(named=sum(bool(header.called(name)) for name in wanted))


def _header_at(head: list[Row], i: int) -> Header:
    def neighbour(j: int) -> list[str]:
        if 0 <= j < len(head) and not any(map(is_value, head[j][1])):
            return [stripped(cell) for cell in head[j][1]]
        return []

    line, cells = head[i]
    return Header([as_text(cell) for cell in cells], line, neighbour(i - 1), neighbour(i + 1))


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    """Repeat each upper title over the untitled columns to its right, as a merged cell does, up to a blank column."""
    spread: list[str] = []
    for over, under in zip(upper, lower, strict=True):
        spread.append(over or (spread[-1] if spread and under else ""))
    return spread


def _has_numbers_as_titles(head: list[Row], i: int) -> bool:
    """Tell whether a row is a header of numbers, as "date,10107,14593" is, or the "0,1,2" that pandas writes."""
    texts = [as_text(cell) for cell in head[i][1] if stripped(cell)]
    if i == 0 and len(texts) > 1 and texts in ([str(k + first) for k in range(len(texts))] for first in (0, 1)):
        return True
    if i + 1 == len(head) or is_value(head[i][1][0]) or any(map(looks_like_date, texts)):
        return False
    pairs = list(zip(head[i][1], head[i + 1][1], strict=False))
    unnamed_dates = i == 0 and any(not stripped(cell) and looks_like_date(as_text(under)) for cell, under in pairs)
    return unnamed_dates or any(is_word(cell) and is_value(under) for cell, under in pairs)


def _first_data_row(head: list[Row]) -> int | None:
    usual = statistics.median_low([width(cells) for _, cells in head] or [0])
    for i, (_, cells) in enumerate(head):
        is_full = width(cells) >= usual or is_value(cells[0])
        if is_full and any(map(is_value, cells)) and not _has_numbers_as_titles(head, i):
            return i
    return None


def _header_over(head: list[Row], start: int) -> Header:
    """Return the fullest row above the data if it is wide enough to name their columns, or else a blank header."""
    columns = max(len(cells) for _, cells in head[start:])
    # A first row of data may be short of a value.
    texts = [i for i in range(start) if list(map(is_word, head[i][1][:2])) != list(map(is_word, head[start][1][:2]))]
    filled = {i: sum(bool(stripped(cell)) for cell in head[i][1]) for i in texts}
    if wide := [i for i in texts if filled[i] > 1 and width(head[i][1]) >= width(head[start][1]) - 1]:
        return _header_at(head, max(wide, key=filled.__getitem__))
    return Header([""] * columns, head[texts[-1]][0] if texts else 0)
