"""Solve the equations of `implied`: in closed form for an index, and from there by Broyden's method.

The unknowns are (λ, ζ, η, ρ, a), where a is the intercept of the index. It stands for the premium, since each positive
a has just one, and the states move with a in a nearly straight line.
"""

import math

import numpy as np
from scipy.optimize import brentq

from bns.errors import BNSError, EstimationError, InputError, Status
from bns.maths.estimators.explicit.simple import require, solve
from bns.maths.estimators.implied.equations import ETA, LAMBDA, RHO, ZETA, Equations, states_of
from bns.maths.estimators.proxy import variance_parts
from bns.maths.observed.sample import Sample
from bns.maths.options.measure import PricingMeasure, premium_bound
from bns.maths.process.model import Model

_PRICED = [LAMBDA, ZETA, ETA, RHO]
_POSITIVE = np.array([True, True, True, False, True])
_TOLERANCE = 1e-9
_MOST_STEPS, _MOST_HALVINGS = 40, 8
_LEAST_SHARE = 0.25  # to which one step may take a positive unknown
_LOG_ROOMS = (-25.0, 12.0)  # of the premium below its bound, in units of the law's own bound


def find_theta(equations: Equations, sample: Sample) -> np.ndarray:
    unknowns, units = _start(equations, sample)
    try:
        theta, miss = _revise(equations, sample, unknowns)
    except InputError as error:
        raise EstimationError(str(error), Status.NO_PREMIUM) from None
    inverse = np.eye(len(units))  # of the derivative of −miss, in those units
    for _ in range(_MOST_STEPS):
        if np.abs(miss / units).max() < _TOLERANCE:
            return theta
        step = units * (inverse @ (miss / units))
        step = np.where(_POSITIVE, np.maximum(step, (_LEAST_SHARE - 1) * unknowns), step)
        if (moved := _move(equations, sample, unknowns, step)) is None:
            break
        step, theta, next_miss = moved
        taken, foreseen = step / units, inverse @ ((miss - next_miss) / units)
        inverse += np.outer(taken - foreseen, taken @ inverse) / (taken @ foreseen)
        unknowns, miss = unknowns + step, next_miss
    _, zeta, _, _, intercept = unknowns + miss
    require(zeta > 0, Status.NONPOSITIVE_ZETA, "zeta", zeta)
    _require_premium(intercept)
    raise EstimationError(status=Status.NO_CONVERGENCE)


def premium_for(model: Model, maturity: float, intercept: float) -> float:
    """The index's intercept rises with the premium, from 0 to infinity at the bound."""

    def premium(log_room: float) -> float:
        return premium_bound(model) - model.law.exponent_bound * math.exp(log_room)

    def excess(log_room: float) -> float:
        return PricingMeasure(model, premium(log_room)).index_line(maturity)[0] - intercept

    highest, lowest = map(excess, _LOG_ROOMS)
    require(lowest < 0 < highest, Status.NO_PREMIUM, "the index at V = 0", intercept)
    return premium(brentq(excess, *_LOG_ROOMS, xtol=1e-14))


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
    _require_premium(intercept)
    return np.array([lam, zeta, eta, slope * leverage, intercept]), np.array([lam, level, eta, 1 / level, level])


def _require_premium(intercept: float) -> None:
    require(intercept > 0, Status.NO_PREMIUM, "it is too low: at V = 0 it would be a", intercept)


def _revise(equations: Equations, sample: Sample, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Theta from the states that the unknowns imply, and the change of the unknowns that those states ask for."""
    lam, zeta, eta, rho, intercept = unknowns
    model = Model(equations.restriction.law.from_moments(zeta, eta), lam, rho=rho)
    premium = premium_for(model, equations.maturity, intercept)
    states = states_of(sample, equations.curve(np.append(model.theta, premium)))
    *estimates, too_high = equations.formula(*states.moments, sample.dt)
    theta, slope = np.array([*estimates, premium]), PricingMeasure(model, premium).index_line(equations.maturity)[1]
    miss = np.append(theta[_PRICED] - unknowns[:-1], slope * too_high)
    if "zeta" not in equations.restriction.known():
        miss[ZETA] -= too_high
    return theta, miss


def _move(
    equations: Equations, sample: Sample, unknowns: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """As much of the step as leaves a pricing measure and an estimate, and what `_revise` gives there."""
    for _ in range(_MOST_HALVINGS):
        try:
            return step, *_revise(equations, sample, unknowns + step)
        except BNSError:
            step = step / 2
    return None
