"""Make the cubes of a backtest without fitting anything. The returns are normal, with a variance that is known."""

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

from bns.backtesting.design import METHODS, Backtest, ModelChoice, SeriesChoice
from bns.backtesting.forecasters.base import WindowFit
from bns.backtesting.series import Series
from bns.backtesting.windows import missing_columns, save_fits, save_forecasts
from bns.results.backtest_forecasts import forecasts_cube
from bns.results.backtest_results import BacktestResults
from bns.results.backtest_scores import scores_cube
from bns.results.cubes import save_cube

WINDOW = 100


def persistent(rng, shape, correlation, deviation):
    """Return stationary autoregressions along the last axis."""
    shocks = rng.standard_normal(shape)
    shocks[..., 1:] *= np.sqrt(1 - correlation**2)
    return lfilter([deviation], [1, -correlation], shocks)


def backtest_folder(folder, models, steps=400, series=("sp500",), horizons=(1, 5, 22), levels=(0.01,), edit=None):
    """Save the cubes of a backtest, and open them.

    Each model's variance is the true one times its "variance", and it has no estimate in its first "failed" windows of
    100 steps. HAR has no density. A series named "plain" has neither dates nor a realised variance. `edit` may change
    each series' cube in place.
    """
    data = {name: _series(name, WINDOW + steps) for name in series}
    choices = [
        SeriesChoice(name, [], "", {}, len(each), [], ["realised"] * each.is_realised, each.digest)
        for name, (each, _) in data.items()
    ]
    chosen = [ModelChoice(name, name if name in METHODS else "mine:Model") for name in models]
    backtest = Backtest(folder.name, 3, choices, chosen, WINDOW, False, WINDOW, list(horizons), list(levels), [], [])
    cubes = []
    for choice in choices:
        files, (one, variances) = {}, data[choice.name]
        for number, model in enumerate(model for model in chosen if model.runs_on(choice)):
            settings, stem = models[model.name], f"windows/{choice.name}{number}"
            fits = {
                window.stop: WindowFit(None, "it <is> flat")
                if i < settings.get("failed", 0)
                else WindowFit({"law": "=normal", "omega": i / 2, "1": {"weights": [1, 2]}})
                for i, window in enumerate(backtest.windows(choice))
            }
            save_fits(fits, folder / f"{stem}.json")
            save_forecasts(_forecasts(backtest, one, variances, model, **settings), folder / f"{stem}.npz")
            files[model.name] = [f"{stem}.json"], [f"{stem}.npz"]
        cubes.append(cube := forecasts_cube(backtest, choice, one, files, folder))
        if edit:
            edit(cube)
        save_cube(cube, folder / choice.name / "forecasts.nc")
    save_cube(scores_cube(backtest, cubes), folder / "scores.nc")
    return BacktestResults(folder)


def _series(name, steps):
    rng = np.random.default_rng(list(name.encode()))
    variances = 1e-4 * np.exp(persistent(rng, (steps,), 0.98, 0.6))
    x = np.sqrt(variances) * rng.standard_normal(steps)
    if name == "plain":
        return Series(x, 1 / 250, warnings=["A return looks <wrong>."]), variances
    dates = np.busday_offset("2001-01-02", np.arange(steps)).astype(str).tolist()
    return Series(x, 1 / 250, 250 * variances * rng.gamma(4, 1 / 4, steps), True, dates), variances


def _forecasts(backtest, series, variances, model, variance=1, failed=0):
    forecast, levels = variance * variances[WINDOW:], np.array(backtest.levels)
    forecast[: failed * WINDOW] = np.nan
    columns, deviation = missing_columns(len(forecast), backtest.horizons, backtest.levels), np.sqrt(forecast)
    columns["variance"][:] = forecast[:, None]
    if model.method not in ("har", "log-har"):
        columns["log_density"] = norm.logpdf(series.x[WINDOW:], 0, deviation)
        columns["quantile"] = np.outer(deviation, norm.ppf(levels))
        columns["shortfall"] = np.outer(deviation, -norm.pdf(norm.ppf(levels)) / levels)
    return columns
