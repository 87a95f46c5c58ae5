"""The seven estimating equations of `implied`, for theta = (λ, ζ, η, μ, β, ρ, premium).

Theta gives a curve, which turns the observations into states. On those states, the explicit estimator must return the
first six, and the states must explain as much of the returns' variance as the jumps leave. docs/options.md has more.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bns.maths.estimators.explicit.simple import solve
from bns.maths.estimators.proxy import variance_parts
from bns.maths.estimators.restriction import Restriction
from bns.maths.observed.sample import Sample
from bns.maths.options.curves import Curve, curve_of
from bns.maths.process.levy.pricing_measure import PricingMeasure
from bns.maths.process.model import Model
from bns.maths.process.parameters import GENERIC

THE_PREMIUM = len(GENERIC)  # its position in theta
_NODES = 48  # of a call's curve


@dataclass(frozen=True)
class Equations:
    restriction: Restriction
    measure: str
    maturity: float

    def pricing(self, theta: np.ndarray) -> PricingMeasure:
        return PricingMeasure(Model.from_theta(self.restriction.law, theta), theta[THE_PREMIUM])

    def curve(self, theta: np.ndarray) -> Curve:
        return curve_of(self.measure, self.pricing(theta), self.maturity, _NODES)

    def formula(self, mean: Any, cov: Any, dt: float) -> tuple[Any, ...]:
        """The explicit estimates from the states' moments, then the amount by which the states are too high.

        That comes from a fit with nothing fixed, whose error in the jumps' variance cancels the sample's own.
        """
        estimates = solve(mean, cov, dt, self.restriction)
        free = solve(mean, cov, dt, self.unrestricted) if self.restriction else estimates
        brownian, integrated = variance_parts(free, mean, cov, dt)
        return *estimates, (integrated - brownian) / dt

    @cached_property
    def unrestricted(self) -> Restriction:
        return Restriction(self.restriction.law)


def states_of(sample: Sample, curve: Curve) -> Sample:
    if sample.position is not None:
        return replace(sample, before=curve.states(sample.before), after=curve.states(sample.after))
    return Sample.of_path(sample.x, curve.states(np.append(sample.before[:1], sample.after)), sample.dt)
