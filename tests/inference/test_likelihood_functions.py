import re
import warnings

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from example_models import DT, PAPER, models
from hypothesis import given, settings
from numpy.polynomial.legendre import leggauss
from scipy import optimize

import bns
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, Resolution
from bns.observation.history import History

GAMMA = bns.Model(bns.Gamma(1.95, 65), 8.5, 0.2, 0, -0.7)
IG = bns.Model(bns.InverseGaussian(0.17, 5.3), 10, 0.2, -2.4, -0.3)
PATH = bns.simulate(GAMMA, 200, DT, seed=1)
READINGS = PATH.v[1:] * np.random.default_rng(1).lognormal(0, 0.3, 200)
SPOT = {"measure": "spot", "noise": 0.3}


# From a separate filter with Gauss rules in V^(1/4), at very fine rules, which was checked against particle filters.
@pytest.mark.parametrize(
    ("model", "expected", "last_mean"),
    [(GAMMA, 16309.695, 0.065986), (IG, 16315.037, 0.078482), (PAPER, 15514.737, None)],
)
def test_the_reference_values_of_the_sp500(model, expected, last_mean):
    x = np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    found = bns.log_likelihood(model, x, dt=DT)
    assert abs(found - expected) < found.error < 0.1
    if last_mean:  # The variance forgets all but the last years.
        assert bns.filter_variance(model, x[-700:], dt=DT)["mean"].iloc[-1] == pytest.approx(last_mean, rel=1e-3)


def log_density_by_fourier(model, x):
    """Of one return from a stationary V, along a line near the singularity, which keeps a tail's digits."""
    law, lam, (times, weights) = model.law, model.lam, leggauss(24)
    lost = -np.expm1(-lam * DT * (times + 1) / 2) / lam

    def exponent(a):
        c = model.beta * a + a * a / 2
        jumps = law.driver_exponent(model.rho * a[:, None] + c[:, None] * lost, law.zeta, law.eta)[0] @ weights / 2
        return a * (model.mu * DT - x) + law.cumulant_function(-c * np.expm1(-lam * DT) / lam, 0)[0] + lam * DT * jumps

    singularity = law.zeta / law.eta / (1 if law.finite_activity else 2)
    longest = -np.expm1(-lam * DT) / lam
    edge = optimize.brentq(lambda a: model.rho * a + (model.beta * a + a * a / 2) * longest - singularity, -1e4, 0)
    t = 0.002 * (np.arange(6000) + 0.5)
    heights, widths = -edge * np.sinh(t), -edge * np.cosh(t) * 0.002
    fading = np.exp(-((heights * 0.002 * x) ** 4))  # where the steps no longer follow the waves
    return np.log((np.exp(exponent(0.97 * edge + 1j * heights)) * fading @ widths).real / np.pi)


@pytest.mark.parametrize("x", [-0.02, -0.229])  # The second is 19 October 1987.
@pytest.mark.parametrize("model", [GAMMA, IG, bns.Model(IG.law, 1, 0.2, 0, -2)])
def test_a_crash_has_its_density(model, x):
    found = bns.log_likelihood(model, [x], dt=DT, tolerance=0.002)
    assert found == pytest.approx(log_density_by_fourier(model, x), abs=0.002)


def test_a_crash_under_fast_decay_is_within_the_usual_tolerance():
    """It needs the far tail of R given U, which the rule has from its first 11 moments alone."""
    model = bns.Model(GAMMA.law, 500, 0, 0, -0.1)
    assert bns.log_likelihood(model, [-0.229], dt=DT) == pytest.approx(log_density_by_fourier(model, -0.229), abs=0.1)


@settings(max_examples=12)
@given(models(least_decay=np.log10(0.004), most_decay=np.log10(2)))
def test_the_error_is_within_the_tolerance_and_looking_ahead_changes_nothing(model):
    x = bns.simulate(model, 80, DT, seed=1).x
    fine = QuadratureFilter.of(History(x, DT), FilterParameters(model), Resolution(64, 2.8, 14)).without_look_ahead(64)
    assert bns.log_likelihood(model, x, dt=DT) == pytest.approx(
        fine.log_densities(FilterParameters(model)).sum(), abs=0.1
    )


