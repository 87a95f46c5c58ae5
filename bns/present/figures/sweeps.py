"""Performance along a swept dimension, and estimators side by side."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bns.maths.numerics.normal import Z95
from bns.present.catalog import FigureSpec
from bns.present.figures.canvas import ANALYTIC, EMPIRICAL, GUIDE, blank, frame, legend_below, note, plain_log_ticks
from bns.present.labels import counted, setting, settings, symbol
from bns.study.results.cubes import Results, select
from bns.study.results.performance import ROUNDING
from bns.study.results.summary import bound_deviations, whole_summary

_MARKERS = "os^Dv<>PX"
_MOST_SERIES = 8
_AXES = {
    "observations": "observations, n",
    "dt": "step, Δ",
    "intraday": "intra-day steps an observation",
    "realised": "returns in a realised variance",
    "counts": "counts per unit of variance",
    "noise": "relative deviation of the noise",
}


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
    "coverage": Measure("coverage", "coverage (%)", None, 95, factor=100),
    "bias": Measure("bias", "bias", lambda s: s.asymptotic_bias, 0),
    "rmse_ratio": Measure("rmse_ratio", "RMSE ratio", lambda s: _asymptotic_ratio(s), 1, True),
}


def along_sweep(results: Results, spec: FigureSpec) -> Figure:
    scenario, measure = results.scenario, MEASURES[spec.kind]
    summary = whole_summary(results).sortby(spec.along)
    if measure.analytic:
        summary = summary.assign(analytic=measure.analytic(summary))
    others = {name: values for name, values in scenario.sweep.items() if name != spec.along}
    held, worst = {}, _worst_point(summary, measure)
    while others and len(scenario.estimators) * np.prod([len(values) for values in others.values()]) > _MOST_SERIES:
        name, _ = others.popitem()
        held[name] = worst[name]
    heading = f"{scenario.name}: {scenario.family.title}, {counted(scenario.replications, 'replication')} a point"
    if held:
        heading += f", at {settings(held)}, where it is worst"
    if spec.kind == "rmse_ratio":
        heading += f", relative to {summary.attrs['reference']}"
    figure, panels = frame(heading, 4, 2, 8.2)
    for panel, name in zip(panels, summary["parameter"].values, strict=True):
        panel.set_title(symbol(name), loc="left")
        series = list(_series(summary.sel({"parameter": name, **held}), others))
        drawn = [_plot(panel, measure, spec.along, *each, style) for style, each in enumerate(series)]
        if not any(drawn):
            blank(panel, "undefined")
            continue
        if exact := [label for label, rows in series if measure.logarithmic and _is_exact(rows).any()]:
            more = ", …" if len(exact) > 1 else ""
            note(panel, f"no error: {exact[0]}{more}")
        _finish(panel, measure, spec.along, summary[spec.along].values)
    if measure.analytic:
        panels[-1].plot([], [], "--", color=GUIDE, label="asymptotic")
    legend_below(figure, panels)
    return figure


def comparison(results: Results, spec: FigureSpec) -> Figure:
    scenario, point = results.scenario, results.scenario.points[spec.index]
    summary = whole_summary(results)
    bound = _over_reference(summary, bound_deviations(results) ** 2) if results.has_bound else np.nan
    summary = select(summary.assign(analytic=_asymptotic_ratio(summary), bound=bound), point)
    design = settings({"observations": point.observations} | point.sweep)
    heading = f"{scenario.name}: {scenario.family.title}, {design}, {counted(scenario.replications, 'replication')}"
    places = np.arange(len(scenario.estimators))
    figure, panels = frame(heading, 4, 2, 4.4 + 0.6 * len(places), sharey=True)
    for panel, name in zip(panels, summary["parameter"].values, strict=True):
        rows = summary.sel(parameter=name)
        panel.axvline(1, color=GUIDE, linewidth=0.6)
        panel.plot(
            rows["analytic"], places, "|", color=ANALYTIC, markersize=11, markeredgewidth=1.5, label="asymptotic"
        )
        if rows["bound"].notnull().any():
            panel.vlines(rows["bound"], places - 0.5, places + 0.5, "k", ":", linewidth=0.9, label="efficiency bound")
        bars, label = _bars(MEASURES["rmse_ratio"], rows), "Monte Carlo, with 95% interval"
        panel.errorbar(rows["rmse_ratio"], places, xerr=bars, fmt="o", color=EMPIRICAL, label=label)
        panel.set_xlabel(f"RMSE of {symbol(name)} relative to {summary.attrs['reference']}")
        panel.set_yticks(places, scenario.estimator_names)
        panel.set_ylim(len(places) - 0.4, -0.6)
        panel.locator_params(axis="x", nbins=5)
    legend_below(figure, panels)
    return figure


def _asymptotic_ratio(summary: xr.Dataset) -> xr.DataArray:
    return _over_reference(summary, _asymptotic_square(summary))


def _asymptotic_square(summary: xr.Dataset) -> xr.DataArray:
    return summary["asymptotic_sd"] ** 2 + summary["asymptotic_bias"] ** 2


def _over_reference(summary: xr.Dataset, square: xr.DataArray) -> xr.DataArray:
    """The root of a mean squared error over the reference estimator's asymptotic one."""
    reference = _asymptotic_square(summary).sel(estimator=summary.attrs["reference"], drop=True)
    return (square / reference.where(reference > 0)) ** 0.5


