"""Gather the forecasts of all models for one series of a backtest into its cube."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import xarray as xr

from bns.backtesting.design import Backtest, SeriesChoice
from bns.backtesting.series import Series, outcomes
from bns.backtesting.windows import Columns, Fits, joined, load_fits, load_forecasts, missing_columns
from bns.provenance.stamp import FORMAT_VERSION

# The dimensions after (model, time), and the long name. Each forecast comes from the data before its time.
_FORECASTS = {
    "log_density": ((), "logarithm of the forecast density at the log return"),
    "pit": ((), "forecast probability of a lower log return"),
    "variance": (("horizon",), "forecast of the outcome"),
    "return_variance": (("horizon",), "forecast of the mean variance of the horizon's log returns"),
    "quantile": (("level",), "quantile of the log return, which is minus the value at risk"),
    "shortfall": (("level",), "mean log return below the quantile"),
}
Files = Mapping[str, Sequence[Sequence[str]]]  # for each model that runs, the files of its fits and of its forecasts


def forecasts_cube(backtest: Backtest, choice: SeriesChoice, series: Series, files: Files, folder: Path) -> xr.Dataset:
    """Return the contents of a series' forecasts.nc, from the files of its tasks within the backtest's `folder`."""
    windows = backtest.windows(choice)
    first = windows[0].stop
    times = np.arange(1, len(series) + 1) if series.dates is None else np.array(series.dates, "datetime64[us]")
    forecasts: list[Columns] = []
    fits: list[Fits] = []
    for model in backtest.models:
        of_fits, of_forecasts = files.get(model.name, ((), ()))
        parts = [load_forecasts(folder / file) for file in of_forecasts]
        forecasts.append(joined(parts or [missing_columns(len(series) - first, backtest.horizons, backtest.levels)]))
        fits.append(load_fits(folder / file for file in of_fits))

    target = "realised variance" if series.is_realised else "squared return"
    variables = {
        name: (("model", "time", *dimensions), np.stack([each[name] for each in forecasts]), {"long_name": meaning})
        for name, (dimensions, meaning) in _FORECASTS.items()
    }
    outcome = outcomes(series, first, backtest.horizons)
    variables["x"] = ("time",), series.x[first:], {"long_name": "log return"}
    variables["outcome"] = ("time", "horizon"), outcome, {"long_name": f"mean {target} over the horizon's steps"}
    for name, (values, meaning) in _by_window(fits, [each.stop for each in windows]).items():
        variables[name] = ("model", "window"), values, {"long_name": meaning}
    coordinates = {
        "model": [model.name for model in backtest.models],
        "time": ("time", times[first:], {"long_name": "end of the first step that is forecast"}),
        "horizon": backtest.horizons,
        "level": backtest.levels,
        "window": np.arange(len(windows)),
        "window_start": ("window", times[[each.start for each in windows]], {"long_name": "first step in the fit"}),
        "window_end": ("window", times[[each.stop - 1 for each in windows]], {"long_name": "last step in the fit"}),
    }
    about = {"title": "Forecasts of a backtest", "series": choice.name, "target": target, "dt": series.dt}
    texts = {"notes": series.notes, "warnings": series.warnings, "resolved_scenario": asdict(backtest)}
    attributes = {"format_version": FORMAT_VERSION, **backtest.stamp, **about}
    return xr.Dataset(variables, coordinates, attributes | {key: json.dumps(value) for key, value in texts.items()})


def _by_window(fits: list[Fits], stops: list[int]) -> dict[str, tuple[np.ndarray, str]]:
    """Return the variables on each model's windows, with their long names. A model that did not run has no fits."""
    found = [[of_model.get(stop) for stop in stops] for of_model in fits]
    failed = [[fit is not None and fit.parameters is None for fit in row] for row in found]
    parameters = [
        ["" if fit is None or fit.parameters is None else json.dumps(fit.parameters) for fit in row] for row in found
    ]
    remarks = [["" if fit is None else fit.remark for fit in row] for row in found]
    return {
        "failed": (np.array(failed), "whether the window has no estimate, and so keeps the last parameters"),
        "parameters": (np.array(parameters, object), "the window's estimates, as JSON"),
        "remark": (np.array(remarks, object), "why there is no estimate, or a warning about it"),
    }
