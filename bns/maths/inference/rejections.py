"""What the data reject among an estimator's assumptions. docs/intervals.md has the tests."""

import math
from collections.abc import Iterator

import numpy as np

from bns.maths.estimators.likelihood.filter_checks import can_filter
from bns.maths.inference import persistence
from bns.maths.inference.estimates import Estimates
from bns.maths.inference.verdict import ANY_ESTIMATE, LONG_HORIZONS, SINGLE_DECAY, Rejection, wrongly_fixed
from bns.maths.observed.sample import Sample
from bns.maths.process.parameter_sets import generic_names
from bns.maths.process.parameters import SCALE
from bns.maths.screening.second_series import share_of_variance_seen
from bns.words import spell

_REJECTED = 3  # standard errors, where only one direction counts
_FAR = 5  # standard errors, where they are unreliable in a small sample
_LOUD = 4  # standard errors, of the test for loud noise
_J_LEVEL = 0.001  # It rejects too often in small samples.
_SAME_RATE = 0.15  # relative. An average over two steps already lowers the estimate of lambda by a third.
_TYPOS = 0.01  # of the steps
_NOISELESS, _DECAY_ALONE = "a variance without noise", "a variance that falls by decay alone"
_BIASED_BY_NOISE = ("lambda", "eta", "beta", "rho")


def rejections(fit: Estimates) -> list[Rejection]:
    with np.errstate(all="ignore"):
        decay = fit.sample.exact_decay
        if decay and math.isclose(-math.log(decay), fit.values["lambda"] * fit.sample.dt, rel_tol=_SAME_RATE):
            return [*_wrong_level(fit), *_restrictions(fit)]  # V is exact, not smoothed, and has one rate.
        if not fit.method.allows_noise:
            found = list(_exactness(fit))
        elif (statistic := persistence.noise_statistic(fit.sample, lag=2)) > _FAR:
            found = [_smoothed(fit, statistic)]
        else:
            found = []
        return [*_wrong_level(fit), *found, *_long_memory(fit, fit.sample), *_restrictions(fit)]


def rejections_of_implied(fit: Estimates, states: Sample, free: Estimates | None) -> list[Rejection]:
    """No other estimator takes an implied variance for what it is, so none is offered as a remedy."""
    with np.errstate(all="ignore"):
        statistic = persistence.noise_statistic(states)
        plain, found = fit.refit("simple") or fit, []
        falling = _share_falling(states, plain)
        if statistic > _FAR:
            found.append(_smoothed(fit, statistic))
        elif sign := _sign_of_noise(states, plain):
            details = (
                f", which {fit.method.name} assumes: {sign}. "
                "Noise biases lambda upward, and with it all that the inversion gives, the premium included."
            )
            found.append(Rejection("an implied variance without noise", details, ("lambda", "the premium")))
        elif falling > _TYPOS:
            found.append(_too_fast(fit, falling))
        return [*found, *_long_memory(fit, states), *_restrictions(fit, free)]


def is_noisy(sample: Sample, plain: Estimates | None) -> bool:
    """Whether the test for noise rejects an exact variance. `plain` is the fit by "simple", if there is one."""
    with np.errstate(all="ignore"):
        return not sample.exact_decay and bool(_sign_of_noise(sample, plain))


def _sign_of_noise(sample: Sample, plain: Estimates | None) -> str:
    """Say what shows noise, or nothing.

    Noise also makes V fall too fast. Without that sign, a few large jumps may be what moves the first statistic.
    """
    z = persistence.noise_statistic(sample)
    if z < -_FAR or (z < -_REJECTED and falls_too_fast(sample, plain)):
        return f"its rises tend to be undone in the next step (z = {z:.1f})"
    if not persistence.undoes_its_changes(sample):
        return ""
    if (z := persistence.loud_noise_statistic(sample)) > _LOUD:
        return f"its changes tend to be undone, and its past foretells it beyond its last value (z = {z:.1f})"
    if falls_too_fast(sample, plain):
        return "its changes tend to be undone, and it falls faster than any plausible lambda allows"
    return ""


def falls_too_fast(sample: Sample, plain: Estimates | None) -> bool:
    return plain is not None and _share_falling(sample, plain) > _TYPOS


def _share_falling(sample: Sample, plain: Estimates) -> float:
    """Of the steps, faster than any plausible λ allows."""
    return persistence.share_falling_faster(sample, plain.values["lambda"] + _FAR * _error(plain, "lambda"))


def _wrong_level(fit: Estimates) -> Iterator[Rejection]:
    has_unit = fit.method.needs_variance and SCALE not in fit.values
    if has_unit and (share := share_of_variance_seen(fit.sample)):
        details = f": the squared returns are only {share:.0%} of it, as with an implied volatility."
        yield Rejection("the level of the variance", details, ("zeta", "eta", "beta", "rho"))


