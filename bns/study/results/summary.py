"""The cubes of performance measures: a scenario's own, and the one across scenarios."""

import json
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bns.errors import Status
from bns.maths.process.parameter_sets import generic_names
from bns.study.design.scenario import Point, Scenario
from bns.study.record import migrate
from bns.study.record.provenance import FORMAT_VERSION, STAMP_KEYS, Stamp
from bns.study.results import performance, power
from bns.study.results.columns import CubeColumn, column, given, pieces
from bns.study.results.cubes import Results, assemble, select
from bns.study.results.performance import MEASURES

_ONE, _PAIR = ("parameter",), ("parameter", "parameter2")
_BY_PARAMETER = {
    "true_value": (_ONE, "the parameter that the paths were simulated with"),
    "asymptotic_bias": (_ONE, "the estimator's limit less the true value"),
    "asymptotic_sd": (_ONE, "s over the root of the number of observations"),
    "efficiency": (_ONE, "the reference estimator's asymptotic variance over this one's"),
}
for _name, _description in MEASURES.items():
    _BY_PARAMETER[_name] = (_ONE, _description)
    _BY_PARAMETER[f"{_name}_mcse"] = (_ONE, f"Monte Carlo error of {_name}")
_BY_PARAMETER |= {f"{name}_count": (_ONE, f"replications that define {name}") for name in MEASURES}
_BY_PARAMETER |= {
    "without_estimate": (_ONE, "successful replications that have no estimate of this parameter"),
    "without_interval": (_ONE, "replications that have an estimate of this parameter, but no interval"),
}
_BY_ESTIMATOR: dict[str, tuple[tuple[str, ...], str]] = {
    "replications": ((), "replications run"),
    "successes": ((), "replications with an estimate"),
    "failures": (("reason",), "replications without one, by reason"),
    "failure_rate": ((), "share of replications without an estimate"),
    "failure_rate_mcse": ((), "Monte Carlo error of failure_rate"),
    "j_rejection_rate": ((), "share of J tests that reject, at the size 1 - level"),
    "j_rejection_rate_mcse": ((), "Monte Carlo error of j_rejection_rate"),
    "j_rejection_rate_count": ((), "replications with a J test"),
}
_BY_TEST = {
    "rejection_rate": (("test",), "share of the tests that reject, at the size 1 - level"),
    "rejection_rate_mcse": (("test",), "Monte Carlo error of rejection_rate"),
    "rejection_rate_count": (("test",), "replications that have the test"),
}
_BY_PAIR = {
    "correlation": (_PAIR, "correlation of the estimates"),
    "correlation_mcse": (_PAIR, "Monte Carlo error of correlation"),
}


def reference_estimator(scenario: Scenario) -> str:
    """The one that others are measured against: the first `implied`, or else `simple`, or else the first."""
    if implied := [choice.name for choice in scenario.estimators if choice.traits.sees_options]:
        return implied[0]
    return "simple" if "simple" in scenario.estimator_names else scenario.estimator_names[0]


def summarise(results: Results, threads: int = 1) -> tuple[xr.Dataset, xr.Dataset]:
    """The measures in the law's own parameters, and in (λ, ζ, η, μ, β, ρ), with any premium. Threads change no bit."""
    scenario = results.scenario
    names, generic_labels = scenario.own_names, scenario.generic_names
    own: list[dict[str, Any]] = []
    generic: list[dict[str, Any]] = []
    for point in scenario.points.values():
        for estimator in scenario.estimator_names:
            outcomes, measures, found = _cell(results, point, estimator, threads)
            for cells, chosen in ((own, names), (generic, generic_labels)):
                cells.append(outcomes | {key: [measures[name][key] for name in chosen] for key in _BY_PARAMETER})
            own[-1] |= {"correlation": found[..., 0], "correlation_mcse": found[..., 1]}
            own[-1] |= _tests(results, point, estimator)
    reasons = _reasons(scenario, np.sum([cell["failures"] for cell in own], axis=0))
    for cell in (*own, *generic):
        cell["failures"] = cell["failures"][: len(reasons)]
    settings: dict[str, Any] = {"reference": reference_estimator(scenario), "level": scenario.level}
    attributes = scenario.cube_attributes("Performance measures") | settings
    variables, labels = _BY_ESTIMATOR | _BY_PARAMETER, {"parameter": names, "parameter2": names, "reason": reasons}
    own_variables = variables | _BY_PAIR
    if scenario.tests:
        own_variables |= _BY_TEST | power.VARIABLES
        labels["test"] = [test.name for test in scenario.tests]
    return (
        assemble(scenario, own, own_variables, labels).assign_attrs(attributes),
        assemble(scenario, generic, variables, {"parameter": generic_labels, "reason": reasons}).assign_attrs(
            attributes
        ),
    )


