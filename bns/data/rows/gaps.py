"""Tell the rows without any value apart: days without trading, or a gap in the record."""

import numpy as np
import pandas as pd

_LONGEST_HOLIDAY = np.timedelta64(15, "D")  # from the last day of trading to the next, as at the Lunar New Year
_MOST_CLOSED_ROWS = 10  # the same, in a file without dates


def in_gaps(table: pd.DataFrame) -> np.ndarray:
    """Which empty rows are steps that pass unseen, because they last too long for a holiday."""
    empty = table.isna().all(axis=1).to_numpy()
    filled, gaps = np.flatnonzero(~empty), np.zeros(len(table), bool)
    if isinstance(table.index, pd.DatetimeIndex):
        is_long = np.diff(table.index.to_numpy()[filled]) > _LONGEST_HOLIDAY
    else:
        is_long = np.diff(filled) - 1 > _MOST_CLOSED_ROWS
    for before, after in zip(filled[:-1][is_long], filled[1:][is_long], strict=True):
        gaps[before + 1 : after] = True
    if isinstance(table.index, pd.DatetimeIndex):
        # A file may list weekends, and they are no steps within a gap either.
        weekdays = table.index.day_of_week.to_numpy()
        gaps &= np.isin(weekdays, weekdays[filled])
    return gaps
