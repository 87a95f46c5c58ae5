"""Sentences on what was studied or fitted, and on the paper's printed values. Every figure in them is computed."""

import json
from collections import Counter
from typing import Any

from bns.data.options import noun_of
from bns.maths.estimators.methods import IMPLIED
from bns.maths.observed.history import describe_measure
from bns.maths.options.curves import IMPLIED_NOUNS
from bns.maths.process.laws import LAWS
from bns.maths.process.parameter_sets import own_names
from bns.present.labels import (
    TEST_KINDS,
    counted,
    design,
    hypothesis,
    nominal,
    percent,
    settings,
    significant,
    symbol,
)
from bns.present.tables import paper
from bns.present.tables.study import FACTS
from bns.present.tables.table import Table
from bns.study.design.design_warnings import WHY_NOT_ML
from bns.study.design.procedures import AUTO, DEFAULT_LEVEL, EstimatorChoice
from bns.study.design.scenario import Scenario
from bns.study.results.cubes import Results
from bns.words import listed

_SEEN = {
    None: "on the returns alone",
    "spot": "with the noisy variance as its measure",
    "realised-with-jumps": "with the realised variance as its measure",
}
_IMPLIED = {
    "index": "a variance index such as VIX², which is a + bV",
    "call": "the squared Black-Scholes volatility of a call struck at the forward",
}
_JUMPS_IN_MEASURE = {"realised": " without jumps in the measure", "realised-with-jumps": " with jumps in the measure"}


def overview(scenario: Scenario) -> str:
    each = f" at each of {len(scenario.points):,} points" if scenario.sweep else ""
    estimators = [_described(scenario, choice) for choice in scenario.estimators]
    noun = "estimators" if len(estimators) > 1 else "estimator"
    count = counted(scenario.replications, "replication")
    cases = f", in {counted(len(scenario.cases), 'case')} that {_differences(scenario)}" if scenario.cases else ""
    text = f"{design(scenario)}{cases}. It has {count}{each}, and the {noun} {listed(estimators)}."
    text += _option_prices(scenario)
    if on_logs := [choice.name for choice in scenario.estimators if choice.traits.is_likelihood and not choice.draws]:
        text += f" The intervals of {listed(on_logs)} are normal on the logarithms of the positive parameters."
    if scenario.level != DEFAULT_LEVEL:
        text += f" Intervals have the level {nominal(scenario.level)}, and tests the size {nominal(scenario.size)}."
    return text


def _option_prices(scenario: Scenario) -> str:
    kinds = dict.fromkeys(point.implied for point in scenario.points.values())
    if not any(kinds):
        return ""
    seen = ", or ".join(_IMPLIED[kind] for kind in kinds if kind)
    text = f" {'In some cases, in' if '' in kinds else 'In'} place of V the estimators see {seen}."
    if takers := scenario.variance_takers:
        text += f" That series is taken for the variance by {listed(takers)}."
    return f"{text} Options are priced with each jump z weighted by exp(premium × z)."


def _differences(scenario: Scenario) -> str:
    if len(scenario.cases) == 1:
        return f"is called {scenario.cases[0].name}"
    varied = ["the kind of option prices" if key == IMPLIED else symbol(key) for key in scenario.varied]
    return f"differ in {listed(varied) or 'their random numbers alone'}"


def tests(scenario: Scenario) -> str:
    described = [f"“{test.name}” is the {TEST_KINDS[test.kind]} of {hypothesis(test)}" for test in scenario.tests]
    text = f"Each test has the nominal size {nominal(scenario.size)}: {'; '.join(described)}."
    if any(choice.draws for choice in scenario.estimators):
        text += " An estimator with bootstrap intervals takes the p-values of Wald tests from the same draws."
    return text


def _described(scenario: Scenario, choice: EstimatorChoice) -> str:
    asides = [] if choice.method == choice.name else [choice.method]
    if choice.traits.hides_variance:
        seen = dict.fromkeys(point.measure_for(choice) for point in scenario.points.values())
        asides.append(" or ".join(_SEEN[measure] for measure in seen))
    if choice.traits.sees_options and choice.measure != "auto":
        asides.append(f"assuming a {IMPLIED_NOUNS[choice.measure]}")
    if choice.law:
        asides.append(f"assuming {choice.family(scenario.law).title}" if choice.assumed_law else "with no law named")
    asides += [f"{key} = {json.dumps(option, ensure_ascii=False)}" for key, option in choice.options.items()]
    text = f"{choice.name} ({', '.join(asides)})" if asides else choice.name
    if choice.fixed:
        text += f" with {settings(choice.fixed)} fixed"
    if choice.errors == AUTO:
        text += " with the intervals that bns chooses for each sample"
    elif choice.draws:
        text += f" with bootstrap intervals of {choice.draws:,} draws"
    elif choice.errors == "robust":
        text += " with robust errors"
    return text


