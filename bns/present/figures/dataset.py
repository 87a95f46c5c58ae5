"""The figures of a fit to data."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator

from bns.maths.process.laws import LAWS
from bns.present import catalog
from bns.present.figures import filtered
from bns.present.figures.canvas import (
    OURS,
    entries_of,
    grid,
    is_narrow,
    legend_below,
    note,
    plain_log_ticks,
    save,
    styled,
)
from bns.present.figures.lettering import lay_out
from bns.present.figures.marks import ANALYTIC, EMPIRICAL, against_fill, dot, fill, guide, weight
from bns.present.figures.page import Part, extremes, page, time_axis
from bns.present.figures.residuals import correlogram
from bns.present.labels import p_value
from bns.study.design.style import Style
from bns.study.results.dataset_results import DatasetResults, FitResults


def series(results: FitResults, figure: FigureBase) -> None:
    labels, time = _series_labels(results), _time(results)
    panels = grid(figure, len(labels), sharex=True)
    for panel, (name, label) in zip(panels, labels.items(), strict=True):
        values = results.cube[name].values
        shown = extremes(values)
        panel.plot(time[shown], values[shown], color=EMPIRICAL, linewidth=weight(0.45))
        panel.set_ylabel(label)
        if name != "x" and np.nanmin(values) < 0:
            panel.axhline(0, **guide())
            note(panel, f"{np.mean(values < 0):.1%} are negative")
        elif name != "x":
            panel.set_ylim(0, None)
    time_axis(panels[-1], time)
    figure.align_ylabels()


def autocorrelation(results: FitResults, figure: FigureBase) -> None:
    diagnostics = results.fit["diagnostics"]
    found, fitted = (np.array(diagnostics[f"{kind}_autocorrelation"], dtype=float) for kind in ("empirical", "fitted"))
    (panel,) = grid(figure)
    lags = np.arange(1, len(found) + 1)
    panel.axhline(0, **guide())
    panel.plot(lags, found, "o", color=EMPIRICAL, markersize=dot(0.7), label="data")
    panel.plot(lags, fitted, color=ANALYTIC, label="fitted model")
    panel.set(xlabel="lag, in steps", ylabel="autocorrelation of the variance", xlim=(0, None))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, entries_of(panel))


def law(results: FitResults, figure: FigureBase) -> None:
    values, estimates = results.cube["v"].values, results.fit["generic_estimates"]
    fitted = LAWS[results.fit["law"]].from_moments(estimates["zeta"], estimates["eta"])
    positive = np.sort(values[values > 0])
    density, tail = grid(figure, 2, 1) if is_narrow() else grid(figure, 1, 2)
    points = np.geomspace(positive[0] / 3, positive[-1] * 1.5, 300)
    counts, edges = np.histogram(np.log10(positive), int(np.clip(2.5 * len(positive) ** (1 / 3), 5, 60)))
    density.stairs(counts / len(values) / np.diff(edges), 10**edges, fill=True, color=fill())
    density.plot(points, np.log(10) * points * np.exp(fitted.log_density(points)), color=against_fill())
    density.set(xscale="log", xlabel="variance v", ylabel="density of log₁₀ V")
    plain_log_ticks(density.xaxis)
    if (values < 0).any():
        density.set_title(f"{np.mean(values < 0):.1%} are negative, and not shown", loc="left")
        density.set_xlim(np.quantile(positive, 0.005), None)  # States that cross zero come arbitrarily near it.
    above = np.unique(np.geomspace(1, len(positive), 400).astype(int))
    tail.plot(positive[-above], above / len(values), "o", color=EMPIRICAL, markersize=dot(0.6), label="data")
    tail.plot(points, np.maximum(1 - fitted.distribution(points), 1e-300), color=against_fill(), label="fitted law")
    tail.set(yscale="log", xlabel="variance v", ylabel="share at or above v")
    tail.set(xlim=(0, 1.05 * positive[-1]), ylim=(0.3 / len(values), 1.3))
    tail.locator_params(axis="x", nbins=5)
    plain_log_ticks(tail.yaxis)
    legend_below(figure, entries_of(tail))


def residuals(results: FitResults, figure: FigureBase) -> None:
    panels = grid(figure, 3, sharex=True)
    for panel, (name, found) in zip(panels, results.fit["diagnostics"]["residuals"].items(), strict=True):
        correlogram(panel, found)
        panel.set_title(f"residuals of the {name}", loc="left")
        note(panel, f"first lags jointly, p-value: {p_value(np.float64(found['p_value']))}")
    panels[-1].set_xlabel("lag, in steps")
    figure.align_ylabels()
    legend_below(figure, entries_of(*panels))


def draw(results: DatasetResults, style: Style = OURS) -> None:
    with styled(style):
        parts = _parts_without_estimate(results) if results.cause else _parts(results)
        for name in catalog.dataset_figures(results.kind):
            figure = lay_out(page(_heading(results), [parts[name]]))
            save(figure, results.folder / "figures" / name, results.dataset.stamp)


def overview(results: FitResults) -> Figure:
    """The fit's figures on one page."""
    columns = [["series", "autocorrelation"]]
    if results.is_filtered:
        columns = [["filtered", "forecast", "predictions"]]
    elif results.has_variance:
        columns = [["series", "law"], ["autocorrelation", "residuals"]]
    with styled():
        parts = _parts(results)
        return page(_heading(results), *([parts[name] for name in column] for column in columns))


