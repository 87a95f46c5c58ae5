"""A scenario's settings, and those of its cases, made whole and checked."""

from typing import Any

import numpy as np

from bns.maths.estimators.methods import IMPLIED
from bns.maths.process.laws import LAWS
from bns.maths.process.parameter_sets import basic_names, names_covering
from bns.maths.process.parameters import MOMENTS, PREMIUM
from bns.study.config.problem import MISSING, Problem, blaming
from bns.study.config.schema import CaseSection, ScenarioSection
from bns.study.design.scenario import Case

MAX_CASES = 100
_MOST_COUNTS = 1e12


def resolve_cases(section: ScenarioSection) -> list[Case]:
    """A scenario without cases has one that has no name."""
    if not section.cases:
        return [_whole("", section, CaseSection.model_construct())]
    if len(section.cases) > MAX_CASES:
        raise Problem(
            ("cases",), f"{len(section.cases):,} cases are past the limit of {MAX_CASES}. Use lists, or fewer."
        )
    with blaming("parameters"):
        names_covering(LAWS[section.law], _given(section.parameters))
    _checked_observe(_given(section.observe))
    cases = []
    for name, own in section.cases.items():
        with blaming("cases", name):
            _check_no_list_is_touched(section, own)
            cases.append(_whole(name, section, own))
    return cases


def _whole(name: str, section: ScenarioSection, own: CaseSection) -> Case:
    given = _without_replaced_law(section, own) | _given(own.parameters)
    if not given:
        raise Problem(("parameters",), MISSING)
    with blaming("parameters"):
        names = names_covering(LAWS[section.law], given)
    if missing := [key for key in names if key not in given]:
        raise Problem(("parameters", missing[0]), f"missing. Give all of {', '.join(names)}.")
    for extra in LAWS[section.law].extra:
        with blaming("parameters", extra.name):
            for value in np.ravel(given[extra.name]).tolist():
                extra.check(value)
    dt, observations = own.dt or section.dt, own.observations or section.observations
    if dt is None or observations is None:
        raise Problem(("dt" if dt is None else "observations",), MISSING)
    observe = _with_options(_checked_observe(_given(section.observe) | _given(own.observe)))
    return Case(name, {key: given[key] for key in names}, dt, observations, observe)


def _without_replaced_law(section: ScenarioSection, own: CaseSection) -> dict[str, Any]:
    """A case may give zeta and eta where the scenario has the law's own two, and the other way round."""
    shared, changed, names = _given(section.parameters), _given(own.parameters), basic_names(LAWS[section.law])
    for pair, other in ((names, MOMENTS), (MOMENTS, names)):
        if set(pair) <= changed.keys():
            return {key: value for key, value in shared.items() if key not in other or isinstance(value, list)}
    return shared


def _check_no_list_is_touched(section: ScenarioSection, own: CaseSection) -> None:
    """Every case must have the same lists, since they are the cubes' dimensions."""
    shared = _by_key(section)
    for key, value in _by_key(own).items():
        if isinstance(value, list):
            raise Problem(key, "a case takes one value. Put the list in the scenario, to cross it with all cases.")
        if isinstance(shared.get(key), list):
            raise Problem(key, f"the scenario sweeps {key[-1]}, so a case cannot set it. Leave out one of the two.")


def _by_key(section: ScenarioSection | CaseSection) -> dict[tuple[str, ...], Any]:
    values: dict[tuple[str, ...], Any] = {("dt",): section.dt, ("observations",): section.observations}
    for group, part in (("parameters", section.parameters), ("observe", section.observe)):
        values |= {(group, key): value for key, value in _given(part).items()}
    return {key: value for key, value in values.items() if value is not None}


def _given(part: Any) -> dict[str, Any]:
    return {"lambda" if key == "lam" else key: value for key, value in dict(part).items() if value is not None}


def _checked_observe(given: dict[str, Any]) -> dict[str, Any]:
    if {"counts", "noise"} <= given.keys():
        raise Problem(("observe",), "counts and noise are two ways to see the variance. Keep one.")
    if IMPLIED in given and (others := [key for key in given if key not in (IMPLIED, "maturity", PREMIUM, "noise")]):
        raise Problem(("observe",), f"implied and {others[0]} are two ways to see a path. Keep one.")
    if "realised" in given and (others := [key for key in given if key != "realised"]):
        raise Problem(("observe",), f"realised and {others[0]} are two ways to see a path. Keep one.")
    if np.max(given.get("counts", 0)) > _MOST_COUNTS:
        raise Problem(("observe", "counts"), f"past the limit of {_MOST_COUNTS:g}. Leave it out for no noise.")
    return given


def _with_options(given: dict[str, Any]) -> dict[str, Any]:
    """Of a whole case, since its scenario may give the maturity and leave the kind to each case."""
    if IMPLIED not in given:
        for key in ("maturity", PREMIUM):
            if key in given:
                remedy = "Add `implied: index` or `implied: call`, or leave it out."
                raise Problem(("observe", key), f"it is that of option prices, and none are seen. {remedy}")
        return given
    if "maturity" not in given:
        raise Problem(
            ("observe", "maturity"), f"missing. Give that of the {given[IMPLIED]} in the unit of dt, such as 30/365."
        )
    return {IMPLIED: given[IMPLIED], "maturity": given["maturity"], PREMIUM: 0.0} | given
