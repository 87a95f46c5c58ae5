"""The table of the worst cases: of each estimator in a report, and of each scenario on the index."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bns.present.labels import nominal
from bns.present.tables.table import Column, Row, Table, judged, text, value
from bns.present.worst import Case, worst_cases
from bns.study.design.scenario import Scenario
from bns.study.results.cubes import Results
from bns.study.results.judgement import Departure, Judged, judge, taken_for_variance

_HEADERS = {
    "failure_rate": ("most failed (%)", 100),
    "coverage": ("lowest coverage (%)", 100),
    "no_interval_rate": ("no interval (%)", 100),
    "bias_in_sd": ("largest bias / SD", 1),
    "sd_ratio": ("SD / asymptotic SD", 1),
}


def findings(results: Results) -> Table:
    return by_estimator(results.scenario, judge(results))


def by_estimator(scenario: Scenario, found: Judged) -> Table:
    rows = [
        {"estimator": name} | _fields(worst_cases(scenario, own), with_estimator=False)
        for name, own in found.rows.groupby("estimator", sort=False)
    ]

    def named(row: Row) -> str:
        return row["estimator"] + (
            " (takes what is seen for V)" if row["estimator"] in scenario.variance_takers else ""
        )

    return _table(rows, Column("estimator", named, numeric=False), list(_HEADERS))


def by_scenario(studies: Sequence[tuple[Scenario, Judged]]) -> Table:
    rows = [
        {"scenario": scenario.name} | _fields(_worst_of_all(scenario, found.rows), len(scenario.estimators) > 1)
        for scenario, found in studies
    ]
    table = _table(rows, text("scenario"), [measure for measure in _HEADERS if measure != "sd_ratio"])
    levels = [scenario.level for scenario, _ in studies]
    if len(set(levels)) < 2:  # The caption has it.
        return table
    name, *measures = table.columns
    return Table(table.data.assign(level=levels), [name, value("level", "nominal level", nominal), *measures])


def _worst_of_all(scenario: Scenario, rows: pd.DataFrame) -> dict[str, Case | None]:
    """As in the findings' words: what takes option prices for V counts with its failures alone."""
    cases = worst_cases(scenario, rows[~taken_for_variance(scenario, rows)])
    return cases | {"failure_rate": worst_cases(scenario, rows)["failure_rate"]}


def _fields(cases: Mapping[str, Case | None], with_estimator: bool) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for measure, case in cases.items():
        if case is None:
            found: tuple[Any, ...] = (math.nan, math.nan, 0, Departure.NONE, "")
        else:
            is_nowhere = measure.endswith("_rate") and case.value == 0
            found = (
                case.value,
                case.mcse,
                case.count,
                case.departure,
                "" if is_nowhere else case.place(with_estimator),
            )
        names = (measure, *(f"{measure}_{suffix}" for suffix in ("mcse", "count", "departure", "at")))
        fields |= zip(names, found, strict=True)
    return fields


def _table(rows: list[dict[str, Any]], key: Column, measures: list[str]) -> Table:
    columns = [key]
    for measure in measures:
        if measure == "no_interval_rate" and not any(row[measure] > 0 for row in rows):
            continue
        columns.append(judged(measure, *_HEADERS[measure]))
        if any(row[f"{measure}_at"] for row in rows):
            columns.append(text(f"{measure}_at", "where"))
    return Table(pd.DataFrame(rows), columns)
