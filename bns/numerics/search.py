"""A quasi-Newton search for the maximum of a log-likelihood, with bounds on the coordinates.

Each evaluation is expensive, and returns every step's log density. So each gradient also gives the outer product of the
scores (the BHHH matrix). A search that starts from it needs a third of the evaluations of a general-purpose one.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from bns.errors import BoundaryError, EstimationError, Status

# A function from coordinates (k,), in which 1 is a large change, to each step's log density (n,), which may be −∞.
LogDensities = Callable[[np.ndarray], np.ndarray]
Secant = tuple[np.ndarray, np.ndarray]  # a move, and the decrease of the gradient over it

INCREMENT = 1e-6  # for forward differences
_WIDE_INCREMENT = 1e-3  # for central differences of noisy log densities
_LONGEST_STEP = 1.0
_NEIGHBOURHOOD = 0.2  # how far the search may move before the log densities are set up again
_ITERATIONS, _TRIALS, _MEMORY = 80, 12, 5


@dataclass(frozen=True, eq=False)
class Box:
    """The names of a search's coordinates, and their bounds, which may be infinite.

    The bounds of the `closed` coordinates belong to the parameter space, so a maximum there is a result like any other.
    """

    names: Sequence[str]
    lower: np.ndarray
    upper: np.ndarray
    closed: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class SearchResult:
    point: np.ndarray
    log_densities: LogDensities  # the function that was maximised last
    value: float
    scores: np.ndarray  # (k, n)
    active_bounds: dict[str, str] = field(default_factory=dict)  # "falls" or "grows", for each parameter at a bound
    remaining_gain: float = 0.0  # the expected gain of one more Newton step, if the search did not converge
    secants: Sequence[Secant] = ()

    def require_interior(self) -> None:
        """Raise an `EstimationError` unless the search converged to a maximum inside its bounds."""
        if self.active_bounds:
            raise BoundaryError(self.active_bounds)
        if self.remaining_gain:
            raise not_converged(self.remaining_gain)


def not_converged(gain: float) -> EstimationError:
    return EstimationError(f"it stopped with the log-likelihood about {gain:.2g} too low", Status.NO_CONVERGENCE)


def maximise(
    log_densities_near: Callable[[np.ndarray], LogDensities],
    start: np.ndarray,
    box: Box,
    tolerance: float = 1e-3,
    known_secants: Sequence[Secant] = (),
    *,
    noisy: bool = False,
    increment: float = INCREMENT,
) -> SearchResult:
    """Search until a Newton step is expected to gain less than `tolerance`.

    `log_densities_near(point)` may adapt its quadrature to that point, but the function that it returns must be smooth.
    """
    anchor = point = np.clip(start, box.lower, box.upper)
    log_densities = log_densities_near(point)
    values = log_densities(point)
    secants = deque(known_secants, maxlen=_MEMORY)
    last: tuple[np.ndarray, np.ndarray] | None = None
    for iteration in count(1):
        scores = _scores(log_densities, point, values, box, increment, noisy=noisy)
        value, gradient = float(values.sum()), scores.sum(axis=1)
        if not np.isfinite(gradient).all():
            raise EstimationError("it reached parameters at which the likelihood is not finite", Status.NO_CONVERGENCE)
        if last is not None:
            secants.append((point - last[0], last[1] - gradient))
        at_lower, at_upper = (point <= box.lower) & (gradient < 0), (point >= box.upper) & (gradient > 0)
        free = ~(at_lower | at_upper)
        step, expected_gain = _step_within(box, point, _curvature(scores, secants), gradient, free)
        better = None if expected_gain < tolerance else _line_search(log_densities, point, value, step, gradient, box)
        if better is None and expected_gain >= tolerance and secants:
            secants.clear()  # The BFGS updates gave a bad direction, so try again without them.
            step, expected_gain = _step_within(box, point, _curvature(scores, secants), gradient, free)
            better = _line_search(log_densities, point, value, step, gradient, box)
        if better is None or iteration == _ITERATIONS:
            break
        last, (point, values) = (point, gradient), better
        if np.abs(point - anchor).max() > _NEIGHBOURHOOD:
            anchor, log_densities = point, log_densities_near(point)
            values = log_densities(point)
    stopped = [i for i in np.flatnonzero(~free).tolist() if i not in box.closed]
    active = {box.names[i]: "falls" if at_lower[i] else "grows" for i in stopped}
    remaining_gain = expected_gain if expected_gain > 20 * tolerance else 0.0
    return SearchResult(point, log_densities, value, scores, active, remaining_gain, secants)


def _scores(
    log_densities: LogDensities, point: np.ndarray, values: np.ndarray, box: Box, increment: float, *, noisy: bool
) -> np.ndarray:
    """Return each step's score (k, n). `noisy` log densities need wide central differences, at twice the cost."""
    axes = np.eye(len(point))
    if noisy:
        changes = [log_densities(point + move) - log_densities(point - move) for move in _WIDE_INCREMENT * axes]
        return np.array(changes) / (2 * _WIDE_INCREMENT)
    increments = np.full((len(point), 1), increment)
    for closed in box.closed:
        if point[closed] + increment > box.upper[closed]:
            increments[closed] *= -1
    return np.array([log_densities(point + move) - values for move in increments * axes]) / increments


def _curvature(scores: np.ndarray, secants: Sequence[Secant]) -> np.ndarray:
    """Return the scores' outer product with BFGS updates, since it is not the Hessian if the model is wrong."""
    curvature = np.einsum("in,jn->ij", scores, scores)
    for move, decrease in secants:
        expected = curvature @ move
        found, predicted = move @ decrease, move @ expected
        if found > 0.05 * predicted:
            curvature += np.outer(decrease, decrease) / found - np.outer(expected, expected) / predicted
    return curvature


def _step_within(
    box: Box, point: np.ndarray, curvature: np.ndarray, gradient: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return a Newton step and its expected gain. It stops on a closed bound, and the other coordinates adapt."""
    step, held, free = _newton_step(curvature, gradient, free), np.zeros(len(point)), free.copy()
    while beyond := [i for i in box.closed if free[i] and not box.lower[i] <= point[i] + step[i] <= box.upper[i]]:
        to_bound = np.where(step > 0, box.upper, box.lower) - point
        first = min(beyond, key=lambda i: to_bound[i] / step[i])
        held[first], free[first] = to_bound[first] * (1 + 1e-9), False  # The line search clips it to the bound itself.
        step = held + _newton_step(curvature, gradient - curvature @ held, free)
    return step, gradient @ step - step @ curvature @ step / 2 if held.any() else gradient @ step / 2


def _newton_step(curvature: np.ndarray, gradient: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return a Newton step in the free coordinates, with as much Levenberg damping as makes it short enough."""
    step, matrix, damping = np.zeros_like(gradient), curvature[np.ix_(free, free)], 1e-6
    while free.any():
        step[free] = np.linalg.solve(matrix + damping * np.eye(len(matrix)), gradient[free])
        if np.abs(step).max() <= _LONGEST_STEP:
            break
        damping *= 2
    return step


def _line_search(
    log_densities: LogDensities, point: np.ndarray, value: float, step: np.ndarray, gradient: np.ndarray, box: Box
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return a better point along the step with its log densities, or None. Trials follow quadratic interpolation."""
    slope, longest = gradient @ step, _LONGEST_STEP / np.abs(step).max()
    length, best, best_gain = 1.0, None, 0.0
    for _ in range(_TRIALS):
        trial = np.clip(point + length * step, box.lower, box.upper)
        values = log_densities(trial)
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
