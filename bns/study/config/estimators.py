"""A scenario's estimators, checked against its law and against what each case shows them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bns.errors import InputError
from bns.maths.estimators.construction import build, check_extra_parameters
from bns.maths.estimators.methods import IMPLIED, METHODS, Sees
from bns.maths.estimators.restriction import Restriction
from bns.maths.numerics.checks import positive
from bns.maths.observed.history import check_length
from bns.maths.options.curves import IMPLIED_MEASURES
from bns.maths.process.laws import LAWS
from bns.maths.process.limits import MIN_FILTERED, MIN_OBSERVATIONS
from bns.maths.process.parameters import MEASURE_NAMES, PREMIUM
from bns.study.config.problem import Problem, blaming
from bns.study.config.schema import EstimatorSection, ScenarioSection
from bns.study.design.choice import AUTO, EstimatorChoice
from bns.study.design.plugins import Plugin
from bns.study.design.scenario import Case
from bns.words import listed

_DRAWS = 199  # Fewer than for a single fit: their noise averages out over the replications.
_NO_MEASURE = "is a parameter of filter alone, when it sees a measure: counts, noise or realised. Leave it out."
_NO_PREMIUM = "premium is a parameter of the estimator implied alone. That of the paths goes into `observe`."


def resolve_estimators(section: ScenarioSection, cases: list[Case], folder: Path) -> list[EstimatorChoice]:
    choices: dict[str, EstimatorChoice] = {}
    for entry in section.estimators:
        with blaming("estimators"):
            choice = _choice(entry, section)
        with blaming("fixed" if entry.fixed is None else "estimators"):
            choice = replace(choice, fixed=_fixed(choice, entry.fixed, section, cases))
        with blaming("estimators"):
            _check_estimator(choice, section.law, cases, folder)
            _check_bootstrap(choice, section)
        if choices.setdefault(choice.slug.lower(), choice) is not choice:
            raise Problem(("estimators",), f"{choice.name!r} appears twice. Remove one, or give each its own name.")
    if not any(_sees_measure(choice, cases) for choice in choices.values()):
        for name in sorted(section.fixed.keys() & set(MEASURE_NAMES)):
            raise Problem(("fixed",), f"{name} {_NO_MEASURE}")
    if PREMIUM in section.fixed and not any(choice.traits.sees_options for choice in choices.values()):
        raise Problem(("fixed",), _NO_PREMIUM)
    return list(choices.values())


def _choice(entry: EstimatorSection, section: ScenarioSection) -> EstimatorChoice:
    if entry.draws and entry.intervals == "normal":
        raise InputError("draws is for the bootstrap. Add `intervals: bootstrap`, or leave it out.")
    choice = EstimatorChoice(
        name=entry.name or entry.method,
        method=entry.method,
        errors=entry.errors,
        draws=(entry.draws or _DRAWS) if entry.intervals == "bootstrap" else 0,
        measure=entry.measure,
        law="" if entry.law in (None, section.law) else str(entry.law),
        options=entry.options,
    )
    if entry.intervals == AUTO:
        choice = _with_chosen_intervals(choice, entry)
    if choice.law == AUTO and not choice.traits.chooses_law:
        methods = listed(sorted(name for name, method in METHODS.items() if method.chooses_law))
        raise InputError(f"`law: auto` is for {methods}. Leave out `law` for {choice.name}, or name one.")
    if choice.options and not choice.is_plugin:
        raise Problem(("options",), f"options go to your own function, and {choice.method} takes none. Leave them out.")
    if "fixed" in choice.options:
        raise Problem(("options",), "fixed is a key of its own. Write it beside `options`.")
    return choice


def _with_chosen_intervals(choice: EstimatorChoice, entry: EstimatorSection) -> EstimatorChoice:
    if choice.is_plugin:
        raise InputError(f"bns cannot choose the intervals of {choice.method}. Leave out `intervals`.")
    if "errors" in entry.model_fields_set:
        raise InputError("`intervals: auto` chooses the kind of errors too. Leave out `errors`.")
    return replace(choice, errors=AUTO, draws=(entry.draws or _DRAWS) if choice.traits.has_default_bootstrap else 0)


def _is_measured(case: Case) -> bool:
    return bool(case.observe.keys() & {"counts", "noise", "realised"}) and IMPLIED not in case.observe


def _sees_measure(choice: EstimatorChoice, cases: list[Case]) -> bool:
    return any(map(_is_measured, cases)) and choice.traits.hides_variance and choice.measure != "none"


def _fixed(
    choice: EstimatorChoice, own: dict[str, float] | None, section: ScenarioSection, cases: list[Case]
) -> dict[str, float]:
    """A scenario's `scale`, `noise` and `premium` go to the estimators that have them."""
    choice = replace(choice, fixed=section.fixed if own is None else own)
    try:
        Restriction(choice.family(section.law), choice.fixed_in_model)
    except InputError as error:
        if not choice.assumed_law:
            raise
        raise InputError(f"{choice.name} assumes the {choice.law} law, and {error}") from None
    if choice.law == AUTO and (of_law := sorted(choice.fixed.keys() & set(LAWS[section.law].names))):
        raise InputError(f"{of_law[0]} belongs to one law, and {choice.name} chooses its law. Fix zeta or eta instead.")
    foreign = {} if choice.traits.sees_options else {PREMIUM: _NO_PREMIUM}
    if not _sees_measure(choice, cases):
        foreign |= {name: f"{name} {_NO_MEASURE}" for name in MEASURE_NAMES}
    for name, value in choice.fixed.items():
        if own and name in foreign:
            raise InputError(foreign[name])
        if name in MEASURE_NAMES and name not in foreign:
            positive(f"fixed {name}", value)
    return {name: value for name, value in choice.fixed.items() if name not in foreign}


