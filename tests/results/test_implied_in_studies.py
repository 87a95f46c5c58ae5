"""A study of option prices, from its paths to its tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from configs import scenario, write_config
from in_memory import estimate, results_of

import bns
from bns.cli.main import main
from bns.montecarlo.paths import draw
from bns.present.findings import findings_of
from bns.present.tables.scenario import build
from bns.results.asymptotic_covariance import covariance_cube
from bns.results.departures import mark_departures
from bns.results.summary import across_scenarios
from bns.workflow.config.load import load_study

PARAMETERS = {"nu": 1.95, "alpha": 65, "lambda": 40, "mu": 0.2, "beta": 0, "rho": -0.7}
MATURITY, PREMIUM = 30 / 365, 15
INDEX = {"implied": "index", "maturity": "30/365", "premium": PREMIUM}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("implied")
    section = scenario(
        parameters=PARAMETERS,
        observations=4000,
        replications=60,
        observe=INDEX,
        estimators=["simple", "implied"],
        tests={"none": {"premium": 0}, "true": {"premium": PREMIUM}},
    )
    return results_of(load_study([write_config(folder, a=section)]).scenarios["a"].scenario, folder)


def test_paths_show_the_prices_of_the_library(design):
    for kind in ("index", "call"):
        point = design(parameters=PARAMETERS, observations=3, observe=INDEX | {"implied": kind}).last_point
        series = draw(point, np.random.default_rng(1))
        if kind == "index":
            expected = bns.variance_index(point.model, series["v"], MATURITY, PREMIUM)
        else:
            prices = bns.option_price(point.model, series["v"], 1, 1, MATURITY, premium=PREMIUM)
            expected = bns.implied_volatility(prices, 1, 1, MATURITY) ** 2
        assert series["v_observed"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("seen", "assumed"), [("call", "auto"), ("call", "index")])
def test_a_replication_is_the_fit_of_its_path(design, seen, assumed):
    estimators = [{"method": "implied", "measure": assumed, "errors": "robust"}]
    study = design(parameters=PARAMETERS, observations=2000, observe=INDEX | {"implied": seen}, estimators=estimators)
    batch, ((x, v),) = estimate(study, [0])
    fit = bns.fit(x, v, 1 / 250, method="implied", maturity=MATURITY, measure=seen if assumed == "auto" else assumed)
    stored = batch.as_in_cube()
    assert stored["estimate"][0, 0] == pytest.approx([fit.params[name] for name in study.own_names], rel=1e-9)
    errors = [fit.robust_std_errors[name] for name in study.own_names]
    assert stored["std_error"][0, 0] == pytest.approx(errors, rel=1e-9)


def test_the_premium_has_a_bootstrap_or_is_fixed(design):
    estimators = [
        {"method": "implied", "intervals": "bootstrap", "draws": 39},
        {"method": "implied", "name": "known", "fixed": {"premium": PREMIUM}},
        {"method": "simple", "intervals": "bootstrap", "draws": 39},
    ]
    study = design(parameters=PARAMETERS, observations=4000, observe=INDEX, estimators=estimators)
    stored = estimate(study, [0])[0].as_in_cube()
    lower, found, upper = (stored[name][:, 0, -1] for name in ("lower", "estimate", "upper"))
    assert lower[0] < found[0] < upper[0] and lower[1] == found[1] == upper[1] == PREMIUM
    assert np.isnan([lower[2], found[2], upper[2]]).all() and not stored["status"].any()


def test_the_limit_of_simple_on_an_index_is_the_law_of_the_index(results):
    """The index a + bV is an OU process too."""
    model, analytic = results.scenario.last_point.model, results.covariance.sel(estimator="simple")
    a, at_one = bns.variance_index(model, np.array([0, 1]), MATURITY, PREMIUM)
    b, (lam, zeta, eta, mu, beta, rho) = at_one - a, model.theta
    expected = [lam, a + b * zeta, b * b * eta, mu - (beta + lam * rho) * a / b, beta / b, rho / b, np.nan]
    assert analytic["generic_limit"].values == pytest.approx(expected, abs=1e-10, nan_ok=True)
    exact = np.sqrt(np.diag(bns.asymptotic_covariance(model, 1 / 250, parameters="generic")))
    scaled = exact * [1, b, b * b, np.nan, 1 / b, 1 / b]
    assert analytic["generic_s"].values[[0, 1, 2, 4, 5]] == pytest.approx(scaled[[0, 1, 2, 4, 5]], rel=1e-6)


def test_noise_on_an_index_leaves_the_limit_of_lagged(design, results):
    study = design(parameters=PARAMETERS, observe=INDEX | {"noise": 0.2}, estimators=["lagged", "implied"])
    lagged, implied = covariance_cube(study)["generic_limit"].values
    assert lagged == pytest.approx(results.covariance["generic_limit"].values[0], abs=1e-10, nan_ok=True)
    assert np.isnan(implied).all()


def test_the_premium_is_measured_like_any_parameter(results):
    found = results.estimates.sel(estimator="implied", parameter="premium")
    estimates, errors = found["estimate"].values, found["std_error"].values
    row = build(results, "performance").data.set_index(["estimator", "parameter"]).loc["implied", "premium"]
    assert row["bias"] == pytest.approx(estimates.mean() - PREMIUM)
    assert row["coverage"] == pytest.approx(np.mean(abs(estimates - PREMIUM) < 1.959964 * errors))
    assert abs(row["sd_ratio"] - 1) < 3 * row["sd_ratio_mcse"] and abs(row["bias"]) < 3 * row["bias_mcse"]
    tests = results.summary.sel(estimator="implied")
    assert tests["null_holds"].values.tolist() == [0, 1]
    assert tests["rejection_rate"].sel(test="true") == pytest.approx(1 - row["coverage"])
    assert tests["asymptotic_power"].values == pytest.approx([tests["rejection_rate"].values[0], 0.05], abs=0.05)


def test_simple_is_not_judged_as_if_it_saw_the_variance(results):
    said = findings_of(results, mark_departures(results))
    (own,) = [finding for finding in said if "simple" in finding.text]
    assert "treats the implied variance as V" in own.text and "against the true 0.03" in own.text and not own.is_concern
    assert results.summary.attrs["reference"] == "implied" and results.summary["reason"].values[-1] == "no_premium"
    assert results.summary["efficiency"].sel(estimator="simple").isnull().all()
    assert build(results, "bound").data.query("estimator == 'simple'")["ratio_rho"].isna().all()


def test_the_premium_reaches_tidy_tables_exports_and_replays(results, tmp_path, capsys):
    stored = results.estimates["estimate"].sel(estimator="implied", parameter="premium").values
    rows = bns.open_results(results.folder).tidy_performance(estimators="implied")
    assert rows["parameter"].tolist()[-1] == "premium" and rows["true_value"].tolist()[-1] == PREMIUM
    assert not main(["export", str(results.folder), str(tmp_path / "rows.csv")])
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert rows.query("estimator == 'implied' and parameter == 'premium'")["estimate"].values == pytest.approx(
        stored, rel=1e-12
    )
    capsys.readouterr()
    assert not main(["replay", str(results.folder), "7", "--json"])
    (point,) = json.loads(capsys.readouterr().out)["points"]
    assert point["identical"] and point["estimators"]["implied"]["estimates"]["premium"] == stored[7]


def test_a_study_where_only_some_cases_see_an_index(design, results, tmp_path):
    cases = {"exact": {}, "index": {"observe": INDEX}}
    mixed = results_of(design("mixed", parameters=PARAMETERS, cases=cases, replications=3), tmp_path)
    assert not main(["export", str(tmp_path), str(tmp_path / "rows.csv")])
    rows = pd.read_csv(tmp_path / "rows.csv").drop_duplicates("case")
    assert rows["implied"].fillna("none").tolist() == ["none", "index"]
    cube, _ = across_scenarios([mixed, results], mixed.scenario.stamp)
    assert cube["parameter"].values.tolist() == ["lambda", "zeta", "eta", "mu", "beta", "rho", "premium"]
    assert cube["bias"].sel(scenario="mixed", parameter="premium").isnull().all()


def test_a_fit_writes_the_scenario_that_it_saw(design, fit):
    point = design(parameters=PARAMETERS, observations=4000, observe=INDEX).last_point
    series = draw(point, np.random.default_rng(1))
    prices = 100 * np.exp(np.cumsum([0, *series["x"]]))
    pd.DataFrame({"Close": prices, "Index": series["v_observed"]}).to_csv("data.csv", index=False)
    result = fit("data.csv --price Close --variance Index --method implied --maturity 30/365 --scenario study.yaml")
    (requested,) = load_study([Path("study.yaml")]).scenarios.values()
    study, estimates = requested.scenario, result["estimates"]
    assert study.observe == {"implied": "index", "maturity": MATURITY, "premium": estimates.pop("premium")}
    assert study.parameters == estimates and study.estimator_names == ["implied"]
