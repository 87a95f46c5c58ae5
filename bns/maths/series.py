"""From a caller's returns and variances to a checked sample."""

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import InputError
from bns.maths.limits import MIN_OBSERVATIONS
from bns.maths.sample import Sample


def sample_of(x: ArrayLike, v: ArrayLike, dt: float) -> Sample:
    returns, variance = _vector("x", x), _vector("v", v)
    if len(variance) != len(returns) + 1:
        raise InputError(
            f"v needs one value more than x, for the start of the first step: x has {len(returns):,} "
            f"and v has {len(variance):,}. If they share their dates, drop the first return."
        )
    if len(returns) < MIN_OBSERVATIONS:
        raise InputError(f"too few observations: {len(returns)}, where at least {MIN_OBSERVATIONS} are needed")
    for name, values in (("x", returns), ("v", variance)):
        if not np.isfinite(values).all():
            first = np.flatnonzero(~np.isfinite(values))[0]
            raise InputError(f"{name}[{first}] is {values[first]}, and arrays may have no missing or infinite values")
    if variance.min() < 0:
        first = np.flatnonzero(variance < 0)[0]
        raise InputError(f"v[{first}] is {variance[first]:g}, but a variance cannot be negative. Are x and v swapped?")
    return Sample.of_path(returns, variance, dt)


def _vector(name: str, values: ArrayLike) -> np.ndarray:
    """A copy, since errors are computed on demand and the caller may reuse the array."""
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if vector.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {vector.shape}")
    return vector
