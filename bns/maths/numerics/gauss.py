"""The Gauss rule of a discrete law: fewer points, with the same first moments."""

import math
from typing import NamedTuple

import numpy as np

from bns.maths.numerics import packs
from bns.maths.numerics.compiled import helper, kernel, use_widest_vectors
from bns.maths.numerics.packs import LANES

_EXHAUSTED = 1e-9  # Lanczos' method stops at an off-diagonal entry so small beside the mean.


class Discrete(NamedTuple):
    nodes: np.ndarray  # rising
    weights: np.ndarray  # which sum to 1

    @property
    def mean(self) -> float:
        return float(self.weights @ self.nodes)

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        """Of the smooth law of a positive variable that the rule stands for.

        That law's distribution function passes through each of the rule's steps. On the normal scale it passes close
        to their middles, and is nearly straight between them.
        """
        from scipy.special import ndtri

        nodes, weights = (each[self.weights > 1e-12] for each in self)
        middles = np.clip(np.cumsum(weights) - weights / 2, 1e-13, 1 - 1e-13)
        return np.exp(np.interp(ndtri(probabilities), ndtri(middles), np.log(nodes)))


def gauss_rule(points: np.ndarray, masses: np.ndarray, size: int) -> Discrete:
    """At most `size` nodes, with the moments of masses / Σ masses up to the order 2 size − 1. Points are positive."""
    work = np.zeros((3, len(points) + LANES))
    work[0, : len(points)], work[1, : len(points)] = points, masses
    nodes, weights = np.empty(size), np.empty(size)
    found = _gauss_rule(work, len(points), nodes, weights)
    order = np.argsort(nodes[:found])
    return Discrete(nodes[order], weights[order])


@kernel("i8(f8[:, ::1], i8, f8[::1], f8[::1])")
def _gauss_rule(work: np.ndarray, count: int, nodes: np.ndarray, weights: np.ndarray) -> int:
    return compress(work[0], work[1], work[2], count, nodes.size, nodes, weights, np.empty(nodes.size))


@helper
def compress(
    points: np.ndarray,
    masses: np.ndarray,
    spare: np.ndarray,
    count: int,
    size: int,
    nodes: np.ndarray,
    weights: np.ndarray,
    off_diagonal: np.ndarray,
) -> int:
    """Write the rule of the first `count` points into `nodes` and `weights`, in any order, and return its size.

    The first three arrays need room for a pack beyond `count`. `masses`, `spare` and `off_diagonal` are overwritten.
    """
    size = _lanczos(points, masses, spare, count, size, nodes, off_diagonal)
    _diagonalise(nodes, off_diagonal, weights, size)
    return size


@helper
def _lanczos(
    points: np.ndarray,
    current: np.ndarray,
    earlier: np.ndarray,
    count: int,
    size: int,
    diagonal: np.ndarray,
    off_diagonal: np.ndarray,
) -> int:
    """The Jacobi matrix, in one pass for each row. The vectors are left unscaled, and their norms carried beside."""
    use_widest_vectors()
    packs.store(points, count, packs.spread(0.0))
    packs.store(current, count, packs.spread(0.0))
    mass = moment = packs.spread(0.0)
    for i in range(0, count, LANES):
        masses = packs.load(current, i)
        mass, moment = mass + masses, packs.fma(masses, packs.load(points, i), moment)
        packs.store(current, i, packs.sqrt(masses))
        packs.store(earlier, i, packs.spread(0.0))
    norm, back = math.sqrt(packs.total(mass)), 0.0
    diagonal[0] = packs.total(moment) / packs.total(mass)
    for row in range(1, size):
        centre, scale = diagonal[row - 1], 1.0 / norm
        mass = moment = packs.spread(0.0)
        for i in range(0, count, LANES):
            at = packs.load(points, i)
            following = packs.fma((at - centre) * scale, packs.load(current, i), packs.load(earlier, i) * back)
            packs.store(earlier, i, following)
            masses = following * following
            mass, moment = mass + masses, packs.fma(masses, at, moment)
        current, earlier, norm = earlier, current, math.sqrt(packs.total(mass))
        if not norm > _EXHAUSTED * diagonal[0]:
            return row
        diagonal[row], off_diagonal[row - 1], back = packs.total(moment) / packs.total(mass), norm, -norm * scale
    return size


@helper
def _diagonalise(diagonal: np.ndarray, off: np.ndarray, weights: np.ndarray, size: int) -> None:
    """Golub and Welsch: implicit QL sweeps that carry only the eigenvectors' first components."""
    weights[:size], off[size - 1] = 0.0, 0.0
    weights[0] = 1.0
    for top in range(size - 1):
        for _ in range(40):
            bottom = top
            while bottom < size - 1 and abs(off[bottom]) > 1e-14 * abs(diagonal[bottom]):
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
