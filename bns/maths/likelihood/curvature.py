"""The observed information at a summit, and whether that summit is a maximum at all."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bns.errors import BoundaryError, EstimationError, Status
from bns.maths.likelihood.search import Summit

_STEP, _LONGEST_STEP = 0.1, 0.05  # in standard errors, and in coordinates
_FLAT = 4.0  # a standard error, in coordinates. For a logarithm, its interval spans more than six powers of ten.


def require_interior(summit: Summit) -> None:
    """Raise unless the search ended at a maximum inside its box."""
    if summit.edges:
        raise BoundaryError(summit.edges)
    if summit.shortfall:
        raise EstimationError(f"it stopped about {summit.shortfall:.2g} below a maximum", Status.NO_CONVERGENCE)


def observed_information(summit: Summit) -> np.ndarray:
    """Minus the Hessian of a smooth likelihood, by short steps along the axes of the scores' outer product."""
    sizes, axes = np.linalg.eigh(np.einsum("in,jn->ij", summit.scores, summit.scores))
    steps = axes * (_STEP / np.sqrt(np.maximum(sizes, (_STEP / _LONGEST_STEP) ** 2)))

    def fall(move: np.ndarray) -> float:
        return summit.value - summit.terms(summit.point + move).sum()

    # The scores could stand in for the steps back, but their rounding would then be a large part of each fall.
    ahead = np.array([fall(step) for step in steps.T])
    curvature = np.diag(ahead + [fall(-step) for step in steps.T])
    for i, j in combinations(range(len(steps)), 2):
        curvature[i, j] = curvature[j, i] = fall(steps[:, i] + steps[:, j]) - ahead[i] - ahead[j]
    inverse = np.linalg.inv(steps)
    return inverse.T @ curvature @ inverse


def inverse_information(information: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """The covariance of the coordinates, or an error that names those which the data leave open."""
    if not np.isfinite(information).all():
        raise EstimationError("the likelihood is not finite beside its maximum", Status.NOT_FINITE)
    sizes, axes = np.linalg.eigh(information)
    if sizes[0] < _FLAT**-2:
        shares = (axes[:, sizes < _FLAT**-2] ** 2).sum(axis=1)
        involved = [name for name, share in zip(names, shares, strict=True) if share > 0.2 * shares.max()]
        raise EstimationError(f"the data do not determine {' and '.join(involved)}", Status.FLAT_LIKELIHOOD)
    return (axes / sizes) @ axes.T
