"""Summarise a scenario's estimates in cubes of performance measures, and combine those of several scenarios."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bns.errors import Status
from bns.models.parameter_sets import generic_names
from bns.models.parameters import GENERIC, MOMENTS, PHI, PREMIUM
from bns.montecarlo import performance, power
from bns.montecarlo.columns import CubeColumn, column, given, pieces
from bns.montecarlo.own_measures import OwnMeasure, with_bootstrap_errors
from bns.montecarlo.performance import MEASURES, performance_measures
from bns.montecarlo.point import Point
from bns.montecarlo.scenario import Scenario
from bns.provenance import migrate
from bns.provenance.stamp import FORMAT_VERSION, STAMP_KEYS, Stamp
from bns.results.cubes import Results, assemble, select

_ONE, _PAIR = ("parameter",), ("parameter", "parameter2")
_OWN_MEASURES = "own_measures"  # the attribute with the import paths of the user's measures, by name


def _variables_of(measures: Mapping[str, str]) -> dict[str, tuple[tuple[str, ...], str]]:
    """Return the variables for some performance measures, which are given with their descriptions."""
    variables: dict[str, tuple[tuple[str, ...], str]] = {}
    for name, description in measures.items():
        variables |= {name: (_ONE, description), f"{name}_mcse": (_ONE, f"Monte Carlo error of {name}")}
    return variables | {f"{name}_count": (_ONE, f"number of replications behind {name}") for name in measures}


def _own_variables(names: Iterable[str]) -> dict[str, tuple[tuple[str, ...], str]]:
    return _variables_of(dict.fromkeys(names, "a performance measure of the user's own"))


_BY_PARAMETER = {
    "true_value": (_ONE, "the parameter that the paths were simulated with, or NaN if it has none"),
    "asymptotic_bias": (_ONE, "the estimator's limit minus the true value"),
    "asymptotic_sd": (_ONE, "asymptotic standard deviation at this number of observations"),
    "efficiency": (_ONE, "the reference estimator's asymptotic variance over this one's"),
    **_variables_of(MEASURES),
    "without_estimate": (_ONE, "successful replications that have no estimate of this parameter"),
    "without_interval": (_ONE, "replications that have an estimate of this parameter, but no interval"),
}
_BY_ESTIMATOR: dict[str, tuple[tuple[str, ...], str]] = {
    "replications": ((), "replications run"),
    "successes": ((), "replications with an estimate"),
    "failures": (("reason",), "replications without an estimate, by reason"),
    "failure_rate": ((), "share of replications without an estimate"),
    "failure_rate_mcse": ((), "Monte Carlo error of failure_rate"),
    "j_rejection_rate": ((), "share of J tests that reject, at the size 1 - level"),
    "j_rejection_rate_mcse": ((), "Monte Carlo error of j_rejection_rate"),
    "j_rejection_rate_count": ((), "replications with a J test"),
}
_BY_TEST = {
    "rejection_rate": (("test",), "share of the tests that reject, at the size 1 - level"),
    "rejection_rate_mcse": (("test",), "Monte Carlo error of rejection_rate"),
    "rejection_rate_count": (("test",), "replications in which the test was made"),
}
PHI_AT_ENDS = {"phi_at_zero": 0, "phi_at_one": 1}
_BY_END: dict[str, tuple[tuple[str, ...], str]] = {
    name: ((), f"share of the estimates of phi that are exactly {end}") for name, end in PHI_AT_ENDS.items()
}
_BY_PAIR = {
    "correlation": (_PAIR, "correlation of the estimates"),
    "correlation_mcse": (_PAIR, "Monte Carlo error of correlation"),
}


def _reference_estimator(scenario: Scenario) -> str:
    """Return the estimator to compare others with: the first `implied`, or else `simple`, or else the first."""
    if implied := [choice.name for choice in scenario.estimators if choice.traits.sees_options]:
        return implied[0]
    return "simple" if "simple" in scenario.estimator_names else scenario.estimator_names[0]


def summarise(
    results: Results, threads: int = 1, own_measures: Sequence[OwnMeasure] = ()
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the summaries in the law's own parameters and in the generic ones. They do not depend on `threads`."""
    scenario, paths = results.scenario, {each.name: each.path for each in own_measures}
    by_parameter = _BY_PARAMETER | _own_variables(paths)
    names, generic_labels = scenario.own_names, scenario.generic_names
    own: list[dict[str, Any]] = []
    generic: list[dict[str, Any]] = []
    for point in scenario.points.values():
        for estimator in scenario.estimator_names:
            cube, covariance = select(results.rows, point, estimator=estimator), select(results.covariance, point)
            outcomes = _outcomes(cube, scenario.size)
            measure = partial(_measures, results, covariance, point, estimator, outcomes["successes"])
            with ThreadPoolExecutor(threads) as pool:
                pairs = pool.submit(performance.correlations, [column(cube, "estimate", name) for name in names])
                measures = dict(zip(scenario.all_names, pool.map(measure, scenario.all_names), strict=True))
            for name, found in measures.items() if own_measures else ():  # A user's code may not be thread-safe.
                found |= _own_measures(own_measures, cube, found["true_value"], point, estimator, name)
            for cells, chosen in ((own, names), (generic, generic_labels)):
                cells.append(outcomes | {key: [measures[name][key] for name in chosen] for key in by_parameter})
            own[-1] |= {"correlation": pairs.result()[..., 0], "correlation_mcse": pairs.result()[..., 1]}
            if PHI in names:
                own[-1] |= _phi_at_ends(column(cube, "estimate", PHI))
            if scenario.tests:
                own[-1] |= _tests(cube, covariance.sel(estimator=estimator), scenario.size)
    reasons = _failure_reasons(scenario, np.sum([cell["failures"] for cell in own], axis=0))
    for cell in (*own, *generic):
        cell["failures"] = cell["failures"][: len(reasons)]
    settings: dict[str, Any] = {"reference": _reference_estimator(scenario), "level": scenario.level}
    settings |= {_OWN_MEASURES: json.dumps(paths)} if paths else {}
    attributes = scenario.cube_attributes("Performance measures") | settings
    variables, labels = _BY_ESTIMATOR | by_parameter, {"parameter": names, "parameter2": names, "reason": reasons}
    own_variables = variables | _BY_PAIR | (_BY_END if PHI in names else {})
    if scenario.tests:
        own_variables |= _BY_TEST | power.VARIABLES
        labels["test"] = [test.name for test in scenario.tests]
    own_cube = assemble(scenario, own, own_variables, labels)
    generic_cube = assemble(scenario, generic, variables, {"parameter": generic_labels, "reason": reasons})
    return own_cube.assign_attrs(attributes), generic_cube.assign_attrs(attributes)


