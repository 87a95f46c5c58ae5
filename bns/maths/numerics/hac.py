"""Errors that do not rest on the model: a HAC covariance of an estimator's influence terms."""

import math

import numpy as np


def hac_covariance(terms: np.ndarray) -> np.ndarray:
    """The covariance of the mean of (k, n) serially dependent terms, by Parzen's kernel with a bandwidth of √n.

    That kernel is a box convolved with itself four times, so two moving sums give it in linear time.
    """
    n = terms.shape[1]
    width = math.ceil(math.sqrt(n) / 2)
    smooth = np.empty((len(terms), n + 2 * width - 2))
    for row, series in enumerate(terms):
        smooth[row] = _moving_sum(_moving_sum(series - series.mean(), width), width)
    at_lag_zero = width * (2 * width**2 + 1) / 3
    # Centring costs as many observations as the kernel's weights sum to, as n − 1 does in a plain variance.
    return smooth @ smooth.T / (at_lag_zero * n * max(n - width**4 / at_lag_zero, 1))


def _moving_sum(series: np.ndarray, width: int) -> np.ndarray:
    total = np.cumsum(np.concatenate([np.zeros(width), series, np.zeros(width - 1)]))
    return total[width:] - total[:-width]
