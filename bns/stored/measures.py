"""A scenario's performance measures and rejection rates, as tidy tables."""

import pandas as pd

from bns.stored.design import POINT, beside_keys, key_table
from bns.stored.selection import Selection
from bns.study.design.scenario import Scenario
from bns.study.results.cubes import Results
from bns.study.results.summary import tidy, tidy_tests, whole_summary

_OF_TESTS = ("rejection_rate", "rejection_rate_mcse", "rejection_rate_count", "asymptotic_power", "null_holds")


def performance_table(results: Results, chosen: Selection, parameters: list[str]) -> pd.DataFrame:
    scenario = results.scenario
    rows = tidy(scenario, whole_summary(results))
    if scenario.is_misspecified:  # The estimators of the right law still have its own two parameters.
        rows = pd.concat([rows, tidy(scenario, results.summary.sel(parameter=list(scenario.family.names)))])
    return _selected(scenario, rows, chosen, "parameter", parameters)


def rejection_table(results: Results, chosen: Selection, tests: list[str]) -> pd.DataFrame:
    scenario = results.scenario
    if scenario.tests:
        rows = tidy_tests(scenario, results.summary)
    else:
        rows = pd.DataFrame(columns=[*scenario.sweep, "estimator", "test", *_OF_TESTS, "replications"])
    return _selected(scenario, rows.astype({"null_holds": float}), chosen, "test", tests)


def _selected(scenario: Scenario, rows: pd.DataFrame, chosen: Selection, kind: str, names: list[str]) -> pd.DataFrame:
    """With the same keys as the tables of replications have, and in their order."""
    sweep = list(scenario.sweep)
    numbers = {tuple(point.sweep.values()): number for number, point in enumerate(scenario.points.values())}
    points = [numbers[tuple(values)] for values in rows[sweep].to_numpy(object)]
    rows = beside_keys(key_table(scenario), points, rows.drop(columns=sweep))
    rows = rows[rows[POINT].isin(chosen.points) & rows["estimator"].isin(chosen.estimators) & rows[kind].isin(names)]
    rows = rows.astype({"estimator": pd.CategoricalDtype(chosen.estimators), kind: pd.CategoricalDtype(names)})
    return rows.sort_values([POINT, "estimator", kind], ignore_index=True).assign(level=scenario.level)
