"""The tables of a scenario. Each is made by the function of its name, and has a caption in workflow/captions/tables."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bns.formatting import MISSING, decimals, exact_percent, number, percent, rate, significant, whole, with_error
from bns.models.facts import implied_facts
from bns.models.parameter_sets import all_names
from bns.models.parameters import MEASURE_NAMES
from bns.montecarlo.columns import CubeColumn
from bns.montecarlo.performance import ROUNDING, performance_measures
from bns.montecarlo.point import CASE, Point
from bns.present import catalog
from bns.present.labels import FACTS, FACTS_IN_PERCENT, symbol
from bns.present.style import PAGE_WIDTH
from bns.present.tables import paper, worst_cases
from bns.present.tables.by_parameter import asymptotic, limits, own_measures, performance, robust, std_errors
from bns.present.tables.rounds import rounds
from bns.present.tables.table import (
    ESTIMATOR,
    PARAMETER,
    Column,
    Row,
    Table,
    aligned,
    key_columns,
    marked,
    setting_column,
    text,
    value,
    with_mcse,
)
from bns.results.cubes import Results, select
from bns.results.departures import mark_departures, mark_test_departures
from bns.results.summary import bound_deviations, own_measure_paths, whole_summary

_SETTLED_SD, _SETTLED_FAILURE_RATE = 0.07, 0.005
_TRUE_VALUE = value("true_value", "true", number)


def findings(results: Results) -> Table:
    return worst_cases.by_estimator(results.scenario, mark_departures(results).rows)


def cases(results: Results) -> Table:
    scenario = results.scenario
    rows = [{CASE: case.name} | {key: case.values.get(key) for key in scenario.varied} for case in scenario.cases]
    columns = [setting_column(key, key=False) for key in (CASE, *scenario.varied)]
    return Table(pd.DataFrame(rows), columns, {MISSING: "A dash marks a setting that a case does not have."})


def facts(results: Results) -> Table:
    scenario = results.scenario
    varied = [name for name in scenario.sweep if name in scenario.parameters]
    if set(scenario.varied) & set(all_names(scenario.family)):
        varied.insert(0, CASE)
    rows = [
        {name: point.sweep[name] for name in varied}
        | {name: float(fact) for name, fact in implied_facts(scenario.family, point.model.theta).items()}
        for point in scenario.points.values()
    ]
    columns = [
        value(name, label, percent if name in FACTS_IN_PERCENT else significant) for name, label in FACTS.items()
    ]
    notes = {} if scenario.family.finite_activity else {"": "Only the jumps of the compound Poisson part are counted."}
    return Table(pd.DataFrame(rows).drop_duplicates(), [*map(setting_column, varied), *columns], notes)


def failures(results: Results) -> Table:
    data = _marked_columns(results, ["replications", "successes"], ["failure_rate", "j_rejection_rate"])
    data = data.drop_duplicates([*results.scenario.sweep, "estimator"])
    data = data.merge(_frame(results, results.summary["failures"].to_dataset("reason")))

    def reasons(row: Row) -> str:
        counts = [f"{name.replace('_', ' ')}: {row[name]:,}" for name in results.summary["reason"].values if row[name]]
        return "; ".join(counts) or "none"

    columns = [value("replications", "replications", whole), value("successes", "successes", whole)]
    columns += [
        marked("failure_rate", aligned(data, "failure_rate", "failed (%)", 100)),
        Column("failures by reason", reasons, numeric=False),
    ]
    notes = {}
    if data["j_rejection_rate"].notna().any():
        columns.append(marked("j_rejection_rate", aligned(data, "j_rejection_rate", "J test rejects (%)", 100)))
        notes[""] = f"The J test has the nominal size {exact_percent(results.scenario.size)}."
    return Table(data, [*key_columns(results.scenario), *columns], notes)


def tests(results: Results) -> Table:
    scenario, data = results.scenario, mark_test_departures(results)
    names = [test.name for test in scenario.tests]  # Each test's rows stand together, so its power reads downwards.
    data = data.sort_values("test", key=lambda column: column.map(names.index), kind="stable")
    data = data[["test", *data.columns.drop("test")]].assign(size=scenario.size)
    columns = [
        Column("H₀", lambda row: {1: "true", 0: "false"}.get(row["null_holds"], "unknown"), numeric=False),
        marked("rejection_rate", aligned(data, "rejection_rate", "rejected (%)", 100)),
        value("asymptotic_power", "asymptotic (%)", lambda power: decimals(100 * power, 1)),
    ]
    if (data["rejection_rate_count"] < data["replications"]).any():
        columns.append(value("rejection_rate_count", "tests", whole))
    return Table(data, [text("test", key=True), *key_columns(results.scenario), *columns])


def settling(results: Results) -> Table:
    summary = catalog.main_summary(results).sortby("observations", ascending=False)
    # With few replications, chance alone would break the usual tolerance somewhere.
    tolerance = max(_SETTLED_SD, 3 / math.sqrt(2 * results.scenario.replications))
    close = (abs(summary["sd_ratio"] - 1) <= tolerance) & (summary["failure_rate"] < _SETTLED_FAILURE_RATE)
    known = (summary["asymptotic_sd"] > 0).all("observations")
    # It is infinite where even the largest n is too small, and NaN where there is no normal limit to compare with.
    first = summary["observations"].where(close.cumprod("observations")).fillna(np.inf).min("observations").where(known)
    cube = _wide(first, "settled_from_{}").assign(settled_from_all=first.max("parameter"))
    others = [name for name in results.scenario.sweep if name != "observations"]

    def show(n: float) -> str:
        return f"> {int(summary['observations'][0]):,}" if math.isinf(n) else whole(n)

    columns = [value(f"settled_from_{name}", symbol(name), show) for name in (*summary["parameter"].values, "all")]
    columns.append(replace(value("tolerance", "tolerance", percent), is_result=False))
    data = cube.to_dataframe(dim_order=[*others, "estimator"]).reset_index().assign(tolerance=tolerance)
    return Table(data, [*map(setting_column, others), text("estimator"), *columns]).without_blanks()


def measure(results: Results) -> Table:
    scenario = results.scenario
    rows = [
        point.sweep | {"estimator": estimator, "parameter": name} | _measure_parameter(results, point, estimator, name)
        for point in scenario.points.values()
        for estimator in scenario.filters_with_measure
        for name in MEASURE_NAMES
    ]
    columns = [ESTIMATOR, PARAMETER, _TRUE_VALUE, with_mcse("mean", "mean"), with_mcse("empirical_sd", "SD")]
    columns += [with_mcse("plugin_sd", "plug-in SD"), value("count", "estimates", whole)]
    notes = {MISSING: "There is no true value where the measure's error is not lognormal."}
    return Table(pd.DataFrame(rows), [*map(setting_column, scenario.sweep), *columns], notes).without_blanks()


def efficiency(results: Results) -> Table:
    summary = whole_summary(results)
    data = _frame(results, _wide(summary["efficiency"], "efficiency_{}"))
    others = [name for name in results.scenario.sweep if name != "observations"]
    data = data.drop(columns="observations", errors="ignore").drop_duplicates([*others, "estimator"])
    columns = [value(f"efficiency_{name}", symbol(name), decimals) for name in summary["parameter"].values]
    notes = {
        MISSING: "A dash marks a variance without a formula, or an estimator with another limit than the reference."
    }
    return Table(data, [*map(setting_column, others), text("estimator"), *columns], notes).without_blanks()


def rmse_ratio(results: Results) -> Table:
    summary = whole_summary(results)
    # Two estimators may share one estimate up to rounding, as `simple` and `implied` do that of λ on an index.
    errors = summary["rmse_ratio_mcse"].where(lambda error: ~(error < ROUNDING), 0)
    data = _frame(results, _wide(summary["rmse_ratio"], "rmse_ratio_{}").assign(_wide(errors, "rmse_ratio_{}_mcse")))
    data = data[data["estimator"] != summary.attrs["reference"]]
    columns = [aligned(data, f"rmse_ratio_{name}", symbol(name)) for name in summary["parameter"].values]
    notes = {MISSING: "A dash marks a parameter without an estimate or a true value, or an exact reference."}
    return Table(data, [*key_columns(results.scenario), *columns], notes).without_blanks()


def cost(results: Results) -> Table:
    cube, milliseconds = results.summary[["failure_rate"]], 1e3 * results.seconds / results.scenario.replications
    dimensions = cube["failure_rate"].dims
    cube = cube.assign(fit_ms=(dimensions, milliseconds[..., 0]), std_error_ms=(dimensions, milliseconds[..., 1]))
    columns = [value("fit_ms", "estimate (ms)"), value("std_error_ms", "standard errors (ms)")]
    return Table(
        _frame(results, cube), [*key_columns(results.scenario), *columns, value("failure_rate", "failed", rate)]
    )


def bound(results: Results) -> Table:
    scenario = results.scenario
    summary = whole_summary(results).assign(bound_sd=bound_deviations(results))
    summary = summary.drop_sel(parameter=list(scenario.added_names))
    names, rows = summary["parameter"].values, []
    for point in scenario.points.values():
        for choice in scenario.estimators:
            own = select(summary, point, estimator=choice.name)
            bounds = own["bound_sd"].values * (math.nan if point.is_taken_for_variance(choice) else 1)
            divisors = np.where(bounds > 0, bounds, np.nan)
            sources: dict = {"formula": (own["asymptotic_sd"].values, math.nan)} if own["asymptotic_sd"].count() else {}
            sources["Monte Carlo"] = own["empirical_sd"].values, own["empirical_sd_mcse"].values
            for source, (sds, errors) in sources.items():
                rows.append(row := point.sweep | {"estimator": choice.name, "source": source})
                for name, *found in zip(names, bounds, sds / divisors, errors / divisors, strict=True):
                    row |= zip((f"bound_sd_{name}", f"ratio_{name}", f"ratio_{name}_mcse"), found, strict=True)

    def column(name: str) -> Column:
        def cell(row: Row) -> str:
            if name in scenario.known_to(row["estimator"]):
                return "fixed"
            if row[f"bound_sd_{name}"] == 0:
                return "bound is 0"
            ratio = row[f"ratio_{name}"]
            return decimals(ratio) if row["source"] == "formula" else with_error(ratio, row[f"ratio_{name}_mcse"])

        return Column(symbol(name), cell)

    keys = [*map(setting_column, scenario.sweep), ESTIMATOR, text("source", "SD from")]
    notes = {
        "bound is 0": "A bound of 0 means that an exactly observed V allows a faster rate of convergence than √n.",
        MISSING: "A dash marks an estimate that is missing, or inconsistent by design, or whose bound is not known.",
    }
    table = Table(pd.DataFrame(rows), [*keys, *map(column, names)], notes)
    if table.data[[f"ratio_{name}" for name in names]].isna().all(axis=None):
        return table  # The note on its dashes says why it is empty.
    return table.without_blanks(lambda row: any(pd.notna(row[f"ratio_{name}"]) for name in names))


_TABLES = (
    rounds,
    *(
        cases,
        facts,
        asymptotic,
        findings,
        performance,
        own_measures,
        std_errors,
        robust,
        limits,
        failures,
        tests,
        settling,
        measure,
    ),
    *(efficiency, rmse_ratio, cost, bound, paper.paper_facts, paper.paper_s, paper.paper_r),
)


def build(results: Results, name: str) -> Table:
    return {table.__name__: table for table in _TABLES}[name](results)


def write(results: Results, page_width: float | None = None) -> None:
    scenario = results.scenario
    for name in catalog.tables(scenario, own_measure_paths(results.summary)):
        caption = catalog.caption("tables", name, scenario.level)
        build(results, name).save(results.folder / "tables" / name, scenario.stamp, caption, page_width or PAGE_WIDTH)


def _frame(results: Results, cube: xr.Dataset) -> pd.DataFrame:
    return cube.to_dataframe(dim_order=[*results.scenario.sweep, "estimator"]).reset_index()


def _marked_columns(results: Results, plain: list[str], measures: Iterable[str]) -> pd.DataFrame:
    rows = mark_departures(results).rows
    names = [f"{name}{suffix}" for name in measures for suffix in ("", "_mcse", "_count", "_departure")]
    return rows[[*results.scenario.sweep, "estimator", *plain, *(name for name in names if name in rows)]]


def _wide(values: xr.DataArray, pattern: str) -> xr.Dataset:
    """Make a variable for each parameter, named by `pattern` since a bare name could clash with a swept setting."""
    names = values["parameter"].values
    return xr.Dataset({pattern.format(name): values.sel(parameter=name, drop=True) for name in names})


def _measure_parameter(results: Results, point: Point, estimator: str, name: str) -> dict[str, float]:
    """Summarise a filter's estimates of the scale or the noise of its variance measure."""
    cube = select(results.rows, point, estimator=estimator, measure=name)
    estimates, errors = (CubeColumn(cube[variable]) for variable in ("measure_estimate", "measure_std_error"))
    found = performance_measures(estimates, errors, truth=math.nan, asymptotic_sd=math.nan, reference=estimates)
    row = {"true_value": point.measure_truth.get(name, math.nan), "count": found["bias"].replications}
    for column, key in (("mean", "mean_estimate"), ("empirical_sd", "empirical_sd"), ("plugin_sd", "plugin_sd")):
        row[column], row[f"{column}_mcse"], _ = found[key]
    return row
