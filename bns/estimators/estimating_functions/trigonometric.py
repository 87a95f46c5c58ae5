"""The estimator `trigonometric`, whose basis adds cosines and sines of the shocks to the quadratic one.

Their moments come from the cumulant generating function of (X₁, V₁) given V₀ = v, where k is that of the driver:
K(a, b) = aμΔ + v(bγ + cε) + ∫₀^(λΔ) k(ρa + b e⁻ᵗ + c g(t)) dt,   c = βa + a²/2,   g(t) = (1 − e⁻ᵗ)/λ
"""

import math
from functools import lru_cache

import numpy as np

from bns.estimators.estimating_functions.basis import Basis, Shocks
from bns.estimators.estimating_functions.estimators import Quadratic
from bns.models.parameters import BETA, LAMBDA, MU
from bns.numerics.compiled import fma, kernel, use_widest_vectors
from bns.numerics.draws import cos_and_sin

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FLAT_FROM = 40  # Beyond this t, e⁻ᵗ is lost in rounding when added to 1.


class Trigonometric(Quadratic):
    # Each row multiplies (w, u). The frequencies of u alone resolve the lower edge of its law, which identifies λ.
    frequencies = np.array([[0, 1], [0, 2], [0, 3], [1, 0], [1, 1], [1, -1]], dtype=float)

    def basis(self, shocks: Shocks) -> Basis:
        return TrigonometricBasis(shocks, self.frequencies)


