"""The pricing measure under self-exciting jumps.

With d = 1 − φ and f(u) = 1/(1 − du/α), the premium θ multiplies both the jumps' mean size and their arrival rate by
f(θ). V still decays at the rate λ/d between jumps. So it reverts at the rate λ(1 − φ(θ/α)f(θ)(1 + f(θ))), which is
negative under a large premium. V then has no stationary law, but each maturity still has its prices.
"""

from typing import Any

import numpy as np

from bns.errors import InputError
from bns.models.hawkes.price_transform import strip_and_weight
from bns.models.hawkes.transform import jump_bound
from bns.models.pricing_measure import PricingMeasure

_LARGEST_GROWTH = 600  # of the logarithm of V's mean, beyond which the index overflows


class HawkesPricing(PricingMeasure):
    jump_bound = staticmethod(jump_bound)

    @property
    def reversion(self) -> float:
        """The rate at which V's mean reverts under this measure."""
        _, alpha, phi = self.model.law.values
        factor = self._factor(self.premium)
        return self.model.lam * (1 - phi * self.premium / alpha * factor * (1 + factor))

    @property
    def typical_variance(self) -> float:
        """The level to which the jumps at the constant rate would lift V, if it reverted at the rate λ."""
        return self.model.law.zeta * self._factor(self.premium) ** 2

    def state_weight(self, maturity: Any) -> Any:
        return self._at_maturities(maturity)[2]

    def index_line(self, maturity: Any) -> tuple[Any, Any]:
        from scipy.special import exprel

        (_, alpha, phi), lam, rho = self.model.law.values, self.model.lam, self.model.rho
        decay = self.reversion * maturity
        if np.any(decay < -_LARGEST_GROWTH):
            raise InputError(
                f"the variance index overflows: under the premium {self.premium:.6g}, the mean of V grows at the rate "
                f"{-self.reversion:.6g}, so the maturity must be below {-_LARGEST_GROWTH / self.reversion:.6g}"
            )
        # The mean of V over the option's life is slope · V + inflow · (1 − slope)/decay.
        slope, inflow, is_slow = exprel(-decay), lam * self.typical_variance * maturity, np.abs(decay) < 1e-3
        series = 1 / 2 - decay * (1 / 6 - decay * (1 / 24 - decay / 120))
        mean = inflow * np.where(is_slow, series, (1 - slope) / np.where(is_slow, 1, decay))
        # The price's jumps add this times their arrival rate, in the unit in which that rate is φV + (1 − φ)ζ.
        jumps = 2 * lam * (rho * self._factor(self.premium)) ** 2 * self._factor(self.premium + rho) / alpha
        return (1 + phi * jumps) * mean + (1 - phi) * jumps * self.model.law.zeta, (1 + phi * jumps) * slope

    def strip(self, maturity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lowest, highest, _ = self._at_maturities(maturity)
        return lowest, highest

    def transform_constants(self) -> np.ndarray:
        (nu, alpha, phi), model = self.model.law.values, self.model
        factors = self._factor(self.premium), self._factor(self.premium + model.rho)
        return np.array([nu, alpha, phi, model.lam, model.rho / alpha, self.premium / alpha, *factors])

    def _factor(self, u: float) -> float:
        return 1 / (1 - u * self.model.law.mean_jump)

    def _at_maturities(self, maturity: Any) -> np.ndarray:
        distinct, position = np.unique(np.asarray(maturity, dtype=float), return_inverse=True)
        found = np.empty((3, len(distinct)))
        strip_and_weight(self.transform_constants(), distinct, found)
        return found[:, position.reshape(np.shape(maturity))]
