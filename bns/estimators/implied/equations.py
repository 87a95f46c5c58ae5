"""The seven estimating equations of `implied`, for theta = (λ, ζ, η, μ, β, ρ, premium), and their solution.

Theta gives the curve of the implied variance against V. Its inverse turns the observations into implied states. Six
equations say that the explicit estimator returns theta on those states. The seventh says that the states' mean matches
the variance of the returns' Brownian part. docs/options.md has more.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from bns.errors import BNSError, EstimationError, InputError, Status
from bns.estimators.explicit.simple import require, solve
from bns.estimators.proxy import variance_parts
from bns.estimators.restriction import Restriction
from bns.models.dynamics import premium_bound, pricing_measure
from bns.models.model import Model
from bns.models.parameters import ETA, GENERIC, LAMBDA, RHO, ZETA
from bns.models.pricing_measure import PricingMeasure
from bns.observation.sample import Sample
from bns.options.curves import Curve, curve_of

PREMIUM_INDEX = len(GENERIC)  # the premium's position in theta
_NODES = 48  # the number of nodes that interpolate a call's curve
Update = tuple[np.ndarray, np.ndarray]  # theta as the states give it, and the fixed-point residual of the unknowns
_IN_PRICES = [LAMBDA, ZETA, ETA, RHO]  # the parameters that prices depend on, beside the premium
_POSITIVE = np.array([True, True, True, False, True])
_TOLERANCE = 1e-9
_MOST_STEPS = 30
_LEAST_SHARE = 0.25  # One step leaves a positive unknown at least this share of its value.
_LOG_GAPS = (-25.0, 12.0)  # the range of log(premium's upper bound − premium), in units of `Law.exponent_bound`


@dataclass(frozen=True)
class Equations:
    restriction: Restriction
    measure: str
    maturity: float

    def pricing(self, theta: np.ndarray) -> PricingMeasure:
        return pricing_measure(Model.from_theta(self.restriction.law, theta), theta[PREMIUM_INDEX])

    def curve(self, theta: np.ndarray) -> Curve:
        return curve_of(self.measure, self.pricing(theta), self.maturity, _NODES)

    def formula(self, mean: Any, cov: Any, dt: float) -> tuple[Any, ...]:
        """Return the explicit estimates from the states' moments, and the excess of the states' mean level.

        The excess uses the unrestricted estimate, whose error in the jumps' variance cancels that of the sample.
        """
        estimates = solve(mean, cov, dt, self.restriction)
        free = solve(mean, cov, dt, self.unrestricted) if self.restriction else estimates
        brownian, integrated = variance_parts(free, mean, cov, dt)
        return *estimates, (integrated - brownian) / dt

    @cached_property
    def unrestricted(self) -> Restriction:
        return Restriction(self.restriction.law)


def states_of(sample: Sample, curve: Curve) -> Sample:
    """Return the sample with its implied variances replaced by the states that they imply."""
    if sample.position is not None:
        return replace(sample, before=curve.states(sample.before), after=curve.states(sample.after))
    return Sample.of_path(sample.x, curve.states(np.append(sample.before[:1], sample.after)), sample.dt)


def find_theta(equations: Equations, sample: Sample) -> np.ndarray:
    """Solve the equations by Broyden's method, from the root that an index has in closed form.

    The unknowns are (λ, ζ, η, ρ, a), where a is the index at V = 0. It replaces the premium, since each positive a
    belongs to just one premium, and the states are mostly almost linear in a. Where they are not, as for a call when
    jumps are rare and large, a slower search solves for the premium by bracketing in each iteration.
    """
    start, units = _start(equations, sample)
    with suppress(BNSError):
        return _broyden(partial(_update_at_intercept, equations, sample), start, units)
    try:
        return _broyden(partial(_update_at_matching_premium, equations, sample), start, units)
    except InputError:
        raise EstimationError(status=Status.NO_CONVERGENCE) from None


def _start(equations: Equations, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return the unrestricted root for an index, which is itself an OU process, and the unknowns' typical sizes."""
    free = solve(*sample.moments, sample.dt, equations.unrestricted)
    lam, level, variance, _, _, leverage = free
    brownian, integrated = variance_parts(free, *sample.moments, sample.dt)
    slope = -math.expm1(-lam * equations.maturity) / (lam * equations.maturity)
    intercept = (integrated - slope * brownian) / sample.dt
    zeta, eta = (level - intercept) / slope, variance / slope**2
    if intercept <= 0 and (equations.measure == "call" or equations.restriction):
        zeta, intercept = level, level / 100
    require(zeta > 0, Status.NONPOSITIVE_ZETA, "zeta", zeta)
    require(intercept > 0, Status.NO_PREMIUM, "it is too low: the intercept of the index", intercept)
    return np.array([lam, zeta, eta, slope * leverage, intercept]), np.array([lam, level, eta, 1 / level, level])


