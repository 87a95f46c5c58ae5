"""The estimating equations of `implied`, for theta = (λ, ζ, η, μ, β, ρ, φ if the law has it, premium), and their root.

Theta gives the curve of the implied variance against V. Its inverse turns the observations into implied states. All
equations but one say that the explicit estimator returns theta on those states. The last says that the states' mean
matches the variance of the returns' Brownian part. A root's φ may lie outside [0, 1], and its curve is then that of the
nearer end. docs/options.md has more.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from bns.errors import BNSError, EstimationError, InputError, Status
from bns.estimators.explicit.formula import third_moments
from bns.estimators.explicit.simple import require, solve
from bns.estimators.proxy import variance_parts
from bns.estimators.restriction import Restriction
from bns.models.dynamics import premium_bound, pricing_measure
from bns.models.laws import Gamma
from bns.models.model import Model
from bns.models.parameters import ETA, GENERIC, LAMBDA, PHI, RHO, ZETA
from bns.models.pricing_measure import PricingMeasure
from bns.observation.sample import BEFORE, Sample
from bns.options.curves import Curve, curve_of

PREMIUM_INDEX = -1  # the premium's position in theta
EXTRA = slice(len(GENERIC), PREMIUM_INDEX)  # that of φ, which is empty for a law without it
_NODES = 48  # the number of nodes that interpolate a call's curve
Update = tuple[np.ndarray, np.ndarray]  # theta as the states give it, and the fixed-point residual of the unknowns
_IN_PRICES = [LAMBDA, ZETA, ETA, RHO]  # the parameters that prices depend on, beside φ and the premium
_POSITIVE = [0, 1, 2, -1]  # the positions of λ, ζ, η and a among the unknowns
_UNRESTRICTED = Restriction(Gamma)  # The explicit estimates of the first six parameters are the same under every law.
_TOLERANCE = 1e-9
_MOST_STEPS = 30
_LEAST_SHARE = 0.25  # One step leaves a positive unknown at least this share of its value.
_LOG_GAPS = (-25.0, 12.0)  # the range of log(premium's upper bound − premium), in units of `Law.exponent_bound`
_HIGHEST_PREMIUM = 100  # in those units. It stands in for the upper bound, which grows to infinity as φ nears 1.
_SLOPE_SHARES = (1e-3, 1 - 1e-4)  # the range of an index's slope, relative to the slope that leaves it no intercept


@dataclass(frozen=True)
class Equations:
    restriction: Restriction
    measure: str
    maturity: float

    def pricing(self, theta: np.ndarray) -> PricingMeasure:
        model = Model.from_theta(self.restriction.law, self.restriction.project(theta))
        return pricing_measure(model, theta[PREMIUM_INDEX])

    def curve(self, theta: np.ndarray) -> Curve:
        return curve_of(self.measure, self.pricing(theta), self.maturity, _NODES)

    def moments(self, sample: Sample) -> list[Any]:
        """Return the sample's means and covariances, and its third moments if φ is estimated."""
        return [*sample.moments, *([third_moments(sample)] if self.restriction.estimates_phi else [])]

    def formula(self, mean: Any, cov: Any, third: Any = None, *, dt: float) -> tuple[Any, ...]:
        """Return the explicit estimates from the states' moments, and the excess of the states' mean level.

        The excess uses the unrestricted estimate, whose error in the jumps' variance cancels that of the sample.
        """
        estimates = solve(mean, cov, dt, self.restriction, third)
        free = solve(mean, cov, dt, _UNRESTRICTED) if self.restriction else estimates
        brownian, integrated = variance_parts(free, mean, cov, dt)
        return *estimates, (integrated - brownian) / dt


def states_of(sample: Sample, curve: Curve) -> Sample:
    """Return the sample with its implied variances replaced by the states that they imply."""
    if sample.position is not None:
        return replace(sample, before=curve.states(sample.before), after=curve.states(sample.after))
    return Sample.of_path(sample.x, curve.states(np.append(sample.before[:1], sample.after)), sample.dt)


def find_theta(equations: Equations, sample: Sample) -> np.ndarray:
    """Solve the equations by Broyden's method, from the unrestricted root for an index.

    The unknowns are λ, ζ, η, ρ, any φ, and a, the index at V = 0. That replaces the premium, since each positive a
    belongs to just one premium, and the states are mostly almost linear in a. Where they are not, as for a call when
    jumps are rare and large, a slower search solves for the premium by bracketing in each iteration.
    """
    start, units = (_excited_start if equations.restriction.law.extra else _start)(equations, sample)
    with suppress(BNSError):
        return _broyden(partial(_update_at_intercept, equations, sample), start, units)
    try:
        return _broyden(partial(_update_at_matching_premium, equations, sample), start, units)
    except InputError:
        raise EstimationError(status=Status.NO_CONVERGENCE) from None


