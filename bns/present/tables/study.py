"""The tables of any scenario."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bns.maths.process.facts import implied_facts
from bns.maths.process.parameter_sets import all_names
from bns.maths.process.parameters import PREMIUM
from bns.present.labels import MISSING, decimals, number, percent, share, significant, symbol, whole
from bns.present.tables.table import PARAMETER, Column, Row, Table, judged, measured, swept, text, value
from bns.study.design.scenario import CASE
from bns.study.results.cubes import Results
from bns.study.results.judgement import judge
from bns.study.results.performance import ROUNDING
from bns.study.results.summary import whole_summary


class Fact(NamedTuple):
    label: str
    show: Callable[[float], str]


FACTS = {
    "jumps_a_day": Fact("jumps a day", significant),
    "mean_jump": Fact("mean jump", significant),
    "mean_variance": Fact("mean variance ζ", significant),
    "root_mean_variance": Fact("√ζ", percent),
    "half_life_days": Fact("half-life (days)", significant),
    "annual_mean": Fact("annual mean", percent),
    "annual_volatility": Fact("annual volatility", percent),
}
SETTLED_DEVIATION, SETTLED_FAILURES = 0.07, 0.005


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
    columns = [value(name, fact.label, fact.show) for name, fact in FACTS.items()]
    return Table(pd.DataFrame(rows).drop_duplicates(), [*swept(varied), *columns])


def asymptotic(results: Results) -> Table:
    analytic = _generic_covariance(results) if results.scenario.is_misspecified else results.covariance
    names = list(analytic["parameter"].values)
    cube = analytic[["s"]].assign(_main_summary(results)[["true_value", "asymptotic_sd"]])
    cube = cube.assign({f"r_{name}": analytic["correlation"].sel(parameter2=name, drop=True) for name in names})
    columns = [value("true_value", "true", number), value("s", "s"), value("asymptotic_sd", "s/√n")]
    cube = cube.assign(bound_s=analytic["bound_s"])
    columns.append(value("bound_s", "bound of s"))
    columns += [value(f"r_{name}", f"r(., {symbol(name)})", decimals) for name in names]
    return Table(_estimated(results, _frame(results, cube, "parameter")), [*_keys(results), PARAMETER, *columns])


def performance(results: Results) -> Table:
    data = _estimated(results, judge(results).rows)
    columns = [judged("bias", "bias"), measured("empirical_sd", "SD"), measured("plugin_sd", "plug-in SD")]
    columns += [judged("sd_ratio", "SD ratio"), judged("plugin_ratio", "plug-in ratio"), measured("rmse", "RMSE")]
    columns.append(judged("coverage", "coverage (%)", 100))
    if (data["bias_count"] < data["replications"]).any() or data["without_interval"].any():
        columns += [value("bias_count", "estimates", whole), value("coverage_count", "intervals", whole)]
    return Table(data, [*_keys(results), PARAMETER, *columns])


def robust(results: Results) -> Table:
    shown = {
        "median_bias": (judged, "median bias"),
        "robust_sd": (measured, "robust SD"),
        "robust_sd_ratio": (judged, "robust SD ratio"),
        "median_plugin_ratio": (judged, "median plug-in ratio"),
        "median_absolute_error": (measured, "median |error|"),
        "skewness": (measured, "skewness"),
    }
    data = _estimated(results, _judged_columns(results, ["parameter"], list(shown)))
    return Table(data, [*_keys(results), PARAMETER, *(kind(name, header) for name, (kind, header) in shown.items())])


def failures(results: Results) -> Table:
    data = _judged_columns(results, ["replications", "successes"], ["failure_rate", "j_rejection_rate"])
    data = data.drop_duplicates([*results.scenario.sweep, "estimator"])
    data = data.merge(_frame(results, results.summary["failures"].to_dataset("reason")))
    known = results.summary["reason"].values  # An earlier release's cube has fewer.

    def reasons(row: Row) -> str:
        return "; ".join(f"{name.replace('_', ' ')}: {row[name]:,}" for name in known if row[name]) or "none"

    columns = [value("replications", "replications", whole), value("successes", "successes", whole)]
    columns += [judged("failure_rate", "failed (%)", 100), Column("failures by reason", reasons, numeric=False)]
    if data["j_rejection_rate"].notna().any():
        columns.append(judged("j_rejection_rate", "J test rejects (%)", 100))
    return Table(data, [*_keys(results), *columns])


def efficiency(results: Results) -> Table:
    summary = whole_summary(results)
    data = _frame(results, _wide(summary["efficiency"], "efficiency_{}"))
    names = [name for name in results.scenario.sweep if name != "observations"]
    data = data.drop(columns="observations", errors="ignore").drop_duplicates([*names, "estimator"])
    columns = [value(f"efficiency_{name}", symbol(name), decimals) for name in summary["parameter"].values]
    return Table(data, [*swept(names), text("estimator"), *columns])


def rmse_ratio(results: Results) -> Table:
    summary = whole_summary(results)
    # Two estimators may share one estimate up to rounding, as `simple` and `implied` do that of λ on an index.
    errors = _wide(summary["rmse_ratio_mcse"].where(lambda error: ~(error < ROUNDING), 0), "rmse_ratio_{}_mcse")
    data = _frame(results, _wide(summary["rmse_ratio"], "rmse_ratio_{}").assign(errors))
    columns = [measured(f"rmse_ratio_{name}", symbol(name)) for name in summary["parameter"].values]
    return Table(data[data["estimator"] != summary.attrs["reference"]], [*_keys(results), *columns])


def cost(results: Results) -> Table:
    cube, milliseconds = results.summary[["failure_rate"]], 1e3 * results.seconds / results.scenario.replications
    dimensions = cube["failure_rate"].dims
    cube = cube.assign(fit_ms=(dimensions, milliseconds[..., 0]), std_error_ms=(dimensions, milliseconds[..., 1]))
    columns = [value("fit_ms", "estimate (ms)"), value("std_error_ms", "standard errors (ms)")]
    failed = value("failure_rate", "failed", share)
    return Table(_frame(results, cube), [*_keys(results), *columns, failed])


def settling(results: Results) -> Table:
    summary = _main_summary(results).sortby("observations", ascending=False)
    # With few replications, chance alone would break the usual tolerance somewhere.
    tolerance = max(SETTLED_DEVIATION, 3 / math.sqrt(2 * results.scenario.replications))
    close = (abs(summary["sd_ratio"] - 1) <= tolerance) & (summary["failure_rate"] < SETTLED_FAILURES)
    known = (summary["asymptotic_sd"] > 0).all("observations")
    # Infinite where even the largest n is too small, and NaN where there is no normal limit to compare with.
    first = summary["observations"].where(close.cumprod("observations")).fillna(np.inf).min("observations").where(known)
    cube = _wide(first, "settled_from_{}").assign(settled_from_all=first.max("parameter"))
    others = [name for name in results.scenario.sweep if name != "observations"]
    largest = f"> {int(summary['observations'][0]):,}"

    def show(n: float) -> str:
        return largest if math.isinf(n) else MISSING if math.isnan(n) else f"{n:,.0f}"

    columns = [value(f"settled_from_{name}", symbol(name), show) for name in (*summary["parameter"].values, "all")]
    data = cube.to_dataframe(dim_order=[*others, "estimator"]).reset_index().assign(tolerance=tolerance)
    return Table(data, [*swept(others), text("estimator"), *columns, value("tolerance", "tolerance", percent)])


def limits(results: Results) -> Table:
    summary = results.generic_summary
    cube = summary[["true_value", "asymptotic_sd", *_with_errors(["empirical_sd"])]].assign(
        limit=summary["true_value"] + summary["asymptotic_bias"],
        mean=summary["true_value"] + summary["bias"],
        mean_mcse=summary["bias_mcse"],
    )
    columns = [value("true_value", "true", number), value("limit", "analytic limit", number), measured("mean", "mean")]
    columns += [value("asymptotic_sd", "asymptotic SD"), measured("empirical_sd", "SD")]
    return Table(_estimated(results, _frame(results, cube, "parameter")), [*_keys(results), PARAMETER, *columns])


def _estimated(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Without the empty rows of a premium that only another estimator has."""
    implied = [choice.name for choice in results.scenario.estimators if choice.traits.sees_options]
    return rows[(rows["parameter"] != PREMIUM) | rows["estimator"].isin(implied)]


