"""What the figures of a distribution take from the estimates. They are read one piece at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bns.maths.numerics.running import Moments
from bns.maths.numerics.selection import Quantiles, Selection
from bns.study.design.procedures import DEFAULT_LEVEL
from bns.study.results.columns import Series, given, pieces
from bns.study.results.performance import covers, normal_bounds

MOST_RANKED = 500_000  # intervals. A zip plot shows a few hundred, and its caption says from how many.


@dataclass(frozen=True, eq=False)
class Draws:
    """The estimates of one parameter, NaN for a failure, and their asymptotic law. That is NaN where none is known."""

    symbol: str
    estimates: Series
    std_errors: Series
    bounds: tuple[Series, Series] | None  # of the intervals, unless they are the normal ones
    truth: float
    limit: float
    asymptotic_sd: float
    level: float = DEFAULT_LEVEL  # of the intervals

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

    def ranked_intervals(self, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ends of evenly spaced ones and their centiles: first those that cover, and each kind by distance."""
        first: list[np.ndarray] = []
        for ends in self._intervals():
            first.append(np.array(ends))
            if sum(each.shape[1] for each in first) >= MOST_RANKED:
                break
        lower, upper = np.hstack(first)[:, :MOST_RANKED]
        with np.errstate(all="ignore"):
            distance = np.abs(lower + upper - 2 * self.truth) / (upper - lower)
        count, shown = len(distance), min(len(distance), most)
        ranks = ((np.arange(shown) + 0.5) * count / shown).astype(int)
        rows = np.lexsort((distance, ~covers(lower, upper, self.truth)))[ranks]
        return lower[rows], upper[rows], 100 * (ranks + 0.5) / count

    def _intervals(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for piece in pieces(*(self.bounds or (self.estimates, self.std_errors))):
            lower, upper = piece if self.bounds else normal_bounds(piece[0], piece[1], level=self.level)
            exists = lower <= upper
            yield lower[exists], upper[exists]
