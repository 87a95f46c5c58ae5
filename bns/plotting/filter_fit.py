"""The figures of a fit with a hidden variance: its volatility and jumps, a forecast, and checks of the PIT values."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.special import ndtri

from bns.formatting import exact_percent, number
from bns.models.facts import shown_volatility, shows_price_volatility
from bns.models.laws import GammaHawkes
from bns.models.model import Model
from bns.plotting.page import Part, draw_page, save_page
from bns.plotting.palette import ANALYTIC, EMPIRICAL, contrast_colour, ink, line_width, marker_size, tint
from bns.plotting.panels import add_legend, add_panels, labelled_artists, set_title
from bns.plotting.spikes import draw_dated_spikes
from bns.plotting.standard_plots import draw_correlogram, draw_normal_qq, draw_series, label_time_axis, thinned
from bns.plotting.style import is_narrow, styled
from bns.plotting.text_fitting import font_of

_MEAN_AND_BAND = ["mean", "lower", "upper"]
_LEAST_PANEL_HEIGHT = 80  # points


@dataclass(frozen=True, eq=False)
class FilterPlot:
    """The data for the figures of a filter's fit. They come from a `FilterFit` or from its stored results."""

    returns: np.ndarray
    filtered: pd.DataFrame  # indexed by time, with the columns mean, lower and upper of V, and pit
    smoothed: pd.DataFrame | None  # mean, lower, upper and jumps for the same steps. Older results have none.
    scaled_measure: np.ndarray | None
    measure_has_jumps: bool
    forecast: pd.DataFrame
    model: Model
    residuals: Mapping[str, Mapping[str, Any]]

    @property
    def measured_volatility(self) -> np.ndarray:
        assert self.scaled_measure is not None
        return (
            np.sqrt(self.scaled_measure)
            if self.measure_has_jumps
            else shown_volatility(self.model, self.scaled_measure)
        )

    def draw(self, title: str, file: str | PathLike[str] | None = None) -> Figure:
        """Draw all of the figures on one page, and save it if a `file` is given."""
        with styled():
            figure = draw_page(title, list(self.parts().values()))
        if file is not None:
            save_page(figure, Path(file))
        return figure

    def parts(self) -> dict[str, Part]:
        height = 4.2 if self.smoothed is None else 6.4
        return {
            "filtered": Part(partial(_paths, self), 0.86 * height if is_narrow() else height),
            "forecast": Part(partial(_forecast, self), 4.4 if is_narrow() else 2.8),
            "predictions": Part(partial(_pit_checks, self), 6.6 if is_narrow() else 4.4),
        }


def _paths(data: FilterPlot, figure: FigureBase) -> None:
    heights = [1, 1.7] if data.smoothed is None else [1, 1.7, 1.7, 1.15]
    returns, filtered, *others = panels = add_panels(figure, len(heights), sharex=True, height_ratios=heights)
    time = _times(data.filtered.index)
    draw_series(returns, time, data.returns)
    _label_in_percent(returns, "log return")
    _draw_path(filtered, data.model, time, data.filtered, "filtered, from the data up to each step")
    handles = labelled_artists(filtered)
    if data.scaled_measure is not None:
        shown = thinned(data.scaled_measure)
        dots: dict[str, Any] = {"color": contrast_colour(), "marker": "o", "linestyle": "", "markeredgewidth": 0}
        filtered.plot(time[shown], data.measured_volatility[shown], **dots, ms=marker_size(0.35), zorder=1.5)
        handles.append(Line2D([], [], **dots, label="volatility by the scaled measure"))  # at a legible size
    if data.smoothed is not None:
        smoothed, jumps = others
        smoothed.sharey(filtered)
        _draw_path(smoothed, data.model, time, data.smoothed, "smoothed, from all the data")
        _draw_jumps(jumps, data.model, time, data.smoothed)
    filtered.set_ylim(0, None)
    label_time_axis(panels[-1], time)
    figure.align_ylabels()
    add_legend(figure, handles)


def _draw_path(panel: Axes, model: Model, time: np.ndarray, path: pd.DataFrame, title: str) -> None:
    shown = thinned(path["mean"].to_numpy())
    variances = path[_MEAN_AND_BAND].to_numpy()[shown]
    _draw_volatility(panel, model, time[shown], variances, "estimated volatility", 0.55)
    set_title(panel, title)


def _draw_jumps(panel: Axes, model: Model, time: np.ndarray, smoothed: pd.DataFrame) -> None:
    if isinstance(model.law, GammaHawkes):  # Its jumps are large whenever V is, and most only make up for the decay.
        values, title = smoothed["mean"].diff().fillna(0).to_numpy(), "expected change of V, from all the data"
    else:
        values, title = smoothed["jumps"].to_numpy(), "expected jumps of V, from all the data"
    draw_dated_spikes(panel, time, values)
    panel.set_ylabel("variance")
    set_title(panel, title)


