"""The cumulant generating function log E exp(pX) of X = log(price / forward) under self-exciting jumps.

Let d = 1 − φ, h(y) = y/(1 − dy) and ψ(y) = φyh(y) − y. For the premium θ, write Δ for the change of a function from
θ/α to (θ + ρ)/α. Then y solves the equation of `riccati` from y₀ = (θ + ρp)/α, with

    κ = p(p − 1)/(2λα) − ψ(θ/α) − pΔψ,      log E exp(pX) = α(y − y₀)v + ν ∫ (h(y) − h(θ/α) − pΔh) ds.

As in `transform`, (y − y₀)/p stays in a half-plane, so all singularities are real.
"""

import math
from typing import NamedTuple

import numpy as np

from bns.models.hawkes.riccati import HalfPlane, equation_of, solve, time_of_explosion
from bns.numerics.compiled import helper, kernel

_DISTANCES = (1e-15, 1e30)  # the range in which the strip's ends are sought, as distances from 0 and from 1
_BISECTIONS = 30  # They leave a relative error of 1e-7.
_MARGIN = 1e-6  # The strip stops short of its true ends by this share, since Newton's method is slow there.


class HawkesTerms(NamedTuple):
    """The constants of the transform for one option."""

    nu: float
    phi: float
    lam_tau: float  # λτ
    variance: float  # αv
    start: tuple[float, float]  # the coefficients of y₀ in ascending powers of p
    kappa: tuple[float, float, float]  # those of κ
    compensator: tuple[float, float]  # those of νλτ (h(θ/α) + pΔh)
    drift: float  # how far X falls if it neither jumps nor diffuses


@helper
def terms_of(constants: np.ndarray, v: float, maturity: float) -> HawkesTerms:
    """Return the terms of one option, from `HawkesPricing.transform_constants` and today's variance."""
    nu, alpha, phi, lam, rho, premium, factor, moved_factor = constants  # ρ and θ are divided by α.
    d, lam_tau, convexity = 1 - phi, lam * maturity, 1 / (2 * lam * alpha)
    change = rho * factor * moved_factor
    change_of_psi = phi * rho * moved_factor * (rho + premium * (1 + factor)) - rho
    kappa = premium * (1 - phi * premium * factor), -convexity - change_of_psi, convexity
    compensator = nu * lam_tau * premium * factor, nu * lam_tau * change
    loss = -math.expm1(-lam_tau / d) if d > 0 else 1.0  # the share of V that decays if no jump comes
    drift = compensator[1] + phi * change * alpha * v * loss
    return HawkesTerms(nu, phi, lam_tau, alpha * v, (premium, rho), kappa, compensator, drift)


@helper
def log_transform(terms: HawkesTerms, power: complex) -> complex:
    """Return log E exp(power X), for a power within the strip or above the real axis."""
    start = terms.start[0] + terms.start[1] * power
    kappa = terms.kappa[0] + (terms.kappa[1] + terms.kappa[2] * power) * power
    y, integral = solve(equation_of(terms.phi, kappa), start, terms.lam_tau, HalfPlane(start, power))
    return (y - start) * terms.variance + terms.nu * integral - terms.compensator[0] - terms.compensator[1] * power


@kernel("void(f8[::1], f8[::1], f8[:, ::1])")
def strip_and_weight(constants: np.ndarray, maturities: np.ndarray, out: np.ndarray) -> None:
    """Write the two ends of `HawkesPricing.strip` and the `state_weight` of each maturity into the rows of `out`."""
    for index, maturity in enumerate(maturities):
        terms, without = terms_of(constants, 1.0, maturity), terms_of(constants, 0.0, maturity)
        out[0, index], out[1, index] = _end_of_strip(terms, 0.0, -1.0), _end_of_strip(terms, 1.0, 1.0)
        out[2, index] = 8 * (log_transform(without, 0.5 + 0j) - log_transform(terms, 0.5 + 0j)).real


@helper
def _end_of_strip(terms: HawkesTerms, pole: float, sign: float) -> float:
    near, far = _DISTANCES
    for _ in range(_BISECTIONS):
        middle = math.sqrt(near * far)
        power = pole + sign * middle
        kappa = terms.kappa[0] + (terms.kappa[1] + terms.kappa[2] * power) * power
        is_finite = time_of_explosion(terms.phi, kappa, terms.start[0] + terms.start[1] * power) > terms.lam_tau
        near, far = (middle, far) if is_finite else (near, middle)
    return pole + sign * near * (1 - _MARGIN)
