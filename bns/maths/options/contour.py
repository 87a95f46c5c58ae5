"""The value of an option out of the money, as an integral of the transform in the complex plane.

With m = log(strike / forward), it is the integral of f(p) = E exp(pX) exp((1 − p)m) / (p(p − 1)) / 2πi along a line
that crosses the real axis right of 1 for a call, and left of 0 for a put. Each option gets a contour of its own:

- It crosses near the least value of f on that axis. Little cancels there, so tiny values keep their relative accuracy.
- It bends into a hyperbola, which passes no singularity, since all are real. On a straight line f falls only like
  1/p² when V is 0 and a jump need not come. On the hyperbola the trapezoidal rule needs a few dozen nodes.
- If the value is near its ceiling min(1, exp(m)), it crosses between 0 and 1. That gives the value less the ceiling.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bns.maths.options.measure import PricingMeasure

_AT_A_TIME = 1000  # options, which keeps the arrays in the cache
_BEND = np.pi / 8  # halfway from the vertical to the diagonal, beyond which a normal law's transform grows
_SCALE = 2  # of the hyperbola, in widths of the integrand's peak
_STEPS = (0.08, 0.08 / 3, 0.08 / 9)
_BLOCK = 24  # nodes, a multiple of 3
_REACH = 45  # of the hyperbola's parameter. Even 1/p² has vanished by then.
_GRID = np.linspace(-1, 1, 9)
_LOGIT_RANGE, _MOST_ZOOMS = 28, 20
_TOLERANCE = 1e-12
_ROUNDING = np.finfo(float).eps


class TimeValue(NamedTuple):
    """Of a call at or above the forward, or a put below it. It is not discounted, and in units of the forward."""

    logarithm: np.ndarray
    log_error: np.ndarray  # the logarithm of an estimate of its absolute error


@dataclass(frozen=True, eq=False)
class _Integrand:
    """One row an option."""

    measure: PricingMeasure
    v: np.ndarray
    moneyness: np.ndarray
    maturity: np.ndarray

    def rows(self, chosen: np.ndarray | slice) -> Self:
        return type(self)(self.measure, self.v[chosen], self.moneyness[chosen], self.maturity[chosen])

    def log_numerator(self, power: np.ndarray) -> np.ndarray:
        transform = self.measure.log_transform(power, self.v[:, None], self.maturity[:, None])
        return transform + (1 - power) * self.moneyness[:, None]


class _Peak(NamedTuple):
    power: np.ndarray
    width: np.ndarray
    log_numerator: np.ndarray

    def rows(self, chosen: np.ndarray) -> "_Peak":
        return _Peak(*(each[chosen] for each in self))


def time_value(measure: PricingMeasure, v: np.ndarray, moneyness: np.ndarray, maturity: np.ndarray) -> TimeValue:
    """For flat arrays of one length."""
    integrand, found = _Integrand(measure, v, moneyness, maturity), np.empty((2, len(v)))
    with np.errstate(all="ignore"):
        for start in range(0, len(v), _AT_A_TIME):
            rows = slice(start, start + _AT_A_TIME)
            found[:, rows] = _integrate(integrand.rows(rows))
    return TimeValue(*found)


def _integrate(integrand: _Integrand) -> TimeValue:
    log_ceiling = np.minimum(integrand.moneyness, 0)
    # The value is short of its ceiling by E min(price, strike), which is below their geometric mean.
    log_geometric_mean = integrand.log_numerator(np.full((len(log_ceiling), 1), 0.5 + 1e-6j))[:, 0].real
    is_high = log_geometric_mean < log_ceiling - 1
    peak = _find_peak(integrand, is_high)
    total, error = np.empty((2, len(peak.power)))
    rows = np.arange(len(total))
    for step in _STEPS:
        fine, coarse, size = _trapezoidal_sums(integrand.rows(rows), peak.rows(rows), step)
        # The rule converges geometrically, so a third of the step cubes the relative error.
        of_rule = size * (np.abs(fine - coarse) / size) ** 3
        of_rounding = size * _ROUNDING * (10 + np.abs(peak.log_numerator[rows]))
        total[rows], error[rows] = fine, of_rule + of_rounding
        rows = rows[~(of_rule <= np.maximum(_TOLERANCE * np.abs(fine), of_rounding))]
        if not len(rows):
            break
    from_ceiling = log_ceiling + np.log1p(total * np.exp(peak.log_numerator - log_ceiling))
    from_zero = peak.log_numerator + np.log(np.maximum(total, 0))
    return TimeValue(np.where(is_high, from_ceiling, from_zero), peak.log_numerator + np.log(error))


def _find_peak(integrand: _Integrand, is_high: np.ndarray) -> _Peak:
    """By ever finer grids between a pole and the strip's edge or the other pole, where log |f| is convex.

    f can stay finite at the edge, so a logarithmic barrier keeps the contour away from it.
    """
    is_call, (lowest, highest) = integrand.moneyness >= 0, integrand.measure.strip(integrand.maturity)
    pole = np.where(is_call, 1.0, 0.0)[:, None]
    edge = np.where(is_high[:, None], 1 - pole, np.where(is_call, highest, lowest)[:, None])
    found, rows, centre = np.empty((3, len(pole))), np.arange(len(pole)), np.zeros(len(pole))
    for zoom in range(_MOST_ZOOMS):
        logits = centre[:, None] + _GRID * (_LOGIT_RANGE / 4**zoom)
        span = (edge - pole)[rows]
        from_pole, from_edge = span / (1 + np.exp(-logits)), span / (1 + np.exp(logits))
        power, room = pole[rows] + from_pole, np.minimum(np.abs(from_pole), np.abs(from_edge))
        # Just off the real axis, on which a law's closed form can be 0/0.
        numerator = integrand.rows(rows).log_numerator(power + 1e-6j * room).real
        height = numerator - np.log(np.abs(power * (power - 1) * from_edge))
        height[np.isnan(height)] = np.inf
        each, best = np.arange(len(rows)), height[:, 1:-1].argmin(axis=1) + 1
        below, above = (height[each, best + side] - height[each, best] for side in (-1, 1))
        left, right = (np.abs(from_pole[each, best + side] - from_pole[each, best]) for side in (-1, 1))
        curvature = 2 * (below / left + above / right) / (left + right)
        found[:, rows] = power[each, best], np.fmin(room[each, best], curvature**-0.5), numerator[each, best]
        is_open = ~(np.maximum(below, above) < 1)
        rows, centre = rows[is_open], logits[each, best][is_open]
        if not len(rows):
            break
    return _Peak(*found)


def _trapezoidal_sums(integrand: _Integrand, peak: _Peak, step: float) -> np.ndarray:
    """The integral by this step and by three times it, and that of the modulus. All are over the peak's numerator.

    The nodes are midpoints, so none is real. The lower half of the contour mirrors the upper one.
    """
    # Far out, f falls towards the side of the strike on which the price does not end if nothing moves it.
    bends_right = (integrand.moneyness + integrand.measure.compensator * integrand.maturity >= 0)[:, None]
    sums, rows = np.zeros((3, len(peak.power))), np.arange(len(peak.power))
    for first in range(0, round(_REACH / step), _BLOCK):
        angle = step * (first + 0.5 + np.arange(_BLOCK)) - 1j * _BEND
        offset, tangent = 1j * np.sinh(angle) - np.sin(_BEND), np.cosh(angle)
        scale, right = _SCALE * peak.width[rows, None], bends_right[rows]
        power = peak.power[rows, None] + scale * np.where(right, offset, -offset.conj())
        numerator = np.exp(integrand.rows(rows).log_numerator(power) - peak.log_numerator[rows, None])
        terms = numerator / (power * (power - 1)) * np.where(right, tangent, tangent.conj()) * (scale * step / np.pi)
        sizes = np.abs(terms)
        sums[:, rows] += terms.real.sum(axis=1), 3 * terms.real[:, 1::3].sum(axis=1), sizes.sum(axis=1)
        rows = rows[sizes[:, -1] > _ROUNDING * step * sums[2, rows]]
        if not len(rows):
            break
    return sums
