"""Turn the cubes of a backtest into tidy tables."""

import json
import math
from collections.abc import Iterator
from itertools import permutations
from typing import Any

import pandas as pd
import xarray as xr

from bns.backtesting.losses import HORIZON, LEVEL
from bns.results.backtest_results import BacktestResults, Difference, Ranking

_KEYS = ["series", "score", HORIZON, LEVEL, "model"]
_P_VALUES = ["kupiec_p_value", "independence_p_value", "conditional_coverage_p_value"]
_LONGEST_LIST = 50  # A longer list among a forecaster's parameters stays one cell of JSON.


def scores_frame(results: BacktestResults) -> pd.DataFrame:
    rows = [
        (
            *_keys(each, model),
            each.value(model),
            each.steps,
            each.reference,
            *each.against(model, each.reference),
            each.mcs_p_values[each.models.index(model)],
        )
        for each in results.rankings()
        for model in each.scored
    ]
    return _frame(rows, [*_KEYS, "value", "steps", "reference", *Difference._fields, "mcs_p_value"])


def comparisons_frame(results: BacktestResults) -> pd.DataFrame:
    rows = [
        (*_keys(each, model), rival, *each.against(model, rival))
        for each in results.rankings()
        for model, rival in permutations(each.scored, 2)
    ]
    return _frame(rows, [*_KEYS, "rival", *Difference._fields])


def coverage_frame(results: BacktestResults) -> pd.DataFrame:
    cube = results.scores[["quantile_loss_steps", "violations", *_P_VALUES]].rename(quantile_loss_steps="steps")
    rows = cube.to_dataframe(["series", LEVEL, "model"]).dropna(subset="violations").reset_index()
    rows.insert(rows.columns.tolist().index("violations"), "expected", rows[LEVEL] * rows["steps"])
    return rows.astype({"violations": int})


def forecasts_frame(cube: xr.Dataset) -> pd.DataFrame:
    """Return a row for each model and step, with a column for each horizon or level of a variable."""
    columns = {name: cube[name] for name in ("x", "log_density", "pit")}
    for along, names in ((HORIZON, ("outcome", "variance", "return_variance")), (LEVEL, ("quantile", "shortfall"))):
        labels = cube[along].values.tolist()
        columns |= {f"{name}_{at}": cube[name].sel({along: at}, drop=True) for name in names for at in labels}
    return xr.Dataset(columns).to_dataframe(["model", "time"]).reset_index()


def windows_frame(results: BacktestResults) -> pd.DataFrame:
    """Return a row for each window to which a model was fitted, with its estimates as JSON."""
    parts = []
    for choice in results.backtest.series:
        cube = results.windows[choice.name].sel(model=[m.name for m in results.backtest.models if m.runs_on(choice)])
        parts.append(cube.to_dataframe(["model", "window"]).reset_index().assign(series=choice.name))
    names = ["series", "model", "window", "window_start", "window_end", "failed", "remark", "parameters"]
    return pd.concat(parts, ignore_index=True)[names]


def estimates_frame(results: BacktestResults) -> pd.DataFrame:
    """Return a row for each parameter of each window. A window without any has one row all the same."""
    windows = windows_frame(results)
    rows = [
        (row, *cells)
        for row, text in enumerate(windows.pop("parameters"))
        for cells in list(_flattened(json.loads(text or "{}"))) or [("", math.nan, "")]
    ]
    return windows.join(
        pd.DataFrame(rows, columns=["row", "parameter", "estimate", "text"]).set_index("row")
    ).reset_index(drop=True)


def _flattened(value: Any, name: str = "") -> Iterator[tuple[str, float, str]]:
    """Yield each parameter's name with its number or its text. Nested names are joined by dots."""
    if isinstance(value, dict) or (isinstance(value, list) and len(value) <= _LONGEST_LIST):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flattened(each, f"{name}.{key}" if name else str(key))
    elif isinstance(value, int | float):
        yield name, float(value), ""
    else:
        yield name, math.nan, value if isinstance(value, str) else json.dumps(value)


def _keys(ranking: Ranking, model: str) -> tuple:
    places = (ranking.at if ranking.score.along == along else math.nan for along in (HORIZON, LEVEL))
    return ranking.series, ranking.score.name, *places, model


def _frame(rows: list[tuple], columns: list[str]) -> pd.DataFrame:
    texts = [name for name in columns if name in ("series", "score", "model", "reference", "rival")]
    frame = pd.DataFrame(rows, columns=columns).astype({HORIZON: float, LEVEL: float})
    return frame.assign(**{name: pd.Categorical(frame[name], frame[name].unique()) for name in texts})
