"""A scenario's tests and level: the p-values, their rejection rates, and the asymptotic power."""

import numpy as np
import pytest
from example_models import PAPER
from in_memory import estimate, results_of
from scipy import stats

import bns
from bns.montecarlo.batching import Batching
from bns.present.findings import findings_of, findings_of_tests
from bns.present.index import index_page, scenario_listing
from bns.present.tables.scenario import build
from bns.results.asymptotic_covariance import covariance_cube
from bns.results.departures import mark_departures, mark_test_departures
from bns.results.own_estimators import available_estimators
from bns.results.replay import replay

TESTS = {"no-leverage": {"rho": 0}, "no-drift": {"mu": 0, "beta": 0}}
OWN = """
import bns

def whole(x, v, dt, law):
    return bns.fit(x, v, dt, law, "gmm")

def matrix(x, v, dt, law):
    fit = whole(x, v, dt, law)
    return fit.params, fit.covariance

def errors(x, v, dt, law):
    fit = whole(x, v, dt, law)
    return fit.params, fit.std_errors
"""

pytestmark = pytest.mark.filterwarnings("ignore::bns.BNSWarning")


def test_size_and_power_agree_with_the_noncentral_law(design, tmp_path):
    parameters, n, m = {"rho": [0, -0.02], "mu": 0, "beta": 0}, 2000, 1500
    study = design(parameters=parameters, observations=n, replications=m, tests=TESTS, level=0.9)
    results = results_of(study, tmp_path)
    summary = results.summary.sel(estimator="simple")
    s = bns.asymptotic_covariance(study.last_point.model, 1 / 250).loc["rho", "rho"] ** 0.5
    shift, z = 0.02 * n**0.5 / s, stats.norm.ppf(0.95)
    expected = np.array([[0.1, 0.1], [stats.norm.sf(z - shift) + stats.norm.sf(z + shift), 0.1]])
    np.testing.assert_allclose(summary["asymptotic_power"], expected, rtol=1e-9)
    assert summary["null_holds"].values.tolist() == [[1, 1], [0, 1]]
    assert (abs(summary["rejection_rate"] - expected) < 4 * np.sqrt(expected * (1 - expected) / m)).all()
    rate = (results.estimates["p_value"].sel(estimator="simple") < 0.1).mean("replication")
    np.testing.assert_allclose(summary["rejection_rate"], rate)
    np.testing.assert_allclose(summary["rejection_rate_mcse"], np.sqrt(rate * (1 - rate) / m))
    # At a true null, a test of one parameter rejects where the interval of that level misses.
    covered = summary["coverage"].sel(rho=0, parameter="rho")
    assert covered == pytest.approx(1 - rate.sel(rho=0, test="no-leverage"))
    assert not mark_test_departures(results)["rejection_rate_departure"].any()
    said = " ".join(finding.text for finding in findings_of(results, mark_departures(results)))
    assert "90% interval" in said and "95%" not in said.replace(".95%", "")
    assert "“no-leverage” of ρ = 0 holds its nominal size of 10%, within Monte Carlo error" in said
    assert "It matches the asymptotic power, within a Monte Carlo margin" in said
    assert f"significant only above {stats.binom.isf(0.01 / 8, m, 0.1) / m:.0%}" in said


def test_a_test_that_misses_its_size_is_a_concern(design, tmp_path):
    study = design(observe={"noise": 0.5}, observations=1000, replications=60, tests={"decay": {"lambda": 256}})
    results = results_of(study, tmp_path)
    (finding,) = (each for each in findings_of(results, mark_departures(results)) if each.text.startswith("The Wald"))
    assert finding.is_concern and "departs significantly from its nominal size of 5%" in finding.text
    assert build(results, "tests").cells()[0][1:] == ["true", "‡ 100", "–"]


def test_the_index_says_which_level_each_coverage_has(design, tmp_path):
    studies = []
    for level in (0.95, 0.8):
        (folder := tmp_path / str(level)).mkdir()
        studies.append(results_of(design(level=level), folder))
    listings, stamp = [scenario_listing(results, []) for results in studies], studies[0].scenario.stamp
    assert '<td class="number">80%</td>' in index_page(listings, [], stamp)
    assert "Intervals have the nominal level of 80%." in index_page(listings[1:], [], stamp)


def test_each_p_value_is_that_of_the_fit(design):
    estimators = ["gmm", {"method": "simple", "errors": "robust"}, {"method": "ml", "fixed": {"rho": -0.1}}]
    study = design(estimators=estimators, tests=TESTS | {"shape": {"nu": 3}, "model": "j", "fixed": "lr"})
    batch, ((x, v),) = estimate(study, [4])
    gmm, robust = bns.fit(x, v, method="gmm"), bns.fit(x, v, errors="robust")
    ml = bns.fit(x, v, method="ml", fixed={"rho": -0.1})
    nulls = [*TESTS.values(), {"nu": 3}]
    expected = [
        [*(gmm.wald_test(null).p_value for null in nulls), gmm.j_test.p_value, np.nan],
        [*(robust.wald_test(null).p_value for null in nulls), np.nan, np.nan],
        [np.nan, *(ml.wald_test(null).p_value for null in nulls[1:]), np.nan, ml.lr_test.p_value],
    ]
    np.testing.assert_allclose(batch.p_value[:, 0], expected, rtol=1e-7)


