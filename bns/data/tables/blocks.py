"""Which dates belong to a series, where a table has several columns of them.

A further column either starts a block, with a calendar of its own, or describes the row, as an expiry does. Its title
decides if it repeats that of the first. Otherwise the shape of the whole column does, or else the user must.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bns.data.tables.cells import as_text
from bns.data.tables.dates import looks_like_date, parse_dates
from bns.data.tables.layout import Layout
from bns.errors import InputError

DETECTED = "auto"  # in --date, for a series whose dates bns is to find
WholeColumns = Callable[[list[int]], list[list[Any]]]


class Dating(NamedTuple):
    column: int
    rival: int | None = None  # a column that may date the series just as well
    note: str = ""

    @property
    def other(self) -> int:
        """The column to use if the rival is right."""
        return self.column if self.rival is None else self.rival


def dating(layout: Layout, series: int, read: WholeColumns) -> Dating:
    first, (own, *others) = layout.dates[0], layout.nearest_dates(series)
    if own != first and not layout.repeats_title(own):
        ours, theirs = _days(read([own, first]))
        ends_alike = not np.isnat([ours[-1:], theirs[-1:]]).any()
        if _agree(ours, theirs) or (ends_alike and not _could_be_block(ours)):
            return Dating(first)
        if _could_be_block(ours) and _has_own_calendar(ours, theirs):
            return Dating(own, note=f"{layout.shown(series)} is read by its own dates, in {layout.shown(own)}.")
        return Dating(first, own)
    for other in others:
        if not _agree(*_days(read([own, other]))):
            return Dating(own, other)
    return Dating(own)


def dates_or_blanks(texts: list[str]) -> np.ndarray:
    """Return the dates of a column, with NaT where a cell is none, to judge the column's shape by."""
    rows = [row for row, text in enumerate(texts) if looks_like_date(text, numbers_too=True)]
    days = np.full(len(texts), np.datetime64("NaT", "us"))
    for order in (None, "dmy", "mdy", "excel") if rows else ():  # An open order does not change the shape.
        try:
            days[rows] = parse_dates([texts[row] for row in rows], str, order).local
            break
        except InputError:
            continue
    return days


def doubt_of_dates(layout: Layout, datings: dict[str, tuple[int, Dating]], names: list[str]) -> str:
    """Name the two ways to date the series, each with its --date. Some of `names` may be in another file."""
    series, doubted = next(each for each in datings.values() if each[1].rival is not None)
    options = []
    for side in (0, 1):
        each = [datings[name][1] if name in datings else None for name in names]
        columns = [DETECTED if one is None else str((one.column, one.other)[side] + 1) for one in each]
        value = ",".join(columns if len(set(columns)) > 1 else columns[:1])
        options.append(f"--date {value} to date it by column {(doubted.column, doubted.other)[side] + 1}")
    return (
        f"{layout.shown(doubted.column)} and {layout.shown(doubted.other)} have different dates, and either may be "
        f"those of {layout.shown(series)}. Give {', or '.join(options)}."
    )


def _days(columns: list[list[Any]]) -> list[np.ndarray]:
    """NaT where a cell is no date, over the rows in which some column has one."""
    found = [dates_or_blanks([as_text(cell) for cell in column]) for column in columns]
    dated = ~np.isnat(found).all(axis=0)
    return [days[dated] for days in found]


def _agree(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return bool((np.isnat(ours) | (ours == theirs)).all())


def _could_be_block(days: np.ndarray) -> bool:
    """A block starts in the first row, has no holes and repeats no date."""
    present = days[~np.isnat(days)]
    return not np.isnat(days[: len(present)]).any() and len(np.unique(present)) == len(present)


def _has_own_calendar(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """An expiry stays on one side of its row's date, and ends after the last date even if its last rows are blank."""
    both = ~np.isnat(ours - theirs)
    if np.isnat(theirs[-1]) or not both.any():
        return True
    gaps = (ours - theirs)[both].astype(np.int64)
    ends_within = np.isnat(ours[-1]) and np.nanmax(ours) <= np.nanmax(theirs)
    return bool(ends_within or gaps.min() < 0 < gaps.max())
