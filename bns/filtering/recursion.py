"""The compiled recursion of the filter. docs/likelihood.md describes the method.

The law of V is held as a Gauss quadrature rule in log V. Each step pairs its nodes with those of (U, R), in one row for
each value of U. It weights every pair by the density of the observations, and reduces them to a Gauss rule again.
"""

import math
from typing import Any

import numpy as np

from bns.models.step_rules import INTEGRAL, SPOT
from bns.numerics import simd
from bns.numerics.compiled import helper, inline, kernel, use_widest_vectors
from bns.numerics.gauss import compress
from bns.numerics.simd import LANES

TINY = 1e-150  # A step with less mass is computed again with shifted exponents, to avoid underflow.
_FLOOR = 1e-100  # the smallest weight of an upper bound, so that it can be divided out
_TAPER = 9.0  # Rows with 1 to 10 times the cut-off mass are tapered, so that the likelihood is continuous.


@kernel(
    "i8(f8[::1], f8[::1], f8[:, ::1], Tuple((i8, f8, f8)), Tuple((f8, f8, f8, f8[::1], i8[::1], f8[:, ::1], i8)), f8,"
    " i8, f8[:, ::1], i8, f8[::1], f8[:, :, ::1])"
)
def advance(
    x: np.ndarray,
    log_states: np.ndarray,
    bounds: np.ndarray,
    measure: tuple[int, float, float],
    rule: tuple[Any, ...],
    cut: float,
    size: int,
    law: np.ndarray,
    count: int,
    log_densities: np.ndarray,
    laws: np.ndarray,
) -> int:
    """Update V's nodes and weights, the first `count` columns of `law`, through the steps. Return their new count.

    `x` holds the returns minus μΔ, and `log_states` each measurement's estimate of the log of what it observes.
    `measure` says what that is, and then holds the standard deviation of a log measurement, and Δ. `rule` holds the
    fields of a `StepRule`. After the rule's `head`, a step stops at a row with less than the share `cut` of the mass.
    The log densities lack their normalising constants, and `bounds` shift part of each to neighbouring steps.
    Unless `laws` is empty, it receives each step's nodes and weights.
    """
    use_widest_vectors()
    _, _, _, u, _, _, head = rule
    nodes, weights = law[0], law[1]
    work = np.empty((3, max(count, size) * u.size + 2 * LANES))
    masses, rows, matrix = work[1], np.empty(u.size), np.empty((4, size))
    for t in range(x.size):
        simd.store(nodes, count, simd.splat(nodes[0]))
        simd.store(weights, count, simd.splat(0.0))
        shift = 0.0
        for attempt in range(2):
            used, mass, highest = _weight_pairs(x[t], log_states[t], measure, rule, cut, shift, law, count, work, rows)
            if mass > TINY or attempt == 1:
                break
            shift = -highest
        if not mass > 0:
            log_densities[t:] = -np.inf
            return count
        used = _taper(masses, rows, used, head, count, cut * mass)
        count, log_mass = reduce_pairs(work, used * count, mass, bounds[t], size, law, matrix)
        log_densities[t] = log_mass - shift
        if laws.size:
            laws[t, 0, :count], laws[t, 1, :count] = nodes[:count], weights[:count]
    return count


@inline
def reduce_pairs(
    work: np.ndarray, pairs: int, mass: float, limit: np.ndarray, size: int, law: np.ndarray, matrix: np.ndarray
) -> tuple[int, float]:
    """Replace `law` by the Gauss rule of the pairs in `work`, with nodes on the scale of V and not of its logarithm.

    Return the number of nodes, and the logarithm of the pairs' `mass` under the upper bound `limit`.
    """
    nodes, weights, bound = law[0], law[1], (limit[0], limit[1], limit[2])
    log_mass = _apply_bound(work[0], work[1], pairs, bound, mass) if bound[1] > 0 else math.log(mass)
    count = compress(work, pairs, size, nodes, weights, matrix)
    for i in range(0, count, LANES):
        logs = simd.load(nodes, i)
        simd.store(nodes, i, simd.exp(logs))
        if bound[1] > 0:
            simd.store(weights, i, simd.load(weights, i) / _bound_weight(logs, bound))
    return count, log_mass


