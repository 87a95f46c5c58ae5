"""The compiled recursion of the filter for a `StepTable`, whose rule for a step depends on the variance at its start.

Each node of V gets its own rule from the table's splines. That is evaluated outwards from the centre of U's law, eight
nodes at a time, until the observations leave no mass.
"""

import math
from typing import Any

import numpy as np

from bns.filtering.recursion import TINY, reduce_pairs
from bns.models.step_rules import SPOT
from bns.numerics import simd
from bns.numerics.compiled import inline, kernel, use_widest_vectors
from bns.numerics.simd import LANES

TABLE = "Tuple((f8, f8, f8, i8, i8, UniTuple(f8, 5), f8[:, :, ::1]))"
_NO_ATOM = -500.0  # A step without a jump is left out below this log probability.
_NEGLIGIBLE = -32.0  # Terms of a distribution function are left out below this log probability.


@kernel(
    f"i8(f8[::1], f8[::1], f8[:, ::1], Tuple((i8, f8, f8)), {TABLE}, f8, i8, f8[:, ::1], i8, f8[::1], f8[:, :, ::1])"
)
def advance_by_table(
    x: np.ndarray,
    log_states: np.ndarray,
    bounds: np.ndarray,
    measure: tuple[int, float, float],
    table: tuple[Any, ...],
    cut: float,
    size: int,
    law: np.ndarray,
    count: int,
    log_densities: np.ndarray,
    laws: np.ndarray,
) -> int:
    """Do what `advance` does, with the fields of a `StepTable`. The `bounds` are on log(V + offset)."""
    use_widest_vectors()
    offset, splines, nodes, weights = table[0], table[6], law[0], law[1]
    work = np.empty((3, max(count, size) * (splines.shape[2] + 1) + 2 * LANES))
    row, matrix = np.empty((2, splines.shape[2])), np.empty((4, size))
    for t in range(x.size):
        shift = 0.0
        for attempt in range(2):
            used, mass, highest = 0, 0.0, -np.inf
            for i in range(count):
                observed = x[t], log_states[t], shift
                used, added, top = _add_pairs(observed, measure, table, cut, nodes[i], weights[i], work, used, row)
                mass, highest = mass + added, max(highest, top)
            if mass > TINY or attempt == 1:
                break
            shift = -highest
        if not mass > 0:
            log_densities[t:] = -np.inf
            return count
        count, log_mass = reduce_pairs(work, used, mass, bounds[t], size, law, matrix)
        log_densities[t] = log_mass - shift
        for i in range(count):
            nodes[i] = max(nodes[i] - offset, 1e-12 * offset)
        if laws.size:
            laws[t, 0, :count], laws[t, 1, :count] = nodes[:count], weights[:count]
    return count


