"""Performance along a swept dimension, and estimators side by side."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bns.maths.numerics.normal import Z95
from bns.present.catalog import FigureSpec
from bns.present.figures import headings
from bns.present.figures.along import MOST_SERIES, Along, Series, numbered, series_of, wilson
from bns.present.figures.canvas import (
    TALLEST,
    blank,
    entries_of,
    frame_of,
    is_narrow,
    legend_below,
    note,
    plain_log_ticks,
    unless_headed,
    width,
)
from bns.present.figures.lettering import LEADING, NAMED, POINTS, font, width_of
from bns.present.figures.marks import ANALYTIC, EMPIRICAL, dot, guide, ink, weight
from bns.present.labels import counted, symbol
from bns.study.design.scenario import CASE
from bns.study.results.cubes import Results, select
from bns.study.results.performance import ROUNDING
from bns.study.results.summary import bound_deviations, whole_summary
from bns.words import listed

_MOST_CASE_MARKERS = 6  # side by side, for each inch of a figure with two columns of panels


@dataclass(frozen=True)
class Measure:
    variable: str
    axis: str
    analytic: Callable[[xr.Dataset], xr.DataArray] | None = None
    target: float | None = None
    logarithmic: bool = False
    factor: float = 1


MEASURES = {
    "convergence": Measure("rmse", "RMSE", lambda s: (s.asymptotic_sd**2 + s.asymptotic_bias**2) ** 0.5, None, True),
    "deviation": Measure("sd_ratio", "SD / asymptotic SD", None, 1, True),
    "coverage": Measure("coverage", "coverage (%)", factor=100),  # Its target is the scenario's level.
    "bias": Measure("bias", "bias", lambda s: s.asymptotic_bias, 0),
    "rmse_ratio": Measure("rmse_ratio", "RMSE ratio", lambda s: _asymptotic_ratio(s), 1, True),
}


def along_sweep(results: Results, spec: FigureSpec) -> Figure:
    scenario, measure, summary = results.scenario, MEASURES[spec.kind], whole_summary(results)
    if spec.kind == "coverage":
        measure = replace(measure, target=100 * scenario.level)
    if measure.analytic:
        summary = summary.assign(analytic=measure.analytic(summary))
    others = {name: values for name, values in scenario.sweep.items() if name != spec.along}
    held, worst = {}, _worst_point(summary, measure)
    while others and len(scenario.estimators) * math.prod(map(len, others.values())) > MOST_SERIES:
        name, _ = others.popitem()
        held[name] = worst[name]
    conditions = [f"at {headings.place(held)}, where it is worst"] if held else []
    if spec.kind == "rmse_ratio":
        conditions.append(f"relative to {summary.attrs['reference']}")
    # Beside `implied`, intervals that aim at other values would squeeze its coverage into a line.
    left_out = scenario.variance_takers if spec.kind == "coverage" and scenario.further_names else []
    conditions += headings.assumptions(scenario, [name for name in scenario.estimator_names if name not in left_out])
    series = [
        each for each in series_of(scenario, scenario.estimator_names, others) if each.at["estimator"] not in left_out
    ]
    names = summary["parameter"].values
    alone = f"{scenario.estimator_names[0]} estimator" if others and len(scenario.estimators) == 1 else ""
    heading = headings.heading(scenario, alone, f"{counted(scenario.replications, 'replication')} a point", *conditions)

    is_crowded = spec.along == CASE and len(series) * len(scenario.cases) > _MOST_CASE_MARKERS * width()
    columns = 1 if is_crowded else 2
    rows, along = math.ceil(len(names) / columns), Along(scenario, spec.along, columns)
    shares_labels = is_narrow() or along.is_named
    figure, panels = frame_of(
        heading, len(names), columns, min(1 + rows * (1.4 if is_narrow() else 1.8), TALLEST - 0.1)
    )
    shifts, drawn = along.shifts(len(series), is_flat=measure.target is not None), set()
    for number, (panel, name) in enumerate(zip(panels, names, strict=True)):
        panel.set_title(symbol(name), loc="left")
        found = _panel(panel, along, measure, summary.sel({"parameter": name, **held}), series, shifts)
        drawn |= found
        is_last = number >= len(panels) - columns
        if found or (shares_labels and is_last):
            along.finish(panel, shifts, labelled=is_last or not shares_labels)
        if found and not (is_narrow() or is_crowded):
            panel.set_ylabel(measure.axis)
    if is_narrow() or is_crowded:
        figure.supylabel(measure.axis)

    limits = [each for each in series if (each.label, True) in drawn]
    shown = [each for each in series if (each.label, False) in drawn or each in limits]
    entries = [along.entry(each, _line(measure, each), each in limits and len(shown) > 1) for each in shown]
    key, remark = along.asymptotic_key(shown, "asymptotic values") if limits else ([], [])
    remarks = [*unless_headed(conditions), *along.remarks, *remark]
    if left_out:
        remarks.append(f"not drawn: {listed(left_out)}, taking what is seen for V")
    legend_below(figure, entries + key, remarks, handle=3.6 if len(shown) > 1 and not along.is_named else 0)
    return figure


def comparison(results: Results, spec: FigureSpec) -> Figure:
    scenario, point = results.scenario, results.scenario.points[spec.index]
    summary = whole_summary(results)
    bound = _over_reference(summary, bound_deviations(results) ** 2)
    summary = select(summary.assign(analytic=_asymptotic_ratio(summary), bound=bound), point)
    design = headings.place({"observations": point.observations} | point.sweep)
    assumptions = headings.assumptions(scenario, scenario.estimator_names)
    heading = headings.heading(scenario, design, counted(scenario.replications, "replication"), *assumptions)
    remarks = unless_headed([f"at {design}", *assumptions] if point.sweep else assumptions)
    names, face, reference = scenario.estimator_names, font("ytick.labelsize"), summary.attrs["reference"]
    if max(width_of(name, face) for name in names) > 0.33 * POINTS * width():
        names, key = numbered(names)
        remarks.append(key)
    is_terse = is_narrow() or len(reference) > 16
    if is_terse:
        remarks.insert(0, f"RMSE relative to {reference}")
    places, rows = np.arange(len(names)), math.ceil(summary.sizes["parameter"] / 2)
    wanted = 0.8 + rows * ((0.6 if is_narrow() else 0.9) + 0.15 * len(places))
    least = 1.2 + rows * (
        0.5 + LEADING * face.get_size_in_points() / POINTS * len(places)
    )  # Every name needs its line.
    figure, panels = frame_of(heading, summary.sizes["parameter"], 2, max(min(wanted, TALLEST), least), sharey=True)
    for panel, name in zip(panels, summary["parameter"].values, strict=True):
        _compare(panel, summary.sel(parameter=name), places)
        panel.set_xlabel(
            f"RMSE ratio, {symbol(name)}" if is_terse else f"RMSE of {symbol(name)} relative to {reference}"
        )
        panel.set_yticks(places, names)
        panel.set_yticks([], minor=True)
        panel.yaxis.set_gid(NAMED)
        panel.set_ylim(len(places) - 0.4, -0.6)
        panel.locator_params(axis="x", nbins=5)
    legend_below(figure, entries_of(*panels), remarks)
    return figure


def _compare(panel: Axes, rows: xr.Dataset, places: np.ndarray) -> None:
    panel.axvline(1, **guide())
    if rows["analytic"].notnull().any():
        bar: dict[str, Any] = {"markersize": dot(2.2 if is_narrow() else 2.75), "markeredgewidth": weight(1.35)}
        panel.plot(rows["analytic"], places, "|", color=ANALYTIC, **bar, label="asymptotic")
    if rows["bound"].notnull().any():
        lower, upper = places - 0.5, places + 0.5
        panel.vlines(rows["bound"], lower, upper, ink(), ":", linewidth=weight(0.8), label="efficiency bound")
    ratios = rows["rmse_ratio"].values
    bars, label = np.abs(_ends(MEASURES["rmse_ratio"], rows) - ratios), "Monte Carlo, with 95% interval"
    panel.errorbar(ratios, places, xerr=bars, fmt="o", color=EMPIRICAL, label=label)


def _asymptotic_ratio(summary: xr.Dataset) -> xr.DataArray:
    return _over_reference(summary, _asymptotic_square(summary))


def _asymptotic_square(summary: xr.Dataset) -> xr.DataArray:
    return summary["asymptotic_sd"] ** 2 + summary["asymptotic_bias"] ** 2


def _over_reference(summary: xr.Dataset, square: xr.DataArray) -> xr.DataArray:
    """The root of a mean squared error over the reference estimator's asymptotic one."""
    reference = _asymptotic_square(summary).sel(estimator=summary.attrs["reference"], drop=True)
    return (square / reference.where(reference > 0)) ** 0.5


