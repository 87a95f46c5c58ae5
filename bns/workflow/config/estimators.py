"""Check a scenario's estimators against its law, and against the data that each case gives them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bns.errors import InputError
from bns.estimators.construction import build, check_extra_parameters
from bns.estimators.methods import IMPLIED, METHODS, Sees
from bns.estimators.restriction import Restriction
from bns.models.laws import LAWS
from bns.models.limits import MIN_FILTERED, MIN_OBSERVATIONS
from bns.models.parameters import MEASURE_NAMES, PREMIUM
from bns.montecarlo.plugins import Plugin
from bns.montecarlo.procedures import AUTO, EstimatorChoice
from bns.montecarlo.scenario import Case
from bns.observation.history import check_length
from bns.options.curves import IMPLIED_MEASURES
from bns.words import listed
from bns.workflow.config.document import ConfigError, at_key
from bns.workflow.config.sections import EstimatorSection, ScenarioSection

_DRAWS = 199  # This is fewer than for a single fit, since their noise averages out over the replications.
_ONLY_WITH_MEASURE = "is only a parameter of filter, when it sees a measure: counts, noise or realised. Leave it out."
_ONLY_WITH_OPTIONS = "is only a parameter of the estimator implied. The true premium goes into `observe`."
_MISPLACED = dict.fromkeys(MEASURE_NAMES, _ONLY_WITH_MEASURE) | {PREMIUM: _ONLY_WITH_OPTIONS}


def methods_that(trait: str) -> str:
    """List the methods that have a trait in the table of methods, for a message."""
    return listed([name for name, method in METHODS.items() if getattr(method, trait)], "or")


def resolve_estimators(section: ScenarioSection, cases: list[Case], folder: Path) -> list[EstimatorChoice]:
    choices: dict[str, EstimatorChoice] = {}
    for given in section.estimators:
        with at_key("estimators"):
            choice = _choice(given, section)
        with at_key("fixed" if given.fixed is None else "estimators"):
            choice = _with_fixed(choice, given.fixed, section, cases)
        with at_key("estimators"):
            _check_estimator(choice, section.law, cases, folder)
            _check_bootstrap(choice, section)
            if choices.setdefault(choice.slug.lower(), choice) is not choice:
                raise InputError(f"{choice.name!r} appears twice. Remove one, or give each its own name.")
    with at_key("fixed"):
        _refuse_misplaced(section.fixed, [name for each in choices.values() for name in _added_by(each, cases)])
    return list(choices.values())


def _choice(given: EstimatorSection, section: ScenarioSection) -> EstimatorChoice:
    if given.draws and given.intervals == "normal":
        raise InputError("draws is for the bootstrap. Add `intervals: bootstrap`, or leave it out.")
    law = "" if given.law in (None, section.law) else str(given.law)
    choice = EstimatorChoice(
        given.name or given.method, given.method, errors=given.errors, measure=given.measure, law=law
    )
    if given.intervals == AUTO:
        if choice.is_plugin:
            raise InputError(f"bns cannot choose the intervals of {choice.method}. Leave out `intervals`.")
        if "errors" in given.model_fields_set:
            raise InputError("`intervals: auto` chooses the kind of standard errors too. Leave out `errors`.")
        choice = replace(choice, errors=AUTO)
    if law == AUTO and not choice.traits.chooses_law:
        raise InputError(f"`law: auto` is for {methods_that('chooses_law')}. Leave it out for {choice.name}.")
    if given.options and not choice.is_plugin:
        raise ConfigError(
            ("options",), f"only your own estimator function takes options, and {choice.method} is built in."
        )
    if "fixed" in given.options:
        raise ConfigError(("options",), "fixed is a key of its own. Write it beside `options`.")
    may_draw = given.intervals == "bootstrap" or (given.intervals == AUTO and choice.traits.has_default_bootstrap)
    return replace(choice, draws=(given.draws or _DRAWS) if may_draw else 0, options=given.options)


def _has_noisy_measure(case: Case) -> bool:
    return bool(case.observe.keys() & {"counts", "noise", "realised"}) and IMPLIED not in case.observe


def _sees_measure(choice: EstimatorChoice, cases: list[Case]) -> bool:
    return any(map(_has_noisy_measure, cases)) and choice.traits.hides_variance and choice.measure != "none"


def _added_by(choice: EstimatorChoice, cases: list[Case]) -> list[str]:
    """Return the parameters that the estimator has in these cases, beside the model's."""
    return [name for name in choice.traits.adds if name not in MEASURE_NAMES or _sees_measure(choice, cases)]


