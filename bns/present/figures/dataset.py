"""The figures of a fit to data."""

from itertools import pairwise

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bns.maths.numerics.normal import Z95
from bns.maths.process.laws import LAWS
from bns.present import catalog
from bns.present.figures.canvas import (
    ANALYTIC,
    EMPIRICAL,
    FILL,
    GUIDE,
    frame,
    legend_below,
    note,
    plain_log_ticks,
    save,
    styled,
)
from bns.present.labels import p_value
from bns.study.results.dataset_results import DatasetResults

_MOST_POINTS = 20_000


def series(results: DatasetResults) -> Figure:
    cube = results.cube
    figure, panels = frame(_heading(results), 2, 1, 4.2, sharex=True)
    time = cube["date" if "date" in cube.coords else "step"].values
    for panel, name in zip(panels, "xv", strict=True):
        values = cube[name].values
        shown = _extremes(values)
        panel.plot(time[shown], values[shown], color=EMPIRICAL, linewidth=0.5)
    variance = "variance, from the proxy" if "scale" in results.fit["estimates"] else "variance"
    panels[0].set_ylabel("log return")
    panels[1].set(ylabel=variance if results.dataset.has_variance else "bipower variation / Δ", ylim=(0, None))
    if "date" in cube.coords:
        panels[1].xaxis.set_major_formatter(ConciseDateFormatter(locator := AutoDateLocator()))
        panels[1].xaxis.set_major_locator(locator)
    else:
        panels[1].set_xlabel("step")
    figure.align_ylabels()
    return figure


def autocorrelation(results: DatasetResults) -> Figure:
    diagnostics = results.fit["diagnostics"]
    found, fitted = (np.array(diagnostics[f"{kind}_autocorrelation"], dtype=float) for kind in ("empirical", "fitted"))
    figure, (panel,) = frame(_heading(results), 1, 1, 3.2)
    lags = np.arange(1, len(found) + 1)
    panel.axhline(0, color=GUIDE, linewidth=0.5)
    panel.plot(lags, found, "o", color=EMPIRICAL, markersize=2.5, label="data")
    panel.plot(lags, fitted, color=ANALYTIC, label="fitted model")
    panel.set(xlabel="lag, in steps", ylabel="autocorrelation of the variance", xlim=(0, None))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, [panel])
    return figure


def law(results: DatasetResults) -> Figure:
    values, estimates = results.cube["v"].values, results.fit["generic_estimates"]
    fitted = LAWS[results.fit["law"]].from_moments(estimates["zeta"], estimates["eta"])
    positive = np.sort(values[values > 0])
    figure, (density, tail) = frame(_heading(results), 1, 2, 3.2)
    grid = np.geomspace(positive[0] / 3, positive[-1] * 1.5, 300)
    counts, edges = np.histogram(np.log10(positive), int(np.clip(2.5 * len(positive) ** (1 / 3), 5, 60)))
    density.stairs(counts / len(values) / np.diff(edges), 10**edges, fill=True, color=FILL)
    density.plot(grid, np.log(10) * grid * np.exp(fitted.log_density(grid)), color=ANALYTIC)
    density.set(xscale="log", xlabel="variance v", ylabel="density of log₁₀ V")
    plain_log_ticks(density.xaxis)
    above = np.unique(np.geomspace(1, len(positive), 400).astype(int))
    tail.plot(positive[-above], above / len(values), "o", color=EMPIRICAL, markersize=2, label="data")
    tail.plot(grid, np.maximum(1 - fitted.distribution(grid), 1e-300), color=ANALYTIC, label="fitted law")
    tail.set(yscale="log", xlabel="variance v", ylabel="share at or above v")
    tail.set(xlim=(0, 1.05 * positive[-1]), ylim=(0.3 / len(values), 1.3))
    tail.locator_params(axis="x", nbins=5)
    plain_log_ticks(tail.yaxis)
    legend_below(figure, [tail])
    return figure


def residuals(results: DatasetResults) -> Figure:
    figure, panels = frame(_heading(results), 3, 1, 5.4, sharex=True)
    for panel, (name, found) in zip(panels, results.fit["diagnostics"]["residuals"].items(), strict=True):
        values, errors = (np.array(found[key], dtype=float) for key in ("autocorrelation", "std_errors"))
        lags = np.arange(1, len(values) + 1)
        panel.bar(lags, 2 * Z95 * errors, 1, -Z95 * errors, color="0.88", label="95% band")
        panel.bar(lags, values, 0.35, color=EMPIRICAL, label="data")
        panel.axhline(0, color="k", linewidth=0.5)
        panel.use_sticky_edges = False
        panel.set_title(f"residuals of the {name}", loc="left")
        panel.set_ylabel("autocorrelation")
        note(panel, f"first lags jointly, p-value: {p_value(np.float64(found['p_value']))}")
    panels[-1].set_xlabel("lag, in steps")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    figure.align_ylabels()
    legend_below(figure, panels)
    return figure


def draw(results: DatasetResults) -> None:
    kinds = {function.__name__: function for function in (series, autocorrelation, law, residuals)}
    with styled():
        for name in catalog.dataset_figures(results.dataset):
            save(kinds[name](results), results.folder / "figures" / name, results.dataset.stamp)


def _heading(results: DatasetResults) -> str:
    fit = results.fit
    return f"{results.dataset.name}: {LAWS[fit['law']].title}, {fit['method']} estimator, n = {fit['observations']:,}"


def _extremes(values: np.ndarray) -> np.ndarray | slice:
    """In a long series, the least and greatest of each stretch, which look the same as all of it."""
    if len(values) <= _MOST_POINTS:
        return slice(None)
    edges = np.linspace(0, len(values), _MOST_POINTS // 2).astype(int)
    return np.unique([a + pick(values[a:b]) for a, b in pairwise(edges) for pick in (np.argmin, np.argmax)])
