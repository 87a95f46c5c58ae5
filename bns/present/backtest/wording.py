"""Put a backtest's design, models and comparisons into words."""

import json
from typing import Any

import numpy as np

from bns.backtesting.design import FILTER, GARCH_METHODS, Backtest, ModelChoice
from bns.backtesting.losses import BOOTSTRAP_DRAWS, HORIZON, SET_SIZE
from bns.formatting import exact_percent
from bns.models.laws import LAWS
from bns.present.labels import counted, settings
from bns.results.backtest_results import Ranking
from bns.words import listed

CONFIDENCE = exact_percent(1 - SET_SIZE)
_MOST_NAMES = 4
_ERRORS = {"normal": "normal", "t": "Student's t", "skewt": "Hansen's skewed t"}
_HAR = {"har": "the HAR regression of the realised variance", "log-har": "the HAR regression in logarithms"}


def position(ranking: Ranking) -> str:
    """Return a ranking's horizon or level as a table's heading has it, such as "h = 5" or "1%"."""
    if ranking.at is None:
        return ""
    return f"h = {ranking.at}" if ranking.score.along == HORIZON else exact_percent(ranking.at)


def score_label(ranking: Ranking) -> str:
    return ", ".join(filter(None, [ranking.score.title, position(ranking)]))


def place(ranking: Ranking) -> str:
    """Return where a ranking holds, such as "on sp500 at h = 5"."""
    return f"on {ranking.series}" + ("" if ranking.at is None else f" at {position(ranking)}")


def some(names: list[str]) -> str:
    """List names in a sentence, or only the first few if there are many."""
    shown = (
        names if len(names) <= _MOST_NAMES else [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} others"]
    )
    return listed(shown)


def time_label(time: Any) -> str:
    """Return a step's date, with its time of day if it has one, or its number in a series without dates."""
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, "auto")).replace("T", " ")
    return f"step {time:,}"


def overview(backtest: Backtest) -> str:
    size = counted(backtest.window, "observation")
    if backtest.refit is None:
        fits = f"once, to the first {size}"
    else:
        seen = (
            f"all observations so far, starting with {backtest.window:,}" if backtest.expanding else f"the last {size}"
        )
        fits = f"{'at every step' if backtest.refit == 1 else f'every {backtest.refit:,} observations'}, to {seen}"
    return (
        f"This backtest has {counted(len(backtest.models), 'model')} and {len(backtest.series)} series. Each model is "
        f"fitted {fits}. It forecasts each later step from the data before that step."
    )


def targets(backtest: Backtest) -> str:
    steps = "step" if backtest.horizons == [1] else "steps"
    return (
        f"The mean variance is forecast over {listed([str(each) for each in backtest.horizons])} {steps}, and the "
        f"value at risk and the shortfall of the next return at {listed([*map(exact_percent, backtest.levels)])}."
    )


def outcome(backtest: Backtest) -> str:
    """Say against what the forecasts of the variance are scored."""
    sentences = {
        True: "A series with a realised variance is scored against that. A model that forecasts only the return's "
        "variance is then scaled by the ratio of the two in its window.",
        False: "A series without a realised variance is scored against its squared returns, after subtracting the "
        "first window's mean return.",
    }
    return " ".join(text for kind, text in sentences.items() if kind in {each.has_realised for each in backtest.series})


def tests(backtest: Backtest) -> str:
    return (
        "For n scored steps and the horizon h, the Diebold-Mariano tests use a Newey-West variance with the bandwidth "
        "2(⌈√n⌉ + h − 1), and Harvey, Leybourne and Newbold's correction. The model confidence set uses the range "
        f"statistic and {BOOTSTRAP_DRAWS:,} circular bootstrap samples from the seed {backtest.seed}, with blocks of "
        "half that bandwidth."
    )


def model_sentence(model: ModelChoice) -> str:
    if model.method == FILTER:
        law = f"the {LAWS[model.law].title} model" if model.law else "the model of bns with each window's lowest BIC"
        seen = "the returns and the realised variance" if model.measures else "the returns alone"
        what = f"{law}, fitted to {'the returns and any second series' if model.measures is None else seen}"
        what += f", with {settings(model.fixed)}" if model.fixed else ""
    elif model.method in GARCH_METHODS:
        process, _, errors = model.method.partition("-")
        what = f"{process.upper().replace('GJR', 'GJR-GARCH')} of order one, with {_ERRORS[errors]} errors"
    else:
        what = _HAR.get(model.method, f"the forecaster {model.method}")
        what += f", with the options {json.dumps(model.options, ensure_ascii=False)}" if model.options else ""
    return f"{model.name} is {what}."
