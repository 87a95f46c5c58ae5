"""Models of how the variance is observed: with serially independent noise, or through a variance index."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import Polynomial


class Noise(Protocol):
    def observe(self, v: np.ndarray, rng: np.random.Generator) -> np.ndarray: ...

    def moment(self, order: int) -> Polynomial:
        """Return a raw moment of the observed value, as a polynomial in the true one."""


@dataclass(frozen=True)
class Counts:
    """The observation is a Poisson count with the mean `rate` × V, divided by `rate`."""

    rate: float

    def observe(self, v: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(self.rate * v) / self.rate

    def moment(self, order: int) -> Polynomial:
        moment = Polynomial([1.0])
        for _ in range(order):  # Touchard's recurrence
            moment = Polynomial([0, 1]) * (moment + moment.deriv() / self.rate)
        return moment


@dataclass(frozen=True)
class Multiplicative:
    """The observation is V times a lognormal factor with mean 1 and this standard deviation."""

    deviation: float

    def observe(self, v: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        log_variance = math.log1p(self.deviation**2)
        return v * rng.lognormal(-log_variance / 2, math.sqrt(log_variance), len(v))

    def moment(self, order: int) -> Polynomial:
        return Polynomial.basis(order) * (1 + self.deviation**2) ** math.comb(order, 2)


EXACT = Multiplicative(0)


@dataclass(frozen=True)
class Affine:
    """The observation is `intercept` + `slope` × V, as a variance index is, with any `noise`. Its mean is not V."""

    intercept: float
    slope: float
    noise: Noise = EXACT

    def observe(self, v: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.noise.observe(self.intercept + self.slope * v, rng)

    def moment(self, order: int) -> Polynomial:
        return self.noise.moment(order)(Polynomial([self.intercept, self.slope]))