def _main_summary(results: Results) -> xr.Dataset:
    """In the six parameters that all of the estimators have, and any premium."""
    return results.generic_summary if results.scenario.is_misspecified else results.summary


def _generic_covariance(results: Results) -> xr.Dataset:
    """Under the names that the law's own parameters have in the cube."""
    cube = results.covariance[["generic_covariance", "generic_s", "generic_bound_s"]]
    cube = cube.rename(generic="parameter", generic2="parameter2", generic_s="s", generic_bound_s="bound_s")
    deviations = cube["s"].where(cube["s"] > 0)
    return cube.assign(correlation=cube["generic_covariance"] / deviations / deviations.rename(parameter="parameter2"))


def _frame(results: Results, cube: xr.Dataset, *inner: str) -> pd.DataFrame:
    return cube.to_dataframe(dim_order=[*results.scenario.sweep, "estimator", *inner]).reset_index()


def _judged_columns(results: Results, plain: list[str], measures: list[str]) -> pd.DataFrame:
    rows = judge(results).rows
    names = [f"{name}{suffix}" for name in measures for suffix in ("", "_mcse", "_count", "_departure")]
    return rows[[*results.scenario.sweep, "estimator", *plain, *(name for name in names if name in rows)]]


def _keys(results: Results) -> list[Column]:
    scenario = results.scenario
    columns = swept(list(scenario.sweep))
    if len(scenario.estimators) > 1:
        columns.append(text("estimator", key=True))
    return columns


def _with_errors(names: Sequence[str]) -> list[str]:
    return [each for name in names for each in (name, f"{name}_mcse")]


def _wide(values: xr.DataArray, pattern: str) -> xr.Dataset:
    """A variable for each parameter. Its bare name could clash with a swept dimension's."""
    names = values["parameter"].values
    return xr.Dataset({pattern.format(name): values.sel(parameter=name, drop=True) for name in names})
