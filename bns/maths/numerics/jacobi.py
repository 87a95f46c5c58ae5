"""The nodes and weights of a Gauss rule, from its Jacobi matrix."""

import math
from typing import Any

import numpy as np

from bns.maths.numerics import packs
from bns.maths.numerics.compiled import helper, use_widest_vectors
from bns.maths.numerics.packs import LANES

_LANE_NUMBERS = np.arange(float(LANES))
_ROUNDS = 30
_SETTLED, _RESIDUAL = 1e-8, 1e-11  # of Newton's last step and of an eigenvector, in units of the law's deviation


@helper
def solve_jacobi(matrix: np.ndarray, size: int, nodes: np.ndarray, weights: np.ndarray) -> None:
    """The rows of `matrix` are the diagonal, the entries beside it, and two for scratch. Outputs need a spare pack."""
    if size < 3 or not _by_roots(matrix, size, nodes, weights):
        nodes[:size] = matrix[0, :size]
        _by_sweeps(nodes, matrix[1], weights, size)


@helper
def _by_roots(matrix: np.ndarray, size: int, nodes: np.ndarray, weights: np.ndarray) -> bool:
    """As roots of the orthogonal polynomial, eight at a time. It fails where the polynomials' recurrence is unstable.

    This is several times as fast as the sweeps, each rotation of which waits for the last.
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
        ranks = packs.load(_LANE_NUMBERS, 0) + first
        roots = _roots(centres, squares, size, packs.if_less(ranks, size, ranks, size - 1), lowest, highest)
        earlier, value, norm, total = packs.spread(0.0), packs.spread(1.0), 1.0, packs.spread(0.0)
        for k in range(size):
            norm = norm / squares[k] if k else 1.0
            total = packs.fma(value * norm, value, total)
            earlier, value = value, packs.fma(roots - centres[k], value, earlier * -squares[k])
        if packs.total(packs.if_less(value * value * norm / total, _RESIDUAL**2, 0.0, 1.0)) > 0:
            return False
        packs.store(nodes, first, packs.fma(roots, deviation, mean))
        packs.store(weights, first, 1.0 / total)
    return abs(weights[:size].sum() - 1) < 1e-11


@helper
def _roots(centres: np.ndarray, squares: np.ndarray, size: int, ranks: Any, lowest: float, highest: float) -> Any:
    """Bisection by Sturm's count until x is between the neighbours of its root, and from there Newton's method."""
    use_widest_vectors()
    low, high = packs.spread(lowest), packs.spread(highest)
    x = packs.fma((ranks + 0.5) * (1 / size), highest - lowest, lowest)
    for _ in range(_ROUNDS):
        earlier, value, below = packs.spread(0.0), packs.spread(1.0), packs.spread(size)
        earlier_slope = slope = packs.spread(0.0)
        for k in range(size):
            gap = x - centres[k]
            earlier_slope, slope = slope, packs.fma(gap, slope, packs.fma(earlier_slope, -squares[k], value))
            earlier, value = value, packs.fma(gap, value, earlier * -squares[k])
            below = packs.if_less(value * earlier, 0.0, below - 1.0, below)
        low, high = packs.if_less(ranks, below, low, x), packs.if_less(ranks, below, x, high)
        middle, step = (low + high) * 0.5, value / slope
        inside = packs.if_less((x - step - low) * (x - step - high), 0.0, x - step, middle)
        side = below - ranks - 0.5  # −½ just left of the root and ½ just right, where the step must lead towards it
        near = packs.if_less(side * step, 0.0, 0.0, packs.if_less(side * side, 1.0, 1.0, 0.0))
        settled = packs.if_less(step * step, _SETTLED**2, near, 0.0)
        x = packs.if_less(settled, 0.5, packs.if_less(near, 0.5, middle, inside), x - step)
        if packs.total(settled) == LANES:
            break
    return x


@helper
def _by_sweeps(diagonal: np.ndarray, off: np.ndarray, weights: np.ndarray, size: int) -> None:
    """Golub and Welsch: implicit QL sweeps that carry only the eigenvectors' first components."""
    weights[:size], off[size - 1] = 0.0, 0.0
    weights[0] = 1.0
    for top in range(size - 1):
        for _ in range(40):
            bottom = top
            while bottom < size - 1 and abs(off[bottom]) > 1e-15 * (abs(diagonal[bottom]) + abs(diagonal[bottom + 1])):
                bottom += 1
            if bottom == top:
                break
            _sweep(diagonal, off, weights, top, bottom)
    for i in range(size):
        weights[i] *= weights[i]


@helper
def _sweep(diagonal: np.ndarray, off: np.ndarray, first: np.ndarray, top: int, bottom: int) -> None:
    ratio = (diagonal[top + 1] - diagonal[top]) / (2.0 * off[top])
    shift = diagonal[top] - off[top] / (ratio + math.copysign(math.sqrt(ratio * ratio + 1.0), ratio))
    pivot, sine, cosine, moved = diagonal[bottom] - shift, 1.0, 1.0, 0.0
    for i in range(bottom - 1, top - 1, -1):
        bulge, kept = sine * off[i], cosine * off[i]
        square = bulge * bulge + pivot * pivot + 1e-300
        off[i + 1] = math.sqrt(square)
        inverse = off[i + 1] * (1.0 / square)  # The root and the division then overlap.
        sine, cosine = bulge * inverse, pivot * inverse
        lowered = diagonal[i + 1] - moved
        turned = (diagonal[i] - lowered) * sine + 2.0 * kept * cosine
        moved = sine * turned
        diagonal[i + 1], pivot = lowered + moved, cosine * turned - kept
        first[i], first[i + 1] = cosine * first[i] - sine * first[i + 1], sine * first[i] + cosine * first[i + 1]
    diagonal[top] -= moved
    off[top], off[bottom] = pivot, 0.0
