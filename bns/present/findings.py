"""Sentences that state what a study found. Every figure in them is computed."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from bns.maths.process.laws import LAWS
from bns.present.labels import counted, decimals, design, percent, settings, share, significant, symbol
from bns.present.tables import paper
from bns.present.tables.study import FACTS
from bns.present.tables.table import Table
from bns.study.design.scenario import EstimatorChoice, Scenario
from bns.study.results.cubes import Results, select
from bns.study.results.summary import REASONS


def overview(scenario: Scenario) -> str:
    each = f" at each of {len(scenario.points):,} points" if scenario.sweep else ""
    estimators = [_described(choice) for choice in scenario.estimators]
    noun = "estimators" if len(estimators) > 1 else "estimator"
    count = counted(scenario.replications, "replication")
    return f"{design(scenario)}. It has {count}{each}, and the {noun} {listed(estimators)}."


def _described(choice: EstimatorChoice) -> str:
    text = choice.name
    if choice.method != choice.name:
        text += f" ({choice.method})"
    if choice.fixed:
        text += f" with {settings(choice.fixed)} fixed"
    return text


def dataset_overview(fit: dict[str, Any]) -> str:
    series = listed([f"the {role} from {origin}" for role, origin in fit["series"].items()])
    fixed = f", with {settings(fit['fixed'])} fixed" if fit["fixed"] else ""
    step = settings({"dt": fit["dt"]})
    return f"{LAWS[fit['law']].title} fitted by the {fit['method']} estimator at {step}{fixed}. It takes {series}."


def outcomes(results: Results) -> str:
    summary = results.summary
    fits, failed = int(summary["replications"].sum()), int(summary["failures"].sum())
    if not failed:
        return f"No fit failed, out of {fits:,}."
    counts = {reason: int(summary["failures"].sel(reason=reason).sum()) for reason in REASONS}
    reasons = listed([f"{reason.replace('_', ' ')} ({count:,})" for reason, count in counts.items() if count])
    if failed == fits:
        return f"Every fit failed, so there is no performance to measure. The reasons: {reasons}."
    return (
        f"{failed:,} of {fits:,} fits failed ({share(failed / fits)}): {reasons}. The measures describe the "
        "successful fits alone, which are a selected sample."
    )


def accuracy(results: Results, estimator: str) -> str:
    """At the last point of a sweep."""
    point = results.scenario.last_point
    rows = select(results.summary, point, estimator=estimator)
    clauses = []
    if ratios := span(rows["sd_ratio"], 1, 3):
        clauses.append(f"the deviations are {ratios} times the asymptotic ones")
    if coverage := span(rows["coverage"], 100, 1):
        clauses.append(f"the 95% intervals cover {coverage} percent of the time")
    relative = relative_bias(rows)
    if relative.notnull().any():
        worst = symbol(relative.idxmax("parameter").item())
        clauses.append(f"the largest bias is {decimals(float(relative.max()))} standard deviations, for {worst}")
    at = f" at {settings(point.sweep)}" if point.sweep else ""
    return f"With the {estimator} estimator{at}, {listed(clauses)}." if clauses else ""


def relative_bias(rows: xr.Dataset) -> xr.DataArray:
    """In standard deviations. Where those are mere rounding, there is no skewness either."""
    return abs(rows["bias"] / rows["empirical_sd"].where(rows["skewness"].notnull()))


def verdicts(table: Table, what: str) -> str:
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


def span(values: xr.DataArray, factor: float, places: int) -> str:
    finite = factor * values.values[np.isfinite(values.values)]
    ends = [decimals(end(), places) for end in (finite.min, finite.max)] if len(finite) else []
    return " to ".join(dict.fromkeys(ends))


def listed(items: list[str]) -> str:
    if len(items) < 2:
        return "".join(items)
    *others, last = items
    return f"{', '.join(others)} and {last}"
