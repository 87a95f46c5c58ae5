"""Whether a series of variances is the model's own, seen exactly.

The likelihood draws much of its precision from the smallest u = v₁ − γv₀, which slight noise or rounding distorts.
"""

import math

import numpy as np

from bns.errors import EstimationError, Status
from bns.maths.estimators.explicit.simple import rate_from_decay
from bns.maths.likelihood.exact import ROUNDING, innovations
from bns.maths.observed.sample import Sample
from bns.maths.process.laws import Law
from bns.maths.process.model import Model

_REMEDY = 'For a noisy or rounded variance use method="filter" or "lagged"'


def _refusal(seen: str) -> EstimationError:
    return EstimationError(f"{seen}. {_REMEDY}", Status.VARIANCE_NOT_EXACT)


def require_positive(sample: Sample) -> None:
    if zeros := np.count_nonzero((sample.before <= 0) | (sample.after <= 0)):
        raise _refusal(f"{zeros} of {len(sample)} steps start or end at a variance of zero")


def _tied_ratios(sample: Sample) -> np.ndarray:
    ratios = sample.after / sample.before
    return ratios[ratios <= ratios.min() * (1 + ROUNDING)]


def rate_from_support(sample: Sample, fixed: float | None) -> float:
    ties = _tied_ratios(sample)
    if len(ties) < 2:
        raise _refusal("no ties")
    return rate_from_decay(float(np.median(ties)), sample.dt)


def require_jumps_throughout(sample: Sample, law: type[Law]) -> None:
    pass


def require_exact(model: Model, sample: Sample, u: np.ndarray) -> None:
    pass