def own_measure_paths(summary: xr.Dataset) -> dict[str, str]:
    """Return the import path of each of the user's own performance measures in a summary, by its name."""
    return json.loads(summary.attrs.get(_OWN_MEASURES, "{}"))


def _own_measures(
    measures: Sequence[OwnMeasure], cube: xr.Dataset, truth: float, point: Point, estimator: str, name: str
) -> dict[str, float]:
    estimates, errors = column(cube, "estimate", name), column(cube, "std_error", name)
    values: dict[str, float] = {}
    for key, measure in with_bootstrap_errors(
        measures, estimates, errors, float(truth), point, estimator, name
    ).items():
        values |= _with_error_and_count(key, measure)
    return values


def _phi_at_ends(estimates: CubeColumn) -> dict[str, float]:
    count = sum(map(len, given(estimates)))
    hits = {name: sum(int((piece == end).sum()) for piece in given(estimates)) for name, end in PHI_AT_ENDS.items()}
    return {name: performance.share(each, count)[0] for name, each in hits.items()}


def _tests(cube: xr.Dataset, covariance: xr.Dataset, size: float) -> dict[str, Any]:
    """Return one estimator's rejection rate of each test at one point, with the asymptotic power beside it."""
    rates = [_rejection_rate(cube["p_value"].isel(test=test), size) for test in range(cube.sizes["test"])]
    asymptotic = {name: covariance[name].values for name in power.VARIABLES}
    return _with_error_and_count("rejection_rate", zip(*rates, strict=True)) | asymptotic


def _rejection_rate(p_values: xr.DataArray, size: float) -> tuple[float, float, int]:
    """Return the share of the tests that reject, its Monte Carlo error, and the number of tests."""
    count = rejected = 0
    for piece in given(CubeColumn(p_values)):
        count, rejected = count + len(piece), rejected + int((piece < size).sum())
    return *performance.share(rejected, count), count


