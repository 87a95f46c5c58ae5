"""The value of an out-of-the-money option, as a contour integral of the log price's moment generating function.

With m = log(strike / forward), it is the integral of f(p) = E exp(pX) exp((1 − p)m) / (p(p − 1)) / 2πi along a line
that crosses the real axis right of 1 for a call, and left of 0 for a put. Each option gets its own contour:

- It crosses that axis at the saddle point of f, where little cancels, so tiny values keep their relative accuracy.
- It bends into a hyperbola, which meets no singularity, since all are real. On a straight line f falls only like 1/p²
  if V is 0 and there may be no jump. On the hyperbola the trapezoidal rule needs a few dozen nodes.
- If the value is near its upper bound min(1, exp(m)), it crosses between 0 and 1, which gives value minus bound. It
  also does so if the price has hardly any moment beyond those two, as when self-exciting jumps make V grow.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bns.models.hawkes import price_transform as hawkes
from bns.models.levy import price_transform as levy
from bns.models.pricing_measure import PricingMeasure
from bns.numerics.compiled import by_class, helper, kernel
from bns.numerics.complex_functions import divide

OptionTerms = levy.LevyTerms | hawkes.HawkesTerms
_BEND = math.pi / 8  # half of the angle from the vertical beyond which a normal law's transform grows
_SCALE = 2  # the size of the hyperbola, in widths of the integrand's peak
_STEPS = (0.08, 0.08 / 3, 0.08 / 9)
_LAST_PARAMETER = 45  # where the hyperbola is cut off. Even 1/p² has vanished by then.
_LOGIT_RANGE, _MOST_HALVINGS = 28.0, 40
_OFF_AXIS = 1e-6j  # a shift off the real axis, where the transform can be 0/0, relative to the nearest singularity
_LEAST_ROOM = 1e-2  # the least distance from a pole to the strip's end at which the contour passes between them
_TOLERANCE = 1e-12
_ROUNDING = float(np.finfo(float).eps)


class TimeValue(NamedTuple):
    """The undiscounted value, in units of the forward, of a call struck at or above the forward, or a put below it."""

    logarithm: np.ndarray
    log_error: np.ndarray  # the logarithm of an estimate of its absolute error


class _Point(NamedTuple):
    """A point on the real axis, between a pole of f and another singularity."""

    logit: float  # the logit of its relative position between the two
    power: float
    clearance: float  # the distance to the nearer of the two
    log_numerator: float
    objective: float  # log |f| plus a barrier, which the search for the saddle point minimises


def time_value(pricing: PricingMeasure, v: np.ndarray, moneyness: np.ndarray, maturity: np.ndarray) -> TimeValue:
    """Return the time values of options that are given as flat arrays of equal length."""
    found = np.empty((2, len(v)))
    options = np.column_stack([v, moneyness, maturity, *pricing.strip(maturity)])
    _KERNELS[pricing.model.law.dynamics](pricing.transform_constants(), options, found)
    return TimeValue(*found)


@kernel("void(f8[::1], f8[:, ::1], f8[:, ::1])")
def _levy_time_values(constants: np.ndarray, options: np.ndarray, out: np.ndarray) -> None:
    for option in range(len(options)):
        v, moneyness, maturity, lowest, highest = options[option]
        terms = levy.terms_of(constants, v, maturity)
        out[0, option], out[1, option] = _integrate(terms, moneyness, highest if moneyness >= 0 else lowest, False)


@kernel("void(f8[::1], f8[:, ::1], f8[:, ::1])")
def _hawkes_time_values(constants: np.ndarray, options: np.ndarray, out: np.ndarray) -> None:
    for option in range(len(options)):
        v, moneyness, maturity, lowest, highest = options[option]
        edge, room = (highest, highest - 1) if moneyness >= 0 else (lowest, -lowest)
        terms = hawkes.terms_of(constants, v, maturity)
        out[0, option], out[1, option] = _integrate(terms, moneyness, edge, room < _LEAST_ROOM)


_KERNELS = {"levy": _levy_time_values, "hawkes": _hawkes_time_values}
_log_transform = by_class({levy.LevyTerms: levy.log_transform, hawkes.HawkesTerms: hawkes.log_transform})


@helper
def _integrate(terms: OptionTerms, moneyness: float, edge: float, is_cramped: bool) -> tuple[float, float]:
    """Return one option's `TimeValue`. On the option's side, the price has finite moments up to the power `edge`."""
    pole, log_bound = 1.0 if moneyness >= 0 else 0.0, min(moneyness, 0.0)
    # The value is below its upper bound by E min(price, strike), which is at most E √(price · strike).
    is_high = is_cramped or _log_numerator(terms, moneyness, 0.5 + _OFF_AXIS).real < log_bound - 1
    saddle, width = _find_saddle(terms, moneyness, pole, 1 - pole if is_high else edge)
    for step in _STEPS:
        fine, coarse, size = _trapezoidal_sums(terms, moneyness, saddle, width, step)
        # The rule converges geometrically, so a third of the step cubes the relative error.
        quadrature_error = size * (abs(fine - coarse) / size) ** 3
        rounding_error = size * _ROUNDING * (10 + abs(saddle.log_numerator))
        if quadrature_error <= max(_TOLERANCE * abs(fine), rounding_error):
            break
    log_error = saddle.log_numerator + math.log(quadrature_error + rounding_error)
    if is_high:
        return log_bound + math.log1p(fine * math.exp(saddle.log_numerator - log_bound)), log_error
    return saddle.log_numerator + math.log(max(fine, 0.0)), log_error


@helper
def _log_numerator(terms: OptionTerms, moneyness: float, power: complex) -> complex:
    return _log_transform(terms, power) + (1 - power) * moneyness


@helper
def _find_saddle(terms: OptionTerms, moneyness: float, pole: float, edge: float) -> tuple[_Point, float]:
    """Return the saddle point and its width. log |f| is convex between pole and edge, so a bracket finds it."""
    left = _point(terms, moneyness, pole, edge, -_LOGIT_RANGE)
    best = _point(terms, moneyness, pole, edge, 0.0)
    right = _point(terms, moneyness, pole, edge, _LOGIT_RANGE)
    for _ in range(_MOST_HALVINGS):
        lower = _point(terms, moneyness, pole, edge, (left.logit + best.logit) / 2)
        upper = _point(terms, moneyness, pole, edge, (best.logit + right.logit) / 2)
        if lower.objective < min(best.objective, upper.objective):
            best, right = lower, best
        elif upper.objective < best.objective:
            left, best = best, upper
        else:
            left, right = lower, upper
        if max(left.objective, right.objective) - best.objective < 1:
            break
    before, after = abs(best.power - left.power), abs(right.power - best.power)
    slopes = (left.objective - best.objective) / before + (right.objective - best.objective) / after
    curvature = 2 * slopes / (before + after)
    return best, curvature**-0.5 if curvature * best.clearance**2 > 1 else best.clearance


@helper
def _point(terms: OptionTerms, moneyness: float, pole: float, edge: float, logit: float) -> _Point:
    """Evaluate f at a real point. f can be finite at the edge, so a logarithmic barrier keeps the contour off it."""
    odds = math.exp(logit)
    from_edge = (edge - pole) / (1 + odds)
    power, clearance = pole + odds * from_edge, abs(from_edge) * min(odds, 1.0)
    numerator = _log_numerator(terms, moneyness, power + _OFF_AXIS * clearance).real
    objective = numerator - math.log(abs(power * (power - 1) * from_edge))
    return _Point(logit, power, clearance, numerator, math.inf if math.isnan(objective) else objective)


@helper
def _trapezoidal_sums(
    terms: OptionTerms, moneyness: float, saddle: _Point, width: float, step: float
) -> tuple[float, float, float]:
    """Return the integral at this step and at three times it, and the integral of the modulus.

    All are divided by the numerator at the saddle point. The nodes are midpoints, so none is real. Only the upper half
    of the contour is summed, since the lower half mirrors it.
    """
    # Far out, f falls to the right if the price would end below the strike without jumps or diffusion.
    sideways = math.copysign(_SCALE * width * math.sin(_BEND), moneyness + terms.drift)
    upward = _SCALE * width * math.cos(_BEND)
    fine = coarse = size = 0.0
    growth, factor = math.exp(step / 2), math.exp(step)
    for node in range(int(_LAST_PARAMETER / step)):
        sinh, cosh = (growth - 1 / growth) / 2, (growth + 1 / growth) / 2
        power = complex(saddle.power + sideways * (cosh - 1), upward * sinh)
        numerator = cmath.exp(_log_numerator(terms, moneyness, power) - saddle.log_numerator)
        term = divide(numerator * complex(upward * cosh, -sideways * sinh), power * (power - 1))
        modulus = abs(term.real) + abs(term.imag)
        fine, size, growth = fine + term.real, size + modulus, growth * factor
        if node % 3 == 1:
            coarse += 3 * term.real
        if not modulus > _ROUNDING * step * size:
            break
    return fine * step / math.pi, coarse * step / math.pi, size * step / math.pi