def _is_exact(rows: xr.Dataset) -> np.ndarray:
    return (rows["rmse"] <= ROUNDING * abs(rows["true_value"])).values


def _line(measure: Measure, series: Series) -> Any:
    """Where lines are asymptotic values, none joins the markers."""
    return "" if measure.analytic else series.look.line


def _panel(
    panel: Axes, along: Along, measure: Measure, summary: xr.Dataset, series: list[Series], shifts: np.ndarray
) -> set[tuple[str, bool]]:
    """The labels of the series drawn, each with whether it has asymptotic values."""
    drawn, exact = set(), []
    for each, shift in zip(series, shifts, strict=True):
        rows = along.rows(summary, each)
        hidden = _is_exact(rows) & measure.logarithmic  # Zero has no place on a logarithmic axis.
        if hidden.any():
            exact.append(each.label)
        y = np.where(hidden, np.nan, measure.factor * rows[measure.variable].values)
        if not np.isfinite(y).any():
            continue
        analytic = rows["analytic"].values if measure.analytic else np.full(len(y), np.nan)
        analytic = np.where((analytic > 0) | (not measure.logarithmic), analytic, np.nan)
        along.draw(panel, each.look, shift, y, measure.factor * _ends(measure, rows), analytic, _line(measure, each))
        drawn.add((each.label, bool(np.isfinite(analytic).any())))
    if not drawn:
        blank(panel, "undefined")
        return drawn
    if exact:
        note(panel, f"no error: {exact[0]}{', …' if len(exact) > 1 else ''}")
    if measure.target is not None:
        panel.axhline(measure.target, **guide(), zorder=0, gid="target")
    if measure.logarithmic:
        is_flat = np.allclose(panel.dataLim.intervaly, measure.target or 0, rtol=ROUNDING, atol=0)
        panel.set_yscale("log")
        if is_flat and measure.target:  # Matplotlib would span the rounding errors.
            panel.set_ylim(measure.target / 1.1, measure.target * 1.1)
        plain_log_ticks(panel.yaxis)
    return drawn


