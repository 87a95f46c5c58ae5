"""Describe in sentences what a scenario studies and what was fitted to a dataset."""

import json
import math
from collections import defaultdict
from typing import Any

from bns.data.account import series_of
from bns.formatting import decimals, exact_percent, p_value, significant
from bns.models.laws import LAWS
from bns.models.parameters import PHI
from bns.montecarlo.point import CASE, Point
from bns.montecarlo.procedures import AUTO, DEFAULT_LEVEL, EXCITATION_TEST, J_TEST, LR_TEST, WALD, EstimatorChoice
from bns.montecarlo.scenario import Scenario
from bns.observation.history import describe_measure
from bns.options.curves import IMPLIED_NOUNS
from bns.present.labels import TEST_KINDS, counted, settings, symbol
from bns.results.cubes import Results
from bns.words import listed

_FILTER_DATA = {
    None: "on the returns alone",
    "spot": "with the noisy variance as its measure",
    "realised-with-jumps": "with the realised variance as its measure",
}
_OPTION_DATA = {
    "index": "a variance index such as VIX², which is a + bV",
    "call": "the squared Black-Scholes volatility of a call struck at the forward",
}
_JUMPS_IN_MEASURE = {"realised": " without jumps in the measure", "realised-with-jumps": " with jumps in the measure"}
_ENDS_OF_PHI = {0: "lower end, 0, where the model is Gamma-OU", 1: "upper end, 1, where the model is Heston's"}
_HYPOTHESES = {J_TEST: "the overidentifying conditions", LR_TEST: "the fixed values", EXCITATION_TEST: "φ = 0"}


def overview(scenario: Scenario) -> str:
    """Describe a scenario's model, its size, its estimators and what they observe."""
    values = {**scenario.parameters, "dt": scenario.dt, "observations": scenario.observations, **scenario.observe}
    text = f"The paths are {scenario.family.title}"
    if not scenario.has_model:
        text = f"The paths come from the function “{scenario.simulator}”"
    if shared := {name: value for name, value in values.items() if value is not None}:
        text += f" with {settings(shared)}"
    if len(scenario.cases) > 1:
        varied = ["the kind of option prices" if key == "implied" else symbol(key) for key in scenario.varied]
        text += f", in {len(scenario.cases)} cases that differ in {listed(varied) or 'their random numbers alone'}"
    each = f" at each of {len(scenario.points):,} design points" if len(scenario.points) > 1 else ""
    estimators = [_estimator(scenario, choice) for choice in scenario.estimators]
    text += f". The study has {counted(scenario.replications, 'replication')}{each}. "
    text += f"Its {'estimators are' if len(estimators) > 1 else 'estimator is'} {listed(estimators)}."
    if not scenario.has_model and not all(choice.law for choice in scenario.estimators):
        but = ", where no other law is named" if any(choice.law for choice in scenario.estimators) else ""
        text += f" {'They assume' if len(estimators) > 1 else 'It assumes'} {scenario.family.title}{but}."
    kinds = dict.fromkeys(point.implied for point in scenario.points.values())
    if any(kinds):
        seen = ", or ".join(_OPTION_DATA[kind] for kind in kinds if kind)
        text += f" {'In some cases, in' if '' in kinds else 'In'} place of V the estimators see {seen}."
        text += " Options are priced with each jump z weighted by exp(premium × z)."
    if on_logs := [choice.name for choice in scenario.estimators if choice.traits.is_likelihood and not choice.draws]:
        text += f" The intervals of {listed(on_logs)} are normal on the logarithms of the positive parameters."
    if scenario.level != DEFAULT_LEVEL:
        text += f" Intervals have the nominal level {exact_percent(scenario.level)}."
    return text


def true_values(scenario: Scenario) -> str:
    """Say where the true values for a user's simulator come from, and which parameters have none."""
    sentences, lacking = [], defaultdict(list)
    if having := [symbol(name) for name in scenario.generic_names if name in scenario.names_with_truth]:
        origin = f"the function “{scenario.truth}”" if scenario.truth else "the simulator's parameters, by their names"
        subject = "values of {} come" if len(having) > 1 else "value of {} comes"
        sentences.append(f"The true {subject.format(listed(having))} from {origin}.")
    for name in scenario.generic_names:
        if points := [point for point in scenario.points.values() if math.isnan(point.truth_with_phi[name])]:
            lacking[_where(scenario, points)].append(symbol(name))
    if parts := [f"for {listed(names, 'or')}{where}" for where, names in lacking.items()]:
        sentences.append(f"There is no true value {', nor '.join(parts)}, and so no bias, RMSE or coverage.")
    return " ".join(sentences)


def _where(scenario: Scenario, points: list[Point]) -> str:
    """Name some of a scenario's points by their cases if they are whole cases, or else count them."""
    total, cases = len(scenario.points), dict.fromkeys(f"“{point.sweep.get(CASE)}”" for point in points)
    if len(points) == total:
        return ""
    if len(points) * len(scenario.cases) == len(cases) * total:
        return f" in the {'cases' if len(cases) > 1 else 'case'} {listed(list(cases))}"
    return f" at {len(points):,} of the {total:,} design points"


def asymptotics(scenario: Scenario) -> str:
    """Introduce the analytic covariance, or say why there is none."""
    if scenario.has_model:
        return (
            "The estimates are asymptotically normal, with standard deviations s/√n and correlations r. Where there "
            "are formulas for these, they are evaluated at the true parameters, without simulation."
        )
    return (
        "There is no analytic covariance, limit or efficiency bound, since bns does not know the model behind the "
        "paths. Each fit's standard errors and intervals rest on the model that its estimator assumes, so they may be "
        "wrong for these paths."
    )


