"""Score and test the forecasts of a backtest, and gather the results of all its series into scores.nc."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from bns.backtesting.comparisons import Coverage, compare, coverage
from bns.backtesting.design import Backtest
from bns.backtesting.losses import HORIZON, LEVEL, QUANTILE_LOSS, SCORES, Score, common_steps, losses_of, positions
from bns.provenance.stamp import FORMAT_VERSION

_ONE, _PAIR = ("model",), ("model", "rival")
# The variables that each score has, by the ends of their names, with their dimensions and long names.
_OF_SCORE = {
    "": (_ONE, "{meaning}"),
    "_difference": (_PAIR, "the model's {title} less the rival's"),
    "_std_error": (_PAIR, "Newey-West standard error of the difference in {title}"),
    "_dm_p_value": (_PAIR, "two-sided Diebold-Mariano p-value of an equal {title}"),
    "_mcs_p_value": (_ONE, "p-value of the model confidence set by the {title}"),
    "_steps": ((), "number of steps on which all models get their {title}"),
    "_forecast_steps": (_ONE, "number of steps on which the model alone could get its {title}"),
}
_OF_COVERAGE = {
    "violations": "number of returns below the quantile, among the steps of the quantile loss",
    "kupiec_p_value": "p-value of Kupiec's test of the number of violations",
    "independence_p_value": "p-value of Christoffersen's test that violations are independent",
    "conditional_coverage_p_value": "p-value of Christoffersen's test of both",
}


def scores_cube(backtest: Backtest, forecasts: Iterable[xr.Dataset]) -> xr.Dataset:
    """Return the contents of scores.nc, from the cube of each series in turn."""
    parts, warnings = [], {}
    for choice, cube in zip(backtest.series, forecasts, strict=True):
        windows = [len(backtest.windows(choice)) * model.runs_on(choice) for model in backtest.models]
        variables = {name: each for score in SCORES for name, each in _scored(cube, score, backtest.seed).items()}
        variables |= _coverage(cube)
        variables["windows"] = _ONE, windows, {"long_name": "number of windows to which the model was fitted"}
        variables["failed_windows"] = _ONE, cube["failed"].values.sum(axis=1), {"long_name": "those with no estimate"}
        parts.append(xr.Dataset(variables))
        warnings[choice.name] = json.loads(cube.attrs["warnings"])
    models = [model.name for model in backtest.models]
    labels = {"series": list(warnings), "model": models, "rival": models}
    scores = xr.concat(parts, "series").assign_coords(labels | {HORIZON: backtest.horizons, LEVEL: backtest.levels})
    texts = {"warnings": json.dumps(warnings), "resolved_scenario": json.dumps(asdict(backtest))}
    return scores.assign_attrs(format_version=FORMAT_VERSION, **backtest.stamp, title="Scores of a backtest", **texts)


def _scored(cube: xr.Dataset, score: Score, seed: int) -> dict[str, Any]:
    """Return the variables of one score on one series."""
    found = [
        _at_one_position(losses_of(cube, score, at), score, int(at) if at and score.along == HORIZON else 1, seed)
        for at in positions(cube, score)
    ]
    variables = {}
    for end, (dimensions, meaning) in _OF_SCORE.items():
        values = np.stack([each[end] for each in found], axis=-1)
        shaped = ((*dimensions, score.along), values) if score.along else (dimensions, values[..., 0])
        variables[score.name + end] = *shaped, {"long_name": meaning.format(**score._asdict())}
    return variables


def _at_one_position(losses: np.ndarray, score: Score, horizon: int, seed: int) -> dict[str, Any]:
    models, steps = common_steps(losses)
    values, mcs_p_values = np.full((2, len(losses)), np.nan)
    errors, p_values = np.full((2, len(losses), len(losses)), np.nan)
    if models.any():
        scored, factor, pairs = losses[np.ix_(models, steps)], score.per_mean_loss(steps.sum()), np.ix_(models, models)
        tests = compare(scored, horizon, seed)
        with np.errstate(all="ignore"):
            # A return that was given no chance counts, even if another was given an infinite density.
            values[models] = factor * np.where(np.isposinf(scored).any(axis=1), np.inf, scored.mean(axis=1))
        errors[pairs], p_values[pairs] = abs(factor) * tests.std_error, tests.dm_p_value
        mcs_p_values[models] = tests.mcs_p_value
    with np.errstate(invalid="ignore"):
        differences = values[:, None] - values
    counts = steps.sum(), (~np.isnan(losses)).sum(axis=1)
    return dict(zip(_OF_SCORE, (values, differences, errors, p_values, mcs_p_values, *counts), strict=True))


def _coverage(cube: xr.Dataset) -> dict[str, Any]:
    found = np.full((cube.sizes["model"], cube.sizes[LEVEL], len(Coverage._fields)), np.nan)
    x, quantiles = cube["x"].values, cube["quantile"].values
    for column, level in enumerate(cube[LEVEL].values.tolist()):
        models, steps = common_steps(losses_of(cube, QUANTILE_LOSS, level))
        for model in np.flatnonzero(models):
            found[model, column] = coverage(x[steps], quantiles[model, steps, column], level)
    return {
        name: (("model", LEVEL), found[..., i], {"long_name": _OF_COVERAGE[name]})
        for i, name in enumerate(Coverage._fields)
    }
