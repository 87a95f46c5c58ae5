"""State a study's findings on failures, coverage, bias and tests, each in one or two sentences."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from bns.formatting import exact_percent, number, percent, rounded_to_error, significant
from bns.models.parameters import PHI
from bns.montecarlo.point import CASE
from bns.montecarlo.scenario import Scenario
from bns.present.labels import TEST_KINDS, counted, settings, symbol
from bns.present.stopping import why_it_stopped
from bns.results import departures
from bns.results.cubes import Results
from bns.results.departures import Departure, MarkedMeasures, worst_row
from bns.results.summary import PHI_AT_ENDS
from bns.words import listed

_FOR_ALL_PARAMETERS = ("failure_rate", "rejection_rate", *PHI_AT_ENDS)
_MANY_AT_AN_END = 0.01


class Finding(NamedTuple):
    text: str
    is_concern: bool = False


def findings_of(results: Results, marked: MarkedMeasures) -> list[Finding]:
    scenario, rows = results.scenario, marked.rows
    misreads_implied = departures.taken_for_variance(scenario, rows)
    return [
        _failures(results, rows),
        *(Finding(why_it_stopped(scenario, last), not last.is_met) for last in results.rounds[-1:]),
        *_without_true_values(rows),
        *_coverage(scenario, rows[~misreads_implied], marked.level),
        *_bias(scenario, rows[~misreads_implied], marked.level),
        *_implied_variance_as_v(scenario, rows[misreads_implied]),
        *_phi_at_ends(results),
        *findings_of_tests(results),
        *_missing_values(scenario, rows[~misreads_implied]),
    ]


def findings_of_tests(results: Results) -> Iterator[Finding]:
    if not results.scenario.tests:
        return
    scenario, all_rows = results.scenario, departures.mark_test_departures(results)
    for test in scenario.tests:
        rows = all_rows[(all_rows["test"] == test.name) & (all_rows["rejection_rate_count"] > 0)]
        name = f"{TEST_KINDS[test.kind]} “{test.name}”" + (f" of {settings(test.values)}" if test.values else "")
        if rows.empty:
            yield Finding(f"The {name} could not be made in any replication.", True)
            continue
        null = rows["null_holds"]
        if (null == 1).any():
            yield _size(scenario, name, rows[null == 1])
        if (null == 0).any():
            power = _power(scenario, name, rows[null == 0])
            unchecked = " Its size is not checked, since its null hypothesis is false throughout."
            yield power._replace(text=power.text + unchecked) if (null == 0).all() else power
        if null.isna().any():
            rates = _range_of_rates(scenario, rows[null.isna()])
            yield Finding(f"Where its null may or may not hold, the rejection rate of the {name} is {rates}.")


def _failures(results: Results, rows: pd.DataFrame) -> Finding:
    summary = results.summary
    fits, failed = int(summary["replications"].sum()), int(summary["failures"].sum())
    if not failed:
        return Finding(f"No fit failed, out of {fits:,}.")
    counts = {reason: int(summary["failures"].sel(reason=reason).sum()) for reason in summary["reason"].values}
    reasons = "; ".join(f"{reason.replace('_', ' ')}: {count:,}" for reason, count in counts.items() if count)
    if failed == fits:
        return Finding(f"Every fit failed ({reasons}), so there is no performance to measure.", True)
    worst = worst_row(results.scenario, rows, "failure_rate")
    is_large = bool(worst["failure_rate_departure"] == Departure.LARGE)
    effect = "so the other results describe a selected sample" if is_large else "and the other results leave them out"
    highest = f"The failure rate reaches {_value_at(results.scenario, worst, 'failure_rate')}."
    return Finding(f"{failed:,} of {fits:,} fits failed ({reasons}), {effect}. {highest}", is_large)


def _without_true_values(rows: pd.DataFrame) -> Iterator[Finding]:
    estimated = rows[rows["bias_count"] > 0]
    is_unknown = estimated["true_value"].isna()
    if not is_unknown.any():
        return
    if is_unknown.all():
        yield Finding("No estimated parameter has a true value, so there is no bias, RMSE or coverage.")
        return
    names = estimated["parameter"][is_unknown].unique()
    where = " at some points" if estimated["parameter"][~is_unknown].isin(names).any() else ""
    yield Finding(
        f"There is no true value of {listed([symbol(name) for name in names], 'or')}{where}, and so no bias, RMSE or "
        "coverage."
    )


def _coverage(scenario: Scenario, rows: pd.DataFrame, test_level: float) -> Iterator[Finding]:
    rows, level = rows[rows["coverage"].notna()], exact_percent(scenario.level)
    if rows.empty:
        return
    worst, is_marked = worst_row(scenario, rows, "coverage"), rows["coverage_departure"] > Departure.NONE
    lowest, is_low = _value_at(scenario, worst, "coverage"), rows["coverage"] < scenario.level
    if (is_marked & is_low).any():
        is_large = bool(worst["coverage_departure"] == Departure.LARGE)
        how, often = "significantly" if is_large else "slightly but significantly", _how_often(rows, is_marked & is_low)
        yield Finding(f"The coverage is {how} below the nominal {level}{often}. It falls to {lowest}.", is_large)
    else:
        count = int(worst["coverage_count"])
        limit = _limit_of_rate(departures.lowest_unmarked_coverage(count, test_level, scenario.level), scenario.level)
        yield Finding(
            f"All {level} intervals reach their nominal coverage, within Monte Carlo error. The lowest coverage is "
            f"{lowest}; with {counted(count, 'replication')}, a shortfall is significant only below {limit}."
        )
    if (is_high := is_marked & ~is_low).any():
        highest = _value_at(scenario, rows.loc[rows["coverage"][is_high].idxmax()], "coverage")
        yield Finding(f"The {level} intervals are conservative{_how_often(rows, is_high)}. Coverage reaches {highest}.")


def _bias(scenario: Scenario, rows: pd.DataFrame, test_level: float) -> Iterator[Finding]:
    is_at_an_end = (rows["parameter"] == PHI) & rows["true_value"].isin([0, 1])  # `_phi_at_ends` explains that bias.
    rows = rows[rows["bias_in_sd"].notna() & ~is_at_an_end]
    if rows.empty:
        return
    worst, is_marked = worst_row(scenario, rows, "bias_in_sd"), rows["bias_in_sd_departure"] > Departure.NONE
    noun = "median bias" if worst["bias_in_sd_is_median"] else "bias"
    largest = f"The largest {noun} is {_value_at(scenario, worst, 'bias_in_sd')}"
    if math.isinf(worst["bias_in_sd"]):
        largest = f"Every replication gives the same wrong value{_location(scenario, worst, 'bias_in_sd')}"
    if is_marked.any():
        is_large = bool(worst["bias_in_sd_departure"] == Departure.LARGE)
        how = "significant" if is_large else "small but significant"
        yield Finding(f"There is a {how} bias{_how_often(rows, is_marked)}. {largest}.", is_large)
    else:
        count = int(worst["bias_count"])
        limit = significant(departures.largest_unmarked_bias(count, test_level), 2)
        yield Finding(
            f"All biases are within Monte Carlo error. {largest}; with {counted(count, 'replication')}, a bias is "
            f"significant only above {limit} standard deviations."
        )


def _phi_at_ends(results: Results) -> Iterator[Finding]:
    """Report on estimates of φ that pile up at an end of its range."""
    scenario = results.scenario
    free = [name for name in scenario.estimator_names if PHI not in scenario.known_to(name)]
    if PHI not in scenario.own_names or not free:
        return
    rows = results.summary[list(PHI_AT_ENDS)].sel(estimator=free).to_dataframe().reset_index().assign(parameter=PHI)
    piles = []
    for name, end in PHI_AT_ENDS.items():
        if (rows[name] > _MANY_AT_AN_END).any():
            row = rows.loc[rows[name].idxmax()]
            piles.append(f"{percent(row[name], 0)} are exactly {end}{_location(scenario, row, name)}")
    if piles:
        shares = ", and ".join(f"as many as {pile}" if len(rows) > 1 else pile for pile in piles)
        yield Finding(
            f"Estimates of φ stop at the ends of its range: {shares}. "
            "That biases them away from the end, and makes them vary less than the normal approximation says."
        )


def _implied_variance_as_v(scenario: Scenario, rows: pd.DataFrame) -> Iterator[Finding]:
    """Report on the estimators that treat an implied variance as V. Their bias is expected, and so is no concern."""
    for estimator, own in rows.groupby("estimator", sort=False):
        text = (
            f"The estimator “{estimator}” treats the implied variance as V, so its limits are not the "
            "model's parameters, and the findings on coverage and bias leave it out."
        )
        if own["bias_in_sd"].notna().any():
            row = worst_row(scenario, own, "bias_in_sd")
            mean = _with_mcse(row["true_value"] + row["bias"], row["bias_mcse"])
            where = _location(scenario, row, "bias", with_estimator=False)
            text += f" Its mean estimate{where} is {mean}, against the true {number(row['true_value'])}."
        yield Finding(text)


def _missing_values(scenario: Scenario, rows: pd.DataFrame) -> Iterator[Finding]:
    """Report on the successful fits that lack an estimate or an interval for some parameter."""
    for noun, measure in (("estimate", "bias"), ("interval", "coverage")):
        missing, present = rows[f"without_{noun}"], rows[f"{measure}_count"]
        ever = present.groupby([rows["estimator"], rows["parameter"]]).transform("max") > 0
        if (partly := ever & (missing > 0)).any():
            row = rows.loc[(missing / (missing + present))[partly].idxmax()]
            without, having = int(row[f"without_{noun}"]), int(row[f"{measure}_count"])
            text = f"As many as {without:,} of {without + having:,} successful fits give no {noun}"
            text += f"{_location(scenario, row, measure)}."
            if having and not math.isnan(row["true_value"]):
                text += f" The {measure} describes the other {having:,}, which may be a selected sample."
            yield Finding(text, without > departures.LARGE_FAILURE_RATE * (without + having))
        for estimator, own in rows[~ever & (missing > 0)].groupby("estimator", sort=False):
            names = listed([symbol(name) for name in own["parameter"].unique()], "or")
            yield Finding(f"The estimator “{estimator}” gives no {noun} for {names}.")


def _size(scenario: Scenario, test: str, rows: pd.DataFrame) -> Finding:
    worst, size = worst_row(scenario, rows, "rejection_rate"), exact_percent(scenario.size)
    value = _value_at(scenario, worst, "rejection_rate")
    actual = f"At worst, its actual size is {value}" if len(rows) > 1 else f"Its actual size is {value}"
    if (is_marked := rows["rejection_rate_departure"] > Departure.NONE).any():
        text = f"The {test} departs significantly from its nominal size of {size}{_how_often(rows, is_marked)}."
        return Finding(f"{text} {actual}.", bool(worst["rejection_rate_departure"] == Departure.LARGE))
    count = int(worst["rejection_rate_count"])
    limit = 1 - departures.lowest_unmarked_coverage(count, departures.level_for_tests(scenario), scenario.level)
    return Finding(
        f"The {test} holds its nominal size of {size}, within Monte Carlo error. {actual}; with "
        f"{counted(count, 'replication')}, an excess is significant only above {_limit_of_rate(limit, scenario.size)}."
    )


def _power(scenario: Scenario, test: str, rows: pd.DataFrame) -> Finding:
    text = f"The power of the {test} is {_range_of_rates(scenario, rows)}."
    known = rows[rows["asymptotic_power"].notna()]
    if (is_marked := known["rejection_rate_departure"] > Departure.NONE).any():
        text += f" It differs significantly from the asymptotic power{_how_often(known, is_marked)}."
    elif not known.empty:
        count = int(known["rejection_rate_count"].min())
        gap = 0.5 - departures.lowest_unmarked_coverage(count, departures.level_for_tests(scenario), 0.5)
        text += f" It matches the asymptotic power, within a Monte Carlo margin of {100 * gap:.1f} percentage points."
    return Finding(text)


def _range_of_rates(scenario: Scenario, rows: pd.DataFrame) -> str:
    low, high = rows.loc[rows["rejection_rate"].idxmin()], rows.loc[rows["rejection_rate"].idxmax()]
    if len(rows) > 1 and low["rejection_rate"] == high["rejection_rate"]:
        return f"{percent(low['rejection_rate'])} throughout"
    lowest, highest = (_value_at(scenario, row, "rejection_rate") for row in (low, high))
    return f"from {lowest} to {highest}" if len(rows) > 1 else lowest


def _value_at(scenario: Scenario, row: pd.Series, measure: str) -> str:
    """Give a measure with its error and location, such as "71% (Monte Carlo error 4%) for η at n = 250"."""
    value, error, where = row[measure], row[f"{measure}_mcse"], _location(scenario, row, measure)
    if measure == "bias_in_sd":
        return _with_mcse(value, error, noun=" standard deviations") + where
    return _with_mcse(100 * value, 100 * error, "%") + where


def _with_mcse(value: float, error: float, sign: str = "", noun: str = "") -> str:
    value_text, error_text = rounded_to_error(value, error)
    return f"{value_text}{sign}{noun}" + (f" (Monte Carlo error {error_text}{sign})" if error_text else "")


def _location(scenario: Scenario, row: pd.Series, measure: str, with_estimator: bool = True) -> str:
    """Name a row by whatever varies in the study, such as " for η with the estimator “gmm” at n = 250"."""
    phrases = {
        "for {}": "" if measure in _FOR_ALL_PARAMETERS else symbol(row["parameter"]),
        "with the estimator “{}”": row["estimator"] if with_estimator and len(scenario.estimators) > 1 else "",
        "in the case “{}”": row[CASE] if scenario.cases else "",
        "at {}": settings({name: row[name] for name in scenario.sweep if name != CASE}),
    }
    return "".join(f" {phrase.format(name)}" for phrase, name in phrases.items() if name)


def _how_often(rows: pd.DataFrame, is_marked: pd.Series) -> str:
    """Count the marked rows, such as " for 2 of 8 parameters" or " for 3 of 16 combinations of estimator and ..."."""
    varying = [name for name in ("parameter", "estimator") if name in rows and rows[name].nunique() > 1]
    if len(rows) > (len(rows.drop_duplicates(varying)) if varying else 1):
        varying.append("design point")
    what = f"combinations of {listed(varying)}" if len(varying) > 1 else f"{listed(varying)}s"
    return f" for {is_marked.sum():,} of {len(rows):,} {what}" if varying else ""


def _limit_of_rate(limit: float, nominal: float) -> str:
    """Format the most extreme rate that is not significant, with enough decimals to tell it from the nominal one."""
    return percent(limit, max(0, -math.floor(math.log10(100 * abs(limit - nominal)))))
