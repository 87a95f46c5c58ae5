"""Whether a series of variances is the model's own, seen exactly.

The likelihood draws much of its precision from the smallest u = v₁ − γv₀, which slight noise or rounding distorts.
docs/likelihood.md gives the measured rates at which these checks refuse exact data and pass noisy data.
"""

import math

import numpy as np

from bns.errors import EstimationError, Status
from bns.maths.estimators.explicit.simple import rate_from_decay
from bns.maths.estimators.likelihood.noise_score import NoiseScore
from bns.maths.estimators.likelihood.rounding import rounding_steps
from bns.maths.likelihood.exact import ROUNDING, innovation_rule, innovations
from bns.maths.observed.sample import AFTER, BEFORE, Sample
from bns.maths.process.laws import Law
from bns.maths.process.model import Model
from bns.words import spell

_NEAR_TIE = 1e-10  # So small a jump, relative to V, is a matter of one step in billions.
_FEW_TIES = 15  # With fewer steps without a jump expected, a sample may hold none by chance.
_TOLERABLE_BIAS = 0.3  # in standard errors. A 95% interval then covers 94%.
# In deviations. Noise makes the correlation positive; a short, persistent series makes it negative by itself.
_RANK_LIMITS, _RANK_DOUBT = (-6.0, 3.7), 2.6
_NOISE_LIMIT, _NOISE_DOUBT = 8.0, 3.0
_DISTANCE_LIMIT = 6.0


def require_positive(sample: Sample) -> None:
    if zeros := np.count_nonzero((sample.before <= 0) | (sample.after <= 0)):
        raise _refusal(f"{zeros} of {len(sample)} steps start or end at a variance of zero")


def rate_from_support(sample: Sample, law: type[Law], fixed: float | None) -> float:
    """For a law with an atom: λ from the steps without a jump, which share the smallest ratio v₁/v₀."""
    ties, relative = _tied_ratios(sample), _rounding(sample)[0] / sample.before
    if relative.max() > ROUNDING:
        raise _refusal(f"{_rounded(relative)}, which hides the steps without a jump")
    if (near := len(_tied_ratios(sample, _NEAR_TIE)) - len(ties)) > 1000 * _NEAR_TIE * len(sample):
        raise _refusal(f"{near} steps have the smallest ratio of variances to 10 digits, but not to 12")
    decay = float(np.median(ties))
    if len(ties) > 1:
        lam = rate_from_decay(decay, sample.dt)
        if fixed is None:
            return lam
        if np.count_nonzero(innovations(sample, math.exp(-fixed * sample.dt), has_atom=True) == 0) < len(ties):
            raise EstimationError(f"the steps without a jump give lambda = {lam:.14g}, not the fixed {fixed:.14g}")
        return fixed

    seen = f"only one step has the smallest ratio of variances, {decay:.6g}, which all steps without a jump would share"
    if _expected_ties(sample, law, decay) > _FEW_TIES:
        raise _refusal(f"{seen}. If V is exact, choose a law that jumps in every step, such as ig")
    if fixed is None:
        raise EstimationError(
            f"{seen}. Either V jumps in nearly every step, or it is noisy",
            remedy=f"In the first case fix lambda, or use {spell('method', 'trigonometric')}. {_remedy_for_noise()}",
        )
    if (innovations(sample, math.exp(-fixed * sample.dt), has_atom=True) < 0).any():
        raise too_slow(fixed, -math.log(decay) / sample.dt)
    return fixed


def too_slow(fixed: float, least: float) -> EstimationError:
    return EstimationError(f"V falls faster than the fixed lambda = {fixed:.10g} allows: it must exceed {least:.10g}")


def require_jumps_throughout(sample: Sample, law: type[Law]) -> None:
    """For a law without an atom."""
    ties = _tied_ratios(sample)
    if len(ties) > 2 + len(sample) / 100:
        raise _refusal(
            f"{len(ties)} of {len(sample)} steps share the smallest ratio of variances, {ties[0]:.6g}, but {law.title} "
            "jumps in every step. If those steps had no jump, choose a law that allows it, such as gamma"
        )


