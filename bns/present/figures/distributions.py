"""The sampling distribution of one estimator at one point: histograms, Q-Q plots, zip plots and correlations."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bns.formatting import exact_percent, number, percent, rate
from bns.models.parameters import PHI
from bns.montecarlo.columns import column
from bns.montecarlo.performance import covers, is_rounding
from bns.numerics.normal import Z95
from bns.plotting import palette
from bns.plotting.palette import ANALYTIC, EMPIRICAL, ink, line_width, marker_size
from bns.plotting.panels import (
    MAX_HEIGHT,
    add_legend,
    grid_columns,
    labelled_artists,
    leave_empty,
    new_figure,
    set_note,
)
from bns.plotting.standard_plots import draw_normal_qq
from bns.plotting.style import figure_width, is_narrow
from bns.plotting.text_fitting import CATEGORICAL, POINTS_PER_INCH, font_of, text_width
from bns.present.catalog import FigureSpec, main_summary, reports_parameter
from bns.present.figures import titles
from bns.present.figures.estimates import ParameterEstimates
from bns.present.labels import counted, symbol
from bns.results.cubes import Results, select
from bns.results.summary import PHI_AT_ENDS, stored_intervals, whole_summary

_INTERVALS_SHOWN = 300


def correlations(results: Results, spec: FigureSpec) -> Figure:
    scenario, point = results.scenario, results.scenario.points[spec.index]
    summary, limit = (select(cube, point, estimator=spec.estimator) for cube in (results.summary, results.covariance))
    title, remarks = _title_and_remarks(results, spec)
    figure, (panel,) = new_figure(title, 1, 1, 2.7 if is_narrow() else 3.2)
    reported = [name for name in summary["parameter"].values if reports_parameter(scenario, spec.estimator, name)]
    summary, limit = (cube.sel(parameter=reported, parameter2=reported) for cube in (summary, limit))
    names = list(map(symbol, reported))
    letters = [name if len(name) == 1 else name[0].upper() for name in names]  # A tick has no room for a word.
    remarks += [f"{letter} stands for {name}" for letter, name in zip(letters, names, strict=True) if letter != name]
    pairs = np.triu_indices(len(names), 1)
    exists = np.isfinite(limit["correlation"].values[pairs]) | np.isfinite(summary["correlation"].values[pairs])
    if scenario.is_misspecified and exists.any():  # An estimator of another law has no estimates of this law's own.
        pairs = pairs[0][exists], pairs[1][exists]
    places = np.arange(len(pairs[0]))
    asymptotic, simulated = limit["correlation"].values[pairs], summary["correlation"].values[pairs]
    panel.axhline(0, **palette.reference_line())
    if np.isfinite(asymptotic).any():
        bar: dict[str, Any] = {"ms": marker_size(2.4 if is_narrow() else 4), "mew": line_width(1.35)}
        panel.plot(places, asymptotic, "_", color=ANALYTIC, **bar, label="asymptotic")
    if np.isfinite(simulated).any():
        margins = np.minimum(Z95 * summary["correlation_mcse"].values[pairs], np.abs([1 + simulated, 1 - simulated]))
        panel.errorbar(places, simulated, margins, fmt="o", color=EMPIRICAL, label="Monte Carlo, with 95% interval")
    else:
        set_note(panel, "too few estimates for a Monte Carlo correlation")
    is_tight = len(places) * text_width("α, μ  ", font_of("xtick.labelsize")) > POINTS_PER_INCH * (figure_width() - 0.8)
    between = "\n" if is_tight else ", "
    panel.set_xticks(places, [f"{letters[i]}{between}{letters[j]}" for i, j in zip(*pairs, strict=True)])
    panel.set_xticks([], minor=True)
    panel.xaxis.set_gid(CATEGORICAL)
    panel.set(xlim=(-0.7, places[-1] + 0.7), ylim=(-1.05, 1.05), xlabel="pair of estimates", ylabel="correlation")
    add_legend(figure, labelled_artists(panel), remarks)
    return figure


def _title_and_remarks(results: Results, spec: FigureSpec) -> tuple[str, list[str]]:
    """Return a figure's title, and the remarks that replace its essential parts if the style has no titles."""
    scenario, point = results.scenario, results.scenario.points[spec.index]
    failures = scenario.replications - int(select(results.summary, point, estimator=spec.estimator)["successes"])
    count = counted(scenario.replications, "replication") + (f", of which {failures:,} failed" if failures else "")
    parts = {  # Each part of the title maps to whether it is essential.
        f"{spec.estimator} estimator": len(scenario.estimators) > 1,
        titles.design_point(point): bool(point.sweep),
        count: failures > 0,
    } | dict.fromkeys(titles.wrong_assumptions(scenario, [spec.estimator], [point]), True)
    return titles.title(scenario, *parts), titles.untitled_remarks([part for part, needed in parts.items() if needed])


