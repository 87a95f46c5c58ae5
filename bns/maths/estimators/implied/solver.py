"""Solve the equations of `implied`: in closed form for an index, and from there by Broyden's method.

The unknowns are (λ, ζ, η, ρ, a), where a is the intercept of the index. It stands for the premium, since each positive
a has just one, and the states mostly move with a in a nearly straight line. Where they do not, as for a call when jumps
are rare and large, a slower search brackets the premium anew at each step.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import brentq

from bns.errors import BNSError, EstimationError, InputError, Status
from bns.maths.estimators.explicit.simple import require, solve
from bns.maths.estimators.implied.equations import Equations, states_of
from bns.maths.estimators.proxy import variance_parts
from bns.maths.observed.sample import Sample
from bns.maths.process.levy.pricing_measure import PricingMeasure, premium_bound
from bns.maths.process.model import Model
from bns.maths.process.parameters import ETA, LAMBDA, RHO, ZETA

Revision = tuple[np.ndarray, np.ndarray]  # theta from the states, and the change of the unknowns that they ask for
_PRICED = [LAMBDA, ZETA, ETA, RHO]
_POSITIVE = np.array([True, True, True, False, True])
_TOLERANCE = 1e-9
_MOST_STEPS = 30
_LEAST_SHARE = 0.25  # to which one step may take a positive unknown
_LOG_ROOMS = (-25.0, 12.0)  # of the premium below its bound, in units of the law's own bound


def find_theta(equations: Equations, sample: Sample) -> np.ndarray:
    start, units = _start(equations, sample)
    with suppress(BNSError):
        return _broyden(partial(_revise, equations, sample), start, units)
    try:
        return _broyden(partial(_revise_at_matching_premium, equations, sample), start, units)
    except InputError:
        raise EstimationError(status=Status.NO_CONVERGENCE) from None


def _start(equations: Equations, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The root for an index with nothing fixed, and the unknowns' sizes. An index is itself an OU process."""
    free = solve(*sample.moments, sample.dt, equations.unrestricted)
    lam, level, spread, _, _, leverage = free
    brownian, integrated = variance_parts(free, *sample.moments, sample.dt)
    slope = -math.expm1(-lam * equations.maturity) / (lam * equations.maturity)
    intercept = (integrated - slope * brownian) / sample.dt
    zeta, eta = (level - intercept) / slope, spread / slope**2
    if intercept <= 0 and (equations.measure == "call" or equations.restriction):
        zeta, intercept = level, level / 100
    require(zeta > 0, Status.NONPOSITIVE_ZETA, "zeta", zeta)
    require(intercept > 0, Status.NO_PREMIUM, "it is too low: at V = 0 it would be a", intercept)
    return np.array([lam, zeta, eta, slope * leverage, intercept]), np.array([lam, level, eta, 1 / level, level])


def _broyden(revise: Callable[[np.ndarray], Revision], unknowns: np.ndarray, units: np.ndarray) -> np.ndarray:
    theta, miss = revise(unknowns)
    inverse = np.eye(len(units))  # of the derivative of −miss, in those units
    for _ in range(_MOST_STEPS):
        if np.abs(miss / units).max() < _TOLERANCE:
            return theta
        step = units * (inverse @ (miss / units))
        step = np.where(_POSITIVE, np.maximum(step, (_LEAST_SHARE - 1) * unknowns), step)
        theta, next_miss = revise(unknowns + step)
        taken, foreseen = step / units, inverse @ ((miss - next_miss) / units)
        inverse += np.outer(taken - foreseen, taken @ inverse) / (taken @ foreseen)
        unknowns, miss = unknowns + step, next_miss
    raise EstimationError(status=Status.NO_CONVERGENCE)


def _revise(equations: Equations, sample: Sample, unknowns: np.ndarray) -> Revision:
    """At the premium that gives the index their intercept, which rises from 0 to infinity at the bound."""
    model, intercept = _model(equations, unknowns), unknowns[-1]

    def excess(log_room: float) -> float:
        return _pricing(model, log_room).index_line(equations.maturity)[0] - intercept

    highest, lowest = map(excess, _LOG_ROOMS)
    require(lowest < 0 < highest, Status.NO_PREMIUM, "the index at V = 0", intercept)
    return _revise_at(equations, sample, _pricing(model, brentq(excess, *_LOG_ROOMS, xtol=1e-14)))


def _revise_at_matching_premium(equations: Equations, sample: Sample, unknowns: np.ndarray) -> Revision:
    """At the premium whose states match the returns' variance. The states fall as it rises."""
    model = _model(equations, unknowns)

    def excess(log_room: float) -> float:
        try:
            return _revise_at(equations, sample, _pricing(model, log_room))[1][-1]
        except BNSError:  # The premium is so high that the states have no positive mean, or the call no curve.
            return -model.law.zeta

    least = next((log_room for log_room in (1.0, 4.0, 8.0) if excess(log_room) > 0), None)
    if least is None or excess(_LOG_ROOMS[0]) > 0:
        raise EstimationError("it is too low" if least is None else "it is too high", Status.NO_PREMIUM)
    return _revise_at(equations, sample, _pricing(model, brentq(excess, _LOG_ROOMS[0], least, xtol=1e-12)))


def _revise_at(equations: Equations, sample: Sample, pricing: PricingMeasure) -> Revision:
    trial = np.append(pricing.model.theta, pricing.premium)
    *estimates, too_high = equations.formula(*states_of(sample, equations.curve(trial)).moments, sample.dt)
    theta, (_, slope) = np.array([*estimates, pricing.premium]), pricing.index_line(equations.maturity)
    miss = np.append((theta - trial)[_PRICED], slope * too_high)
    if "zeta" not in equations.restriction.known():
        miss[ZETA] -= too_high
    return theta, miss


def _model(equations: Equations, unknowns: np.ndarray) -> Model:
    lam, zeta, eta, rho, _ = unknowns
    return Model(equations.restriction.law.from_moments(zeta, eta), lam, rho=rho)


def _pricing(model: Model, log_room: float) -> PricingMeasure:
    return PricingMeasure(model, premium_bound(model) - model.law.exponent_bound * math.exp(log_room))
