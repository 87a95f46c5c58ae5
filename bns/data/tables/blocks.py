"""Which dates belong to a series, where a table has several columns of them.

A further column either starts a block, with a calendar of its own, or describes the row, as an expiry does. Its title
decides if it repeats that of the first. Otherwise the shape of the whole column does, and the user is told.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bns.data.tables.cells import as_text
from bns.data.tables.dates import looks_like_date, parse_dates
from bns.data.tables.layout import Layout
from bns.errors import InputError

WholeColumns = Callable[[list[int]], list[list[Any]]]


class Dating(NamedTuple):
    column: int
    doubt: str = ""


def dating(layout: Layout, series: int, read: WholeColumns) -> Dating:
    first, (own, *others) = layout.dates[0], layout.nearest_dates(series)
    if own != first and not layout.repeats_title(own):
        ours, theirs = _days(read([own, first]))
        ends_alike = not np.isnat([ours[-1:], theirs[-1:]]).any()
        if _agree(ours, theirs) or (ends_alike and not _could_be_block(ours)):
            return Dating(first)
        used, other = (own, first) if _could_be_block(ours) and _has_own_calendar(ours, theirs) else (first, own)
        return Dating(used, _doubt(layout, series, used, other))
    for other in others:
        if not _agree(*_days(read([own, other]))):
            return Dating(own, _doubt(layout, series, own, other))
    return Dating(own)


def _days(columns: list[list[Any]]) -> list[np.ndarray]:
    """NaT where a cell is no date, over the rows in which some column has one."""
    found = []
    for column in columns:
        texts = [as_text(cell) for cell in column]
        rows = [row for row, text in enumerate(texts) if looks_like_date(text, numbers_too=True)]
        days = np.full(len(texts), np.datetime64("NaT", "us"))
        for order in (None, "dmy", "mdy") if rows else ():  # An open order does not change the shape.
            try:
                days[rows] = parse_dates([texts[row] for row in rows], str, order).local
                break
            except InputError:
                continue
        found.append(days)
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
    return bool(ends_within or gaps.min() <= 0 <= gaps.max())


def _doubt(layout: Layout, series: int, used: int, other: int) -> str:
    return (
        f"{layout.shown(series)} is read by the dates in {layout.shown(used)}, but {layout.shown(other)} has other "
        "dates. To settle it, give --date with one column for all, or with one for each series, "
        f"as in --date {min(used, other) + 1},{max(used, other) + 1}."
    )