def by_parameter(results: Results, spec: FigureSpec) -> Figure:
    """Draw a histogram, a Q-Q plot or a zip plot for each parameter. Zip plots cover ζ and η too."""
    scenario, point = results.scenario, results.scenario.points[spec.index]
    measures = whole_summary(results) if spec.kind == "zip" else main_summary(results)
    cube, summary = (select(each, point, estimator=spec.estimator) for each in (results.rows, measures))
    names = [name for name in summary["parameter"].values if reports_parameter(scenario, spec.estimator, name)]
    if spec.kind == "zip":
        names = [name for name in names if not math.isnan(point.truth_with_phi[name])]
    columns = grid_columns(len(names))
    rows = math.ceil(len(names) / columns)
    title, remarks = _title_and_remarks(results, spec)
    height = min(0.6 + 1.45 * rows if is_narrow() else 0.8 + 1.8 * rows, MAX_HEIGHT)
    figure, panels = new_figure(title, len(names), columns, height)
    for panel, name in zip(panels, names, strict=True):
        row = summary.sel(parameter=name)
        truth = float(row["true_value"])
        limit, sd = truth + float(row["asymptotic_bias"]), float(row["asymptotic_sd"])
        estimates, errors = column(cube, "estimate", name), column(cube, "std_error", name)
        bounds = stored_intervals(scenario, spec.estimator, cube, name)
        ends = tuple(PHI_AT_ENDS.values()) if name == PHI else ()
        sample = ParameterEstimates(symbol(name), estimates, errors, bounds, truth, limit, sd, scenario.level, ends)
        if not sample.moments.count:
            leave_empty(panel, f"no estimate of {sample.symbol}")
        elif is_rounding(sample.moments, sample.moments.mean if math.isnan(truth) else truth):
            which = "every" if sample.moments.count > 1 else "the only"
            leave_empty(panel, f"{which} estimate of {sample.symbol} is {number(sample.moments.mean, 8)}")
        elif spec.kind == "zip":
            _zip_plot(panel, sample, int(row["coverage_count"]), float(row["coverage"]))
        else:
            {"histograms": _histogram, "qq": _qq_plot}[spec.kind](panel, sample)
    for left, right in zip(panels[::2], panels[1::2], strict=False):
        if is_narrow() and right.get_ylabel() == left.get_ylabel():
            right.set_ylabel("")
    add_legend(figure, labelled_artists(*panels), remarks)
    return figure


