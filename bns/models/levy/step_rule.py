"""The filter's quadrature rule for a step's innovation (U, R): its nodes, and their probabilities."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bns.models.laws import Law
from bns.models.levy.innovation import Innovation
from bns.models.model import Model
from bns.models.step_rules import POINTS, Scales, StepRule
from bns.numerics.gauss import gauss_rule


@dataclass(frozen=True, eq=False)
class Grid:
    """The nodes of U and all discrete choices of a rule. On a fixed grid, the rule is smooth in the parameters."""

    u: np.ndarray
    widths: np.ndarray  # the weights of the trapezoidal rule
    small: int  # the number of leading u that are too small for the data to tell apart
    merged: int  # the number of Gauss nodes that replace those
    points: np.ndarray  # the number of nodes for R, at each Gauss node and each remaining u


def step_rule(model: Model, dt: float, grid: Grid) -> StepRule:
    """Return the quadrature rule for a step of the model, on a grid that was made for nearby parameters."""
    unit = _unit_rule(grid, model.law, model.lam * dt)
    pairs = unit.pairs / [model.lam, 1, 1] * [1, model.rho, 1]
    return unit._replace(eps=unit.eps / model.lam, beta=model.beta, pairs=pairs)


@lru_cache(maxsize=4)
def _unit_rule(grid: Grid, law: Law, lam_dt: float) -> StepRule:
    """Return the rule for λ = ρ = 1 and β = 0. It is cached, since half of a gradient's evaluations share it."""
    innovation, small = Innovation(law, lam_dt), grid.small
    u, masses, points = grid.u[:0], grid.u[:0], grid.points[grid.merged :]
    if small:
        fine = np.exp(innovation.given(grid.u[:small], 0).log_density) * grid.widths[:small]
        if fine.sum() > 0:
            u, weights = gauss_rule(grid.u[:small], fine, grid.merged)
            masses, points = weights * fine.sum(), grid.points[grid.merged - len(u) :]
    head, u = len(u), np.concatenate([u, grid.u[small:]])
    # The sizes increase with u, so the results stay in the order of u.
    found = [innovation.given(u[points == size], int(size)) for size in np.unique(points)]
    log_density, r, shares = (np.concatenate(parts, axis=None) for parts in zip(*found, strict=True))
    masses = np.concatenate([masses, np.exp(log_density[head:]) * grid.widths[small:]])
    # The masses are normalised, since an error in their total would be repeated in every step.
    probabilities = np.repeat(masses * (1 - innovation.atom) / masses.sum(), points) * shares
    pairs = np.column_stack([r, np.repeat(u, points) + r, probabilities])
    if law.finite_activity:
        u, points, head = np.append(0.0, u), np.append(1, points), head + 1
        pairs = np.vstack([[0, 0, innovation.atom], pairs])
    return StepRule(math.exp(-lam_dt), -math.expm1(-lam_dt), 0.0, u, np.append(0, np.cumsum(points)), pairs, head)


def make_grid(model: Model, dt: float, scales: Scales, fineness: float, most_points: int, depth: float) -> Grid:
    """Put nodes of U at the whole values of t(u) = a log u + b log(low + u) + c √(low + u).

    The first term resolves the density of U, the second the data's information on V, and the third the leverage or the
    density's tail. All are proportional to `fineness`. Tails with a probability below exp(−depth) are left out.
    """
    law, lam_dt = model.law, model.lam * dt
    innovation, low = Innovation(law, lam_dt), scales.low * math.exp(-lam_dt)
    first, last = innovation.span(depth)
    last = max(min(last + scales.largest_jump, 500 / innovation.tail_rate), last)
    variation = math.sqrt(law.eta / math.tanh(lam_dt / 2)) / law.zeta  # U's coefficient of variation
    a, b = fineness * math.hypot(1, 0.8 / variation), fineness * 0.9 / scales.relative
    c = fineness * 0.75 * math.hypot(0.7 / scales.root, math.sqrt(innovation.tail_rate))

    def position(u: np.ndarray) -> np.ndarray:
        return a * np.log(u / low) + b * np.log1p(u / low) + c * (np.sqrt(low + u) - math.sqrt(low))

    def spacing(u: np.ndarray) -> np.ndarray:
        return 1 / (a / u + b / (low + u) + c / (2 * np.sqrt(low + u)))

    trial = np.geomspace(first / 10, last * 10, 200)
    t = np.arange(math.floor(position(np.array(first))), math.ceil(position(np.array(last))) + 1)
    u = np.exp(np.interp(t, position(trial), np.log(trial)))
    for _ in range(3):
        u *= np.exp((t - position(u)) * spacing(u) / u)

    merged = min(math.ceil(1.5 + 2 * fineness), 7)
    small = int((u * (b / low + c / (2 * math.sqrt(low))) < 1.5 * fineness).sum())
    small = min(small, len(u) - 2) if small > merged + 2 else 0
    largest_r = u[max(small - 1, 0) :] * math.expm1(lam_dt)
    share = largest_r / (largest_r - 6 * scales.relative * math.expm1(-lam_dt) * scales.low)  # R's largest share of λY
    points = np.take(POINTS, np.searchsorted(POINTS, most_points * np.sqrt(share)))
    if small:
        points = np.concatenate([np.full(merged - 1, points[0]), points])
    return Grid(u, spacing(u), small, merged if small else 0, points)
