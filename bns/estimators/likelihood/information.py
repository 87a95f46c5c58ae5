"""The Fisher information of a step with an exactly observed variance, by quadrature over V₀, U, R and the return."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from bns.estimators.likelihood.exact_density import RULE_SIZES, innovation_rule, log_densities
from bns.models.laws import Law
from bns.models.levy.innovation import Innovation
from bns.models.model import Model
from bns.models.parameters import ETA, LAMBDA, MU, ZETA
from bns.numerics.gauss import Discrete, gauss_rule

LAM_DT_RANGE, SHAPE_RANGE = (1e-6, 8.0), (0.01, 1e5)  # the λΔ and ζ²/η at which the quadrature was checked
_INCREMENT = 1e-3  # for differences, relative to a change of a parameter that one step would reveal
_DEPTH, _SPACING, _VARIANCE_POINTS = 20, 0.6, 8
_NORMALS, _NORMAL_WEIGHTS = hermegauss(12)
_LARGEST_CHANGE = 0.005  # the root mean square change of the log densities that is allowed when R gets more nodes
_LARGEST_LOSS = 1e-3  # the relative error that is allowed in U's total mass and in the mean of R


class _Nodes(NamedTuple):
    """The nodes of a quadrature rule over all possible steps, and their probabilities."""

    x: np.ndarray
    before: np.ndarray
    u: np.ndarray
    mass: np.ndarray


def fisher_information(model: Model, dt: float) -> np.ndarray:
    """Return the Fisher information (6, 6) about theta, or NaN where the quadrature is not reliable.

    A parameter whose estimate converges faster than at the rate √n has ∞ on the diagonal, and the rest of its row is
    meaningless. That is so for λ if U has an atom, and then also for μ if 1/V has no mean.
    """
    law, found, shape = model.law, None, model.law.zeta * (model.law.zeta / model.law.eta)
    if LAM_DT_RANGE[0] <= model.lam * dt <= LAM_DT_RANGE[1] and SHAPE_RANGE[0] <= shape <= SHAPE_RANGE[1]:
        variance = _variance_rule(law)
        found = _accurate_nodes(model, dt, variance)
    if found is None:
        return np.full((len(model.theta),) * 2, np.nan)
    steps, points = found
    slopes = scores(model, dt, steps.x, steps.before, steps.u, points)
    information = np.einsum("in,jn->ij", slopes * steps.mass, slopes)
    if law.finite_activity:
        # A step without a jump has the information Δ²/(εv₀) about μ. Gauss nodes may miss much of the mean of 1/v₀.
        missed = _mean_reciprocal(law) - variance.weights @ (1 / variance.nodes)
        atom, eps = math.exp(-model.lam * dt * law.jump_rate), -math.expm1(-model.lam * dt) / model.lam
        information[MU, MU] += atom * dt**2 / eps * missed
        information[LAMBDA, LAMBDA] = np.inf
    return information


def scores(model: Model, dt: float, x: np.ndarray, before: np.ndarray, u: np.ndarray, points: int) -> np.ndarray:
    """Return each step's score (6, n). The derivatives by λ are zero if U has an atom."""
    law, theta, lam_dt = type(model.law), model.theta, model.lam * dt
    zeta, eta, deviation = theta[ZETA], theta[ETA], math.sqrt(theta[ZETA] * dt)
    units = [*theta[:MU], deviation / dt, 1 / deviation, deviation / (lam_dt * zeta + eta / zeta)]
    slopes = np.zeros((len(theta), len(u)))
    for row, move in enumerate(_INCREMENT * np.diag(units)):
        if row != LAMBDA or not law.finite_activity:
            models = (Model.from_theta(law, theta + sign * move) for sign in (1, -1))
            up, down = (log_densities(moved, dt, x, before, u, points) for moved in models)
            slopes[row] = (up - down) / (2 * move[row])
    if not law.finite_activity:
        # At a given v₁, λ also moves u. A finite difference in λ itself would make a small u negative.
        up, down = (log_densities(model, dt, x, before, u * (1 + sign * _INCREMENT), points) for sign in (1, -1))
        slopes[LAMBDA] += (up - down) / (2 * _INCREMENT * u) * dt * math.exp(-lam_dt) * before
    return slopes


def _accurate_nodes(model: Model, dt: float, variance: Discrete) -> tuple[_Nodes, int] | None:
    """Return the coarsest quadrature that agrees with a finer one, and its number of nodes for R."""
    u, masses = innovation_rule(model, dt, _DEPTH, _SPACING)
    law, lam_dt = model.law, model.lam * dt
    jumps = -math.expm1(-lam_dt * law.jump_rate) if law.finite_activity else 1.0
    for points, finer in pairwise(RULE_SIZES[1:]):  # Three nodes would get the mean of 1/Y wrong where v₀ is small.
        _, r, weights = Innovation(law, lam_dt).given(u, points)
        weights *= masses[:, None]
        ratios = np.array([masses.sum() / jumps, (weights * r).sum() / (law.zeta * (lam_dt + math.expm1(-lam_dt)))])
        if not np.abs(ratios - 1).max() < _LARGEST_LOSS:
            return None
        nodes = np.repeat(u, points), r.ravel(), weights.ravel()
        steps = _product_rule(model, dt, variance, *nodes)
        coarse, fine = (log_densities(model, dt, *steps[:3], size) for size in (points, finer))
        # The changes are weighted by u, since the large jumps carry the information about ρ.
        if np.average((fine - coarse) ** 2, weights=steps.mass * steps.u) < _LARGEST_CHANGE**2:
            if law.finite_activity:
                steps = _product_rule(model, dt, variance, *map(np.append, nodes, (0, 0, 1 - jumps)))
            return steps, points
    return None


def _product_rule(
    model: Model, dt: float, variance: Discrete, u: np.ndarray, r: np.ndarray, masses: np.ndarray
) -> _Nodes:
    """Return the product of a quadrature rule for (U, R) with the rules for V₀ and for the return's normal shock."""
    u, r, before = u[:, None, None], r[:, None, None], variance.nodes[:, None]
    y = (r - math.expm1(-model.lam * dt) * before) / model.lam
    x = model.mu * dt + model.beta * y + model.rho * (u + r) + np.sqrt(y) * _NORMALS
    mass = masses[:, None, None] * variance.weights[:, None] * _NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum()
    return _Nodes(*(each.ravel() for each in np.broadcast_arrays(x, before, u, mass)))


def _variance_rule(law: Law) -> Discrete:
    """Return nodes of V₀ for functions from 1/V to V³: Gauss nodes in V^(1/4) for the law weighted by about 1/V."""
    nodes, weights = law.quadrature()
    least = 1e-4 * law.zeta
    masses = weights / (nodes + least)
    roots, shares = gauss_rule((nodes / law.zeta) ** 0.25, masses, _VARIANCE_POINTS)
    nodes = law.zeta * roots**4
    return Discrete(nodes, shares * masses.sum() * (nodes + least))


def _mean_reciprocal(law: Law) -> float:
    """Return E[1/V], assuming that the density is a power of v below the law's lowest nodes."""
    nodes, weights = law.quadrature()
    terms = weights[1:] / nodes[1:]  # The first weight may hold all the mass below it.
    ratio = terms[0] / terms[1]
    return float(terms.sum() + terms[0] * ratio / (1 - ratio)) if ratio < 1 - 1e-9 else math.inf


def inverse_within(information: np.ndarray, tangent: np.ndarray) -> np.ndarray:
    """Return the efficiency bound for theta, if it can move only along the columns of `tangent` (6, k)."""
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
