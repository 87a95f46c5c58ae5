"""Gauss quadrature for a discrete law, which replaces many points by a few that have the same first moments.

Lanczos' method gives the law's Jacobi matrix. Its eigenvalues are the nodes, and its eigenvectors give the weights.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bns.numerics import simd
from bns.numerics.compiled import helper, kernel, use_widest_vectors
from bns.numerics.simd import LANES

_NEGLIGIBLE = 1e-9  # An off-diagonal entry this small, relative to the mean plus the SD, ends Lanczos' method.
_LANE_NUMBERS = np.arange(float(LANES))
_MOST_ITERATIONS = 30
_STEP_TOLERANCE, _RESIDUAL_TOLERANCE = 1e-8, 1e-11  # for a Newton step and an eigenvector, in SDs of the law


class Discrete(NamedTuple):
    nodes: np.ndarray  # in increasing order
    weights: np.ndarray  # They sum to 1.

    @property
    def mean(self) -> float:
        return float(self.weights @ self.nodes)

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the quantiles of the continuous law of a positive variable that these nodes approximate.

        Its distribution function passes through each step of the discrete one, at a height that follows from the trend
        of the weights. Between the nodes it is interpolated linearly on the normal scale.
        """
        from scipy.special import ndtri

        nodes, weights = (each[self.weights > 1e-12] for each in self)
        trend = np.gradient(np.log(weights)) if len(weights) > 1 else np.zeros(1)
        passed = np.cumsum(weights) - weights * (0.5 + 0.5 * np.tanh(trend / 6))  # the Euler-Maclaurin correction
        return np.exp(np.interp(ndtri(probabilities), ndtri(np.clip(passed, 1e-13, 1 - 1e-13)), np.log(nodes)))

    def tabulate(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return that law's quantiles at increasing normal scores, and their levels, which run from 0 to 1."""
        from scipy.special import ndtr

        levels = ndtr(scores)
        knots = np.maximum.accumulate(self.quantiles(levels))
        levels[0], levels[-1] = 0, 1
        return knots, levels


def gauss_rule(points: np.ndarray, masses: np.ndarray, size: int) -> Discrete:
    """Return at most `size` nodes and weights that have the normalised masses' moments up to the order 2 size − 1."""
    work = np.zeros((3, len(points) + LANES))
    work[0, : len(points)], work[1, : len(points)] = points, masses
    nodes, weights = np.empty(size + LANES), np.empty(size + LANES)
    found = _gauss_rule(work, len(points), size, nodes, weights)
    order = np.argsort(nodes[:found])
    return Discrete(nodes[order], weights[order])


@kernel("i8(f8[:, ::1], i8, i8, f8[::1], f8[::1])")
def _gauss_rule(work: np.ndarray, count: int, size: int, nodes: np.ndarray, weights: np.ndarray) -> int:
    return compress(work, count, size, nodes, weights, np.empty((4, size)))


@helper
def compress(
    work: np.ndarray, count: int, size: int, nodes: np.ndarray, weights: np.ndarray, matrix: np.ndarray
) -> int:
    """Write the Gauss rule of `count` points into `nodes` and `weights`, unsorted, and return its number of nodes.

    The rows of `work` are the points, their masses, and scratch space. The masses and `matrix` (4, size) are
    overwritten. The rows and both outputs need `LANES` spare entries at their end.
    """
    size = _lanczos(work, count, size, matrix[0], matrix[1])
    if size < 3 or not _solve_by_roots(matrix, size, nodes, weights):
        nodes[:size] = matrix[0, :size]
        _solve_by_ql(nodes, matrix[1], weights, size)
    return size


@helper
def _lanczos(work: np.ndarray, count: int, size: int, diagonal: np.ndarray, off_diagonal: np.ndarray) -> int:
    """Fill the Jacobi matrix and return its size. The vectors are not normalised, so each row needs only one pass."""
    use_widest_vectors()
    points, current, earlier = work[0], work[1], work[2]
    simd.store(points, count, simd.splat(0.0))
    simd.store(current, count, simd.splat(0.0))
    mass = moment = simd.splat(0.0)
    for i in range(0, count, LANES):
        masses = simd.load(current, i)
        mass, moment = mass + masses, simd.fma(masses, simd.load(points, i), moment)
        simd.store(current, i, simd.sqrt(masses))
        simd.store(earlier, i, simd.splat(0.0))
    norm, back = math.sqrt(simd.total(mass)), 0.0
    diagonal[0] = simd.total(moment) / simd.total(mass)
    for row in range(1, size):
        centre, scale = diagonal[row - 1], 1.0 / norm
        mass = moment = simd.splat(0.0)
        for i in range(0, count, LANES):
            at = simd.load(points, i)
            following = simd.fma((at - centre) * scale, simd.load(current, i), simd.load(earlier, i) * back)
            simd.store(earlier, i, following)
            masses = following * following
            mass, moment = mass + masses, simd.fma(masses, at, moment)
        current, earlier, norm = earlier, current, math.sqrt(simd.total(mass))
        if not norm > _NEGLIGIBLE * (abs(diagonal[0]) + (off_diagonal[0] if row > 1 else 0.0)):
            return row
        diagonal[row], off_diagonal[row - 1], back = simd.total(moment) / simd.total(mass), norm, -norm * scale
    return size


@helper
def _solve_by_roots(matrix: np.ndarray, size: int, nodes: np.ndarray, weights: np.ndarray) -> bool:
    """Find the nodes as roots of the orthogonal polynomial, eight at a time. Return False if that is unstable.

    This is several times as fast as the QL algorithm, in which each rotation must wait for the one before.
    """
    use_widest_vectors()
    mean, deviation, centres, squares = matrix[0, 0], matrix[1, 0], matrix[2], matrix[3]
    lowest, highest, before = 0.0, 0.0, 0.0
    for k in range(size):
        after = matrix[1, k] / deviation if k < size - 1 else 0.0
        centres[k], squares[k] = (matrix[0, k] - mean) / deviation, before * before
        lowest, highest = min(lowest, centres[k] - before - after), max(highest, centres[k] + before + after)
        before = after
    for first in range(0, size, LANES):
        ranks = simd.load(_LANE_NUMBERS, 0) + first
        roots = _roots(centres, squares, size, simd.if_less(ranks, size, ranks, size - 1), lowest, highest)
        earlier, value, norm, total = simd.splat(0.0), simd.splat(1.0), 1.0, simd.splat(0.0)
        for k in range(size):
            norm = norm / squares[k] if k else 1.0
            total = simd.fma(value * norm, value, total)
            earlier, value = value, simd.fma(roots - centres[k], value, earlier * -squares[k])
        if simd.total(simd.if_less(value * value * norm / total, _RESIDUAL_TOLERANCE**2, 0.0, 1.0)) > 0:
            return False
        simd.store(nodes, first, simd.fma(roots, deviation, mean))
        simd.store(weights, first, 1.0 / total)
    return abs(weights[:size].sum() - 1) < 1e-11


@helper
def _roots(centres: np.ndarray, squares: np.ndarray, size: int, ranks: Any, lowest: float, highest: float) -> Any:
    """Find the roots of the given ranks: bisect by Sturm's count to isolate each, then use Newton's method."""
    use_widest_vectors()
    low, high = simd.splat(lowest), simd.splat(highest)
    x = simd.fma((ranks + 0.5) * (1 / size), highest - lowest, lowest)
    for _ in range(_MOST_ITERATIONS):
        earlier, value, below = simd.splat(0.0), simd.splat(1.0), simd.splat(size)
        earlier_slope = slope = simd.splat(0.0)
        for k in range(size):
            gap = x - centres[k]
            earlier_slope, slope = slope, simd.fma(gap, slope, simd.fma(earlier_slope, -squares[k], value))
            earlier, value = value, simd.fma(gap, value, earlier * -squares[k])
            below = simd.if_less(value * earlier, 0.0, below - 1.0, below)
        low, high = simd.if_less(ranks, below, low, x), simd.if_less(ranks, below, x, high)
        middle, step = (low + high) * 0.5, value / slope
        inside = simd.if_less((x - step - low) * (x - step - high), 0.0, x - step, middle)
        side = below - ranks - 0.5  # −½ just left of the root, and ½ just right. The step must point to the root.
        near = simd.if_less(side * step, 0.0, 0.0, simd.if_less(side * side, 1.0, 1.0, 0.0))
        converged = simd.if_less(step * step, _STEP_TOLERANCE**2, near, 0.0)
        x = simd.if_less(converged, 0.5, simd.if_less(near, 0.5, middle, inside), x - step)
        if simd.total(converged) == LANES:
            break
    return x


@helper
def _solve_by_ql(diagonal: np.ndarray, off: np.ndarray, weights: np.ndarray, size: int) -> None:
    """Find nodes and weights by Golub and Welsch's implicit QL sweeps, which track only first eigenvector entries."""
    weights[:size], off[size - 1] = 0.0, 0.0
    weights[0] = 1.0
    for top in range(size - 1):
        for _ in range(40):
            bottom = top
            while bottom < size - 1 and abs(off[bottom]) > 1e-15 * (abs(diagonal[bottom]) + abs(diagonal[bottom + 1])):
                bottom += 1
            if bottom == top:
                break
            _ql_sweep(diagonal, off, weights, top, bottom)
    for i in range(size):
        weights[i] *= weights[i]


@helper
def _ql_sweep(diagonal: np.ndarray, off: np.ndarray, first: np.ndarray, top: int, bottom: int) -> None:
    ratio = (diagonal[top + 1] - diagonal[top]) / (2.0 * off[top])
    shift = diagonal[top] - off[top] / (ratio + math.copysign(math.sqrt(ratio * ratio + 1.0), ratio))
    pivot, sine, cosine, moved = diagonal[bottom] - shift, 1.0, 1.0, 0.0
    for i in range(bottom - 1, top - 1, -1):
        bulge, kept = sine * off[i], cosine * off[i]
        square = bulge * bulge + pivot * pivot + 1e-300
        off[i + 1] = math.sqrt(square)
        inverse = off[i + 1] * (1.0 / square)  # The CPU can then overlap the root and the division.
        sine, cosine = bulge * inverse, pivot * inverse
        lowered = diagonal[i + 1] - moved
        turned = (diagonal[i] - lowered) * sine + 2.0 * kept * cosine
        moved = sine * turned
        diagonal[i + 1], pivot = lowered + moved, cosine * turned - kept
        first[i], first[i + 1] = cosine * first[i] - sine * first[i + 1], sine * first[i] + cosine * first[i + 1]
    diagonal[top] -= moved
    off[top], off[bottom] = pivot, 0.0
