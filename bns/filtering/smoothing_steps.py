"""The compiled steps of the smoother, one backward and one forward. docs/likelihood.md describes the method.

Both follow each variance v at a step's start to the outcomes of a `StepTable`. An outcome's weight is its probability,
times the density of the step's data, times the likelihood of the later data given the variance at which it ends. The
*position* of a variance is log(V + offset), with the table's offset.
"""

import math
from typing import Any

import numpy as np

from bns.filtering.table_recursion import TABLE, spline, spline_basis
from bns.models.step_rules import SPOT
from bns.numerics import simd
from bns.numerics.compiled import helper, inline, kernel
from bns.numerics.simd import LANES

# The return less μΔ, the measure's estimate of the log of its state, that state, and the SD of a log measurement.
_OBSERVED = "Tuple((f8, f8, i8, f8))"
# The lowest and highest position of an even grid, and the log-likelihood of the later data on it.
_LATER = "Tuple((f8, f8, f8[::1]))"
_NO_ATOM = -500.0  # A step without a jump is left out below this log probability.
_NEGLIGIBLE = -20.0  # Outcomes are left out below this log weight, relative to the heaviest from the same v.
_LEAST_MASS = 1e-12  # The smoothed law leaves out points with a smaller probability.
_BINS = 2048
_NEXT_KNOT = (0.0, 1 / 6, 2 / 3, 1 / 6)  # the B-splines' values at the end of an interval
# The smoothed law is cut into groups at these probabilities, whose normal scores run evenly from −4.5 to 4.5.
_CUTS = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in np.linspace(-4.5, 4.5, 26)])


@kernel(f"f8[::1](f8[::1], {_OBSERVED}, {TABLE}, {_LATER})")
def step_back(v: np.ndarray, observed: tuple[Any, ...], table: tuple[Any, ...], later: tuple[Any, ...]) -> np.ndarray:
    """Return the log-likelihood of this step's data and all later data, given each v, up to a constant."""
    cubics, work = _cubics(later[2]), _workspace(table)
    found = np.empty(v.size)
    for i in range(v.size):
        _, _, total, shift = _weigh_outcomes(v[i], observed, table, later, cubics, work)
        found[i] = math.log(total) + shift
    return found - found.max()


