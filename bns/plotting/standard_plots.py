"""Draw the plots that several figures share: a time series, a correlogram and a normal Q-Q plot."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator
from scipy.special import betaincinv, ndtri

from bns.formatting import p_value
from bns.plotting.palette import ANALYTIC, EMPIRICAL, ink, line_width, marker_size
from bns.plotting.panels import set_note, set_title
from bns.plotting.style import is_narrow

_MOST_POINTS = 20_000


def draw_series(panel: Axes, time: np.ndarray, values: np.ndarray) -> None:
    shown = thinned(values)
    panel.plot(time[shown], values[shown], color=EMPIRICAL, linewidth=line_width(0.45))


def thinned(values: np.ndarray) -> np.ndarray | slice:
    """Return the positions to draw. For a long series these are the extremes of short blocks, which look the same."""
    if len(values) <= _MOST_POINTS:
        return slice(None)
    edges = np.linspace(0, len(values), _MOST_POINTS // 2).astype(int)
    known = np.where(np.isnan(values), np.nanmedian(values), values)
    return np.unique([a + pick(known[a:b]) for a, b in pairwise(edges) for pick in (np.argmin, np.argmax)])


def label_time_axis(panel: Axes, time: np.ndarray, *, is_short: bool = False) -> None:
    if np.issubdtype(time.dtype, np.datetime64):
        few: dict[str, Any] = {"minticks": 3, "maxticks": 7} if is_short or is_narrow() else {}
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator := AutoDateLocator(**few)))
        panel.xaxis.set_major_locator(locator)
    else:
        panel.set_xlabel("step")


def draw_correlogram(panel: Axes, title: str, residuals: Mapping[str, Any]) -> None:
    """Draw the "autocorrelation" of some residuals, with a band from its "std_errors" and the "p_value" of its test."""
    values, errors = (np.array(residuals[key], dtype=float) for key in ("autocorrelation", "std_errors"))
    lags, margins = np.arange(1, len(values) + 1), ndtri(0.975) * errors
    panel.use_sticky_edges = False
    panel.bar(lags, 2 * margins, 1, -margins, color=ink(0.12), label="pointwise 95% band")
    panel.bar(lags, values, 0.35, color=EMPIRICAL, label="data")
    panel.axhline(0, color=ink(), linewidth=line_width(0.45))
    panel.set(xlabel="lag, in steps", ylabel="autocorrelation")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    set_title(panel, title)
    set_note(panel, f"p-value: {p_value(np.float64(residuals['p_value']))}")


def draw_normal_qq(panel: Axes, count: int, order_statistics: Callable[[np.ndarray], np.ndarray], label: str) -> None:
    """Draw a normal Q-Q plot of `count` standardised values. `order_statistics` returns those of given ranks from 0."""
    outer = np.geomspace(1, (count + 1) / 2, 200).astype(int) - 1  # every extreme rank, and fewer towards the middle
    ranks = np.unique([outer, count - 1 - outer])
    # The k-th smallest of n uniform values has the law Beta(k, n + 1 − k).
    lower, median, upper = (ndtri(betaincinv(ranks + 1, count - ranks, level)) for level in (0.025, 0.5, 0.975))
    panel.fill_between(median, lower, upper, color=ink(0.12), label="pointwise 95% band")
    panel.plot(median, median, color=ANALYTIC, linewidth=line_width(0.7), label="normal law")
    panel.plot(median, order_statistics(ranks), ".", color=EMPIRICAL, markersize=marker_size(0.7), label=label)
    panel.set_xlabel("normal quantile")
