"""The grid to which a series of variances was rounded, where its digits show one."""

import math

import numpy as np

_DIGITS = 13  # A double leaves enough beyond these to tell whether they are all.
_SINGLE_BITS = 24
_FEWEST = 10  # distinct values, to rule out a coincidence


def rounding_steps(v: np.ndarray, dt: float) -> np.ndarray:
    """The grid's spacing at each positive v, or zeros.

    A file may have held the variance or the volatility, per unit of time or per step, in decimals or single precision.
    """
    steps = np.zeros_like(v)
    if len(np.unique(v)) >= _FEWEST:
        for power in (1.0, 0.5):
            for stored in (v**power, (v * dt) ** power):
                relative = np.maximum(_decimal_steps(stored), _binary_steps(stored)) / stored
                steps = np.maximum(steps, relative * v / power)
    return steps


def _decimal_steps(values: np.ndarray) -> np.ndarray:
    """The coarser of two grids: of significant digits, and of decimal places."""
    places = np.floor(np.log10(np.maximum(values, 1e-280))).astype(int) + 1 - _DIGITS
    digits = values / 10.0**places
    if not _all_whole(digits, 0.02):
        return np.zeros_like(values)
    whole, lowest = np.rint(digits).astype(np.int64), int(places.min())
    fixed = math.gcd(*(int(each) * 10 ** int(place - lowest) for each, place in zip(whole, places, strict=True)))
    return np.maximum(np.gcd.reduce(whole) * 10.0**places, fixed * 10.0**lowest)


def _binary_steps(values: np.ndarray) -> np.ndarray:
    steps = np.ldexp(1.0, np.maximum(np.frexp(values)[1] - _SINGLE_BITS, -1000))
    return steps if _all_whole(values / steps, 1e-6) else np.zeros_like(values)


def _all_whole(values: np.ndarray, tolerance: float) -> bool:
    return bool(np.abs(values - np.rint(values)).max() < tolerance)
