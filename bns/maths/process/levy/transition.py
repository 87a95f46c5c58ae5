"""The law of what a step's jumps leave in the variance, U, and of what has decayed of them, R.

With γ = exp(−λΔ), log E exp(bU) = K(b) − K(γb), and under the weight exp(bU) the n-th cumulant of R is the integral of
(1 − w)ⁿ k⁽ⁿ⁾(bw) over s in (0, λΔ), where w = exp(−s) and k(u) = uK′(u). One Laplace inversion for each u then gives
the density of U and the moments of R given U = u. Inside, V is in units of η/ζ, so no power of it overflows.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from bns.maths.process.laws import Law

_TIMES, _TIME_WEIGHTS = leggauss(12)
_LOG_GAPS = np.arange(-20, 70, 0.125)  # of real b below the singularity, relative to it
_LEAST_SPREAD = 1e-7  # of R given U, relative to its mean


class Conditional(NamedTuple):
    log_density: np.ndarray  # (k,) of U's continuous part
    nodes: np.ndarray  # (k, points) of the Gauss rule of R given U = u
    weights: np.ndarray  # each row sums to 1


class Innovation:
    """(U, R) over a step with λΔ = `lam_dt`."""

    def __init__(self, law: Law, lam_dt: float) -> None:
        self.lam_dt, self._unit, shape = lam_dt, law.eta / law.zeta, law.zeta * (law.zeta / law.eta)
        self._law, self._decay = law.from_moments(shape, shape, *law.extra_values), math.exp(-lam_dt)
        self._log_atom = -lam_dt * law.jump_rate if law.finite_activity else -math.inf
        self._singularity = self._law.exponent_bound

    @property
    def atom(self) -> float:
        """P(U = 0)."""
        return math.exp(self._log_atom)

    @property
    def tail_rate(self) -> float:
        """Far out, the density of U falls like exp(−rate u)."""
        return self._singularity / self._unit

    def span(self, depth: float) -> tuple[float, float]:
        """Two values of u, beyond each of which U's continuous part has a mass of about exp(−depth) at most."""
        b, exponent, mean = self._real_axis
        # Chernoff's bound holds for every b: P(U beyond u) ≤ E exp(bU) exp(−bu).
        with np.errstate(divide="ignore", invalid="ignore"):
            continuous = exponent + np.log(-np.expm1(np.minimum(self._log_atom - exponent, -1e-300)))
            ends = (continuous + depth) / b
        low, high = ends[b < 0].max(), ends[b > 0].min()
        least = math.exp(-depth) * min(1.0, high)  # Rounding hides what an atom leaves below this.
        if self.atom > 0 and low < least:
            low = least
        return float(low * self._unit), float(max(high, mean[b > 0][-1], 2 * low) * self._unit)

    def given(self, u: np.ndarray, points: int) -> Conditional:
        """At positive u. With no points, the density alone. More than 7 need digits that the moments lack."""
        u = u / self._unit
        b, log_scale, terms, atom_terms = self._contour(u, points)
        density = np.maximum(terms.sum(axis=1).real, 1e-300)
        log_density = np.log(density) + log_scale - math.log(self._unit)
        if not points:
            return Conditional(log_density, np.empty((len(u), 0)), np.empty((len(u), 0)))

        longest = u * math.expm1(self.lam_dt)
        cumulants = self._cumulants(b, 2 * points - 1, longest)
        whole = terms + atom_terms
        mean = np.clip((whole * cumulants[0]).sum(axis=1).real / density, 0, 1)
        cumulants[0] = cumulants[0] - mean[:, None]
        moments = [
            (whole * moment - atom_terms * (-mean[:, None]) ** n).sum(axis=1).real / density
            for n, moment in enumerate(_moments(cumulants))
        ]
        nodes, weights = _gauss_rules(np.array(moments), _LEAST_SPREAD * mean)
        shares = np.clip(mean[:, None] + nodes, 0, 1)
        return Conditional(log_density, shares * longest[:, None] * self._unit, weights)

    def _exponent(self, b: np.ndarray) -> np.ndarray:
        return self._law.cumulant_function(b, 0)[0] - self._law.cumulant_function(self._decay * b, 0)[0]

    @cached_property
    def _real_axis(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Falling b, with log E exp(bU) and its slope. That slope is the u whose saddle point is b."""
        b = -self._singularity * np.expm1(_LOG_GAPS + 1 / 16)
        (now, slope), (later, later_slope) = (self._law.cumulant_function(at, 1) for at in (b, self._decay * b))
        return b, now - later, np.minimum.accumulate(np.maximum(slope - self._decay * later_slope, 1e-300))

    def _contour(self, u: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The parabola b = b̄ − σ(1 + iy)² through each u's saddle point, and the trapezoidal rule's terms along it.

        The terms of U's continuous part and those of its atom are apart, and both are divided by exp(log_scale).
        """
        saddle = np.exp(np.interp(-np.log(u), -np.log(self._real_axis[2]), _LOG_GAPS + 1 / 16)) * self._singularity
        # Near b̄, exp(−bu) would fall too slowly. Higher moments are more singular, and need more room and more nodes.
        sigma, size = np.maximum(saddle, (3 + points / 2) / u), 20 + 5 * points
        step = np.sqrt(40 / (sigma * u)) / size
        root = 1 + 1j * step[:, None] * (np.arange(size) + 0.5)
        vertex, b = self._singularity - sigma, self._singularity - sigma[:, None] * root**2
        exponent, peak = self._exponent(b), self._exponent(vertex)
        kernel = 2 / math.pi * (sigma * step)[:, None] * root * np.exp((vertex[:, None] - b) * u[:, None])
        atom = np.exp(self._log_atom - peak)[:, None]
        return b, peak - vertex * u, kernel * (np.exp(exponent - peak[:, None]) - atom), kernel * atom

    def _cumulants(self, b: np.ndarray, order: int, longest: np.ndarray) -> list[np.ndarray]:
        """Those of R / longest under the weight exp(bU), from order 1."""
        # The integrand is nearly singular at s = 0 when b is near b̄, so the nodes crowd there.
        near = np.minimum(1 - b[:, :1].real / self._singularity, 1.0)
        length = np.log1p(self.lam_dt / near)
        grown = near * np.exp(length * (_TIMES + 1) / 2)
        s, weights = grown - near, grown * length * _TIME_WEIGHTS / 2
        at = b[:, :, None] * np.exp(-s)[:, None]
        derivatives, lost = self._law.cumulant_function(at, order + 1), -np.expm1(-s) / longest[:, None]
        cumulants = []
        for n in range(1, order + 1):
            weights = weights * lost
            cumulants.append(np.einsum("kjs,ks->kj", n * derivatives[n] + at * derivatives[n + 1], weights))
        return cumulants


def _moments(cumulants: list[np.ndarray]) -> list[np.ndarray]:
    """From order 0, from the cumulants from order 1."""
    moments = [np.ones_like(cumulants[0])]
    for n in range(len(cumulants)):
        terms = (math.comb(n, j) * cumulants[j] * moments[n - j] for j in range(n))
        moments.append(sum(terms, start=cumulants[n]))
    return moments


def _gauss_rules(moments: np.ndarray, least_spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights (k, points) from moments (2 points, k) about the mean, by Chebyshev's algorithm.

    Where rounding has left the moments of no law, the further nodes get no weight.
    """
    points, size = len(moments) // 2, moments.shape[1]
    jacobi, usable = np.zeros((size, points, points)), np.ones(size, bool)
    earlier, row = np.zeros_like(moments), moments / moments[0]
    centre, square = row[1], np.zeros(size)
    jacobi[:, 0, 0] = centre
    for j in range(1, points):
        following = np.roll(row, -1, axis=0) - centre * row - square * earlier
        with np.errstate(all="ignore"):
            square, centre = following[j] / row[j - 1], following[j + 1] / following[j] - row[j] / row[j - 1]
        usable &= (square > least_spread**2) & (square < 1) & (np.abs(centre) < 1)
        square, centre = np.where(usable, square, 0), np.where(usable, centre, 0)
        jacobi[:, j, j], jacobi[:, j, j - 1] = centre, np.sqrt(square)
        earlier, row = row, following
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes, vectors[:, 0] ** 2
