"""The value of an option out of the money, as an integral of the transform in the complex plane.

With m = log(strike / forward), it is the integral of f(p) = E exp(pX) exp((1 − p)m) / (p(p − 1)) / 2πi along a line
that crosses the real axis right of 1 for a call, and left of 0 for a put. Each option gets a contour of its own:

- It crosses near the least value of f on that axis. Little cancels there, so tiny values keep their relative accuracy.
- It bends into a hyperbola, which passes no singularity, since all are real. On a straight line f falls only like
  1/p² when V is 0 and a jump need not come. On the hyperbola the trapezoidal rule needs a few dozen nodes.
- If the value is near its ceiling min(1, exp(m)), it crosses between 0 and 1. That gives the value less the ceiling.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bns.maths.numerics.compiled import helper, kernel
from bns.maths.process.levy.price_transform import Terms, divide, log_transform, terms_of
from bns.maths.process.levy.pricing_measure import PricingMeasure

_BEND = math.pi / 8  # halfway from the vertical to the diagonal, beyond which a normal law's transform grows
_SCALE = 2  # of the hyperbola, in widths of the integrand's peak
_STEPS = (0.08, 0.08 / 3, 0.08 / 9)
_REACH = 45  # of the hyperbola's parameter. Even 1/p² has vanished by then.
_LOGIT_RANGE, _MOST_HALVINGS = 28.0, 40
_OFF_AXIS = 1e-6j  # in distances to the nearest singularity, since the transform can be 0/0 on the axis
_TOLERANCE = 1e-12
_ROUNDING = float(np.finfo(float).eps)


class TimeValue(NamedTuple):
    """Of a call at or above the forward, or a put below it. It is not discounted, and in units of the forward."""

    logarithm: np.ndarray
    log_error: np.ndarray  # the logarithm of an estimate of its absolute error


class _Point(NamedTuple):
    """On the real axis, between a pole and another singularity."""

    logit: float  # of its share of the way
    power: float
    room: float  # to the nearer of the two
    log_numerator: float
    height: float  # log |f|, with a barrier


def time_value(measure: PricingMeasure, v: np.ndarray, moneyness: np.ndarray, maturity: np.ndarray) -> TimeValue:
    """For flat arrays of one length."""
    found = np.empty((2, len(v)))
    own = np.column_stack([v, moneyness, maturity, *measure.strip(maturity)])
    _time_values(*measure.transform_constants(), own, found)
    return TimeValue(*found)


@kernel("void(i8, f8[::1], f8[:, ::1], f8[:, ::1])")
def _time_values(law: int, shared: np.ndarray, own: np.ndarray, out: np.ndarray) -> None:
    for option in range(len(own)):
        v, moneyness, maturity, lowest, highest = own[option]
        terms = terms_of(law, shared, v, maturity)
        out[0, option], out[1, option] = _integrate(terms, moneyness, highest if moneyness >= 0 else lowest)


@helper
def _integrate(terms: Terms, moneyness: float, edge: float) -> tuple[float, float]:
    """One option's `TimeValue`. `edge` is that of the strip, on the option's side."""
    pole, log_ceiling = 1.0 if moneyness >= 0 else 0.0, min(moneyness, 0.0)
    # The value is short of its ceiling by E min(price, strike), which is below their geometric mean.
    is_high = _log_numerator(terms, moneyness, 0.5 + _OFF_AXIS).real < log_ceiling - 1
    peak, width = _find_peak(terms, moneyness, pole, 1 - pole if is_high else edge)
    for step in _STEPS:
        fine, coarse, size = _trapezoidal_sums(terms, moneyness, peak, width, step)
        # The rule converges geometrically, so a third of the step cubes the relative error.
        of_rule = size * (abs(fine - coarse) / size) ** 3
        of_rounding = size * _ROUNDING * (10 + abs(peak.log_numerator))
        if of_rule <= max(_TOLERANCE * abs(fine), of_rounding):
            break
    log_error = peak.log_numerator + math.log(of_rule + of_rounding)
    if is_high:
        return log_ceiling + math.log1p(fine * math.exp(peak.log_numerator - log_ceiling)), log_error
    return peak.log_numerator + math.log(max(fine, 0.0)), log_error


@helper
def _log_numerator(terms: Terms, moneyness: float, power: complex) -> complex:
    return log_transform(terms, power) + (1 - power) * moneyness


@helper
def _find_peak(terms: Terms, moneyness: float, pole: float, edge: float) -> tuple[_Point, float]:
    """And its width. log |f| is convex between the two, so three points that bracket its least value close in on it."""
    left, right = (
        _point(terms, moneyness, pole, edge, -_LOGIT_RANGE),
        _point(terms, moneyness, pole, edge, _LOGIT_RANGE),
    )
    best = _point(terms, moneyness, pole, edge, 0.0)
    for _ in range(_MOST_HALVINGS):
        lower = _point(terms, moneyness, pole, edge, (left.logit + best.logit) / 2)
        upper = _point(terms, moneyness, pole, edge, (best.logit + right.logit) / 2)
        if lower.height < min(best.height, upper.height):
            best, right = lower, best
        elif upper.height < best.height:
            left, best = best, upper
        else:
            left, right = lower, upper
        if max(left.height, right.height) - best.height < 1:
            break
    before, after = abs(best.power - left.power), abs(right.power - best.power)
    curvature = 2 * ((left.height - best.height) / before + (right.height - best.height) / after) / (before + after)
    return best, curvature**-0.5 if curvature * best.room**2 > 1 else best.room


@helper
def _point(terms: Terms, moneyness: float, pole: float, edge: float, logit: float) -> _Point:
    """f can stay finite at the edge, so a logarithmic barrier keeps the contour away from it."""
    odds = math.exp(logit)
    from_edge = (edge - pole) / (1 + odds)
    power, room = pole + odds * from_edge, abs(from_edge) * min(odds, 1.0)
    numerator = _log_numerator(terms, moneyness, power + _OFF_AXIS * room).real
    height = numerator - math.log(abs(power * (power - 1) * from_edge))
    return _Point(logit, power, room, numerator, math.inf if math.isnan(height) else height)


@helper
def _trapezoidal_sums(
    terms: Terms, moneyness: float, peak: _Point, width: float, step: float
) -> tuple[float, float, float]:
    """The integral by this step and by three times it, and that of the modulus. All are over the peak's numerator.

    The nodes are midpoints, so none is real. The lower half of the contour mirrors the upper one.
    """
    # Far out, f falls to the right if the price would end below the strike without jumps or diffusion.
    sideways = math.copysign(_SCALE * width * math.sin(_BEND), moneyness + terms.drift)
    upward = _SCALE * width * math.cos(_BEND)
    fine = coarse = size = 0.0
    growth, factor = math.exp(step / 2), math.exp(step)
    for node in range(int(_REACH / step)):
        sinh, cosh = (growth - 1 / growth) / 2, (growth + 1 / growth) / 2
        power = complex(peak.power + sideways * (cosh - 1), upward * sinh)
        numerator = cmath.exp(_log_numerator(terms, moneyness, power) - peak.log_numerator)
        term = divide(numerator * complex(upward * cosh, -sideways * sinh), power * (power - 1))
        modulus = abs(term.real) + abs(term.imag)
        fine, size, growth = fine + term.real, size + modulus, growth * factor
        if node % 3 == 1:
            coarse += 3 * term.real
        if not modulus > _ROUNDING * step * size:
            break
    return fine * step / math.pi, coarse * step / math.pi, size * step / math.pi
