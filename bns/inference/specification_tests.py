"""Test the assumptions of an estimator for an observed variance. docs/intervals.md describes the tests."""

import math
from collections.abc import Iterator

import numpy as np

from bns.estimators.construction import build
from bns.estimators.likelihood.filter_checks import can_filter
from bns.inference import persistence
from bns.inference.estimates import Estimates
from bns.inference.excitation import excitation_score, falls_faster_than_it_reverts, has_steps_without_jump
from bns.inference.screening.second_series import share_of_variance_seen
from bns.inference.verdict import ANY_ESTIMATE, LONG_HORIZONS, SINGLE_DECAY, Rejection, wrongly_fixed
from bns.models.laws import Gamma
from bns.models.parameter_sets import generic_names
from bns.models.parameters import PHI, SCALE
from bns.observation.sample import Sample
from bns.words import spell

_Z_ONE_SIDED = 3  # the critical z of a one-sided test
_Z_FAR = 5  # the critical z of a test whose standard error is unreliable in small samples
_Z_HEAVY_NOISE = 4  # the critical z of the test for heavy noise
_Z_EXCITED = 4  # the critical z of the test of φ = 0, where bns chooses the law
_Z_SURELY_EXCITED = 6  # Noise seldom gives that test such a z without a far lower one in its own test.
# Noise that is as hard to see as in the paper's fast variance gives that test a z of up to about 0.05 √n.
_EXCITED_BY_NOISE, _Z_EXCITED_RANGE = 0.05, (2.5, 5)
_FROM_RETURNS = 0.35  # Above this `response_to_own_returns`, a series was computed from the returns.
_J_LEVEL = 0.001  # The level is low, since the J test rejects too often in small samples.
_SAME_RATE = 0.15  # a relative tolerance for λ. Averaging V over two steps already lowers its estimate by a third.
_OUTLIERS = 0.01  # This share of the steps may fall too fast through errors in the data.


def rejections(fit: Estimates) -> list[Rejection]:
    with np.errstate(all="ignore"):
        decay = fit.sample.exact_decay
        if decay and _explains_decay(fit, decay):  # Exact decay rules out the other faults.
            return [*_wrong_level(fit), *_constant_rate(fit), *(list(_restrictions(fit)) or _wrong_decay(fit, decay))]
        if not fit.method.allows_noise:
            found = list(_constant_rate(fit)) or list(_exactness(fit, fit.sample))
        elif (statistic := persistence.noise_statistic(fit.sample, lag=2)) > _Z_FAR:
            found = [_smoothed(fit, statistic)]
        else:
            found = []
        return [*_wrong_level(fit), *found, *_long_memory(fit, fit.sample), *_restrictions(fit)]


def _explains_decay(fit: Estimates, decay: float) -> bool:
    """Tell whether V's exact decay in a step is that of the fitted model, and not one of a smoothed series."""
    if fit.values.get(PHI) and not _is_smoothed(fit.sample):  # λ/(1 − φ) is too imprecise to compare.
        return PHI not in fit.estimator.fixed or not _falls_too_fast_for(fit, fit.sample, fit.refit("simple") or fit)
    return math.isclose(-math.log(decay), fit.values["lambda"] * fit.sample.dt, rel_tol=_SAME_RATE)


def _is_smoothed(sample: Sample) -> bool:
    return persistence.noise_statistic(sample) > _Z_FAR or _is_made_from_returns(sample)


def _is_made_from_returns(sample: Sample) -> bool:
    """Tell whether V is an average of squared returns, or a GARCH variance. Its moves can pass for self-excitation."""
    return persistence.response_to_own_returns(sample) > _FROM_RETURNS + 2 / math.sqrt(len(sample))


def _wrong_decay(fit: Estimates, decay: float) -> Iterator[Rejection]:
    """Test a fixed φ against the steps without a jump, in which V falls at the rate λ/(1 − φ)."""
    if not fit.estimator.fixed.get(PHI) or not (free := fit.refit("simple")):
        return
    rate = -math.log(decay) / fit.sample.dt
    if (
        free.values["lambda"] - (1 - fit.values[PHI]) * rate > _Z_FAR * _std_error(free, "lambda")
        or fit.values[PHI] == 1
    ):
        phi = max(1 - free.values["lambda"] / rate, 0)
        yield wrongly_fixed([PHI], f"in the steps without a jump, V falls as it would with phi = {phi:.2g}")


def simple_fit_of(sample: Sample) -> Estimates | None:
    """Return the paper's explicit estimates, which the tests for noise need, or None if there are none."""
    return Estimates.attempt(build("simple", Gamma), sample)