def _cell(results: Results, point: Point, estimator: str, threads: int) -> tuple[dict, dict, np.ndarray]:
    """One estimator at one point: its outcomes, its measures by parameter, and its correlations."""
    cube, names = select(results.rows, point, estimator=estimator), results.scenario.own_names
    outcomes, analytic = _outcomes(cube, results.scenario.size), select(results.covariance, point)
    with ThreadPoolExecutor(threads) as pool:
        pairs = pool.submit(performance.correlations, [column(cube, "estimate", name) for name in names])
        measures = {
            name: pool.submit(_measures, results, analytic, point, estimator, name, outcomes["successes"])
            for name in results.scenario.all_names
        }
    return outcomes, {name: each.result() for name, each in measures.items()}, pairs.result()


def _tests(results: Results, point: Point, estimator: str) -> dict[str, np.ndarray]:
    if not results.scenario.tests:
        return {}
    cube, analytic = (select(each, point, estimator=estimator) for each in (results.rows, results.covariance))
    rows = []
    for test in range(cube.sizes["test"]):
        count = rejected = 0
        for p_values in given(CubeColumn(cube["p_value"].isel(test=test))):
            count, rejected = count + len(p_values), rejected + int((p_values < results.scenario.size).sum())
        rows.append((*performance.share(rejected, count), count))
    rates = {name: np.array(values) for name, values in zip(_BY_TEST, zip(*rows, strict=True), strict=True)}
    return rates | {name: analytic[name].values for name in power.VARIABLES}


@lru_cache(maxsize=1)  # Most figures and tables of a job ask for it.
def whole_summary(results: Results) -> xr.Dataset:
    """The measures of all parameters: the law's own two, the other four, any premium, ζ and η.

    Where an estimator assumes another law, the law's own two are left out.
    """
    own, generic = results.summary, results.generic_summary
    if results.scenario.is_misspecified:
        return generic
    if migrate.is_outdated_summary(own):
        own, generic = summarise(results)
    parts = [own.drop_vars([*_BY_PAIR, "parameter2"]), generic.sel(parameter=["zeta", "eta"])]
    return xr.concat(parts, "parameter", data_vars="minimal", coords="minimal", compat="override", join="exact")


def bound_deviations(results: Results) -> xr.DataArray:
    """The efficiency bound as a deviation of the estimates, laid out as in `whole_summary`."""
    cube, scenario = results.covariance, results.scenario
    moments = cube["generic_bound_s"].sel(generic=["zeta", "eta"]).rename(generic="parameter")
    counts = np.reshape([point.observations for point in scenario.points.values()], scenario.shape)
    roots = xr.DataArray(np.sqrt(counts), dims=list(scenario.sweep))
    deviations = xr.concat([cube["bound_s"], moments], "parameter") / roots
    return deviations.sel(parameter=list(scenario.generic_names)) if scenario.is_misspecified else deviations


def stored_intervals(
    scenario: Scenario, estimator: str, cube: xr.Dataset, name: str
) -> tuple[CubeColumn, CubeColumn] | None:
    """The ends of one parameter's intervals in an estimator's slice of the cube, unless they are normal."""
    if scenario.choice(estimator).has_own_intervals:
        return column(cube, "lower", name), column(cube, "upper", name)
    return None


def _reasons(scenario: Scenario, failures: np.ndarray) -> list[str]:
    """Those of the likelihoods and of `implied` are listed only with them, so that other cubes keep their shape."""
    last = max([Status.NO_JUMPS, *(np.flatnonzero(failures) + 1)])
    if any(choice.traits.is_likelihood for choice in scenario.estimators):
        last = max(last, Status.VARIANCE_NOT_EXACT)
    if any(choice.traits.sees_options for choice in scenario.estimators):
        last = max(last, Status.NO_PREMIUM)
    return [member.name.lower() for member in Status if Status.SUCCESS < member <= last]


def _outcomes(cube: xr.Dataset, size: float) -> dict[str, Any]:
    counts, tests, rejections = np.zeros(1 + max(Status), int), 0, 0
    for status, p_values in pieces(CubeColumn(cube["status"]), CubeColumn(cube["j_p_value"])):
        counts += np.bincount(status, minlength=len(counts))
        tests, rejections = tests + np.isfinite(p_values).sum(), rejections + (p_values < size).sum()
    rate, error = performance.share(counts[1:].sum(), counts.sum())
    rejected, rejected_error = performance.share(rejections, tests)
    return {
        "j_rejection_rate": rejected,
        "j_rejection_rate_mcse": rejected_error,
        "j_rejection_rate_count": tests,
        "replications": counts.sum(),
        "successes": counts[0],
        "failures": counts[1:],
        "failure_rate": rate,
        "failure_rate_mcse": error,
    }


