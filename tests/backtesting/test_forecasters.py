"""Each kind of model's forecasts in a backtest, against its own library, a plain regression or simulated paths."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from arch.data import sp500
from races import PLAIN, forecasts, market, write_race

import bns
from bns.backtesting.design import GARCH_METHODS, ModelChoice
from bns.backtesting.forecasters.filter import FilterForecaster
from bns.backtesting.series import Series, outcomes

SP500 = {"example": "sp500", "price": "Adj Close"}
FITTED = 3000


@pytest.fixture(scope="module")
def rivals(tmp_path_factory):
    keys = {"series": {"a": SP500}, "models": list(GARCH_METHODS), "window": FITTED, "refit": "never"}
    return forecasts(write_race(tmp_path_factory.mktemp("rivals"), **keys))["a"]


def arch_fit(method):
    process, _, errors = method.partition("-")
    percent = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    model = arch_model(
        percent, vol="EGARCH" if process == "egarch" else "GARCH", o=int(process != "garch"), dist=errors
    )
    return model, model.fit(last_obs=FITTED, disp="off")


@pytest.mark.parametrize("method", GARCH_METHODS)
def test_a_rivals_log_score_and_variances_are_those_of_arch(rivals, method):
    ours, (model, fit) = rivals.sel(model=method), arch_fit(method)
    steps = 1 if method.startswith("egarch") else 5
    ahead = fit.forecast(horizon=steps, start=FITTED - 1).variance.to_numpy()[:-1] / 1e4
    assert ours["variance"].sel(horizon=steps).values == pytest.approx(ahead.mean(axis=1), rel=1e-10)
    score = model.fix(fit.params).loglikelihood - fit.loglikelihood + ours.sizes["time"] * math.log(100)
    # arch starts its recursion from the mean of whichever sample it has, which moves the first days a little.
    start = model.fix(fit.params).conditional_volatility[:FITTED], fit.conditional_volatility[:FITTED]
    shape, surprises = fit.params[model.distribution.parameter_names()].to_numpy(), fit.resid[:FITTED]
    moved = np.subtract(*(model.distribution.loglikelihood(shape, surprises, each**2) for each in start))
    assert ours["log_density"].sum().item() == pytest.approx(score - moved, abs=1e-6)


def test_a_rivals_tails_and_egarchs_later_variances_agree_with_archs_simulation(rivals):
    ours, (model, fit) = rivals.sel(model="egarch-skewt").isel(time=-1), arch_fit("egarch-skewt")
    shape, count = fit.params[["eta", "lambda"]].to_numpy(), 100_000
    draw = type(model.distribution)(seed=1).simulate(shape)
    cut = arch_model(model.y[:-1], vol="EGARCH", o=1, dist="skewt").fix(fit.params)
    paths = cut.forecast(horizon=5, method="simulation", simulations=count, rng=draw).simulations
    means, x = paths.variances[-1].mean(axis=1) / 1e4, paths.values[-1, :, 0] / 100
    assert abs(ours["variance"].sel(horizon=5) - means.mean()) < 4 * means.std() / math.sqrt(count)
    for level, quantile, shortfall in zip(
        *(ours[name].values for name in ("level", "quantile", "shortfall")), strict=True
    ):
        assert abs(np.mean(x < quantile) - level) < 4 * math.sqrt(level / count)
        tail = x[x < quantile]
        assert abs(tail.mean() - shortfall) < 4 * tail.std() / math.sqrt(len(tail))


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("method", ["har", "log-har"])
def test_har_is_the_plain_regression_on_each_window(tmp_path, method, expanding):
    cube = forecasts(write_race(tmp_path, models=[method], expanding=expanding))["a"].sel(model=method, horizon=5)
    rv, transform = market().set_index("Date")["RV"][1:], np.log if method == "log-har" else np.positive
    regressors = sm.add_constant(transform(pd.DataFrame({n: rv.rolling(n).mean().shift() for n in (1, 5, 22)})))
    means = rv.rolling(5).mean().shift(-4)
    rows = slice((0 if expanding else 50) + 22, 350 - 4)
    fit = sm.OLS(transform(means[rows]), regressors[rows]).fit()
    expected = fit.predict(regressors[350:])
    expected = np.exp(expected + fit.scale / 2) if method == "log-har" else np.maximum(expected, means[rows].min())
    assert cube["variance"].values[50:] == pytest.approx(expected.to_numpy(), rel=1e-8)
    assert cube["outcome"].values == pytest.approx(means[300:].to_numpy(), nan_ok=True)
    assert (cube["time"].values == rv.index[300:]).all() and cube["log_density"].isnull().all()


def test_a_forecast_of_returns_is_scaled_to_the_realised_variance_by_its_window(tmp_path):
    cube, table = forecasts(write_race(tmp_path, models=["gjr-t"]))["a"], market()
    for first, window in ((0, table[1:301]), (50, table[51:351])):
        share = window["RV"].mean() / np.log(table["Close"]).diff()[window.index].var(ddof=0)
        assert (cube["variance"] / cube["return_variance"]).values[0, first : first + 50] == pytest.approx(share)


def test_that_scale_needs_enough_days_with_a_realised_variance(tmp_path):
    table = market()
    table.loc[:220, "RV"] = np.nan
    cube = forecasts(write_race(tmp_path, table, models=["gjr-t"]))["a"].isel(model=0, horizon=0)
    assert cube["variance"].isnull().values.tolist() == [True] * 50 + [False] * 50
    assert cube["return_variance"].notnull().all()


def test_a_missing_value_is_passed_over_and_is_not_scored(tmp_path):
    table = market()
    table.loc[320, "RV"] = np.nan
    series = {"a": PLAIN | {"realised": "RV", "per_step": True, "drop": str(table["Date"][330].date())}}
    cube = forecasts(write_race(tmp_path, table, series=series, models=["gjr-t", "log-har"]))["a"]
    assert cube["variance"].notnull().all()
    assert np.flatnonzero(cube["log_density"][0].isnull()).tolist() == [29]
    assert np.flatnonzero(cube["outcome"].sel(horizon=5).isnull()).tolist() == [*range(15, 20), *range(96, 100)]
    assert cube["variance"][0, 29].equals(cube["variance"][0, 30].assign_coords(time=cube["time"][29]))
    assert (cube["variance"].values[1, 19] == cube["variance"].values[1, 20]).all()


def test_a_return_of_zero_has_a_positive_outcome():
    found = outcomes(Series(np.array([0.01, 0.03, 0.0, 0.04]), 1 / 250), first=2, horizons=[1, 2])
    assert found == pytest.approx(np.array([[4e-4, 4e-4], [4e-4, np.nan]]), nan_ok=True)


@pytest.mark.slow
def test_a_model_of_bns_forecasts_as_its_own_fit_does(tmp_path):
    cube = forecasts(write_race(tmp_path, models=[{"law": "gamma", "measure": "none"}], refit="never"))["a"]
    x, ours = np.diff(np.log(market()["Close"].to_numpy())), cube.sel(model="gamma")
    fit = bns.fit(x[:300], dt=1 / 250, law="gamma")
    theirs = fit.apply(x).predictions()[300:]
    stored = json.loads(ours["parameters"].item())
    assert stored.pop("law") == "gamma" and stored == pytest.approx(fit.params, rel=1e-4)
    assert ours["log_density"].values == pytest.approx(theirs["log_density"].to_numpy(), rel=1e-4)
    assert ours["return_variance"].sel(horizon=1).values == pytest.approx(theirs["variance"].to_numpy(), rel=1e-4)
    assert ours["shortfall"].sel(level=0.01).values == pytest.approx(theirs["shortfall_0.01"].to_numpy(), rel=1e-4)


@pytest.mark.parametrize("measure", ["realised", "realised-with-jumps"])
def test_the_filters_variances_are_the_means_over_simulated_paths(measure):
    """Precise readings tell the filter where V is, and paths from there give the means over the next ten days."""
    model, dt, days, bars = bns.Model(bns.GammaHawkes(1.5, 60, 0.5), lam=25, rho=-0.8), 1 / 250, 10, 40
    parameters = {"law": "hawkes", **model.params, "measure": measure, "scale": 2.0, "noise": 0.1}
    readings, x = np.full(11, 0.04), np.full(11, 0.001)
    forecaster = FilterForecaster(ModelChoice("a", "filter"), [days], [0.05])
    found = forecaster.forecast(parameters, Series(x, dt, readings, is_realised=True), first=10)
    v0 = bns.filter_variance(model, x[:10], readings[:10], dt, measure=measure, scale=2, noise=0.1)["mean"].iloc[-1]
    paths = [bns.simulate(model, days * bars, dt / bars, seed=seed, v0=v0) for seed in range(2000)]
    squares = np.array([np.sum(path.x**2) / days for path in paths])
    integrals = np.array([np.trapezoid(path.v, dx=dt / bars) / days for path in paths])
    seen = (integrals if measure == "realised" else squares) / 2
    for forecast, values in ((found.return_variances, squares), (found.realised_variances, seen)):
        assert abs(forecast.item() - values.mean()) < 4 * values.std() / math.sqrt(len(values))
