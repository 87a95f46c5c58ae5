"""The filter's quadrature rule for a step with self-exciting jumps, as a function of the variance v at its start.

At each knot of a grid in log(v + offset), the rule has nodes for U that follow the centre of its law, and a few Gauss
nodes for Y given U. The k-th node and its weight then change slowly with v, and cubic splines interpolate them.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from bns.models.hawkes.transition import Transition
from bns.models.laws import Law
from bns.models.model import Model
from bns.models.step_rules import INTEGRAL, POINTS, SPOT, Scales, StepTable
from bns.models.step_splines import spline_coefficients
from bns.numerics.compiled import helper, kernel
from bns.numerics.moment_quadrature import extend_rules, rules_from_moments
from bns.numerics.simd import LANES

_DENSITY = 0.8  # nodes of U for each standard deviation of the integrand, at the fineness 1
_KNOT_SPACING = 0.4  # in log(v + offset), at the fineness 1
_MOST_FROM_MOMENTS = 4  # Higher moments of Y have lost their digits, so a rule with more nodes extends this one.
_BLUR = 1e-3  # Y gets normal noise of this relative size, which hides the rounding errors of its moments.
_WIDEST, _LEAST_WEIGHT = 20.0, 1e-12  # bounds on the relative spread of Y, and on the weight of a node
_WIDEST_RANGE = 12.0  # The knots reach at most this far in log V below a low quantile, unless a measure does.
_DEEPEST_TAIL = 300.0  # No node of U has a probability much below exp(−300).


@dataclass(frozen=True, eq=False)
class Grid:
    """All discrete choices of a table. On a fixed grid, the table is smooth in the parameters."""

    offset: float
    knots: np.ndarray  # the values of log(v + offset), evenly spaced
    below: int  # the number of nodes of U below the centre of its law
    above: int
    points: int  # the number of nodes for Y
    fineness: float
    relative: float  # the smallest change of log V that the data can detect
    leverage: float  # the ratio of a return's mean to U, over √Δ
    state: int | None


class _Nodes(NamedTuple):
    """The rule at each knot, with V in units of 1/α and time in units of 1/λ."""

    transition: Transition
    v: np.ndarray  # (knots, 1, 1)
    u: np.ndarray  # (knots, 1, K)
    y: np.ndarray  # (knots, points, K)
    log_weights: np.ndarray  # (knots, points, K)


def make_grid(model: Model, dt: float, scales: Scales, fineness: float, most_points: int, depth: float) -> Grid:
    """Return a grid whose nodes reach tails with the probability exp(−depth), and the largest jump of `scales`."""
    (nu, alpha, phi), lam_dt = model.law.values, model.lam * dt
    transition = Transition(nu, phi, lam_dt)
    # Below the variance that a step's jumps add, V's level hardly matters, unless a step often has no jump or a measure
    # reads that level.
    offset = min(phi**2 * math.expm1(-lam_dt) * math.expm1(transition.log_atom[0]) / alpha, 4 * scales.least)
    lowest = min(math.exp(-min(depth / nu, _WIDEST_RANGE)) * scales.low, scales.least / 10)
    highest = max((2 * nu + 2 * depth) / alpha, scales.high)
    first, last = math.log(offset + lowest), math.log(offset + highest)
    knots = np.linspace(first, last, max(math.ceil((last - first) * math.sqrt(fineness) / _KNOT_SPACING), 4) + 1)
    leverage = abs(model.rho) * min(math.exp(lam_dt / 2), 2.0) / math.sqrt(dt)
    points = POINTS[max(POINTS.index(most_points) - 1, 0)]
    grid = Grid(offset, knots, 0, 0, points, fineness, scales.relative, leverage, scales.state)

    shapes = _shapes(grid, transition, alpha)
    centre, deviation = np.sqrt(shapes[:, 0]), 0.5 / np.sqrt(shapes[:, 1])  # those of √U
    reach, tail = math.sqrt(2 * depth) * deviation, 1 / transition.singularity
    smallest = np.minimum(centre * math.exp(-depth / 8), math.sqrt(alpha * scales.least) if phi else math.inf)
    least = np.maximum(centre - reach, smallest) ** 2
    most = np.minimum(
        (centre + math.sqrt(depth * tail)) ** 2 + alpha * scales.largest_jump,
        (centre + math.sqrt(_DEEPEST_TAIL * tail)) ** 2,
    )
    below, above = (LANES * math.ceil(_most_nodes(shapes, end) * fineness / LANES) for end in (least, most))
    return replace(grid, below=below, above=above)


def step_table(model: Model, dt: float, grid: Grid) -> StepTable:
    """Return the table for a step of the model, on a grid that was made for nearby parameters."""
    transition, v, u, y, log_weights = _nodes(grid, model.law, model.lam * dt)
    alpha = model.law.values[1]
    after, integral = (transition.decay * v + u) / alpha, y / (alpha * model.lam)
    mean = model.beta * integral + model.rho / alpha * (u - (1 - transition.decay) * v + y)
    root = 1 / np.sqrt(integral)
    columns = [log_weights, root, mean * root]
    if grid.state == SPOT:
        columns.append(np.broadcast_to(np.log(after), y.shape))
    elif grid.state == INTEGRAL:
        columns.append(np.log(integral))
    elif grid.state is not None:
        columns.append(np.log(integral + (model.rho / alpha) ** 2 * _squared_jumps(transition, v, u, y)))
    by_point = np.stack(columns, axis=2).reshape(len(v), -1, u.shape[2])
    values = np.concatenate([np.log(after + grid.offset), by_point], axis=1)
    splines = spline_coefficients(values)
    (constant, slope), eps = transition.log_atom, transition.eps / model.lam
    drift = model.beta * eps - model.rho * transition.phi * (1 - transition.decay)
    atom = constant, slope * alpha, transition.decay, eps, drift
    return StepTable(grid.offset, grid.knots[0], grid.knots[1] - grid.knots[0], grid.below, grid.points, atom, splines)


@lru_cache(maxsize=4)
def _nodes(grid: Grid, law: Law, lam_dt: float) -> _Nodes:
    """Return the rule at the knots. It is cached, since μ, β and ρ do not change it."""
    nu, alpha, phi = law.values
    transition, v = Transition(nu, phi, lam_dt), _knot_variances(grid, alpha)
    u, widths = np.empty((2, len(v), grid.below + grid.above))
    _lattice(_shapes(grid, transition, alpha), grid.fineness, grid.below, u, widths)
    known = min(grid.points, _MOST_FROM_MOMENTS)
    given = transition.given(v, u, 2 * known - 1)

    log_masses = given.log_density + np.log(widths)
    # The lowest node stands for all those below it, whose masses fall geometrically.
    log_masses[:, 0] -= np.log(-np.expm1(np.minimum(log_masses[:, 0] - log_masses[:, 1], -0.02)))
    # The masses are normalised, since an error in their total would be repeated in every step.
    constant, slope = transition.log_atom
    log_masses += np.log(-np.expm1(constant + slope * v) / np.exp(log_masses).sum(axis=1))[:, None]

    without_jump = transition.eps * v[:, None]
    ends = np.array([without_jump / given.centre, (without_jump + transition.most_y_of_a_jump * u) / given.centre])
    y, weights = _rules_of_y(given.moments.reshape(2 * known, -1), ends.reshape(2, -1, 1), grid.points)
    y, weights = (each.reshape(*u.shape, -1).swapaxes(1, 2) for each in (y, weights))
    return _Nodes(
        transition, v[:, None, None], u[:, None], y * given.centre[:, None], log_masses[:, None] + np.log(weights)
    )


def _rules_of_y(moments: np.ndarray, ends: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes of Y / centre and their weights, from the moments of Y / centre − 1 and its range's ends."""
    blurred = moments.copy()
    for j in range(2, len(moments), 2):
        for n in range(j, len(moments)):
            blurred[n] += math.comb(n, j) * math.prod(range(1, j, 2)) * _BLUR**j * moments[n - j]
    nodes, weights = rules_from_moments(blurred / _WIDEST ** np.arange(len(moments))[:, None], np.zeros(1))
    # Where rounding has still ruined the moments, the jumps are so small or rare that the noise alone will do.
    is_ruined, (scores, masses) = ~(weights.min(axis=1) > _LEAST_WEIGHT), hermegauss(nodes.shape[1])
    nodes[is_ruined], weights[is_ruined] = scores * (_BLUR / _WIDEST), masses / masses.sum()
    nodes = np.maximum(1 + _WIDEST * nodes, _BLUR)
    if points > nodes.shape[1]:
        low = np.maximum(np.minimum(ends[0], nodes[:, :1]) - 10 * _BLUR, 0)
        width = np.clip(ends[1], nodes[:, -1:], _WIDEST * nodes[:, -1:]) + 10 * _BLUR - low
        shares, weights = extend_rules((nodes - low) / width, weights, points)
        nodes = low + shares * width
    return nodes, np.maximum(weights, 1e-30)


