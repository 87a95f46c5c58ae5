"""The figures of a fit whose variance is hidden: its filtered path, its forecast, and checks of its predictions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.special import betaincinv, ndtri

from bns.maths.numerics.normal import Z95
from bns.present.figures.canvas import entries_of, grid, is_narrow, legend_below, note, styled
from bns.present.figures.lettering import font
from bns.present.figures.marks import ANALYTIC, EMPIRICAL, against_fill, band, dot, fill, ink, tint, weight
from bns.present.figures.page import Part, check_format, extremes, page, save_page, time_axis
from bns.present.figures.residuals import correlogram
from bns.present.labels import number, p_value

if TYPE_CHECKING:
    from bns.maths.inference.likelihood_fits import FilterFit

_FORECAST_STEPS = 20
_BINS = 20
_LEAST_PANEL = 80  # points: the height of a forecast's panel is more
_TAIL_POINTS = 100  # of a QQ plot that are all drawn at each end; those between are thinned


@dataclass(frozen=True, eq=False)
class Filtered:
    """What the figures show, whether it comes from a fit or from its stored results."""

    time: np.ndarray
    x: np.ndarray
    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    pit: np.ndarray
    measure: np.ndarray | None  # times its scale
    forecast: pd.DataFrame
    zeta: float
    residuals: Mapping[str, Mapping[str, Any]]


def draw_fit(fit: "FilterFit", file: str | PathLike[str] | None = None) -> Figure:
    if file is not None:
        check_format(Path(file))
    history, table = fit.sample, fit.filtered
    filtered = Filtered(
        time=_times(table.index),
        x=history.x,
        **{name: table[name].to_numpy() for name in ("mean", "lower", "upper", "pit")},
        measure=None if history.readings is None else fit.scale * history.readings,
        forecast=fit.forecast(_FORECAST_STEPS),
        zeta=fit.generic_params["zeta"],
        residuals=fit.diagnostics().as_dict()["residuals"],
    )
    with styled():
        heading = f"{fit.estimator.law.title}, {fit.method} estimator, n = {fit.observations:,}"
        figure = page(heading, list(parts(filtered).values()))
    if file is not None:
        save_page(figure, Path(file))
    return figure


def parts(filtered: Filtered) -> dict[str, Part]:
    return {
        "filtered": Part(partial(_path, filtered), 3.6 if is_narrow() else 4.2),
        "forecast": Part(partial(_forecast, filtered), 4.4 if is_narrow() else 2.8),
        "predictions": Part(partial(_predictions, filtered), 6.6 if is_narrow() else 4.4),
    }


def _path(filtered: Filtered, figure: FigureBase) -> None:
    returns, volatility = grid(figure, 2, sharex=True, height_ratios=[1, 1.7])
    time, shown = filtered.time, extremes(filtered.x)
    returns.plot(time[shown], filtered.x[shown], color=EMPIRICAL, linewidth=weight(0.45))
    _in_percent(returns, "log return")
    shown = extremes(filtered.mean)
    mean, lower, upper = (np.sqrt(each[shown]) for each in (filtered.mean, filtered.lower, filtered.upper))
    volatility.plot(time[shown], mean, color=EMPIRICAL, linewidth=weight(0.55), label="filtered")
    volatility.fill_between(time[shown], lower, upper, color=fill(), linewidth=0, label="95% band")
    if filtered.measure is not None:
        shown = extremes(filtered.measure)
        dots: dict[str, Any] = {"color": against_fill(), "markersize": dot(0.35), "markeredgewidth": 0, "zorder": 1.5}
        volatility.plot(time[shown], np.sqrt(filtered.measure[shown]), "o", **dots, label="scaled measure")
    _in_percent(volatility, "volatility √V")
    volatility.set_ylim(0, None)
    time_axis(volatility, time)
    figure.align_ylabels()
    entries = entries_of(volatility)
    if filtered.measure is not None:  # The dots themselves are too small for a legend.
        entries[-1] = (Line2D([], [], linestyle="", marker="o", color=against_fill()), entries[-1][1])
    legend_below(figure, entries)


def _forecast(filtered: Filtered, figure: FigureBase) -> None:
    volatility, returns = grid(figure, 2, 1) if is_narrow() else grid(figure, 1, 2)
    forecast = filtered.forecast
    steps = np.append(0, forecast.index)
    mean, lower, upper = (
        np.sqrt(np.append(getattr(filtered, name)[-1], forecast[name])) for name in ("mean", "lower", "upper")
    )
    volatility.plot(steps, mean, color=EMPIRICAL, label="forecast")
    volatility.fill_between(steps, lower, upper, color=fill(), linewidth=0, label="95% band")
    volatility.axhline(np.sqrt(filtered.zeta), color=ink(0.55), linestyle="--", linewidth=weight(0.7), label="long run")
    volatility.set_ylim(0, None)
    volatility.set_title("forecast of the volatility", loc="left")
    _in_percent(volatility, "volatility √V")
    ends = {}
    for name in (column for column in forecast if f"{column}_lower" in forecast):
        value, lower, upper = (np.append(0, forecast[name + end]) for end in ("", "_lower", "_upper"))
        returns.plot(steps, value, color=ANALYTIC, linestyle="-.", label="quantile")
        returns.fill_between(steps, lower, upper, color=tint(ANALYTIC, 0.16), linewidth=0, label="95% CI")
        label = f"{100 * float(name.removeprefix('q')):g}%"
        ends[label] = value[-1]
    _label_ends(returns, steps[-1], ends)
    returns.axhline(0, color=ink(), linewidth=weight(0.45))
    returns.set_title("quantiles of the return", loc="left")
    _in_percent(returns, "log return up to the step")
    for panel in (volatility, returns):
        panel.set(xlabel="steps ahead", xlim=(0, steps[-1]))
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, entries_of(volatility, returns), columns=5)


def _label_ends(panel: Axes, step: int, ends: Mapping[str, float]) -> None:
    """Beside each line's end, or above the label below if they would touch."""
    size, (low, high) = rcParams["legend.fontsize"], panel.get_ylim()
    place, line = -np.inf, (high - low) * font("legend.fontsize").get_size_in_points() / _LEAST_PANEL
    for label, value in sorted(ends.items(), key=lambda end: end[1]):
        place = max(value, place + line)
        beside: dict[str, Any] = {"textcoords": "offset points", "annotation_clip": False}
        panel.annotate(label, (step, place), (3, 0), va="center", fontsize=size, **beside)