def _series(summary: xr.Dataset, others: dict[str, list[float]]) -> Iterator[tuple[str, xr.Dataset]]:
    for estimator, *values in itertools.product(summary["estimator"].values, *others.values()):
        at = dict(zip(others, values, strict=True))
        yield ", ".join(filter(None, (estimator, settings(at)))), summary.sel(at | {"estimator": estimator})


def _is_exact(rows: xr.Dataset) -> np.ndarray:
    return (rows["rmse"] <= ROUNDING * abs(rows["true_value"])).values


def _plot(panel: Axes, measure: Measure, along: str, label: str, rows: xr.Dataset, style: int) -> bool:
    """Whether there was anything to draw. Zero has no place on a logarithmic axis."""
    x, colour = rows[along].values, f"C{style}"
    hidden = _is_exact(rows) & measure.logarithmic
    y = np.where(hidden, np.nan, measure.factor * rows[measure.variable].values)
    if not np.isfinite(y).any():
        return False
    if measure.analytic:
        analytic = rows["analytic"].where((rows["analytic"] > 0) | (not measure.logarithmic))
        panel.plot(x, analytic, "--", color=colour, linewidth=0.8)
    bars = measure.factor * _bars(measure, rows)
    marker = _MARKERS[style % len(_MARKERS)]
    line = "" if measure.analytic else "-"
    panel.errorbar(x, y, bars, fmt=marker + line, color=colour, elinewidth=0.7, linewidth=0.8, label=label)
    return True


def _bars(measure: Measure, rows: xr.Dataset) -> np.ndarray:
    """How far the 95% Monte Carlo interval reaches down and up. It never holds an impossible value."""
    y, margin = rows[measure.variable].values, Z95 * rows[f"{measure.variable}_mcse"].values
    sides = np.array([[-1], [1]])
    with np.errstate(all="ignore"):
        if measure.logarithmic:  # the delta method's interval for the logarithm
            ends = y * np.exp(sides * margin / y)
        elif measure.variable == "coverage":  # Wilson's, which has a width at 0% and 100% too
            pull = Z95**2 / rows["coverage_count"].values
            ends = (y + pull / 2 + sides * np.hypot(margin, pull / 2)) / (1 + pull)
        else:
            ends = y + sides * margin
    return np.abs(ends - y)


def _worst_point(summary: xr.Dataset, measure: Measure) -> dict[str, float]:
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


def _finish(panel: Axes, measure: Measure, along: str, x: np.ndarray) -> None:
    if measure.target is not None:
        panel.axhline(measure.target, color=GUIDE, linewidth=0.6, zorder=0)
    if measure.logarithmic:
        panel.set_yscale("log")
        plain_log_ticks(panel.yaxis)
    if x[0] > 0 and x[-1] >= 5 * x[0]:
        panel.set_xscale("log")
        panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    ticks = x[:: -(1 + (len(x) - 1) // 5)]
    panel.set_xticks(ticks, [setting(along, value) for value in ticks])
    panel.set(xlabel=_AXES.get(along, f"true {symbol(along)}"), ylabel=measure.axis)
