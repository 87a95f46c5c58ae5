"""The cumulant generating function log E exp(pX) of X = log(price / forward) under the pricing measure.

With c = p(p − 1)/2, ε(s) = (1 − exp(−λs))/λ, the premium θ and the exponent k of the jumps, it is

    c ε(τ) v − pλτ (k(ρ + θ) − k(θ)) + λ ∫₀^τ (k(θ + ρp + c ε(s)) − k(θ)) ds.

The integral has a closed form for each law. Its singularities are the roots of concave real quadratics in p that are
positive at 0. So all of them are real, and off the real axis no square root or logarithm meets its branch cut.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bns.numerics.compiled import helper
from bns.numerics.complex_functions import divide, log1p


class LevyTerms(NamedTuple):
    """The constants of the transform for one option."""

    is_gamma: bool  # Otherwise the law is inverse Gaussian.
    first: float  # the first of the law's own two parameters
    second: float
    rho: float
    premium: float
    lam: float
    lam_tau: float  # λτ
    loss: float  # 1 − exp(−λτ)
    variance: float  # ε(τ) v
    drift: float  # λτ (k(ρ + θ) − k(θ))
    normaliser: float  # λτ k(θ)


@helper
def terms_of(constants: np.ndarray, v: float, maturity: float) -> LevyTerms:
    """Return the terms of one option, from `LevyPricing.transform_constants` and today's variance."""
    is_gamma, first, second, rho, premium, lam, compensator, normaliser = constants
    lam_tau, drift = lam * maturity, compensator * maturity
    loss = -math.expm1(-lam_tau)
    variance = loss / lam * v
    return LevyTerms(
        is_gamma > 0, first, second, rho, premium, lam, lam_tau, loss, variance, drift, normaliser * maturity
    )


@helper
def log_transform(terms: LevyTerms, power: complex) -> complex:
    """Return log E exp(power X). It is 0/0 at up to two real powers, where start + rise is the law's exponent bound."""
    convexity = power * (power - 1) * 0.5
    start, rise = terms.premium + terms.rho * power, convexity * (1 / terms.lam)
    jumps = _gamma_jumps(terms, start, rise) if terms.is_gamma else _inverse_gaussian_jumps(terms, start, rise)
    return convexity * terms.variance - power * terms.drift + jumps - terms.normaliser


@helper
def _gamma_jumps(terms: LevyTerms, start: complex, rise: complex) -> complex:
    """Return ∫ k(start + rise (1 − exp(−t))) dt from 0 to λτ, for k(u) = νu / (α − u)."""
    nu, alpha, limit = terms.first, terms.second, start + rise
    log_ratio = log1p(divide(-terms.loss * rise, alpha - start))
    return nu * divide(terms.lam_tau * limit + alpha * log_ratio, alpha - limit)


@helper
def _inverse_gaussian_jumps(terms: LevyTerms, start: complex, rise: complex) -> complex:
    """Return ∫ k(start + rise (1 − exp(−t))) dt from 0 to λτ, for k(u) = δu / √(γ² − 2u)."""
    delta, square, limit, risen = terms.first, terms.second**2, start + rise, terms.loss * rise
    at_start, at_limit = cmath.sqrt(square - 2 * start), cmath.sqrt(square - 2 * limit)
    change = divide(-2 * risen, at_start + cmath.sqrt(square - 2 * (start + risen)))
    log_ratio = log1p(divide(change, at_start + at_limit))
    return delta * (divide(limit * (terms.lam_tau + 2 * log_ratio), at_limit) + change)
