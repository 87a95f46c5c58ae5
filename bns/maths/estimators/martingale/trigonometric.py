"""The quadratic basis with cosines and sines added, whose moments come from the cumulant generating function.

K(a, b) = aμΔ + v(bγ + cε) + ∫₀^(λΔ) k(ρa + b e⁻ᵗ + c g(t)) dt,   c = βa + a²/2,   g(t) = (1 − e⁻ᵗ)/λ
"""

import math
from functools import lru_cache

import numpy as np

from bns.maths.estimators.martingale.basis import Basis, Frame, Monomials
from bns.maths.numerics.compiled import fma, kernel, use_widest_vectors
from bns.maths.numerics.draws import cos_and_sin
from bns.maths.process.parameters import BETA, LAMBDA, MU

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FLAT_FROM = 40  # Beyond it, e⁻ᵗ is zero beside 1.


class Waves(Basis):
    """`frequencies` has a row (of w, of u) for each wave."""

    def __init__(self, frame: Frame, frequencies: np.ndarray) -> None:
        self.frame, self.frequencies, self.quadratic = frame, frequencies, Monomials(frame, 2)

    def values(self, w: np.ndarray, u: np.ndarray) -> np.ndarray:
        values = np.empty((5 + 2 * len(self.frequencies), len(w)))
        values[:5] = self.quadratic.values(w, u)
        _fill_waves(self.frequencies, w, u, values[5:])
        return values

    def mean(self, theta: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        exponent = _Exponent(self.frame, theta, self.frequencies)
        wave = np.exp(exponent.value(v))
        slopes = wave[..., None] * exponent.by_theta(v)
        mean, derivative = self.quadratic.mean(theta, v)
        return np.hstack([mean, wave.real, wave.imag]), np.hstack([derivative, slopes.real, slopes.imag])

    def covariance(self, v: np.ndarray) -> np.ndarray:
        frame, each, count = self.frame, self.frequencies, len(self.frequencies)
        exponent = _Exponent(frame, frame.theta, np.vstack([each, [0, 0]]))
        single = exponent.value(v)[:, :-1]
        wave = np.exp(single)
        # Tilting by a wave turns the derivatives of K into moments. The last column, at 0, has the plain ones.
        tilted = exponent.tilted_quadratics(v)
        cross = (tilted[..., :-1] - tilted[..., -1:]) * wave[:, None]

        def with_waves(sign: int) -> np.ndarray:
            """Cov(exp(iφⱼ), exp(±iφₖ))."""
            joint = _Exponent(frame, frame.theta, (each[:, None] + sign * each).reshape(-1, 2)).value(v)
            joint = joint.reshape(-1, count, count)
            apart = single[:, :, None] + (single if sign > 0 else single.conj())[:, None]
            product = wave[:, :, None] * (wave if sign > 0 else wave.conj())[:, None]
            small, covariance = np.abs(joint - apart) < 1, np.empty_like(joint)
            covariance[small] = product[small] * np.expm1((joint - apart)[small])
            covariance[~small] = np.exp(joint[~small]) - product[~small]
            return covariance

        plus, minus = with_waves(1) / 2, with_waves(-1) / 2
        mixed = np.concatenate([cross.real, cross.imag], axis=2)
        waves = np.block([[(plus + minus).real, (plus - minus).imag], [(plus + minus).imag, (minus - plus).real]])
        return np.block([[self.quadratic.covariance(v), mixed], [mixed.swapaxes(1, 2), waves]])


@kernel("void(f8[:, ::1], f8[::1], f8[::1], f8[:, ::1])")
def _fill_waves(frequencies: np.ndarray, w: np.ndarray, u: np.ndarray, out: np.ndarray) -> None:
    """The cosines, then the sines."""
    use_widest_vectors()
    for j in range(len(frequencies)):
        of_w, of_u, cosines, sines = frequencies[j, 0], frequencies[j, 1], out[j], out[j + len(frequencies)]
        for i in range(w.size):
            phase = of_w * w[i] + of_u * u[i]
            half_turns = np.rint(phase / math.pi)
            sign = 1.0 - 2.0 * abs(half_turns - 2.0 * np.rint(half_turns / 2.0))
            cos, sin = cos_and_sin(fma(-half_turns, math.pi, phase))
            cosines[i], sines[i] = sign * cos, sign * sin


class _Exponent:
    """log E[exp(i(ξ₁w + ξ₂u)) | V₀ = v] for each frequency ξ, and its derivatives. Results start with the axis of v."""

    def __init__(self, frame: Frame, theta: np.ndarray, frequencies: np.ndarray) -> None:
        self.frame, self.theta = frame, theta
        lam, zeta, eta, _, beta, rho = theta
        self.a = 1j * frequencies[:, 0] / frame.scale_w
        self.b_of_u = 1j * frequencies[:, 1] / frame.scale_u
        self.b = self.b_of_u - frame.shear * self.a
        self.c = beta * self.a + self.a**2 / 2
        times, self.weights = _time_rule(lam * frame.dt)
        self.kept, self.g = np.exp(-times), -np.expm1(-times) / lam
        self.argument = rho * self.a[:, None] + np.outer(self.b, self.kept) + np.outer(self.c, self.g)
        self.k, self.k1, self.k2 = frame.law.driver_exponent(self.argument, zeta, eta)
        self.decay, self.eps = self.kept[-1], self.g[-1]

    def value(self, v: np.ndarray) -> np.ndarray:
        frame, a, lam, mu = self.frame, self.a, self.theta[LAMBDA], self.theta[MU]
        constant = a * (mu * frame.dt - frame.mean_w[0]) - self.b_of_u * frame.mean_u[0] + self.k @ self.weights
        slope = self.b_of_u * (self.decay - frame.mean_u[1]) + self.c * self.eps
        return constant + np.outer(v, slope + a * (frame.shear * lam * self.eps - frame.mean_w[1]))

    def by_theta(self, v: np.ndarray) -> np.ndarray:
        (lam, zeta, eta), dt, a = self.theta[:MU], self.frame.dt, self.a
        whole, stretched, plain, weighted = (
            np.array([self.k, self.argument * self.k1, self.k1, self.k1 * self.g]) @ self.weights
        )
        # Either law has k(u) = (ζ²/η) κ(uη/ζ), with a κ that is free of parameters.
        by_law = (2 * whole - stretched) / zeta, (stretched - whole) / eta
        constant = np.stack(
            [dt * self.k[:, -1] - self.c * weighted / lam, *by_law, a * dt, a * weighted, a * plain], -1
        )
        slope = np.zeros_like(constant)
        slope[:, LAMBDA] = -self.b * dt * self.decay + self.c * (dt * self.decay - self.eps) / lam
        slope[:, BETA] = a * self.eps
        return constant + v[:, None, None] * slope

    def tilted_quadratics(self, v: np.ndarray) -> np.ndarray:
        """E[h exp(iφ)] / E[exp(iφ)] for h = u, w, u², wu, w². The last frequency must be 0, and theta the frame's."""
        frame, (beta, rho), a = self.frame, self.theta[BETA:], self.a
        along_u = self.kept / frame.scale_u
        along_w = (rho - frame.shear * self.kept + (beta + a[:, None]) * self.g) / frame.scale_w
        diffusion = v[:, None] * self.eps / frame.scale_w**2
        u, w = (self.k1 * along_u) @ self.weights, (self.k1 * along_w) @ self.weights
        u, w = np.tile(u - u[-1], (len(v), 1)), w - w[-1] + diffusion * a * frame.scale_w
        uu, wu = (self.k2 * along_u**2) @ self.weights, (self.k2 * along_w * along_u) @ self.weights
        ww = (self.k2 * along_w**2 + self.k1 * self.g / frame.scale_w**2) @ self.weights + diffusion
        return np.stack([u, w, uu + u * u, wu + w * u, ww + w * w], axis=1)


@lru_cache(maxsize=4)
def _time_rule(end: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre panels, narrow towards 0 where k has a pole nearby. The last node is the end, with no weight."""
    first = min(end, 0.5)
    later = np.linspace(first, min(end, _FLAT_FROM), math.ceil(2 * (min(end, _FLAT_FROM) - first)) + 1)
    edges = np.concatenate([[0], first * 3.0 ** np.arange(-6, 0), later, [end] if end > _FLAT_FROM else []])
    halves = np.diff(edges)[:, None] / 2
    return np.append(edges[:-1, None] + halves * (_NODES + 1), end), np.append(halves * _WEIGHTS, 0)
