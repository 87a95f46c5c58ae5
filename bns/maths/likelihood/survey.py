"""The maximum and the curvature of a likelihood that has ripples.

The filter's error is small, but it changes within a fraction of a standard error as the nodes move. Derivatives over
small steps magnify it: at an error of 0.03 they can make a standard error wrong by a third. So the last slope and
curvature are taken over up to a standard error to each side: as little as the ripples allow, since a long step
leaves a ridge that bends.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bns.errors import EstimationError, Status
from bns.maths.likelihood.curvature import inverse_information
from bns.maths.likelihood.search import Summit, Terms

_LONGEST_STEP = 0.7  # in coordinates
_NEAR = 0.5  # A Newton step that promises more has left the ground that was surveyed.
_ROUNDS = 3


class Peak(NamedTuple):
    point: np.ndarray
    covariance: np.ndarray  # of the coordinates
    scores: np.ndarray  # (k, n)


def settle(
    summit: Summit, names: Sequence[str], ripple: float, report: Callable[[float], None] = lambda share: None
) -> Peak:
    """A Newton step from the summit, and a new survey if that step was long."""
    point, information = summit.point, np.einsum("in,jn->ij", summit.scores, summit.scores)
    width = np.clip(math.sqrt(40 * ripple), 0.2, 1.0)  # in standard errors
    for _ in range(_ROUNDS):
        value, scores, information = _survey(summit.terms, point, information / width**2, width, report)
        covariance, gradient = inverse_information(information, names), scores.sum(axis=1)
        step = covariance @ gradient
        promise = gradient @ step / 2
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        # Where the likelihood is skewed, the wide slope points away from the maximum.
        if not summit.terms(point + step).sum() > value - 0.02:
            return Peak(point, covariance, scores)
        point = point + step
        if promise < _NEAR:
            return Peak(point, covariance, scores)
    raise EstimationError(f"it stopped about {promise:.2g} below a maximum", Status.NO_CONVERGENCE)


def _survey(
    terms: Terms, point: np.ndarray, guess: np.ndarray, width: float, report: Callable[[float], None]
) -> tuple[float, np.ndarray, np.ndarray]:
    """The value, the scores and minus the Hessian, by central differences along the axes of a guess at the last."""
    value, size = float(terms(point).sum()), len(point)

    def across(move: np.ndarray) -> tuple[np.ndarray, float]:
        ahead, behind = terms(point + move), terms(point - move)
        return (ahead - behind) / 2, 2 * value - ahead.sum() - behind.sum()

    sizes, axes = np.linalg.eigh(guess)
    moves, slopes, bends = (axes / np.sqrt(np.maximum(sizes, _LONGEST_STEP**-2))).T.copy(), [], np.empty((size, size))
    for i, move in enumerate(moves):
        report(i / size / size)
        slope, bends[i, i] = across(move)
        factor = min(1 / math.sqrt(np.clip(bends[i, i] / width**2, 0.1, 100)), _LONGEST_STEP / np.linalg.norm(move))
        if not 0.6 < factor < 1.5:  # The guess was poor on this axis.
            move *= factor
            slope, bends[i, i] = across(move)
        slopes.append(slope)
    for done, (i, j) in enumerate(combinations(range(size), 2)):
        report((size + 2 * done) / size / size)
        bend = across((moves[i] + moves[j]) / math.sqrt(2))[1]
        bends[i, j] = bends[j, i] = bend - (bends[i, i] + bends[j, j]) / 2
    inverse = np.linalg.inv(moves)
    return value, np.einsum("ij,jn->in", inverse, slopes), inverse @ bends @ inverse.T
