"""The joint transform of the return and the variance under self-exciting jumps, for complex arguments.

log E[exp(aX + bV) | V₀ = v] is aμt + A + Bv. Here y = (B + ρa)/α solves the equation of `riccati`, from (b + ρa)/α and
with κ = a(a/2 + β + λρ)/(λα). A is ν times the integral of y/(1 − (1 − φ)y).

For b = 0 the imaginary part of B/a keeps the sign of that of a, and for a = 0 that of B keeps the sign of that of b.
So y stays in a half-plane and never meets its pole, and these two transforms have only real singularities.
"""

import math

import numpy as np

from bns.models.hawkes.riccati import HalfPlane, equation_of, solve, time_of_explosion
from bns.models.laws import Law
from bns.models.model import Model
from bns.numerics.compiled import kernel


def jump_bound(law: Law) -> float:
    """Return the rate of the jumps' exponential law, below which they have exponential moments."""
    return 1 / law.mean_jump if law.mean_jump else math.inf


def transform(model: Model, a: np.ndarray, b: np.ndarray, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return A and B for arguments of one shape, each with the increasing horizons along a new first axis."""
    nu, alpha, phi = model.law.values
    kappa, start = _constant_and_start(model, a, b)
    origin = np.where(b == 0, start, 0)
    direction = np.select([b == 0, a == 0], [np.where(a.imag < 0, -a, a), np.where(b.imag < 0, -1, 1)], 0)
    rows = np.stack([kappa, start, origin, direction], axis=-1, dtype=complex).reshape(-1, 4)
    found = np.empty((2, len(horizons), len(rows)), complex)
    _solve_at_times(phi, rows, model.lam * horizons, found)
    integral, y = found.reshape(2, len(horizons), *a.shape)
    return nu * integral, alpha * y - model.rho * a


def explosion_time(model: Model, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the horizon from which E exp(aX + bV) is infinite, for flat arrays of real arguments."""
    times = np.empty(len(a))
    _times_of_explosion(model.law.values[2], *_constant_and_start(model, a, b), times)
    return times / model.lam


def _constant_and_start(model: Model, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    alpha = model.law.values[1]
    return a * (a / 2 + model.beta + model.lam * model.rho) / (model.lam * alpha), (b + model.rho * a) / alpha


@kernel("void(f8, c16[:, ::1], f8[::1], c16[:, :, ::1])")
def _solve_at_times(phi: float, rows: np.ndarray, times: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(rows)):
        kappa, y, origin, direction = rows[row]
        equation, region, integral, now = equation_of(phi, kappa), HalfPlane(origin, direction), 0j, 0.0
        for index, time in enumerate(times):
            y, added = solve(equation, y, time - now, region)
            integral, now = integral + added, time
            out[0, index, row], out[1, index, row] = integral, y


@kernel("void(f8, f8[::1], f8[::1], f8[::1])")
def _times_of_explosion(phi: float, kappa: np.ndarray, start: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        out[row] = time_of_explosion(phi, kappa[row], start[row])
