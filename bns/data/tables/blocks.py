"""Find which dates belong to a series, where a table has several columns of them.

A further column of dates either starts a block with its own calendar, or describes the row, as an expiry does. It
starts a block if its title repeats that of the first. Otherwise its values decide, or else the user must.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bns.data.tables.cells import as_text
from bns.data.tables.dates import looks_like_date, parse_dates
from bns.data.tables.layout import Layout
from bns.errors import InputError
from bns.words import spell

DETECTED = "auto"  # in --date, for a series whose dates bns is to find


class DateColumn(NamedTuple):
    """The column that holds the dates of a series."""

    column: int
    rival: int | None = None  # a column that may date the series just as well
    note: str = ""

    @property
    def candidates(self) -> tuple[int, int]:
        return self.column, self.column if self.rival is None else self.rival


def find_date_column(layout: Layout, series: int, read: Callable[[list[int]], list[list[Any]]]) -> DateColumn:
    """Find the dates of the series in that column. `read` returns whole columns by their positions."""
    first, (own, *others) = layout.dates[0], layout.nearest_dates(series)
    if own != first and not layout.repeats_title(own):
        ours, theirs = _days(read([own, first]))
        ends_alike = not np.isnat([ours[-1:], theirs[-1:]]).any()
        if _agree(ours, theirs) or (ends_alike and not _could_be_block(ours)):
            return DateColumn(first)
        if _could_be_block(ours) and _has_own_calendar(ours, theirs):
            return DateColumn(own, note=f"{layout.shown(series)} is read by its own dates, in {layout.shown(own)}.")
        return DateColumn(first, own)
    for other in others:
        if not _agree(*_days(read([own, other]))):
            return DateColumn(own, other)
    return DateColumn(own)


def dates_or_blanks(texts: list[str]) -> np.ndarray:
    """Return the dates of a column, with NaT where a cell is none. They serve only to recognise the layout."""
    rows = [row for row, text in enumerate(texts) if looks_like_date(text, numbers_too=True)]
    days = np.full(len(texts), np.datetime64("NaT", "us"))
    for order in (None, "dmy", "mdy", "excel") if rows else ():  # Any valid order shows the same blanks and repeats.
        try:
            days[rows] = parse_dates([texts[row] for row in rows], str, order).local
            break
        except InputError:
            continue
    return days


def ambiguity_of_dates(layout: Layout, series: dict[str, int], dates: dict[str, DateColumn], roles: list[str]) -> str:
    """Describe the two ways to date the series, each with its --date. Some of the `roles` may be in another file."""
    role, doubted = next((role, each) for role, each in dates.items() if each.rival is not None)
    choices = []
    for side in (0, 1):
        columns = [str(dates[each].candidates[side] + 1) if each in dates else DETECTED for each in roles]
        value = ",".join(columns if len(set(columns)) > 1 else columns[:1])
        choices.append(f"{spell('date', value)} to date it by column {doubted.candidates[side] + 1}")
    return (
        f"{' and '.join(map(layout.shown, doubted.candidates))} have different dates, and either may be those of "
        f"{layout.shown(series[role])}. Give {', or '.join(choices)}."
    )


def _days(columns: list[list[Any]]) -> list[np.ndarray]:
    """Return each column's dates in the rows where any column has one, with NaT for its other cells."""
    found = [dates_or_blanks([as_text(cell) for cell in column]) for column in columns]
    dated = ~np.isnat(found).all(axis=0)
    return [days[dated] for days in found]


def _agree(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return bool((np.isnat(ours) | (ours == theirs)).all())


def _could_be_block(days: np.ndarray) -> bool:
    """Tell whether the dates start in the first row, have no holes and never repeat, as those of a block do."""
    present = days[~np.isnat(days)]
    return not np.isnat(days[: len(present)]).any() and len(np.unique(present)) == len(present)


def _has_own_calendar(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """Tell whether the dates `ours` are a calendar of their own, and do not just describe the rows of `theirs`."""
    # An expiry stays on one side of its row's date, and ends after the last date even if its last rows are blank.
    both = ~np.isnat(ours - theirs)
    if np.isnat(theirs[-1]) or not both.any():
        return True
    gaps = (ours - theirs)[both].astype(np.int64)
    ends_within = np.isnat(ours[-1]) and np.nanmax(ours) <= np.nanmax(theirs)
    return bool(ends_within or gaps.min() < 0 < gaps.max())
