"""The tables of a scenario's performance, which have a row for each point, estimator and parameter."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd
import xarray as xr

from bns.formatting import MISSING, decimals, number, whole
from bns.montecarlo.performance import ROUNDING
from bns.montecarlo.scenario import Scenario
from bns.present import catalog
from bns.present.labels import counted, settings, symbol
from bns.present.tables.table import PARAMETER, Column, Row, Table, aligned, key_columns, marked, value
from bns.present.tables.units import Units, column_of_unknown_unit, is_constant
from bns.results.cubes import Results
from bns.results.departures import mark_departures
from bns.results.summary import own_measure_paths
from bns.words import listed

_DASH = {MISSING: "A dash marks a value that is not defined, or has no formula."}
_NO_TRUE_VALUE = "A parameter without a true value has no bias, RMSE or coverage."
_MOST_NAMED = 4


def performance(results: Results) -> Table:
    data = _measures(results)
    units, estimated = Units(data), data[data["bias_count"] > 0]
    lacks_truth = bool(estimated["true_value"].isna().any())
    bare, full = (units.column("mean_estimate", "mean", shows_error=each) for each in (False, True))
    columns = [units.true_value(), replace(full, cell=lambda row: (full if pd.isna(row["bias"]) else bare).cell(row))]
    columns += [marked("bias", units.column("bias", "bias")), units.column("empirical_sd", "SD")]
    columns += [units.column("rmse", "RMSE"), marked("coverage", aligned(data, "coverage", "coverage (%)", 100))]
    columns.append(units.column("interval_length", "length"))
    if estimated.empty or (estimated["bias_count"] < estimated["replications"]).any():
        columns.append(_count("bias_count", "estimates"))
    if estimated["without_interval"][estimated["coverage_count"] > 0].any():
        columns.append(_count("coverage_count", "intervals"))
    notes = [] if estimated.empty else ["The mean has the same error as the bias.", *[_NO_TRUE_VALUE] * lacks_truth]
    return _in_units(results, data, units, columns, [_size_of_study(results.scenario), *notes])


def std_errors(results: Results) -> Table:
    data = _measures(results)
    units = Units(data)
    columns = [replace(units.column("empirical_sd", "SD"), is_result=False), units.column("plugin_sd", "plug-in SD")]
    columns.append(units.column("asymptotic_sd", "asymptotic SD"))
    columns += [_ratio(data, "sd_ratio", "SD ratio"), _ratio(data, "plugin_ratio", "plug-in ratio")]
    stored = _stored(results, data, ["empirical_sd", "plugin_sd", "asymptotic_sd", "sd_ratio", "plugin_ratio"])
    return replace(_in_units(results, data, units, columns, of_spread=True), stored=stored)


def robust(results: Results) -> Table:
    data = _measures(results)
    units = Units(data, digits_from="robust_sd_mcse")
    columns = {
        "median_bias": marked("median_bias", units.column("median_bias", "median bias")),
        "robust_sd": units.column("robust_sd", "robust SD"),
        "robust_sd_ratio": _ratio(data, "robust_sd_ratio", "robust SD ratio"),
        "median_plugin_ratio": _ratio(data, "median_plugin_ratio", "median plug-in ratio"),
        "median_absolute_error": units.column("median_absolute_error", "median |error|"),
        "skewness": aligned(data, "skewness", "skewness"),
    }
    table = _in_units(results, data, units, list(columns.values()), of_spread=True)
    return replace(table, stored=_stored(results, data, columns))


def limits(results: Results) -> Table:
    data = _measures(results)
    data = data[data["parameter"].isin(results.scenario.generic_names)]
    data = data.assign(
        limit=data["true_value"] + data["asymptotic_bias"],
        mean=data["mean_estimate"],
        mean_mcse=data["mean_estimate_mcse"],
    )
    units = Units(data)
    columns = [units.true_value(), units.column("limit", "probability limit"), units.column("mean", "mean")]
    columns += [units.column("asymptotic_sd", "asymptotic SD"), units.column("empirical_sd", "SD")]
    stored = _stored(results, data, ["true_value", "asymptotic_sd", "empirical_sd", "limit", "mean"])
    return replace(_in_units(results, data, units, columns), stored=stored)


def own_measures(results: Results) -> Table:
    data, paths = _measures(results), own_measure_paths(results.summary)
    columns = [*key_columns(results.scenario), PARAMETER, *(column_of_unknown_unit(data, name) for name in paths)]
    functions = listed([f"{path} for {name}" for name, path in paths.items()])
    notes = {"": f"They are computed by {functions}.", MISSING: "A dash marks a function that returned no number."}
    return Table(data, columns, notes, stored=_stored(results, data, paths)).without_blanks()


def asymptotic(results: Results) -> Table:
    scenario = results.scenario
    analytic = _generic_covariance(results) if scenario.is_misspecified else results.covariance
    names = list(analytic["parameter"].values)
    cube = analytic[["s"]].assign(catalog.main_summary(results)[["true_value", "asymptotic_sd"]])
    cube = cube.assign({f"r_{name}": analytic["correlation"].sel(parameter2=name, drop=True) for name in names})
    cube = cube.assign(bound_s=analytic["bound_s"])
    data = _reported(results, cube.to_dataframe(dim_order=[*scenario.sweep, "estimator", "parameter"]).reset_index())

    def correlation(name: str) -> Column:
        plain = value(f"r_{name}", f"r({symbol(name)})", decimals)
        return replace(plain, cell=lambda row: "" if row["s"] == 0 else plain.cell(row))

    columns = [replace(value("true_value", "true", number), is_result=False), value("s", "s")]
    columns.append(value("asymptotic_sd", "s/√n"))
    notes = ["An estimate with s = 0 is fixed or exact, and has no correlations."] * bool((data["s"] == 0).any())
    if data["bound_s"].notna().any():
        columns.append(replace(value("bound_s", "bound of s"), is_result=False))
        notes.append("The bound of s is its value for maximum likelihood when V is observed exactly.")
    if data["s"].isna().any() and data["s"].notna().any():
        notes.append("Estimates without a formula have no row.")
    columns = [*key_columns(scenario), PARAMETER, *columns, *map(correlation, names)]
    return Table(data, columns, ({"": " ".join(notes)} if notes else {}) | _DASH).without_blanks()


def _size_of_study(scenario: Scenario) -> str:
    sizes = {"observations": scenario.observations, "dt": scenario.dt}
    shared = settings({name: size for name, size in sizes.items() if isinstance(size, int | float)})
    subject = "Each design point has" if len(scenario.points) > 1 else "The study has"
    return f"{subject} {counted(scenario.replications, 'replication')}{f', with {shared}' if shared else ''}."


def _measures(results: Results) -> pd.DataFrame:
    return _reported(results, mark_departures(results).rows)


def _reported(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    pairs = zip(rows["estimator"], rows["parameter"], strict=True)
    return rows[[catalog.reports_parameter(results.scenario, *pair) for pair in pairs]]


def _stored(results: Results, rows: pd.DataFrame, measures: Iterable[str]) -> list[str]:
    """Return the columns of a CSV file of these measures."""
    names = [f"{name}{suffix}" for name in measures for suffix in ("", "_mcse", "_count", "_departure")]
    return [*results.scenario.sweep, "estimator", "parameter", *(name for name in names if name in rows)]


def _count(name: str, header: str) -> Column:
    return replace(value(name, header, whole), is_result=False)


def _ratio(data: pd.DataFrame, name: str, header: str) -> Column:
    return marked(name, aligned(data, name, header))


def _in_units(
    results: Results,
    data: pd.DataFrame,
    units: Units,
    columns: list[Column],
    notes: Iterable[str] = (),
    *,
    of_spread: bool = False,
) -> Table:
    """Return a table of the parameters that have estimates. One `of_spread` leaves out those that never vary."""
    scenario = results.scenario
    known = {name: scenario.known_to(name) for name in scenario.estimator_names}

    def kind(row: Row) -> str:
        if row["parameter"] in known[row["estimator"]]:
            return " (fixed)"
        return " (exact)" if row["rmse"] <= ROUNDING * abs(row["true_value"]) else ""

    label = replace(PARAMETER, cell=lambda row: units.label(row["parameter"]) + kind(row))
    table = Table(data, [*key_columns(scenario), label, *columns])
    varies = [not is_constant(row) for row in table.rows()]
    table = table.without_blanks(lambda row: row["bias_count"] > 0 and not (of_spread and is_constant(row)))
    rows = table.rows()
    needed = {
        "Ratios are to the asymptotic SD s/√n.": any(each.header.endswith("ratio") for each in table.columns),
        "Values are multiplied by any power of ten in their row's label.": any(
            units.exponents[row["parameter"]] for row in rows
        ),
        "An exact estimate equals the true value in every replication, up to rounding.": any(
            kind(row) == " (exact)" for row in rows
        ),
        "Estimates that are fixed or exact have no row.": of_spread and any(varies) and not all(varies),
        _without_estimates(results, data): len(rows) < len(data),
    }
    text = " ".join([*notes, *(note for note, is_needed in needed.items() if is_needed and note)])
    return replace(table, notes=({"": text} if text else {}) | _DASH)


def _without_estimates(results: Results, data: pd.DataFrame) -> str:
    """Name the estimators and points at which every fit failed, so that no reader overlooks their missing rows."""
    sweep = list(results.scenario.sweep)
    failed = data[data["successes"] == 0].drop_duplicates([*sweep, "estimator"]).to_dict("records")
    places = [
        " at ".join(filter(None, [row["estimator"], settings({name: row[name] for name in sweep})])) for row in failed
    ]
    if len(places) > _MOST_NAMED:
        places[_MOST_NAMED - 1 :] = [f"{len(places) - _MOST_NAMED + 1:,} more"]
    return f"Every fit failed, and so there are no rows, for {'; '.join(places)}." if places else ""


def _generic_covariance(results: Results) -> xr.Dataset:
    """Return the covariance of the generic parameters, under the variable names that the law's own ones have."""
    cube = results.covariance[["generic_covariance", "generic_s", "generic_bound_s"]]
    cube = cube.rename(generic="parameter", generic2="parameter2", generic_s="s", generic_bound_s="bound_s")
    sds = cube["s"].where(cube["s"] > 0)
    return cube.assign(correlation=cube["generic_covariance"] / sds / sds.rename(parameter="parameter2"))
