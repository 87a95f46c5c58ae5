"""What the readings to come say of V now: since it cannot fall faster than it decays, it is below a wall.

The filter weights its law by that wall before it compresses it, and divides the wall out again afterwards. That changes
no likelihood, but puts the nodes where the next readings will need them. With a sharp measure, a quarter as many do.
"""

import numpy as np

_LOOK_AHEAD = 40  # steps
_MARGIN = 4  # standard errors of a wall, which favour one that rests on many readings


def choose_spans(log_variances: np.ndarray, lam_dt: float, deviation: float) -> np.ndarray:
    """For each step, how many of the following steps give the lowest wall. It is 0 where none has a reading."""
    spans, lowest = np.zeros(len(log_variances), np.int64), np.full(len(log_variances), np.inf)
    sums = _running_sums(log_variances, lam_dt)
    for span in range(1, _LOOK_AHEAD + 1):
        places, counts = _places(sums, span, lam_dt)
        heights = np.where(counts > 0, places + _MARGIN * deviation / np.sqrt(np.maximum(counts, 1)), np.inf)
        spans[heights < lowest], lowest = span, np.minimum(lowest, heights)
    return spans


def walls(log_variances: np.ndarray, spans: np.ndarray, lam_dt: float, deviation: float) -> np.ndarray:
    """(n, 2): each wall's place in log V, and its steepness, which is 0 if there is none."""
    places, counts = _places(_running_sums(log_variances, lam_dt), spans, lam_dt)
    return np.column_stack([places, np.sqrt(counts) / deviation])


def _running_sums(log_variances: np.ndarray, lam_dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Of the readings, each traced back to the first step as if no jump had come, and of their number."""
    traced = log_variances + lam_dt * np.arange(len(log_variances))
    return np.nancumsum(traced), np.cumsum(~np.isnan(traced))


def _places(sums: tuple[np.ndarray, np.ndarray], spans: np.ndarray | int, lam_dt: float) -> tuple[np.ndarray, np.ndarray]:
    now = np.arange(len(sums[0]))
    totals, counts = (running[np.minimum(now + spans, now[-1])] - running for running in sums)
    return np.where(counts > 0, totals / np.maximum(counts, 1) - lam_dt * now, 0.0), counts
