"""Compute what the figures of a sampling distribution show, reading the estimates one piece at a time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bns.montecarlo.columns import Series, given, pieces
from bns.montecarlo.performance import covers, normal_bounds
from bns.numerics.running import Moments
from bns.numerics.selection import Selection

MOST_RANKED = 500_000  # A zip plot ranks this many of the first intervals, and draws a few hundred of them.


@dataclass(frozen=True, eq=False)
class ParameterEstimates:
    """The estimates of one parameter, with NaN for a failed fit, and their asymptotic law, which is NaN if unknown."""

    symbol: str
    estimates: Series
    std_errors: Series
    bounds: tuple[Series, Series] | None  # the ends of the intervals, or None if these are the normal ones
    truth: float
    limit: float
    asymptotic_sd: float
    level: float
    ends: tuple[float, ...] = ()  # of a bounded range. Estimates can be exactly at these.

    @property
    def has_normal_limit(self) -> bool:
        return self.asymptotic_sd > 0 and math.isfinite(self.limit)

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(given(self.estimates))

    @cached_property
    def counts_at_ends(self) -> dict[float, int]:
        return {end: sum(int((values == end).sum()) for values in given(self.estimates)) for end in self.ends}

    def within_range(self, values: np.ndarray) -> np.ndarray:
        return np.clip(values, min(self.ends), max(self.ends)) if self.ends else values

    def order_statistics(self, ranks: np.ndarray) -> np.ndarray:
        return Selection(lambda count: ranks).finish(lambda: given(self.estimates))

    def histogram(self, bins: int, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """Count the estimates in each bin. Those at the `ends` have no density, and are left out."""
        counts, edges = np.histogram([], bins, (low, high))
        for values in given(self.estimates):
            counts += np.histogram(values[~np.isin(values, self.ends)], bins, (low, high))[0]
        return counts, edges

    def ranked_intervals(self, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the ends and centiles of up to `most` intervals, in order of their distance from the true value.

        Those that cover it come first. The intervals are taken at even steps of that order.
        """
        first: list[np.ndarray] = []
        for piece in pieces(*(self.bounds or (self.estimates, self.std_errors))):
            ends = np.array(piece if self.bounds else normal_bounds(piece[0], piece[1], level=self.level))
            first.append(ends[:, ends[0] <= ends[1]])
            if sum(each.shape[1] for each in first) >= MOST_RANKED:
                break
        lower, upper = np.hstack(first)[:, :MOST_RANKED]
        with np.errstate(all="ignore"):
            distance = np.abs(lower + upper - 2 * self.truth) / (upper - lower)
        count, shown = len(distance), min(len(distance), most)
        ranks = ((np.arange(shown) + 0.5) * count / shown).astype(int)
        rows = np.lexsort((distance, ~covers(lower, upper, self.truth)))[ranks]
        return self.within_range(lower[rows]), self.within_range(upper[rows]), 100 * (ranks + 0.5) / count
