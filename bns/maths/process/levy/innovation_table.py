"""The law of a step's (U, R), tabulated on a lattice in log u.

With U in units of η/ζ and R as a share of its largest value, it depends on the shape ζ²/η and on λΔ alone. The lattice
does not move with those, so the table is smooth in them, and a step's value does not depend on the other steps.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bns.maths.numerics.compiled import inline
from bns.maths.process.laws import Law
from bns.maths.process.levy.continued_rules import continued_rules
from bns.maths.process.levy.transition import Conditional, Innovation

SPACING = 1 / 3  # of the lattice
TERMS = 8  # of the interpolant in a cell, and so the lattice points that it passes through
_GAUSS_POINTS = 6  # A larger rule of R is continued from this one, since further moments have lost their digits.
_FLOOR = 2e-3  # of u, in units of the scale on which the density beside an atom changes


@inline
def fill_basis(offset: float, basis: np.ndarray) -> None:
    """At a distance in log u from a cell's middle. With u and 1/u among them, both tails are met exactly."""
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
    """(cells, 1 + 2 points, TERMS): the interpolants of log f(u), of R's nodes and of their log weights.

    Cell j runs from j to j + 1 on the lattice, and the table has those from `first` to `last`.
    """
    innovation = Innovation(law.from_moments(shape, shape), lam_dt)
    start, stop = first + 1 - TERMS // 2, last + 1 + TERMS // 2
    floor = start
    if law.finite_activity:
        floor = max(start, math.floor((math.log(_FLOOR / (1 + shape)) - lam_dt) / SPACING))
    u = np.exp(SPACING * np.arange(floor, max(stop, floor + 3)))
    log_density, nodes, weights = rules_given(innovation, u, points)
    shares = nodes / (u * math.expm1(lam_dt))[:, None]
    values = np.column_stack([log_density, shares, np.log(np.maximum(weights, 1e-300))])
    if floor > start:
        values = np.vstack([_continued_down(values[:3], floor - start), values])[: stop - start]
    windows = sliding_window_view(values, TERMS, axis=0)
    middle = windows[:, :, TERMS // 2, None]  # Taken out first, it leaves less to rounding.
    table = np.einsum("cvp,tp->cvt", windows - middle, _FROM_VALUES, order="C")
    table[:, :, :1] += middle
    return table


def rules_given(innovation: Innovation, u: np.ndarray, points: int) -> Conditional:
    """As `Innovation.given`, for any number of points."""
    log_density, nodes, weights = innovation.given(u, min(points, _GAUSS_POINTS))
    if points > _GAUSS_POINTS:
        longest = (u * math.expm1(innovation.lam_dt))[:, None]
        shares, weights = continued_rules(nodes / longest, weights, points)
        nodes = shares * longest
    return Conditional(log_density, nodes, weights)


def _continued_down(lowest: np.ndarray, count: int) -> np.ndarray:
    """The rows below three, where an atom would drown the inversion's digits.

    There the density is a power of u and the rule is constant, each with a correction that is linear in u.
    """
    offsets = SPACING * np.arange(-count, 3)
    basis = np.column_stack([np.ones_like(offsets), np.exp(offsets), offsets])
    density = basis[:count] @ np.linalg.solve(basis[count:], lowest[:, :1])
    rule = basis[:count, :2] @ np.linalg.solve(basis[count:-1, :2], lowest[:2, 1:])
    return np.hstack([density, rule])
