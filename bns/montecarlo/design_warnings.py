"""Warn of simulation designs under which the estimators, or their intervals, will work badly."""

import math
from collections.abc import Iterable, Iterator
from statistics import NormalDist

from bns.models.laws import LAWS
from bns.models.limits import expected_jumps, independent_jumps, jumps_in_words, shortage
from bns.models.parameters import PHI
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import AUTO, EstimatorChoice
from bns.montecarlo.scenario import Scenario
from bns.observation.noise import EXACT
from bns.options.curves import IMPLIED_NOUNS

_Warnings = Iterator[tuple[str, str]]  # Each has a topic, which groups it across points, and a message.
_FEW_JUMPS = 30
_FEW_HALF_LIVES = 10
_FEW_STEPS_WITHOUT_JUMP = 7  # At this mean, one sample in a thousand has no such step.
_FILTER_DECAYS = (0.004, 2)  # the range of lambda dt over which the filter is tested
_LITTLE_NOISE = 0.05
_WHY_NOT_ML = "its likelihood attributes each fall of V to mean reversion, so any measurement error in V ruins the fit"


def design_warnings(scenario: Scenario) -> list[str]:
    """Return one warning for each topic, with the figures of the first point of the sweep that it applies to."""
    by_topic: dict[str, list[str]] = {}
    checks = [
        _uninformative_samples,
        _wrongly_fixed,
        _unmet_assumptions,
        _inexact_variance,
        _noisy_bootstrap,
        _undercoverage,
    ]
    if not scenario.has_model:
        checks = [_wrongly_fixed, _inexact_variance, _noisy_bootstrap]
    for point in scenario.points.values():
        for check in checks:
            for topic, message in check(point, scenario.estimators):
                by_topic.setdefault(topic, []).append(point.message_prefix + message)
    return [*_misspecified_laws(scenario), *_leverage_by_name(scenario)] + [
        first + (f" The same holds at {len(others)} more of the points." if others else "")
        for first, *others in by_topic.values()
    ]


def _names(choices: Iterable[EstimatorChoice]) -> str:
    return ", ".join(choice.name for choice in choices)


def _misspecified_laws(scenario: Scenario) -> Iterator[str]:
    for law in dict.fromkeys(choice.law for choice in scenario.estimators if choice.assumed_law):
        choices = [choice for choice in scenario.estimators if choice.law == law]
        is_wrong = [point.has_wrong_law_for(choices[0]) for point in scenario.points.values()]
        if not any(is_wrong):
            continue
        text = (
            f"the paths are {scenario.family.title}, but {LAWS[law].title} is assumed by {_names(choices)}"
            f"{'' if all(is_wrong) else ', which is right only at phi = 0'}. "
            "Model-based standard errors are then invalid, and so are their intervals and tests. `errors: robust` "
            "corrects the standard errors, but not a bias."
        )
        if any(choice.draws for choice in choices):
            text += " The bootstrap is invalid too, since it simulates the wrong law."
        if any(choice.traits.sees_options for choice in choices):
            text += " The premium has another meaning under each law, so its estimates and tests are biased."
        text += " Results are reported for lambda, zeta, eta, mu, beta and rho, which all laws have"
        yield text + (", and for phi where it is estimated." if PHI in scenario.generic_names else ".")


def _leverage_by_name(scenario: Scenario) -> Iterator[str]:
    """Warn if a simulator's rho serves as a true value, since most other models give that name to a correlation."""
    if not scenario.truth and any(each.get("rho") for each in scenario.true_values):
        yield (
            f"the parameter rho of {scenario.simulator} is taken for the true leverage, which is the return per unit "
            "of jump in the variance, and not a correlation. Rename it if it means something else, or give `truth`."
        )


def _uninformative_samples(point: Point, choices: list[EstimatorChoice]) -> _Warnings:
    lam_dt = point.model.lam * point.step_width
    autocorrelation, error = math.exp(-lam_dt), math.sqrt(-math.expm1(-2 * lam_dt) / point.steps)
    if autocorrelation < 3 * error:
        yield (
            "autocorrelation",
            f"lambda dt = {lam_dt:.3g}, so the autocorrelation of V, {autocorrelation:.2g}, is small beside its "
            f"standard error of {error:.2g}. About {NormalDist().cdf(-autocorrelation / error):.1%} of the samples "
            "will give no estimate. Use a smaller dt or more observations.",
        )
    if (jumps := independent_jumps(point.model.law, point.model.lam, point.horizon)) < _FEW_JUMPS:
        yield (
            "jumps",
            f"a sample has only {jumps_in_words(point.model.law, jumps)} on average, "
            "too few for the normal approximation. Use a longer horizon.",
        )
    if (half_lives := point.horizon / point.model.half_life) < _FEW_HALF_LIVES:
        yield (
            "horizon",
            f"a sample spans only {half_lives:.3g} half-lives of the variance, so the estimates of lambda will be "
            "biased upward. Use a longer horizon.",
        )


def _wrongly_fixed(point: Point, choices: list[EstimatorChoice]) -> _Warnings:
    for choice in choices:
        for name in point.wrongly_fixed(choice):
            yield (
                f"fixed {choice.name} {name}",
                f"{choice.name} fixes {name} at {choice.fixed[name]:g}, but the paths have "
                f"{point.truth_for(choice)[name]:g}, so its other estimates may be biased.",
            )


