"""The search for a likelihood's maximum.

An evaluation is dear, and gives each step's log density. So the outer product of the steps' scores comes free with
every gradient, and a quasi-Newton search that starts from it needs a third of the evaluations of a general one.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from bns.errors import EstimationError, Status

# From coordinates (k,), in which 1 is a long way, to each step's log density (n,). Not finite where there is none.
Terms = Callable[[np.ndarray], np.ndarray]
Secant = tuple[np.ndarray, np.ndarray]  # a move, and how the gradient fell over it

_NUDGE = 1e-6  # of a coordinate, to differentiate by it
_WIDE_NUDGE = 1e-3
_LONGEST_STEP = 1.0
_NEAR = 0.2  # how far the terms that were made for one point serve
_ITERATIONS, _TRIALS, _MEMORY = 80, 12, 5


@dataclass(frozen=True, eq=False)
class Box:
    """The region that is searched. An end may be infinite."""

    names: Sequence[str]
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True, eq=False)
class Summit:
    point: np.ndarray
    terms: Terms  # those that it was found with
    value: float
    scores: np.ndarray  # (k, n)
    edges: dict[str, str]  # "falls" or "grows", for each parameter that an end of the box has stopped
    shortfall: float  # what a Newton step still promised, if the search stalled or ran out of steps, and otherwise 0
    secants: Sequence[Secant]  # what it learnt of the curvature


def climb(
    terms_near: Callable[[np.ndarray], Terms],
    start: np.ndarray,
    box: Box,
    tolerance: float = 1e-3,
    report: Callable[[float], None] = lambda value: None,
    learnt: Sequence[Secant] = (),
    *,
    noisy: bool = False,
) -> Summit:
    """Go uphill until a Newton step promises less than `tolerance`.

    `terms_near(point)` may choose its numerical rules for that point. The terms that it returns must be smooth.
    """
    anchor = point = np.clip(start, box.lower, box.upper)
    terms = terms_near(point)
    values = terms(point)
    secants = deque(learnt, maxlen=_MEMORY)
    last: tuple[np.ndarray, np.ndarray] | None = None
    for iteration in count(1):
        scores = scores_at(terms, point, values, noisy=noisy)
        value, gradient = float(values.sum()), scores.sum(axis=1)
        if not np.isfinite(gradient).all():
            raise EstimationError("the likelihood is not finite on the way", Status.NO_CONVERGENCE)
        report(value)
        if last is not None:
            secants.append((point - last[0], last[1] - gradient))
        at_lower, at_upper = (point <= box.lower) & (gradient < 0), (point >= box.upper) & (gradient > 0)
        free = ~(at_lower | at_upper)
        step = _newton_step(_curvature(scores, secants), gradient, free)
        promise = gradient @ step / 2
        better = None if promise < tolerance else _along(terms, point, value, step, gradient, box)
        if better is None and promise >= tolerance and secants:
            secants.clear()  # They have misled.
            step = _newton_step(_curvature(scores, secants), gradient, free)
            promise, better = gradient @ step / 2, _along(terms, point, value, step, gradient, box)
        if better is None or iteration == _ITERATIONS:
            break
        last, (point, values) = (point, gradient), better
        if np.abs(point - anchor).max() > _NEAR:
            anchor, terms = point, terms_near(point)
            values = terms(point)
    edges = {box.names[i]: "falls" if at_lower[i] else "grows" for i in np.flatnonzero(~free).tolist()}
    return Summit(point, terms, value, scores, edges, promise if promise > 20 * tolerance else 0.0, secants)


def scores_at(terms: Terms, point: np.ndarray, values: np.ndarray, *, noisy: bool = False) -> np.ndarray:
    """For `noisy` terms, whose last digits would swamp a short difference, by wide ones at twice the cost."""
    if noisy:
        nudges = _WIDE_NUDGE * np.eye(len(point))
        return np.array([(terms(point + nudge) - terms(point - nudge)) / (2 * _WIDE_NUDGE) for nudge in nudges])
    return np.array([(terms(point + nudge) - values) / _NUDGE for nudge in _NUDGE * np.eye(len(point))])


def _curvature(scores: np.ndarray, secants: Sequence[Secant]) -> np.ndarray:
    """The scores' outer product, corrected by BFGS updates: where the model is wrong, it is not the Hessian."""
    curvature = np.einsum("in,jn->ij", scores, scores)
    for move, fall in secants:
        expected = curvature @ move
        if move @ fall > 0.05 * (move @ expected):
            curvature += np.outer(fall, fall) / (move @ fall) - np.outer(expected, expected) / (move @ expected)
    return curvature


def _newton_step(curvature: np.ndarray, gradient: np.ndarray, free: np.ndarray) -> np.ndarray:
    """In the free coordinates, damped as Levenberg does until it is short enough."""
    step, matrix, damping = np.zeros_like(gradient), curvature[np.ix_(free, free)], 1e-6
    while free.any():
        step[free] = np.linalg.solve(matrix + damping * np.eye(len(matrix)), gradient[free])
        if np.abs(step).max() <= _LONGEST_STEP:
            break
        damping *= 2
    return step


def _along(
    terms: Terms, point: np.ndarray, value: float, step: np.ndarray, gradient: np.ndarray, box: Box
) -> tuple[np.ndarray, np.ndarray] | None:
    """A higher point in the step's direction with its terms, or None. A parabola through each trial gives the next."""
    slope, longest = gradient @ step, _LONGEST_STEP / np.abs(step).max()
    length, best, best_gain = 1.0, None, 0.0
    for _ in range(_TRIALS):
        trial = np.clip(point + length * step, box.lower, box.upper)
        values = terms(trial)
        gain = values.sum() - value if np.isfinite(values).all() else -np.inf
        if gain > best_gain:
            best, best_gain = (trial, values), gain
        elif best is not None:
            break
        shortfall = max(1 - gain / (length * slope), 1e-3)
        following = min(length * np.clip(0.5 / shortfall, 0.2, 4), longest)
        if best is not None and 0.7 < following / length < 1.5:
            break
        length = following
    return best
