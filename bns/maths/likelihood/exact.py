"""The density of a step, when the variance is seen exactly.

With u = v₁ − γv₀, the density f of U, the rule (rₖ, wₖ) of R given U = u, and Yₖ = εv₀ + rₖ/λ,

    p(x, v₁ | v₀) = f(u) Σₖ wₖ N(x; μΔ + βYₖ + ρ(u + rₖ), Yₖ).

Where U has an atom, a step without a jump has its mass in place of f, and R = 0.
"""

import math

import numpy as np

from bns.maths.numerics.compiled import kernel
from bns.maths.observed.sample import Sample
from bns.maths.process.laws import Law
from bns.maths.process.levy.innovation_table import SPACING, TERMS, fill_basis, tabulate
from bns.maths.process.levy.transition import Innovation
from bns.maths.process.model import Model

ROUNDING = 1e-12  # A u that is smaller, relative to v₁, is zero.
_LEVEL = 1e-4
RULES = (3, 5, 12, 32, 64)  # the sizes of R's rule to choose from


def transition_log_densities(model: Model, sample: Sample, points: int = RULES[-1]) -> np.ndarray:
    """(n,): log p(x, v₁ | v₀) of each step, and −∞ for one that the model cannot make."""
    u = innovations(sample, math.exp(-model.lam * sample.dt), model.law.finite_activity)
    return log_densities(model, sample.dt, sample.x, sample.before, u, points)


def innovations(sample: Sample, decay: float, has_atom: bool) -> np.ndarray:
    u = sample.after - decay * sample.before
    if has_atom:
        u[np.abs(u) <= ROUNDING * sample.after] = 0
    return u


def log_densities(model: Model, dt: float, x: np.ndarray, before: np.ndarray, u: np.ndarray, points: int) -> np.ndarray:
    """As a function of (x, v₀, u), by a rule of so many points for R. With none, the log density of U alone."""
    law, lam_dt = model.law, model.lam * dt
    unit, jumped = law.eta / law.zeta, u > 0
    log_u = np.log(np.maximum(u[jumped] / unit, _least_resolved(law, lam_dt)))
    values = np.full(len(u), -np.inf)
    if log_u.size:
        first, last = (math.floor(end / SPACING) for end in (log_u.min(), log_u.max()))
        table = tabulate(type(law), law.zeta / unit, lam_dt, points, first, last)
        found = np.empty(len(log_u))
        parameters = (model.lam, dt, model.mu, model.beta, model.rho)
        _interpolate(table, first, log_u, x[jumped], before[jumped], u[jumped], *parameters, found)
        values[jumped] = found - math.log(unit)
    if law.finite_activity:
        still = (u == 0) & (before > 0)
        values[still] = -lam_dt * law.jump_rate
        if points:
            y = -math.expm1(-lam_dt) / model.lam * before[still]
            values[still] -= (np.log(2 * math.pi * y) + (x[still] - model.mu * dt - model.beta * y) ** 2 / y) / 2
    return values


def _least_resolved(law: Law, lam_dt: float) -> float:
    """The u, in units of η/ζ, whose density stands for that of all smaller ones.

    Beside an atom the inversion loses its digits, and that noise would spoil a fit's derivatives. The density is level
    there, to a relative `_LEVEL`, provided that the jumps' sizes have a positive, finite density at zero.
    """
    return _LEVEL * math.exp(-lam_dt) / (1 + lam_dt * law.jump_rate) if law.finite_activity else 0.0


def innovation_log_densities(model: Model, dt: float, u: np.ndarray) -> np.ndarray:
    """log f(u) at positive u."""
    unused = np.ones_like(u)
    return log_densities(model, dt, unused, unused, u, 0)


def innovation_rule(model: Model, dt: float, depth: float, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and masses of U's continuous part: the trapezoidal rule in log u, with at most that spacing."""
    law, lam_dt = model.law, model.lam * dt
    variation = math.sqrt(law.eta / math.tanh(lam_dt / 2)) / law.zeta
    step = spacing * min(1.0, variation)
    low, high = np.log(Innovation(law, lam_dt).span(depth))
    u = np.exp(np.arange(low, high + step, step))
    return u, step * u * np.exp(innovation_log_densities(model, dt, u))


@kernel("void(f8[:, :, ::1], i8, f8[::1], f8[::1], f8[::1], f8[::1], f8, f8, f8, f8, f8, f8[::1])")
def _interpolate(
    table: np.ndarray,
    first: int,
    log_u: np.ndarray,
    x: np.ndarray,
    before: np.ndarray,
    u: np.ndarray,
    lam: float,
    dt: float,
    mu: float,
    beta: float,
    rho: float,
    out: np.ndarray,
) -> None:
    points, eps, growth = table.shape[1] // 2, -math.expm1(-lam * dt) / lam, math.expm1(lam * dt)
    basis, row = np.empty(TERMS), np.empty(table.shape[1])
    exponents, precisions = np.empty(points), np.empty(points)
    for i in range(u.size):
        cell = math.floor(log_u[i] / SPACING)
        fill_basis(log_u[i] - (cell + 0.5) * SPACING, basis)
        for column in range(row.size):
            value = 0.0
            for term in range(TERMS):
                value += table[cell - first, column, term] * basis[term]
            row[column] = value
        out[i] = row[0]
        if points == 0:
            continue
        largest = -math.inf
        for k in range(points):
            r = max(row[1 + k], 1e-100) * growth * u[i]
            y = eps * before[i] + r / lam
            residual, precisions[k] = x[i] - mu * dt - beta * y - rho * (u[i] + r), 1.0 / y
            exponents[k] = row[1 + points + k] - 0.5 * residual * residual * precisions[k]
            largest = max(largest, exponents[k])
        mixture = 0.0
        for k in range(points):
            mixture += math.exp(exponents[k] - largest) * math.sqrt(precisions[k] / (2 * math.pi))
        out[i] += largest + math.log(mixture)
