"""Daily measures of the variance from intra-day returns: realised variance and bipower variation."""

import math

import numpy as np

from bns.observation.rows import Rows
from bns.observation.sample import Sample


def daily_sums(values: np.ndarray, per_day: int) -> np.ndarray:
    return values.reshape(-1, per_day).sum(axis=1)


def realised_variance(x: np.ndarray, per_day: int, dt: float) -> np.ndarray:
    """Return each day's sum of squared returns over its length dt. That includes the price's squared jumps."""
    return daily_sums(x * x, per_day) / dt


def daily_sample(x: np.ndarray, starts: np.ndarray, dt: float) -> Sample:
    """Return the transitions between days of length dt, which begin at the indices `starts`. A return may be NaN."""
    total, variation = _totals_and_variations(x, starts)
    return Sample.of_gappy_path(total[1:], variation / dt, dt)


def daily_rows(x: np.ndarray, starts: np.ndarray, keys: np.ndarray) -> Rows:
    """Return a row for each day, with its whole return and its bipower variation."""
    within = Rows(x, None, np.repeat(keys, np.diff(starts, append=len(x))), has_start=False)
    return Rows(*_totals_and_variations(x, starts), keys, intraday=within)


def _totals_and_variations(x: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's total return, and its bipower variation or NaN if it has no two consecutive returns.

    The bipower variation is π/2 times the mean of |rⱼ rⱼ₋₁|, times the number of returns.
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
