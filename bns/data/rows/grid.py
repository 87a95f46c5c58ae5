"""Intra-day rows within a session, and their returns, as they stand or on a grid."""

from typing import NamedTuple

import numpy as np

from bns.data.clock import DAY, Session
from bns.data.limits import MAX_ROWS
from bns.data.rows.timeline import trading_days
from bns.errors import InputError

AS_THEY_ARE = "none"  # the value of --resample that asks for no grid
SECOND = 1_000_000  # Times are whole microseconds, so that a tick on a point of the grid is never rounded past it.


class Rows(NamedTuple):
    """Prices or returns, oldest first."""

    values: np.ndarray
    days: np.ndarray
    elapsed: np.ndarray  # since the day's opening

    def only(self, chosen: np.ndarray) -> "Rows":
        return Rows(*(each[chosen] for each in self))

    @property
    def follows(self) -> np.ndarray:
        """Whether each row but the first has the day of the one before."""
        return self.days[1:] == self.days[:-1]


def in_session(
    values: np.ndarray, local: np.ndarray, instants: np.ndarray, session: Session | None, *, prices: bool
) -> tuple[Rows, int]:
    """Also the number of rows outside it. The session goes by the clock on the wall, and elapsed time does not."""
    opens, closes = session or Session(0, DAY)
    days, length = trading_days(local, session), (closes - opens) * SECOND
    wall = (local - days).astype("timedelta64[us]").astype(np.int64) - opens * SECOND
    rows = np.arange(len(values))
    if session:
        turns = closes == DAY or length == DAY * SECOND
        if turns:
            # A row at the turn of the day closes the session before, also if its price opens the next.
            turn = np.flatnonzero(wall == length - DAY * SECOND)
            rows = np.append(turn, rows)
            days, wall = np.append(days[turn] - 1, days), np.append(wall[turn] + DAY * SECOND, wall)
        # A return that ends at the opening belongs to the night.
        inside = (wall >= 0 if prices else wall > 0) & (wall <= length)
        if turns:  # Friday's close opens no session.
            inside &= np.isin(days, days[(wall > 0) & (wall < length)])
        kept = np.flatnonzero(inside)
        kept = kept[np.lexsort((rows[kept], days[kept]))]
        rows, days, wall = rows[kept], days[kept], wall[kept]
    _, starts, day_of_row = np.unique(days, return_index=True, return_inverse=True)
    moments = instants[rows].astype("datetime64[us]").astype(np.int64)
    elapsed = moments - (moments - wall)[starts][day_of_row]
    return Rows(values[rows], days, elapsed), len(values) - len(np.unique(rows))


def returns_of(prices: Rows) -> Rows:
    """A move from one day's last price to the next day's first is no intra-day return, and is left out."""
    return Rows(np.diff(np.log(prices.values)), prices.days[1:], prices.elapsed[1:]).only(prices.follows)


def on_grid(rows: Rows, seconds: int, *, prices: bool) -> tuple[Rows, np.ndarray]:
    """The return over each step of the grid, and whether that step had no row.

    Each point has the last price at or before it. A day's first price stands in for the point before it, and the day
    ends at the point at or after its last row.
    """
    width = seconds * SECOND
    if prices:
        # Of the ticks that share a stamp, the last one holds.
        rows = rows.only(np.append(~rows.follows | (np.diff(rows.elapsed) != 0), True))
        opens = np.append(True, ~rows.follows)
        # With the first price as a return of zero just after its time, the day's steps start there.
        rows = Rows(np.where(opens, 0, np.diff(np.log(rows.values), prepend=0)), rows.days, rows.elapsed + opens)
    step = -(-rows.elapsed // width)
    days, starts, day_of_row = np.unique(rows.days, return_index=True, return_inverse=True)
    first = step[starts]
    counts = np.maximum.reduceat(step, starts) - first + 1
    if counts.sum() > MAX_ROWS:
        raise InputError(f"the grid of --resample is past the limit of {MAX_ROWS:,} points. Give a wider step.")
    offsets = np.cumsum(counts) - counts - first
    position = step + offsets[day_of_row]
    steps = np.arange(counts.sum()) - np.repeat(offsets, counts)
    returns = np.bincount(position, rows.values, counts.sum())
    return Rows(returns, np.repeat(days, counts), steps * width), np.bincount(position, minlength=counts.sum()) == 0
