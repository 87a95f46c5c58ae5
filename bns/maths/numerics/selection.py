"""Exact order statistics of more values than fit in memory.

A pass keeps the values that may still be the wanted ones. If they are too many, some of the first serve as pivots, and
it counts the others between those. A billion values in random order take two passes. The sketches of libraries take
one, but their errors in rank do not shrink with the Monte Carlo error.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

MOST_KEPT = 2**19
_KEPT_A_PIVOT = 16
Pieces = Callable[[], Iterable[np.ndarray]]  # Each call goes through the same values, none of which is NaN.


class Selection:
    """Give `add` all values and call `end_pass`, until `is_done`. `ranks_of` gives ranks from 0 for their count."""

    def __init__(self, ranks_of: Callable[[int], np.ndarray]) -> None:
        self.count, self.values, self.is_done = 0, np.empty(0), False
        self._ranks_of = ranks_of
        self._open = np.empty(0, int)  # the places in `values` that are not yet known
        self._ranks = np.empty(0, int)  # of those, among the values inside the cells
        self._cells: np.ndarray | None = None  # the ends of open intervals, in order. At first all values count.
        self._start_pass()

    def _start_pass(self) -> None:
        self._kept: list[np.ndarray] = [np.empty(0)]
        self._pivots: np.ndarray = np.empty(0)
        self._counts = np.zeros((0, 2), int)  # of the values below each pivot, and up to it

    def add(self, values: np.ndarray) -> None:
        if self.is_done:
            return
        values = np.sort(values)
        if self._cells is None:
            self.count += len(values)
        else:
            starts, stops = values.searchsorted(self._cells[:, 0], "right"), values.searchsorted(self._cells[:, 1])
            values = np.concatenate([values[start:stop] for start, stop in zip(starts, stops, strict=True)])
        if not self._pivots.size:
            self._kept.append(values)
            if sum(map(len, self._kept)) <= MOST_KEPT:
                return
            values = self._take_kept()
            ends = [-np.inf, np.inf] if self._cells is None else self._cells.ravel()
            self._pivots = np.unique(np.concatenate([values[::_KEPT_A_PIVOT], ends]))
            self._counts = np.zeros((len(self._pivots), 2), int)
        self._counts[:, 0] += values.searchsorted(self._pivots)
        self._counts[:, 1] += values.searchsorted(self._pivots, "right")

    def end_pass(self) -> None:
        if self.is_done:
            return
        if self._cells is None:
            self._ranks = self._ranks_of(self.count) if self.count else self._ranks
            self.values, self._open = np.empty(len(self._ranks)), np.arange(len(self._ranks))
        if self._pivots.size:
            self._narrow()
        else:
            self.values[self._open], self.is_done = self._take_kept()[self._ranks], True
        self._start_pass()

    def finish(self, pieces: Pieces) -> np.ndarray:
        while not self.is_done:
            for piece in pieces():
                self.add(piece)
            self.end_pass()
        return self.values

    def _narrow(self) -> None:
        """Each rank falls on a pivot, or in the cell below one."""
        below, up_to = self._counts.T
        above = up_to.searchsorted(self._ranks, "right")
        is_pivot = self._ranks >= below[above]
        self.values[self._open[is_pivot]] = self._pivots[above[is_pivot]]
        self._open, ranks, above = self._open[~is_pivot], self._ranks[~is_pivot], above[~is_pivot]
        cells, cell_of_rank = np.unique(above, return_inverse=True)
        sizes = below[cells] - up_to[cells - 1]
        self._ranks = ranks - up_to[above - 1] + (sizes.cumsum() - sizes)[cell_of_rank]
        self._cells = np.column_stack([self._pivots[cells - 1], self._pivots[cells]])
        self.is_done = not len(self._open)

    def _take_kept(self) -> np.ndarray:
        values, self._kept = np.concatenate(self._kept), []
        values.sort()
        return values


class Quantiles(Selection):
    """Those of `numpy.quantile`, at levels that may depend on the count."""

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