def _measures(
    results: Results, covariance: xr.Dataset, point: Point, estimator: str, name: str, successes: int
) -> dict[str, float]:
    reference = reference_estimator(results.scenario)
    truth = point.truth[name]
    prefix, dimension = ("generic_", "generic") if name in generic_names(results.scenario.family) else ("", "parameter")
    analytic = covariance.sel({dimension: name})
    s, reference_s = (float(analytic[f"{prefix}s"].sel(estimator=each)) for each in (estimator, reference))
    own, other = (select(results.rows, point, estimator=each) for each in (estimator, reference))
    values = {
        "true_value": truth,
        "asymptotic_bias": float(analytic[f"{prefix}limit"].sel(estimator=estimator)) - truth,
        "asymptotic_sd": s / math.sqrt(point.observations),
    }
    with np.errstate(all="ignore"):
        values["efficiency"] = (np.float64(reference_s) / s) ** 2
        if len({point.is_taken_for_variance(results.scenario.choice(each)) for each in (estimator, reference)}) > 1:
            values["efficiency"] = math.nan  # The two do not estimate the same thing.
        estimates, errors = column(own, "estimate", name), column(own, "std_error", name)
        bounds = stored_intervals(results.scenario, estimator, own, name)
        others = estimates if estimator == reference else column(other, "estimate", name)
        fixed = name in results.scenario.known_to(estimator)
        found = performance.measure(
            estimates,
            errors,
            truth,
            values["asymptotic_sd"],
            others,
            bounds,
            is_fixed=fixed,
            level=results.scenario.level,
        )
    for key, counted in found.items():
        values[key], values[f"{key}_mcse"], values[f"{key}_count"] = counted
    values["without_estimate"] = successes - found["bias"].replications
    values["without_interval"] = found["bias"].replications - found["coverage"].replications
    return values


def tidy(scenario: Scenario, summary: xr.Dataset) -> pd.DataFrame:
    """One row for each point, estimator and parameter."""
    order = [*scenario.sweep, "estimator", "parameter"]
    names = [name for name in _BY_ESTIMATOR | _BY_PARAMETER if name != "failures"]
    return summary[names].to_dataframe(dim_order=order).reset_index()


def tidy_tests(scenario: Scenario, summary: xr.Dataset) -> pd.DataFrame:
    """One row for each point, estimator and test, without the tests that an estimator never gave."""
    order = [*scenario.sweep, "estimator", "test"]
    rows = summary[[*_BY_TEST, *power.VARIABLES, "replications"]].to_dataframe(dim_order=order).reset_index()
    return rows[rows.groupby(["estimator", "test"])["rejection_rate_count"].transform("max") > 0].reset_index(drop=True)


def across_scenarios(studies: Sequence[Results], stamp: Stamp) -> tuple[xr.Dataset, pd.DataFrame]:
    """All measures in the generic parameters: a cube over (scenario, point, estimator, parameter), and a table."""
    cubes, frames = [], []
    for results in studies:
        scenario, summary = results.scenario, results.generic_summary
        points, sweep = list(scenario.points.values()), len(scenario.sweep)
        origin = {key: summary.attrs[key] for key in STAMP_KEYS}
        design: dict[str, Any] = {
            "sweep": [point.label for point in points],
            "observations": [point.observations for point in points],
            "dt": [point.dt for point in points],
        }
        flat = {
            name: (("point", *data.dims[sweep:]), data.values.reshape(-1, *data.shape[sweep:]), data.attrs)
            for name, data in summary.data_vars.items()
        }
        labels = {name: summary[name].values for name in ("estimator", "parameter", "reason")}
        cube = xr.Dataset(flat | {key: ("point", values) for key, values in design.items()}, labels)
        last = _without_name(origin) | {"level": scenario.level}
        cubes.append(cube.assign_coords(point=range(len(points))).assign(last))
        frame = tidy(scenario, summary).drop(columns=list(scenario.sweep))
        each = len(frame) // len(points)
        front = {"scenario": scenario.name, "law": scenario.law} | {k: np.repeat(v, each) for k, v in design.items()}
        frames.append(pd.concat([pd.DataFrame(front), frame], axis=1).assign(**last))
    attributes = {"title": "Performance measures across scenarios", "format_version": FORMAT_VERSION, **stamp}
    attributes["resolved_scenario"] = json.dumps([asdict(results.scenario) for results in studies])
    if not studies:
        return xr.Dataset(attrs=attributes), pd.DataFrame(columns=list(STAMP_KEYS))
    names = pd.Index([results.scenario.name for results in studies], name="scenario", dtype=object)
    reasons = max((each["reason"].values for each in cubes), key=len)
    parameters = max((each["parameter"].values for each in cubes), key=len)  # An outer join would sort them.
    cubes = [each.reindex(reason=reasons, fill_value=0).reindex(parameter=parameters) for each in cubes]
    cube = xr.concat(cubes, names, data_vars="all", join="outer", fill_value={"sweep": ""})
    return cube.assign_attrs(attributes), pd.concat(frames, ignore_index=True)


def _without_name(stamp: Stamp) -> Stamp:
    return {key: value for key, value in stamp.items() if key != "scenario"}