def _unmet_assumptions(point: Point, choices: list[EstimatorChoice]) -> _Warnings:
    without_jump = point.steps * math.exp(-expected_jumps(point.model, point.step_width))
    are_rare = point.is_exact and point.model.law.finite_activity and without_jump < _FEW_STEPS_WITHOUT_JUMP
    lam_dt, (low, high) = point.model.lam * point.step_width, _FILTER_DECAYS
    for choice in choices:
        if are_rare and choice.traits.reads_decay and choice.law != AUTO and not point.has_wrong_law_for(choice):
            yield (
                f"steps without a jump {choice.name}",
                f"a sample has only {without_jump:.3g} steps without a jump on average, and {choice.name} finds lambda "
                "from those. Its fits may fail, or give a biased lambda with a standard error of 0. Use a smaller dt.",
            )
        if choice.traits.hides_variance and not low <= round(lam_dt, 12) <= high:
            yield (
                f"untested step {choice.name}",
                f"lambda dt = {lam_dt:.3g}, and {choice.name} is only tested from {low:g} to {high:g}. Its fits may "
                "be slow or fail. Change dt.",
            )


def _inexact_variance(point: Point, choices: list[EstimatorChoice]) -> _Warnings:
    """Warn of estimators that assume another way of observing the variance than the point has."""
    if point.is_exact:
        return
    if any(choice.is_exact_likelihood for choice in choices):
        yield "noisy ml", f"ml does not apply here: {_WHY_NOT_ML}. Expect its fits to fail or mislead. Use filter."
    if point.implied:
        yield from _misread_option_prices(point, choices)
    if point.realised and (names := _names(c for c in choices if not (c.is_plugin or c.traits.is_likelihood))):
        yield (
            "realised as spot",
            "a realised variance is a noisy average over its step, and includes the price's jumps. Treating it as V "
            f"at the end of the step biases {names}, and bns has no formula for that bias.",
        )
    filters = _names(filter(point.measure_for, choices))
    if filters and point.observe.get("noise", math.inf) < _LITTLE_NOISE:
        yield (
            "little noise",
            f"a noise of {point.observe['noise']:g} is too little for {filters}, whose fits will be slow or end on "
            "the boundary. If V is observed almost exactly, use simple.",
        )
    if filters and not point.measure_truth:
        zeros = "" if point.realised else " and drops counts of zero"
        yield (
            "not lognormal",
            f"the filter assumes a lognormal measurement error{zeros}, but the error here is not lognormal. So the "
            f"estimates of {filters} may be biased, and scale and noise have no true values.",
        )


def _misread_option_prices(point: Point, choices: list[EstimatorChoice]) -> _Warnings:
    observed = IMPLIED_NOUNS[point.implied]
    if names := _names(filter(point.is_taken_for_variance, choices)):
        yield (
            "implied as spot",
            f"the {observed} is treated as V itself by {names}. The estimates then describe that series and not the "
            "model, so most stay biased however long the sample. Use the method implied.",
        )
    implied = [choice for choice in choices if choice.traits.sees_options]
    for choice in implied:
        if (assumed := point.assumed_implied_kind(choice)) != point.implied:
            yield (
                f"wrong kind {choice.name}",
                f"{choice.name} treats the {observed} as a {IMPLIED_NOUNS[assumed]}, so it is biased, and its "
                "intervals may cover too little. Leave out its `measure` to correct that.",
            )
    if implied and point.noise != EXACT:
        yield (
            "noisy implied",
            f"the {observed} has noise, which implied does not allow for. The estimates of {_names(implied)} are "
            "biased, and that of lambda is too high.",
        )


def _noisy_bootstrap(point: Point, choices: list[EstimatorChoice]) -> _Warnings:
    if not point.is_exact and not point.implied and any(each.draws and each.errors != AUTO for each in choices):
        yield "noisy bootstrap", "the bootstrap assumes that V is observed exactly, but here it has noise."


def _undercoverage(point: Point, choices: list[EstimatorChoice]) -> _Warnings:
    law, lam = point.model.law, point.model.lam
    shortages = {choice.name: shortage(law, lam, point.horizon, _kind_of_intervals(choice)) for choice in choices}
    if affected := [each for each in choices if shortages[each.name] and not point.is_taken_for_variance(each)]:
        few = max((shortages[choice.name] for choice in affected), key=len)
        whose = f" of {_names(affected)}" if len(affected) < len(choices) else ""
        can_bootstrap = any(
            not (each.is_plugin or each.traits.allows_noise) and point.is_observed_as_assumed(each) for each in affected
        )
        remedy = "a longer horizon"
        if can_bootstrap and not shortage(law, lam, point.horizon, "bootstrap"):
            remedy += ", or `intervals: bootstrap`"
        yield "intervals", f"a sample holds only {few}, so the intervals{whose} may cover too little. Use {remedy}."


def _kind_of_intervals(choice: EstimatorChoice) -> str:
    errors = "model" if choice.errors == AUTO else choice.errors
    if choice.draws:
        return "bootstrap"
    if choice.traits.is_likelihood:
        return f"{errors} on logs"
    return "robust" if choice.traits.allows_noise else errors
