"""The observed information at the maximum of a log-likelihood, by finite differences.

The filter's numerical error is small, but it oscillates within a fraction of a standard error as the nodes move. Short
differences magnify that: an error of 0.03 can make a standard error wrong by a third. So `polish_maximum` uses
differences of up to one standard error. It keeps them as short as it can, since long ones leave a curved ridge.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from bns.errors import EstimationError, Status
from bns.numerics.normal import Z95
from bns.numerics.search import Box, LogDensities, SearchResult, not_converged

_SHORT_STEP, _LONGEST_SHORT_STEP = 0.1, 0.05  # in standard errors, and in coordinates
_LONGEST_STEP = 0.7  # in coordinates
_SMALL_GAIN = 0.5  # A Newton step that is expected to gain more needs a new Hessian at its end.
_ROUNDS = 3
_ROOM = 2.0  # A Hessian needs this many times the length of its differences to a closed bound.
_FLAT = 4.0  # the largest standard error of a coordinate. For a logarithm, its interval spans over six powers of ten.


class Optimum(NamedTuple):
    point: np.ndarray
    covariance: np.ndarray  # the covariance of the coordinates
    scores: np.ndarray  # (k, n)


def polish_maximum(result: SearchResult, box: Box, oscillation: float) -> Optimum:
    """Take last Newton steps on a log-likelihood whose error oscillates by `oscillation`, and find the covariance."""
    width = float(np.clip(math.sqrt(40 * oscillation), 0.2, 1.0))  # in standard errors
    if not box.closed:
        return _polish(result, box.names, width)
    is_closed = np.isin(np.arange(len(box.names)), box.closed)
    errors = np.sqrt(np.diag(_covariance_from_scores(result.scores, box, is_closed)))
    is_near = is_closed & (np.minimum(result.point - box.lower, box.upper - result.point) < _ROOM * width * errors)
    if not np.array_equal(is_near, is_closed):
        with suppress(EstimationError):
            found = _polish_holding(result, box, is_near, width)
            if ((box.lower <= found.point) & (found.point <= box.upper))[is_closed].all():
                return found
    return _polish_holding(result, box, is_closed, width)


def _polish_holding(result: SearchResult, box: Box, is_held: np.ndarray, width: float) -> Optimum:
    """Polish all but the held coordinates, whose share of the covariance comes from their scores.

    Differences would cross their bounds, where the likelihood need not be concave either.
    """
    point, scores, is_free = result.point.copy(), result.scores.copy(), ~is_held
    covariance = _covariance_from_scores(result.scores, box, is_held)

    def log_densities(free: np.ndarray) -> np.ndarray:
        whole = result.point.copy()
        whole[is_free] = free
        return result.log_densities(whole)

    if is_free.any():
        others = replace(result, point=point[is_free], log_densities=log_densities, scores=scores[is_free])
        point[is_free], given_held, scores[is_free] = _polish(others, list(compress(box.names, is_free)), width)
        covariance[np.ix_(is_free, is_free)] += given_held
    return Optimum(point, covariance, scores)


def _covariance_from_scores(scores: np.ndarray, box: Box, is_held: np.ndarray) -> np.ndarray:
    """Return the part of the covariance that is due to the held coordinates, by the scores' outer product."""
    # The regression of their scores on the others gives the directions in which they are least determined.
    directions = np.eye(len(scores))[:, is_held]
    directions[~is_held] = -np.linalg.lstsq(scores[~is_held].T, scores[is_held].T)[0]
    residuals = np.einsum("ih,in->hn", directions, scores)
    # With this least information, a 95% interval covers the whole range of a coordinate that the data ignore.
    least = np.diag((Z95 / (box.upper - box.lower)[is_held]) ** 2)
    return directions @ np.linalg.solve(np.einsum("in,jn->ij", residuals, residuals) + least, directions.T)


