"""The cumulants of a step's return and final variance, given the variance at its start."""

import cmath
import math

import numpy as np

from bns.models.cumulants import binomials
from bns.models.laws import Law
from bns.models.parameter_sets import stationary_cumulants
from bns.models.parameters import BETA, LAMBDA, MU, RHO
from bns.numerics.compiled import helper, kernel


def levy_cumulants(law: type[Law], theta: np.ndarray, dt: float, order: int) -> np.ndarray:
    """Return c[..., p, q, :] such that the (p, q) cumulant of (X₁, V₁) given V₀ = v is c₀ + c₁v, for p + q ≤ order.

    With w = e^(−λs), g = (1−w)/λ and n = p − j + q, the jumps contribute

        λ Σⱼ p! / ((p−2j)! j! 2ʲ) · n Kₙ ∫₀^Δ (ρ + βg)^(p−2j) gʲ w^q ds.
    """
    given, order = theta.reshape(-1, theta.shape[-1]), max(order, 1)
    rows = np.ascontiguousarray(given, dtype=complex)
    stationary = np.ascontiguousarray(stationary_cumulants(law, given, order), dtype=complex)
    out = np.zeros((len(rows), order + 1, order + 1, 2), complex)
    _cumulants(rows, stationary, dt, binomials(order), out)
    return out.reshape(*theta.shape[:-1], *out.shape[1:])


@helper
def _fill_decay_integrals(lam: complex, dt: float, out: np.ndarray) -> None:
    """Set out[i, j] to ε_ij = ∫₀^Δ gⁱ wʲ ds for i + j ≤ order, using sums of positive terms to avoid cancellation.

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
        lam, mu, beta, rho = theta[row, LAMBDA], theta[row, MU], theta[row, BETA], theta[row, RHO]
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
