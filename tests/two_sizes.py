"""A law with a third parameter, which shows that shared code goes by the parameters' names."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bns.models.laws import Gamma
from bns.models.parameters import Parameter

RATIO = 4


@dataclass(frozen=True)
class TwoSizes(Gamma):
    """The sum of two gamma laws. The share φ of the mean comes from jumps that are a quarter of the others' size.

    As for the gamma law, which is the case φ = 0, the mean is ν/α and the variance ν/α².
    """

    phi: float

    name = "two-sizes"
    title = "Two-sizes OU"
    names = ("nu", "alpha", "phi")
    extra = (Parameter("phi", lower=0, upper=0.95, start=0.5),)

    @staticmethod
    def parts(zeta, eta, phi):
        """Return the shape and the rate of each gamma law."""
        rate = (1 - phi + phi / RATIO) * zeta / eta
        return ((1 - phi) * zeta * rate, rate), (phi * zeta * RATIO * rate, RATIO * rate)

    @property
    def own_parts(self):
        return self.parts(self.zeta, self.eta, self.phi)

    @classmethod
    def cumulants(cls, zeta, eta, order, *extra):
        return sum(
            Gamma.cumulants(1 / rate, 1 / rate**2, order) * np.asarray(shape)[..., None]
            for shape, rate in cls.parts(zeta, eta, *extra)
        )

    @classmethod
    def driver_exponent(cls, u, zeta, eta, *extra):
        parts = cls.parts(zeta, eta, *extra)
        each = [shape * np.array(Gamma.driver_exponent(u, 1 / rate, 1 / rate**2)) for shape, rate in parts]
        return tuple(sum(each))

    def cumulant_function(self, u, order):
        return list(sum(shape * np.array(Gamma(1, rate).cumulant_function(u, order)) for shape, rate in self.own_parts))

    @property
    def exponent_bound(self):
        return self.own_parts[0][1]

    @property
    def jump_rate(self):
        return sum(shape for shape, _ in self.own_parts)

    @property
    def mean_jump(self):
        return self.zeta / self.jump_rate

    def log_density(self, v):
        (_, rate), (small, _) = self.own_parts
        mixing = special.hyp1f1(small, self.jump_rate, -(RATIO - 1) * rate * v)
        return Gamma(self.jump_rate, rate).log_density(v) + small * math.log(RATIO) + np.log(mixing)

    def distribution(self, v):
        nodes, weights = self.quadrature()
        return np.interp(v, nodes, np.cumsum(weights) - weights / 2)

    def draw(self, rng):
        return sum(rng.standard_gamma(shape) / rate for shape, rate in self.own_parts)

    def add_increments(self, out, rng, lam_dt):
        for shape, rate in self.own_parts:
            if shape:
                Gamma(shape, rate).add_increments(out, rng, lam_dt)