def _predictions(filtered: Filtered, figure: FigureBase) -> None:
    histogram, quantiles, *others = grid(figure, 4, 1) if is_narrow() else grid(figure, 2, 2)
    pit = np.sort(filtered.pit[~np.isnan(filtered.pit)])
    _histogram(histogram, pit)
    _quantiles(quantiles, pit)
    for panel, (name, found) in zip(others, filtered.residuals.items(), strict=True):
        correlogram(panel, found)
        panel.set_title(f"{name}s", loc="left")
        panel.set_xlabel("lag, in steps")
        note(panel, f"p of lags 1–10: {p_value(np.float64(found['p_value']))}")
    figure.align_ylabels()
    legend_below(figure, entries_of(*others))


def _histogram(panel: Axes, pit: np.ndarray) -> None:
    bins = int(np.clip(len(pit) // 25, 2, _BINS))  # Each then holds enough for the normal band.
    heights, edges = np.histogram(pit, bins, (0, 1), density=True)
    margin = Z95 * np.sqrt((bins - 1) / len(pit))
    panel.axhspan(1 - margin, 1 + margin, color=band(), linewidth=0)
    panel.axhline(1, color=ink(), linewidth=weight(0.45))
    panel.stairs(heights, edges, baseline=None, color=EMPIRICAL, linewidth=weight())
    panel.set(xlabel="predicted probability of a lower return", ylabel="density", xlim=(0, 1))
    panel.set_ylim(0, 1.1 * max(heights.max(), 1 + margin))
    panel.set_title("predictive transforms", loc="left")


def _quantiles(panel: Axes, pit: np.ndarray) -> None:
    n = len(pit)
    ends = np.arange(1, min(n, _TAIL_POINTS) + 1)
    ranks = np.unique(np.concatenate([ends, n + 1 - ends, np.linspace(1, n, 5 * _TAIL_POINTS).astype(int)]))
    # The k-th of n uniform values has the law Beta(k, n + 1 − k).
    lower, median, upper = (ndtri(betaincinv(ranks, n + 1 - ranks, level)) for level in (0.025, 0.5, 0.975))
    tiny = np.finfo(float).eps
    panel.fill_between(median, lower, upper, color=band(), linewidth=0)
    panel.plot(median, median, color=ink(), linewidth=weight(0.45))
    panel.plot(median, ndtri(np.clip(pit[ranks - 1], tiny, 1 - tiny)), "o", color=EMPIRICAL, markersize=dot(0.45))
    panel.set(xlabel="normal quantile", ylabel="score")
    panel.set_title("their normal scores", loc="left")


def _in_percent(panel: Axes, label: str) -> None:
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{number(round(100 * value, 10))}%"))
    panel.set_ylabel(label)


def _times(labels: pd.Index) -> np.ndarray:
    """A caller's labels may be of any kind that has an order."""
    if pd.api.types.is_numeric_dtype(labels):
        return labels.to_numpy()
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp().to_numpy()
    try:
        return pd.DatetimeIndex(labels).tz_localize(None).to_numpy()
    except (TypeError, ValueError):
        return np.arange(1, len(labels) + 1)
