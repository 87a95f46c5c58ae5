"""The pricing measure, which keeps λ and ρ, and weights a jump z by exp(θz) for the risk premium θ."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.models.laws import Gamma, InverseGaussian
from bns.models.model import Model
from bns.models.parameters import PREMIUM
from bns.numerics.checks import finite


def premium_bound(model: Model) -> float:
    """Return the premium below which the pricing measure exists and the price has a finite mean."""
    return model.law.exponent_bound - max(model.rho, 0.0)


@dataclass(frozen=True)
class PricingMeasure:
    """The measure under which the jumps have the exponent k(u + θ) − k(θ). Below, X is log(price / forward)."""

    model: Model
    premium: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "premium", finite(PREMIUM, self.premium))
        if self.premium < premium_bound(self.model):
            return
        law, rho = self.model.law, self.model.rho
        given = f"premium + rho = {self.premium + rho:.6g}" if rho > 0 else f"premium = {self.premium:.6g}"
        raise InputError(
            f"the pricing measure does not exist: {given} must be below {law.exponent_bound:.6g}, "
            f"beyond which the jumps of {law!r} have no exponential moment"
        )

    @property
    def mean_variance(self) -> float:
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
        """Return the intercept a and the slope b of the variance index −2 E X / maturity = a + bV."""
        slope, mean = self.state_weight(maturity) / maturity, self.mean_variance
        return (1 - slope) * mean + 2 * (self.compensator - self.model.lam * self.model.rho * mean), slope

    def strip(self, maturity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the two real powers between which the price has finite moments. They enclose 0 and 1."""
        weight, margin = self.state_weight(maturity), self.model.law.exponent_bound - self.premium
        linear = self.model.rho - weight / 2
        # These are the roots of ε p²/2 + linear p = margin, in the form that avoids cancellation.
        larger = -(linear + np.copysign(np.sqrt(linear**2 + 2 * weight * margin), linear))
        roots = larger / weight, -2 * margin / larger
        return np.minimum(*roots), np.maximum(*roots)

    def transform_constants(self) -> tuple[bool, np.ndarray]:
        """Return the first two arguments of `terms_of`, which describe this measure to the compiled transform."""
        model, law = self.model, self.model.law
        if law.extra or not isinstance(law, Gamma | InverseGaussian):
            raise InputError(f"{law.title} has no option prices")
        constants = [*law.values, model.rho, self.premium, model.lam, self.compensator, self.normaliser]
        return isinstance(law, Gamma), np.array(constants)

    def _exponent(self, u: float) -> tuple[float, float, float]:
        law = self.model.law
        return law.driver_exponent(u, law.zeta, law.eta, *law.extra_values)