def _ends(measure: Measure, rows: xr.Dataset) -> np.ndarray:
    """Of the 95% Monte Carlo interval, which never holds an impossible value."""
    y = rows[measure.variable].values
    if measure.variable == "coverage":
        return wilson(y, rows["coverage_count"].values)
    margins = np.array([[-1], [1]]) * Z95 * rows[f"{measure.variable}_mcse"].values
    with np.errstate(all="ignore"):  # On a logarithmic axis, the delta method's interval for the logarithm.
        return y * np.exp(margins / y) if measure.logarithmic else y + margins


def _worst_point(summary: xr.Dataset, measure: Measure) -> dict[str, Any]:
    """Where the measure is furthest from its target, for a figure that has no room for the whole sweep."""
    with np.errstate(all="ignore"):
        if measure.variable in ("rmse", "bias"):
            size = abs(summary["true_value"]) if measure.variable == "rmse" else summary["empirical_sd"]
            badness = abs(summary[measure.variable]) / size.where(summary["skewness"].notnull() & (size > 0))
        elif measure.logarithmic:
            ratio = summary[measure.variable].where(summary[measure.variable] > 0)
            badness = ratio.where(ratio > 1, 1 / ratio)
        else:
            badness = -summary[measure.variable]
    place = np.unravel_index(badness.fillna(-np.inf).values.argmax(), badness.shape)
    return {str(name): badness[name].values[index] for name, index in zip(badness.dims, place, strict=True)}
