"""What the figures of a distribution take from the estimates. It is exact, and comes from one piece at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bns.maths.numerics.running import Moments
from bns.maths.numerics.selection import Quantiles, Selection
from bns.study.results.columns import Series, given, pieces
from bns.study.results.performance import covers, normal_bounds


@dataclass(frozen=True, eq=False)
class Draws:
    """The estimates of one parameter, NaN for a failure, and their asymptotic law. That is NaN where none is known."""

    symbol: str
    estimates: Series
    std_errors: Series
    bounds: tuple[Series, Series] | None  # of the 95% intervals, unless they are the normal ones
    truth: float
    limit: float
    asymptotic_sd: float

    @property
    def has_normal_limit(self) -> bool:
        return self.asymptotic_sd > 0 and math.isfinite(self.limit)

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(given(self.estimates))

    def quantiles(self, *levels: float) -> np.ndarray:
        found = Quantiles(lambda count: levels)
        found.finish(lambda: given(self.estimates))
        return found.quantiles

    def ranked(self, ranks: np.ndarray) -> np.ndarray:
        return Selection(lambda count: ranks).finish(lambda: given(self.estimates))

    def histogram(self, bins: int, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """The counts and the edges."""
        counts, edges = np.histogram([], bins, (low, high))
        for values in given(self.estimates):
            counts += np.histogram(values, bins, (low, high))[0]
        return counts, edges

    def count_intervals(self) -> tuple[int, int, bool]:
        """How many there are, how many cover, and whether any has a width."""
        count, covered, has_widths = 0, 0, False
        for lower, upper in self._intervals():
            count, covered = count + len(lower), covered + int(covers(lower, upper, self.truth).sum())
            has_widths |= bool((lower < upper).any())
        return count, covered, has_widths

    def ranked_intervals(self, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ends of those at these ascending ranks of `_distance`, and whether each covers."""
        wanted = Selection(lambda count: ranks).finish(lambda: (self._distance(*ends) for ends in self._intervals()))
        ends = np.full((2, len(ranks)), np.nan)
        for lower, upper in self._intervals():
            distance = self._distance(lower, upper)
            for value in np.unique(wanted[_is_among(wanted, np.sort(distance))]):
                places = np.flatnonzero((wanted == value) & np.isnan(ends[0]))
                rows = np.flatnonzero(distance == value)[: len(places)]
                ends[:, places[: len(rows)]] = lower[rows], upper[rows]
        return ends[0], ends[1], covers(ends[0], ends[1], self.truth)

    def _intervals(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for piece in pieces(*(self.bounds or (self.estimates, self.std_errors))):
            lower, upper = piece if self.bounds else normal_bounds(*piece)
            exists = lower <= upper
            yield lower[exists], upper[exists]

    def _distance(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Of an interval's middle from the truth, in half widths. Those that miss come after all that cover."""
        with np.errstate(all="ignore"):
            distance = np.abs(lower + upper - 2 * self.truth) / (upper - lower)
        return np.where(covers(lower, upper, self.truth), np.fmin(distance, 1), np.fmax(distance, np.nextafter(1, 2)))


def _is_among(wanted: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    return ordered.searchsorted(wanted, "right") > ordered.searchsorted(wanted)
