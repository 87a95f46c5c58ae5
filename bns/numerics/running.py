"""Means and covariances of series that are read in pieces."""

import math
from collections.abc import Iterable
from itertools import combinations_with_replacement
from typing import Self

import numpy as np


class Moments:
    """Accumulate the moments of `size` series. Each piece is centred on its own mean, and merged by Chan's formula."""

    def __init__(self, size: int = 1) -> None:
        self.count = 0
        self.means, self._products = np.full(size, math.nan), np.zeros((size, size))
        self.lowest, self.highest = np.full(size, math.inf), np.full(size, -math.inf)

    @classmethod
    def of(cls, pieces: Iterable[np.ndarray]) -> Self:
        moments = cls()
        for piece in pieces:
            moments.add(piece)
        return moments

    def add(self, *series: np.ndarray) -> None:
        if not (count := len(series[0])):
            return
        means = np.array([values.mean() for values in series])
        centred = [values - mean for values, mean in zip(series, means, strict=True)]
        for i, j in combinations_with_replacement(range(len(series)), 2):
            self._products[j, i] = self._products[i, j] = self._products[i, j] + (centred[i] * centred[j]).sum()
        if self.count:
            shift, weight = means - self.means, count / (self.count + count)
            self._products += np.outer(shift, shift) * self.count * weight
            means = self.means + weight * shift
        self.count, self.means = self.count + count, means
        self.lowest = np.minimum(self.lowest, [values.min() for values in series])
        self.highest = np.maximum(self.highest, [values.max() for values in series])

    @property
    def mean(self) -> float:
        """The mean of the first series."""
        return float(self.means[0])

    def variance(self, *weights: float, ddof: int = 1) -> float:
        """Return the variance of the weighted sum of the series, or of the first. It is NaN for too few values."""
        if self.count <= ddof:
            return math.nan
        total = (np.outer(weights, weights) * self._products).sum() if weights else self._products[0, 0]
        return float(np.maximum(total, 0)) / (self.count - ddof)

    def standardised(self, values: np.ndarray, series: int = 0) -> np.ndarray:
        """Standardise values by the mean and standard deviation of one series. A constant series gives NaN."""
        with np.errstate(all="ignore"):
            return (values - self.means[series]) / np.sqrt(self._products[series, series] / self.count)
