"""The names and ranges of the parameters that all laws share, and of those that an estimator can add."""

import math
from dataclasses import dataclass

import numpy as np

from bns.errors import InputError
from bns.numerics.checks import finite, positive

GENERIC = ("lambda", "zeta", "eta", "mu", "beta", "rho")  # Every parameter vector `theta` starts with these.
LAMBDA, ZETA, ETA, MU, BETA, RHO = range(len(GENERIC))  # their positions in theta
MOMENTS = ("zeta", "eta")  # the stationary mean and variance of V
SHARED = ("lambda", "mu", "beta", "rho")  # those that do not belong to the stationary law
SIGNED = ("mu", "beta", "rho")  # those of the returns, which may have either sign
SCALE, NOISE = MEASURE_NAMES = ("scale", "noise")  # the parameters of a noisy measure of the variance
PREMIUM = "premium"  # the risk premium on jumps, which option prices depend on


@dataclass(frozen=True)
class Parameter:
    """A parameter's name and range: all real numbers, the positive ones, or a closed interval.

    A search uses an unbounded coordinate for it: its value, its logarithm, or the logit of its position between the
    bounds.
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

    def to_coordinate(self, value: float) -> float:
        if self.is_bounded:
            return np.log(value - self.lower) - np.log(self.upper - value)
        return np.log(value) if self.is_positive else value

    def from_coordinate(self, coordinate: float) -> tuple[float, float]:
        """Return the value at a coordinate, and its derivative by the coordinate."""
        if self.is_bounded:
            share, width = 1 / (1 + np.exp(-coordinate)), self.upper - self.lower
            return self.lower + width * share, width * share * (1 - share)
        return (np.exp(coordinate),) * 2 if self.is_positive else (coordinate, 1.0)