@pytest.mark.parametrize("model", [GAMMA, IG])
def test_a_reading_with_jumps_has_the_mean_of_the_quadratic_variation(model):
    logs = np.linspace(-11, 3, 57)
    options = {"measure": "realised-with-jumps", "noise": 0.5, "tolerance": 0.01}
    density = np.exp([bns.log_likelihood(model, [np.nan], [np.exp(at)], dt=DT, **options) for at in logs]) * 0.25
    assert density.sum() == pytest.approx(1, abs=1e-3)
    jumps = model.rho**2 * (2 * model.lam * model.law.eta + (model.lam * model.law.zeta) ** 2 * DT)
    assert density @ np.exp(logs) == pytest.approx(model.law.zeta + jumps, rel=2e-3)


@pytest.mark.parametrize(("readings", "options"), [(None, {}), (READINGS, SPOT)])
def test_the_filtered_series_sums_to_the_likelihood_and_does_not_know_the_future(readings, options):
    whole = bns.filter_variance(GAMMA, PATH.x, readings, dt=DT, **options)
    early = bns.filter_variance(GAMMA, PATH.x[:120], None if readings is None else readings[:120], dt=DT, **options)
    assert whole["log_density"].sum() == pytest.approx(bns.log_likelihood(GAMMA, PATH.x, readings, dt=DT, **options))
    assert early[["mean", "pit"]].to_numpy() == pytest.approx(whole[["mean", "pit"]][:120].to_numpy(), rel=0.005)


def test_nothing_seen_leaves_the_stationary_law():
    filtered = bns.filter_variance(IG, [np.nan] * 30, dt=DT)
    assert filtered["log_density"].to_numpy() == pytest.approx(0, abs=1e-9)
    assert filtered["mean"].to_numpy() == pytest.approx(IG.law.zeta, rel=1e-4)
    assert IG.law.distribution(filtered[["lower", "upper"]].to_numpy()[-1]) == pytest.approx([0.025, 0.975], abs=0.003)
    assert filtered["pit"].isna().all()


def test_series_pair_by_their_dates():
    dates = pd.bdate_range("2001-01-01", periods=200)
    x, v = pd.Series(PATH.x, dates).drop(dates[7])[::-1], pd.Series(READINGS, dates).drop(dates[9])
    days = np.arange(200)
    arrays = np.where(days == 7, np.nan, PATH.x), np.where(days == 9, 0, READINGS)
    found = bns.filter_variance(GAMMA, x, v, dt=DT, **SPOT)
    pd.testing.assert_frame_equal(found, bns.filter_variance(GAMMA, *arrays, dt=DT, **SPOT).set_axis(found.index))
    assert list(found.index) == list(dates)


def test_a_calendar_adds_no_steps_and_a_missing_return_shifts_none():
    dates, expected = pd.bdate_range("2001-01-01", periods=200), bns.log_likelihood(GAMMA, PATH.x, READINGS, **SPOT)
    x, v = pd.Series(PATH.x, dates), pd.Series(READINGS, dates)
    longer = pd.concat([v, pd.Series(0.04, pd.bdate_range("2003-01-01", periods=9))])
    for series in ((x, v.asfreq("D")), (x.asfreq("D"), v), (x, longer), (x, READINGS)):
        assert bns.log_likelihood(GAMMA, *series, **SPOT) == expected
    with pytest.raises(bns.InputError, match="the same time stamps"):
        bns.log_likelihood(GAMMA, x, v.set_axis([dates[0], *(dates[1:] + pd.Timedelta(hours=16))]), **SPOT)
    gappy, spot = np.where(np.arange(200) == 5, np.nan, PATH.x), np.append(0.04, READINGS)
    found = bns.log_likelihood(GAMMA, pd.Series(gappy, range(1, 201)), pd.Series(spot), **SPOT)
    assert found == bns.log_likelihood(GAMMA, gappy, READINGS, **SPOT)


