import numpy as np
import oracle
import pytest
from example_models import BOTH, CASES, DT, PAPER, case_model, deviations, models
from hypothesis import given
from numpy.testing import assert_allclose

import bns
from bns.estimators.construction import build
from bns.observation.noise import Counts
from bns.present import paper_values


def assert_same_covariance(found, expected, tolerance):
    scale = np.outer(deviations(expected), deviations(expected))
    assert_allclose(np.asarray(found) / scale, expected / scale, rtol=0, atol=tolerance)


@pytest.mark.parametrize(("name", "method"), [(name, method) for name in CASES for method in CASES[name]["covariance"]])
def test_covariances_match_the_reference(name, method):
    found = bns.asymptotic_covariance(*case_model(name), method=method)
    assert list(found.index) == list(found.columns) == list(CASES[name]["parameters"])
    assert_same_covariance(found, np.array(CASES[name]["covariance"][method]), 1e-8)


@given(models())
def test_simple_covariance_is_the_raw_sandwich_for_any_decay(model):
    assert_same_covariance(bns.asymptotic_covariance(model, DT), oracle.simple_covariance(model, DT), 1e-8)


def test_s_and_r_round_to_the_printed_digits():
    covariance = np.asarray(bns.asymptotic_covariance(PAPER, DT))
    s = deviations(covariance)
    assert [f"{value:.3g}" for value in s] == list(paper_values.S)
    assert (covariance / np.outer(s, s))[np.triu_indices(6, 1)].round(2).tolist() == list(paper_values.R_UPPER_TRIANGLE)


@pytest.mark.parametrize("law", BOTH)
@pytest.mark.parametrize("parameters", ["own", "generic"])
def test_the_parts_multiply_to_t(law, parameters):
    parts = bns.covariance_parts(BOTH[law], DT, parameters=parameters)
    assert_same_covariance(parts.D @ parts.Sigma @ parts.D.T, np.asarray(parts.T), 1e-9)
    assert_same_covariance(parts.P @ parts.Sigma @ parts.P.T, np.asarray(parts.Upsilon), 1e-9)
    decay, eta = np.exp(-256 * DT), BOTH[law].law.eta
    assert parts.Sigma.loc["V", "V"] == pytest.approx(eta * (1 + decay) / (1 - decay))  # that of an AR(1) mean


def test_the_determinant_of_d_has_the_corrected_form():
    decay, eta = np.exp(-256 * DT), PAPER.law.eta
    d = bns.covariance_parts(PAPER, DT, parameters="generic").D
    assert abs(np.linalg.det(d)) == pytest.approx(256 / (2 * (1 - decay) ** 2 * decay * eta**3) / DT**2)


@given(models(least_decay=-2, most_decay=0.5))
def test_a_larger_basis_is_never_less_efficient(model):
    s = {
        method: deviations(bns.asymptotic_covariance(model, DT, method))
        for method in ("simple", "gmm", "quadratic", "cubic", "quartic", "trigonometric")
    }
    pairs = [("simple", "gmm"), ("gmm", "quadratic"), ("quadratic", "cubic"), ("cubic", "quartic")]
    for smaller, larger in [*pairs, ("quadratic", "trigonometric")]:
        assert (s[larger] <= s[smaller] * (1 + 1e-7)).all(), larger


@pytest.mark.parametrize("law", BOTH)
def test_trigonometric_beats_quadratic_everywhere_and_quartic_on_lambda(law):
    waves, quadratic, quartic = (
        deviations(bns.asymptotic_covariance(BOTH[law], DT, method))
        for method in ("trigonometric", "quadratic", "quartic")
    )
    assert (waves < quadratic).all()
    assert waves[2] < quartic[2]


@pytest.mark.parametrize("method", ["quadratic", "trigonometric", "gmm"])
def test_fixing_a_parameter_of_an_efficient_estimator_drops_it_from_the_information(method):
    free = ["nu", "alpha", "lambda", "mu", "rho"]
    full = bns.asymptotic_covariance(PAPER, DT, method)
    information = np.delete(np.delete(np.linalg.inv(full), 4, 0), 4, 1)
    found = bns.asymptotic_covariance(PAPER, DT, method, fixed={"beta": -0.5})
    assert_same_covariance(found.loc[free, free], np.linalg.inv(information), 1e-7)
    assert not found.loc["beta"].any()


@pytest.mark.parametrize("names", ["", "beta", "lambda rho", "nu", "zeta", "mu eta", "nu alpha lambda beta"])
def test_long_run_sums_give_the_martingale_covariance(names):
    truth = PAPER.params | {"zeta": 0.04, "eta": 0.000625}
    estimator = build("simple", bns.Gamma, {name: truth[name] for name in names.split()})
    limit, covariance = estimator.limit_and_covariance(PAPER, DT)
    scale = deviations(bns.asymptotic_covariance(PAPER, DT, parameters="generic"))
    assert_allclose(limit, PAPER.theta, 1e-10)
    assert_allclose((covariance - estimator.covariance(limit[None], DT)[0]) / np.outer(scale, scale), 0, atol=1e-9)


def test_counts_bias_simple_as_predicted_and_spare_lagged():
    zeta, eta, decay = 0.04, 0.000625, np.exp(-256 * DT)
    simple, lagged = (
        build(name, bns.Gamma).limit_and_covariance(PAPER, DT, Counts(100))[0] for name in ("simple", "lagged")
    )
    assert simple[0] == pytest.approx(-np.log(decay * eta / (eta + zeta / 100)) / DT)
    assert_allclose(lagged, PAPER.theta, 1e-10)