@kernel(f"Tuple((f8[::1], f8[::1], f8))(f8[::1], f8[::1], {_OBSERVED}, {TABLE}, {_LATER}, f8)")
def step_forward(
    v: np.ndarray,
    weights: np.ndarray,
    observed: tuple[Any, ...],
    table: tuple[Any, ...],
    later: tuple[Any, ...],
    decay_rate: float,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Take the smoothed law of V from a step's start to its end. Return its nodes, its weights and the mean jumps.

    Given all the data, V is still a Markov chain, whose probabilities are each v's outcomes, normalised.
    """
    offset, cubics, work = table[0], _cubics(later[2]), _workspace(table)
    width, without_jump = work.shape[1], work.shape[1] - 1
    positions, masses = np.empty(v.size * width), np.empty(v.size * width)
    used, jumps = 0, 0.0
    for i in range(v.size):
        first, last, total, _ = _weigh_outcomes(v[i], observed, table, later, cubics, work)
        share = weights[i] / total
        for k in range(first, last, LANES):
            rise = simd.exp(simd.load(work, k)) - (offset + v[i])
            weight, times_y = simd.load(work, width + k), simd.load(work, 2 * width + k)
            jumps += share * simd.total(weight * rise + times_y * decay_rate)
        for k in range(first, last):
            mass = share * work[1, k]
            if mass > _LEAST_MASS:
                positions[used], masses[used] = work[0, k], mass
                used += 1
        mass = share * work[1, without_jump]
        if mass > _LEAST_MASS:
            positions[used], masses[used] = work[0, without_jump], mass
            used += 1
    nodes, new_weights = _regroup(positions[:used], masses[:used])
    return np.maximum(np.exp(nodes) - offset, 1e-12 * offset), new_weights, max(jumps, 0.0)


@helper
def _workspace(table: tuple[Any, ...]) -> np.ndarray:
    return np.empty((3 + 2 * table[4], table[6].shape[2] + 1))


@helper
def _weigh_outcomes(
    v: float,
    observed: tuple[Any, ...],
    table: tuple[Any, ...],
    later: tuple[Any, ...],
    cubics: np.ndarray,
    work: np.ndarray,
) -> tuple[int, int, float, float]:
    """Weigh the outcomes from v. Return the range of U's nodes that count, the total weight, and the log of its unit.

    For each of these nodes, the first three rows of `work` receive the position, the weight, and the weight times the
    mean of Y. The last column receives the position and weight of a step without a jump.
    """
    x, log_state, state, deviation = observed
    offset, _, _, _, points, atom, splines = table
    has_return, has_measure = not math.isnan(x), not math.isnan(log_state)
    sharpness, (_, columns, size) = -0.5 / (deviation * deviation), splines.shape
    knot, basis = spline_basis(table, v)
    stride, per_point, width = columns * size, (columns - 1) // points, size + 1
    lowest, highest, density = later[0], later[1], (later[2].size - 1) / (later[1] - later[0])

    without_jump = -np.inf
    if atom[0] + atom[1] * v > _NO_ATOM:
        y, work[0, size] = atom[3] * v, math.log(atom[2] * v + offset)
        without_jump = atom[0] + atom[1] * v + _interpolate(cubics, (work[0, size] - lowest) * density)
        if has_return:
            without_jump -= 0.5 * ((x - atom[4] * v) ** 2 / y + math.log(y))
        if has_measure:
            without_jump += sharpness * (math.log(atom[2] * v if state == SPOT else y) - log_state) ** 2

    first, last, top = 0, 0, simd.splat(without_jump)
    for k in range(0, size, LANES):  # Only those nodes of U count that end on the grid, or else the nearest.
        at = knot * stride + k
        simd.store(work, k, spline(splines, at, stride, basis))
        if work[0, k + LANES - 1] < lowest and k + LANES < size:
            first = k + LANES
            continue
        if work[0, k] > highest and k > first:
            break
        for lane in range(k, k + LANES):
            work[1, lane] = _interpolate(cubics, (work[0, lane] - lowest) * density)
        last, ahead = k + LANES, simd.load(work, width + k)
        for j in range(points):
            column = at + (1 + j * per_point) * size
            exponent = spline(splines, column, stride, basis) + ahead
            if simd.largest(exponent) < simd.largest(top) + _NEGLIGIBLE:  # The data can only lower it.
                simd.store(work, (3 + 2 * j) * width + k, simd.splat(-np.inf))
                continue
            root = spline(splines, column + size, stride, basis)
            if has_return:
                residual = root * x - spline(splines, column + 2 * size, stride, basis)
                exponent = simd.fma(residual * -0.5, residual, exponent)
            if has_measure:
                gap = spline(splines, column + 3 * size, stride, basis) - log_state
                exponent = simd.fma(gap * sharpness, gap, exponent)
            # Where V and U are both near zero, 1/√Y is so steep that its spline can swing below zero.
            least = spline(splines, column + size, stride, _NEXT_KNOT) * 0.5
            top = simd.if_less(top, exponent, exponent, top)
            simd.store(work, (3 + 2 * j) * width + k, exponent)
            simd.store(work, (4 + 2 * j) * width + k, simd.if_less(root, least, least, root))

    shift, total = simd.largest(top), simd.splat(0.0)
    for k in range(first, last, LANES):
        weight = times_y = simd.splat(0.0)
        for j in range(points):
            exponent = simd.load(work, (3 + 2 * j) * width + k) - shift
            if simd.largest(exponent) > _NEGLIGIBLE:
                root = simd.load(work, (4 + 2 * j) * width + k)
                term = simd.exp(exponent) * root if has_return else simd.exp(exponent)
                weight, times_y = weight + term, times_y + term / (root * root)
        simd.store(work, width + k, weight)
        simd.store(work, 2 * width + k, times_y)
        total = total + weight
    work[1, size] = math.exp(without_jump - shift)
    return first, last, simd.total(total) + work[1, size], shift


@helper
def _cubics(values: np.ndarray) -> np.ndarray:
    """Return the coefficients of a cubic for each cell of an even grid, and of a line that falls beyond either end.

    Each cubic passes through four values, unless its bend would change so abruptly that it overshoots.
    """
    count = values.size
    cubics = np.zeros((count + 1, 4))
    cubics[0, 1] = max(values[1] - values[0], 0.0)
    cubics[0, 0] = values[0] - cubics[0, 1]
    cubics[count, 0], cubics[count, 1] = values[count - 1], min(values[count - 1] - values[count - 2], 0.0)
    for cell in range(1, count):
        i, j = max(cell - 1, 1), min(cell, count - 2)
        left, right = values[i - 1] - 2 * values[i] + values[i + 1], values[j - 1] - 2 * values[j] + values[j + 1]
        most = 2 * min(abs(left), abs(right)) + 1
        left, right = min(max(left, -most), most), min(max(right, -most), most)
        cubics[cell, 0], cubics[cell, 1] = values[cell - 1], values[cell] - values[cell - 1] - left / 3 - right / 6
        cubics[cell, 2], cubics[cell, 3] = left / 2, (right - left) / 6
    return cubics


@inline
def _interpolate(cubics: np.ndarray, place: float) -> float:
    """Return the value at a place on the grid, which is counted in cells from its first point."""
    cell = np.uint64(min(max(place + 1, 0.0), len(cubics) - 1.0))
    s = place + 1 - cell
    return cubics[cell, 0] + s * (cubics[cell, 1] + s * (cubics[cell, 2] + s * cubics[cell, 3]))


@helper
def _regroup(points: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reduce a discrete law to increasing nodes and their weights, with two Gauss nodes between any two of `_CUTS`.

    That keeps three moments of each group. So a law is not blurred, however narrow it is and however many steps pass.
    """
    centres, sums = _moments_of_groups(points, masses)
    nodes, weights, count = np.empty(2 * len(sums)), np.empty(2 * len(sums)), 0
    for group in range(len(sums)):
        mass = sums[group, 0]
        mean, square, cube = sums[group, 1] / mass, sums[group, 2] / mass, sums[group, 3] / mass
        variance = square - mean * mean
        if variance > 1e-8 * square:
            skew = (cube - mean * (3 * variance + mean * mean)) / (2 * variance)
            reach = math.sqrt(variance + skew * skew)
            for side in (-1, 1):
                nodes[count] = centres[group] + mean + skew + side * reach
                weights[count] = mass * (1 - side * skew / reach) / 2
                count += 1
        elif mass > 0:
            nodes[count], weights[count] = centres[group] + mean, mass
            count += 1
    return nodes[:count], weights[:count]


@helper
def _moments_of_groups(points: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a value in each group, and its moments about that value up to the third. Bins take the place of a sort."""
    lowest, highest, total = np.inf, -np.inf, 0.0
    for i in range(points.size):
        lowest, highest, total = min(lowest, points[i]), max(highest, points[i]), total + masses[i]
    density, in_bin = (_BINS - 1) / (highest - lowest + 1e-12), np.zeros(_BINS)
    for i in range(points.size):
        in_bin[int((points[i] - lowest) * density)] += masses[i]

    groups, centres = np.empty(_BINS, np.int64), np.zeros(_CUTS.size + 1)
    cuts_passed, mass_passed = 0, 0.0
    for each in range(_BINS):
        if in_bin[each] > 0:
            while cuts_passed < _CUTS.size and mass_passed + in_bin[each] / 2 > total * _CUTS[cuts_passed]:
                cuts_passed += 1
            groups[each], centres[cuts_passed] = cuts_passed, lowest + each / density
            mass_passed += in_bin[each]

    sums = np.zeros((_CUTS.size + 1, 4))
    for i in range(points.size):
        group = groups[int((points[i] - lowest) * density)]
        term, gap = masses[i], points[i] - centres[group]
        for power in range(4):
            sums[group, power] += term
            term *= gap
    return centres, sums / total
