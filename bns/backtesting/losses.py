"""The scores of a backtest, the loss of each forecast under them, and the steps on which models are compared."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

HORIZON, LEVEL = "horizon", "level"
SET_SIZE = 0.1  # A model is in the 90% model confidence set if its p-value is at least this.
BOOTSTRAP_DRAWS = 1000  # for that set
TEST_SIZE = 0.05  # of the other tests


class Score(NamedTuple):
    name: str  # of its variable in scores.nc
    title: str  # as it stands in a sentence
    meaning: str
    along: str | None = None  # the dimension that it has after the series and the model

    @property
    def sign(self) -> int:
        """1 if a lower score is better, and -1 if a higher one is."""
        return -1 if self == LOG_SCORE else 1

    def per_mean_loss(self, steps: int) -> int:
        """Return the ratio of the score to the mean loss. The log score is a sum, and the others are means."""
        return -steps if self == LOG_SCORE else 1


LOG_SCORE = Score("log_score", "log score", "sum of the log densities of the returns")
QLIKE = Score("qlike", "QLIKE", "mean of q - log q - 1, where q is the outcome over its forecast", HORIZON)
SQUARED_ERROR = Score("squared_error", "squared error", "mean squared error of the variance forecast", HORIZON)
QUANTILE_LOSS = Score("quantile_loss", "quantile loss", "mean quantile loss of the value at risk", LEVEL)
JOINT_LOSS = Score("joint_loss", "joint loss", "mean FZ0 loss of the value at risk and the shortfall", LEVEL)
SCORES = (LOG_SCORE, QLIKE, SQUARED_ERROR, QUANTILE_LOSS, JOINT_LOSS)


def qlike(outcome: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """Return q - log q - 1 for q = outcome / forecast. An outcome of zero has no loss, since it is infinite for all."""
    ratio = outcome / forecast
    loss = np.where((ratio > 0) & (ratio < np.inf), ratio - np.log(ratio) - 1, np.inf)
    return np.where((outcome > 0) & ~np.isnan(forecast), loss, np.nan)


def quantile_loss(x: np.ndarray, quantile: np.ndarray, level: float) -> np.ndarray:
    return (level - (x < quantile)) * (x - quantile)


def joint_loss(x: np.ndarray, quantile: np.ndarray, shortfall: np.ndarray, level: float) -> np.ndarray:
    """Return Fissler and Ziegel's loss of degree zero, as Patton, Ziegel and Chen (2019) write it.

    It admits only negative shortfalls, so any other has an infinite loss.
    """
    loss = (quantile - np.maximum(quantile - x, 0) / level) / shortfall + np.log(-shortfall) - 1
    is_missing = np.isnan(x) | np.isnan(quantile) | np.isnan(shortfall)
    return np.where(is_missing, np.nan, np.where(np.isfinite(loss), loss, np.inf))


def losses_of(forecasts: "xr.Dataset", score: Score, at: float | None = None) -> np.ndarray:
    """Return the losses `at` a horizon or a level, with a row for each model and a column for each step.

    A loss is NaN only where the forecast or its outcome is missing.
    """
    part = forecasts.sel({score.along: at}) if score.along else forecasts
    with np.errstate(all="ignore"):
        return _LOSSES[score](lambda name: part[name].values)


_LOSSES: dict[Score, Callable[[Callable], np.ndarray]] = {
    LOG_SCORE: lambda get: np.where(np.isnan(get("x")), np.nan, -get("log_density")),
    QLIKE: lambda get: qlike(get("outcome"), get("variance")),
    SQUARED_ERROR: lambda get: (get("outcome") - get("variance")) ** 2,
    QUANTILE_LOSS: lambda get: quantile_loss(get("x"), get("quantile"), get(LEVEL)),
    JOINT_LOSS: lambda get: joint_loss(get("x"), get("quantile"), get("shortfall"), get(LEVEL)),
}


def positions(cube: "xr.Dataset", score: Score) -> Iterator[float | None]:
    """Yield each horizon or level at which a cube has a score, or None for a score that has neither."""
    yield from cube[score.along].values.tolist() if score.along else [None]


def common_steps(losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which models are scored, and on which steps: those at which all of them have a loss.

    Models join in the order of their numbers of losses. One is left out if less than half of the steps of the first
    would then remain.
    """
    has_loss = ~np.isnan(losses)
    counts = has_loss.sum(axis=1)
    models, steps = np.zeros(len(losses), bool), has_loss.any(axis=0)
    for model in np.argsort(-counts, kind="stable"):
        if counts[model] and 2 * np.sum(steps & has_loss[model]) >= counts.max():
            models[model], steps = True, steps & has_loss[model]
    return models, steps