@np.errstate(all="ignore")
def is_self_exciting(sample: Sample, *, is_proxy: bool = False) -> bool:
    """Tell whether V clearly rejects φ = 0, and shows none of the faults that can pass for self-excitation.

    Those are noise, smoothing and an implied variance. A proxy usually has noise, so it needs more evidence.
    """
    if len(sample) < 2 or not falls_faster_than_it_reverts(sample, errors=1):  # This is quick, and mostly settles it.
        return False
    simple, is_clear = simple_fit_of(sample), excitation_score(sample) > (_Z_SURELY_EXCITED if is_proxy else _Z_EXCITED)
    if not (is_clear or is_proxy) and falls_faster_than_it_reverts(sample, errors=_Z_ONE_SIDED):
        is_clear = _shows_excitation(sample) and falls_too_fast(sample, simple)
    if not is_clear or (not is_proxy and share_of_variance_seen(sample)):
        return False
    return not (is_noisy(sample, simple) or _is_smoothed(sample))


def _constant_rate(fit: Estimates) -> Iterator[Rejection]:
    """Reject jumps at a constant rate. The methods for a noisy variance do not assume it."""
    if PHI in fit.values or fit.method.allows_noise or not is_self_exciting(fit.sample, is_proxy=SCALE in fit.values):
        return
    method = fit.method
    effect = "its model-based standard errors are too small" if method.is_free_of_law else "its estimates are biased"
    details = f", which the {fit.estimator.law.name} law assumes: jumps excite jumps. So {effect}."
    options = [spell("law", "hawkes"), *([] if method.extra == "estimated" else [spell("method", "simple")])]
    unreliable = "the model-based standard errors" if method.is_free_of_law else ANY_ESTIMATE
    yield Rejection("a constant rate of jumps", details, (unreliable,), f"Use {' with '.join(options)}.")


@np.errstate(all="ignore")
def rejections_of_implied(fit: Estimates, states: Sample, free: Estimates | None) -> list[Rejection]:
    """Return the assumptions that the implied states reject. If `fit` fixes values, `free` is the fit without them."""
    return [*_exactness(fit, states), *_long_memory(fit, states), *_restrictions(fit, free)]


def is_noisy(sample: Sample, simple: Estimates | None) -> bool:
    """Tell whether the test for noise rejects an exact variance. `simple` is the explicit fit, if there is one."""
    with np.errstate(all="ignore"):
        return not sample.exact_decay and bool(_sign_of_noise(sample, simple))


def _sign_of_noise(sample: Sample, simple: Estimates | None) -> str:
    """Describe the evidence of noise in the variance, or return "" if there is none.

    A few large jumps can also lower the z statistic, so a moderate z counts only if V falls too fast as well. Under
    self-exciting jumps V falls fast without any noise, so where the data show those, its falls count for less.
    """
    z = persistence.noise_statistic(sample)
    if z < -_Z_FAR or (z < -_Z_ONE_SIDED and falls_too_fast(sample, simple) and not _shows_excitation(sample)):
        return f"its rises tend to be reversed in the next step (z = {z:.1f})"
    if not persistence.has_reversing_changes(sample):
        return ""
    if (heavy := persistence.heavy_noise_statistic(sample)) > _Z_HEAVY_NOISE:
        return f"its changes tend to reverse, and earlier values predict it beyond its last value (z = {heavy:.1f})"
    if falls_too_fast(sample, simple) and not _shows_excitation(sample):
        return "its changes tend to reverse, and it falls faster than any plausible lambda allows"
    return ""


def _shows_excitation(sample: Sample) -> bool:
    """Tell whether self-excitation explains V's fast falls better than noise, whose variance also rises with V."""
    if has_steps_without_jump(sample):
        return True
    z = excitation_score(sample)
    if not z > np.clip(_EXCITED_BY_NOISE * math.sqrt(len(sample)), *_Z_EXCITED_RANGE):
        return False
    hint_of_noise = max(-persistence.noise_statistic(sample), persistence.heavy_noise_statistic(sample))
    return hint_of_noise < (_Z_HEAVY_NOISE if z > _Z_SURELY_EXCITED else _Z_ONE_SIDED)


def falls_too_fast(sample: Sample, simple: Estimates | None) -> bool:
    """Tell whether V falls too fast for jumps at a constant rate."""
    return simple is not None and persistence.share_falling_faster(sample, _highest(simple, "lambda")) > _OUTLIERS


def _falls_too_fast_for(fit: Estimates, sample: Sample, simple: Estimates) -> float:
    """Return the share of the steps in which V falls faster than the fit's law allows, or 0 if outliers explain it."""
    phi = fit.estimator.fixed.get(PHI, _highest(simple, PHI)) if PHI in fit.values else 0
    share = persistence.share_falling_faster(sample, _highest(simple, "lambda"), phi)
    return share if share > _OUTLIERS else 0.0


def _highest(fit: Estimates, name: str) -> float:
    """Return the highest plausible value of a parameter."""
    return fit.values[name] + _Z_FAR * _std_error(fit, name)


