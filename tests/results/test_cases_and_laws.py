"""Designs that are no grid, estimators that assume another law, and options of a user's estimator."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from in_memory import estimate, results_of

import bns
from bns.cli.main import main
from bns.models.parameters import GENERIC
from bns.montecarlo.design_warnings import design_warnings
from bns.present import catalog
from bns.present.descriptions import overview
from bns.present.tables.scenario import build, write
from bns.results.departures import mark_departures
from bns.results.summary import across_scenarios, bound_deviations

CALM, WILD = {"parameters": {"lambda": 50, "mu": 0.2}}, {"observations": 500, "dt": "1/500"}
ODD = {"=1+1": CALM, "50% & $x_1$ <b>": WILD, "1e3": {"observe": {"noise": 0.1}}}


def test_a_case_keeps_its_paths_whatever_the_other_cases_are(design):
    def paths(name, **cases):
        study = design(cases=cases, parameters={"rho": [0, -0.1]})
        return [
            estimate(study, [3], point=each)[1][0][1] for each in study.points.values() if each.sweep["case"] == name
        ]

    alone = paths("calm", calm=CALM)
    np.testing.assert_array_equal(paths("calm", wild=WILD, twin=CALM, calm=CALM), alone)
    assert not np.isin(paths("twin", twin=CALM), alone).any() and not np.isin(*alone).any()


def test_each_case_is_judged_against_its_own_settings(design, tmp_path, capsys):
    results = results_of(design(cases=ODD, parameters={"rho": [0, -0.1]}, tests={"-t\\": {"rho": 0}}), tmp_path)
    summary = xr.load_dataset(tmp_path / "summary.nc")
    assert summary["rejection_rate"].dims == ("case", "rho", "estimator", "test")
    assert list(summary["case"].values) == list(ODD)
    assert summary["true_value"].sel(parameter="lambda", rho=0).values.ravel().tolist() == [50, 256, 256]
    at = {"case": "50% & $x_1$ <b>", "rho": -0.1, "estimator": "simple", "parameter": "rho"}
    model = results.scenario.points[1, 1].model
    for method, found in (("simple", summary["asymptotic_sd"]), ("ml", bound_deviations(results))):
        expected = (bns.asymptotic_covariance(model, 1 / 500, method).loc["rho", "rho"] / 500) ** 0.5
        assert found.sel(at) == pytest.approx(expected)
    assert "in 3 cases that differ in n, Δ, λ, μ and noise" in overview(results.scenario)
    assert build(results, "cases").cells()[1] == ["50% & $x_1$ <b>", "500", "1/500", "256", "1.2", "–"]

    write(results)
    assert list(pd.read_csv(tmp_path / "tables/tests.csv", dtype=str)["case"].unique()) == ["'=1+1", *list(ODD)[1:]]
    for name in ("cases", "tests", "facts", "performance", "bound"):
        assert r"50\% \& \$x\_1\$ $<$b$>$" in (tmp_path / f"tables/{name}.tex").read_text()
    _, table = across_scenarios([results], results.scenario.stamp)
    assert table.drop_duplicates("sweep")["observations"].tolist() == [300, 300, 500, 500, 300, 300]

    assert main(["replay", str(tmp_path), "2", "--at", "case==1+1", "--at", "rho=0", "--json"]) == 0
    (point,) = json.loads(capsys.readouterr().out)["points"]
    assert point["estimators"]["simple"]["p_values"] == {"-t\\": results.estimates["p_value"].values[0, 0, 0, 2, 0]}


def test_a_filter_may_see_a_measure_in_some_cases_alone(design):
    cases = {"alone": {}, "noisy": {"observe": {"noise": 0.5}}}
    fixed = {"scale": 1, "mu": 1.2, "beta": -0.5, "rho": -0.1, "lambda": 25}
    study = design(cases=cases, estimators=["filter"], fixed=fixed, parameters={"lambda": 25})
    alone, noisy = (estimate(study, [0], point=point)[0] for point in study.points.values())
    assert alone.as_in_cube().keys() == noisy.as_in_cube().keys()
    assert np.isnan(alone.measure_estimate).all() and noisy.measure_estimate[0, 0, 0] == 1


def test_an_estimator_of_another_law_is_judged_in_the_parameters_that_both_have(design, tmp_path):
    estimators = ["simple", *({"method": each, "law": "ig", "name": f"{each}-ig"} for each in ("simple", "cubic"))]
    study = design(estimators=estimators, tests={"mean": {"zeta": 0.04}, "shape": {"nu": 2.56}})
    results, (_, ((x, v),)) = results_of(study, tmp_path), estimate(study, [7])
    row, fit = results.estimates.sel(estimator="cubic-ig", replication=7), bns.fit(x, v, law="ig", method="cubic")
    for variable, expected in (("estimate", fit.generic_params), ("std_error", fit.generic_std_errors)):
        assert row[variable].sel(parameter=["nu", "alpha"]).isnull().all()
        stored = row[variable].to_series().to_dict() | row[f"moment_{variable}"].to_series().to_dict()
        assert {name: stored[name] for name in GENERIC} == pytest.approx(expected, rel=1e-9)
    assert row["p_value"].notnull().values.tolist() == [True, False]

    # The explicit estimates are the same under either law, and their model errors are not.
    right, wrong, unknown = (results.generic_summary.sel(estimator=name) for name in study.estimator_names)
    for measure in ("bias", "empirical_sd", "asymptotic_sd"):
        np.testing.assert_allclose(wrong[measure], right[measure], rtol=1e-9)
    assert (wrong["plugin_sd"] / right["plugin_sd"]).sel(parameter="eta") > 1.1
    assert unknown["asymptotic_sd"].isnull().all()
    assert results.summary["asymptotic_power"][1:].isnull().all()

    assert tuple(mark_departures(results).rows["parameter"].unique()) == GENERIC
    for name in set(catalog.tables(study)) - {"cost"}:
        table = build(results, name)
        shown = {cell for cells in table.cells() for cell in cells} | {column.header for column in table.columns}
        assert not shown & {"ν", "α"}, name
    assert (
        "IG-OU is assumed by simple-ig, cubic-ig. Model-based standard errors are then invalid"
        in design_warnings(study)[0]
    )


def test_naming_the_paths_own_law_changes_nothing(design):
    assert design(estimators=[{"method": "simple", "law": "gamma"}], level=0.95).config_hash == design().config_hash


def test_options_reach_a_plug_in_with_their_types_and_stay_as_they_are(design, tmp_path):
    (tmp_path / "own.py").write_text(
        "def fit(x, v, dt, law, lags, seen):\n"
        "    seen.append(law)\n"
        "    assert seen == [1.5, 'ig'] and type(lags) is int\n"
        "    return {'lambda': lags, 'delta': 0.32, 'gamma': 8}\n"
    )
    estimators = [
        {"method": "own:fit", "name": f"lags-{lags}", "law": "ig", "options": {"lags": lags, "seen": [1.5]}}
        for lags in (1, 3)
    ]
    batch, _ = estimate(design(estimators=estimators), range(3), tmp_path)
    np.testing.assert_allclose(batch.estimate[:, 2, [0, 2, 6]], [[np.nan, 1, 0.04], [np.nan, 3, 0.04]])
