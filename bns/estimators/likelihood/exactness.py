"""Checks of whether a series of variances is an exact observation of the model's V.

The likelihood gets much of its precision from the smallest innovations u = v₁ − γv₀, which slight noise or rounding
distorts. docs/likelihood.md gives the measured rates at which these checks refuse exact data and pass noisy data.
"""

import math

import numpy as np

from bns.errors import EstimationError, Status
from bns.estimators.explicit.simple import rate_from_decay
from bns.estimators.likelihood.exact_density import ROUNDING, innovation_rule, innovations
from bns.estimators.likelihood.noise_score import NoiseScore
from bns.models.laws import Law
from bns.models.model import Model
from bns.observation.sample import AFTER, BEFORE, Sample
from bns.words import spell

_NEAR_TIE = 1e-10  # A jump this small, relative to V, happens in one step in billions.
_FEW_TIES = 15  # If fewer steps without a jump are expected, a sample may have none by chance.
_TOLERABLE_BIAS = 0.3  # in standard errors. A 95% interval then covers 94%.
# Limits of z statistics. Noise makes the rank correlation positive, and a short, persistent series negative.
_RANK_LIMITS, _RANK_WARNING = (-6.0, 3.7), 2.6
_NOISE_LIMIT, _NOISE_WARNING = 8.0, 3.0
_DISTANCE_LIMIT = 6.0  # for the Anderson-Darling statistic
_DIGITS = 13  # A double has enough digits beyond these to show whether a value was rounded to them.
_SINGLE_BITS = 24
_FEWEST_VALUES = 10  # With fewer distinct values, an apparent grid could be a coincidence.


def require_positive(sample: Sample) -> None:
    if zeros := np.count_nonzero((sample.before <= 0) | (sample.after <= 0)):
        raise _refusal(f"{zeros} of {len(sample)} steps start or end at a variance of zero")


def rate_from_support(sample: Sample, law: type[Law], fixed: float | None) -> float:
    """Return λ for a law with an atom, from the steps without a jump, which share the smallest ratio v₁/v₀."""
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

    finding = f"only one step has the smallest ratio of variances, {decay:.6g}, where steps without a jump would tie"
    if _expected_ties(sample, law, decay) > _FEW_TIES:
        raise _refusal(f"{finding}. If V is exact, choose a law that jumps in every step, such as ig")
    if fixed is None:
        raise EstimationError(
            f"{finding}. Either V jumps in nearly every step, or it is noisy",
            remedy=f"In the first case fix lambda, or use {spell('method', 'trigonometric')}. {_remedy_for_noise()}",
        )
    if (innovations(sample, math.exp(-fixed * sample.dt), has_atom=True) < 0).any():
        raise too_slow(fixed, -math.log(decay) / sample.dt)
    return fixed


def too_slow(fixed: float, least: float) -> EstimationError:
    return EstimationError(f"V falls faster than the fixed lambda = {fixed:.10g} allows: it must exceed {least:.10g}")


def require_jumps_throughout(sample: Sample, law: type[Law]) -> None:
    """Refuse a sample that has steps without a jump, for a law that jumps in every step."""
    ties = _tied_ratios(sample)
    if len(ties) > 2 + len(sample) / 100:
        raise _refusal(
            f"{len(ties)} of {len(sample)} steps share the smallest ratio of variances, {ties[0]:.6g}, but {law.title} "
            "jumps in every step. If those steps had no jump, choose a law that allows it, such as gamma"
        )


def check_innovations(model: Model, sample: Sample, u: np.ndarray) -> str:
    """Refuse the sample unless its innovations u look like independent draws of U. Return any milder warning."""
    noise = None if model.law.finite_activity else NoiseScore(model, sample, u)
    if noise is not None:
        before, after = _rounding(sample)
        variances = ((math.exp(-model.lam * sample.dt) * before) ** 2 + after**2) / 12
        if variances.any() and noise.bias(variances) > _TOLERABLE_BIAS:
            raise _refusal(f"{_rounded(before / sample.before)}, which would bias lambda too much for its interval")

    jumped, subject = u > 0, "the innovations v1 - exp(-lambda dt) v0"
    correlation = _rank_correlation(u[jumped], sample.before[jumped])
    z = correlation * math.sqrt(jumped.sum())
    if not _RANK_LIMITS[0] < z < _RANK_LIMITS[1]:
        raise _refusal(f"{subject} have a rank correlation of {correlation:.2g} with v0, where the model has none")
    if (distance := _anderson_darling(_pit_values(model, sample.dt, u))) > _DISTANCE_LIMIT:
        raise _refusal(f"{subject} do not fit {model.law.title}: the Anderson-Darling statistic is {distance:.3g}")
    if noise is None:
        return ""  # The ties have shown that V is exact.

    score = noise.statistic()
    if score > _NOISE_LIMIT:
        raise _refusal(
            f"the fastest falls of V look like noise, with a score statistic of {score:.3g}. Exact data seldom reach 3"
        )
    if score > _NOISE_WARNING or z > _RANK_WARNING:  # About 1 exact sample in 250 gets here by chance.
        finding = (
            "the fastest falls of V look like noise" if score > _NOISE_WARNING else "the jumps of V depend on its level"
        )
        lagged = spell("method", "lagged")
        return f"{finding}, which may be chance. If V is not exact, lambda is far too high: use {lagged}."
    return ""