@lru_cache(maxsize=1)
def current_summaries(results: Results) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the two stored summaries, or compute them again if an earlier release made them."""
    if migrate.is_outdated_summary(results.summary):
        return summarise(results)
    return results.summary, results.generic_summary


@lru_cache(maxsize=1)  # Most figures and tables of a job ask for it.
def whole_summary(results: Results) -> xr.Dataset:
    """Return one summary of all parameters. The law's own are left out if an estimator may assume a wrong law."""
    own, generic = current_summaries(results)
    if results.scenario.is_misspecified:
        return generic
    parts = [own.drop_vars([*_BY_PAIR, "parameter2"]), generic.sel(parameter=list(MOMENTS))]
    return xr.concat(parts, "parameter", data_vars="minimal", coords="minimal", compat="override", join="exact")


def bound_deviations(results: Results) -> xr.DataArray:
    """Return the efficiency bound as a standard deviation of the estimates, laid out as in `whole_summary`."""
    cube, scenario = results.covariance, results.scenario
    moments = cube["generic_bound_s"].sel(generic=list(MOMENTS)).rename(generic="parameter")
    counts = np.reshape([point.observations for point in scenario.points.values()], scenario.shape)
    roots = xr.DataArray(np.sqrt(counts), dims=list(scenario.sweep))
    deviations = xr.concat([cube["bound_s"], moments], "parameter") / roots
    return deviations.sel(parameter=list(scenario.generic_names)) if scenario.is_misspecified else deviations


def stored_intervals(
    scenario: Scenario, estimator: str, cube: xr.Dataset, name: str
) -> tuple[CubeColumn, CubeColumn] | None:
    """Return the ends of a parameter's intervals from an estimator's part of the cube, or None for normal ones."""
    if scenario.choice(estimator).has_own_intervals:
        return column(cube, "lower", name), column(cube, "upper", name)
    return None


def _failure_reasons(scenario: Scenario, failures: np.ndarray) -> list[str]:
    """Return the reasons for a failed fit that a summary lists. Those after no_jumps appear only if they can occur."""
    last = max([Status.NO_JUMPS, *(np.flatnonzero(failures) + 1)])
    if any(choice.traits.is_likelihood for choice in scenario.estimators):
        last = max(last, Status.VARIANCE_NOT_EXACT)
    if any(choice.traits.sees_options for choice in scenario.estimators):
        last = max(last, Status.NO_PREMIUM)
    return [member.name.lower() for member in Status if Status.SUCCESS < member <= last]


def _outcomes(cube: xr.Dataset, size: float) -> dict[str, Any]:
    """Count one estimator's successes and failures at one point, and the rejections of its J test."""
    counts = np.zeros(1 + max(Status), int)
    for (status,) in pieces(CubeColumn(cube["status"])):
        counts += np.bincount(status, minlength=len(counts))
    found = {"replications": counts.sum(), "successes": counts[0], "failures": counts[1:]}
    found["failure_rate"], found["failure_rate_mcse"] = performance.share(counts[1:].sum(), counts.sum())
    return found | _with_error_and_count("j_rejection_rate", _rejection_rate(cube["j_p_value"], size))


def _with_error_and_count(name: str, values: Iterable[Any]) -> dict[str, Any]:
    """Label a performance measure's value, Monte Carlo error and number of replications as a cube does."""
    return dict(zip((name, f"{name}_mcse", f"{name}_count"), values, strict=True))