class TrigonometricBasis(Basis):
    """The quadratic basis, then cos φ and sin φ for each phase φ = ξ₁w + ξ₂u. `frequencies` has the rows ξ."""

    def __init__(self, shocks: Shocks, frequencies: np.ndarray) -> None:
        super().__init__(shocks, degree=2)
        self.frequencies = frequencies

    def values(self, w: np.ndarray, u: np.ndarray) -> np.ndarray:
        values = np.empty((5 + 2 * len(self.frequencies), len(w)))
        values[:5] = super().values(w, u)
        _fill_cosines_and_sines(self.frequencies, w, u, values[5:])
        return values

    def mean(self, theta: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        exponent = _LogCharacteristic(self.shocks, theta, self.frequencies)
        expected = np.exp(exponent.value(v))
        slopes = expected[..., None] * exponent.by_theta(v)
        mean, derivative = super().mean(theta, v)
        return np.hstack([mean, expected.real, expected.imag]), np.hstack([derivative, slopes.real, slopes.imag])

    def covariance(self, v: np.ndarray) -> np.ndarray:
        shocks, each, count = self.shocks, self.frequencies, len(self.frequencies)
        exponent = _LogCharacteristic(shocks, shocks.theta, np.vstack([each, [0, 0]]))
        single = exponent.value(v)[:, :-1]
        expected = np.exp(single)
        # The derivatives of K are moments under tilting by exp(iφ). The last column, at frequency 0, is not tilted.
        tilted = exponent.tilted_quadratics(v)
        cross = (tilted[..., :-1] - tilted[..., -1:]) * expected[:, None]

        def between_exponentials(sign: int) -> np.ndarray:
            """Return Cov(exp(iφⱼ), exp(±iφₖ))."""
            joint = _LogCharacteristic(shocks, shocks.theta, (each[:, None] + sign * each).reshape(-1, 2)).value(v)
            joint = joint.reshape(-1, count, count)
            separate = single[:, :, None] + (single if sign > 0 else single.conj())[:, None]
            product = expected[:, :, None] * (expected if sign > 0 else expected.conj())[:, None]
            small, covariance = np.abs(joint - separate) < 1, np.empty_like(joint)
            covariance[small] = product[small] * np.expm1((joint - separate)[small])
            covariance[~small] = np.exp(joint[~small]) - product[~small]
            return covariance

        plus, minus = between_exponentials(1) / 2, between_exponentials(-1) / 2
        mixed = np.concatenate([cross.real, cross.imag], axis=2)
        own = np.block([[(plus + minus).real, (plus - minus).imag], [(plus + minus).imag, (minus - plus).real]])
        return np.block([[super().covariance(v), mixed], [mixed.swapaxes(1, 2), own]])


@kernel("void(f8[:, ::1], f8[::1], f8[::1], f8[:, ::1])")
def _fill_cosines_and_sines(frequencies: np.ndarray, w: np.ndarray, u: np.ndarray, out: np.ndarray) -> None:
    """Write the cosine of each phase to the first half of `out`, and its sine to the second."""
    use_widest_vectors()
    for j in range(len(frequencies)):
        of_w, of_u, cosines, sines = frequencies[j, 0], frequencies[j, 1], out[j], out[j + len(frequencies)]
        for i in range(w.size):
            phase = of_w * w[i] + of_u * u[i]
            half_turns = np.rint(phase / math.pi)
            sign = 1.0 - 2.0 * abs(half_turns - 2.0 * np.rint(half_turns / 2.0))
            cos, sin = cos_and_sin(fma(-half_turns, math.pi, phase))
            cosines[i], sines[i] = sign * cos, sign * sin


class _LogCharacteristic:
    """The function log E[exp(iφ) | V₀ = v] at each frequency, and its derivatives. The first axis runs over v."""

    def __init__(self, shocks: Shocks, theta: np.ndarray, frequencies: np.ndarray) -> None:
        self.shocks, self.theta = shocks, theta
        lam, zeta, eta, _, beta, rho = theta
        self.a = 1j * frequencies[:, 0] / shocks.scale_w
        self.b_of_u = 1j * frequencies[:, 1] / shocks.scale_u
        self.b = self.b_of_u - shocks.loading * self.a
        self.c = beta * self.a + self.a**2 / 2
        times, self.weights = _time_rule(lam * shocks.dt)
        self.decays, self.g = np.exp(-times), -np.expm1(-times) / lam
        self.argument = rho * self.a[:, None] + np.outer(self.b, self.decays) + np.outer(self.c, self.g)
        self.k, self.k1, self.k2 = shocks.law.driver_exponent(self.argument, zeta, eta)
        self.decay, self.eps = self.decays[-1], self.g[-1]

    def value(self, v: np.ndarray) -> np.ndarray:
        shocks, a, lam, mu = self.shocks, self.a, self.theta[LAMBDA], self.theta[MU]
        constant = a * (mu * shocks.dt - shocks.mean_w[0]) - self.b_of_u * shocks.mean_u[0] + self.k @ self.weights
        slope = self.b_of_u * (self.decay - shocks.mean_u[1]) + self.c * self.eps
        return constant + np.outer(v, slope + a * (shocks.loading * lam * self.eps - shocks.mean_w[1]))

    def by_theta(self, v: np.ndarray) -> np.ndarray:
        (lam, zeta, eta), dt, a = self.theta[:MU], self.shocks.dt, self.a
        integrands = np.array([self.k, self.argument * self.k1, self.k1, self.k1 * self.g])
        of_k, of_u_k1, of_k1, of_g_k1 = integrands @ self.weights
        # Either law has k(u) = (ζ²/η) κ(uη/ζ), with a κ that is free of parameters.
        by_law = (2 * of_k - of_u_k1) / zeta, (of_u_k1 - of_k) / eta
        constant = np.stack([dt * self.k[:, -1] - self.c * of_g_k1 / lam, *by_law, a * dt, a * of_g_k1, a * of_k1], -1)
        slope = np.zeros_like(constant)
        slope[:, LAMBDA] = -self.b * dt * self.decay + self.c * (dt * self.decay - self.eps) / lam
        slope[:, BETA] = a * self.eps
        return constant + v[:, None, None] * slope

    def tilted_quadratics(self, v: np.ndarray) -> np.ndarray:
        """Return E[h exp(iφ)] / E[exp(iφ)] for h = u, w, u², wu, w², at the shocks' theta. The last ξ must be 0."""
        shocks, (beta, rho), a = self.shocks, self.theta[BETA:], self.a
        along_u = self.decays / shocks.scale_u
        along_w = (rho - shocks.loading * self.decays + (beta + a[:, None]) * self.g) / shocks.scale_w
        diffusion = v[:, None] * self.eps / shocks.scale_w**2
        u, w = (self.k1 * along_u) @ self.weights, (self.k1 * along_w) @ self.weights
        u, w = np.tile(u - u[-1], (len(v), 1)), w - w[-1] + diffusion * a * shocks.scale_w
        uu, wu = (self.k2 * along_u**2) @ self.weights, (self.k2 * along_w * along_u) @ self.weights
        ww = (self.k2 * along_w**2 + self.k1 * self.g / shocks.scale_w**2) @ self.weights + diffusion
        return np.stack([u, w, uu + u * u, wu + w * u, ww + w * w], axis=1)


@lru_cache(maxsize=4)
def _time_rule(end: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a Gauss-Legendre rule on [0, end], finer near 0 where k has a pole close by, and `end` with no weight."""
    first = min(end, 0.5)
    later = np.linspace(first, min(end, _FLAT_FROM), math.ceil(2 * (min(end, _FLAT_FROM) - first)) + 1)
    edges = np.concatenate([[0], first * 3.0 ** np.arange(-6, 0), later, [end] if end > _FLAT_FROM else []])
    halves = np.diff(edges)[:, None] / 2
    return np.append(edges[:-1, None] + halves * (_NODES + 1), end), np.append(halves * _WEIGHTS, 0)
