"""The filter as an estimator of a scenario."""

import json
import shutil
import warnings
from pkgutil import resolve_name

import netCDF4
import numpy as np
import pytest
from configs import scenario, write_config
from example_models import DT, values
from in_memory import estimate, results_of
from numpy.testing import assert_allclose, assert_array_equal

import bns
from bns.cli.main import main
from bns.estimators.methods import METHODS
from bns.montecarlo.design_warnings import design_warnings
from bns.montecarlo.paths import draw
from bns.montecarlo.seeds import streams
from bns.present import descriptions
from bns.present.tables.scenario import build
from bns.results.cubes import Results
from bns.results.own_estimators import available_estimators
from bns.results.replay import replay
from bns.workflow.config.load import load_study

# Few free parameters keep the fits quick.
FIXED = {"lambda": 25, "eta": 4e-4, "beta": 0, "mu": 0.2}
EQUITY = {"zeta": 0.03, "rho": -0.5} | FIXED
ALONE = {"method": "filter", "name": "alone", "measure": "none", "errors": "robust"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filter")
    content = scenario(replications=2, observations=200, observe={"noise": 0.5}, estimators=["simple", "filter", ALONE])
    config = write_config(folder, a=content | {"parameters": EQUITY, "fixed": FIXED | {"scale": 1}})
    return results_of(load_study([config]).scenarios["a"].scenario, folder)


def test_a_replication_gets_the_numbers_of_a_fit(results):
    point = results.scenario.last_point
    series = draw(point, streams(point)(1))
    x, v = series["x"], series["v_observed"]
    with warnings.catch_warnings(action="ignore", category=bns.BNSWarning):
        measured = bns.fit(x, v[1:], DT, law="gamma", method="filter", measure="spot", fixed=FIXED | {"scale": 1})
        alone = bns.fit(x, dt=DT, law="gamma", method="filter", fixed=FIXED)
        for name, fit, errors in (("filter", measured, "model"), ("alone", alone, "robust")):
            row = results.estimates.sel(estimator=name, replication=1)
            assert_array_equal(row["estimate"], values(fit.params)[:6])
            assert_allclose(row["std_error"], values(getattr(fit, f"{errors}_std_errors"))[:6], 1e-12)
            assert_allclose(np.transpose([row["lower"], row["upper"]]), values(fit.conf_int(errors=errors))[:6], 1e-12)
    row = results.estimates.sel(estimator="filter", replication=1)
    assert_array_equal(row["measure_estimate"], [1, measured.params["noise"]])
    assert_allclose(row["measure_std_error"], [0, measured.model_std_errors["noise"]], 1e-12)
    assert results.estimates["measure_estimate"].sel(estimator=["simple", "alone"]).isnull().all()


def test_its_intervals_are_on_logarithms_and_no_report_calls_them_a_bootstrap(results):
    cube = results.estimates.sel(moment="zeta")
    own, other = cube.sel(estimator="filter"), cube.sel(estimator="simple")
    assert_allclose(own["moment_lower"] * own["moment_upper"], own["moment_estimate"] ** 2)
    assert_allclose(other["moment_lower"] + other["moment_upper"], 2 * other["moment_estimate"])
    covered = ((cube["moment_lower"] <= 0.03) & (cube["moment_upper"] >= 0.03)).mean("replication")
    assert_allclose(results.generic_summary["coverage"].sel(parameter="zeta"), covered)
    said = descriptions.overview(results.scenario)
    assert "logarithms" in said and "“alone” (filter, on the returns alone, with " in said
    assert "bootstrap" not in said + " ".join(design_warnings(results.scenario))


def test_it_has_no_formula_and_is_set_against_the_bound_by_its_replications(results):
    assert results.covariance["s"].sel(estimator=["filter", "alone"]).isnull().all()
    (row,) = build(results, "bound").data.query("estimator == 'filter'").to_dict("records")
    bound = bns.asymptotic_covariance(results.scenario.last_point.model, DT, "ml", fixed=FIXED).loc["rho", "rho"]
    spread = results.estimates["estimate"].sel(estimator="filter", parameter="rho").std(ddof=1)
    assert row["ratio_rho"] == pytest.approx(float(spread) / np.sqrt(bound / 200))
    assert build(results, "measure").data["true_value"].tolist() == [1, 0.5]


def test_a_replay_has_the_same_bits_and_gives_a_difference_in_standard_errors(results, tmp_path):
    shutil.copy(results.folder / "estimates.nc", tmp_path)
    with netCDF4.Dataset(tmp_path / "estimates.nc", "a") as cube:
        cube["estimate"][1, 1, 5] += 0.01 * cube["std_error"][1, 1, 5]
    edited = Results(tmp_path)
    with available_estimators(edited) as available:
        relative, absolute = replay(edited, edited.scenario.last_point, 1, available).difference.split("; ")
    assert relative.startswith("estimate differs")
    assert absolute == "filter moved by 1.0e-02 standard errors"


def test_a_replay_prints_the_scale_and_noise_of_the_filter_that_sees_the_measure(results, capsys):
    assert main(["replay", str(results.folder), "1", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)["points"][0]["estimators"]
    row = results.estimates.sel(estimator="filter", replication=1)
    for kind, variable in (("estimates", "measure_estimate"), ("std_errors", "measure_std_error")):
        assert_array_equal([printed["filter"][kind][name] for name in ("scale", "noise")], row[variable])
        assert len(printed["alone"][kind]) == len(printed["simple"][kind]) == 6


@pytest.mark.parametrize(
    ("observe", "measure"),
    [({}, None), ({"counts": 30}, "spot"), ({"realised": 5}, "realised-with-jumps"), ({"intraday": 2}, None)],
)
def test_what_it_sees_and_a_failure_leaves_nothing(design, monkeypatch, observe, measure):
    seen = []

    def refuse(self, history):
        seen.append(history)
        raise bns.EstimationError(status=bns.Status.FLAT_LIKELIHOOD)

    monkeypatch.setattr(resolve_name(METHODS["filter"].path), "estimate", refuse)
    batch, ((x, v),) = estimate(design(observe=observe, estimators=["filter"]), [0])
    assert batch.status == bns.Status.FLAT_LIKELIHOOD and np.isnan([batch.estimate, batch.lower]).all()
    assert_array_equal(seen[0].x, x)
    assert (seen[0].measure, seen[0].dt) == (measure, DT / observe.get("intraday", 1))
    if measure:
        assert_array_equal(np.nan_to_num(seen[0].readings), v[1:])
        assert np.isnan(seen[0].readings).any() == ("counts" in observe)
    else:
        assert seen[0].readings is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimators": [{"method": "simple", "measure": "none"}]}, "only filter can ignore"),
        ({"estimators": [{"method": "filter", "measure": "spot"}]}, "auto, none"),
        ({"estimators": [{"method": "filter", "intervals": "bootstrap"}]}, "Leave out `intervals`"),
        ({"estimators": ["filter"], "fixed": {"scale": 1}}, "key 'fixed'.*when it sees a measure"),
        ({"estimators": [ALONE | {"fixed": {"noise": 1}}], "observe": {"noise": 1}}, "when it sees a measure"),
        ({"estimators": ["filter"], "observe": {"noise": 1}, "fixed": {"noise": 0}}, "must be positive"),
        ({"estimators": ["filter"], "observe": {"noise": 1}, "fixed": {"noise": 1e-9}}, "needs a noise between"),
        ({"estimators": ["filter"], "observations": [49, 300]}, "at least 50 returns"),
        ({"estimators": ["filter"], "observe": {"intraday": 4000}}, "past the filter's limit"),
    ],
)
def test_what_cannot_run_is_refused_with_the_config(design, changes, message):
    with pytest.raises(bns.InputError, match=message):
        design(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observe": {"noise": 0.3}, "fixed": {"noise": 0.5}}, "fixes noise at 0.5, but the paths have 0.3"),
        ({"observe": {"realised": 78}}, "no true values"),
        ({"observe": {"noise": 0.01}}, "too little for filter"),
        ({"parameters": {"lambda": 0.5}}, "tested from 0.004 to 2"),
        ({"observe": {"counts": 100}, "estimators": ["ml"]}, "ml does not apply"),
    ],
)
def test_a_doubtful_design_gets_a_warning(design, changes, message):
    assert message in " ".join(design_warnings(design(**{"estimators": ["filter"]} | changes)))


@pytest.mark.parametrize(
    ("method", "errors", "is_short"),
    [("simple", "model", True), ("filter", "model", False), ("ml", "model", False), ("filter", "robust", True)],
)
def test_a_sample_is_short_by_the_thresholds_of_its_own_intervals(design, method, errors, is_short):
    # 144 half-lives and 256 jumps
    short = design(parameters={"lambda": 10}, observations=2500, estimators=[{"method": method, "errors": errors}])
    assert ("may cover too little" in " ".join(design_warnings(short))) == is_short


def test_a_path_with_hardly_a_count_is_a_failure_and_stops_nothing(design):
    batch, _ = estimate(design(observe={"counts": 1}, estimators=["filter"]), [0])
    assert batch.status == bns.Status.REJECTED_BY_ESTIMATOR


def test_ignoring_the_measure_is_part_of_the_hash(design):
    kinds = ({"method": "filter", "measure": use} for use in ("auto", "none"))
    assert len({design(observe={"noise": 1}, estimators=[kind]).config_hash for kind in kinds}) == 2
