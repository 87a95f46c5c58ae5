"""Quantities that a model implies, in a trader's units. The unit of time is a year of 250 days."""

import numpy as np

from bns.models.laws import Law
from bns.models.model import Model

DAYS = 250


def implied_facts(law: type[Law], theta: np.ndarray) -> dict[str, np.ndarray]:
    """Return named quantities for parameter vectors along the last axis. Jumps are Z's compound Poisson part."""
    lam, zeta, eta, mu, beta, rho, *extra = np.moveaxis(theta, -1, 0)

    def jumps_of_unit_law(*extra: float) -> tuple[float, float]:
        unit = law.from_moments(1.0, 1.0, *extra)
        return unit.jump_rate, unit.mean_jump

    jump_rate, mean_jump = np.vectorize(jumps_of_unit_law)(*extra)
    rest = 1 + np.expm1(-lam) / lam  # Δ − ε for a year
    variance = zeta + 2 * eta * (beta**2 * rest / lam + 2 * beta * rho * rest + rho**2 * lam)
    return {
        "jumps_a_day": jump_rate * zeta**2 / eta * lam / DAYS,
        "mean_jump": mean_jump * eta / zeta,
        "mean_variance": zeta,
        "root_mean_variance": np.sqrt(zeta),
        "half_life_days": np.log(2) / lam * DAYS,
        "annual_mean": mu + (beta + lam * rho) * zeta,
        "annual_volatility": np.sqrt(variance),
    }


def share_of_jumps(model: Model) -> float:
    """Return the jumps' share of the log price's mean quadratic variation, which is ζ + 2ληρ² per unit of time."""
    jumps = 2 * model.lam * model.law.eta * model.rho**2
    return jumps / (model.law.zeta + jumps)
