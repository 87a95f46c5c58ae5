"""The names and ranges of the parameters that all laws share, and of those that an estimator can add."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.numerics.checks import finite, positive

GENERIC = ("lambda", "zeta", "eta", "mu", "beta", "rho")  # Every parameter vector `theta` starts with these.
LAMBDA, ZETA, ETA, MU, BETA, RHO = range(len(GENERIC))  # their positions in theta
MOMENTS = ("zeta", "eta")  # the stationary mean and variance of V
SHARED = ("lambda", "mu", "beta", "rho")  # those that do not belong to the stationary law
SIGNED = ("mu", "beta", "rho")  # those of the returns, which may have either sign
SCALE, NOISE = MEASURE_NAMES = ("scale", "noise")  # the parameters of a noisy measure of the variance
PHI = "phi"  # the self-excitation of the jumps
PHI_INDEX = len(GENERIC)  # its position in theta, under a law that has it
PREMIUM = "premium"  # the risk premium on jumps, which option prices depend on
_MARGIN = 0.03  # how far beyond its upper bound the coordinate of a parameter is infinite, as a share of its range


@dataclass(frozen=True)
class Parameter:
    """A parameter's name and range: all real numbers, the positive ones, or a closed interval.

    A likelihood is closer to quadratic in the parameter's *coordinate*. That is its value, its logarithm, or minus the
    logarithm of its distance from a point just above its upper bound. So both bounds have finite coordinates.
    """

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    start: float = math.nan  # where a search starts, if the data give no first estimate

    @property
    def is_positive(self) -> bool:
        return self.lower == 0 and self.upper == math.inf

    @property
    def is_bounded(self) -> bool:
        return self.upper < math.inf

    def check(self, value: object, prefix: str = "") -> float:
        """Return the value as a float, or raise an `InputError` if it is out of range."""
        number = (positive if self.is_positive else finite)(prefix + self.name, value)
        if not self.lower <= number <= self.upper:
            raise InputError(f"{prefix}{self.name} must lie from {self.lower:g} to {self.upper:g}, not {value!r}")
        return number

    def to_coordinate(self, value: Any) -> Any:
        if self.is_bounded:
            return -np.log(self._pole - value)
        return np.log(value) if self.is_positive else value

    def from_coordinate(self, coordinate: Any) -> tuple[Any, Any]:
        """Return the value at a coordinate, and its derivative by the coordinate. A value stops at its bounds."""
        if self.is_bounded:
            lowest, highest = self.to_coordinate(self.lower), self.to_coordinate(self.upper)
            distance = np.exp(-coordinate)
            within = np.clip(self._pole - distance, self.lower, self.upper)
            ends = [coordinate <= lowest, coordinate >= highest]  # These give the bounds without a rounding error.
            return np.select(ends, [self.lower, self.upper], within)[()], distance
        return (np.exp(coordinate),) * 2 if self.is_positive else (coordinate, 1.0)

    @property
    def _pole(self) -> float:
        return self.upper + _MARGIN * (self.upper - self.lower)
