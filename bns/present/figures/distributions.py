"""The estimates of one estimator at one point: histograms, QQ plots, zip plots and correlations."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bns.maths.numerics.normal import Z95
from bns.maths.process.parameters import PREMIUM
from bns.present.catalog import FigureSpec
from bns.present.figures import headings
from bns.present.figures.canvas import (
    TALLEST,
    blank,
    entries_of,
    frame,
    frame_of,
    is_narrow,
    label_once,
    legend_below,
    note,
    unless_headed,
    width,
)
from bns.present.figures.draws import Draws
from bns.present.figures.lettering import NAMED, POINTS, font, width_of
from bns.present.figures.marks import ANALYTIC, EMPIRICAL, against_fill, band, dot, fill, guide, ink, weight
from bns.present.labels import counted, nominal, number, percent, symbol
from bns.study.results.columns import column
from bns.study.results.cubes import Results, select
from bns.study.results.performance import covers, is_rounding
from bns.study.results.summary import stored_intervals, whole_summary

_INTERVALS_SHOWN = 300


def histograms(results: Results, spec: FigureSpec) -> Figure:
    return _by_parameter(results, _main_summary(results), spec, _histogram)


def qq(results: Results, spec: FigureSpec) -> Figure:
    return _by_parameter(results, _main_summary(results), spec, _qq)


def zip_plots(results: Results, spec: FigureSpec) -> Figure:
    return _by_parameter(results, whole_summary(results), spec, _zip)


def correlation(results: Results, spec: FigureSpec) -> Figure:
    point = results.scenario.points[spec.index]
    summary, analytic = (
        select(cube, point, estimator=spec.estimator) for cube in (results.summary, results.covariance)
    )
    heading, remarks = _heading(results, spec)
    figure, (panel,) = frame(heading, 1, 1, 2.7 if is_narrow() else 3.2)
    estimated = _estimated(results, spec, summary)
    names = ["θ" if name == PREMIUM else symbol(name) for name in estimated]  # A tick has no room for the word.
    if PREMIUM in estimated:
        remarks.append("θ is the premium")
    pairs = np.triu_indices(len(names), 1)
    exists = np.isfinite(analytic["correlation"].values[pairs]) | np.isfinite(summary["correlation"].values[pairs])
    if results.scenario.is_misspecified and exists.any():  # Another law has no estimates of this one's parameters.
        pairs = pairs[0][exists], pairs[1][exists]
    places = np.arange(len(pairs[0]))
    exact, found = analytic["correlation"].values[pairs], summary["correlation"].values[pairs]
    panel.axhline(0, **guide())
    if np.isfinite(exact).any():
        bar: dict[str, Any] = {"markersize": dot(2.4 if is_narrow() else 4), "markeredgewidth": weight(1.35)}
        panel.plot(places, exact, "_", color=ANALYTIC, **bar, label="analytic")
    if np.isfinite(found).any():
        margins = np.minimum(Z95 * summary["correlation_mcse"].values[pairs], np.abs([1 + found, 1 - found]))
        panel.errorbar(places, found, margins, fmt="o", color=EMPIRICAL, label="Monte Carlo, with 95% interval")
    else:
        note(panel, "too few estimates for a Monte Carlo correlation")
    between = "\n" if _is_tight(len(places)) else ", "
    panel.set_xticks(places, [f"{names[i]}{between}{names[j]}" for i, j in zip(*pairs, strict=True)])
    panel.set_xticks([], minor=True)
    panel.xaxis.set_gid(NAMED)
    panel.set(xlim=(-0.7, places[-1] + 0.7), ylim=(-1.05, 1.05), xlabel="pair of estimates", ylabel="correlation")
    legend_below(figure, entries_of(panel), remarks)
    return figure


def _is_tight(pairs: int) -> bool:
    """Whether the names of a pair have no room side by side."""
    return pairs * width_of("α, μ  ", font("xtick.labelsize")) > POINTS * (width() - 0.8)


def _main_summary(results: Results) -> xr.Dataset:
    """In the six parameters that the estimators are judged by, and any premium."""
    return whole_summary(results) if results.scenario.is_misspecified else results.summary


def _estimated(results: Results, spec: FigureSpec, summary: xr.Dataset) -> list[str]:
    """The summary's parameters, less a premium that only another estimator has."""
    has_premium = results.scenario.choice(spec.estimator).traits.sees_options
    return [name for name in summary["parameter"].values if has_premium or name != PREMIUM]


def _heading(results: Results, spec: FigureSpec) -> tuple[str, list[str]]:
    """And the remarks that stand in for it: which of the scenario's views this is, and what it leaves out."""
    scenario, point = results.scenario, results.scenario.points[spec.index]
    successes = int(select(results.summary, point, estimator=spec.estimator)["successes"])
    count = counted(scenario.replications, "replication")
    failures, estimator = scenario.replications - successes, headings.estimator(scenario, spec.estimator, point)
    design = headings.place({"observations": point.observations} | point.sweep)
    heading = headings.heading(scenario, estimator, design, count, f"of which {failures:,} failed" if failures else "")
    conditions = [estimator] if len(scenario.estimators) > 1 or scenario.is_misspecified or point.implied else []
    if point.sweep:
        conditions.append(design)
    if failures:
        conditions.append(f"{failures:,} of {count} failed")
    return heading, unless_headed(conditions)


