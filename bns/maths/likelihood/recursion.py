"""The filter's steps, compiled. docs/likelihood.md has the method.

The law of V is a Gauss rule in log V. A step crosses its nodes with the rule for (U, R), one row for each value of U,
weights every pair by what was seen, and compresses the rows to a Gauss rule again.
"""

import math
from typing import Any

import numpy as np

from bns.maths.numerics import packs
from bns.maths.numerics.compiled import helper, kernel, use_widest_vectors
from bns.maths.numerics.gauss import compress
from bns.maths.numerics.packs import LANES

SPOT, INTEGRAL, WITH_JUMPS = range(3)  # What a reading is of: V, Y, or Y + (ρZ)².
_TINY = 1e-150  # A step with less mass is done again, with its exponents shifted.
_FLOOR = 1e-100  # of a wall, which is divided by
_FADE = 9.0  # Rows fade out between the cut and this much more, so that the likelihood is continuous.


@kernel(
    "i8(f8[::1], f8[::1], f8[:, ::1], i8, UniTuple(f8, 5), f8[::1], i8[::1], f8[:, ::1], i8, f8, i8,"
    " f8[::1], f8[::1], i8, f8[::1], f8[:, :, ::1])"
)
def advance(
    x: np.ndarray,
    log_states: np.ndarray,
    walls: np.ndarray,
    state: int,
    constants: tuple[float, float, float, float, float],
    u: np.ndarray,
    starts: np.ndarray,
    pairs: np.ndarray,
    head: int,
    cut: float,
    size: int,
    nodes: np.ndarray,
    weights: np.ndarray,
    count: int,
    log_densities: np.ndarray,
    laws: np.ndarray,
) -> int:
    """Carry the law in the first `count` of `nodes` and `weights` through the steps, and return its new count.

    `x` holds the returns less μΔ, and `log_states` what each reading makes of the logarithm of the `state`.
    `constants` are γ, ε, β, the deviation of a reading's logarithm, and Δ. Row k has U = u[k], and the `pairs` from
    starts[k] to starts[k + 1], each with S, ρZ and a probability. After the first `head` rows, a step ends at one that
    has less than `cut` of the mass. The log densities lack their constants, and `walls` move some of each to other
    steps. Unless `laws` is empty, it gets each step's nodes and weights.
    """
    use_widest_vectors()
    work = np.empty((3, max(count, size) * u.size + 2 * LANES))
    points, masses, spare, rows, matrix = work[0], work[1], work[2], np.empty(u.size), np.empty((4, size))
    for t in range(x.size):
        packs.store(nodes, count, packs.spread(nodes[0]))
        packs.store(weights, count, packs.spread(0.0))
        shift = 0.0
        for attempt in range(2):
            used, mass, highest = _cross(
                x[t], log_states[t], state, constants, u, starts, pairs, head, cut, shift,
                nodes, weights, count, points, masses, rows,
            )  # fmt: skip
            log_densities[t] = math.log(mass) - shift
            if mass > _TINY or attempt == 1:
                break
            shift = -highest
        if not mass > 0:
            log_densities[t:] = -np.inf
            return count
        used = _fade(masses, rows, used, head, count, cut * mass)
        wall = walls[t, 0], walls[t, 1], walls[t, 2]
        if wall[1] > 0:
            log_densities[t] = _weight_by_wall(points, masses, used * count, wall, mass) - shift
        count = compress(points, masses, spare, used * count, size, nodes, weights, matrix)
        for i in range(0, count, LANES):
            logs = packs.load(nodes, i)
            packs.store(nodes, i, packs.exp(logs))
            if wall[1] > 0:
                packs.store(weights, i, packs.load(weights, i) / _wall(logs, wall))
        if laws.size:
            laws[t, 0, :count], laws[t, 1, :count] = nodes[:count], weights[:count]
    return count