@inline
def _add_pairs(
    observed: tuple[float, float, float],
    measure: tuple[int, float, float],
    table: tuple[Any, ...],
    cut: float,
    v: float,
    weight: float,
    work: np.ndarray,
    used: int,
    row: np.ndarray,
) -> tuple[int, float, float]:
    """Append the points and masses that follow from one node to the `used` ones in `work`.

    Return the new number of points, the added mass, and the highest exponent. Each mass is lowered by the share `cut`
    of their sum, so that a point fades out before it is dropped, and the likelihood stays continuous.
    """
    x, log_state, shift = observed
    offset, _, _, centre, points, atom, splines = table
    has_return, has_measure = not math.isnan(x), not math.isnan(log_state)
    sharpness, (_, columns, size) = -0.5 / (measure[1] * measure[1]), splines.shape
    knot, basis = spline_basis(table, v)
    stride, per_point = columns * size, (columns - 1) // points

    top = atom[0] + atom[1] * v
    without_jump = 0.0
    if top > _NO_ATOM:
        y = atom[3] * v
        top += shift
        if has_return:
            top -= 0.5 * (x - atom[4] * v) ** 2 / y
        if has_measure:
            top += sharpness * (math.log(atom[2] * v if measure[0] == SPOT else y) - log_state) ** 2
        without_jump = math.exp(top) / math.sqrt(y) if has_return else math.exp(top)
    else:
        top = -np.inf

    mass, highest, low, high = without_jump, simd.splat(top), centre, centre
    rising, falling = True, True
    while rising or falling:
        k = high if rising else low - LANES
        at, density = knot * stride + k, simd.splat(0.0)
        for j in range(points):
            first = at + (1 + j * per_point) * size
            exponent, factor = spline(splines, first, stride, basis) + shift, simd.splat(1.0)
            if has_return:
                factor = spline(splines, first + size, stride, basis)
                residual = factor * x - spline(splines, first + 2 * size, stride, basis)
                exponent = simd.fma(residual * -0.5, residual, exponent)
            if has_measure:
                gap = spline(splines, first + 3 * size, stride, basis) - log_state
                exponent = simd.fma(gap * sharpness, gap, exponent)
            highest = simd.if_less(highest, exponent, exponent, highest)
            density = simd.fma(factor, simd.exp(exponent), density)
        simd.store(row, k, spline(splines, at, stride, basis))
        simd.store(row, size + k, density)
        mass += simd.total(density)
        if rising:
            high += LANES
            rising = high < size and not (row[1, high - 1] < cut * mass and row[1, high - 1] <= row[1, high - 2])
        else:
            low -= LANES
            falling = low > 0 and not (row[1, low] < cut * mass and row[1, low] <= row[1, low + 1])

    least = cut * mass
    if without_jump > least:
        work[0, used], work[1, used] = math.log(atom[2] * v + offset), (without_jump - least) * weight
        used += 1
    for k in range(low, high):
        work[0, used], work[1, used] = row[0, k], (row[1, k] - least) * weight
        used += row[1, k] > least
    return used, mass * weight, simd.largest(highest)


@inline
def spline_basis(table: tuple[Any, ...], v: float) -> tuple[int, tuple[float, float, float, float]]:
    """Return the first of the four B-splines that do not vanish at v, and their values. The table ends flat."""
    offset, first_knot, spacing, _, _, _, splines = table
    position = min(max((math.log(v + offset) - first_knot) / spacing, 0.0), len(splines) - 3.0)
    knot = min(int(position), len(splines) - 4)
    s, r = position - knot, knot + 1 - position
    return knot, (r * r * r * (1 / 6), 2 / 3 - s * s * (1 - s / 2), 2 / 3 - r * r * (1 - r / 2), s * s * s * (1 / 6))


@inline
def spline(splines: np.ndarray, at: int, stride: int, basis: tuple[float, float, float, float]) -> Any:
    inner = simd.fma(simd.load(splines, at + stride), basis[1], simd.load(splines, at + 2 * stride) * basis[2])
    return simd.fma(simd.load(splines, at), basis[0], simd.fma(simd.load(splines, at + 3 * stride), basis[3], inner))


@kernel(f"f8(f8, {TABLE}, f8[::1], f8[::1])")
def distribution_by_table(x: float, table: tuple[Any, ...], nodes: np.ndarray, weights: np.ndarray) -> float:
    """Return P(X − μΔ ≤ x), where V₀ has these nodes and weights."""
    _, _, _, _, points, atom, splines = table
    _, columns, size = splines.shape
    total, values = 0.0, np.empty((3, LANES))
    for i in range(nodes.size):
        v, weight = nodes[i], weights[i]
        knot, basis = spline_basis(table, v)
        least = _NEGLIGIBLE - math.log(weight)
        if atom[0] + atom[1] * v > least:
            total += (
                weight * math.exp(atom[0] + atom[1] * v) * math.erfc((atom[4] * v - x) / math.sqrt(2 * atom[3] * v))
            )
        for first in range(1, columns, (columns - 1) // points):
            for k in range(0, size, LANES):
                for column in range(3):
                    at = (knot * columns + first + column) * size + k
                    simd.store(values, column * LANES, spline(splines, at, columns * size, basis))
                for lane in range(LANES):
                    if values[0, lane] > least:
                        score = (values[2, lane] - values[1, lane] * x) * math.sqrt(0.5)
                        total += weight * math.exp(values[0, lane]) * math.erfc(score)
    return min(total / 2, 1.0)
