import numpy as np
import pandas as pd
import pytest
from example_models import BOTH, DT, PAPER, deviations, models, values
from hypothesis import given
from numpy.testing import assert_allclose
from oracle import STATISTICS

import bns
from bns import Status

PATH = bns.simulate(PAPER, 3000, DT, seed=1)
DATES = pd.bdate_range("2001-01-01", periods=3001)


def estimating_functions(model, path):
    """Each one's mean, in units of its terms' deviation."""
    before, after = path.v[:-1], path.v[1:]
    terms = [
        before**r * (path.x**p * after**q - bns.conditional_moment(model, path.dt, p, q)(before))
        for p, q, r in STATISTICS
    ]
    return np.mean(terms, axis=1) / np.std(terms, axis=1)


@given(models(least_decay=-1.5, most_decay=0.2))
def test_the_estimate_zeroes_the_six_estimating_functions(model):
    path = bns.simulate(model, 4000, DT, seed=2)
    assert_allclose(estimating_functions(bns.fit(path.x, path.v, DT, model.law.name).model, path), 0, 0, 1e-10)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"fixed": {"beta": 0}}, [0, 1, 2, 3]),
        ({"fixed": {"lambda": 200}}, [0, 2, 3, 4, 5]),
        ({"method": "support"}, [0, 2, 3, 4, 5]),
        ({"fixed": {"nu": 2, "rho": 0}}, [0, 1, 3, 4]),
        ({"fixed": {"zeta": 0.05}}, [3, 4]),
    ],
)
def test_a_fixed_parameter_replaces_its_own_equation(options, kept):
    fit, fixed = bns.fit(PATH.x, PATH.v, DT, **options), options.get("fixed", {})
    assert_allclose(estimating_functions(fit.model, PATH)[kept], 0, atol=1e-10)
    for name, value in fixed.items():
        assert (fit.params | fit.generic_params)[name] == value
        assert (fit.std_errors | fit.generic_std_errors)[name] == 0


@pytest.mark.parametrize("law", BOTH)
@pytest.mark.parametrize("method", ["simple", "gmm", "quadratic", "cubic", "quartic", "trigonometric"])
def test_standard_errors_are_the_asymptotic_ones_at_the_estimate(law, method):
    fit = bns.fit(PATH.x, PATH.v, DT, law, method, errors="model")
    expected = deviations(bns.asymptotic_covariance(fit.model, DT, method)) / np.sqrt(3000)
    assert_allclose(values(fit.std_errors), expected, 1e-8)
    lower, upper = fit.conf_int(0.9)["lambda"]
    assert (upper - lower) / 2 == pytest.approx(1.644854 * expected[2])
    assert f"{fit.params['lambda']:.5g}" in fit.summary()


@pytest.mark.parametrize("method", ["simple", "gmm", "quartic", "trigonometric", "support", "lagged"])
def test_the_unit_of_time_changes_no_estimate(method):
    years, days = bns.fit(PATH.x, PATH.v, DT, method=method), bns.fit(PATH.x, PATH.v * DT, 1, method=method)
    assert_allclose(values(days.params) * [1, DT, 250, 250, 1, DT], values(years.params), 1e-5)


@pytest.mark.parametrize("method", ["simple", "quadratic", "gmm"])
@pytest.mark.parametrize(
    ("v", "status"),
    [
        (np.full(51, 0.1), Status.CONSTANT_VARIANCE),
        (np.resize([0.01, 0.07], 51), Status.NO_POSITIVE_AUTOCORRELATION),
        (0.01 * 1.1 ** np.arange(51), Status.NO_MEAN_REVERSION),
        (0.9 ** np.arange(51), Status.NO_JUMPS),
        (np.linspace(1, 0, 51) ** 1.2, Status.NONPOSITIVE_ZETA),
    ],
)
def test_an_inadmissible_sample_gives_its_reason(v, status, method):
    with pytest.raises(bns.EstimationError) as raised:
        bns.fit(PATH.x[:50], v, DT, method=method)
    assert raised.value.status == status


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"v": PATH.v[1:]}, "one value more"),
        ({"v": -PATH.v}, r"v\[0\] .* negative"),
        ({"x": np.where(np.arange(3000) == 7, np.nan, PATH.x)}, r"x\[7\] is nan"),
        ({"x": PATH.x[:2], "v": PATH.v[:3]}, "too few"),
        ({"law": "gama"}, "Did you mean 'gamma'"),
        ({"law": "ig", "method": "support"}, "jumps in every step"),
        ({"fixed": {"betta": 0}}, "Did you mean 'beta'"),
        ({"fixed": {"lambda": -1}}, "must be positive"),
        ({"v": None, "method": "simple"}, "v is missing"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(bns.InputError, match=message):
        bns.fit(**{"x": PATH.x, "v": PATH.v, "dt": DT} | change)


def test_wrong_units_are_refused():
    with pytest.raises(bns.InputError, match="percent"):
        bns.fit(PATH.x, 1e4 * PATH.v, DT)


def test_series_are_aligned_by_their_index():
    x, v = pd.Series(PATH.x, DATES[1:]), pd.Series(PATH.v, DATES)
    expected = bns.fit(PATH.x, PATH.v, DT).params
    assert bns.fit(x[::-1], v.sample(frac=1, random_state=1), DT).params == expected
    assert bns.fit(pd.Series(PATH.x), pd.Series(PATH.v), DT).params == expected
    assert bns.fit(x, v.drop(DATES[10]), DT).observations == 2998
    assert bns.fit(x.drop(DATES[10]), v, DT).observations == 2999
    with pytest.raises(bns.InputError, match="twice"):
        bns.fit(pd.concat([x, x[:1]]), v, DT)


def test_diagnostics_pass_the_model_and_catch_noise():
    good = bns.fit(PATH.x, PATH.v, DT).diagnostics()
    assert good.share_clearly_too_fast == 0
    assert min(each.p_value for each in good.residuals.values()) > 1e-4
    slow = bns.simulate(bns.Model(PAPER.law, 10), 8000, DT, seed=3)
    noisy = slow.v * np.random.default_rng(3).lognormal(0, 0.3, 8001)
    bad = bns.fit(slow.x, noisy, DT, method="simple")
    decay = np.exp(-bad.params["lambda"] * DT)
    assert bad.diagnostics().share_too_fast == np.mean(noisy[1:] < decay * noisy[:-1]) > 0.1
    assert bad.diagnostics().residuals["variance"].p_value < 1e-6
