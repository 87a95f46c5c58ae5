"""A sample of returns with observed variances, and its means and covariances."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bns.errors import InputError
from bns.numerics.compiled import kernel, use_widest_vectors

X, AFTER, BEFORE, EARLIER = range(4)  # the indices of Xᵢ, Vᵢ, Vᵢ₋₁ and Vᵢ₋₂ in a mean vector or a covariance matrix
_LANES = 64
_FEWEST_TIES = 0.01  # the share of steps that must have the smallest ratio of variances for it to be the decay


@dataclass(frozen=True, eq=False)
class Sample:
    """A sample of transitions, each from the variance `before` to the variance `after` with the log return `x`."""

    x: np.ndarray
    before: np.ndarray
    after: np.ndarray
    dt: float
    position: np.ndarray | None = None  # each transition's index in the series, if some were dropped

    @classmethod
    def of_path(cls, x: np.ndarray, v: np.ndarray, dt: float) -> Self:
        return cls(x, v[:-1], v[1:], dt)

    @classmethod
    def of_gappy_path(cls, x: np.ndarray, v: np.ndarray, dt: float) -> Self:
        """Return the sample of a path, without the transitions in which a value is NaN."""
        position = np.flatnonzero(~(np.isnan(x) | np.isnan(v[:-1]) | np.isnan(v[1:])))
        return cls(x[position], v[position], v[position + 1], dt, position)

    def scaled(self, factor: float) -> Self:
        return replace(self, before=factor * self.before, after=factor * self.after)

    def __len__(self) -> int:
        return len(self.x)

    @property
    def offsets(self) -> np.ndarray:
        """The number of steps from the first transition to each one."""
        return np.arange(len(self)) if self.position is None else self.position - self.position[0]

    def columns_of(self, size: int) -> list[np.ndarray]:
        """Return the columns Xᵢ, Vᵢ and Vᵢ₋₁. Size 4 adds Vᵢ₋₂, and drops the transitions that lack it."""
        columns = [self.x, self.after, self.before]
        if size == len(columns):
            return columns
        follows = slice(None) if self.position is None else np.diff(self.position) == 1
        if len(earlier := self.before[:-1][follows]) < 2:
            raise InputError("too few observations: the gaps leave fewer than two pairs of consecutive steps")
        return [column[1:][follows] for column in columns] + [earlier]

    def moments_of(self, size: int) -> tuple[Any, Any]:
        return self.moments if size == 3 else column_moments(self.columns_of(size))

    @cached_property
    def exact_decay(self) -> float | None:
        """The smallest ratio Vᵢ/Vᵢ₋₁, if many steps share it. Steps without a jump do so when V has no noise."""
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


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1])")
def _centred_sums(a: np.ndarray, b: np.ndarray, c: np.ndarray, mean: np.ndarray, covariance: np.ndarray) -> None:
    """Compute three columns' moments in two passes. Sums in fixed lanes vectorise, with the same bits on any CPU."""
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
