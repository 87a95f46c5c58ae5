import numpy as np
import pytest
from configs import scenario, write_config
from example_models import DT, EXCITED
from in_memory import estimate, results_of
from legibility import faults
from numpy.testing import assert_allclose, assert_array_equal

import bns
from bns.montecarlo.design_warnings import design_warnings
from bns.montecarlo.run_times import replication_seconds
from bns.plotting.style import styled
from bns.plotting.text_fitting import lay_out
from bns.present import catalog, descriptions
from bns.present.catalog import FigureSpec
from bns.present.figures import distributions, sweeps
from bns.present.findings import findings_of
from bns.present.tables.scenario import build
from bns.results.departures import mark_departures
from bns.results.own_estimators import Available
from bns.results.reading.scenario import StoredScenario
from bns.results.replay import replay
from bns.results.summary import across_scenarios
from bns.workflow.config.load import load_study

AS_GAMMA, AS_HAWKES = ({"method": "simple", "law": law, "name": law} for law in ("gamma", "hawkes"))
TESTS = {"wald": {"phi": 0}, "own": "excitation"}


def hawkes(phi, **changes):
    return {"law": "hawkes", "parameters": EXCITED.params | {"phi": phi}, "observations": 1500} | changes


def results_in(folder, **section):
    return results_of(load_study([write_config(folder, a=scenario(**section))]).scenarios["a"].scenario, folder)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    section = hawkes([0, 0.5, 0.9, 0.98], estimators=["simple", AS_GAMMA], tests=TESTS)
    return results_in(tmp_path_factory.mktemp("swept"), **section)


@pytest.fixture(scope="module")
def on_gamma(tmp_path_factory):
    return results_in(tmp_path_factory.mktemp("on_gamma"), estimators=["simple", AS_HAWKES], tests=TESTS)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        (hawkes([0.5, 1]), "parameters.*at phi = 1 the variance is a diffusion"),
        (hawkes(0.999999), "jumps, past the limit.*Lower phi"),
        (hawkes(1.1), "phi must lie from 0 to 1"),
        (hawkes(0.5, estimators=["ml"]), "ml does not apply to the hawkes law"),
        ({"tests": {"own": "excitation"}}, "needs an estimator that estimates phi"),
        (hawkes(0.5, fixed={"phi": 0.5}, tests={"wald": {"phi": 0}}), "no estimator can make this test"),
        ({"tests": {"wald": {"phi": 0}}}, "add an estimator with `law: hawkes`"),
        ({"estimators": [AS_HAWKES], "tests": {"wald": {"phi": 2}}}, "phi must lie from 0 to 1"),
    ],
)
def test_a_design_that_cannot_run_is_refused_as_it_loads(design, section, message):
    with pytest.raises(bns.InputError, match=message):
        design(**section)


@pytest.mark.parametrize("section", [hawkes(0.3), {"estimators": [AS_HAWKES]}])
def test_a_replication_has_the_values_of_a_single_fit(design, section):
    batch, ((x, v),) = estimate(design(tests=TESTS, **section), range(1))
    fit, column = bns.fit(x, v, DT, law="hawkes", method="simple", errors="model"), batch.parameters.index("phi")
    assert batch.estimate[0, 0, column] == fit.params["phi"]
    assert batch.std_error[0, 0, column] == pytest.approx(fit.std_errors["phi"])
    assert_allclose(batch.p_value[0, 0], [fit.wald_test({"phi": 0}).p_value, fit.excitation_test.p_value])


def test_the_asymptotic_values_are_those_of_the_law_that_each_estimator_assumes(swept, on_gamma):
    s = swept.covariance["generic_s"]
    assert_allclose(s.sel(estimator="gamma")[:, :6], s.sel(estimator="simple")[:, :6], 1e-8)
    assert s.sel(estimator="gamma", generic="phi").isnull().all() and swept.covariance["bound_s"].isnull().all()
    model = bns.Model.from_params("hawkes", on_gamma.scenario.parameters | {"phi": 0})
    expected = np.sqrt(bns.asymptotic_covariance(model, DT).loc["phi", "phi"])
    assert_allclose(on_gamma.covariance["s"].sel(parameter="phi"), [np.nan, expected])
    assert_allclose(on_gamma.summary["asymptotic_power"].sel(estimator="hawkes"), 0.05)
    assert_array_equal(swept.summary["null_holds"].sel(estimator="simple"), [[1, 1], [0, 0], [0, 0], [0, 0]])


