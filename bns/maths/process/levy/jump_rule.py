"""The filter's rule for a step's (U, R): where its nodes lie, and their probabilities at given parameters."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bns.maths.numerics.gauss import gauss_rule
from bns.maths.process.laws import Law
from bns.maths.process.levy.innovation_table import rules_given
from bns.maths.process.levy.transition import Innovation
from bns.maths.process.model import Model

POINTS = (1, 2, 3, 4, 6, 9, 14, 22, 32)  # the sizes of the rule for R


class JumpRule(NamedTuple):
    u: np.ndarray  # (K,) rising, from the atom if there is one
    starts: np.ndarray  # (K + 1,) where each u's pairs begin
    r: np.ndarray  # of each pair
    probabilities: np.ndarray  # of each pair
    head: int  # how many of the u stand for the atom and the smallest jumps


class StepRule(NamedTuple):
    """All that the filter needs to know of one step.

    From the variance v, and with the probability in a row (S, J, probability) of `pairs`, the step has the integrated
    variance Y = eps v + S, a normal return with the mean μΔ + beta Y + J and the variance Y, and ends at decay v + u.
    """

    decay: float
    eps: float
    beta: float
    u: np.ndarray  # This, `starts` and `head` are those of a `JumpRule`.
    starts: np.ndarray
    pairs: np.ndarray
    head: int


class Scales(NamedTuple):
    """What the rule must resolve."""

    low: float  # a low value of V
    relative: float  # a change of log V that the data can tell
    root: float  # likewise of √V, through the leverage
    reach: float  # the largest jump that the data may ask for


@dataclass(frozen=True, eq=False)
class Grid:
    """All whole-number choices. While it is held, the rule is smooth in the parameters."""

    u: np.ndarray
    widths: np.ndarray  # the trapezoidal rule's
    small: int  # So many of the u are too small for the data to tell apart,
    lumps: int  # and a Gauss rule of this size replaces them.
    points: np.ndarray  # of R, for each lump and each u that is left

    def rule(self, law: Law, lam_dt: float) -> JumpRule:
        innovation, small = Innovation(law, lam_dt), self.small
        u, masses, points = self.u[:0], self.u[:0], self.points[self.lumps :]
        if small:
            fine = np.exp(innovation.given(self.u[:small], 0).log_density) * self.widths[:small]
            if fine.sum() > 0:
                u, weights = gauss_rule(self.u[:small], fine, self.lumps)
                masses, points = weights * fine.sum(), self.points[self.lumps - len(u) :]
        head, u = len(u), np.concatenate([u, self.u[small:]])
        log_density, r, shares = np.empty(len(u)), [], []
        for size in np.unique(points):  # They rise with u.
            found = rules_given(innovation, u[points == size], int(size))
            log_density[points == size] = found.log_density
            r.append(found.nodes.ravel())
            shares.append(found.weights.ravel())
        masses = np.concatenate([masses, np.exp(log_density[head:]) * self.widths[small:]])
        # An error in the total would be made again in every step.
        probabilities = np.repeat(masses * (1 - innovation.atom) / masses.sum(), points) * np.concatenate(shares)
        if law.finite_activity:
            u, points, head = np.append(0.0, u), np.append(1, points), head + 1
            r, probabilities = [np.zeros(1), *r], np.append(innovation.atom, probabilities)
        return JumpRule(u, np.append(0, np.cumsum(points)), np.concatenate(r), probabilities, head)


def step_rule(model: Model, dt: float, grid: Grid) -> StepRule:
    """Return the quadrature rule for a step of the model, on a grid that was laid out for nearby parameters."""
    lam_dt = model.lam * dt
    rule = _cached_rule(grid, model.law, lam_dt)
    jumps = np.repeat(rule.u, np.diff(rule.starts)) + rule.r
    pairs = np.column_stack([rule.r / model.lam, model.rho * jumps, rule.probabilities])
    return StepRule(
        math.exp(-lam_dt), -math.expm1(-lam_dt) / model.lam, model.beta, rule.u, rule.starts, pairs, rule.head
    )


@lru_cache(maxsize=4)
def _cached_rule(grid: Grid, law: Law, lam_dt: float) -> JumpRule:
    """Cache the rule, since half of the evaluations for a gradient leave these arguments unchanged."""
    return grid.rule(law, lam_dt)


def make_grid(model: Model, dt: float, scales: Scales, fineness: float, most_points: int, depth: float) -> Grid:
    """Nodes at whole values of t(u) = a log u + b log(low + u) + c √(low + u), times `fineness`.

    The three terms resolve the density of U, the data's view of V, and the leverage or else the density's tail.
    """
    law, lam_dt = model.law, model.lam * dt
    innovation, low = Innovation(law, lam_dt), scales.low * math.exp(-lam_dt)
    first, last = innovation.span(depth)
    last = max(min(last + scales.reach, 500 / innovation.tail_rate), last)
    variation = math.sqrt(law.eta / math.tanh(lam_dt / 2)) / law.zeta  # of U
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

    lumps = min(math.ceil(1.5 + 2 * fineness), 7)
    small = int((u * (b / low + c / (2 * math.sqrt(low))) < 1.5 * fineness).sum())
    small = min(small, len(u) - 2) if small > lumps + 2 else 0
    longest = u[max(small - 1, 0) :] * math.expm1(lam_dt)
    share = longest / (longest - 6 * scales.relative * math.expm1(-lam_dt) * scales.low)  # of λY that R can be
    points = np.take(POINTS, np.searchsorted(POINTS, most_points * np.sqrt(share)))
    if small:
        points = np.concatenate([np.full(lumps - 1, points[0]), points])
    return Grid(u, spacing(u), small, lumps if small else 0, points)
