"""What the steps to come say of V now: since it cannot fall faster than it decays, it is below a wall.

The filter weights its law by that wall before it compresses it, and divides the wall out again afterwards. That changes
no likelihood, but puts the nodes where the next steps will need them: in a long calm, and before a measure's fall.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_SPANS = (1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64, 90, 128)  # the steps that a wall may rest on
_LONGEST_DECAY = 10  # λ times such a span
_FEWEST_RETURNS = 4


class Walls(NamedTuple):
    """Each field has a value for each step."""

    place: np.ndarray  # in log V
    steepness: np.ndarray  # one over its width, and 0 where there is no wall
    relief: np.ndarray  # one over its greatest slope, in widths, or 0 if it is a normal density's flank
    lag: np.ndarray  # how far it moves as λΔ grows by 1


def walls_of_readings(log_variances: np.ndarray, lam_dt: float, deviation: float) -> Walls:
    """From what each reading makes of log V at its step's end: their mean, traced back as if no jump had come."""
    best = _Lowest(len(log_variances), margin=4)
    sums = np.zeros(len(log_variances))
    for span, ahead, seen, counts in _look_ahead(log_variances, lam_dt, span_limit=45):
        sums += ahead + span * lam_dt * seen
        if span in _SPANS:
            best.offer(sums / np.maximum(counts, 1), np.sqrt(counts) / deviation, np.zeros_like(sums), span)
    return best.walls


def walls_of_returns(squares: np.ndarray, lam_dt: float) -> Walls:
    """From the squared returns over Δ. The likelihood of J of them falls no faster than V^(−J/2)."""
    best = _Lowest(len(squares), margin=5)
    sums, squares = np.full(len(squares), 1e-300), np.where(squares > 0, squares, np.nan)
    for span, ahead, _, counts in _look_ahead(squares, lam_dt, span_limit=_SPANS[-1]):
        sums += ahead * np.exp((span - 0.5) * lam_dt)
        if span in _SPANS:
            size = np.maximum(counts, 1)
            steepness = np.where(counts < _FEWEST_RETURNS, 0, np.sqrt(size / 3))
            best.offer(np.log(sums / size), steepness, 2 * steepness / size, span)
    return best.walls


def _look_ahead(
    values: np.ndarray, lam_dt: float, span_limit: int
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """For 1, 2, ... steps ahead of each step: the value there or 0, whether there is one, and how many so far."""
    padded, counts = np.append(values, np.full(span_limit, np.nan)), np.zeros(len(values))
    known, seen = np.nan_to_num(padded), np.isfinite(padded).astype(float)
    for span in range(1, min(span_limit, int(_LONGEST_DECAY / lam_dt)) + 1):
        ahead = slice(span, span + len(values))
        counts += seen[ahead]
        yield span, known[ahead], seen[ahead], counts


class _Lowest:
    """Keeps the wall that is lowest at `margin` widths above its place, which favours one that rests on many steps."""

    def __init__(self, steps: int, margin: float) -> None:
        self.walls, self._heights, self._margin = Walls(*np.zeros((4, steps))), np.full(steps, np.inf), margin

    def offer(self, place: np.ndarray, steepness: np.ndarray, relief: np.ndarray, span: int) -> None:
        with np.errstate(divide="ignore"):
            heights = place + self._margin / steepness
        lower = heights < self._heights
        np.copyto(self._heights, heights, where=lower)
        np.copyto(self.walls.place, place, where=lower)
        np.copyto(self.walls.steepness, steepness, where=lower)
        np.copyto(self.walls.relief, relief, where=lower)
        np.copyto(self.walls.lag, span / 2, where=lower)
