"""The joint law of a step's innovation (U, R): U is what is left of its jumps at its end, and R what has decayed.

With γ = exp(−λΔ), log E exp(bU) = K(b) − K(γb). Under the exponential tilt exp(bU), the n-th cumulant of R is the
integral of (1 − w)ⁿ k⁽ⁿ⁾(bw) over s in (0, λΔ), where w = exp(−s) and k(u) = uK′(u). One Laplace inversion for each u
then gives the density of U and the moments of R given U = u. Internally V is in units of η/ζ, so no power overflows.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from bns.models.laws import Law
from bns.numerics.moment_quadrature import extend_rules, rules_from_moments

_TIMES, _TIME_WEIGHTS = leggauss(12)
_LOG_GAPS = np.arange(-20, 70, 0.125)  # logarithms of the relative distances of real b below the singularity b̄
_LEAST_SPREAD = 1e-7  # the smallest standard deviation of R given U that is resolved, relative to its mean
_MOST_FROM_MOMENTS = 6  # Higher moments of R have lost their digits, so a rule with more nodes extends this one.


class Conditional(NamedTuple):
    log_density: np.ndarray  # (k,): the log density of U's continuous part
    nodes: np.ndarray  # (k, points): the Gauss nodes of R given U = u
    weights: np.ndarray  # Each row sums to 1.


class Innovation:
    """The law of (U, R) for a step with λΔ = `lam_dt`."""

    def __init__(self, law: Law, lam_dt: float) -> None:
        self.lam_dt, self._unit, shape = lam_dt, law.eta / law.zeta, law.zeta * (law.zeta / law.eta)
        self._law, self._decay = law.from_moments(shape, shape, *law.extra_values), math.exp(-lam_dt)
        self._log_atom = -lam_dt * law.jump_rate if law.finite_activity else -math.inf
        self._singularity = self._law.exponent_bound
        self.atom = math.exp(self._log_atom)  # the probability that U = 0
        self.tail_rate = self._singularity / self._unit  # the exponential rate at which U's density falls on the right

    def span(self, depth: float) -> tuple[float, float]:
        """Return two values of u, beyond each of which U's continuous part has a mass of at most about exp(−depth)."""
        b, exponent, mean = self._real_axis
        # Chernoff's bound holds for every b: P(U beyond u) ≤ E exp(bU) exp(−bu).
        with np.errstate(divide="ignore", invalid="ignore"):
            continuous = exponent + np.log(-np.expm1(np.minimum(self._log_atom - exponent, -1e-300)))
            ends = (continuous + depth) / b
        low, high = ends[b < 0].max(), ends[b > 0].min()
        least = math.exp(-depth) * min(1.0, high)  # Next to an atom, rounding hides the mass below this.
        if self.atom > 0 and low < least:
            low = least
        return float(low * self._unit), float(max(high, mean[b > 0][-1], 2 * low) * self._unit)

    def given(self, u: np.ndarray, points: int) -> Conditional:
        """Return the density of U at each positive u, and a rule with `points` nodes, possibly 0, for R given U = u."""
        scaled, known = u / self._unit, min(points, _MOST_FROM_MOMENTS)
        b, log_scale, terms, atom_terms = self._contour(scaled, known)
        density = np.maximum(terms.sum(axis=1).real, 1e-300)
        log_density = np.log(density) + log_scale - math.log(self._unit)
        if not points:
            return Conditional(log_density, np.empty((len(u), 0)), np.empty((len(u), 0)))

        largest_r = scaled * math.expm1(self.lam_dt)
        cumulants = self._cumulants(b, 2 * known - 1, largest_r)
        whole = terms + atom_terms
        mean = np.clip((whole * cumulants[0]).sum(axis=1).real / density, 0, 1)
        cumulants[0] = cumulants[0] - mean[:, None]
        moments = [
            (whole * moment - atom_terms * (-mean[:, None]) ** n).sum(axis=1).real / density
            for n, moment in enumerate(_moments(cumulants))
        ]
        nodes, weights = rules_from_moments(np.array(moments), _LEAST_SPREAD * mean)
        nodes = np.clip(mean[:, None] + nodes, 0, 1) * largest_r[:, None] * self._unit
        if points > known:
            end = u[:, None] * math.expm1(self.lam_dt)  # R lies between 0 and this.
            shares, weights = extend_rules(nodes / end, weights, points)
            nodes = shares * end
        return Conditional(log_density, nodes, weights)

    def _exponent(self, b: np.ndarray) -> np.ndarray:
        return self._law.cumulant_function(b, 0)[0] - self._law.cumulant_function(self._decay * b, 0)[0]

    @cached_property
    def _real_axis(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Decreasing real b, with log E exp(bU) and its slope. That slope is the u whose saddle point is b."""
        b = -self._singularity * np.expm1(_LOG_GAPS + 1 / 16)
        (now, slope), (later, later_slope) = (self._law.cumulant_function(at, 1) for at in (b, self._decay * b))
        return b, now - later, np.minimum.accumulate(np.maximum(slope - self._decay * later_slope, 1e-300))

    def _contour(self, u: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the parabola b = b̄ − σ(1 + iy)² through each u's saddle point, a log scale, and the integrand.

        The trapezoidal terms of U's continuous part and of its atom are separate, and both are divided by the scale.
        """
        saddle = np.exp(np.interp(-np.log(u), -np.log(self._real_axis[2]), _LOG_GAPS + 1 / 16)) * self._singularity
        # Near b̄, exp(−bu) would fall too slowly. Higher moments are more singular, and need more distance and nodes.
        sigma, size = np.maximum(saddle, (3 + points / 2) / u), 20 + 5 * points
        step = np.sqrt(40 / (sigma * u)) / size
        root = 1 + 1j * step[:, None] * (np.arange(size) + 0.5)
        vertex, b = self._singularity - sigma, self._singularity - sigma[:, None] * root**2
        exponent, peak = self._exponent(b), self._exponent(vertex)
        kernel = 2 / math.pi * (sigma * step)[:, None] * root * np.exp((vertex[:, None] - b) * u[:, None])
        atom = np.exp(self._log_atom - peak)[:, None]
        return b, peak - vertex * u, kernel * (np.exp(exponent - peak[:, None]) - atom), kernel * atom

    def _cumulants(self, b: np.ndarray, order: int, largest_r: np.ndarray) -> list[np.ndarray]:
        """Return the cumulants of R / largest_r under the tilt exp(bU), from order 1."""
        # The integrand is nearly singular at s = 0 when b is near b̄, so the nodes crowd there.
        near = np.minimum(1 - b[:, :1].real / self._singularity, 1.0)
        length = np.log1p(self.lam_dt / near)
        grown = near * np.exp(length * (_TIMES + 1) / 2)
        s, weights = grown - near, grown * length * _TIME_WEIGHTS / 2
        at = b[:, :, None] * np.exp(-s)[:, None]
        derivatives, lost = self._law.cumulant_function(at, order + 1), -np.expm1(-s) / largest_r[:, None]
        cumulants = []
        for n in range(1, order + 1):
            weights = weights * lost
            cumulants.append(np.einsum("kjs,ks->kj", n * derivatives[n] + at * derivatives[n + 1], weights))
        return cumulants


def _moments(cumulants: list[np.ndarray]) -> list[np.ndarray]:
    """Return the moments from order 0, given the cumulants from order 1."""
    moments = [np.ones_like(cumulants[0])]
    for n in range(len(cumulants)):
        terms = (math.comb(n, j) * cumulants[j] * moments[n - j] for j in range(n))
        moments.append(sum(terms, start=cumulants[n]))
    return moments