def _refuse_misplaced(fixed: dict[str, float], added: list[str]) -> None:
    for name in fixed:
        if name in _MISPLACED and name not in added:
            raise InputError(f"{name} {_MISPLACED[name]}")


def _with_fixed(
    choice: EstimatorChoice, own: dict[str, float] | None, section: ScenarioSection, cases: list[Case]
) -> EstimatorChoice:
    """Give an estimator its own fixed values, or else those of the scenario's that it has parameters for."""
    added, given = _added_by(choice, cases), section.fixed if own is None else own
    _refuse_misplaced(own or {}, added)
    choice = replace(choice, fixed={name: given[name] for name in given if name in added or name not in _MISPLACED})
    with at_key(prefix=f"{choice.name} assumes the {choice.law} law, and " if choice.assumed_law else ""):
        Restriction(choice.family(section.law), choice.fixed_in_model)
    if choice.law == AUTO and (of_law := sorted(choice.fixed.keys() & set(LAWS[section.law].names))):
        raise InputError(f"{of_law[0]} belongs to one law, and {choice.name} chooses its law. Fix zeta or eta instead.")
    return choice


def _check_estimator(choice: EstimatorChoice, law: str, cases: list[Case], folder: Path) -> None:
    remedy = f"Leave out `measure` for {choice.name}."
    if choice.measure == "none" and not choice.traits.hides_variance:
        raise InputError(f"only {methods_that('hides_variance')} can ignore a measure of V. {remedy}")
    if choice.measure in IMPLIED_MEASURES and not choice.traits.sees_options:
        raise InputError(f"only {methods_that('sees_options')} can assume a kind of implied variance. {remedy}")
    for case in cases:
        with at_key(prefix=f"in the case {case.name!r}, " if case.name else ""):
            _check_data(choice, case)
    if choice.is_plugin:
        Plugin(choice, law, folder)
        return
    if choice.law != AUTO:
        check_extra_parameters(choice.traits, choice.family(law), choice.fixed)
    has_own_checks = bool(choice.fixed) if choice.traits.is_likelihood else choice.traits.reads_decay
    if has_own_checks:
        # Building an estimator loads Numba, so the others are not built here. Nothing more can be wrong with them.
        build(choice.method, choice.family(law), choice.fixed, measure="spot" if _sees_measure(choice, cases) else None)


def _check_data(choice: EstimatorChoice, case: Case) -> None:
    """Refuse a method that needs other data than the case gives it."""
    traits, name, intraday = choice.traits, choice.method, case.observe.get("intraday", 1)
    if traits.hides_variance:
        steps = np.multiply.outer(case.observations, intraday)
        check_length(int(steps.max()))
        if steps.min() < MIN_FILTERED:
            raise InputError(f"{name} needs at least {MIN_FILTERED} returns. Raise observations.")
    elif traits.sees_options and IMPLIED not in case.observe:
        raise InputError(f"{name} needs option prices, as from `observe: {{implied: index, maturity: 30/365}}`.")
    elif traits.reads_decay and not traits.is_likelihood:  # A likelihood notices inexact data by itself.
        if IMPLIED in case.observe:
            raise InputError(f"{name} needs the variance itself, but only option prices are observed. Use implied.")
        if _has_noisy_measure(case):
            raise InputError(f"{name} needs the variance without noise. Use lagged.")
    elif traits.sees is Sees.INTRADAY_RETURNS:
        for key in case.observe.keys() & {IMPLIED, "realised"}:
            raise InputError(f"{name} needs intra-day returns. Write `intraday` in place of `{key}`.")
        if np.min(intraday) < 2:
            raise InputError(f"{name} needs at least two returns a day, as from `observe: {{intraday: 78}}`.")
        if np.min(case.observations) <= MIN_OBSERVATIONS:
            raise InputError(f"{name} needs more than {MIN_OBSERVATIONS} days. Raise observations.")


def _check_bootstrap(choice: EstimatorChoice, section: ScenarioSection) -> None:
    if not choice.draws:
        return
    from bns.inference.bootstrap import check_draws, why_no_bootstrap  # This loads Numba, which is slow.

    if choice.is_plugin:
        raise InputError(f"the bootstrap needs model-based standard errors, and bns has none for {choice.method}.")
    if not choice.traits.sees_options:
        estimator = build(choice.method, choice.family(section.law), choice.fixed_in_model)
        if reason := why_no_bootstrap(estimator):
            raise InputError(f"{reason}. Leave out `intervals`.")
    check_draws(choice.draws, section.level)
