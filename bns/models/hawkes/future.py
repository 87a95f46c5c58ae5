"""The laws of the variance and of the log return after a time t under self-exciting jumps, which forecasts need.

The variance is no longer a sum of two independent terms. So its transform is averaged over the starting law, and
inverted by the Euler algorithm of Abate and Whitt. That follows a vertical line, on which every term is bounded.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from bns.models.hawkes.transform import transform
from bns.models.model import Model
from bns.numerics.compiled import kernel
from bns.numerics.complex_functions import divide, expm1
from bns.numerics.gauss import Discrete

_LONGEST_DECAY = 40.0  # Beyond this λt, the starting variance is lost in rounding.
_SCORES = np.linspace(-5.5, 5.5, 111)  # normal quantiles of the levels at which the starting law is tabulated
_DAMPING = 9.2  # The inversion errs by exp(−2 damping), and multiplies rounding errors by exp(damping).
_LEAST_TERMS, _MOST_TERMS, _AVERAGED_TERMS = 32, 20_000, 24
_LEAST_EXCESS = 1e-6  # A quantile within this relative distance of the lowest possible variance is taken to be that.
_LEAST_QUANTILE = 1e-60  # relative to the mean
_FIRST_HORIZONS = 24  # how many horizons are computed before any is interpolated
_INTERPOLATION_ERROR = 5e-6  # of the logarithm of a quantile
_DAMPED = -100.0  # the logarithm of a transform that is negligible, even on a tilted ray


def return_transform(model: Model, a: np.ndarray, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return transform(model, a, np.zeros_like(a), horizons)


def return_sector(model: Model, v: float, horizon: float) -> tuple[float, float]:
    """Return the angle and the width that `levy.future.return_sector` describes.

    The leverage moves the return's centre by up to −ρv, which can outweigh the damping on a ray at a large angle.
    """
    _, alpha, phi = model.law.values
    angle = math.atan2(1, abs(model.rho) * math.sqrt(2 * phi * model.lam / alpha))
    weight = -math.expm1(-model.lam * horizon) / model.lam
    # Without drift and leverage the transform at a = ir is E exp(−r²Y/2), which bounds the true one.
    radii = 10 / math.sqrt(max(v, _LEAST_QUANTILE * model.law.zeta) * weight) * 2 ** np.arange(0, 40, 0.5)
    constant, slope = return_transform(replace(model, beta=0, rho=0), 1j * radii, np.array([horizon]))
    return min(angle, math.pi / 4), 10 / radii[(constant + slope * v)[0].real < _DAMPED].min(initial=math.inf)


def variance_quantiles(
    model: Model, state: Discrete, horizons: np.ndarray, probabilities: Sequence[float]
) -> np.ndarray:
    """Return V's quantiles (probability, horizon), from the continuous starting law that `state` approximates."""
    knots, levels = state.tabulate(_SCORES)
    distinct, position = np.unique(np.minimum(horizons, _LONGEST_DECAY / model.lam), return_inverse=True)
    quantile = partial(_log_quantile, model, knots, np.diff(levels))
    return np.exp([_interpolated(partial(quantile, each), distinct)[position] for each in probabilities])


def _interpolated(function: Callable[[float], float], horizons: np.ndarray) -> np.ndarray:
    """Return the function at all horizons, from a spline whose intervals are halved until it fits their middles."""
    from scipy.interpolate import CubicSpline

    if len(horizons) <= _FIRST_HORIZONS:
        return np.array([function(each) for each in horizons])
    known = np.unique(np.geomspace(1, len(horizons), _FIRST_HORIZONS).round().astype(int)) - 1
    at, values = np.log(horizons), np.empty(len(horizons))
    values[known] = [function(each) for each in horizons[known]]
    left, right = known[:-1], known[1:]
    while (is_wide := right - left > 1).any():
        left, right = left[is_wide], right[is_wide]
        middle = (left + right) // 2
        values[middle] = [function(each) for each in horizons[middle]]
        is_off = np.abs(CubicSpline(at[known], values[known])(at[middle]) - values[middle]) > _INTERPOLATION_ERROR
        known = np.union1d(known, middle)
        left, right = np.append(left[is_off], middle[is_off]), np.append(middle[is_off], right[is_off])
    return CubicSpline(at[known], values[known])(at)


def _log_quantile(model: Model, knots: np.ndarray, masses: np.ndarray, probability: float, horizon: float) -> float:
    """Return the logarithm of V's quantile, if the starting law spreads each mass evenly between two knots."""
    from scipy.optimize import brentq

    _, alpha, phi = model.law.values
    zeta, middles = model.law.zeta, (knots[1:] + knots[:-1]) / 2
    kept, lost, start = math.exp(-model.lam * horizon), -math.expm1(-model.lam * horizon), masses @ middles
    added = lost / alpha * (2 * phi * kept * start + zeta * (lost + 2 * (1 - phi) * kept))
    mean, deviation = kept * start + lost * zeta, math.sqrt(added + kept**2 * masses @ (middles - start) ** 2)
    # V is measured from its lowest possible value, where it can have an atom or an infinite density.
    lowest = knots[0] * kept ** (1 / (1 - phi)) if phi < 1 else 0.0

    @cache
    def surplus(log_excess: float) -> float:
        excess = math.exp(log_excess)
        nodes, weights = _euler_rule(min(max(_LEAST_TERMS, math.ceil(2 * excess / deviation)), _MOST_TERMS))
        b, mixture = -nodes / excess, np.empty(len(nodes), complex)
        (constant,), (slope,) = transform(model, np.zeros_like(b), b, np.array([horizon]))
        _mix(slope, knots, masses, mixture)
        return (weights @ (mixture * np.exp(constant + slope * knots[0] - b * lowest))).real - probability

    # Cantelli's inequality bounds the quantile from above. The search goes down from there in growing steps.
    high = math.log(mean - lowest + 1.01 * deviation * math.sqrt(probability / (1 - probability)))
    least, step = math.log(max(_LEAST_EXCESS * lowest, _LEAST_QUANTILE * mean)), 1.0
    while surplus(low := max(high - step, least)) > 0:
        if low == least:
            return math.log(lowest + math.exp(least))
        high, step = low, 2 * step
    return math.log(lowest + math.exp(brentq(surplus, low, high, xtol=1e-6)))


@cache
def _euler_rule(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes p and weights w such that P(U ≤ u) is the real part of Σ w E exp(−pU/u), for any U ≥ 0."""
    binomial = np.array([math.comb(_AVERAGED_TERMS, k) for k in range(_AVERAGED_TERMS + 1)]) / 2**_AVERAGED_TERMS
    shares = np.concatenate([[0.5], np.ones(terms - 1), binomial[::-1].cumsum()[::-1]])
    index = np.arange(len(shares))
    nodes = _DAMPING + 1j * math.pi * index
    return nodes, math.exp(_DAMPING) * (-1.0) ** index * shares / nodes


@kernel("void(c16[::1], f8[::1], f8[::1], c16[::1])")
def _mix(slopes: np.ndarray, knots: np.ndarray, masses: np.ndarray, out: np.ndarray) -> None:
    """Write E exp(B(V − lowest knot)) for each slope B, whose real part is negative."""
    for row, slope in enumerate(slopes):
        total, factor = 0j, 1 + 0j
        for index, mass in enumerate(masses):
            exponent = slope * (knots[index + 1] - knots[index])
            change = expm1(exponent)
            total += mass * factor * (divide(change, exponent) if abs(exponent.real) > 1e-100 else 1 + 0j)
            factor += factor * change
        out[row] = total
