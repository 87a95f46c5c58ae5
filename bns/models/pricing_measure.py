"""The pricing measure, which weights a jump z of the variance by exp(θz) for the risk premium θ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.models.laws import Law
from bns.models.model import Model
from bns.models.parameters import PREMIUM
from bns.numerics.checks import finite


@dataclass(frozen=True)
class PricingMeasure(ABC):
    """What option prices need of a model's dynamics. Below, X is log(price / forward)."""

    model: Model
    premium: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "premium", finite(PREMIUM, self.premium))
        if self.premium < self.premium_bound(self.model):
            return
        law, rho = self.model.law, self.model.rho
        given = f"premium + rho = {self.premium + rho:.6g}" if rho > 0 else f"premium = {self.premium:.6g}"
        raise InputError(
            f"the pricing measure does not exist: {given} must be below {self.jump_bound(law):.6g}, "
            f"beyond which the jumps of {law!r} have no exponential moment"
        )

    @classmethod
    def premium_bound(cls, model: Model) -> float:
        """Return the premium below which the pricing measure exists and the price has a finite mean."""
        return cls.jump_bound(model.law) - max(model.rho, 0.0)

    @staticmethod
    @abstractmethod
    def jump_bound(law: Law) -> float:
        """Return the number below which the jumps have exponential moments."""

    @property
    @abstractmethod
    def typical_variance(self) -> float:
        """A typical size of V under this measure."""

    @abstractmethod
    def state_weight(self, maturity: Any) -> Any:
        """Return the weight of today's V in −8 log E exp(X/2), which is the variance of X if that is normal."""

    @abstractmethod
    def index_line(self, maturity: Any) -> tuple[Any, Any]:
        """Return the intercept a and the slope b of the variance index −2 E X / maturity = a + bV."""

    @abstractmethod
    def strip(self, maturity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return two real powers between which the price has finite moments. They enclose 0 and 1."""

    @abstractmethod
    def transform_constants(self) -> np.ndarray:
        """Return the numbers that describe this measure to the `terms_of` of its compiled transform."""
