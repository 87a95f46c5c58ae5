"""The two forms in which a model gives the filter a quadrature rule for one step, and what such a rule must resolve."""

from typing import NamedTuple

import numpy as np

POINTS = (1, 2, 3, 4, 6, 9, 14, 22, 32)  # the possible numbers of nodes for Y given U
SPOT, INTEGRAL, WITH_JUMPS = range(3)  # A measure observes V, Y, or Y plus the price's squared jumps.


class Scales(NamedTuple):
    """The scales that the quadrature must resolve."""

    low: float  # a low quantile of V
    least: float  # a value below all that the measure reads, or infinity
    high: float  # the largest V that may be needed to explain the data
    relative: float  # the smallest change of log V that the data can detect
    root: float  # the smallest change of √V that the returns can detect through the leverage
    largest_jump: float  # the largest jump that may be needed to explain the data
    state: int | None  # what the measure observes, if there is one


class StepRule(NamedTuple):
    """A rule for jumps that do not depend on V.

    From the variance v, and with the probability in a row (S, J, probability) of `pairs`, the step has the integrated
    variance Y = eps v + S, a normal return with the mean μΔ + beta Y + J and the variance Y, and ends at decay v + u.
    """

    decay: float
    eps: float
    beta: float
    u: np.ndarray  # (K,): the nodes of U in increasing order, from 0 if U has an atom
    starts: np.ndarray  # (K + 1,): the first row of `pairs` that belongs to each u
    pairs: np.ndarray
    head: int  # the number of leading u that stand for the atom and the smallest jumps


class StepTable(NamedTuple):
    """A rule for jumps that depend on V, as cubic splines in log(v + offset) for the variance v at the step's start.

    The splines' first column is log(V₁ + offset) at each node of U. Each node of Y given U then has three columns: the
    log probability, 1/√Y, and the return's mean less μΔ, over √Y. With a measure, a fourth has the logarithm of what it
    observes. A step without a jump has the log probability a + bv, ends at cv, has Y = dv, and a mean return μΔ + ev.
    """

    offset: float
    first_knot: float
    spacing: float
    centre: int  # the number of nodes of U below the centre of its law
    points: int  # the number of nodes for Y
    atom: tuple[float, float, float, float, float]  # (a, b, c, d, e)
    splines: np.ndarray  # (knots + 2, columns, nodes of U): the coefficients of the B-splines