def test_a_return_beyond_the_range_of_doubles_has_the_same_density_with_and_without_a_wall():
    model = bns.Model(bns.Gamma(20, 2000), 8.5, 0.2, 0, -0.7)
    x = np.where(np.arange(40) == 30, -0.55, bns.simulate(model, 40, DT, seed=1).x)
    fine = QuadratureFilter.of(History(x, DT), FilterParameters(model), Resolution(64, 2.8, 6))
    bounded, plain = (each.log_densities(FilterParameters(model)).sum() for each in (fine, fine.without_look_ahead(64)))
    assert bounded == pytest.approx(plain, abs=0.1)
    with pytest.raises(bns.InputError, match="step 2 is impossible"):
        bns.filter_variance(GAMMA, [0.01, 1e200, 0.01])


def suggested_tolerance(refusal):
    return int(re.search(r"give tolerance=(\d+)\.$", str(refusal.value))[1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("function", [bns.log_likelihood, bns.filter_variance])
def test_an_error_that_no_rule_removes_is_refused_and_the_remedies_work(function):
    x, readings = pd.Series(0.0, pd.bdate_range("2001-01-01", periods=3)), [0.1, 0.001, 0.1]
    with pytest.raises(bns.InputError, match=r"too much to use.*labelled 2001-01-0.\. .*noise is too small") as refusal:
        function(GAMMA, x, readings, dt=DT, measure="spot", noise=0.05)
    function(GAMMA, x, readings, dt=DT, measure="spot", noise=0.05, tolerance=suggested_tolerance(refusal))
    function(GAMMA, x, readings, dt=DT, measure="spot", noise=1)


@pytest.mark.filterwarnings("error")
def test_an_exact_likelihood_is_refused_only_where_its_error_is_too_large_to_use():
    def likelihood(lam_dt, **options):
        model = bns.Model(bns.Gamma(1, 30), lam_dt / DT, 0.2, 0, -0.7)
        path = bns.simulate(model, 2000, DT, seed=1)
        return bns.log_likelihood(model, path.x, path.v, DT, **options)

    assert 0.5 < likelihood(4).error < 2
    with pytest.raises(bns.InputError, match=r"off by 117, .* lambda dt = 8 ") as refusal:
        likelihood(8)
    rough = likelihood(8, tolerance=suggested_tolerance(refusal))
    assert (round(rough), round(rough.error)) == (7109, 117)


@pytest.mark.slow
def test_a_fit_whose_error_no_rule_removes_is_refused_and_the_remedies_work():
    x, right = PATH.x, PATH.v[1:] * np.random.default_rng(1).lognormal(0, 0.05, 200)
    readings = np.where(np.arange(200) == 30, right / 100, right)
    fixed = {name: value for name, value in GAMMA.params.items() if name != "mu"} | {"scale": 1, "noise": 0.05}
    with pytest.raises(bns.EstimationError, match="most of all at step 31") as refusal:
        bns.fit(x, readings, DT, "gamma", measure="spot", fixed=fixed)
    assert refusal.value.status == bns.Status.INACCURATE_LIKELIHOOD
    with warnings.catch_warnings(action="ignore"):
        assert bns.fit(x, right, DT, "gamma", measure="spot", fixed=fixed).estimate.maximum.error < 2
        assert bns.fit(x, readings, DT, "gamma", measure="spot").estimate.maximum.error < 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": []}, "x is empty"),
        ({"x": [0.01, np.inf]}, r"x\[1\] is inf"),
        ({"x": np.zeros(1_000_001)}, "past the filter's limit"),
        ({"v": READINGS, "measure": "spot"}, "needs .* its noise"),
        ({"v": READINGS, "measure": "realized", "noise": 1}, "Did you mean 'realised'"),
        ({"v": PATH.v, "measure": "realised", "noise": 1}, "x has 200 and v has 201"),
        ({"v": -READINGS, **SPOT}, "cannot be negative"),
        ({"v": READINGS, "measure": "spot", "noise": 1e-4}, "noise between"),
        ({"dt": 10}, "lambda dt between"),
        ({"model": GAMMA.params}, "must be a bns.Model"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(bns.InputError, match=message):
        bns.log_likelihood(**{"model": GAMMA, "x": PATH.x} | arguments)