def _broyden(update: Callable[[np.ndarray], Update], unknowns: np.ndarray, units: np.ndarray) -> np.ndarray:
    theta, residual = update(unknowns)
    inverse = np.eye(len(units))  # the inverse Jacobian of −residual, in the given units
    for _ in range(_MOST_STEPS):
        if np.abs(residual / units).max() < _TOLERANCE:
            return theta
        step = units * (inverse @ (residual / units))
        step = np.where(_POSITIVE, np.maximum(step, (_LEAST_SHARE - 1) * unknowns), step)
        theta, next_residual = update(unknowns + step)
        taken, predicted = step / units, inverse @ ((residual - next_residual) / units)
        inverse += np.outer(taken - predicted, taken @ inverse) / (taken @ predicted)
        unknowns, residual = unknowns + step, next_residual
    raise EstimationError(status=Status.NO_CONVERGENCE)


def _update_at_intercept(equations: Equations, sample: Sample, unknowns: np.ndarray) -> Update:
    """Evaluate the equations at the premium that gives the intercept a, which rises with it from 0 to infinity."""
    model, intercept = _model(equations, unknowns), unknowns[-1]

    def excess(log_gap: float) -> float:
        return _pricing(model, log_gap).index_line(equations.maturity)[0] - intercept

    highest, lowest = map(excess, _LOG_GAPS)
    require(lowest < 0 < highest, Status.NO_PREMIUM, "the intercept of the index", intercept)
    return _update(equations, sample, _pricing(model, brentq(excess, *_LOG_GAPS, xtol=1e-14)))


def _update_at_matching_premium(equations: Equations, sample: Sample, unknowns: np.ndarray) -> Update:
    """Evaluate the equations at the premium whose states match the returns' variance. They fall as it rises."""
    model = _model(equations, unknowns)

    def excess(log_gap: float) -> float:
        try:
            return _update(equations, sample, _pricing(model, log_gap))[1][-1]
        except BNSError:  # The premium is so high that the states have no positive mean, or the call no curve.
            return -model.law.zeta

    least = next((log_gap for log_gap in (1.0, 4.0, 8.0) if excess(log_gap) > 0), None)
    if least is None or excess(_LOG_GAPS[0]) > 0:
        raise EstimationError("it is too low" if least is None else "it is too high", Status.NO_PREMIUM)
    return _update(equations, sample, _pricing(model, brentq(excess, _LOG_GAPS[0], least, xtol=1e-12)))


def _update(equations: Equations, sample: Sample, pricing: PricingMeasure) -> Update:
    trial = np.append(pricing.model.theta, pricing.premium)
    *estimates, excess = equations.formula(*states_of(sample, equations.curve(trial)).moments, sample.dt)
    theta, (_, slope) = np.array([*estimates, pricing.premium]), pricing.index_line(equations.maturity)
    residual = np.append((theta - trial)[_IN_PRICES], slope * excess)
    if "zeta" not in equations.restriction.known():
        residual[ZETA] -= excess
    return theta, residual


def _model(equations: Equations, unknowns: np.ndarray) -> Model:
    lam, zeta, eta, rho, _ = unknowns
    return Model(equations.restriction.law.from_moments(zeta, eta), lam, rho=rho)


def _pricing(model: Model, log_gap: float) -> PricingMeasure:
    return pricing_measure(model, premium_bound(model) - model.law.exponent_bound * math.exp(log_gap))
