"""Test whether jumps excite jumps, from an observed variance. docs/intervals.md has the tests' size and power.

With φ = 0, a step's jumps are independent of the variance Vᵢ₋₁ at its start, whatever their law. So each test is the
correlation of Vᵢ₋₁ with a measure of the jumps. It is a z statistic, and is large if φ > 0.
"""

import math

import numpy as np

from bns.observation.sample import AFTER, BEFORE, Sample

_FEWEST_CALM = 0.1  # With a smaller share of steps without a jump, the squared residuals say more than those steps.


def regression_score(sample: Sample) -> float:
    """Return the z statistic of the regression of V's squared residuals on Vᵢ₋₁, which gives the explicit φ."""
    return _score(sample, None)


def excitation_score(sample: Sample) -> float:
    """Return the z statistic of the more powerful test. If V shows which steps have a jump, it rests on those."""
    if decay := sample.exact_decay:
        has_jump = sample.after > decay * (1 + 1e-9) * sample.before
        if has_jump.mean() <= 1 - _FEWEST_CALM:
            return _score(sample, has_jump)
    return regression_score(sample)


@np.errstate(all="ignore")
def falls_faster_than_it_reverts(sample: Sample, errors: float) -> bool:
    """Tell whether some ratio Vᵢ/Vᵢ₋₁ is this many standard `errors` below V's autocorrelation, its bound at φ = 0."""
    decay = _autocorrelation(sample)
    if not 0 < decay < 1:
        return False
    least = sample.exact_decay or np.fmin.reduce(sample.after / sample.before)
    return bool(least < decay - errors * math.sqrt((1 - decay**2) / len(sample)))


@np.errstate(all="ignore")
def has_steps_without_jump(sample: Sample) -> bool:
    """Tell whether steps share the smallest ratio Vᵢ/Vᵢ₋₁, which rules out noise. Unless V is rounded, two suffice."""
    if sample.exact_decay:
        return True
    ratios = sample.after / sample.before
    has_ties = np.count_nonzero(ratios < ratios.min() * (1 + 1e-12)) > 1
    return bool(has_ties and len(np.unique(sample.before)) == len(sample))


def _autocorrelation(sample: Sample) -> float:
    covariance = sample.moments[1]
    return covariance[AFTER][BEFORE] / covariance[BEFORE][BEFORE] if covariance[BEFORE][BEFORE] > 0 else math.nan


@np.errstate(all="ignore")
def _score(sample: Sample, jumps: np.ndarray | None) -> float:
    """Return √n times the correlation of Vᵢ₋₁ with `jumps`, or else with the squared residuals, as a normal score.

    A few large jumps decide that correlation even in decades of daily data. So it is corrected for three effects, all
    of which vanish in a long sample. A correlation that is not positive is returned as it is.
    """
    n, decay = len(sample), _autocorrelation(sample)
    residuals = sample.after - decay * sample.before
    residuals -= residuals.mean()
    squares, level = residuals * residuals, _standardised(sample.before)
    response = _standardised(squares if jumps is None else jumps)
    z = float((response * level).mean()) * math.sqrt(n)
    if not z > 0:
        return z
    # A jump raises the later variances, and with them the mean and the spread with which its own start is compared.
    z += (response * residuals).mean() / (sample.before.std() * max(1 - decay, 1 / n) * math.sqrt(n))
    weights = response * response
    z *= 1 + ((weights * squares).mean() / squares.mean() - 1) / n
    # Wilson and Hilferty's cube root removes the skewness of a sum of products of two skewed terms.
    skewness = (weights * response).mean() * (level * level * level).mean() / math.sqrt(n)
    return float(6 / skewness * (np.cbrt(1 + skewness * z / 2) - 1) + skewness / 6 if skewness > 1e-6 else z)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()