def _histogram(panel: Axes, sample: ParameterEstimates) -> None:
    m, (least,), (most,) = sample.moments.count, sample.moments.lowest, sample.moments.highest
    lower, upper = sample.order_statistics(np.array([(m - 1) // 4, m - 1 - (m - 1) // 4]))  # the quartiles
    reach = 4 * (upper - lower) or most - least
    low, high = max(least, lower - reach), min(most, upper + reach)
    counts, edges = sample.histogram(int(np.clip(2.5 * m ** (1 / 3), 5, 80)), low, high)
    panel.stairs(counts / m / np.diff(edges), edges, fill=True, color=palette.tint(EMPIRICAL), label="Monte Carlo")
    if sample.has_normal_limit:
        half = min(3.5 * sample.asymptotic_sd, 2 * (high - low))
        grid = np.linspace(min(low, sample.limit - half), max(high, sample.limit + half), 300)
        grid = sample.within_range(grid)
        curve = list(map(NormalDist(sample.limit, sample.asymptotic_sd).pdf, grid))
        panel.plot(grid, curve, color=palette.contrast_colour(), label="asymptotic normal density")
    if not math.isnan(sample.truth):
        panel.axvline(sample.truth, color=ink(), linestyle="--", linewidth=line_width(0.7), label="true value")
    panel.set(xlabel=f"estimate of {sample.symbol}", ylabel="density")
    panel.locator_params(nbins=5)
    left_out = _shares_at_ends(sample)
    if beyond := int(m - counts.sum()) - sum(sample.counts_at_ends.values()):
        left_out.append(counted(beyond, "outlier"))
    if left_out:
        set_note(panel, f"not shown: {'; '.join(left_out)}" if len(left_out) > 1 else f"{left_out[0]} not shown")


def _shares_at_ends(sample: ParameterEstimates) -> list[str]:
    return [f"{rate(count / sample.moments.count)} at {end:g}" for end, count in sample.counts_at_ends.items() if count]


def _qq_plot(panel: Axes, sample: ParameterEstimates) -> None:
    mean, sd, notes = sample.limit, sample.asymptotic_sd, _shares_at_ends(sample)
    if not sample.has_normal_limit:
        mean, sd = sample.moments.mean, math.sqrt(sample.moments.variance())
        notes.append("by the sample mean and SD")
    if notes:
        set_note(panel, "; ".join(notes))
    draw_normal_qq(panel, sample.moments.count, lambda at: (sample.order_statistics(at) - mean) / sd, "Monte Carlo")
    panel.set_ylabel(f"standardised {sample.symbol}")
    panel.locator_params(nbins=5)


def _zip_plot(panel: Axes, sample: ParameterEstimates, count: int, coverage: float) -> None:
    """Draw the ranked intervals. Their `count` and `coverage` are those of the summary."""
    name, level = sample.symbol, exact_percent(sample.level)
    lower, upper, centiles = sample.ranked_intervals(_INTERVALS_SHOWN)
    if not (lower < upper).any():
        leave_empty(panel, f"the intervals for {name} have no width" if count else f"no intervals for {name}")
        return
    hits, upper, width = covers(lower, upper, sample.truth), np.nan_to_num(upper), line_width(0.7)
    for chosen, colour, label in (
        (hits, palette.tint(EMPIRICAL), "covers"),
        (~hits, palette.contrast_colour(), "misses"),
    ):
        panel.hlines(centiles[chosen], lower[chosen], upper[chosen], colour, linewidth=width, label=label)
    panel.axvline(sample.truth, color=ink(), linestyle="--", linewidth=width, label="true value")
    panel.axhline(100 * sample.level, color=ink(), linestyle=":", linewidth=width, label=f"nominal {level}")
    # A bootstrap interval can be very long on one side, and would hide the rest.
    low, high = np.quantile(lower, 0.02), min(np.quantile(upper, 0.98), sample.truth + 8 * np.median(upper - lower))
    low, high = min(low, sample.truth), max(high, sample.truth)
    if low < high:
        panel.set_xlim(low - 0.2 * (high - low), high + 0.2 * (high - low))
    panel.set(ylim=(0, 101), xlabel=f"{level} interval for {name}", ylabel="centile of distance")
    panel.locator_params(nbins=5)
    without = f"; {sample.moments.count - count:,} without an interval" if count < sample.moments.count else ""
    set_note(panel, f"coverage {percent(coverage)}{without}")