def _polish(result: SearchResult, names: Sequence[str], width: float) -> Optimum:
    point, information = result.point, np.einsum("in,jn->ij", result.scores, result.scores)
    for _ in range(_ROUNDS):
        value, scores, information = _wide_differences(result.log_densities, point, information, width)
        covariance, gradient = inverse_information(information, names), scores.sum(axis=1)
        step = covariance @ gradient
        expected_gain = gradient @ step / 2
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        # If the likelihood is skewed, the wide differences can point away from the maximum.
        if not result.log_densities(point + step).sum() > value - 0.02:
            return Optimum(point, covariance, scores)
        point = point + step
        if expected_gain < _SMALL_GAIN:
            return Optimum(point, covariance, scores)
    raise not_converged(expected_gain)


def _wide_differences(
    log_densities: LogDensities, point: np.ndarray, guess: np.ndarray, width: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the value, scores and information, by central differences along the principal axes of `guess`."""
    value, size = float(log_densities(point).sum()), len(point)

    def across(move: np.ndarray) -> tuple[np.ndarray, float]:
        ahead, behind = log_densities(point + move), log_densities(point - move)
        return (ahead - behind) / 2, 2 * value - ahead.sum() - behind.sum()

    sizes, axes = np.linalg.eigh(guess / width**2)
    moves = (axes / np.sqrt(np.maximum(sizes, _LONGEST_STEP**-2))).T.copy()
    slopes, curvature = [], np.empty((size, size))
    for i, move in enumerate(moves):
        slope, curvature[i, i] = across(move)
        factor = min(1 / np.sqrt(np.clip(curvature[i, i] / width**2, 0.1, 100)), _LONGEST_STEP / np.linalg.norm(move))
        if not 0.6 < factor < 1.5:  # The guess was poor on this axis.
            move *= factor
            slope, curvature[i, i] = across(move)
        slopes.append(slope)
    for i, j in combinations(range(size), 2):
        bend = across((moves[i] + moves[j]) / math.sqrt(2))[1]
        curvature[i, j] = curvature[j, i] = bend - (curvature[i, i] + curvature[j, j]) / 2
    inverse = np.linalg.inv(moves)
    return value, np.einsum("ij,jn->in", inverse, slopes), inverse @ curvature @ inverse.T


def observed_information(result: SearchResult) -> np.ndarray:
    """Return minus the Hessian of a smooth log-likelihood, by short steps along the scores' principal axes."""
    sizes, axes = np.linalg.eigh(np.einsum("in,jn->ij", result.scores, result.scores))
    steps = axes * (_SHORT_STEP / np.sqrt(np.maximum(sizes, (_SHORT_STEP / _LONGEST_SHORT_STEP) ** 2)))

    def fall(move: np.ndarray) -> float:
        return result.value - result.log_densities(result.point + move).sum()

    # The scores could replace the backward steps, but their rounding error would be too large a part of each fall.
    ahead = np.array([fall(step) for step in steps.T])
    curvature = np.diag(ahead + [fall(-step) for step in steps.T])
    for i, j in combinations(range(len(steps)), 2):
        curvature[i, j] = curvature[j, i] = fall(steps[:, i] + steps[:, j]) - ahead[i] - ahead[j]
    inverse = np.linalg.inv(steps)
    return inverse.T @ curvature @ inverse


def inverse_information(information: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Return the covariance of the coordinates, or raise an error that names those which are not identified."""
    if not np.isfinite(information).all():
        raise EstimationError("the likelihood is not finite next to its maximum", Status.NOT_FINITE)
    sizes, axes = np.linalg.eigh(information)
    if sizes[0] < _FLAT**-2:
        shares = (axes[:, sizes < _FLAT**-2] ** 2).sum(axis=1)
        involved = [name for name, share in zip(names, shares, strict=True) if share > 0.2 * shares.max()]
        raise EstimationError(f"the data do not determine {' and '.join(involved)}", Status.FLAT_LIKELIHOOD)
    return (axes / sizes) @ axes.T