@helper
def _cross(
    x: float,
    log_state: float,
    state: int,
    constants: tuple[float, float, float, float, float],
    u: np.ndarray,
    starts: np.ndarray,
    pairs: np.ndarray,
    head: int,
    cut: float,
    shift: float,
    nodes: np.ndarray,
    weights: np.ndarray,
    count: int,
    points: np.ndarray,
    masses: np.ndarray,
    rows: np.ndarray,
) -> tuple[int, float, float]:
    """Fill `points`, `masses` and each row's sum. Return the rows used, their mass, and the highest exponent."""
    use_widest_vectors()
    decay, eps, beta, deviation, dt = constants
    has_return, has_reading = not math.isnan(x), not math.isnan(log_state)
    sharpness, least_reach = 0.0, 0.0
    if has_reading:  # Between two nodes a sharp reading leaves a trough, which must not pass for the tail.
        sharpness = -0.5 / (deviation * deviation)
        least_reach = math.exp(log_state) / (1.0 if state == SPOT else dt) - decay * nodes[:count].min()
    mass, highest = 0.0, packs.spread(-np.inf)
    for k in range(u.size):
        row = packs.spread(0.0)
        for i in range(0, count, LANES):
            before, density, base = packs.load(nodes, i), packs.spread(0.0), packs.spread(shift)
            after = packs.fma(before, decay, u[k])
            log_after = packs.log(after)
            if has_reading and state == SPOT:
                gap = log_after - log_state
                base = packs.fma(gap * sharpness, gap, base)
            for j in range(starts[k], starts[k + 1]):
                y, exponent, factor = packs.fma(before, eps, pairs[j, 0]), base, packs.spread(pairs[j, 2])
                if has_return:
                    precision, residual = 1.0 / y, packs.fma(y, -beta, x - pairs[j, 1])
                    exponent = packs.fma(residual * residual * -0.5, precision, exponent)
                    factor = factor * packs.sqrt(precision)
                if has_reading and state != SPOT:
                    gap = packs.log(y if state == INTEGRAL else y + pairs[j, 1] * pairs[j, 1]) - log_state
                    exponent = packs.fma(gap * sharpness, gap, exponent)
                highest = packs.if_less(highest, exponent, exponent, highest)
                density = packs.fma(factor, packs.exp(exponent), density)
            density = density * packs.load(weights, i)
            row = row + density
            packs.store(points, k * count + i, log_after)
            packs.store(masses, k * count + i, density)
        rows[k] = packs.total(row)
        mass += rows[k]
        if k > head and rows[k] < cut * mass and rows[k] <= rows[k - 1] and u[k] > least_reach:
            break
    return k + 1, mass, packs.largest(highest)


@helper
def _fade(masses: np.ndarray, rows: np.ndarray, used: int, head: int, count: int, least: float) -> int:
    """Taper the last rows, and return how many are left. Without a far tail, the nodes go where they matter."""
    while used > head + 1 and rows[used - 1] <= least:
        used -= 1
    for k in range(used - 1, head, -1):
        share = (rows[k] / least - 1) / _FADE
        if share >= 1 or rows[k] > rows[k - 1]:
            break
        for i in range(k * count, (k + 1) * count):
            masses[i] *= share
    return used


@helper
def _wall(logs: Any, wall: tuple[float, float, float]) -> Any:
    """Near 1 well below the place, and falling above it. `Walls` describes the three numbers."""
    place, steepness, relief = wall
    distance = (logs - place) * steepness
    above = (distance + packs.sqrt(packs.fma(distance, distance, 4.0))) * 0.5
    return packs.exp(above * above / packs.fma(above, -relief, -2.0)) + _FLOOR


@helper
def _weight_by_wall(
    points: np.ndarray, masses: np.ndarray, count: int, wall: tuple[float, float, float], mass: float
) -> float:
    """Return the logarithm of the weighted mass. `mass` is the present one, and is divided out."""
    use_widest_vectors()
    packs.store(points, count, packs.spread(0.0))
    packs.store(masses, count, packs.spread(0.0))
    total = packs.spread(0.0)
    for i in range(0, count, LANES):
        weighted = packs.load(masses, i) * (1 / mass) * _wall(packs.load(points, i), wall)
        packs.store(masses, i, weighted)
        total = total + weighted
    return math.log(packs.total(total)) + math.log(mass)
