"""Keep the intra-day rows of a trading session, and compute their returns, directly or on a regular grid."""

from typing import NamedTuple

import numpy as np

from bns.data.limits import MAX_ROWS
from bns.data.options import DAY, Session
from bns.data.rows.timeline import trading_days
from bns.errors import InputError
from bns.words import spell

SECOND = 1_000_000  # Times are whole microseconds, so that a tick on a point of the grid is never rounded past it.


class IntradayRows(NamedTuple):
    """Prices or returns within days, oldest first."""

    values: np.ndarray
    days: np.ndarray
    elapsed: np.ndarray  # microseconds since the day's opening

    def only(self, chosen: np.ndarray) -> "IntradayRows":
        return IntradayRows(*(each[chosen] for each in self))

    @property
    def follows(self) -> np.ndarray:
        """Whether each row after the first lies on the same day as the row before it."""
        return self.days[1:] == self.days[:-1]


def in_session(
    values: np.ndarray, local: np.ndarray, instants: np.ndarray, session: Session | None, *, prices: bool
) -> tuple[IntradayRows, int]:
    """Return the rows within the session, and the number of rows outside it."""
    # The session goes by local time, but the elapsed time ignores a change to or from summer time.
    opens, closes = session or Session(0, DAY)
    days, length = trading_days(local, session), (closes - opens) * SECOND
    since_open = (local - days).astype("timedelta64[us]").astype(np.int64) - opens * SECOND
    rows = np.arange(len(values))
    if session:
        ends_where_next_opens = closes == DAY or length == DAY * SECOND
        if ends_where_next_opens:
            # A row at the boundary closes the session before it, even if its price also opens the next.
            turn = np.flatnonzero(since_open == length - DAY * SECOND)
            rows = np.append(turn, rows)
            days, since_open = np.append(days[turn] - 1, days), np.append(since_open[turn] + DAY * SECOND, since_open)
        # A return that ends at the opening belongs to the night.
        inside = (since_open >= 0 if prices else since_open > 0) & (since_open <= length)
        if ends_where_next_opens:  # Friday's close opens no session.
            inside &= np.isin(days, days[(since_open > 0) & (since_open < length)])
        kept = np.flatnonzero(inside)
        kept = kept[np.lexsort((rows[kept], days[kept]))]
        rows, days, since_open = rows[kept], days[kept], since_open[kept]
    _, starts, day_of_row = np.unique(days, return_index=True, return_inverse=True)
    moments = instants[rows].astype("datetime64[us]").astype(np.int64)
    elapsed = moments - (moments - since_open)[starts][day_of_row]
    return IntradayRows(values[rows], days, elapsed), len(values) - len(np.unique(rows))


def returns_of(prices: IntradayRows) -> IntradayRows:
    """Return the log returns within each day. The move overnight is left out."""
    return IntradayRows(np.diff(np.log(prices.values)), prices.days[1:], prices.elapsed[1:]).only(prices.follows)


def on_grid(rows: IntradayRows, seconds: int, *, prices: bool) -> tuple[IntradayRows, np.ndarray]:
    """Return the log return over each step of the grid, and whether that step had no row.

    Each point has the last price at or before it. A day's first price stands in for the point before it, and the day
    ends at the point at or after its last row.
    """
    width = seconds * SECOND
    if prices:
        # If several ticks share a time stamp, the last one gives the price.
        rows = rows.only(np.append(~rows.follows | (np.diff(rows.elapsed) != 0), True))
        opens = np.append(True, ~rows.follows)
        # With the first price as a return of zero just after its time, the day's steps start there.
        moves = np.where(opens, 0, np.diff(np.log(rows.values), prepend=0))
        rows = IntradayRows(moves, rows.days, rows.elapsed + opens)
    step = -(-rows.elapsed // width)
    days, starts, day_of_row = np.unique(rows.days, return_index=True, return_inverse=True)
    first = step[starts]
    counts = np.maximum.reduceat(step, starts) - first + 1
    if counts.sum() > MAX_ROWS:
        raise InputError(f"the grid is past the limit of {MAX_ROWS:,} points. Give a wider {spell('resample')}.")
    offsets = np.cumsum(counts) - counts - first
    position = step + offsets[day_of_row]
    steps = np.arange(counts.sum()) - np.repeat(offsets, counts)
    returns = np.bincount(position, rows.values, counts.sum())
    is_empty = np.bincount(position, minlength=counts.sum()) == 0
    return IntradayRows(returns, np.repeat(days, counts), steps * width), is_empty
