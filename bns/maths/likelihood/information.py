"""The Fisher information of a step whose variance is seen exactly, by quadrature over V₀, U, R and the normal."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from bns.maths.likelihood.exact import RULES, innovation_rule, log_densities
from bns.maths.numerics.gauss import Discrete, gauss_rule
from bns.maths.process.laws import Law
from bns.maths.process.levy.innovation_table import rules_given
from bns.maths.process.levy.transition import Innovation
from bns.maths.process.model import Model
from bns.maths.process.parameters import ETA, LAMBDA, MU, ZETA

STEP_WIDTHS, SHAPES = (1e-6, 8.0), (0.01, 1e5)  # the ranges of λΔ and ζ²/η in which the quadrature was checked
_NUDGE = 1e-3  # of a parameter, relative to a change that one step would reveal
_DEPTH, _SPACING, _VARIANCE_POINTS = 20, 0.6, 8
_NORMALS, _NORMAL_WEIGHTS = hermegauss(12)
_RESOLVED = 0.005  # the largest root mean square of the change in a log density from one rule of R to the next
_LOST = 1e-3  # of U's mass or of the mean of R, relative


class Steps(NamedTuple):
    """Those of a quadrature rule."""

    x: np.ndarray
    before: np.ndarray
    u: np.ndarray
    mass: np.ndarray


def fisher_information(model: Model, dt: float) -> np.ndarray:
    """(6, 6), of theta, and NaN where the quadrature cannot be trusted.

    A parameter that is found faster than at the rate √n has ∞ on the diagonal, and the rest of its row means nothing.
    That is λ where U has an atom, and then also μ if 1/V has no mean.
    """
    law, found = model.law, None
    if STEP_WIDTHS[0] <= model.lam * dt <= STEP_WIDTHS[1] and SHAPES[0] <= law.zeta * (law.zeta / law.eta) <= SHAPES[1]:
        variance = _variance_rule(law)
        found = _resolved_steps(model, dt, variance)
    if found is None:
        return np.full((len(model.theta),) * 2, np.nan)
    steps, points = found
    slopes = scores(model, dt, steps.x, steps.before, steps.u, points)
    information = np.einsum("in,jn->ij", slopes * steps.mass, slopes)
    if law.finite_activity:
        # Without a jump, μ's information is Δ²/(εv₀). The Gauss rule may miss much of its mean.
        missed = _mean_reciprocal(law) - variance.weights @ (1 / variance.nodes)
        atom, eps = math.exp(-model.lam * dt * law.jump_rate), -math.expm1(-model.lam * dt) / model.lam
        information[MU, MU] += atom * dt**2 / eps * missed
        information[LAMBDA, LAMBDA] = np.inf
    return information


def scores(model: Model, dt: float, x: np.ndarray, before: np.ndarray, u: np.ndarray, points: int) -> np.ndarray:
    """(6, n): each step's derivatives of its log density by theta. Those by λ are zero where U has an atom."""
    law, theta, lam_dt = type(model.law), model.theta, model.lam * dt
    zeta, eta, deviation = theta[ZETA], theta[ETA], math.sqrt(theta[ZETA] * dt)
    units = [*theta[:MU], deviation / dt, 1 / deviation, deviation / (lam_dt * zeta + eta / zeta)]
    slopes = np.zeros((len(theta), len(u)))
    for row, nudge in enumerate(_NUDGE * np.diag(units)):
        if row != LAMBDA or not law.finite_activity:
            models = (Model.from_theta(law, theta + sign * nudge) for sign in (1, -1))
            up, down = (log_densities(moved, dt, x, before, u, points) for moved in models)
            slopes[row] = (up - down) / (2 * nudge[row])
    if not law.finite_activity:
        # At a given v₁, λ moves u too. A difference in λ itself would carry a small u past zero.
        up, down = (log_densities(model, dt, x, before, u * (1 + sign * _NUDGE), points) for sign in (1, -1))
        slopes[LAMBDA] += (up - down) / (2 * _NUDGE * u) * dt * math.exp(-lam_dt) * before
    return slopes