@helper
def _weight_pairs(
    x: float,
    log_state: float,
    measure: tuple[int, float, float],
    rule: tuple[Any, ...],
    cut: float,
    shift: float,
    law: np.ndarray,
    count: int,
    work: np.ndarray,
    rows: np.ndarray,
) -> tuple[int, float, float]:
    """Put the pairs' log V and masses in `work`. Return the number of rows used, their mass and the top exponent."""
    use_widest_vectors()
    state, deviation, dt = measure
    decay, eps, beta, u, starts, pairs, head = rule
    nodes, weights, points, masses = law[0], law[1], work[0], work[1]
    has_return, has_measure = not math.isnan(x), not math.isnan(log_state)
    sharpness, least_u = 0.0, 0.0
    if has_measure:  # A precise measurement leaves a dip in mass between two nodes, which is not yet the tail.
        sharpness = -0.5 / (deviation * deviation)
        least_u = math.exp(log_state) / (1.0 if state == SPOT else dt) - decay * nodes[:count].min()
    mass, highest = 0.0, simd.splat(-np.inf)
    for k in range(u.size):
        row = simd.splat(0.0)
        for i in range(0, count, LANES):
            before, density, base = simd.load(nodes, i), simd.splat(0.0), simd.splat(shift)
            after = simd.fma(before, decay, u[k])
            log_after = simd.log(after)
            if has_measure and state == SPOT:
                gap = log_after - log_state
                base = simd.fma(gap * sharpness, gap, base)
            for j in range(starts[k], starts[k + 1]):
                y, exponent, factor = simd.fma(before, eps, pairs[j, 0]), base, simd.splat(pairs[j, 2])
                if has_return:
                    precision, residual = 1.0 / y, simd.fma(y, -beta, x - pairs[j, 1])
                    exponent = simd.fma(residual * residual * -0.5, precision, exponent)
                    factor = factor * simd.sqrt(precision)
                if has_measure and state != SPOT:
                    gap = simd.log(y if state == INTEGRAL else y + pairs[j, 1] * pairs[j, 1]) - log_state
                    exponent = simd.fma(gap * sharpness, gap, exponent)
                highest = simd.if_less(highest, exponent, exponent, highest)
                density = simd.fma(factor, simd.exp(exponent), density)
            density = density * simd.load(weights, i)
            row = row + density
            simd.store(points, k * count + i, log_after)
            simd.store(masses, k * count + i, density)
        rows[k] = simd.total(row)
        mass += rows[k]
        if k > head and rows[k] < cut * mass and rows[k] <= rows[k - 1] and u[k] > least_u:
            break
    return k + 1, mass, simd.largest(highest)


@helper
def _taper(masses: np.ndarray, rows: np.ndarray, used: int, head: int, count: int, least: float) -> int:
    """Fade out the rows in the far tail of U, which frees nodes for where they matter. Return how many are left."""
    while used > head + 1 and rows[used - 1] <= least:
        used -= 1
    for k in range(used - 1, head, -1):
        share = (rows[k] / least - 1) / _TAPER
        if share >= 1 or rows[k] > rows[k - 1]:
            break
        for i in range(k * count, (k + 1) * count):
            masses[i] *= share
    return used


@helper
def _bound_weight(logs: Any, bound: tuple[float, float, float]) -> Any:
    """Return a smooth cutoff in log V, which is near 1 below an upper bound and near 0 above it."""
    location, steepness, tail_width = bound
    distance = (logs - location) * steepness
    above = (distance + simd.sqrt(simd.fma(distance, distance, 4.0))) * 0.5
    return simd.exp(above * above / simd.fma(above, -tail_width, -2.0)) + _FLOOR


@helper
def _apply_bound(
    points: np.ndarray, masses: np.ndarray, count: int, bound: tuple[float, float, float], mass: float
) -> float:
    """Weight the masses by the bound and divide them by their old total `mass`. Return the log weighted mass."""
    use_widest_vectors()
    simd.store(points, count, simd.splat(0.0))
    simd.store(masses, count, simd.splat(0.0))
    total = simd.splat(0.0)
    for i in range(0, count, LANES):
        weighted = simd.load(masses, i) * (1 / mass) * _bound_weight(simd.load(points, i), bound)
        simd.store(masses, i, weighted)
        total = total + weighted
    return math.log(simd.total(total)) + math.log(mass)
