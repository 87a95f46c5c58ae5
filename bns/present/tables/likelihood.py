"""The tables of each estimator against the efficiency bound, and of a filter's estimates of its measure."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from bns.maths.numerics.running import Moments
from bns.maths.process.parameters import MEASURE_NAMES
from bns.present.labels import decimals, number, symbol, whole, with_error
from bns.present.tables.table import PARAMETER, Column, Row, Table, measured, swept, text, value
from bns.study.design.scenario import Point
from bns.study.results import performance
from bns.study.results.columns import CubeColumn, given, pieces
from bns.study.results.cubes import Results, select
from bns.study.results.summary import bound_deviations, whole_summary

_FORMULA, _SIMULATED = "formula", "Monte Carlo"


def bound(results: Results) -> Table:
    scenario = results.scenario
    summary = whole_summary(results).assign(bound_sd=bound_deviations(results))
    summary = summary.drop_sel(parameter=list(scenario.further_names))
    rows = []
    for point in scenario.points.values():
        for estimator in scenario.estimator_names:
            own, key = select(summary, point, estimator=estimator), point.sweep | {"estimator": estimator}
            if point.is_taken_for_variance(scenario.choice(estimator)):
                own = own.assign(bound_sd=math.nan * own["bound_sd"])
            if own["asymptotic_sd"].notnull().any():
                rows.append(key | {"source": _FORMULA} | _ratios(own, own["asymptotic_sd"].values, math.nan))
            simulated = _ratios(own, own["empirical_sd"].values, own["empirical_sd_mcse"].values)
            rows.append(key | {"source": _SIMULATED} | simulated)

    def column(name: str) -> Column:
        def cell(row: Row) -> str:
            if name in scenario.known_to(row["estimator"]):
                return "fixed"
            if row[f"bound_sd_{name}"] == 0:
                return "bound is 0"
            ratio = row[f"ratio_{name}"]
            return decimals(ratio) if row["source"] == _FORMULA else with_error(ratio, row[f"ratio_{name}_mcse"])

        return Column(symbol(name), cell)

    keys = [*swept(list(scenario.sweep)), text("estimator", key=True), text("source", "SD from")]
    return Table(pd.DataFrame(rows), [*keys, *map(column, summary["parameter"].values)])


def _ratios(own: xr.Dataset, deviations: np.ndarray, errors: np.ndarray | float) -> dict[str, float]:
    bounds = own["bound_sd"].values
    divisors = np.where(bounds > 0, bounds, np.nan)
    fields: dict[str, float] = {}
    for name, *found in zip(own["parameter"].values, bounds, deviations / divisors, errors / divisors, strict=True):
        fields |= dict(zip((f"bound_sd_{name}", f"ratio_{name}", f"ratio_{name}_mcse"), found, strict=True))
    return fields


def measure(results: Results) -> Table:
    scenario = results.scenario
    rows = [
        point.sweep | {"estimator": estimator, "parameter": name} | _of_measure(results, point, estimator, name)
        for point in scenario.points.values()
        for estimator in scenario.measure_users
        for name in MEASURE_NAMES
    ]
    columns = [value("true_value", "true", number), measured("mean", "mean"), measured("empirical_sd", "SD")]
    columns += [measured("plugin_sd", "plug-in SD"), value("count", "estimates", whole)]
    return Table(pd.DataFrame(rows), [*swept(list(scenario.sweep)), text("estimator", key=True), PARAMETER, *columns])


def _of_measure(results: Results, point: Point, estimator: str, name: str) -> dict[str, float]:
    cube = select(results.rows, point, estimator=estimator, measure=name)
    estimates, errors = (CubeColumn(cube[variable]) for variable in ("measure_estimate", "measure_std_error"))
    values, powers, squares = Moments.of(given(estimates)), Moments(3), Moments()
    for found, deviations in pieces(estimates, errors):
        is_given = ~np.isnan(found)
        performance.add_powers(powers, values, found[is_given])
        squares.add(deviations[is_given] ** 2)
    measures = {
        "mean": performance.mean(values),
        "empirical_sd": performance.standard_deviation(values, powers),
        "plugin_sd": performance.root_mean_square(squares),
    }
    fields = {"true_value": point.measure_truth.get(name, math.nan), "count": values.count}
    for key, (at, error) in measures.items():
        fields[key], fields[f"{key}_mcse"] = at, error
    return fields
