"""Combine the settings of a scenario with those of each of its cases, and check the result."""

from typing import Any

import numpy as np

from bns.estimators.methods import IMPLIED
from bns.models.laws import LAWS, Law
from bns.models.parameter_sets import basic_names, names_covering
from bns.models.parameters import MOMENTS, PREMIUM
from bns.montecarlo.scenario import Case
from bns.workflow.config.document import MISSING, ConfigError, at_key
from bns.workflow.config.sections import CaseSection, ScenarioSection

_MAX_CASES = 100
_MAX_COUNTS = 1e12
# These keys of `observe` can be combined only with the keys that are listed for them.
_GOES_WITH = {IMPLIED: ("maturity", PREMIUM, "noise"), "realised": (), "counts": ("intraday",)}


def resolve_cases(section: ScenarioSection) -> list[Case]:
    """Return the scenario's cases, or a single unnamed one if it has none."""
    if not section.cases:
        return [_case("", section, CaseSection.model_construct())]
    if (count := len(section.cases)) > _MAX_CASES:
        raise ConfigError(("cases",), f"{count:,} cases are past the limit of {_MAX_CASES}. Use lists, or fewer.")
    # The shared settings are checked first, so that an error in them is not reported for a case.
    if not section.simulator:
        with at_key("parameters"):
            names_covering(LAWS[section.law], section.parameters.given)
    _check_observe(section.observe.given)
    cases = []
    for name, own in section.cases.items():
        with at_key("cases", name):
            _check_sweeps(section.given, own.given)
            cases.append(_case(name, section, own))
    return cases


def _case(name: str, section: ScenarioSection, own: CaseSection) -> Case:
    shared, replacing = section.parameters.given, own.parameters.given
    with at_key("parameters"):
        parameters = shared | replacing if section.simulator else _parameters(LAWS[section.law], shared, replacing)
    dt, observations = own.dt or section.dt, own.observations or section.observations
    if dt is None or observations is None:
        raise ConfigError(("dt" if dt is None else "observations",), MISSING)
    _check_observe(observe := section.observe.given | own.observe.given)
    return Case(name, parameters, dt, observations, _with_option_defaults(observe))


def _parameters(law: type[Law], shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Return a case's parameters. Its zeta and eta replace the law's own parameters, and the other way round."""
    for pair, other in ((basic_names(law), MOMENTS), (MOMENTS, basic_names(law))):
        if set(pair) <= own.keys():
            shared = {key: value for key, value in shared.items() if key not in other or isinstance(value, list)}
    if not (given := shared | own):
        raise ConfigError((), MISSING)
    names = names_covering(law, given)
    if missing := [key for key in names if key not in given]:
        raise ConfigError((missing[0],), f"missing. Give all of {', '.join(names)}.")
    for extra in law.extra:
        with at_key(extra.name):
            for value in np.ravel(given[extra.name]).tolist():
                extra.check(value)
    return {key: given[key] for key in names}


def _check_sweeps(shared: dict[str, Any], own: dict[str, Any]) -> None:
    """Refuse a case that adds or replaces a list. The lists are the cubes' dimensions, so all cases share them."""
    for key, value in own.items():
        if isinstance(value, list):
            raise ConfigError((key,), "a case takes one value. Put the list in the scenario, to sweep it in all cases.")
        if isinstance(shared.get(key), list):
            raise ConfigError((key,), f"the scenario sweeps {key}, so a case cannot set it. Leave out one of the two.")
        if key in ("parameters", "observe"):
            with at_key(key):
                _check_sweeps(shared[key].given, value.given)


def _check_observe(given: dict[str, Any]) -> None:
    for key, allowed in _GOES_WITH.items():
        if key in given and (others := [other for other in given if other not in (key, *allowed)]):
            raise ConfigError(("observe",), f"{key} and {others[0]} cannot be combined. Keep one.")
    if np.max(given.get("counts", 0)) > _MAX_COUNTS:
        raise ConfigError(("observe", "counts"), f"past the limit of {_MAX_COUNTS:g}. Leave it out for no noise.")


def _with_option_defaults(observe: dict[str, Any]) -> dict[str, Any]:
    """Check the keys that describe option prices, and add the default premium."""
    if IMPLIED not in observe:
        if keys := [key for key in ("maturity", PREMIUM) if key in observe]:
            remedy = "Add `implied: index` or `implied: call`, or leave it out."
            raise ConfigError(("observe", keys[0]), f"it applies only to option prices. {remedy}")
        return observe
    if "maturity" not in observe:
        raise ConfigError(("observe", "maturity"), "missing. Give it in the unit of dt, such as 30/365.")
    return {IMPLIED: observe[IMPLIED], "maturity": observe["maturity"], PREMIUM: 0.0} | observe
