"""Made-up market data for backtests, and a backtest's forecasts without the workflow."""

from functools import cache

import numpy as np
import pandas as pd
import yaml

import bns
from bns.backtesting.tasks import tasks_of
from bns.backtesting.windows import fit_windows, forecast_windows, save_fits, save_forecasts
from bns.results.backtest_forecasts import forecasts_cube
from bns.workflow.config.load import load_study

MODEL = bns.Model(bns.Gamma(nu=1.5, alpha=40), lam=15, mu=0.3, rho=-0.4)
WITH_RV = {"file": "prices.csv", "price": "Close", "realised": "RV", "per_step": True}
PLAIN = {"file": "prices.csv", "price": "Close"}
EWMA = """
import numpy as np
from scipy import stats

class Ewma:
    def __init__(self, decay=0.94):
        self.decay = decay

    def fit(self, x, v):
        return {"mean": np.nanmean(x)}

    def forecast(self, parameters, x, v, steps):
        x = x[~np.isnan(x)]
        variance = np.average(x**2, weights=self.decay ** np.arange(len(x))[::-1])
        return {"variance": variance, "distribution": stats.t(4, parameters["mean"], np.sqrt(variance / 2))}
"""


@cache
def _market(days):
    bars, rng = 26, np.random.default_rng(1)
    path = bns.simulate(MODEL, days * bars, 1 / 250 / bars, seed=1)
    return pd.DataFrame(
        {
            "Date": pd.bdate_range("2014-01-01", periods=days),
            "Close": 100 * np.exp(path.x.cumsum())[bars - 1 :: bars],
            "RV": 0.7 * (path.x**2).reshape(days, bars).sum(axis=1),
            "Volume": 1e8 * path.v[bars::bars] * rng.lognormal(np.linspace(0, 1, days), 0.3),
        }
    )


def market(days=401):
    return _market(days).copy()


def write_race(folder, table=None, **keys):
    """Write prices.csv, and a config.yaml whose backtest `race` has these keys. Return the config."""
    folder.mkdir(exist_ok=True)
    (market() if table is None else table).to_csv(folder / "prices.csv", index=False)
    race = {"series": {"a": WITH_RV}, "models": ["har"], "window": 300, "refit": 50, "horizons": [1, 5]} | keys
    (folder / "config.yaml").write_text(yaml.safe_dump({"backtests": {"race": race}}, sort_keys=False))
    return folder / "config.yaml"


def load_race(config):
    return load_study([config]).analyses["backtests"]["race"]


def all_tasks(config):
    """Return the tasks by the names of their series and model."""
    run = load_race(config)
    return {
        (choice.name, model.name): tasks_of(run.backtest, choice, run.series[choice.name], model, "")
        for choice in run.backtest.series
        for model in run.backtest.models
        if model.runs_on(choice)
    }


def forecasts(config):
    """Return each series' cube of forecasts by its name."""
    run, folder, files = load_race(config), config.parent, {}
    for (name, model), tasks in all_tasks(config).items():
        fits = {}
        for file, task in tasks.fits.items():
            save_fits(found := fit_windows(task, run.series[name], folder), folder / file)
            fits |= found
        for file, task in tasks.forecasts.items():
            save_forecasts(forecast_windows(task, run.series[name], fits, folder), folder / file)
        files.setdefault(name, {})[model] = tasks
    design = run.backtest
    return {
        each.name: forecasts_cube(design, each, run.series[each.name], files[each.name], folder)
        for each in design.series
    }
