"""log E exp(pX) under the pricing measure, compiled. X is the logarithm of the price over its forward.

With c = p(p − 1)/2, ε(s) = (1 − exp(−λs))/λ, the premium θ and the exponent k of the jumps, it is

    c ε(τ) v − pλτ (k(ρ + θ) − k(θ)) + λ ∫₀^τ (k(θ + ρp + c ε(s)) − k(θ)) ds.

The integral has a closed form for each law. Its singularities are the roots of real quadratics in p that are positive
at 0 and open downwards. So all are real, and off that axis no principal root or logarithm meets its cut.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bns.errors import InputError
from bns.maths.numerics.compiled import helper
from bns.maths.process.laws import Gamma, InverseGaussian, Law

_GAMMA, _INVERSE_GAUSSIAN = range(2)


class Terms(NamedTuple):
    """What the transform needs of one option."""

    law: int
    first: float  # of the law's own two parameters
    second: float
    rho: float
    premium: float
    lam: float
    decays: float  # λτ
    loss: float  # 1 − exp(−λτ)
    variance: float  # ε(τ) v
    drift: float  # λτ (k(ρ + θ) − k(θ))
    untilting: float  # λτ k(θ)


def law_number(law: Law) -> int:
    for family, number in ((Gamma, _GAMMA), (InverseGaussian, _INVERSE_GAUSSIAN)):
        if isinstance(law, family) and not law.extra:
            return number
    raise InputError(f"{law.title} has no option prices")


@helper
def terms_of(law: int, constants: np.ndarray, v: float, maturity: float) -> Terms:
    """Return the terms of one option, from `PricingMeasure.transform_constants` and today's variance."""
    first, second, rho, premium, lam, compensator, untilting = constants
    loss, drift = -math.expm1(-lam * maturity), compensator * maturity
    return Terms(
        law, first, second, rho, premium, lam, lam * maturity, loss, loss / lam * v, drift, untilting * maturity
    )


@helper
def log_transform(terms: Terms, power: complex) -> complex:
    """It is 0/0 at up to two real powers, where start + rise is the law's bound."""
    convexity = power * (power - 1) * 0.5
    start, rise = terms.premium + terms.rho * power, convexity * (1 / terms.lam)
    jumps = _gamma_jumps(terms, start, rise) if terms.law == _GAMMA else _inverse_gaussian_jumps(terms, start, rise)
    return convexity * terms.variance - power * terms.drift + jumps - terms.untilting


@helper
def _gamma_jumps(terms: Terms, start: complex, rise: complex) -> complex:
    """∫ k(start + rise (1 − exp(−t))) dt from 0 to λτ, for k(u) = νu / (α − u)."""
    nu, alpha, limit = terms.first, terms.second, start + rise
    log_ratio = _log1p(divide(-terms.loss * rise, alpha - start))
    return nu * divide(terms.decays * limit + alpha * log_ratio, alpha - limit)


@helper
def _inverse_gaussian_jumps(terms: Terms, start: complex, rise: complex) -> complex:
    """The same for k(u) = δu / √(γ² − 2u)."""
    delta, square, limit, risen = terms.first, terms.second**2, start + rise, terms.loss * rise
    at_start, at_limit = cmath.sqrt(square - 2 * start), cmath.sqrt(square - 2 * limit)
    change = divide(-2 * risen, at_start + cmath.sqrt(square - 2 * (start + risen)))
    log_ratio = _log1p(divide(change, at_start + at_limit))
    return delta * (divide(limit * (terms.decays + 2 * log_ratio), at_limit) + change)


@helper
def divide(a: complex, b: complex) -> complex:
    """Numba's own raises an error for b = 0, where NaN is wanted."""
    return a * b.conjugate() * (1 / (b.real**2 + b.imag**2))


@helper
def _log1p(z: complex) -> complex:
    x, y = z.real, z.imag
    excess = x * (2 + x) + y * y
    log_square = math.log1p(excess) if abs(excess) < 0.5 else math.log((1 + x) ** 2 + y * y)
    return complex(log_square / 2, math.atan2(y, 1 + x))
