"""Exact order statistics of more values than fit in memory.

Each pass keeps the values that could still be the wanted ones. If they are too many, it takes some of the first as
pivots, and only counts the values between them. A billion values in random order take two passes. Quantile sketches
take one, but their error does not shrink with the Monte Carlo error.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

MOST_KEPT = 2**19
_VALUES_PER_PIVOT = 16
Pieces = Callable[[], Iterable[np.ndarray]]  # Each call yields the same values, none of which is NaN.


class Selection:
    """Find the values whose ranks, counted from 0, are `ranks_of(count)`.

    Pass all values to `add` and then call `end_pass`. Repeat that until `is_done`, or let `finish` do it.
    """

    def __init__(self, ranks_of: Callable[[int], np.ndarray]) -> None:
        self.count, self.values, self.is_done = 0, np.empty(0), False
        self._ranks_of = ranks_of
        self._unknown = np.empty(0, int)  # the positions in `values` that are not yet known
        self._ranks = np.empty(0, int)  # their ranks among the values inside the intervals
        self._intervals: np.ndarray | None = None  # the ends of the open intervals that hold them, after one pass
        self._start_pass()

    def _start_pass(self) -> None:
        self._kept: list[np.ndarray] = [np.empty(0)]
        self._pivots: np.ndarray = np.empty(0)
        self._counts = np.zeros((0, 2), int)  # how many values are < each pivot, and how many are ≤ it

    def add(self, values: np.ndarray) -> None:
        if self.is_done:
            return
        values = np.sort(values)
        if self._intervals is None:
            self.count += len(values)
        else:
            lower, upper = self._intervals[:, 0], self._intervals[:, 1]
            starts, stops = values.searchsorted(lower, "right"), values.searchsorted(upper)
            values = np.concatenate([values[start:stop] for start, stop in zip(starts, stops, strict=True)])
        if not self._pivots.size:
            self._kept.append(values)
            if sum(map(len, self._kept)) <= MOST_KEPT:
                return
            values = self._take_kept()
            ends = [-np.inf, np.inf] if self._intervals is None else self._intervals.ravel()
            self._pivots = np.unique(np.concatenate([values[::_VALUES_PER_PIVOT], ends]))
            self._counts = np.zeros((len(self._pivots), 2), int)
        self._counts[:, 0] += values.searchsorted(self._pivots)
        self._counts[:, 1] += values.searchsorted(self._pivots, "right")

    def end_pass(self) -> None:
        if self.is_done:
            return
        if self._intervals is None:
            self._ranks = self._ranks_of(self.count) if self.count else self._ranks
            self.values, self._unknown = np.empty(len(self._ranks)), np.arange(len(self._ranks))
        if self._pivots.size:
            self._narrow()
        else:
            self.values[self._unknown], self.is_done = self._take_kept()[self._ranks], True
        self._start_pass()

    def finish(self, pieces: Pieces) -> np.ndarray:
        while not self.is_done:
            for piece in pieces():
                self.add(piece)
            self.end_pass()
        return self.values

    def _narrow(self) -> None:
        """Record the ranks that fall on a pivot, and keep the intervals between pivots that hold the other ranks."""
        below, up_to = self._counts.T
        above = up_to.searchsorted(self._ranks, "right")
        is_pivot = self._ranks >= below[above]
        self.values[self._unknown[is_pivot]] = self._pivots[above[is_pivot]]
        self._unknown, ranks, above = self._unknown[~is_pivot], self._ranks[~is_pivot], above[~is_pivot]
        intervals, interval_of_rank = np.unique(above, return_inverse=True)
        sizes = below[intervals] - up_to[intervals - 1]
        self._ranks = ranks - up_to[above - 1] + (sizes.cumsum() - sizes)[interval_of_rank]
        self._intervals = np.column_stack([self._pivots[intervals - 1], self._pivots[intervals]])
        self.is_done = not len(self._unknown)

    def _take_kept(self) -> np.ndarray:
        values, self._kept = np.concatenate(self._kept), []
        values.sort()
        return values


class Quantiles(Selection):
    """Find the same quantiles as `numpy.quantile`, at levels that may depend on the number of values."""

    def __init__(self, levels_of: Callable[[int], Sequence[float] | np.ndarray]) -> None:
        super().__init__(self._neighbours)
        self._levels_of = levels_of

    @property
    def quantiles(self) -> np.ndarray:
        lower, upper = self.values.reshape(2, -1)
        share = self._positions(self.count) % 1
        return np.where(share > 0, lower + share * (upper - lower), lower)

    def _positions(self, count: int) -> np.ndarray:
        return np.asarray(self._levels_of(count)) * (count - 1)

    def _neighbours(self, count: int) -> np.ndarray:
        positions = self._positions(count)
        return np.concatenate([np.floor(positions), np.ceil(positions)]).astype(int)
