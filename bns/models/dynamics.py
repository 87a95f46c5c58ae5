"""The table of dynamics, through which simulation, moments, the filter, forecasts and option prices reach a model.

A law names its dynamics. A new kind of dynamics is a folder like `levy`, and an entry in `DYNAMICS`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.models.hawkes import future as hawkes_future
from bns.models.hawkes import jumps as hawkes_jumps
from bns.models.hawkes import step_table
from bns.models.hawkes import transform as hawkes_transform
from bns.models.hawkes.cumulants import hawkes_cumulants
from bns.models.hawkes.pricing_measure import HawkesPricing
from bns.models.laws import Law
from bns.models.levy import future as levy_future
from bns.models.levy import transform as levy_transform
from bns.models.levy.cumulants import levy_cumulants
from bns.models.levy.jumps import fill_path
from bns.models.levy.pricing_measure import LevyPricing
from bns.models.levy.step_rule import make_grid, step_rule
from bns.models.model import Model
from bns.models.pricing_measure import PricingMeasure
from bns.models.step_rules import Scales, StepRule, StepTable
from bns.numerics.gauss import Discrete


@dataclass(frozen=True)
class Dynamics:
    """The functions that define one kind of dynamics. Those of the Lévy-driven model document their arguments."""

    fill_path: Callable[..., None]
    cumulants: Callable[[type[Law], np.ndarray, float, int], np.ndarray]
    decay_rate: Callable[[Model], float]  # the rate at which V falls between jumps
    make_grid: Callable[[Model, float, Scales, float, int, float], Any]
    step_rule: Callable[[Model, float, Any], StepRule | StepTable]
    transform: Callable[[Model, np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    explosion_time: Callable[[Model, np.ndarray, np.ndarray], np.ndarray]
    return_sector: Callable[[Model, float, float], tuple[float, float]]
    return_transform: Callable[[Model, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    variance_quantiles: Callable[[Model, Discrete, np.ndarray, Sequence[float]], np.ndarray]
    pricing_measure: type[PricingMeasure]


DYNAMICS = {
    "levy": Dynamics(
        fill_path=fill_path,
        cumulants=levy_cumulants,
        decay_rate=lambda model: model.lam,
        make_grid=make_grid,
        step_rule=step_rule,
        transform=levy_transform.transform,
        explosion_time=levy_transform.explosion_time,
        return_sector=levy_future.return_sector,
        return_transform=levy_future.return_transform,
        variance_quantiles=levy_future.variance_quantiles,
        pricing_measure=LevyPricing,
    ),
    "hawkes": Dynamics(
        fill_path=hawkes_jumps.fill_path,
        cumulants=hawkes_cumulants,
        decay_rate=lambda model: model.lam / max(1 - model.law.values[2], 1e-100),
        make_grid=step_table.make_grid,
        step_rule=step_table.step_table,
        transform=hawkes_transform.transform,
        explosion_time=hawkes_transform.explosion_time,
        return_sector=hawkes_future.return_sector,
        return_transform=hawkes_future.return_transform,
        variance_quantiles=hawkes_future.variance_quantiles,
        pricing_measure=HawkesPricing,
    ),
}


def dynamics_of(law: Law | type[Law]) -> Dynamics:
    return DYNAMICS[law.dynamics]


def conditional_cumulants(law: type[Law], theta: np.ndarray, dt: float, order: int) -> np.ndarray:
    """Return c[..., p, q, :] such that the (p, q) cumulant of (X₁, V₁) given V₀ = v is c₀ + c₁v, for p + q ≤ order."""
    return dynamics_of(law).cumulants(law, theta, dt, order)


def pricing_measure(model: Model, premium: float) -> PricingMeasure:
    """Return the model's pricing measure with a premium on its jumps, or raise an `InputError` if there is none."""
    if not isinstance(model, Model):
        raise InputError(f"model must be a bns.Model, such as a fit's `model`, not {model!r}")
    return dynamics_of(model.law).pricing_measure(model, premium)


def premium_bound(model: Model) -> float:
    """Return the premium below which the model has a pricing measure."""
    return dynamics_of(model.law).pricing_measure.premium_bound(model)