def _measures(
    results: Results, covariance: xr.Dataset, point: Point, estimator: str, successes: int, name: str
) -> dict[str, float]:
    """Return the performance measures of one estimator of one parameter, at one point."""
    scenario, truth = results.scenario, point.truth_with_phi[name]
    reference = _reference_estimator(scenario)
    prefix, dimension = ("generic_", "generic") if name in generic_names(scenario.family) else ("", "parameter")
    analytic = covariance.sel({dimension: name})
    s, reference_s = (float(analytic[f"{prefix}s"].sel(estimator=each)) for each in (estimator, reference))
    own, other = (select(results.rows, point, estimator=each) for each in (estimator, reference))
    limit, sd = float(analytic[f"{prefix}limit"].sel(estimator=estimator)), s / math.sqrt(point.observations)
    values = {"true_value": truth, "asymptotic_bias": limit - truth, "asymptotic_sd": sd}
    with np.errstate(all="ignore"):
        values["efficiency"] = (np.float64(reference_s) / s) ** 2
        if len({point.is_taken_for_variance(scenario.choice(each)) for each in (estimator, reference)}) > 1:
            values["efficiency"] = math.nan  # The two do not estimate the same thing.
        estimates, errors = column(own, "estimate", name), column(own, "std_error", name)
        bounds = stored_intervals(scenario, estimator, own, name)
        others = estimates if estimator == reference else column(other, "estimate", name)
        is_fixed = name in scenario.known_to(estimator)
        limits = (0.0, 1.0) if name == PHI else (-math.inf, math.inf)
        found = performance_measures(
            estimates, errors, truth, sd, others, bounds, is_fixed=is_fixed, level=scenario.level, limits=limits
        )
    for key, measure in found.items():
        values |= _with_error_and_count(key, measure)
    values["without_estimate"] = successes - found["bias"].replications
    values["without_interval"] = found["bias"].replications - found["coverage"].replications
    return values


def tidy(scenario: Scenario, summary: xr.Dataset) -> pd.DataFrame:
    """Return the summary as a table, with one row for each point, estimator and parameter."""
    order = [*scenario.sweep, "estimator", "parameter"]
    names = [name for name in _BY_ESTIMATOR | _BY_PARAMETER if name != "failures"]
    names += _own_variables(own_measure_paths(summary))
    return summary[names].to_dataframe(dim_order=order).reset_index()


def tidy_tests(scenario: Scenario, summary: xr.Dataset) -> pd.DataFrame:
    """Return a table with one row for each point, estimator and test that the estimator made at least once."""
    order = [*scenario.sweep, "estimator", "test"]
    rows = summary[[*_BY_TEST, *power.VARIABLES, "replications"]].to_dataframe(dim_order=order).reset_index()
    return rows[rows.groupby(["estimator", "test"])["rejection_rate_count"].transform("max") > 0].reset_index(drop=True)


def across_scenarios(studies: Sequence[Results], stamp: Stamp) -> tuple[xr.Dataset, pd.DataFrame]:
    """Combine the generic summaries in one cube over (scenario, point, estimator, parameter), and in one table."""
    cubes, frames = [], []
    for results in studies:
        scenario, summary = results.scenario, current_summaries(results)[1]
        points, sweep = list(scenario.points.values()), len(scenario.sweep)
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
        last = {key: summary.attrs[key] for key in STAMP_KEYS if key != "scenario"} | {"level": scenario.level}
        cubes.append(cube.assign_coords(point=range(len(points))).assign(last))
        frame = tidy(scenario, summary).drop(columns=list(scenario.sweep))
        each = len(frame) // len(points)
        front = {"scenario": scenario.name, "law": scenario.origin_of_paths} | {
            k: np.repeat(v, each) for k, v in design.items()
        }
        frames.append(pd.concat([pd.DataFrame(front), frame], axis=1).assign(**last))
    attributes = {"title": "Performance measures across scenarios", "format_version": FORMAT_VERSION, **stamp}
    attributes["resolved_scenario"] = json.dumps([asdict(results.scenario) for results in studies])
    if not studies:
        return xr.Dataset(attrs=attributes), pd.DataFrame(columns=list(STAMP_KEYS))
    names = pd.Index([results.scenario.name for results in studies], name="scenario", dtype=object)
    reasons = max((each["reason"].values for each in cubes), key=len)
    present = {name for each in cubes for name in each["parameter"].values}
    parameters = [name for name in (*GENERIC, PHI, PREMIUM) if name in present]  # An outer join would sort them.
    cubes = [each.reindex(reason=reasons, fill_value=0).reindex(parameter=parameters) for each in cubes]
    cube = xr.concat(cubes, names, data_vars="all", join="outer", fill_value={"sweep": ""})
    table, paths = pd.concat(frames, ignore_index=True), [own_measure_paths(each.generic_summary) for each in studies]
    for count in {f"{name}_count" for each in paths for name in each}:  # A scenario may lack another's measure.
        cube[count], table[count] = cube[count].fillna(0).astype(int), table[count].fillna(0).astype(int)
    attributes |= {_OWN_MEASURES: json.dumps(dict(zip(names, paths, strict=True)))} if any(paths) else {}
    return cube.assign_attrs(attributes), table[[*table.columns.drop(list(last)), *last]]
