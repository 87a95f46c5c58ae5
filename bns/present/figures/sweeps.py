"""Figures of performance measures: along a swept setting, and of the estimators side by side."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bns.models.parameters import PREMIUM
from bns.montecarlo.performance import ROUNDING
from bns.montecarlo.point import CASE
from bns.numerics.normal import Z95
from bns.plotting import panels as plot
from bns.plotting.palette import ANALYTIC, EMPIRICAL, ink, line_width, marker_size, reference_line
from bns.plotting.style import figure_width, is_narrow
from bns.plotting.text_fitting import CATEGORICAL, POINTS_PER_INCH, font_of, text_height, text_width
from bns.present.catalog import FigureSpec
from bns.present.figures import titles
from bns.present.figures.sweep_axis import MOST_SERIES, SweepAxis, numbered, series_of, wilson_interval
from bns.present.labels import counted, settings, symbol
from bns.results.cubes import Results, select
from bns.results.summary import bound_deviations, whole_summary
from bns.words import listed

_MOST_MARKERS_PER_INCH = 6  # With more cases and series than this, the panels stand in one column.


@dataclass(frozen=True)
class PlottedMeasure:
    variable: str
    label: str
    target: float | None = None
    is_logarithmic: bool = False


MEASURES = {
    "mean": PlottedMeasure("mean_estimate", "mean estimate"),
    "convergence": PlottedMeasure("rmse", "RMSE", None, True),
    "deviation": PlottedMeasure("sd_ratio", "SD / asymptotic SD", 1, True),
    "coverage": PlottedMeasure("coverage", "coverage (%)"),  # Its target is the scenario's level.
    "bias": PlottedMeasure("bias", "bias", 0),
    "rmse_ratio": PlottedMeasure("rmse_ratio", "RMSE ratio", 1, True),
}


def along_sweep(results: Results, spec: FigureSpec) -> Figure:
    scenario, measure, summary = results.scenario, MEASURES[spec.kind], _with_asymptotic_rmse(results)
    is_mean = spec.kind == "mean"  # It alone needs no true values.
    summary = summary if is_mean else _with_true_values(summary)
    if spec.kind == "coverage":
        measure = replace(measure, target=100 * scenario.level)
    others = {name: values for name, values in scenario.sweep.items() if name != spec.along}
    held, worst = {}, _worst_point(summary, measure)
    while others and len(scenario.estimators) * math.prod(map(len, others.values())) > MOST_SERIES:
        name, _ = others.popitem()
        held[name] = scenario.sweep[name][-1] if is_mean else worst[name]
    conditions = [f"at {settings(held)}{'' if is_mean else ', where it is worst'}"] if held else []
    if spec.kind == "rmse_ratio":
        conditions.append(f"relative to {summary.attrs['reference']}")
    # Estimators that treat an implied variance as V hardly ever cover, and would squeeze the rest into a line.
    left_out = (
        scenario.estimators_misreading_implied if spec.kind == "coverage" and PREMIUM in scenario.added_names else []
    )
    estimators = [name for name in scenario.estimator_names if name not in left_out]
    conditions += titles.wrong_assumptions(scenario, estimators)
    series = series_of(scenario, scenario.estimator_names, others)
    series = [each for each in series if each.selection["estimator"] in estimators]

    is_crowded = spec.along == CASE and len(series) * len(scenario.cases) > _MOST_MARKERS_PER_INCH * figure_width()
    names = summary["parameter"].values
    columns = (1 if is_crowded else 2) if spec.along == CASE else plot.grid_columns(len(names))
    height = min(1 + math.ceil(len(names) / columns) * (1.4 if is_narrow() else 1.8), plot.MAX_HEIGHT - 0.1)
    figure, panels = plot.new_figure(titles.sweep_title(scenario, conditions), len(names), columns, height)
    axis = SweepAxis(scenario, spec.along, columns, series, is_flat=measure.target is not None)
    true_marks: list[Line2D] = []
    for panel, name in zip(panels, names, strict=True):
        plot.set_title(panel, symbol(name))
        rows = summary.sel({"parameter": name, **held})
        _draw_panel(panel, axis, measure, rows)
        if is_mean:
            true_marks += _draw_true_values(panel, axis, rows)
        elif rows["true_value"].isnull().any():
            plot.set_note(panel, "drawn where there is a true value")
        axis.finish(panel, labelled=panel in panels[-columns:])
    figure.supylabel(measure.label)
    handles, remarks = axis.legend("asymptotic values")
    handles += true_marks[:1]
    if left_out:
        remarks.append(f"not drawn: {listed(left_out)}, where the implied variance is treated as V")
    plot.add_legend(figure, handles, [*titles.untitled_remarks(conditions), *remarks], axis.handle_ems)
    return figure


def comparison(results: Results, spec: FigureSpec) -> Figure:
    scenario, point = results.scenario, results.scenario.points[spec.index]
    summary = _with_asymptotic_rmse(results)
    summary = select(summary.assign(bound=bound_deviations(results) / summary["reference_rmse"]), point)
    summary = _with_true_values(summary)
    names, font, design = scenario.estimator_names, font_of("ytick.labelsize"), titles.design_point(point)
    assumptions = titles.wrong_assumptions(scenario, names, [point])
    title = titles.title(scenario, design, counted(scenario.replications, "replication"), *assumptions)
    remarks = titles.untitled_remarks([design, *assumptions] if point.sweep else assumptions)
    remarks.insert(0, f"RMSE relative to {summary.attrs['reference']}")
    if text_width("\n".join(names), font) > 0.33 * POINTS_PER_INCH * figure_width():
        names, key = numbered(names)
        remarks.append(key)
    places, rows = np.arange(len(names)), math.ceil(summary.sizes["parameter"] / 2)
    wanted = 0.8 + rows * ((0.6 if is_narrow() else 0.9) + 0.15 * len(names))
    least = 1.2 + rows * (0.5 + text_height("\n".join(names), font) / POINTS_PER_INCH)  # Every name needs its line.
    height = max(min(wanted, plot.MAX_HEIGHT), least)
    figure, panels = plot.new_figure(title, summary.sizes["parameter"], 2, height, sharey=True)
    for panel, name in zip(panels, summary["parameter"].values, strict=True):
        _draw_ratios(panel, summary.sel(parameter=name), places)
        panel.set(xlabel=f"RMSE ratio, {symbol(name)}", ylim=(len(names) - 0.4, -0.6))
        panel.set_yticks(places, names)
        panel.set_yticks([], minor=True)
        panel.yaxis.set_gid(CATEGORICAL)
        panel.locator_params(axis="x", nbins=5)
    plot.add_legend(figure, plot.labelled_artists(*panels), remarks)
    return figure


def _draw_true_values(panel: Axes, axis: SweepAxis, summary: xr.Dataset) -> list[Line2D]:
    """Mark the true values, once for all estimators, and return the marks."""
    marks, first = [], axis.series[0].selection["estimator"]
    bar: dict[str, Any] = {"ms": marker_size(4), "mew": line_width(1), "color": ink(), "label": "true value"}
    for each in (each for each in axis.series if each.selection["estimator"] == first):
        if (values := axis.select(summary, each)["true_value"]).count() and panel.has_data():
            marks += panel.plot(axis.x, values, "_", **bar, zorder=2.3)
    return marks


def _with_true_values(summary: xr.Dataset) -> xr.Dataset:
    """Return the summary of the parameters that have a true value somewhere in it."""
    return summary.dropna("parameter", how="all", subset=["true_value"])


def _with_asymptotic_rmse(results: Results) -> xr.Dataset:
    """Return the summary with the asymptotic RMSE of each estimator, that of the reference, and their ratio."""
    summary = whole_summary(results)
    rmse = (summary["asymptotic_sd"] ** 2 + summary["asymptotic_bias"] ** 2) ** 0.5
    reference = rmse.where(rmse > 0).sel(estimator=summary.attrs["reference"], drop=True)
    return summary.assign(asymptotic_rmse=rmse, reference_rmse=reference, asymptotic_rmse_ratio=rmse / reference)


def _draw_ratios(panel: Axes, rows: xr.Dataset, places: np.ndarray) -> None:
    panel.axvline(1, **reference_line())
    if rows["asymptotic_rmse_ratio"].notnull().any():
        bar: dict[str, Any] = {"ms": marker_size(2.2 if is_narrow() else 2.75), "mew": line_width(1.35)}
        panel.plot(rows["asymptotic_rmse_ratio"], places, "|", color=ANALYTIC, **bar, label="asymptotic")
    if rows["bound"].notnull().any():
        width = line_width(0.8)
        panel.vlines(rows["bound"], places - 0.5, places + 0.5, ink(), ":", lw=width, label="efficiency bound")
    ratios = rows["rmse_ratio"].values
    bars = np.abs(_interval(MEASURES["rmse_ratio"], rows) - ratios)
    panel.errorbar(ratios, places, xerr=bars, fmt="o", color=EMPIRICAL, label="Monte Carlo, with 95% interval")


def _draw_panel(panel: Axes, axis: SweepAxis, measure: PlottedMeasure, summary: xr.Dataset) -> None:
    exact, target, factor = [], measure.target, 100 if measure.variable == "coverage" else 1
    for each in axis.series:
        rows = axis.select(summary, each)
        # An exact estimate has an error of zero, which has no place on a logarithmic axis.
        is_hidden = (rows["rmse"] <= ROUNDING * abs(rows["true_value"])).values & measure.is_logarithmic
        if is_hidden.any():
            exact.append(each.label)
        y = np.where(is_hidden, np.nan, factor * rows[measure.variable].values)
        if np.isfinite(y).any():
            limit = rows.get(f"asymptotic_{measure.variable}")
            asymptotic = None if limit is None else limit.where((limit > 0) | (not measure.is_logarithmic)).values
            axis.draw(panel, each, y, factor * _interval(measure, rows), asymptotic)
    if exact:
        plot.set_note(panel, f"exact: {exact[0]}{', …' if len(exact) > 1 else ''}")
    if not panel.has_data():
        plot.leave_empty(panel, "not defined")
        return
    if target is not None:
        panel.axhline(target, **reference_line(), zorder=0, gid="target")
    if measure.is_logarithmic:
        is_flat = np.allclose(panel.dataLim.intervaly, target or 0, rtol=ROUNDING, atol=0)
        panel.set_yscale("log")
        if is_flat and target:  # Matplotlib would stretch the rounding errors over the whole axis.
            panel.set_ylim(target / 1.1, target * 1.1)
        plot.plain_log_ticks(panel.yaxis)


def _interval(measure: PlottedMeasure, rows: xr.Dataset) -> np.ndarray:
    """Return the ends of a performance measure's 95% Monte Carlo interval, kept within its possible range."""
    y = rows[measure.variable].values
    if measure.variable == "coverage":
        return wilson_interval(y, rows["coverage_count"].values)
    margins = np.array([[-1], [1]]) * Z95 * rows[f"{measure.variable}_mcse"].values
    with np.errstate(all="ignore"):  # A positive measure gets the delta method's interval for its logarithm.
        return y * np.exp(margins / y) if measure.is_logarithmic else y + margins


def _worst_point(summary: xr.Dataset, measure: PlottedMeasure) -> dict[str, Any]:
    """Return the design point at which the performance measure is worst. A crowded figure holds settings there."""
    values = summary[measure.variable]
    with np.errstate(all="ignore"):
        if measure.variable in ("rmse", "bias"):
            scale = abs(summary["true_value"]) if measure.variable == "rmse" else summary["empirical_sd"]
            badness = abs(values) / scale.where(summary["skewness"].notnull() & (scale > 0))
        else:
            badness = abs(xr.ufuncs.log(values.where(values > 0))) if measure.is_logarithmic else -values
    place = np.unravel_index(badness.fillna(-np.inf).values.argmax(), badness.shape)
    return {str(name): badness[name].values[index] for name, index in zip(badness.dims, place, strict=True)}
