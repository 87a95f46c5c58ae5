"""Warnings about designs that cannot be estimated well."""

import itertools
import math
from collections.abc import Iterator
from statistics import NormalDist

from bns.maths.observed.noise import EXACT
from bns.maths.options.curves import IMPLIED_NOUNS
from bns.maths.process.horizon import shortage
from bns.maths.process.laws import LAWS
from bns.maths.process.limits import expected_jumps
from bns.study.design.choice import AUTO, EstimatorChoice
from bns.study.design.scenario import Point, Scenario

_FEW_JUMPS = 30
_FEW_HALF_LIVES = 10
_FEW_QUIET_STEPS = 7  # Then one sample in a thousand has none.
_FILTER_DECAYS = (0.004, 2)  # of lambda dt, over which the filter's rules are tested
_LITTLE_NOISE = 0.05
WHY_NOT_ML = (
    "its likelihood takes each fall of V for the model's own decay, so it needs the variance exactly, and any "
    "error in it ruins the fit"
)


def advise(scenario: Scenario) -> list[str]:
    """One warning for each kind of trouble, with the figures of the first point that has it."""
    found: dict[str, list[str]] = {}
    for point in scenario.points.values():
        choices = scenario.estimators
        concerns = _troubles(point), _misuses(point, choices), _mismatches(point, choices), _intervals(point, choices)
        for kind, message in itertools.chain(*concerns):
            found.setdefault(kind, []).append(f"at {point.label}, {message}" if point.sweep else message)
    return _other_laws(scenario) + [
        first + (f" The same holds at {len(others)} more of the points." if others else "")
        for first, *others in found.values()
    ]


def _other_laws(scenario: Scenario) -> list[str]:
    said = []
    for law in dict.fromkeys(choice.law for choice in scenario.estimators if choice.assumed_law):
        choices = [choice for choice in scenario.estimators if choice.law == law]
        text = (
            f"the paths are {scenario.family.title}, but {LAWS[law].title} is assumed by "
            f"{', '.join(choice.name for choice in choices)}. There the model errors do not apply, so intervals and "
            "tests may be off. `errors: robust` allows for that, but not for a bias."
        )
        if any(choice.draws for choice in choices):
            text += " The bootstrap does not: it simulates the wrong law."
        if any(choice.traits.sees_options for choice in choices):
            text += " A premium means something else under each law, so its estimates and tests are biased."
        said.append(f"{text} The study is judged in lambda, zeta, eta, mu, beta and rho, which both laws have.")
    return said


def _troubles(point: Point) -> Iterator[tuple[str, str]]:
    lam_dt, horizon = point.model.lam * point.step_width, point.observations * point.dt
    decay = math.exp(-lam_dt)
    noise = math.sqrt(-math.expm1(-2 * lam_dt) / point.steps)
    if decay < 3 * noise:
        yield (
            "decay",
            f"lambda dt = {lam_dt:.3g}, so the autocorrelation of V, {decay:.2g}, is lost in its sampling error of "
            f"{noise:.2g}. About {NormalDist().cdf(-decay / noise):.1%} of the samples will give no estimate. "
            "Use a smaller dt or more observations.",
        )
    if (jumps := expected_jumps(point.model, horizon)) < _FEW_JUMPS:
        yield (
            "jumps",
            f"a sample has only {jumps:.3g} {'' if point.model.law.finite_activity else 'large '}jumps on average, "
            "too few for the asymptotic law. Use a longer horizon.",
        )
    if (half_lives := horizon / point.model.half_life) < _FEW_HALF_LIVES:
        yield (
            "horizon",
            f"a sample spans only {half_lives:.3g} half-lives of the variance, so lambda will be biased upward. "
            "Use a longer horizon.",
        )


def _misuses(point: Point, choices: list[EstimatorChoice]) -> Iterator[tuple[str, str]]:
    for choice in choices:
        truth = point.truth_for(choice)
        for name in point.wrongly_fixed(choice):
            yield (
                f"fixed {choice.name} {name}",
                f"{choice.name} fixes {name} at {choice.fixed[name]:g}, but the paths have {truth[name]:g}, "
                "so its other estimates may be biased.",
            )
        quiet = point.steps * math.exp(-expected_jumps(point.model, point.step_width))
        if (
            choice.traits.reads_decay
            and not choice.traits.is_likelihood
            and not choice.law
            and quiet < _FEW_QUIET_STEPS
        ):
            yield (
                "support",
                f"a sample has only {quiet:.3g} steps without a jump on average. Without one, support is biased and "
                "its standard error of 0 for lambda is wrong. Use a smaller dt.",
            )
        if (
            _is_exact_likelihood(choice)
            and point.model.law.finite_activity
            and point.is_exact
            and quiet < _FEW_QUIET_STEPS
        ):
            yield (
                "quiet ml",
                f"a sample has only {quiet:.3g} steps without a jump on average, and ml takes lambda from them, so "
                "its fits may fail. Use a smaller dt.",
            )
        lam_dt, (low, high) = point.model.lam * point.step_width, _FILTER_DECAYS
        if choice.traits.hides_variance and not low <= round(lam_dt, 12) <= high:
            yield (
                f"filter decay {choice.name}",
                f"lambda dt = {lam_dt:.3g}, and {choice.name} is tested from {low:g} to {high:g} alone. Its fits may "
                "be slow or fail. Change dt.",
            )


