"""Test which performance measures depart significantly from their targets. docs/outputs.md states the rules."""

from bisect import bisect_left
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bns.montecarlo.performance import ROUNDING
from bns.montecarlo.scenario import Scenario
from bns.results.cubes import Results
from bns.results.summary import tidy, tidy_tests, whole_summary

FAMILY_LEVEL = 0.01  # the family-wise error rate for one measure of one estimator, over all points and parameters
LARGE_BIAS = 0.2  # standard deviations
LARGE_SHARE_GAP = 0.025
LARGE_RATIO = 1.1
LARGE_FAILURE_RATE = 0.01
_LEAST_FOR_SHAPE = 30  # With fewer replications, the Monte Carlo error of an SD or a median is unreliable.


class Departure(IntEnum):
    """How far a measure is from its target. It is NONE unless the gap is significant."""

    NONE = 0
    SMALL = 1
    LARGE = 2


class MarkedMeasures(NamedTuple):
    """The measures by point, estimator and parameter. A column X_departure holds the `Departure` of the measure X."""

    rows: pd.DataFrame
    level: float  # the significance level of each single test, after Bonferroni's correction


def mark_departures(results: Results) -> MarkedMeasures:
    """Test each performance measure of a scenario against its target."""
    scenario, summary = results.scenario, whole_summary(results)
    rows, level = tidy(scenario, summary), FAMILY_LEVEL / (len(scenario.points) * summary.sizes["parameter"])
    with np.errstate(all="ignore"):
        _test_biases(rows, scenario, level)
        for name in ("sd_ratio", "plugin_ratio", "robust_sd_ratio", "median_plugin_ratio"):
            gap = np.log(rows[name])
            p_values = _t_test(gap * rows[name] / rows[f"{name}_mcse"], rows[f"{name}_count"], _LEAST_FOR_SHAPE)
            rows[f"{name}_departure"] = _grade(p_values < level, gap.abs() > np.log(LARGE_RATIO))
    for name, target in (("coverage", scenario.level), ("j_rejection_rate", scenario.size)):
        rows[f"{name}_departure"] = _share_departure(
            rows[name], rows[f"{name}_count"], target, level, _large_gap(scenario)
        )
    gives_intervals = rows.groupby(["estimator", "parameter"])["coverage_count"].transform("max") > 0
    missing = (rows["without_interval"] / rows["bias_count"]).where(gives_intervals)
    rows["no_interval_rate"] = missing
    rows["no_interval_rate_mcse"] = np.sqrt(missing * (1 - missing) / rows["bias_count"])
    for name in ("failure_rate", "no_interval_rate"):  # Their target is zero, so they need no test.
        rows[f"{name}_departure"] = np.where(rows[name] > LARGE_FAILURE_RATE, Departure.LARGE, Departure.NONE)
    return MarkedMeasures(rows, level)


def worst_row(scenario: Scenario, rows: pd.DataFrame, measure: str) -> pd.Series:
    """Return the row with the worst value of a performance measure. Significant departures count as the worst."""
    values, departures = rows[measure], rows[f"{measure}_departure"]
    if measure == "coverage":
        gaps, departures = -values, departures.where(values < scenario.level, Departure.NONE)
    elif measure == "sd_ratio":
        gaps = np.maximum(values, 1 / values)
    else:
        gaps = (values - (scenario.size if measure == "rejection_rate" else 0)).abs()
    ranked = pd.DataFrame({"departure": departures, "gap": gaps}).dropna()
    return rows.loc[ranked.sort_values(["departure", "gap"], ascending=False, kind="stable").index[0]]


def taken_for_variance(scenario: Scenario, rows: pd.DataFrame) -> np.ndarray:
    """Return which rows belong to an estimator that treats an implied variance as V. Its bias is expected."""
    taken = {
        (*point.sweep.values(), choice.name)
        for point in scenario.points.values()
        for choice in scenario.estimators
        if point.is_taken_for_variance(choice)
    }
    keys = rows[[*scenario.sweep, "estimator"]].itertuples(index=False, name=None)
    return np.array([key in taken for key in keys], bool)


