"""The transition density of a step, when the variance is observed exactly.

Let u = v₁ − γv₀, let f be the density of U, let (rₖ, wₖ) be the nodes and weights of R given U = u, and let
Yₖ = εv₀ + rₖ/λ. Then

    p(x, v₁ | v₀) = f(u) Σₖ wₖ N(x; μΔ + βYₖ + ρ(u + rₖ), Yₖ).

If U has an atom at zero, a step without a jump has the atom's mass in place of f, and R = 0.
"""

import math

import numpy as np

from bns.models.laws import Law
from bns.models.levy.innovation import Innovation
from bns.models.levy.innovation_table import SPACING, TERMS, fill_basis, tabulate
from bns.models.model import Model
from bns.numerics.compiled import kernel
from bns.observation.sample import Sample

ROUNDING = 1e-12  # A u that is smaller than this, relative to v₁, counts as zero.
_FLATNESS = 1e-4
RULE_SIZES = (3, 5, 12, 32, 64)  # the possible numbers of nodes for R


def transition_log_densities(model: Model, sample: Sample, points: int = RULE_SIZES[-1]) -> np.ndarray:
    """Return log p(x, v₁ | v₀) for each step, and −∞ for a step that is impossible under the model."""
    u = innovations(sample, math.exp(-model.lam * sample.dt), model.law.finite_activity)
    return log_densities(model, sample.dt, sample.x, sample.before, u, points)


def innovations(sample: Sample, decay: float, has_atom: bool) -> np.ndarray:
    u = sample.after - decay * sample.before
    if has_atom:
        u[np.abs(u) <= ROUNDING * sample.after] = 0
    return u


def log_densities(model: Model, dt: float, x: np.ndarray, before: np.ndarray, u: np.ndarray, points: int) -> np.ndarray:
    """Return the log densities at (x, v₀, u), with `points` nodes for R. With 0 nodes, return those of U alone."""
    law, lam_dt = model.law, model.lam * dt
    unit, jumped = law.eta / law.zeta, u > 0
    log_u = np.log(np.maximum(u[jumped] / unit, _least_resolved(law, lam_dt)))
    values = np.full(len(u), -np.inf)
    if log_u.size:
        first, last = (math.floor(end / SPACING) for end in (log_u.min(), log_u.max()))
        table = tabulate(type(law), law.zeta / unit, lam_dt, points, first, last)
        found = np.empty(len(log_u))
        parameters = (model.lam, dt, model.mu, model.beta, model.rho)
        _interpolate(table, first, log_u, x[jumped], before[jumped], u[jumped], parameters, found)
        values[jumped] = found - math.log(unit)
    if law.finite_activity:
        no_jump = (u == 0) & (before > 0)
        values[no_jump] = -lam_dt * law.jump_rate
        if points:
            y = -math.expm1(-lam_dt) / model.lam * before[no_jump]
            values[no_jump] -= (np.log(2 * math.pi * y) + (x[no_jump] - model.mu * dt - model.beta * y) ** 2 / y) / 2
    return values


def _least_resolved(law: Law, lam_dt: float) -> float:
    """Return the u, in units of η/ζ, whose density is used for all smaller ones.

    Next to an atom the Laplace inversion loses its digits, and that noise would spoil a fit's derivatives. The density
    is constant there to a relative `_FLATNESS`, provided that the jump sizes have a positive, finite density at zero.
    """
    return _FLATNESS * math.exp(-lam_dt) / (1 + lam_dt * law.jump_rate) if law.finite_activity else 0.0


def innovation_log_densities(model: Model, dt: float, u: np.ndarray) -> np.ndarray:
    """Return log f(u) at positive u."""
    unused = np.ones_like(u)
    return log_densities(model, dt, unused, unused, u, 0)


def innovation_rule(model: Model, dt: float, depth: float, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and masses for U's continuous part, by the trapezoidal rule in log u with at most that spacing."""
    law, lam_dt = model.law, model.lam * dt
    variation = math.sqrt(law.eta / math.tanh(lam_dt / 2)) / law.zeta
    step = spacing * min(1.0, variation)
    low, high = np.log(Innovation(law, lam_dt).span(depth))
    u = np.exp(np.arange(low, high + step, step))
    return u, step * u * np.exp(innovation_log_densities(model, dt, u))


@kernel("void(f8[:, :, ::1], i8, f8[::1], f8[::1], f8[::1], f8[::1], UniTuple(f8, 5), f8[::1])")
def _interpolate(
    table: np.ndarray,
    first: int,
    log_u: np.ndarray,
    x: np.ndarray,
    before: np.ndarray,
    u: np.ndarray,
    parameters: tuple[float, ...],
    out: np.ndarray,
) -> None:
    lam, dt, mu, beta, rho = parameters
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