def _refusal(finding: str) -> EstimationError:
    return EstimationError(finding, Status.VARIANCE_NOT_EXACT, _remedy_for_noise())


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
    """Return the rounding step of the variance at the start of each step, and of that at its end."""
    return np.split(rounding_steps(np.concatenate([sample.before, sample.after]), sample.dt), 2)


def _rounded(relative_steps: np.ndarray) -> str:
    return f"V is rounded, to a relative precision of about {np.median(relative_steps):.1g}"


def _rank_correlation(u: np.ndarray, before: np.ndarray) -> float:
    """Correlate the log rank of u with the rank of v₀. The logarithm stresses the smallest u, where noise shows."""
    if len(u) < 2:
        return 0.0
    return float(np.corrcoef(np.log(u.argsort().argsort() + 0.5), before.argsort().argsort())[0, 1])


def _pit_values(model: Model, dt: float, u: np.ndarray) -> np.ndarray:
    """Return the sorted values P(U ≤ u), with the steps without a jump spread evenly over the atom."""
    nodes, masses = innovation_rule(model, dt, depth=30, spacing=0.05)
    atom, zeros = max(1 - masses.sum(), 0.0), np.count_nonzero(u == 0)
    levels = np.interp(np.log(np.sort(u)[zeros:]), np.log(nodes), np.cumsum(masses) - masses / 2)
    return np.concatenate([atom * (np.arange(zeros) + 0.5) / max(zeros, 1), atom + levels])


def _anderson_darling(levels: np.ndarray) -> float:
    levels, size = np.clip(levels, 1e-12, 1 - 1e-12), len(levels)
    return float(-size - np.mean((2 * np.arange(size) + 1) * (np.log(levels) + np.log1p(-levels[::-1]))))


def rounding_steps(v: np.ndarray, dt: float) -> np.ndarray:
    """Return the spacing of the grid to which each positive v was rounded, or zeros if the digits show no grid.

    A file may have held the variance or the volatility, per unit of time or per step, in decimals or single precision.
    """
    steps = np.zeros_like(v)
    if len(np.unique(v)) >= _FEWEST_VALUES:
        for power in (1.0, 0.5):
            for stored in (v**power, (v * dt) ** power):
                relative = np.maximum(_decimal_steps(stored), _binary_steps(stored)) / stored
                steps = np.maximum(steps, relative * v / power)
    return steps


def _decimal_steps(values: np.ndarray) -> np.ndarray:
    """Return the spacing from rounding to significant digits or to decimal places, whichever is coarser."""
    places = np.floor(np.log10(np.maximum(values, 1e-280))).astype(int) + 1 - _DIGITS
    digits = values / 10.0**places
    if not _all_whole(digits, 0.02):
        return np.zeros_like(values)
    whole, lowest = np.rint(digits).astype(np.int64), int(places.min())
    fixed = math.gcd(*(int(each) * 10 ** int(place - lowest) for each, place in zip(whole, places, strict=True)))
    return np.maximum(np.gcd.reduce(whole) * 10.0**places, fixed * 10.0**lowest)


def _binary_steps(values: np.ndarray) -> np.ndarray:
    steps = np.ldexp(1.0, np.maximum(np.frexp(values)[1] - _SINGLE_BITS, -1000))
    return steps if _all_whole(values / steps, 1e-6) else np.zeros_like(values)


def _all_whole(values: np.ndarray, tolerance: float) -> bool:
    return bool(np.abs(values - np.rint(values)).max() < tolerance)
