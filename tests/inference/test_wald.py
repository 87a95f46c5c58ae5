import math

import numpy as np
import pytest
from example_models import PAPER
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bns
from bns.inference.wald import wald_statistics
from bns.models.parameter_sets import positive_names
from bns.numerics.normal import chi_square_tail

NAMES = ("lambda", "mu", "beta", "rho")


@pytest.fixture(scope="module")
def path():
    return bns.simulate(PAPER, n=4000, dt=1 / 250, seed=3)


@pytest.mark.parametrize("errors", ["model", "robust"])
@pytest.mark.parametrize("hypothesis", [{"beta": 0}, {"mu": 1, "beta": 0, "rho": -0.1}, {"eta": 6e-4, "zeta": 0.04}])
def test_a_fit_gives_the_textbook_statistic(path, hypothesis, errors):
    fit, names = bns.fit(path.x, path.v, errors=errors), list(hypothesis)
    gap = np.array([fit.generic_params[name] - value for name, value in hypothesis.items()])
    expected = gap @ np.linalg.solve(fit.generic_covariance.loc[names, names], gap)
    found = bns.fit(path.x, path.v).wald_test(hypothesis, errors)
    assert found == pytest.approx((expected, len(names), stats.chi2.sf(expected, len(names))), rel=1e-9)


@pytest.mark.parametrize(("method", "name"), [("simple", "nu"), ("simple", "rho"), ("ml", "alpha"), ("ml", "mu")])
def test_it_rejects_just_where_the_interval_ends(path, method, name):
    fit = bns.fit(path.x[:1000], path.v[:1001], method=method)
    for end in fit.conf_int(0.9)[name]:
        assert fit.wald_test({name: end}).p_value == pytest.approx(0.1, rel=1e-9)


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ({"roh": 0}, "Did you mean 'rho'"),
        ({}, "maps parameters to values"),
        ("rho=0", "maps parameters to values"),
        ({"lambda": 0}, "lambda must be positive"),
        ({"rho": math.nan}, "finite"),
        ({"nu": 2, "zeta": 0.04}, "not a mixture"),
        ({"beta": 0}, "beta cannot be tested, since it is fixed"),
    ],
)
def test_a_hypothesis_that_cannot_be_tested_is_refused(path, hypothesis, message):
    with pytest.raises(bns.InputError, match=message):
        bns.fit(path.x, path.v, fixed={"beta": -0.5}).wald_test(hypothesis)


def test_parameters_that_a_fixed_one_ties_are_refused(path):
    with pytest.raises(bns.InputError, match="zeta and eta cannot be tested together"):
        bns.fit(path.x, path.v, fixed={"nu": 2.56}).wald_test({"zeta": 0.04, "eta": 6.25e-4})


def test_the_bootstrap_s_p_value_passes_the_size_at_its_interval_s_ends(path):
    fit = bns.fit(path.x[:1000], path.v[:1001])
    lower, upper = fit.conf_int(0.9, "bootstrap", draws=99)["alpha"]
    nulls = (lower * (1 - 1e-9), lower * (1 + 1e-9), upper * (1 - 1e-9), upper * (1 + 1e-9))
    found = [fit.wald_test({"alpha": null}, "bootstrap", draws=99).p_value for null in nulls]
    assert found == pytest.approx([0.09, 0.11, 0.11, 0.09])


def test_it_warns_where_intervals_do():
    short = bns.simulate(bns.Model(bns.Gamma(nu=2, alpha=50), lam=2), n=500, dt=1 / 250, seed=1)
    with pytest.warns(bns.BNSWarning, match="too short for any kind"):
        bns.fit(short.x, short.v).wald_test({"rho": 0})


@given(st.integers(0, 1000), st.lists(st.integers(-12, 12), min_size=4, max_size=4))
def test_the_statistic_has_no_unit_and_no_row_depends_on_another(seed, exponents):
    rng, units = np.random.default_rng(seed), 10.0 ** np.array(exponents)
    roots, values = rng.normal(size=(9, 4, 12)), rng.lognormal(size=(9, 4))
    covariance = roots @ roots.swapaxes(1, 2)

    def statistics(rows, units):
        scaled = covariance[rows] * np.outer(units, units)
        return wald_statistics(
            dict(zip(NAMES, units, strict=True)),
            NAMES,
            values[rows] * units,
            scaled,
            on_logs=positive_names(bns.Gamma, NAMES),
        )

    together = statistics(slice(None), units)
    np.testing.assert_allclose(together, statistics(slice(None), np.ones(4)), rtol=1e-9)
    assert together.tolist() == [statistics([row], units)[0] for row in range(9)]


def test_no_error_or_a_singular_covariance_gives_no_test():
    covariance = np.array([np.eye(2), np.ones((2, 2)), np.diag([1.0, 0]), np.diag([1, np.nan]), np.diag([1, np.inf])])
    found = wald_statistics({"mu": 0, "beta": 0}, ("mu", "beta"), np.ones((5, 2)), covariance)
    np.testing.assert_array_equal(found, [2, np.nan, np.nan, np.nan, np.nan])
    assert math.isnan(chi_square_tail(math.nan, 2)) and chi_square_tail(1e300, 6) == chi_square_tail(math.inf, 3) == 0
