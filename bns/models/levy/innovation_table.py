"""A table of the law of a step's innovation (U, R), for interpolation on a lattice in log u.

With U in units of η/ζ and R as a share of its largest possible value, the law depends only on the shape ζ²/η and on
λΔ. The lattice is fixed, so the table is smooth in both, and one step's density does not depend on the other steps.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bns.models.laws import Law
from bns.models.levy.innovation import Innovation
from bns.numerics.compiled import inline

SPACING = 1 / 3  # between the lattice points, in log u
TERMS = 8  # the basis functions of each cell's interpolant, and so the lattice points that it passes through
_FLOOR = 2e-3  # the smallest u that is computed next to an atom, relative to the scale on which the density changes


@inline
def fill_basis(offset: float, basis: np.ndarray) -> None:
    """Evaluate the basis at an offset in log u from a cell's middle. It includes u and 1/u, which fit both tails."""
    basis[0] = 1.0
    for power in range(1, TERMS - 2):
        basis[power] = basis[power - 1] * offset
    basis[TERMS - 2] = math.exp(offset)
    basis[TERMS - 1] = 1.0 / basis[TERMS - 2]


def _coefficients_from_values() -> np.ndarray:
    matrix = np.empty((TERMS, TERMS))
    for point, row in enumerate(matrix):
        fill_basis.py_func((point - (TERMS - 1) / 2) * SPACING, row)
    return np.linalg.inv(matrix)


_FROM_VALUES = _coefficients_from_values()


@lru_cache(maxsize=16)
def tabulate(law: type[Law], shape: float, lam_dt: float, points: int, first: int, last: int) -> np.ndarray:
    """Return the coefficients (cells, 1 + 2 points, TERMS) that interpolate log f(u), R's nodes and their log weights.

    Cell j runs from j to j + 1 on the lattice, and the table has the cells from `first` to `last`.
    """
    innovation = Innovation(law.from_moments(shape, shape), lam_dt)
    start, stop = first + 1 - TERMS // 2, last + 1 + TERMS // 2
    floor = start
    if law.finite_activity:
        floor = max(start, math.floor((math.log(_FLOOR / (1 + shape)) - lam_dt) / SPACING))
    u = np.exp(SPACING * np.arange(floor, max(stop, floor + 3)))
    log_density, nodes, weights = innovation.given(u, points)
    shares = nodes / (u * math.expm1(lam_dt))[:, None]
    values = np.column_stack([log_density, shares, np.log(np.maximum(weights, 1e-300))])
    if floor > start:
        values = np.vstack([_extrapolate_down(values[:3], floor - start), values])[: stop - start]
    windows = sliding_window_view(values, TERMS, axis=0)
    middle = windows[:, :, TERMS // 2, None]  # Subtracting it first reduces the rounding error.
    table = np.einsum("cvp,tp->cvt", windows - middle, _FROM_VALUES, order="C")
    table[:, :, :1] += middle
    return table


def _extrapolate_down(lowest: np.ndarray, count: int) -> np.ndarray:
    """Extrapolate `count` rows below the three lowest, where an atom makes the Laplace inversion inaccurate.

    There the density is a power of u and the quadrature rule is constant, each with a correction that is linear in u.
    """
    offsets = SPACING * np.arange(-count, 3)
    basis = np.column_stack([np.ones_like(offsets), np.exp(offsets), offsets])
    density = basis[:count] @ np.linalg.solve(basis[count:], lowest[:, :1])
    rule = basis[:count, :2] @ np.linalg.solve(basis[count:-1, :2], lowest[:2, 1:])
    return np.hstack([density, rule])
