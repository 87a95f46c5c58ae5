"""The pricing measure of the paper's model, which keeps λ and ρ, and changes only the law of the jumps."""

from typing import Any

import numpy as np

from bns.errors import InputError
from bns.models.laws import Gamma, InverseGaussian, Law
from bns.models.pricing_measure import PricingMeasure


class LevyPricing(PricingMeasure):
    """The measure under which the jumps have the exponent k(u + θ) − k(θ)."""

    @staticmethod
    def jump_bound(law: Law) -> float:
        return law.exponent_bound

    @property
    def typical_variance(self) -> float:
        """The stationary mean of V under this measure."""
        return self._exponent(self.premium)[1]

    @property
    def compensator(self) -> float:
        """The rate at which the jumps alone would make the price grow."""
        return self.model.lam * self._exponent(self.model.rho + self.premium)[0] - self.normaliser

    @property
    def normaliser(self) -> float:
        """The rate λk(θ), which normalises the weights exp(θz) to a probability measure."""
        return self.model.lam * self._exponent(self.premium)[0]

    def state_weight(self, maturity: Any) -> Any:
        """Return ε, the weight of today's V in the integrated variance up to the maturity."""
        return -np.expm1(-self.model.lam * maturity) / self.model.lam

    def index_line(self, maturity: Any) -> tuple[Any, Any]:
        slope, mean = self.state_weight(maturity) / maturity, self.typical_variance
        return (1 - slope) * mean + 2 * (self.compensator - self.model.lam * self.model.rho * mean), slope

    def strip(self, maturity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weight, margin = self.state_weight(maturity), self.model.law.exponent_bound - self.premium
        linear = self.model.rho - weight / 2
        # These are the roots of ε p²/2 + linear p = margin, in the form that avoids cancellation.
        larger = -(linear + np.copysign(np.sqrt(linear**2 + 2 * weight * margin), linear))
        roots = larger / weight, -2 * margin / larger
        return np.minimum(*roots), np.maximum(*roots)

    def transform_constants(self) -> np.ndarray:
        model, law = self.model, self.model.law
        if law.extra or not isinstance(law, Gamma | InverseGaussian):
            raise InputError(f"{law.title} has no option prices")
        constants = [*law.values, model.rho, self.premium, model.lam, self.compensator, self.normaliser]
        return np.array([isinstance(law, Gamma), *constants])

    def _exponent(self, u: float) -> tuple[float, float, float]:
        law = self.model.law
        return law.driver_exponent(u, law.zeta, law.eta, *law.extra_values)
