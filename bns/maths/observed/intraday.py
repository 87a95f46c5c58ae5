"""From intra-day returns to a daily measure of the variance."""

import math

import numpy as np

from bns.maths.observed.rows import Rows
from bns.maths.observed.sample import Sample


def daily_sums(values: np.ndarray, per_day: int) -> np.ndarray:
    return values.reshape(-1, per_day).sum(axis=1)


def realised_variance(x: np.ndarray, per_day: int, dt: float) -> np.ndarray:
    """Per unit of time, for days of length dt. It holds the squares of the price's jumps too."""
    return daily_sums(x * x, per_day) / dt


def daily_sample(x: np.ndarray, starts: np.ndarray, dt: float) -> Sample:
    """Transitions between days of length dt, whose returns begin at the indices `starts`. A return may be NaN."""
    total, variation = _totals_and_variations(x, starts)
    return Sample.of_gappy_path(total[1:], variation / dt, dt)


def daily_rows(x: np.ndarray, starts: np.ndarray, keys: np.ndarray) -> Rows:
    """Return a row for each day, with its whole return and its bipower variation."""
    within = Rows(x, None, np.repeat(keys, np.diff(starts, append=len(x))), has_start=False)
    return Rows(*_totals_and_variations(x, starts), keys, intraday=within)


def _totals_and_variations(x: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A day's bipower variation is π/2 times the mean of |rⱼ rⱼ₋₁|, times the number of returns.

    A day without two neighbouring returns has none.
    """
    products = np.abs(x)
    products[1:] *= products[:-1]
    products[starts] = 0
    steps = np.diff(starts, append=len(x))
    pairs, total = steps - 1, np.add.reduceat(x, starts)
    if np.isnan(total).any():
        pairs = pairs - np.add.reduceat(np.isnan(products), starts, dtype=np.int64)
        products, total = np.nan_to_num(products), np.add.reduceat(np.nan_to_num(x), starts)
    variation = math.pi / 2 * np.add.reduceat(products, starts) * steps / np.where(pairs > 0, pairs, np.nan)
    return total, variation
