"""Find the table among rows of cells: its header, its dates and the wanted columns."""

import itertools
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from bns.data.dates import Stamps, looks_like_date, looks_like_time, parse_dates
from bns.data.numbers import NumberColumn, Numbers, bare, is_missing, readings, settled_by
from bns.data.request import Request
from bns.errors import InputError, suggest

HEAD_ROWS = 400  # The header must be among them.
_MOST_EXTRA_ROWS = 30  # of text, below the header or below the data
_DATE_NAME = re.compile(
    r"(.*[\W_])?(date|datetime|timestamp|datum|fecha|dates|caldt|yyyymmdd)([\W_].*)?|.*(date|日期|日付)|data|дата"
)
_TIME_NAME = re.compile(r"time|day|period|month|week|index")
_LABEL = re.compile(r"\D*[^\W\d]{3}\D*\d*\D*")  # such as "Total" or "Mean 2020"
Rows = Iterator[tuple[int, Sequence[Any]]]  # each with its line


@dataclass(eq=False)
class Extract:
    """Some columns of one file, in its own order."""

    origin: str
    columns: dict[str, Numbers]
    stamps: Stamps | None
    lines: np.ndarray
    unit: str = "line"
    other_rows: int = 0  # of notes, totals or repeated headers, within or below the data
    warnings: list[str] = field(default_factory=list)

    def where(self, row: int) -> str:
        return f"{self.origin}, {self.unit} {self.lines[row]}"


def plain_name(cell: Any) -> str:
    return " ".join(
        unicodedata.normalize("NFKC", bare(cell)).lstrip("#").strip("<>").replace("_", " ").casefold().split()
    )


