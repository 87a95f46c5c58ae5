"""The two kernels of the moment engine: cumulants of (X₁, V₁) given V₀, and moments from cumulants.

Both take many parameter vectors at once, and work in complex numbers so that a complex step differentiates them.
"""

import cmath
import math
from functools import cache

import numpy as np

from bns.maths.numerics.compiled import helper, kernel
from bns.maths.process.laws import Law


def conditional_cumulants(law: type[Law], theta: np.ndarray, dt: float, order: int) -> np.ndarray:
    """c[..., p, q, :] such that the (p, q) cumulant of (X₁, V₁) given V₀ = v is c₀ + c₁v, for p + q ≤ order.

    With w = e^(−λs), g = (1−w)/λ and n = p − j + q, the jumps contribute

        λ Σⱼ p! / ((p−2j)! j! 2ʲ) · n Kₙ ∫₀^Δ (ρ + βg)^(p−2j) gʲ w^q ds.
    """
    rows = np.ascontiguousarray(theta, dtype=complex).reshape(-1, 6)
    order = max(order, 1)
    given = theta.reshape(-1, 6)
    stationary = np.ascontiguousarray(law.cumulants(given[:, 1], given[:, 2], order), dtype=complex)
    out = np.zeros((len(rows), order + 1, order + 1, 2), complex)
    _cumulants(rows, stationary, dt, _binomials(order), out)
    return out.reshape(*theta.shape[:-1], *out.shape[1:])


def moments_from_cumulants(cumulants: np.ndarray, order: int) -> np.ndarray:
    """m[..., p, q, k], the coefficient of vᵏ in the (p, q) moment, from cumulants c[..., p, q, :] linear in v."""
    rows = np.ascontiguousarray(cumulants, dtype=complex).reshape(-1, *cumulants.shape[-3:])
    out = np.zeros((*rows.shape[:3], order + 1), complex)
    _moments(rows, _binomials(max(order, 1)), out)
    return out.reshape(*cumulants.shape[:-1], order + 1)


def stationary_moments(cumulants: np.ndarray) -> np.ndarray:
    """1, E V, E V², ... from 0, K₁, K₂, ... along the last axis."""
    order = cumulants.shape[-1] - 1
    linear = np.zeros((*cumulants.shape[:-1], 1, order + 1, 2), complex)
    linear[..., 0, :, 0] = cumulants
    return moments_from_cumulants(linear, order)[..., 0, :, 0]


@cache
def _binomials(order: int) -> np.ndarray:
    return np.array([[math.comb(n, k) for k in range(order + 1)] for n in range(order + 1)], dtype=float)


@helper
def _fill_decay_integrals(lam: complex, dt: float, out: np.ndarray) -> None:
    """out[i, j] = ε_ij = ∫₀^Δ gⁱ wʲ ds for i + j ≤ order, by sums of positive terms.

    With m = 1 − γ, ε_ij is ε^(i+1) times ∫₀¹ tⁱ (1 − mt)^(j−1) dt.
    """
    order = len(out) - 1
    x = lam * dt
    decay = cmath.exp(-x)
    loss = complex(2 * math.sin(x.imag / 2) ** 2 - math.expm1(-x.real) * math.cos(x.imag), -decay.imag)
    if order * math.log(loss.real) < math.log(0.01):
        total = 0j
        for k in range(3 + int(-39 / math.log(loss.real)), -1, -1):
            total = total * loss + 1 / (order + 1 + k)
        out[order, 0] = total
        for i in range(order, 0, -1):
            out[i - 1, 0] = 1 / i + loss * out[i, 0]
    else:  # The series would be slow, and the closed form loses at most a factor 1/m^order ≤ 100.
        out[0, 0] = x / loss
        for i in range(1, order + 1):
            out[i, 0] = (out[i - 1, 0] - 1 / i) / loss
    power = 1 + 0j
    for j in range(1, order + 1):
        for i in range(order + 1 - j):
            out[i, j] = (power + (j - 1) * loss * out[i + 1, j - 1]) * (1 / (i + 1))
        power *= decay
    power = 1 + 0j
    for i in range(order + 1):
        power *= loss / lam
        for j in range(order + 1 - i):
            out[i, j] *= power


@kernel("void(c16[:, ::1], c16[:, ::1], f8, f8[:, ::1], c16[:, :, :, ::1])")
def _cumulants(theta: np.ndarray, stationary: np.ndarray, dt: float, choose: np.ndarray, out: np.ndarray) -> None:
    order = out.shape[1] - 1
    integral = np.empty((order + 1, order + 1), np.complex128)
    betas, rhos = np.empty(order + 1, np.complex128), np.empty(order + 1, np.complex128)
    for row in range(len(theta)):
        lam, mu, beta, rho = theta[row, 0], theta[row, 3], theta[row, 4], theta[row, 5]
        _fill_decay_integrals(lam, dt, integral)
        betas[0] = rhos[0] = 1
        for k in range(order):
            betas[k + 1], rhos[k + 1] = betas[k] * beta, rhos[k] * rho
        for p in range(order + 1):
            for q in range(order + 1 - p):
                pairings = 1.0
                for j in range(p // 2 + 1):
                    r, n, total = p - 2 * j, p - j + q, 0j
                    for k in range(r + 1):
                        total += choose[r, k] * betas[k] * rhos[r - k] * integral[k + j, q]
                    out[row, p, q, 0] += lam * (n * pairings * choose[p, 2 * j]) * stationary[row, n] * total
                    pairings *= 2 * j + 1
        out[row, 1, 0, 0] += mu * dt
        out[row, 1, 0, 1] = beta * integral[0, 1]
        out[row, 0, 1, 1] = cmath.exp(-lam * dt)
        if order > 1:
            out[row, 2, 0, 1] = integral[0, 1]


@kernel("void(c16[:, :, :, ::1], f8[:, ::1], c16[:, :, :, ::1])")
def _moments(cumulants: np.ndarray, choose: np.ndarray, out: np.ndarray) -> None:
    order = out.shape[3] - 1
    for row in range(len(out)):
        out[row, 0, 0, 0] = 1
        for p in range(min(out.shape[1], order + 1)):
            for q in range(1 if p == 0 else 0, min(out.shape[2], order + 1 - p)):
                # Differentiate M′ = κ′M along X, or along V once no X is left.
                dp, dq = (1, 0) if p else (0, 1)
                for i in range(dp, p + 1):
                    for j in range(dq, q + 1):
                        ways = choose[p - dp, i - dp] * choose[q - dq, j - dq]
                        constant, slope = ways * cumulants[row, i, j, 0], ways * cumulants[row, i, j, 1]
                        for k in range(p - i + q - j + 1):
                            out[row, p, q, k] += constant * out[row, p - i, q - j, k]
                            out[row, p, q, k + 1] += slope * out[row, p - i, q - j, k]