@pytest.mark.parametrize("name", ["swept", "on_gamma"])
def test_tidy_tables_have_phi_once_with_its_true_value_and_range(request, name):
    results = request.getfixturevalue(name)
    study, truths = StoredScenario(results.folder), results.scenario.sweep.get("phi", [0])
    assert study.tidy_performance(parameters="phi")["true_value"].tolist() == np.repeat(truths, 2).tolist()
    rows = study.tidy_estimates().query("parameter == 'phi'").dropna()
    assert len(rows) == 12 * len(truths) and rows["ci_lower"].min() == 0 and rows["ci_upper"].max() <= 1


def test_a_replay_needs_no_estimator_that_has_phi(on_gamma):
    study = on_gamma.scenario
    for choices in (study.estimators, study.estimators[:1]):
        assert replay(on_gamma, study.last_point, 3, Available(on_gamma.folder, choices, {})).difference == ""


def test_the_summary_across_scenarios_keeps_both_phi_and_the_premium(on_gamma, tmp_path):
    observe = {"implied": "index", "maturity": 0.1}
    implied = results_in(tmp_path, observe=observe, estimators=["implied"], replications=1)
    cube, _ = across_scenarios([implied, on_gamma], on_gamma.scenario.stamp)
    assert list(cube["parameter"].values[-3:]) == ["rho", "phi", "premium"]


def test_a_law_is_called_wrong_only_where_it_does_not_describe_the_paths(design):
    def warned(**section):
        return " ".join(each for each in design_warnings(design(**section)) if "is assumed by" in each)

    assert warned(estimators=[AS_HAWKES]) == warned(**hawkes(0, estimators=[AS_GAMMA])) == ""
    assert "which is right only at phi = 0" in warned(**hawkes([0, 0.5], estimators=[AS_GAMMA]))


def test_the_time_of_a_replication_follows_its_jumps(design):
    study = design(**hawkes([0.99, 0.999]))
    slow, slower = (replication_seconds(point, study.estimators) for point in study.points.values())
    assert slower == pytest.approx(100 * slow, rel=0.05)


def test_a_report_says_that_there_is_no_bound_and_where_estimates_pile_up(swept):
    assert "no efficiency bound" in descriptions.bound(swept.scenario) and "bound" not in catalog.tables(swept.scenario)
    assert not any("bound" in column.header for column in build(swept, "asymptotic").columns)
    assert build(swept, "facts").data["jumps_a_day"].tolist() == pytest.approx([0.0336, 0.1344, 3.36, 84])
    estimates = swept.estimates["estimate"].sel(estimator="simple", parameter="phi")
    for name, end in (("phi_at_zero", 0), ("phi_at_one", 1)):
        assert_allclose(swept.summary[name].sel(estimator="simple"), (estimates == end).mean("replication"))
    assert any("are exactly 0 with" in each.text for each in findings_of(swept, mark_departures(swept)))


@pytest.mark.slow
def test_every_table_and_the_figures_of_phi_are_legible(swept, on_gamma):
    for results in (swept, on_gamma):
        assert all(build(results, name).cells() for name in catalog.tables(results.scenario) if name != "cost")
    with styled():
        along = lay_out(sweeps.along_sweep(swept, FigureSpec("bias", "", along="phi")))
        histograms = lay_out(distributions.by_parameter(swept, FigureSpec("histograms", "", (0,), "simple")))
        assert faults(along) == faults(histograms) == []
    assert [label.get_text() for label in along.axes[-1].get_xticklabels()] == ["0", "0.5", "0.9", "0.98"]
    at_zero, bars = float(swept.summary["phi_at_zero"][0, 0]), histograms.axes[-1].patches[0].get_data()
    assert f"{at_zero:.1%} at 0" in histograms.axes[-1].get_title("right")
    assert bars.values @ np.diff(bars.edges) <= 1 - at_zero + 1e-12
