"""Upper bounds on V. It cannot fall faster than it decays, so a low value later limits its value now.

The filter weights the law of V by a smooth bound before it reduces that law to Gauss nodes, and divides the weight out
afterwards. This does not change the likelihood, but it puts the nodes where the next steps need them: in a long calm
spell, and before a fall of the measure.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_SPANS = (1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64, 90, 128)  # how many later steps a bound may use
_LONGEST_DECAY = 10  # the largest λΔ times such a span
_FEWEST_RETURNS = 4


class UpperBounds(NamedTuple):
    """A bound for each step, as a weight that is near 1 below `location` and falls towards 0 above it."""

    location: np.ndarray  # in log V
    steepness: np.ndarray  # one over the width of the fall, and 0 where there is no bound
    tail_width: np.ndarray  # the scale of the weight's exponential tail in such widths, or 0 for a normal tail
    lag: np.ndarray  # the derivative of `location` by λΔ


def bounds_from_measure(log_variances: np.ndarray, lam_dt: float, deviation: float) -> UpperBounds:
    """Bound log V by the mean of its later measurements, each traced back as if there had been no jump."""
    best = _TightestBounds(len(log_variances), margin=4)
    sums = np.zeros(len(log_variances))
    for span, ahead, seen, counts in _look_ahead(log_variances, lam_dt, span_limit=45):
        sums += ahead + span * lam_dt * seen
        if span in _SPANS:
            best.offer(sums / np.maximum(counts, 1), np.sqrt(counts) / deviation, np.zeros_like(sums), span)
    return best.bounds


def bounds_from_returns(squares: np.ndarray, lam_dt: float) -> UpperBounds:
    """Bound log V by the later squared returns over Δ. The likelihood of J returns falls no faster than V^(−J/2)."""
    best = _TightestBounds(len(squares), margin=5)
    sums, squares = np.full(len(squares), 1e-300), np.where(squares > 0, squares, np.nan)
    for span, ahead, _, counts in _look_ahead(squares, lam_dt, span_limit=_SPANS[-1]):
        sums += ahead * np.exp((span - 0.5) * lam_dt)
        if span in _SPANS:
            size = np.maximum(counts, 1)
            steepness = np.where(counts < _FEWEST_RETURNS, 0, np.sqrt(size / 3))
            best.offer(np.log(sums / size), steepness, 2 * steepness / size, span)
    return best.bounds


def _look_ahead(
    values: np.ndarray, lam_dt: float, span_limit: int
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """For each span 1, 2, ..., yield it, the values that far ahead or 0, which are observed, and their count so far."""
    padded, counts = np.append(values, np.full(span_limit, np.nan)), np.zeros(len(values))
    known, seen = np.nan_to_num(padded), np.isfinite(padded).astype(float)
    for span in range(1, min(span_limit, int(_LONGEST_DECAY / lam_dt)) + 1):
        ahead = slice(span, span + len(values))
        counts += seen[ahead]
        yield span, known[ahead], seen[ahead], counts


class _TightestBounds:
    """Keep the bound that is lowest at `margin` widths above its location, which favours one based on many steps."""

    def __init__(self, steps: int, margin: float) -> None:
        self.bounds, self._levels, self._margin = UpperBounds(*np.zeros((4, steps))), np.full(steps, np.inf), margin

    def offer(self, location: np.ndarray, steepness: np.ndarray, tail_width: np.ndarray, span: int) -> None:
        with np.errstate(divide="ignore"):
            levels = location + self._margin / steepness
        is_lower = levels < self._levels
        np.copyto(self._levels, levels, where=is_lower)
        np.copyto(self.bounds.lag, span / 2, where=is_lower)
        for kept, offered in zip(self.bounds[:3], (location, steepness, tail_width), strict=True):
            np.copyto(kept, offered, where=is_lower)
