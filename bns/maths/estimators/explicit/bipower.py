"""λ, ζ and η from intra-day returns alone. Each day's bipower variation stands in for its integrated variance."""

import math
from typing import Any

import numpy as np

from bns.maths.estimators.explicit.lagged import Lagged
from bns.maths.observed.noise import EXACT, Noise
from bns.maths.process.model import Model
from bns.maths.process.parameters import SIGNED


class Bipower(Lagged):
    """Its sample is that of `bns.maths.observed.intraday.daily_sample`."""

    def solve(self, mean: Any, cov: Any, dt: float, telescoped: bool) -> tuple[Any, ...]:
        fixed = self.restriction.known()
        return *self.variance_law(mean, cov, dt, telescoped)[:3], *(fixed.get(name, math.nan) for name in SIGNED)

    def first_autocovariance(self, decay: Any, eps: Any, dt: float) -> Any:
        return (eps / dt) ** 2

    def limit_and_covariance(self, model: Model, dt: float, noise: Noise = EXACT) -> tuple[np.ndarray, np.ndarray]:
        return np.full_like(model.theta, np.nan), np.full((len(model.theta),) * 2, np.nan)