class Sheet:
    def __init__(
        self, origin: str, rows: Callable[[], Rows], names: list[str], *, plain_csv: bool = False, unit: str = "line"
    ) -> None:
        self.origin, self.rows, self.plain_csv, self.unit = origin, rows, plain_csv, unit
        self.head: list[tuple[int, Sequence[Any]]] = []
        with suppress(
            InputError
        ):  # This delimiter may be a wrong guess. If it is right, reading meets the error again.
            self.head.extend(row for row in itertools.islice(rows(), HEAD_ROWS) if any(map(bare, row[1])))
        wanted, self.score, self.top = {plain_name(name) for name in names}, (0, False, 0), 0
        for i, (_, cells) in enumerate(self.head):
            words = [cell for cell in cells if not _is_value(cell) and not is_missing(cell)]
            if 2 * len(words) > sum(map(bool, map(bare, cells))):
                named = len(wanted & {name for each in self._spellings(i) for name in each})
                below = self.head[i + 1 : i + 12]
                fits = any(_width(row) >= len(words) and any(map(_is_value, row)) for _, row in below)
                if (score := (named, fits, len(words))) > self.score:
                    self.score, self.top = score, i
        spellings = self._spellings(self.top) if self.head else []
        self.found = {name for name in names if any(plain_name(name) in each for each in spellings)}

    @property
    def titles(self) -> list[str]:
        return [bare(cell) for cell in self.head[self.top][1] if bare(cell)] if self.head else []

    def extract(self, names: Sequence[str], request: Request) -> Extract:
        header_line, header = self.head[self.top]
        sample = [cells for _, cells in self.head[self.top + 1 :] if any(map(_is_value, cells))]
        shift = _has_row_names(header, sample)
        header, wanted = [""] * shift + list(header), [self._column(name) + shift for name in names]
        dated = self._date_columns(header, sample, wanted, request.date, shift)
        lines, cells, short = self._read(header_line, header, [*wanted, *dated])
        dates = [" ".join(map(_date_text, parts)).strip() for parts in zip(*cells[len(wanted) :], strict=True)]
        kept = _data_rows(cells[: len(wanted)], dates)
        extract = Extract(self.origin, {}, None, np.array(lines)[kept], self.unit, len(lines) - int(kept.sum()))
        if not kept.any():
            raise InputError(f"{self.origin} has no rows of data below its header on {self.unit} {header_line}")
        if dated:
            extract.stamps = parse_dates(list(itertools.compress(dates, kept)), extract.where, request.date_order)
        del dates
        others = settled_by(cell for row in sample for i, cell in enumerate(row) if i not in dated)
        for name, column in zip(names, cells, strict=False):

            def where(row: int, name: str = name) -> str:
                return f"{extract.where(row)}, column {name!r}"

            numbers = NumberColumn(list(itertools.compress(column, kept)), where, request.missing.split())
            extract.columns[name] = numbers.parse(numbers.decimal_mark(request.decimal, others, self.plain_csv))
        if len(short := np.intersect1d(short, extract.lines)):
            extract.warnings.append(
                f"{self.origin}: {len(short):,} rows have fewer fields than the header, the first on line {short[0]}. "
                "Their last fields are taken as missing."
            )
        return extract

    def _spellings(self, top: int) -> list[set[str]]:
        """A column answers to its title, and to that with the next row's, as in "Close SPY"."""
        second = (
            self.head[top + 1][1] if top + 1 < len(self.head) and not any(map(_is_value, self.head[top + 1][1])) else ()
        )
        pairs = itertools.zip_longest(self.head[top][1], second[: len(self.head[top][1])], fillvalue="")
        return [{plain_name(upper), plain_name(f"{bare(upper)} {bare(lower)}")} for upper, lower in pairs]

    def _column(self, name: str) -> int:
        spellings, header = self._spellings(self.top), self.head[self.top][1]
        matches = [i for i, each in enumerate(spellings) if plain_name(name) in each]
        matches = [i for i in matches if bare(header[i]) == name] or matches
        if not matches:
            raise InputError(f"{self.origin} has no column {name!r}. {suggest(name, self.titles)}")
        if len(matches) > 1:
            longer = sorted({max(spellings[i], key=len) for i in matches})
            remedy = f"Choose from: {', '.join(longer)}." if len(longer) == len(matches) else "Rename one."
            raise InputError(f"{self.origin} has {len(matches)} columns called {name!r}. {remedy}")
        return matches[0]

    def _date_columns(
        self, header: list[Any], sample: list[Sequence[Any]], taken: list[int], chosen: str | None, shift: int
    ) -> list[int]:
        """Those whose cells, joined by spaces, give a row's date and time."""
        if chosen and chosen.lower() == "none":
            return []
        titles = [plain_name(cell) for cell in header]
        texts = [
            [_date_text(row[i]) for row in sample[:60] if i < len(row) and not is_missing(row[i])]
            for i in range(len(header))
        ]

        def mostly(test: Callable[[str], bool], i: int) -> bool:
            return i not in taken and 2 * sum(map(test, texts[i])) > len(texts[i])

        named = [i for i, title in enumerate(titles) if _DATE_NAME.fullmatch(title) and i not in taken and texts[i]]
        timelike = [*named, *(i for i, title in enumerate(titles) if _TIME_NAME.fullmatch(title))]
        found = [i for i in timelike if mostly(lambda text: looks_like_date(text, numbers_too=True), i)]
        if mostly(looks_like_date, 0):
            found.append(0)
        found += [i for i in range(1, len(header)) if mostly(lambda x: looks_like_date(x) and not x.isdigit(), i)]
        if chosen:
            found = [self._column(chosen) + shift]
        elif not found and {"year", "month", "day"} <= set(titles):
            return [titles.index(part) for part in ("year", "month", "day")]
        elif not found:
            # It is refused when it is parsed. Ignoring it could take a file backwards.
            found = [
                i for i in timelike if texts[i] and not _counts_up(texts[i]) and (i in named or mostly(str.isdigit, i))
            ]
        has_time = not found or any(":" in text for text in texts[found[0]])
        return found[:1] + ([] if has_time else [i for i in range(len(header)) if mostly(looks_like_time, i)][:1])

    def _read(
        self, header_line: int, header: list[Any], indices: list[int]
    ) -> tuple["array[int]", list[list[Any]], Any]:
        lines, short, width = array("q"), array("q"), _width(header)
        columns: list[list[Any]] = [[] for _ in indices]
        targets, needed = list(zip(indices, columns, strict=True)), max(indices) + 1
        for line, cells in self.rows():
            if line <= header_line or not any(cell != "" for cell in cells) or _is_comment(cells[0]):
                continue
            if (
                self.unit == "line"
                and len(cells) > len(header)
                and _width(cells) > len(header)
                and _is_value(cells[0] or cells[1])
            ):
                raise InputError(
                    f"{self.origin}, line {line}: {_width(cells)} fields, but the header has {width}. "
                    "A number with the delimiter in it needs quotation marks."
                )
            if len(cells) < width and self.unit == "line" and _width(cells) > 1:
                short.append(line)
            if len(cells) < needed:
                cells = [*cells, *[""] * (needed - len(cells))]
            if cells[indices[0]] == header[indices[0]]:
                continue
            lines.append(line)
            for index, column in targets:
                column.append(cells[index])
        return lines, columns, short


@lru_cache(maxsize=1 << 14, typed=True)  # The search for the header asks about each cell many times.
def _is_value(cell: Any) -> bool:
    return bool(readings(cell)) or looks_like_date(bare(cell))


def _is_comment(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith("#") and not is_missing(cell) and not cell.startswith("###")


def _width(cells: Sequence[Any]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if bare(cell)), default=0)


def _date_text(cell: Any) -> str:
    return bare(cell) if isinstance(cell, str) else f"{cell:.15g}"


def _counts_up(texts: list[str]) -> bool:
    try:
        return bool((np.diff([float(text.replace(",", ".")) for text in texts]) >= 0).all())
    except ValueError:
        return all(map(looks_like_time, texts))


def _has_row_names(header: Sequence[Any], sample: list[Sequence[Any]]) -> int:
    """R writes them without a title, so that each row has one field more than the header."""
    first = [bare(row[0]) for row in sample]
    wider = bool(sample) and all(len(row) == len(header) + 1 for row in sample) and any(bare(row[-1]) for row in sample)
    labels = all(map(looks_like_date, first)) or first == [str(i + 1) for i in range(len(first))]
    return int(wider and labels and not (_DATE_NAME.fullmatch(plain_name(header[0])) and looks_like_date(first[0])))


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
    for edge in (range(rows), reversed(range(rows))):
        kept[list(itertools.takewhile(lambda row: not is_data(row), itertools.islice(edge, _MOST_EXTRA_ROWS)))] = False
    for row, date in enumerate(dates):
        if not date[:1].isdigit() and not looks_like_date(date) and not has_number(row):
            kept[row] = False
    return kept