def mark_test_departures(results: Results) -> pd.DataFrame:
    """Test each rejection rate against the size where the null holds, and elsewhere against the asymptotic power."""
    scenario = results.scenario
    rows, level = tidy_tests(scenario, results.summary), level_for_tests(scenario)
    target = rows["asymptotic_power"].mask(rows["null_holds"] == 1, scenario.size)
    rates, counts = rows["rejection_rate"], rows["rejection_rate_count"]
    large = np.where(rows["null_holds"] == 1, _large_gap(scenario), LARGE_SHARE_GAP)
    return rows.assign(rejection_rate_departure=_share_departure(rates, counts, target, level, large))


def level_for_tests(scenario: Scenario) -> float:
    """Return the significance level at which a single rejection rate is compared with its target."""
    return FAMILY_LEVEL / (len(scenario.points) * len(scenario.tests))


def _large_gap(scenario: Scenario) -> float:
    """Return the gap to the nominal level or size that counts as large. It is smaller for a small size."""
    return min(LARGE_SHARE_GAP, scenario.size / 2)


def _test_biases(rows: pd.DataFrame, scenario: Scenario, level: float) -> None:
    """Test the mean and median biases, and add the bias in standard deviations as bias_in_sd.

    Where outliers hide a large bias, bias_in_sd is the median bias in robust standard deviations.
    """
    rounding, relative = ROUNDING * rows["true_value"].abs(), {}
    is_exact = rows["rmse"] <= rounding
    for name, spread, least in (("bias", "empirical_sd", 2), ("median_bias", "robust_sd", _LEAST_FOR_SHAPE)):
        p_values = _t_test(rows[name] / rows[f"{name}_mcse"], rows[f"{name}_count"], least)
        p_values = p_values.mask(rows[name].abs() <= rounding)  # If most estimates are exact, so is their median.
        deviation = rows[spread].mask(rows[spread] <= rounding, 0)
        size = rows[name] / deviation
        rows[f"{name}_departure"] = _grade(p_values < level, size.abs() > LARGE_BIAS)
        error = np.hypot(rows[f"{name}_mcse"], size * rows[f"{spread}_mcse"]) / deviation
        relative[name] = {"": size, "_mcse": error, "_departure": rows[f"{name}_departure"]}
    is_hidden = (rows["median_bias_departure"] == Departure.LARGE) & (rows["bias_departure"] < Departure.LARGE)
    for suffix, of_mean in relative["bias"].items():
        rows[f"bias_in_sd{suffix}"] = of_mean.mask(is_hidden, relative["median_bias"][suffix])
    rows["bias_in_sd_is_median"] = is_hidden
    known = {name: scenario.known_to(name) for name in scenario.estimator_names}
    is_fixed = [name in known[estimator] for estimator, name in zip(rows["estimator"], rows["parameter"], strict=True)]
    rows["bias_in_sd"] = rows["bias_in_sd"].mask(is_exact | np.array(is_fixed))


def lowest_unmarked_coverage(count: int, level: float, target: float) -> float:
    """Return the lowest coverage of `count` intervals that is not significantly below `target`."""
    return bisect_left(range(count + 1), level / 2, key=lambda hits: special.bdtr(hits, count, target)) / count


def largest_unmarked_bias(count: int, level: float) -> float:
    """Return the largest bias of `count` estimates that is not significant, in standard deviations."""
    return float(special.stdtrit(count - 1, 1 - level / 2) / np.sqrt(count))


def _share_departure(
    shares: pd.Series, counts: pd.Series, target: float | pd.Series, level: float, large: float | np.ndarray
) -> np.ndarray:
    """Test proportions by the exact binomial law, since at 0% or 100% their own Monte Carlo error is zero."""
    hits, totals = (shares.fillna(0) * counts).round().astype(int), counts.astype(int)
    tail = np.minimum(special.bdtr(hits, totals, target), special.bdtr(totals - hits, totals, 1 - target))
    return _grade(shares.notna() & (2 * tail < level), (shares - target).abs() > large)


def _t_test(statistics: pd.Series, counts: pd.Series, least: int) -> pd.Series:
    return (2 * special.stdtr(counts - 1, -statistics.abs())).where(counts >= least)


def _grade(is_significant: pd.Series, is_large: pd.Series) -> np.ndarray:
    return np.select([is_significant & is_large, is_significant], [Departure.LARGE, Departure.SMALL], Departure.NONE)
