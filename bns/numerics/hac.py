"""The heteroskedasticity and autocorrelation consistent (HAC) covariance, which gives robust standard errors."""

import math

import numpy as np


def hac_covariance(terms: np.ndarray) -> np.ndarray:
    """Return the covariance of the mean of serially dependent terms (k, n), by Parzen's kernel with bandwidth √n.

    That kernel is the convolution of four uniform kernels, so two moving sums give the result in linear time.
    """
    n = terms.shape[1]
    width = math.ceil(math.sqrt(n) / 2)
    smooth = np.empty((len(terms), n + 2 * width - 2))
    for row, series in enumerate(terms):
        smooth[row] = _moving_sum(_moving_sum(series - series.mean(), width), width)
    at_lag_zero = width * (2 * width**2 + 1) / 3
    # Centring uses up as many degrees of freedom as the sum of the kernel's weights, like the 1 in a variance's n − 1.
    return smooth @ smooth.T / (at_lag_zero * n * max(n - width**4 / at_lag_zero, 1))


def _moving_sum(series: np.ndarray, width: int) -> np.ndarray:
    total = np.cumsum(np.concatenate([np.zeros(width), series, np.zeros(width - 1)]))
    return total[width:] - total[:-width]