def _by_parameter(
    results: Results, measures: xr.Dataset, spec: FigureSpec, plot: Callable[[Axes, Draws], None]
) -> Figure:
    point = results.scenario.points[spec.index]
    cube, summary = (select(each, point, estimator=spec.estimator) for each in (results.rows, measures))
    names = _estimated(results, spec, summary)
    rows = math.ceil(len(names) / 2)
    heading, remarks = _heading(results, spec)
    height = round(0.6 + 1.45 * rows if is_narrow() else 0.8 + 1.8 * rows, 1)
    figure, panels = frame_of(heading, len(names), 2, min(height, TALLEST))
    for panel, name in zip(panels, names, strict=True):
        row = summary.sel(parameter=name)
        truth = float(row["true_value"])
        limit, sd = truth + float(row["asymptotic_bias"]), float(row["asymptotic_sd"])
        estimates, errors = column(cube, "estimate", name), column(cube, "std_error", name)
        bounds = stored_intervals(results.scenario, spec.estimator, cube, name)
        draws = Draws(symbol(name), estimates, errors, bounds, truth, limit, sd, results.scenario.level)
        if not draws.moments.count:
            blank(panel, f"no estimate of {draws.symbol}")
        elif is_rounding(draws.moments, truth):
            which = "every" if draws.moments.count > 1 else "the only"
            blank(panel, f"{which} estimate of {draws.symbol} is {number(draws.moments.mean, 8)}")
        else:
            plot(panel, draws)
    if is_narrow():
        label_once(panels, 2)
    legend_below(figure, entries_of(*panels), remarks)
    return figure


def _histogram(panel: Axes, draws: Draws) -> None:
    m, (least,), (most,) = draws.moments.count, draws.moments.lowest, draws.moments.highest
    lower, upper = draws.quantiles(0.25, 0.75)
    reach = 4 * (upper - lower) or most - least
    low, high = max(least, lower - reach), min(most, upper + reach)
    counts, edges = draws.histogram(int(np.clip(2.5 * m ** (1 / 3), 5, 80)), low, high)
    density = counts / m / np.diff(edges)
    panel.stairs(density, edges, fill=True, color=fill(), label="Monte Carlo")
    if draws.has_normal_limit:
        half = min(3.5 * draws.asymptotic_sd, 2 * (high - low))
        grid = np.linspace(min(low, draws.limit - half), max(high, draws.limit + half), 300)
        curve = list(map(NormalDist(draws.limit, draws.asymptotic_sd).pdf, grid))
        panel.plot(grid, curve, color=against_fill(), label="asymptotic normal law")
    panel.axvline(draws.truth, color=ink(), linestyle="--", linewidth=weight(0.7), label="true value")
    panel.set(xlabel=f"estimate of {draws.symbol}", ylabel="density")
    panel.locator_params(nbins=5)
    if beyond := m - counts.sum():
        note(panel, f"{beyond:,} far out, not shown")


def _qq(panel: Axes, draws: Draws) -> None:
    m = draws.moments.count
    # Every extreme value, and ever fewer of those in the middle.
    outer = np.geomspace(1, (m + 1) / 2, 120).astype(int) - 1
    ranks = np.unique([outer, m - 1 - outer])
    values = draws.ranked(ranks)
    if draws.has_normal_limit:
        values = (values - draws.limit) / draws.asymptotic_sd
    else:
        values = (values - draws.moments.mean) / np.sqrt(draws.moments.variance())
        note(panel, "by its own mean and SD" if is_narrow() else "standardised by its own mean and deviation")
    levels = (ranks + 0.5) / m
    normal = np.array(list(map(NormalDist().inv_cdf, levels)))
    margin = Z95 * np.sqrt(levels * (1 - levels) / m) / list(map(NormalDist().pdf, normal))
    panel.fill_between(normal, normal - margin, normal + margin, color=band(), label="pointwise 95% band")
    panel.plot(normal, normal, color=ANALYTIC, linewidth=weight(0.7), label="normal law")
    panel.plot(normal, values, ".", color=EMPIRICAL, markersize=dot(0.7), label="Monte Carlo")
    panel.set(xlabel="normal quantile", ylabel=f"standardised {draws.symbol}")
    panel.locator_params(nbins=5)


def _zip(panel: Axes, draws: Draws) -> None:
    m, covered, has_widths = draws.count_intervals()
    if not has_widths:
        blank(panel, f"the intervals for {draws.symbol} have no width" if m else f"no intervals for {draws.symbol}")
        return
    lower, upper, centiles = draws.ranked_intervals(_INTERVALS_SHOWN)
    hits, upper = covers(lower, upper, draws.truth), np.nan_to_num(upper)
    for chosen, colour, label in ((hits, fill(), "covers"), (~hits, against_fill(), "misses")):
        panel.hlines(centiles[chosen], lower[chosen], upper[chosen], colour, linewidth=weight(0.7), label=label)
    panel.axvline(draws.truth, color=ink(), linestyle="--", linewidth=weight(0.7), label="true value")
    panel.axhline(
        100 * draws.level, color=ink(), linestyle=":", linewidth=weight(0.7), label=f"nominal {nominal(draws.level)}"
    )
    # A bootstrap's intervals can be very long on one side, and would hide the rest.
    low, high = np.quantile(lower, 0.02), min(np.quantile(upper, 0.98), draws.truth + 8 * np.median(upper - lower))
    low, high = min(low, draws.truth), max(high, draws.truth)
    if low < high:
        panel.set_xlim(low - 0.2 * (high - low), high + 0.2 * (high - low))
    panel.set(ylim=(0, 101), xlabel=f"{nominal(draws.level)} interval for {draws.symbol}", ylabel="centile of distance")
    panel.locator_params(nbins=5)
    without = f"; {draws.moments.count - m:,} have none" if m < draws.moments.count else ""
    note(panel, f"{percent(covered / m)} cover{without}")