def _squared_jumps(transition: Transition, v: np.ndarray, u: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Approximate the expected sum of a step's squared jumps, given V₁ and Y.

    N exponential jumps with the sum T have squares that sum to 2T²/(N + 1) on average. If the excited part of their
    rate has the integral Λ, the mean of that over N is a ratio of Bessel functions, for which this is Amos's bound. It
    gives T² at φ = 0, as for the paper's model, and Heston's quadratic variation 2Y at φ = 1.
    """
    delta = transition.delta
    total = np.maximum(delta * (u - (1 - transition.decay) * v) + y, 0)  # δT
    rate = transition.phi * (delta * transition.nu * transition.lam_dt + y)  # δ²Λ
    return 2 * total**2 / (0.75 * delta**2 + np.sqrt(rate * total + 1.5625 * delta**4))


def _knot_variances(grid: Grid, alpha: float) -> np.ndarray:
    return alpha * np.maximum(np.exp(grid.knots) - grid.offset, 1e-12 * grid.offset)


def _shapes(grid: Grid, transition: Transition, alpha: float) -> np.ndarray:
    """Return a row for each knot, with the centre of U's law and the constants of `_nodes_per_log`."""
    v, jump = _knot_variances(grid, alpha), transition.delta
    mean, variance = transition.mean_and_variance(v)
    centre, left = mean + jump, transition.decay * v + alpha * grid.offset  # If jumps are rare, it is a typical one.
    information, leverage = (0.9 / grid.relative) ** 2, 2 * (_DENSITY * grid.leverage) ** 2 / alpha
    return np.column_stack(
        np.broadcast_arrays(centre, centre / (variance + jump**2), left, information, v + left, leverage)
    )


@helper
def _nodes_per_log(shape: np.ndarray, u: float) -> float:
    """Return the number of nodes for each unit of log u, at the fineness 1.

    Its terms resolve U's density near zero and near its centre, the data's information on V, and the leverage.
    """
    _, precision, left, information, both_ends, leverage = shape
    of_data = information / (left + u) ** 2 + leverage / (both_ends + u)
    return math.sqrt(1 + _DENSITY**2 * precision * u + of_data * u * u)


@kernel("f8(f8[:, ::1], f8[::1])")
def _most_nodes(shapes: np.ndarray, ends: np.ndarray) -> float:
    """Return the largest number of nodes, at the fineness 1, between a knot's centre and its end."""
    most = 0.0
    for knot, shape in enumerate(shapes):
        width, total = math.log(ends[knot] / shape[0]) / 32, 0.0
        for panel in range(32):
            total += abs(width) * _nodes_per_log(shape, shape[0] * math.exp((panel + 0.5) * width))
        most = max(most, total)
    return most


@kernel("void(f8[:, ::1], f8, i8, f8[:, ::1], f8[:, ::1])")
def _lattice(shapes: np.ndarray, fineness: float, below: int, u: np.ndarray, widths: np.ndarray) -> None:
    """Fill in the nodes and weights of a trapezoidal rule with that density, by Runge-Kutta steps from the centre."""
    for knot, shape in enumerate(shapes):
        for first, last, direction in ((below, u.shape[1], 1), (below, -1, -1)):
            at, step = shape[0], direction / fineness
            for k in range(first, last, direction):
                slope = step / _nodes_per_log(shape, at)
                u[knot, k], widths[knot, k] = at, at * abs(slope)
                second = step / _nodes_per_log(shape, at * math.exp(slope / 2))
                third = step / _nodes_per_log(shape, at * math.exp(second / 2))
                fourth = step / _nodes_per_log(shape, at * math.exp(third))
                at *= math.exp((slope + 2 * (second + third) + fourth) / 6)