def _wrong_level(fit: Estimates) -> Iterator[Rejection]:
    has_unit = fit.method.needs_variance and SCALE not in fit.values
    if has_unit and (share := share_of_variance_seen(fit.sample)):
        details = f": the squared returns are only {share:.0%} of it, as with an implied volatility."
        yield Rejection("the level of the variance", details, ("zeta", "eta", "beta", "rho"))


def _exactness(fit: Estimates, sample: Sample) -> Iterator[Rejection]:
    """Test that the sample's variance is exact: it is not smoothed, has no noise, and falls by its decay alone."""
    statistic, simple = persistence.noise_statistic(sample), fit.refit("simple") or fit
    if statistic > _Z_FAR:
        yield _smoothed(fit, statistic)
    elif PHI in fit.values and _is_made_from_returns(sample):  # Under the other laws, such a series falls too fast.
        details = (
            f", which {fit.method.name} assumes: the series follows the size of the returns, as their moving average "
            "or a GARCH variance does. That biases lambda downward and phi upward."
        )
        remedy = "Fit the returns alone."
        yield Rejection("a variance at a point in time", details, ("lambda", "eta", "phi"), remedy)
    elif sign := _sign_of_noise(sample, simple):
        yield _noisy(fit, f", which {fit.method.name} assumes: {sign}. Noise biases lambda upward")
    elif falling := _falls_too_fast_for(fit, sample, simple):
        details = (
            f", which {fit.method.name} assumes: in {falling:.0%} of the steps it fell faster than any plausible "
            "lambda allows. If noise is the cause, lambda is biased upward, and no standard error allows for that."
        )
        yield Rejection("a variance that falls by decay alone", details, ("lambda",))


def _noisy(fit: Estimates, details: str) -> Rejection:
    """Return the rejection of a variance without noise. For an implied variance, no other method is a remedy."""
    if fit.method.sees_options:
        details += ", and so distorts the implied states and the premium."
        return Rejection("an implied variance without noise", details, ("lambda", "the premium"))
    details += ", so the variance is more persistent than this fit says, and it distorts eta, beta and rho."
    usable = {"filter": can_filter(fit.sample.after), "lagged": fit.refit("lagged") is not None}
    methods = " or ".join(spell("method", name) for name, is_usable in usable.items() if is_usable)
    remedy = methods and f"To allow for noise, use {methods}."
    return Rejection("a variance without noise", details, ("lambda", "eta", "beta", "rho"), remedy)


def _smoothed(fit: Estimates, statistic: float) -> Rejection:
    details = (
        f", which {fit.method.name} assumes: the series is as smooth as a moving average (z = {statistic:.1f}). That "
        "biases lambda and eta downward."
    )
    return Rejection("a variance at a point in time", details, ("lambda", "eta"), "Use the series before smoothing.")


def _long_memory(fit: Estimates, sample: Sample) -> Iterator[Rejection]:
    if not (statistic := persistence.memory_statistic(sample)) > _Z_ONE_SIDED:
        return
    details = (
        f", which {fit.method.name} assumes: the variance's autocorrelation is too high at long lags "
        f"(z = {statistic:.1f}). So lambda describes the fastest decay and is too high for long horizons, and the "
        "standard errors of zeta and eta are too small."
    )
    yield Rejection(SINGLE_DECAY, details, LONG_HORIZONS)


def _restrictions(fit: Estimates, free: Estimates | None = None) -> Iterator[Rejection]:
    """Test the fixed values and the higher moments, by comparing the fit with one that relies on neither.

    A method that sees option prices passes that fit as `free`. For the others it is computed here.
    """
    uses_higher_moments = fit.method.uses_higher_moments
    if not (fit.estimator.fixed or uses_higher_moments):
        return
    method = fit.method.name if fit.method.allows_noise or fit.method.sees_options else "simple"
    other = free if fit.method.sees_options else fit.refit(method)
    ours, theirs, law = fit.values, other.values if other else {}, fit.estimator.law
    names = dict.fromkeys([*generic_names(law), *law.names])
    apart = [name for name in names if other and abs(ours[name] - theirs[name]) > _Z_FAR * _std_error(other, name)]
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
            if name in generic_names(law)
        ]
        effect = f"Relative to simple, that moves {', '.join(shifts)}" if shifts else "The bias can go either way"
        details = f", on which {fit.method.name} relies{evidence}. {effect}."
        remedy = f"Use {spell('method', 'simple')}, which assumes less."
        yield Rejection(f"the model's {assumed}", details, (ANY_ESTIMATE,), remedy)


def _std_error(fit: Estimates, name: str) -> float:
    """Return the larger of the model-based and the robust standard error, since either can be too small."""
    return float(np.fmax(fit.std_errors("model")[name], fit.std_errors("robust")[name]))
