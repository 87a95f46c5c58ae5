"""The tables of a scenario's cases, and of its tests."""

import pandas as pd

from bns.present.labels import MISSING, decimals, setting, symbol, whole
from bns.present.tables.table import Column, Table, judged, swept, text, value
from bns.study.design.scenario import CASE
from bns.study.results.cubes import Results
from bns.study.results.judgement import judge_tests

_TRUTH = {1: "true", 0: "false"}


def cases(results: Results) -> Table:
    scenario = results.scenario
    rows = [{CASE: case.name} | {key: case.values.get(key) for key in scenario.varied} for case in scenario.cases]

    def column(key: str) -> Column:
        return value(key, symbol(key), lambda given: MISSING if pd.isna(given) else setting(key, given))

    return Table(pd.DataFrame(rows), [text(CASE), *map(column, scenario.varied)])


def tests(results: Results) -> Table:
    """Each test's points stand together, so that its power reads down the page."""
    scenario, data = results.scenario, judge_tests(results)
    names = [test.name for test in scenario.tests]
    data = data.sort_values("test", key=lambda column: column.map(names.index), kind="stable")
    data = data[["test", *data.columns.drop("test")]].assign(size=scenario.size)
    columns = [text("test", key=True), *swept(list(scenario.sweep))]
    if len(scenario.estimators) > 1:
        columns.append(text("estimator", key=True))
    columns += [
        Column("null", lambda row: _TRUTH.get(row["null_holds"], "unknown"), numeric=False),
        judged("rejection_rate", "rejected (%)", 100),
        value("asymptotic_power", "asymptotic (%)", lambda power: decimals(100 * power, 1)),
    ]
    if (data["rejection_rate_count"] < data["replications"]).any():
        columns.append(value("rejection_rate_count", "tests", whole))
    return Table(data, columns)