def bound(results: Results) -> list[str]:
    scenario, points = results.scenario, results.scenario.points.values()
    said = [
        "The bound is the asymptotic deviation of maximum likelihood, ml, with V seen exactly at the end of each step. "
        "In long samples of such data, no regular estimator does better."
    ]
    if scenario.family.finite_activity and any("lambda" not in choice.fixed for choice in scenario.estimators):
        said.append("The bound of λ is 0: in a step without a jump V only decays, which gives λ exactly.")
    if scenario.family.finite_activity and any(each.truth["nu"] <= 1 for each in points):
        said.append("For ν ≤ 1 that of μ is 0 too, since V comes so near to 0 that some returns show μ almost alone.")
    if any(choice.traits.hides_variance for choice in scenario.estimators):
        said.append("The filter does not see V, and its ratios say what that costs.")
    has_error = [not (point.is_exact or point.implied) for point in points]
    if any(has_error):
        where = "Here" if all(has_error) else "In some cases"
        said.append(f"{where} V is seen with an error, so ml does not apply: {WHY_NOT_ML}.")
    if any(point.implied for point in points):
        said.append(
            "Option prices hide V, but depend on the parameters themselves. So for them the bound is only a yardstick, "
            "and the premium has none."
        )
    if takers := scenario.variance_takers:
        said.append(
            f"Where option prices are taken for V, by {listed(takers)}, the aim is another, so there is no ratio."
        )
    if scenario.is_misspecified:
        said.append("The bound is that of the paths' own law, also for an estimator that assumes another.")
    if any(point.realised for point in points):
        said.append(
            "A realised variance also tells of the moves within its step, so here the bound is a yardstick that an "
            "estimator could pass."
        )
    if results.covariance["bound_s"].sel(parameter=list(own_names(scenario.family))).isnull().any():
        said.append("It is missing for an estimator that fixes a wrong value, and wherever it cannot be computed.")
    return said


def dataset_overview(fit: dict[str, Any]) -> str:
    series = listed([f"the {noun_of(role)} from {origin}" for role, origin in fit["series"].items()])
    fixed = f", with {settings(fit['fixed'])} fixed" if fit["fixed"] else ""
    step = settings({"dt": fit["dt"]})
    text = f"{LAWS[fit['law']].title} fitted by the {fit['method']} estimator at {step}{fixed}. It takes {series}."
    if "share_negative" in fit:
        return (
            f"{text} That series is read as a {IMPLIED_NOUNS[fit['measure']]} with the maturity "
            f"{fit['maturity']:.4g}, and {fit['share_negative']:.1%} of the states that it implies are negative."
        )
    return f"{text} {describe_measure(fit['measure'])}" if fit.get("measure") else text


def candidates(comparison: list[dict[str, Any]]) -> str:
    """Give the BIC of each law and measure that the filter tried."""
    parts = []
    for each in comparison:
        name = LAWS[each["law"]].title + _JUMPS_IN_MEASURE.get(each["measure"], "")
        if each["outcome"] == "no estimate":
            parts.append(f"none for {name}, which gave no estimate")
        else:
            bic = f"about {each['bic']:,.0f}" if each["outcome"] == "rough" else f"{each['bic']:,.1f}"
            parts.append(f"{bic.replace('-', '−')} for {name}")
    return f"The BIC is {listed(parts)}."


def agreement(table: Table, what: str) -> str:
    data = table.data
    found = Counter(data["monte_carlo_verdict"])
    phrases = {
        paper.WITHIN_PERCENT: "within 3% of the computed value",
        paper.WITHIN_ERROR: "within 3 Monte Carlo errors of the computed value",
        paper.DIFFERS: "further from the computed value than chance explains",
        paper.TOO_FEW: "undefined for lack of estimates",
    }
    simulated = listed([f"{found[verdict]} {phrase}" for verdict, phrase in phrases.items() if found[verdict]])
    agree = int((data["printed_verdict"] == paper.AGREES).sum())
    how_many = "all" if agree == len(data) else f"{agree} of the"
    return f"The formulas give {how_many} {len(data)} printed {what} to every digit. The simulation puts {simulated}."


def misprints(table: Table) -> list[str]:
    sentences = []
    for row in table.data[table.data["printed_verdict"] == paper.OFF].to_dict("records"):
        name, show = FACTS[row["fact"]]
        shown = f"{100 * row['printed']:g}%" if show is percent else f"{row['printed']:g}"
        sentences.append(f"The paper gives the {name} as {shown}. The parameters imply {show(row['computed'])}.")
    return sentences


def precision(results: Results) -> str:
    rows = results.summary.isel(estimator=0)
    relative = (rows["asymptotic_sd"] / abs(rows["true_value"])).to_series().sort_values()
    shares = [f"{significant(100 * each, 2)}% for {symbol(name)}" for name, each in relative.items()]
    return f"As a share of the true value, the asymptotic deviation is {listed(shares)}."