def _forecast(data: FilterPlot, figure: FigureBase) -> None:
    volatility, returns = add_panels(figure, 2, 1 if is_narrow() else 2)
    forecast, steps = data.forecast, np.append(0, data.forecast.index)
    variances = np.vstack([data.filtered[_MEAN_AND_BAND].iloc[-1], forecast[_MEAN_AND_BAND]])
    _draw_volatility(volatility, data.model, steps, variances, "forecast", 1)
    long_run = shown_volatility(data.model, data.model.law.zeta)
    volatility.axhline(long_run, color=ink(0.55), ls="--", lw=line_width(0.7), label="long-run level")
    volatility.set_ylim(0, None)
    set_title(volatility, "forecast of the volatility")
    ends = {}
    for name in (column for column in forecast if f"{column}_lower" in forecast):
        value, lower, upper = (np.append(0, forecast[name + end]) for end in ("", "_lower", "_upper"))
        returns.plot(steps, value, color=ANALYTIC, linestyle="-.", label="quantile")
        returns.fill_between(steps, lower, upper, color=tint(ANALYTIC, 0.16), lw=0, label="95% confidence interval")
        ends[exact_percent(float(name.removeprefix("q")))] = value[-1]
    _label_line_ends(returns, steps[-1], ends)
    returns.axhline(0, color=ink(), linewidth=line_width(0.45))
    set_title(returns, "quantiles of the return")
    _label_in_percent(returns, "cumulative log return")
    for panel in (volatility, returns):
        panel.set(xlabel="steps ahead", xlim=(0, steps[-1]))
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    add_legend(figure, labelled_artists(volatility, returns))


def _draw_volatility(
    panel: Axes, model: Model, time: np.ndarray, variances: np.ndarray, label: str, width: float
) -> None:
    mean, lower, upper = shown_volatility(model, variances).T
    panel.plot(time, mean, color=EMPIRICAL, linewidth=line_width(width), label=label)
    panel.fill_between(time, lower, upper, color=tint(EMPIRICAL), linewidth=0, label="95% band")
    _label_in_percent(panel, "volatility of the price" if shows_price_volatility(model) else "volatility √V")


def _label_line_ends(panel: Axes, step: int, ends: Mapping[str, float]) -> None:
    """Put each label beside its line's end, or further up if it would touch the label below."""
    size, (low, high) = rcParams["legend.fontsize"], panel.get_ylim()
    place, line = -np.inf, (high - low) * font_of("legend.fontsize").get_size_in_points() / _LEAST_PANEL_HEIGHT
    beside: dict[str, Any] = {"textcoords": "offset points", "annotation_clip": False}
    for label, value in sorted(ends.items(), key=lambda end: end[1]):
        place = max(value, place + line)
        panel.annotate(label, (step, place), (3, 0), va="center", fontsize=size, **beside)


def _pit_checks(data: FilterPlot, figure: FigureBase) -> None:
    histogram, quantiles, *correlograms = add_panels(figure, 2 + len(data.residuals), 1 if is_narrow() else 2)
    pit = np.sort(data.filtered["pit"].dropna())
    _pit_histogram(histogram, pit)
    scores = ndtri(np.clip(pit, np.finfo(float).eps, 1 - np.finfo(float).eps))
    draw_normal_qq(quantiles, len(scores), scores.take, "data")
    quantiles.set_ylabel("normal score")
    set_title(quantiles, "Q-Q plot of the normal scores")
    for panel, (name, residuals) in zip(correlograms, data.residuals.items(), strict=True):
        draw_correlogram(panel, f"{name}s", residuals)
    figure.align_ylabels()
    add_legend(figure, labelled_artists(*correlograms))


def _pit_histogram(panel: Axes, pit: np.ndarray) -> None:
    bins = int(np.clip(len(pit) // 25, 2, 20))  # Each bin then holds enough values for a normal band.
    heights, edges = np.histogram(pit, bins, (0, 1), density=True)
    margin = ndtri(0.975) * np.sqrt((bins - 1) / len(pit))
    panel.axhspan(1 - margin, 1 + margin, color=ink(0.12), linewidth=0)
    panel.axhline(1, color=ink(), linewidth=line_width(0.45))
    panel.stairs(heights, edges, baseline=None, color=EMPIRICAL, linewidth=line_width())
    panel.set(xlabel="PIT value", ylabel="density", xlim=(0, 1), ylim=(0, 1.1 * max(heights.max(), 1 + margin)))
    set_title(panel, "PIT histogram")


def _label_in_percent(panel: Axes, label: str) -> None:
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{number(round(100 * value, 10))}%"))
    panel.set_ylabel(label)


def _times(labels: pd.Index) -> np.ndarray:
    """Turn a user's labels into numbers or dates. Labels of any other kind become the numbers of the steps."""
    if pd.api.types.is_numeric_dtype(labels):
        return labels.to_numpy()
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp().to_numpy()
    try:
        return pd.DatetimeIndex(labels).tz_localize(None).to_numpy()
    except (TypeError, ValueError):
        return np.arange(1, len(labels) + 1)