def _check_estimator(choice: EstimatorChoice, law: str, cases: list[Case], folder: Path) -> None:
    if choice.measure == "none" and not choice.traits.hides_variance:
        raise InputError(f"only filter can ignore a measure. Leave out `measure` for {choice.name}.")
    if choice.measure in IMPLIED_MEASURES and not choice.traits.sees_options:
        raise InputError(f"only implied can assume a kind of option prices. Leave out `measure` for {choice.name}.")
    for case in cases:
        try:
            _check_against(choice, case)
        except InputError as error:
            raise InputError(f"in the case {case.name!r}, {error}" if case.name else error) from None
    if choice.is_plugin:
        Plugin(choice, law, folder)
        return
    if choice.law != AUTO:
        check_extra_parameters(choice.traits, choice.family(law), choice.fixed)
    has_own_checks = bool(choice.fixed) if choice.traits.is_likelihood else choice.traits.reads_decay
    if has_own_checks:
        # Building one loads Numba, and nothing can be wrong with the others.
        build(choice.method, choice.family(law), choice.fixed, measure="spot" if _sees_measure(choice, cases) else None)


def _check_against(choice: EstimatorChoice, case: Case) -> None:
    """Refuse a method that needs other data than the case shows it."""
    traits, name, intraday = choice.traits, choice.method, case.observe.get("intraday", 1)
    if traits.hides_variance:
        steps = np.multiply.outer(case.observations, intraday)
        check_length(int(steps.max()))
        if steps.min() < MIN_FILTERED:
            raise InputError(f"{name} needs at least {MIN_FILTERED} returns. Raise observations.")
    elif traits.sees_options and IMPLIED not in case.observe:
        raise InputError(
            f"{name} needs option prices. Add a line such as `observe: {{implied: index, maturity: 30/365}}`."
        )
    elif traits.reads_decay and not traits.is_likelihood:  # A likelihood notices inexact data by itself.
        if IMPLIED in case.observe:
            raise InputError(f"{name} needs the variance itself, and option prices are seen. Use implied.")
        if _is_measured(case):
            raise InputError(f"{name} needs the variance without noise. Use lagged.")
    elif traits.sees is Sees.INTRADAY_RETURNS:
        if IMPLIED in case.observe:
            raise InputError(
                f"{name} needs intra-day returns, which do not go with `implied`. Give it its own scenario."
            )
        if "realised" in case.observe:
            raise InputError(f"{name} needs the intra-day returns themselves. Write `intraday` in place of `realised`.")
        if np.min(intraday) < 2:
            raise InputError(
                f"{name} needs at least two returns a day. Add a line such as `observe: {{intraday: 78}}`."
            )
        if np.min(case.observations) <= MIN_OBSERVATIONS:
            raise InputError(f"{name} needs more than {MIN_OBSERVATIONS} days. Raise observations.")


def _check_bootstrap(choice: EstimatorChoice, section: ScenarioSection) -> None:
    if not choice.draws:
        return
    from bns.maths.inference.bootstrap import check_draws, why_no_bootstrap  # It loads Numba, which is slow.

    if choice.is_plugin:
        raise InputError(f"the bootstrap needs the model's standard errors, which bns has not for {choice.method}")
    if choice.traits.hides_variance:
        raise InputError("filter has no bootstrap: its intervals are normal on logarithms. Leave out `intervals`.")
    if not choice.traits.sees_options and (
        reason := why_no_bootstrap(build(choice.method, choice.family(section.law), choice.fixed_in_model))
    ):
        raise InputError(f"{reason}. Leave out `intervals`.")
    check_draws(choice.draws, section.level)
