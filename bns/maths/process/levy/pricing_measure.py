"""The pricing measure. It keeps λ and ρ, and weights a jump z by exp(θz), where θ is the premium."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.maths.numerics.checks import finite
from bns.maths.process.model import Model
from bns.maths.process.parameters import PREMIUM


def premium_bound(model: Model) -> float:
    """Below it the weighted jumps have a law, and the price has a mean."""
    return model.law.exponent_bound - max(model.rho, 0.0)


@dataclass(frozen=True)
class PricingMeasure:
    """Its jumps have the exponent k(u + θ) − k(θ). Below, X is the logarithm of the price over its forward."""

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
        return self._untilted(self.premium)[1]

    @property
    def compensator(self) -> float:
        """The rate at which the jumps alone would make the price grow."""
        return self.model.lam * self._untilted(self.model.rho + self.premium)[0] - self.untilting

    @property
    def untilting(self) -> float:
        """λk(θ), which keeps the weighted jumps' law a probability."""
        return self.model.lam * self._untilted(self.premium)[0]

    def memory(self, maturity: Any) -> Any:
        """ε: the weight of today's V in the variance that is integrated up to the maturity."""
        return -np.expm1(-self.model.lam * maturity) / self.model.lam

    def index_line(self, maturity: Any) -> tuple[Any, Any]:
        """(a, b) of the variance index −2 E X / maturity = a + bV."""
        slope, mean = self.memory(maturity) / maturity, self.mean_variance
        return (1 - slope) * mean + 2 * (self.compensator - self.model.lam * self.model.rho * mean), slope

    def strip(self, maturity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The real powers between which the price has moments. They enclose 0 and 1."""
        memory, room = self.memory(maturity), self.model.law.exponent_bound - self.premium
        linear = self.model.rho - memory / 2
        # The roots of ε p²/2 + linear p = room, in the form that subtracts nothing.
        larger = -(linear + np.copysign(np.sqrt(linear**2 + 2 * memory * room), linear))
        roots = larger / memory, -2 * room / larger
        return np.minimum(*roots), np.maximum(*roots)

    def transform_constants(self) -> tuple[int, np.ndarray]:
        """Return the first two arguments of `terms_of`, by which the compiled transform knows this measure."""
        from bns.maths.process.levy.price_transform import law_number  # It loads Numba, which an index does not need.

        model = self.model
        constants = [*model.law.values, model.rho, self.premium, model.lam, self.compensator, self.untilting]
        return law_number(model.law), np.array(constants)

    def _untilted(self, u: float) -> tuple[float, float, float]:
        law = self.model.law
        return law.driver_exponent(u, law.zeta, law.eta, *law.extra_values)
