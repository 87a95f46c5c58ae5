"""Quantities that a model implies, in a trader's units. The unit of time is a year of 250 days."""

from typing import Any

import numpy as np

from bns.models.laws import GammaHawkes, Law
from bns.models.model import Model

DAYS = 250


def implied_facts(law: type[Law], theta: np.ndarray) -> dict[str, np.ndarray]:
    """Return named quantities for parameter vectors along the last axis. Of IG-OU's jumps, the large ones count."""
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
    """Return the share of ρZ in the log price's mean quadratic variation, which is ζ + 2ληρ² per unit of time.

    It does not depend on φ. At φ = 1 the variance moves without jumps, and the share is that of those moves.
    """
    jumps = 2 * model.lam * model.law.eta * model.rho**2
    return jumps / (model.law.zeta + jumps)


def shows_price_volatility(model: Model) -> bool:
    """Tell whether a fit's volatility is that of the price, and not √V.

    Self-exciting jumps are so frequent that they belong to the everyday volatility, of which they can make up most.
    """
    return isinstance(model.law, GammaHawkes)


def shown_volatility(model: Model, v: Any) -> Any:
    """Return the volatility that figures and tables show for the variances v."""
    return (model.price_variance(v) if shows_price_volatility(model) else v) ** 0.5


def describe_share_of_jumps(model: Model) -> str:
    source = "Through rho, the variance's own moves" if isinstance(model.law, GammaHawkes) else "The price's jumps"
    return f"{source} make {share_of_jumps(model):.0%} of the returns' variance, which V leaves out."