def check_innovations(model: Model, sample: Sample, u: np.ndarray) -> str:
    """Refuse the u of the best fit unless they are independent draws of U. Return any lesser doubt."""
    noise = None if model.law.finite_activity else NoiseScore(model, sample, u)
    if noise is not None:
        before, after = _rounding(sample)
        variances = ((math.exp(-model.lam * sample.dt) * before) ** 2 + after**2) / 12
        if variances.any() and noise.bias(variances) > _TOLERABLE_BIAS:
            raise _refusal(f"{_rounded(before / sample.before)}, which would bias lambda beyond what its error allows")

    jumped, parts = u > 0, "the steps' new parts v1 - exp(-lambda dt) v0"
    correlation = _rank_correlation(u[jumped], sample.before[jumped])
    deviations = correlation * math.sqrt(jumped.sum())
    dependent = f"{parts} have a rank correlation of {correlation:.2g} with v0, where the model has none"
    if not _RANK_LIMITS[0] < deviations < _RANK_LIMITS[1]:
        raise _refusal(dependent)
    if (distance := _anderson_darling(_levels(model, sample.dt, u))) > _DISTANCE_LIMIT:
        raise _refusal(f"{parts} do not have their law under {model.law.title}: Anderson-Darling is {distance:.3g}")
    if noise is None:
        return ""  # The ties have shown that V is exact.

    score = noise.statistic()
    if score > _NOISE_LIMIT:
        raise _refusal(
            f"the fastest falls of V look like noise, with a score of {score:.3g} where exact data seldom reach 3"
        )
    if score > _NOISE_DOUBT or deviations > _RANK_DOUBT:  # About 1 exact sample in 250 gets here by chance.
        seen = (
            "the fastest falls of V look like noise" if score > _NOISE_DOUBT else "the jumps of V depend on its level"
        )
        return (
            f"{seen}, which may be chance. If V is not exact, lambda is far too high: use {spell('method', 'lagged')}."
        )
    return ""


def _refusal(seen: str) -> EstimationError:
    return EstimationError(seen, Status.VARIANCE_NOT_EXACT, _remedy_for_noise())


def _remedy_for_noise() -> str:
    return f"For a noisy or rounded variance, use {spell('method', 'filter')} or {spell('method', 'lagged')}."


def _tied_ratios(sample: Sample, tolerance: float = ROUNDING) -> np.ndarray:
    ratios = sample.after / sample.before
    return ratios[ratios <= ratios.min() * (1 + tolerance)]


def _expected_ties(sample: Sample, law: type[Law], least_ratio: float) -> float:
    mean, covariance = sample.moments
    decay = max(least_ratio, covariance[AFTER][BEFORE] / covariance[BEFORE][BEFORE])
    return len(sample) * min(decay, 1.0) ** law.from_moments(mean[BEFORE], covariance[BEFORE][BEFORE]).jump_rate


def _rounding(sample: Sample) -> list[np.ndarray]:
    """The spacing of the grid at each step's start and at its end."""
    return np.split(rounding_steps(np.concatenate([sample.before, sample.after]), sample.dt), 2)


def _rounded(relative_steps: np.ndarray) -> str:
    return f"V is rounded, to steps of about {np.median(relative_steps):.1g} of its size"


def _rank_correlation(u: np.ndarray, before: np.ndarray) -> float:
    """With the logarithm of u's rank, since noise shows most in the smallest."""
    if len(u) < 2:
        return 0.0
    return float(np.corrcoef(np.log(u.argsort().argsort() + 0.5), before.argsort().argsort())[0, 1])


def _levels(model: Model, dt: float, u: np.ndarray) -> np.ndarray:
    """P(U ≤ u) in rising order, with the steps without a jump spread over the atom."""
    nodes, masses = innovation_rule(model, dt, depth=30, spacing=0.05)
    atom, still = max(1 - masses.sum(), 0.0), np.count_nonzero(u == 0)
    levels = np.interp(np.log(np.sort(u)[still:]), np.log(nodes), np.cumsum(masses) - masses / 2)
    return np.concatenate([atom * (np.arange(still) + 0.5) / max(still, 1), atom + levels])


def _anderson_darling(levels: np.ndarray) -> float:
    levels, size = np.clip(levels, 1e-12, 1 - 1e-12), len(levels)
    return float(-size - np.mean((2 * np.arange(size) + 1) * (np.log(levels) + np.log1p(-levels[::-1]))))
