"""Returns and a second series on common rows, before a method or a step has been chosen."""

import sys
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bns.observation.history import History
from bns.observation.sample import Sample


@dataclass(frozen=True, eq=False)
class Rows:
    """Returns and any second series, oldest first, with NaN for a missing value."""

    x: np.ndarray  # the log return that ends in each row
    v: np.ndarray | None  # any variance, proxy or measure there
    keys: np.ndarray  # what the user calls each row: its date, or else a number
    has_start: bool = True  # whether the first row only marks the start of the first step
    labels: Any = None  # a pandas index, for results by row
    intraday: "Rows | None" = None  # the returns within the rows if those are days, each with its day's key

    def __len__(self) -> int:
        return len(self.x)

    @property
    def dates(self) -> np.ndarray | None:
        return self.keys if self.keys.dtype.kind == "M" else None

    def name(self, row: int) -> str:
        """Return the row's key as the user would type it."""
        key = self.keys[row]
        if self.dates is None:
            return str(key)
        return str(np.datetime_as_string(key, "D" if is_daily(self.keys) or self.intraday else "auto"))

    def only(self, chosen: np.ndarray | slice) -> Self:
        v, labels = (None if each is None else each[chosen] for each in (self.v, self.labels))
        return replace(self, x=self.x[chosen], v=v, keys=self.keys[chosen], labels=labels)

    def without_returns(self, rows: np.ndarray) -> Self:
        x = self.x.copy()
        x[rows] = np.nan
        return replace(self, x=x)

    def with_empty_rows(self, dates: np.ndarray) -> Self:
        """Insert a row without values at each of these dates."""
        places = np.searchsorted(self.keys, dates)
        keys, labels = np.insert(self.keys, places, dates), None
        if self.labels is not None:
            labels = sys.modules["pandas"].DatetimeIndex(keys, name=self.labels.name)
            if zone := getattr(self.labels, "tz", None):
                labels = labels.tz_localize(zone, ambiguous=np.zeros(len(keys), bool), nonexistent="shift_forward")
        v = None if self.v is None else np.insert(self.v, places, np.nan)
        return replace(self, x=np.insert(self.x, places, np.nan), v=v, keys=keys, labels=labels)

    def sample(self, dt: float) -> Sample:
        """Return the transitions that miss no value. The first row starts the first of them."""
        assert self.v is not None
        if np.isnan(self.x[1:].sum() + self.v.sum()):
            return Sample.of_gappy_path(self.x[1:], self.v, dt)
        x, v = (each if each.flags.carray else each.copy() for each in (self.x, self.v))  # as the kernels need them
        return Sample.of_path(x[1:], v, dt)

    def history(self, dt: float, measure: str | None) -> History:
        """Return the steps for the filter. A measure of zero is missing, since its noise is a positive factor."""
        steps = self.only(slice(int(self.has_start), None))
        readings = None if steps.v is None else np.where(steps.v == 0, np.nan, steps.v)
        return History(steps.x.copy(), dt, measure, readings, steps.labels)


def is_daily(dates: np.ndarray) -> bool:
    """Tell whether ascending dates have at most about one row a day."""
    return int(np.count_nonzero(np.diff(dates.astype("datetime64[D]")))) + 1 > 0.75 * len(dates)
