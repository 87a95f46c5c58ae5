"""The data of one series in a backtest, and the outcomes against which variance forecasts are scored."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bns.files import digest


@dataclass(frozen=True, eq=False)
class Series:
    """Log returns over consecutive steps, and perhaps a second series. A missing value is NaN."""

    x: np.ndarray
    dt: float
    readings: np.ndarray | None = None  # a measure of the variance per unit of time, or a proxy
    is_realised: bool = False  # whether the readings are realised variances
    dates: list[str] | None = None  # the end of each step, in ISO format
    notes: list[str] = field(default_factory=list)  # sentences on how the rows were read
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        arrays = {name: np.array(fields[name], float) for name in ("x", "readings") if fields[name] is not None}
        return cls(**{**fields, **arrays})

    def as_dict(self) -> dict[str, Any]:
        return {name: each.tolist() if isinstance(each, np.ndarray) else each for name, each in vars(self).items()}

    def __len__(self) -> int:
        return len(self.x)

    def part(self, start: int, stop: int) -> Self:
        """Return a copy of the numbers of some steps, without their dates."""
        readings = None if self.readings is None else self.readings[start:stop].copy()
        return replace(self, x=self.x[start:stop].copy(), readings=readings, dates=None)

    @property
    def realised(self) -> np.ndarray | None:
        """The realised variance of each step, in the unit of a squared log return, if the series has one."""
        return self.readings * self.dt if self.is_realised and self.readings is not None else None

    @property
    def gaps(self) -> list[list[int]]:
        """The start and stop of each run of steps that have neither a return nor a reading."""
        is_empty = np.isnan(self.x) & (self.readings is None or np.isnan(self.readings))
        return np.flatnonzero(np.diff(is_empty, prepend=False, append=False)).reshape(-1, 2).tolist()

    @property
    def digest(self) -> str:
        """A digest of the numbers and of any dates."""
        values = np.concatenate([self.x, () if self.readings is None else self.readings])
        values[np.isnan(values)] = np.nan  # The bits of a NaN depend on how it arose.
        return digest([hashlib.sha256(values.tobytes()).hexdigest(), len(self), self.dt, self.is_realised, self.dates])


def outcomes(series: Series, first: int, horizons: Sequence[int]) -> np.ndarray:
    """Return the mean variance that came over each horizon, with a row for each step from `first` on.

    It is the realised variance if the series has one. Otherwise it is the squared return, less the mean return before
    `first`, which keeps a return of zero from making QLIKE infinite. It is NaN unless all the horizon's steps have one.
    """
    variances = series.realised
    if variances is None:
        variances = (series.x - np.nanmean(series.x[:first])) ** 2
    padded = np.append(variances[first:], np.full(max(horizons), np.nan))
    means = [sliding_window_view(padded, horizon).mean(axis=1)[: len(series) - first] for horizon in horizons]
    return np.column_stack(means)
