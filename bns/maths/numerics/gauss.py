"""The Gauss rule of a discrete law: fewer points, with the same first moments."""

import math
from typing import NamedTuple

import numpy as np

from bns.maths.numerics import packs
from bns.maths.numerics.compiled import helper, kernel, use_widest_vectors
from bns.maths.numerics.jacobi import solve_jacobi
from bns.maths.numerics.packs import LANES

_EXHAUSTED = 1e-9  # Lanczos' method stops at an off-diagonal entry so small beside the mean and the deviation.


class Discrete(NamedTuple):
    nodes: np.ndarray  # rising
    weights: np.ndarray  # which sum to 1

    @property
    def mean(self) -> float:
        return float(self.weights @ self.nodes)

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        """Of the smooth law of a positive variable that the rule stands for.

        That law's distribution function passes through each of the rule's steps, where the weights' trend says. On the
        normal scale it is nearly straight between them.
        """
        from scipy.special import ndtri

        nodes, weights = (each[self.weights > 1e-12] for each in self)
        trend = np.gradient(np.log(weights)) if len(weights) > 1 else np.zeros(1)
        passed = np.cumsum(weights) - weights * (0.5 + 0.5 * np.tanh(trend / 6))  # Euler and Maclaurin's correction
        return np.exp(np.interp(ndtri(probabilities), ndtri(np.clip(passed, 1e-13, 1 - 1e-13)), np.log(nodes)))


def gauss_rule(points: np.ndarray, masses: np.ndarray, size: int) -> Discrete:
    """At most `size` nodes, with the moments of masses / Σ masses up to the order 2 size − 1."""
    work = np.zeros((3, len(points) + LANES))
    work[0, : len(points)], work[1, : len(points)] = points, masses
    nodes, weights = np.empty(size + LANES), np.empty(size + LANES)
    found = _gauss_rule(work, len(points), size, nodes, weights)
    order = np.argsort(nodes[:found])
    return Discrete(nodes[order], weights[order])


@kernel("i8(f8[:, ::1], i8, i8, f8[::1], f8[::1])")
def _gauss_rule(work: np.ndarray, count: int, size: int, nodes: np.ndarray, weights: np.ndarray) -> int:
    return compress(work[0], work[1], work[2], count, size, nodes, weights, np.empty((4, size)))


@helper
def compress(
    points: np.ndarray,
    masses: np.ndarray,
    spare: np.ndarray,
    count: int,
    size: int,
    nodes: np.ndarray,
    weights: np.ndarray,
    matrix: np.ndarray,
) -> int:
    """Write the rule of the first `count` points into `nodes` and `weights`, in any order, and return its size.

    All vectors need a spare pack at their end. `masses`, `spare` and `matrix` (4, size) are overwritten.
    """
    size = _lanczos(points, masses, spare, count, size, matrix[0], matrix[1])
    solve_jacobi(matrix, size, nodes, weights)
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
        if not norm > _EXHAUSTED * (abs(diagonal[0]) + (off_diagonal[0] if row > 1 else 0.0)):
            return row
        diagonal[row], off_diagonal[row - 1], back = packs.total(moment) / packs.total(mass), norm, -norm * scale
    return size
