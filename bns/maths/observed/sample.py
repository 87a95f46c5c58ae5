"""Observed transitions, and their means and covariances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bns.errors import InputError
from bns.maths.numerics.compiled import kernel, use_widest_vectors
from bns.maths.numerics.derivatives import value_and_jacobian

X, AFTER, BEFORE, EARLIER = range(4)  # Xᵢ, Vᵢ, Vᵢ₋₁ and Vᵢ₋₂ in a mean vector or a covariance matrix
_LANES = 64
_FEWEST_TIES = 0.01  # of the steps

# Parameters as a function of a mean vector and a covariance matrix, both indexed as [i] and [i][j].
Formula = Callable[[Any, Any], Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Sample:
    """n transitions from the variance `before` to the variance `after`, with the log return `x`."""

    x: np.ndarray
    before: np.ndarray
    after: np.ndarray
    dt: float
    position: np.ndarray | None = None  # of each transition in the series, if some were dropped

    @classmethod
    def of_path(cls, x: np.ndarray, v: np.ndarray, dt: float) -> Self:
        return cls(x, v[:-1], v[1:], dt)

    @classmethod
    def of_gappy_path(cls, x: np.ndarray, v: np.ndarray, dt: float) -> Self:
        """Without the transitions that need a value that is NaN."""
        position = np.flatnonzero(~(np.isnan(x) | np.isnan(v[:-1]) | np.isnan(v[1:])))
        return cls(x[position], v[position], v[position + 1], dt, position)

    def scaled(self, factor: float) -> Self:
        return replace(self, before=factor * self.before, after=factor * self.after)

    def __len__(self) -> int:
        return len(self.x)

    @property
    def offsets(self) -> np.ndarray:
        """Of each transition, in steps from the first."""
        return np.arange(len(self)) if self.position is None else self.position - self.position[0]

    def columns_of(self, size: int) -> list[np.ndarray]:
        """Xᵢ, Vᵢ and Vᵢ₋₁. For size 4 also Vᵢ₋₂, over the transitions that directly follow another."""
        columns = [self.x, self.after, self.before]
        if size == len(columns):
            return columns
        follows = slice(None) if self.position is None else np.diff(self.position) == 1
        if len(earlier := self.before[:-1][follows]) < 2:
            raise InputError("too few observations: hardly any step directly follows another")
        return [column[1:][follows] for column in columns] + [earlier]

    def moments_of(self, size: int) -> tuple[Any, Any]:
        return self.moments if size == 3 else column_moments(self.columns_of(size))

    @cached_property
    def exact_decay(self) -> float | None:
        """The smallest ratio of variances, if many steps share it, as those without a jump do if V has no noise."""
        with np.errstate(all="ignore"):
            ratios = self.after / self.before
        least = ratios.min()
        tied = self.before[ratios <= least * (1 + 1e-9)]
        is_shared = len(tied) > max(2, _FEWEST_TIES * len(self)) and tied.min() < tied.max()
        return float(least) if 0 < least < 1 and is_shared else None

    @cached_property
    def moments(self) -> tuple[list[float], list[list[float]]]:
        mean, covariance = np.empty(3), np.empty((3, 3))
        _centred_sums(self.x, self.after, self.before, mean, covariance)
        return mean.tolist(), covariance.tolist()


def column_moments(columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    # Shifting by the first value makes a constant column's variance exactly zero.
    mean = np.array([column[0] + (column - column[0]).mean() for column in columns])
    centred = [column - centre for column, centre in zip(columns, mean, strict=True)]
    covariance = np.empty((len(columns), len(columns)))
    for i, j in zip(*np.tril_indices(len(columns)), strict=True):
        covariance[i, j] = covariance[j, i] = (centred[i] * centred[j]).mean()
    return mean, covariance


def formula_derivatives(formula: Formula, mean: Any, covariance: Any) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of a formula's k results: (c, k) by the c means, and (c, c, k) by the covariances."""
    size = len(mean)

    def evaluate(rows: np.ndarray) -> np.ndarray:
        return np.array([formula(row[:size], row[size:].reshape(size, size)) for row in rows], dtype=complex)

    slopes = value_and_jacobian(evaluate, np.concatenate([mean, np.ravel(covariance)]))[1]
    return slopes[:size], slopes[size:].reshape(size, size, -1)


def slope_in_pair(by_covariance: np.ndarray, i: int, j: int) -> np.ndarray:
    """In the covariance of columns i and j, which stands twice in the matrix unless it is a variance."""
    return by_covariance[i, i] if i == j else by_covariance[i, j] + by_covariance[j, i]


def formula_influence(formula: Formula, columns: list[np.ndarray]) -> np.ndarray:
    """(k, n): each row's first-order effect on a formula's results, whose mean error is their mean."""
    mean, covariance = column_moments(columns)
    by_mean, by_covariance = formula_derivatives(formula, mean, covariance)
    centred = [column - centre for column, centre in zip(columns, mean, strict=True)]
    terms = [(by_mean[i], i, None) for i in range(len(columns))] + [
        (slope_in_pair(by_covariance, i, j), i, j) for i in range(len(columns)) for j in range(i + 1)
    ]
    influence = np.zeros((by_mean.shape[1], len(columns[0])))
    for slopes, i, j in terms:
        series = centred[i] if j is None else centred[i] * centred[j] - covariance[i, j]
        for row in np.flatnonzero(slopes):
            influence[row] += slopes[row] * series
    return influence


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1])")
def _centred_sums(a: np.ndarray, b: np.ndarray, c: np.ndarray, mean: np.ndarray, covariance: np.ndarray) -> None:
    """Two passes, summed in fixed lanes: that vectorises, and gives the same bits on any CPU."""
    use_widest_vectors()
    n = a.size
    lanes = np.zeros((9, _LANES))
    for k, column in enumerate((a, b, c)):
        origin, total = column[0], lanes[k]
        for start in range(0, n, _LANES):
            part = column[start : start + _LANES]
            for j in range(part.size):
                total[j] += part[j] - origin
        mean[k] = origin + total.sum() / n
    mean_a, mean_b, mean_c = mean[0], mean[1], mean[2]
    sums = lanes[3:].ravel()
    for start in range(0, n, _LANES):
        part_a, part_b, part_c = a[start : start + _LANES], b[start : start + _LANES], c[start : start + _LANES]
        for j in range(part_a.size):
            da, db, dc = part_a[j] - mean_a, part_b[j] - mean_b, part_c[j] - mean_c
            sums[j] += da * da
            sums[j + _LANES] += db * da
            sums[j + 2 * _LANES] += db * db
            sums[j + 3 * _LANES] += dc * da
            sums[j + 4 * _LANES] += dc * db
            sums[j + 5 * _LANES] += dc * dc
    for i in range(3):
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = lanes[3 + i * (i + 1) // 2 + j].sum() / n