def _estimator(scenario: Scenario, choice: EstimatorChoice) -> str:
    details = [] if choice.method == choice.name else [choice.method]
    if choice.traits.hides_variance:
        measures = dict.fromkeys(point.measure_for(choice) for point in scenario.points.values())
        details.append(" or ".join(_FILTER_DATA[measure] for measure in measures))
    if choice.measure in IMPLIED_NOUNS:
        details.append(f"assuming a {IMPLIED_NOUNS[choice.measure]}")
    if choice.law:
        details.append(f"assuming {choice.family(scenario.law).title}" if choice.assumed_law else "choosing its law")
    details += [f"{key} = {json.dumps(option, ensure_ascii=False)}" for key, option in choice.options.items()]
    if choice.fixed:
        details.append(f"with {settings(choice.fixed)} fixed")
    if choice.errors == AUTO:
        details.append("choosing its intervals for each sample")
    elif choice.draws:
        details.append(f"with bootstrap intervals from {choice.draws:,} draws")
    elif choice.errors == "robust":
        details.append("with robust standard errors")
    return f"“{choice.name}”" + (f" ({', '.join(details)})" if details else "")


def tests(scenario: Scenario) -> str:
    described = [
        f"“{test.name}” is the {TEST_KINDS[test.kind]} of {_HYPOTHESES.get(test.kind) or settings(test.values)}"
        for test in scenario.tests
    ]
    text = f"Each test has the nominal size {exact_percent(scenario.size)}: {'; '.join(described)}."
    if any(test.kind == EXCITATION_TEST or test.values.get(PHI) in (0, 1) for test in scenario.tests):
        text += " A value of φ at an end of its range is tested from one side."
    is_explicit = [test.values == {PHI: 0} for test in scenario.tests if test.kind == WALD]
    if any(is_explicit):
        text += " On an observed variance, the Wald test of φ = 0 is the same for every method."
    if not all(is_explicit) and any(choice.draws for choice in scenario.estimators):
        text += f" An estimator with bootstrap intervals takes the p-values of {'other ' * any(is_explicit)}Wald tests"
        text += " from the same draws."
    return text


def bound(scenario: Scenario) -> str:
    """Explain the efficiency bound, with the qualifications that apply to this scenario."""
    if not scenario.has_efficiency_bound:
        return (
            f"bns has no efficiency bound for {scenario.family.title}. The bound is the precision of maximum "
            "likelihood when V is observed exactly, and bns computes that likelihood only for jumps at a constant rate."
        )
    text = (
        f"The efficiency bound is the asymptotic standard deviation of maximum likelihood for {scenario.family.title}, "
        "when V is observed exactly at the end of each step. No regular estimator does better in long samples of such "
        "data. An estimator that sees less is compared with the same bound."
    )
    if not all(point.is_exact for point in scenario.points.values()):
        text += " Where V is not observed exactly, that maximum likelihood estimator does not apply."
    if any(point.realised or point.implied for point in scenario.points.values()):
        text += " Realised variances and option prices hold other information, so an estimator may beat the bound."
    return text


def precision(results: Results) -> str:
    rows = results.summary.isel(estimator=0)
    relative = (rows["asymptotic_sd"] / abs(rows["true_value"])).to_series().sort_values()
    shares = [f"{significant(100 * each, 2)}% for {symbol(name)}" for name, each in relative.items()]
    return f"Relative to the true value, the asymptotic standard deviation is {listed(shares)}."


def dataset_overview(fit: dict[str, Any]) -> str:
    fixed = f", with {settings(fit['fixed'])} fixed" if fit["fixed"] else ""
    text = f"{LAWS[fit['law']].title} is fitted by the method “{fit['method']}” at {settings({'dt': fit['dt']})}"
    text += f"{fixed}. The data are {series_of(fit)}."
    if "share_negative" in fit:
        return (
            f"{text} The last series is read as a {IMPLIED_NOUNS[fit['measure']]} with the maturity "
            f"{fit['maturity']:.4g}, and {fit['share_negative']:.1%} of the states that it implies are negative."
        )
    return f"{text} {describe_measure(fit['measure'])}" if fit.get("measure") else text


def excitation(fit: dict[str, Any]) -> list[str]:
    """Name an estimate of φ at an end of its range, and give the test of φ = 0."""
    sentences, test = [], fit.get("excitation_test")
    has_test = test and test["p_value"] is not None and not math.isnan(test["p_value"])
    if PHI not in fit["fixed"] and (end := _ENDS_OF_PHI.get(fit["estimates"].get(PHI))):
        if test and has_test and fit["estimates"][PHI] == 0 and test["p_value"] < 0.05:
            end = "lower end, 0, but it is imprecise, and a more powerful test rejects that value"
        sentences.append(f"The estimate of φ is at its {end}.")
    if test and has_test:
        sentences.append(
            f"The one-sided test of φ = 0, which is Gamma-OU, has the statistic {significant(test['statistic'])} "
            f"(p-value: {p_value(test['p_value'])})."
        )
    return sentences


def compared_models(comparison: list[dict[str, Any]]) -> str:
    """Give the BIC of each law and kind of measure that the filter tried."""
    parts = []
    for each in comparison:
        name = LAWS[each["law"]].title + _JUMPS_IN_MEASURE.get(each["measure"], "")
        if each["outcome"] == "no estimate":
            parts.append(f"missing for {name}, which gave no estimate")
        else:
            bic = f"about {decimals(each['bic'], 0)}" if each["outcome"] == "rough" else decimals(each["bic"], 1)
            parts.append(f"{bic} for {name}")
    return f"The BIC is {listed(parts)}."
