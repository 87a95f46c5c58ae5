"""The table of the worst failure rate, coverage and bias: by estimator in a report, and by scenario on the index."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bns.formatting import exact_percent
from bns.montecarlo.scenario import Scenario
from bns.present.labels import settings, symbol
from bns.present.tables.table import Column, Row, Table, aligned, marked, text, value
from bns.results.departures import Departure, taken_for_variance, worst_row

# Each performance measure has a header, a factor by which it is shown, and a column that counts its replications.
_MEASURES = {
    "failure_rate": ("most failures (%)", 100, "replications"),
    "coverage": ("lowest coverage (%)", 100, "coverage_count"),
    "bias_in_sd": ("largest bias / SD", 1, "bias_count"),
    "no_interval_rate": ("no interval (%)", 100, "bias_count"),
    "sd_ratio": ("SD / asymptotic SD", 1, "sd_ratio_count"),
}


def by_estimator(scenario: Scenario, measures: pd.DataFrame) -> Table:
    rows = []
    for name, own in measures.groupby("estimator", sort=False):
        rows.append(row := {"estimator": name})
        for measure in _MEASURES:
            row |= _worst(scenario, own, measure)

    def label(row: Row) -> str:
        misreads_implied = row["estimator"] in scenario.estimators_misreading_implied
        return row["estimator"] + (" (treats the implied variance as V)" if misreads_implied else "")

    return _table(rows, [Column("estimator", label, numeric=False)])


def overview_row(scenario: Scenario, measures: pd.DataFrame) -> Row:
    """Return a scenario's row on the index. Estimators that take an implied variance for V add only failures."""
    row = {"scenario": scenario.name, "level": scenario.level}
    for measure in ("failure_rate", "coverage", "bias_in_sd", "no_interval_rate"):
        rows = measures if measure == "failure_rate" else measures[~taken_for_variance(scenario, measures)]
        row |= _worst(scenario, rows, measure, with_estimator=len(scenario.estimators) > 1)
    return row


def by_scenario(rows: Sequence[Row]) -> Table:
    level = value("level", "nominal level", exact_percent)  # Where all have the same, the caption gives it.
    return _table(
        rows,
        [text("scenario"), *([replace(level, is_result=False)] if len({row["level"] for row in rows}) > 1 else [])],
    )


def _worst(scenario: Scenario, rows: pd.DataFrame, measure: str, with_estimator: bool = False) -> dict[str, Any]:
    names = [measure, *(f"{measure}_{suffix}" for suffix in ("mcse", "count", "departure", "at"))]
    if rows[measure].isna().all():
        return dict(zip(names, (math.nan, math.nan, 0, Departure.NONE, ""), strict=True))
    row = worst_row(scenario, rows, measure)
    is_median = measure == "bias_in_sd" and row["bias_in_sd_is_median"]
    places = {
        "for the median of" if is_median else "for": "" if measure == "failure_rate" else symbol(row["parameter"]),
        "with": row["estimator"] if with_estimator else "",
        "at": settings({name: row[name] for name in scenario.sweep}),
    }
    is_nowhere = measure.endswith("_rate") and row[measure] == 0
    where = "" if is_nowhere else " ".join(f"{word} {place}" for word, place in places.items() if place)
    found = row[measure], row[f"{measure}_mcse"], int(row[_MEASURES[measure][2]]), row[f"{measure}_departure"], where
    return dict(zip(names, found, strict=True))


def _table(rows: Sequence[Row], keys: list[Column]) -> Table:
    data, columns = pd.DataFrame(rows), list(keys)
    for measure, (header, factor, _) in _MEASURES.items():
        if measure in data and (measure != "no_interval_rate" or (data[measure] > 0).any()):
            columns.append(marked(measure, aligned(data, measure, header, factor)))
            if any(data[f"{measure}_at"]):
                columns.append(text(f"{measure}_at", "where"))
    return Table(data, columns).without_blanks()