def _parts(results: FitResults) -> dict[str, Part]:
    heights = {
        series: {1: 2.4, 2: 4.2, 3: 5.4}[len(_series_labels(results))],
        autocorrelation: 3.2,
        law: 3.2,
        residuals: 5.4,
    }
    if is_narrow():
        heights = {series: 0.8 * heights[series], autocorrelation: 2.6, law: 4.2, residuals: 5.0}
    parts = {function.__name__: Part(partial(function, results), height) for function, height in heights.items()}
    return parts | filtered.parts(_filtered(results)) if results.is_filtered else parts


def _parts_without_estimate(results: DatasetResults) -> dict[str, Part]:
    """The returns can be drawn. Each other figure says why it is empty, so that an article shows nothing stale."""

    def notice(figure: FigureBase) -> None:
        (panel,) = grid(figure)
        panel.set_axis_off()
        panel.text(0.5, 0.5, "The data admit no estimate.", ha="center", va="center")

    empty = dict.fromkeys(catalog.dataset_figures(results.kind), Part(notice, 1.2))
    return empty | {"series": Part(partial(series, results), 2.4)}


def _filtered(results: FitResults) -> filtered.Filtered:
    cube, fit = results.cube, results.fit
    return filtered.Filtered(
        time=_time(results),
        x=cube["x"].values,
        mean=cube["v"].values,
        lower=cube["v_lower"].values,
        upper=cube["v_upper"].values,
        pit=cube["pit"].values,
        measure=cube["measure"].values if "measure" in cube else None,
        forecast=pd.DataFrame(fit["forecast"], dtype=float).set_index("step"),
        zeta=fit["generic_estimates"]["zeta"],
        residuals=fit["diagnostics"]["residuals"],
    )


def _series_labels(results: FitResults) -> dict[str, str]:
    """By the cube's variables."""
    if results.cause:
        return {"x": "log return"}
    if results.is_filtered:
        return {"x": "log return"} | ({"measure": "measure times its scale"} if "measure" in results.cube else {})
    if results.is_implied:
        return {"x": "log return", "measure": "implied variance", "v": "implied state"}
    variance = "variance, from the proxy" if "scale" in results.fit["estimates"] else "variance"
    return {"x": "log return", "v": variance if results.has_variance else "bipower variation / Δ"}


def _time(results: FitResults) -> np.ndarray:
    return results.cube["date" if "date" in results.cube.coords else "step"].values


def _heading(results: FitResults) -> str:
    fit = results.fit
    return f"{results.name}: {LAWS[fit['law']].title}, {fit['method']} estimator, n = {fit['observations']:,}"
