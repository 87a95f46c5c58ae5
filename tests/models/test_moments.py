import numpy as np
import oracle
import pytest
from example_models import BOTH, CASES, DT, PAPER, case_model, models
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bns


@pytest.mark.parametrize("name", CASES)
def test_conditional_moments_match_the_reference(name):
    model, dt = case_model(name)
    for powers, expected in CASES[name]["conditional_moments"].items():
        found = bns.conditional_moment(model, dt, *map(int, powers.split(","))).coef
        assert_allclose(found, np.pad(expected, (0, len(found) - len(expected))), rtol=1e-9, err_msg=powers)


@given(models())
def test_moments_match_the_generating_function_for_any_decay(model):
    table = oracle.moments(model, DT, 4)
    for (p, q), (conditional, stationary) in table.items():
        # A signed moment can be near zero by chance, so it is judged beside the moment's natural size.
        floor = 1e-14 * table[2, 0][1] ** (p / 2) * model.law.zeta**q
        sizes = model.law.zeta ** np.arange(p + q + 1)
        assert_allclose(bns.conditional_moment(model, DT, p, q).coef * sizes, conditional * sizes, 1e-9, floor)
        assert_allclose(bns.moment(model, DT, p, q), stationary, 1e-9, floor)


@pytest.mark.parametrize("law", BOTH)
def test_moments_of_high_order_keep_the_stationary_law(law):
    exact = {"gamma": stats.gamma(2.56, scale=1 / 64), "ig": stats.invgauss(1 / 2.56, scale=0.32**2)}[law]
    for q in (1, 2, 7, 12):
        grid = np.geomspace(1e-7, 5, 2000)
        expected = np.trapezoid(grid ** (q + 1) * exact.pdf(grid), np.log(grid))
        assert bns.moment(BOTH[law], DT, 0, q) == pytest.approx(expected, rel=1e-9, abs=0)
    v = np.array([0.005, 0.04, 0.2])
    assert_allclose(BOTH[law].law.distribution(v), exact.cdf(v), 1e-10)
    assert_allclose(BOTH[law].law.log_density(v), exact.logpdf(v), 1e-10)


def test_many_vectors_at_once_give_each_one_its_own_bits():
    theta = PAPER.theta * np.random.default_rng(1).uniform(0.5, 2, (3, 4, 6))
    table = bns.moment_table("gamma", theta, DT, 4)
    assert_array_equal(table.conditional[2, 1], bns.moment_table("gamma", theta[2, 1], DT, 4).conditional)


@pytest.mark.parametrize("law", BOTH)
@pytest.mark.parametrize("dt", [1e-8, DT, 0.04])
def test_derivatives_match_differences(law, dt):
    theta = BOTH[law].theta
    table = bns.moment_table(law, theta, dt, 3, derivatives=True)
    up, down = (bns.moment_table(law, theta * (1 + h * np.eye(6)), dt, 3).unconditional for h in (1e-5, -1e-5))
    elasticities = np.moveaxis(table.unconditional_derivative * theta, -1, 0) / table.unconditional
    assert_allclose(elasticities, (up - down) / 2e-5 / table.unconditional, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bns.Gamma(-1, 1), "nu must be positive"),
        (lambda: bns.InverseGaussian(1, float("nan")), "gamma must be a finite"),
        (lambda: bns.Model("gamma", 1), "law must be"),
        (lambda: bns.moment(PAPER, 0, 1, 1), "dt must be positive"),
        (lambda: bns.moment(PAPER, DT, 1.5, 1), "p must be a whole number"),
        (lambda: bns.moment(PAPER, DT, 10**9, 1), "from 0 to 100"),
        (lambda: bns.simulate(PAPER, 10**12, DT), "100,000,000"),
        (lambda: bns.simulate(PAPER, 10, DT, seed=-1), "seed must be"),
        (lambda: bns.asymptotic_covariance(PAPER, DT, "quadratik"), "Did you mean 'quadratic'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(bns.InputError, match=message):
        call()