def _mismatches(point: Point, choices: list[EstimatorChoice]) -> Iterator[tuple[str, str]]:
    """Between what is seen of the variance, and what the estimators take it for."""
    if point.is_exact:
        return
    if any(_is_exact_likelihood(choice) for choice in choices):
        yield "noisy ml", f"ml does not apply here: {WHY_NOT_ML}. Expect its fits to fail or mislead. Use filter."
    spot = [choice.name for choice in choices if not (choice.is_plugin or choice.traits.is_likelihood)]
    if point.implied:
        yield from _option_prices(point, choices)
    if point.realised and spot:
        yield (
            "realised as spot",
            "a realised variance is a noisy mean over its step, and holds the price's jumps too. Taking it for V at "
            f"the step's end biases {', '.join(spot)}, and no formula gives the limit.",
        )
    filters = [choice.name for choice in choices if point.measure_for(choice)]
    if filters and point.observe.get("noise", math.inf) < _LITTLE_NOISE:
        yield (
            "little noise",
            f"a noise of {point.observe['noise']:g} is too little for {', '.join(filters)}, whose fits will be slow or "
            "end on the boundary. For a variance that is nearly exact use simple.",
        )
    if filters and not point.measure_truth:
        zeros = "" if point.realised else ", and it drops counts of zero"
        yield (
            "measure",
            f"the error of this measure is not quite the lognormal factor that the filter supposes{zeros}. So the "
            f"estimates of {', '.join(filters)} may be biased, and scale and noise have no true values.",
        )


def _option_prices(point: Point, choices: list[EstimatorChoice]) -> Iterator[tuple[str, str]]:
    seen = IMPLIED_NOUNS[point.implied]
    if takers := [choice.name for choice in choices if point.is_taken_for_variance(choice)]:
        yield (
            "implied as spot",
            f"the {seen} is taken for the variance by {', '.join(takers)}. Those estimates are of its parameters and "
            "not the model's, so most stay biased however long the sample. The method implied allows for what is seen.",
        )
    implied = [choice for choice in choices if choice.traits.sees_options]
    for choice in implied:
        if (form := point.form_for(choice)) != point.implied:
            yield (
                f"form {choice.name}",
                f"{choice.name} takes the {seen} for a {IMPLIED_NOUNS[form]}, so it is biased, and its intervals may "
                "cover too little. Leave out its `measure` for the right form.",
            )
    if implied and point.noise != EXACT:
        yield (
            "noisy implied",
            f"the {seen} has noise, which implied does not allow for. It biases the estimates of "
            f"{', '.join(choice.name for choice in implied)}, and that of lambda upward.",
        )


def _intervals(point: Point, choices: list[EstimatorChoice]) -> Iterator[tuple[str, str]]:
    horizon = point.observations * point.dt
    if not point.is_exact and not point.implied and any(each.draws and each.errors != AUTO for each in choices):
        yield "noisy bootstrap", "the bootstrap supposes that the variance is seen exactly, and here it has noise."
    shortages = {choice.name: _shortage(point, horizon, choice) for choice in choices}
    if short := [choice for choice in choices if shortages[choice.name] and not point.is_taken_for_variance(choice)]:
        few = max((shortages[choice.name] for choice in short), key=len)
        whose = f" of {', '.join(choice.name for choice in short)}" if len(short) < len(choices) else ""
        remedy = "a longer horizon"
        can_bootstrap = any(_can_bootstrap(choice) and point.is_seen_as_supposed(choice) for choice in short)
        if can_bootstrap and not shortage(point.model.law, point.model.lam, horizon, "bootstrap"):
            remedy += ", or `intervals: bootstrap`"
        yield "intervals", f"a sample holds only {few}, so the intervals{whose} may cover too little. Use {remedy}."


def _shortage(point: Point, horizon: float, choice: EstimatorChoice) -> str:
    errors = "model" if choice.errors == AUTO else choice.errors
    if choice.draws:
        kind = "bootstrap"
    elif choice.traits.is_likelihood:
        kind = f"{errors} on logs"
    elif choice.traits.allows_noise:
        kind = "robust"
    else:
        kind = errors
    return shortage(point.model.law, point.model.lam, horizon, kind)


def _can_bootstrap(choice: EstimatorChoice) -> bool:
    return not choice.is_plugin and not choice.traits.allows_noise


def _is_exact_likelihood(choice: EstimatorChoice) -> bool:
    return choice.traits.is_likelihood and not choice.traits.allows_noise