def test_a_plug_in_makes_the_tests_that_its_result_allows(design, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    study = design(estimators=["gmm", "own:whole", "own:matrix", "own:errors"], tests=TESTS | {"model": "j"})
    results = results_of(study, tmp_path)
    gmm, whole, matrix, errors = results.estimates["p_value"].values
    np.testing.assert_allclose(whole, gmm, rtol=1e-7)
    np.testing.assert_allclose(matrix, gmm * [1, 1, np.nan], rtol=1e-7)
    np.testing.assert_allclose(errors, gmm * [1, np.nan, np.nan], rtol=1e-7)
    assert np.isfinite(gmm).all() and results.summary["asymptotic_power"][1:].isnull().all()
    # It might fix a value of its own, so the rate of its J test is neither a size nor a power.
    np.testing.assert_array_equal(results.summary["null_holds"].sel(test="model"), [1, np.nan, np.nan, np.nan])
    assert build(results, "tests").cells()[-1][2] == "unknown"
    assert "its null may or may not hold" in list(findings_of_tests(results))[-1].text
    with available_estimators(results) as available:
        assert not replay(results, study.last_point, 5, available).difference


def test_a_power_comes_with_the_caveat_that_no_size_was_checked(design, tmp_path):
    (finding,) = findings_of_tests(results_of(design(tests={"decay": {"lambda": 200}}), tmp_path))
    assert finding.text.startswith("The power") and "Its size is not checked" in finding.text


def test_the_asymptotic_power_is_given_only_where_it_is_known(design):
    estimators = ["simple", {"method": "simple", "errors": "robust", "name": "robust"}, "gmm", "filter"]
    cases = {"exact": {}, "noisy": {"observe": {"noise": 0.3}}, "counts": {"observe": {"counts": 100}}}
    study = design(estimators=estimators, cases=cases, tests={"decay": {"lambda": 256}, "model": "j"})
    power = covariance_cube(study)["asymptotic_power"]
    decay = power.sel(test="decay").values
    assert decay[0].tolist() == [0.05] * 4
    # Noise biases simple. Its model errors then have no known limit, and its robust ones do.
    assert np.isnan(decay[1:, [0, 2]]).all() and (decay[1:, 1] > 0.2).all()
    np.testing.assert_array_equal(decay[1:, 3], [0.05, np.nan])
    np.testing.assert_array_equal(power.sel(test="model", estimator="gmm"), [0.05, np.nan, np.nan])


def test_the_likelihood_ratio_has_the_power_of_the_free_wald_test(design):
    estimators = ["ml", {"method": "ml", "name": "ml-0", "fixed": {"rho": 0}}]
    study = design(parameters={"rho": [0, -0.05]}, estimators=estimators, tests={"wald": {"rho": 0}, "ratio": "lr"})
    cube = covariance_cube(study)
    wald = cube["asymptotic_power"].sel(estimator="ml", test="wald")
    np.testing.assert_allclose(cube["asymptotic_power"].sel(estimator="ml-0", test="ratio"), wald)
    assert wald[0] == 0.05 and wald[1] > 0.3
    assert cube["null_holds"].sel(estimator="ml-0", test="ratio").values.tolist() == [1, 0]


def test_a_fixed_scale_is_true_or_false_only_where_the_measure_has_one(design):
    cases = {"none": {}, "noise": {"observe": {"noise": 0.3}}, "counts": {"observe": {"counts": 100}}}
    study = design(cases=cases, estimators=["filter"], fixed={"scale": 3, "rho": -0.1}, tests={"ratio": "lr"})
    np.testing.assert_array_equal(covariance_cube(study)["null_holds"].values.ravel(), [1, 0, np.nan])


def test_a_bootstrap_s_test_rejects_where_its_interval_misses_and_holds_its_size(design):
    tests = {"eta": {"eta": PAPER.law.eta}, "joint": {"lambda": 256, "zeta": 0.04, "rho": -0.1}}
    estimator = {"method": "simple", "intervals": "bootstrap", "draws": 39}
    batch, _ = estimate(design(estimators=[estimator], level=0.8, tests=tests), range(300))
    misses = (batch.lower[0, :, 7] > PAPER.law.eta) | (batch.upper[0, :, 7] < PAPER.law.eta)
    np.testing.assert_array_equal(batch.p_value[0, :, 0] < 0.2, misses)
    for size in (0.2, 0.5):
        assert (abs((batch.p_value[0] < size).mean(axis=0) - size) < 3.5 * np.sqrt(size * (1 - size) / 300)).all()


def test_a_small_size_is_judged_by_a_small_gap(design, tmp_path):
    study = design(level=0.999, replications=2000, observations=150, tests={"eta": {"eta": PAPER.law.eta}})
    results = results_of(study, tmp_path)
    assert results.summary["rejection_rate"].item() < 0.025 + 0.001
    said = findings_of(results, mark_departures(results))
    assert [each.is_concern for each in said if "below the nominal" in each.text or "Wald" in each.text] == [True] * 2


def test_stored_intervals_have_the_level(design):
    batch, ((x, v),) = estimate(design(estimators=["ml"], level=0.8), [0])
    expected = np.transpose(list(bns.fit(x, v, method="ml").conf_int(0.8).values()))
    np.testing.assert_allclose([batch.lower[0, 0, :6], batch.upper[0, 0, :6]], expected, rtol=1e-9)
    bootstrap = [{"method": "simple", "intervals": "bootstrap"}]
    narrow, wide = (estimate(design(estimators=bootstrap, level=level), [0])[0] for level in (0.8, 0.99))
    assert (wide.lower < narrow.lower).all() and (narrow.upper < wide.upper).all()


def test_a_batch_depends_on_the_level_and_the_tests_only_where_its_values_do(design):
    def key(**changes):
        study = design(**changes)
        return Batching(study, None, "code", "code").batch_key(study.last_point)

    assert key(level=0.9) == key() != key(tests={"a": {"rho": 0}}) == key(tests={"b": {"rho": 0}})
    assert key(tests={"a": {"rho": 0}}) != key(tests={"a": {"rho": PAPER.rho}})
    assert key(estimators=["ml"], level=0.9) != key(estimators=["ml"])
