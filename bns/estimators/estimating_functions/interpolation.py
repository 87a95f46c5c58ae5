"""Piecewise polynomial interpolation in V₀, which reduces a sample to a few sums.

Functions of V₀ are then needed at a few dozen nodes, not at each observation. The conditional means of monomials up
to degree 5 are interpolated exactly, and any weights keep the estimating function a martingale.
"""

import numpy as np

from bns.numerics.compiled import kernel

NODES = 6  # Chebyshev nodes in each piece
_PIECES_AN_OCTAVE = 2
_LOCAL_NODES = np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES)
_FROM_POWERS = np.linalg.inv(np.vander(_LOCAL_NODES, increasing=True)).T  # row j: the j-th Lagrange polynomial


class Interpolation:
    """The intervals that cover the values `v`, and their nodes. An interval's width is proportional to v + offset."""

    def __init__(self, v: np.ndarray, offset: float) -> None:
        level = (_PIECES_AN_OCTAVE * np.log2(1 + v / offset)).astype(np.int64)
        occupied = np.bincount(level) > 0
        self.index = (np.cumsum(occupied) - 1)[level]
        low, high = (offset * (2 ** ((np.flatnonzero(occupied) + side) / _PIECES_AN_OCTAVE) - 1) for side in (0, 1))
        middle, half = (low + high) / 2, (high - low) / 2
        self.local = (v - middle[self.index]) / half[self.index]
        self.nodes = (middle[:, None] + half[:, None] * _LOCAL_NODES).ravel()
        self.count = len(middle)

    def sums(self, values: np.ndarray, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return Σ L h as (nodes, m), and each piece's Σ L Lᵀ, where L are the nodes' Lagrange polynomials."""
        weighted, powers = np.zeros((self.count, len(values), NODES)), np.zeros((self.count, 2 * NODES - 1))
        _accumulate(self.index[rows], self.local[rows], values, weighted, powers)
        gram = _FROM_POWERS @ powers[:, np.add.outer(np.arange(NODES), np.arange(NODES))] @ _FROM_POWERS.T
        return (_FROM_POWERS @ weighted.swapaxes(1, 2)).reshape(-1, len(values)), gram

    def terms(self, weights: np.ndarray, mean: np.ndarray, values: np.ndarray, rows: slice) -> np.ndarray:
        """Return W(v)(h − f(v)) as (k, rows), from W as (nodes, k, m) and f as (nodes, m)."""
        terms, index = np.empty((weights.shape[1], values.shape[1])), self.index[rows]
        for piece in np.unique(index):
            members, nodes = np.flatnonzero(index == piece), slice(piece * NODES, (piece + 1) * NODES)
            lagrange = _FROM_POWERS @ np.vander(self.local[rows][members], NODES, increasing=True).T
            residuals = values[:, members] - mean[nodes].T @ lagrange
            terms[:, members] = (lagrange[:, None] * (weights[nodes] @ residuals)).sum(axis=0)
        return terms


@kernel("void(i8[::1], f8[::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1])")
def _accumulate(
    piece: np.ndarray, local: np.ndarray, values: np.ndarray, weighted: np.ndarray, powers: np.ndarray
) -> None:
    power = np.ones(2 * NODES - 1)
    for i in range(piece.size):
        own = piece[i]
        for k in range(1, 2 * NODES - 1):
            power[k] = power[k - 1] * local[i]
        for k in range(2 * NODES - 1):
            powers[own, k] += power[k]
        for j in range(len(values)):
            value = values[j, i]
            for k in range(NODES):
                weighted[own, j, k] += value * power[k]