def _start(equations: Equations, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return the unrestricted root for an index, which is itself an OU process, and the unknowns' typical sizes."""
    free = solve(*sample.moments, sample.dt, _UNRESTRICTED)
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


def _excited_start(equations: Equations, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return what `_start` does under self-exciting jumps, where the index's slope b depends on every parameter.

    Each b gives all the unknowns in closed form, so the root is the b that they give back.
    """
    moments, dt, fixed_phi = sample.moments, sample.dt, equations.restriction.values.get(PHI)
    free = solve(*moments, dt, Restriction(equations.restriction.law), third_moments(sample))
    lam, level, variance, _, _, leverage, excitation = free
    brownian, integrated = variance_parts(free, *moments, dt)
    require(brownian > 0, Status.NONPOSITIVE_ZETA, "zeta", brownian / dt)

    def unknowns_at(share: float) -> np.ndarray:
        slope, intercept = share * integrated / brownian, (1 - share) * integrated / dt
        # The estimate of φ is proportional to the series' mean, of which the intercept is no part.
        phi = excitation * (1 - intercept / moments[0][BEFORE]) if fixed_phi is None else fixed_phi
        return np.array([lam, (level - intercept) / slope, variance / slope**2, slope * leverage, phi, intercept])

    def excess(share: float) -> float:
        slope = _pricing_at_intercept(equations, unknowns_at(share)).index_line(equations.maturity)[1]
        return math.log(slope * brownian / (share * integrated))

    high, low = _SLOPE_SHARES[1], _SLOPE_SHARES[1] / 2
    if excess(high) < 0:
        while excess(low) < 0:
            require(low > _SLOPE_SHARES[0], Status.NO_PREMIUM, "it is too high: its mean", level)
            high, low = low, low / 2
        start = unknowns_at(brentq(excess, low, high, xtol=1e-13))
    else:
        require(bool(equations.restriction.fixed_names), Status.NO_PREMIUM, "it is too low: its mean", level)
        start = unknowns_at(0.99)
    return start, np.array([lam, start[ZETA], start[ETA], 1 / level, 1, level])


def _broyden(update: Callable[[np.ndarray], Update], unknowns: np.ndarray, units: np.ndarray) -> np.ndarray:
    theta, residual = update(unknowns)
    inverse = np.eye(len(units))  # the inverse Jacobian of −residual, in the given units
    for _ in range(_MOST_STEPS):
        if np.abs(residual / units).max() < _TOLERANCE:
            return theta
        step = units * (inverse @ (residual / units))
        step[_POSITIVE] = np.maximum(step, (_LEAST_SHARE - 1) * unknowns)[_POSITIVE]
        theta, next_residual = update(unknowns + step)
        taken, predicted = step / units, inverse @ ((residual - next_residual) / units)
        inverse += np.outer(taken - predicted, taken @ inverse) / (taken @ predicted)
        unknowns, residual = unknowns + step, next_residual
    raise EstimationError(status=Status.NO_CONVERGENCE)


def _update_at_intercept(equations: Equations, sample: Sample, unknowns: np.ndarray) -> Update:
    return _update(equations, sample, unknowns, _pricing_at_intercept(equations, unknowns))


def _pricing_at_intercept(equations: Equations, unknowns: np.ndarray) -> PricingMeasure:
    """Return the measure with the premium that gives the intercept a, which rises with it from 0 to infinity."""
    model, intercept = _model(equations, unknowns), unknowns[-1]

    def excess(log_gap: float) -> float:
        pricing = _pricing(model, log_gap)
        try:
            found = pricing.index_line(equations.maturity)[0]
        except InputError:  # The index overflows.
            found = math.inf
        # Under self-exciting jumps the intercept grows exponentially, which would stall the search.
        return math.atan(math.log(found / intercept)) if model.law.extra else found - intercept

    highest, lowest = map(excess, _LOG_GAPS)
    require(lowest < 0 < highest, Status.NO_PREMIUM, "the intercept of the index", intercept)
    return _pricing(model, brentq(excess, *_LOG_GAPS, xtol=1e-14))


def _update_at_matching_premium(equations: Equations, sample: Sample, unknowns: np.ndarray) -> Update:
    """Evaluate the equations at the premium whose states match the returns' variance. They fall as it rises."""
    model = _model(equations, unknowns)

    def excess(log_gap: float) -> float:
        try:
            return _update(equations, sample, unknowns, _pricing(model, log_gap))[1][-1]
        except BNSError:  # The premium is so high that the states have no positive mean, or the call no curve.
            return -model.law.zeta

    least = next((log_gap for log_gap in (1.0, 4.0, 8.0) if excess(log_gap) > 0), None)
    if least is None or excess(_LOG_GAPS[0]) > 0:
        raise EstimationError("it is too low" if least is None else "it is too high", Status.NO_PREMIUM)
    return _update(equations, sample, unknowns, _pricing(model, brentq(excess, _LOG_GAPS[0], least, xtol=1e-12)))


def _update(equations: Equations, sample: Sample, unknowns: np.ndarray, pricing: PricingMeasure) -> Update:
    trial = np.append(pricing.model.theta, pricing.premium)
    *estimates, excess = equations.formula(*equations.moments(states_of(sample, equations.curve(trial))), dt=sample.dt)
    theta, (_, slope) = np.array([*estimates, pricing.premium]), pricing.index_line(equations.maturity)
    residual = np.array(
        [*(theta - trial)[_IN_PRICES], *(theta[EXTRA] - unknowns[len(_IN_PRICES) : -1]), slope * excess]
    )
    if "zeta" not in equations.restriction.known():
        residual[ZETA] -= excess
    return theta, residual


def _model(equations: Equations, unknowns: np.ndarray) -> Model:
    lam, zeta, eta, rho, *extra, _ = unknowns
    return Model(
        equations.restriction.law.from_moments(zeta, eta, *(min(max(phi, 0), 1) for phi in extra)), lam, rho=rho
    )


def _pricing(model: Model, log_gap: float) -> PricingMeasure:
    unit = model.law.exponent_bound
    return pricing_measure(model, min(premium_bound(model), _HIGHEST_PREMIUM * unit) - unit * math.exp(log_gap))