def _resolved_steps(model: Model, dt: float, variance: Discrete) -> tuple[Steps, int] | None:
    """The quadrature with the smallest rule of R that a finer one confirms, and that rule's size."""
    u, masses = innovation_rule(model, dt, _DEPTH, _SPACING)
    law, lam_dt = model.law, model.lam * dt
    jumps = -math.expm1(-lam_dt * law.jump_rate) if law.finite_activity else 1.0
    for points, finer in pairwise(RULES[1:]):  # Three points would miss 1/Y where v₀ is small.
        _, r, weights = rules_given(Innovation(law, lam_dt), u, points)
        weights *= masses[:, None]
        ratios = np.array([masses.sum() / jumps, (weights * r).sum() / (law.zeta * (lam_dt + math.expm1(-lam_dt)))])
        if not np.abs(ratios - 1).max() < _LOST:
            return None
        nodes = np.repeat(u, points), r.ravel(), weights.ravel()
        steps = _crossed(model, dt, variance, *nodes)
        coarse, fine = (log_densities(model, dt, *steps[:3], size) for size in (points, finer))
        # Weighted by u, since the large jumps carry what is known of ρ.
        if np.average((fine - coarse) ** 2, weights=steps.mass * steps.u) < _RESOLVED**2:
            if law.finite_activity:
                steps = _crossed(model, dt, variance, *map(np.append, nodes, (0, 0, 1 - jumps)))
            return steps, points
    return None


def _crossed(model: Model, dt: float, variance: Discrete, u: np.ndarray, r: np.ndarray, masses: np.ndarray) -> Steps:
    """A rule of (U, R), crossed with those of V₀ and of the normal."""
    u, r, before = u[:, None, None], r[:, None, None], variance.nodes[:, None]
    y = (r - math.expm1(-model.lam * dt) * before) / model.lam
    x = model.mu * dt + model.beta * y + model.rho * (u + r) + np.sqrt(y) * _NORMALS
    mass = masses[:, None, None] * variance.weights[:, None] * _NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum()
    return Steps(*(each.ravel() for each in np.broadcast_arrays(x, before, u, mass)))


def _variance_rule(law: Law) -> Discrete:
    """For functions that range from 1/V to V³: the Gauss rule in V^(1/4) of the law weighted by about 1/V."""
    nodes, weights = law.quadrature()
    least = 1e-4 * law.zeta
    masses = weights / (nodes + least)
    roots, shares = gauss_rule((nodes / law.zeta) ** 0.25, masses, _VARIANCE_POINTS)
    nodes = law.zeta * roots**4
    return Discrete(nodes, shares * masses.sum() * (nodes + least))


def _mean_reciprocal(law: Law) -> float:
    """E[1/V], for a density that is a power of v below the law's lowest nodes."""
    nodes, weights = law.quadrature()
    terms = weights[1:] / nodes[1:]  # The first weight may hold all the mass below it.
    ratio = terms[0] / terms[1]
    return float(terms.sum() + terms[0] * ratio / (1 - ratio)) if ratio < 1 - 1e-9 else math.inf


def inverse_within(information: np.ndarray, tangent: np.ndarray) -> np.ndarray:
    """The bound on theta's covariance when it can move along the columns of `tangent` (6, k) alone."""
    if np.isnan(information).any():
        return information
    exact = np.isinf(np.diag(information))
    tangent = tangent[:, ~tangent[exact].any(axis=0)]
    reduced = tangent.T @ np.where(np.isinf(information), 0, information) @ tangent
    sizes = np.sqrt(np.diag(reduced))
    values, axes = np.linalg.eigh(reduced / np.outer(sizes, sizes))
    if (values < 1e-9).any():
        return np.full_like(information, np.nan)
    root = (tangent / sizes) @ (axes / np.sqrt(values))
    return root @ root.T