def _exactness(fit: Estimates) -> Iterator[Rejection]:
    statistic = persistence.noise_statistic(fit.sample)
    plain = fit.refit("simple") or fit
    if statistic > _FAR:
        yield _smoothed(fit, statistic)
    elif sign := _sign_of_noise(fit.sample, plain):
        details = (
            f", which {fit.method.name} assumes: {sign}. Noise biases lambda upward, so the variance is more "
            "persistent than this fit says, and it distorts eta, beta and rho."
        )
        yield Rejection(_NOISELESS, details, _BIASED_BY_NOISE, _remedy_for_noise(fit))
    elif (falling := _share_falling(fit.sample, plain)) > _TYPOS:
        yield _too_fast(fit, falling)


def _too_fast(fit: Estimates, share: float) -> Rejection:
    details = (
        f", which {fit.method.name} assumes: in {share:.0%} of the steps it fell faster than any plausible lambda "
        "allows. If noise is the cause, lambda is biased upward, and no standard error allows for that."
    )
    return Rejection(_DECAY_ALONE, details, ("lambda",))


def _remedy_for_noise(fit: Estimates) -> str:
    """Name those of the two methods for a noisy variance that can fit this one."""
    usable = {"filter": can_filter(fit.sample.after), "lagged": fit.refit("lagged") is not None}
    methods = " or ".join(spell("method", name) for name, is_usable in usable.items() if is_usable)
    return methods and f"To allow for noise, use {methods}."


def _smoothed(fit: Estimates, statistic: float) -> Rejection:
    details = (
        f", which {fit.method.name} assumes: the series is as smooth as a moving average (z = {statistic:.1f}). That "
        "biases lambda and eta downward."
    )
    return Rejection("a variance at a point in time", details, ("lambda", "eta"), "Use the series before smoothing.")


def _long_memory(fit: Estimates, sample: Sample) -> Iterator[Rejection]:
    if not (statistic := persistence.memory_statistic(sample)) > _REJECTED:
        return
    details = (
        f", which {fit.method.name} assumes: the variance remembers its distant past too well "
        f"(z = {statistic:.1f}). So lambda describes the fastest part and is too high for long horizons, and the "
        "errors of zeta and eta are too small."
    )
    yield Rejection(SINGLE_DECAY, details, LONG_HORIZONS)


def _restrictions(fit: Estimates, free: Estimates | None = None) -> Iterator[Rejection]:
    """What the fit assumes beyond the plain estimator of its kind: fixed values, and higher moments.

    `free` is the fit with nothing fixed, for a method that sees option prices.
    """
    uses_higher_moments = fit.method.uses_higher_moments
    if not (fit.estimator.fixed or uses_higher_moments):
        return
    method = fit.method.name if fit.method.allows_noise or fit.method.sees_options else "simple"
    plain = free if fit.method.sees_options else fit.refit(method)
    ours, theirs = _estimates(fit), _estimates(plain) if plain else {}
    apart = [name for name in theirs if plain and abs(ours[name] - theirs[name]) > _FAR * _error(plain, name)]
    fails_j_test = fit.estimate.j_test is not None and fit.estimate.j_test.p_value < _J_LEVEL
    if wrong := [name for name in fit.estimator.fixed if name in apart]:
        values = " and ".join(f"{name} = {theirs[name]:.3g}" for name in wrong)
        yield wrongly_fixed(wrong, f"with nothing fixed, {method} gives {values}")
    elif uses_higher_moments and (apart or fails_j_test):
        assumed = "higher moments or the fixed values" if fit.estimator.fixed else "higher moments"
        evidence = f" (by the J test, at the {_J_LEVEL:.1%} level)" if fails_j_test else ""
        shifts = [
            f"{name} {'up' if ours[name] > theirs[name] else 'down'} from {theirs[name]:.3g} to {ours[name]:.3g}"
            for name in apart
            if name in generic_names(fit.estimator.law)
        ]
        effect = f"Against simple, that moves {', '.join(shifts)}" if shifts else "That can bias it either way"
        details = f", on which {fit.method.name} relies{evidence}. {effect}."
        remedy = f"Use {spell('method', 'simple')}, which needs less."
        yield Rejection(f"the model's {assumed}", details, (ANY_ESTIMATE,), remedy)


def _estimates(fit: Estimates) -> dict[str, float]:
    """Of the model's own parameters."""
    names = dict.fromkeys([*generic_names(fit.estimator.law), *fit.estimator.law.names])
    return {name: fit.values[name] for name in names}


def _error(fit: Estimates, name: str) -> float:
    """The larger of its two kinds, since either can be too small."""
    return float(np.fmax(fit.std_errors("model")[name], fit.std_errors("robust")[name]))
