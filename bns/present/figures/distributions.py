"""The estimates of one estimator at one point: histograms, QQ plots, zip plots and correlations."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bns.maths.numerics.normal import Z95
from bns.present.catalog import FigureSpec
from bns.present.figures.canvas import ANALYTIC, EMPIRICAL, FILL, GUIDE, blank, frame, legend_below, note
from bns.present.figures.draws import Draws
from bns.present.labels import counted, number, percent, settings, symbol
from bns.study.results.columns import column
from bns.study.results.cubes import Results, select
from bns.study.results.performance import covers, is_rounding
from bns.study.results.summary import stored_intervals, whole_summary

_INTERVALS_SHOWN = 300


def histograms(results: Results, spec: FigureSpec) -> Figure:
    return _by_parameter(results, results.summary, spec, _histogram)


def qq(results: Results, spec: FigureSpec) -> Figure:
    return _by_parameter(results, results.summary, spec, _qq)


def zip_plots(results: Results, spec: FigureSpec) -> Figure:
    return _by_parameter(results, whole_summary(results), spec, _zip)


def correlation(results: Results, spec: FigureSpec) -> Figure:
    point = results.scenario.points[spec.index]
    summary, analytic = (
        select(cube, point, estimator=spec.estimator) for cube in (results.summary, results.covariance)
    )
    figure, (panel,) = frame(_heading(results, spec), 1, 1, 3.2)
    pairs, names = np.triu_indices(6, 1), [symbol(name) for name in summary["parameter"].values]
    places = np.arange(len(pairs[0]))
    exact, found = analytic["correlation"].values[pairs], summary["correlation"].values[pairs]
    panel.axhline(0, color=GUIDE, linewidth=0.5)
    if np.isfinite(exact).any():
        panel.plot(places, exact, "_", color=ANALYTIC, markersize=16, markeredgewidth=1.5, label="analytic")
    if np.isfinite(found).any():
        margins = np.minimum(Z95 * summary["correlation_mcse"].values[pairs], np.abs([1 + found, 1 - found]))
        panel.errorbar(places, found, margins, fmt="o", color=EMPIRICAL, label="Monte Carlo, with 95% interval")
    else:
        note(panel, "too few estimates for a Monte Carlo correlation")
    panel.set_xticks(places, [f"{names[i]}, {names[j]}" for i, j in zip(*pairs, strict=True)])
    panel.set(xlim=(-0.7, places[-1] + 0.7), ylim=(-1.05, 1.05), xlabel="pair of estimates", ylabel="correlation")
    legend_below(figure, [panel])
    return figure


def _heading(results: Results, spec: FigureSpec) -> str:
    scenario, point = results.scenario, results.scenario.points[spec.index]
    successes = int(select(results.summary, point, estimator=spec.estimator)["successes"])
    count = counted(scenario.replications, "replication")
    failed = f", of which {scenario.replications - successes:,} failed" if successes < scenario.replications else ""
    design = settings({"observations": point.observations} | point.sweep)
    return f"{scenario.name}: {scenario.family.title}, {spec.estimator} estimator, {design}, {count}{failed}"


def _by_parameter(
    results: Results, measures: xr.Dataset, spec: FigureSpec, plot: Callable[[Axes, Draws], None]
) -> Figure:
    point = results.scenario.points[spec.index]
    cube, summary = (select(each, point, estimator=spec.estimator) for each in (results.rows, measures))
    rows = summary.sizes["parameter"] // 2
    figure, panels = frame(_heading(results, spec), rows, 2, round(0.8 + 1.8 * rows, 1))
    for panel, name in zip(panels, summary["parameter"].values, strict=True):
        row = summary.sel(parameter=name)
        truth = float(row["true_value"])
        limit, sd = truth + float(row["asymptotic_bias"]), float(row["asymptotic_sd"])
        estimates, errors = column(cube, "estimate", name), column(cube, "std_error", name)
        bounds = stored_intervals(results.scenario, spec.estimator, cube, name)
        draws = Draws(symbol(name), estimates, errors, bounds, truth, limit, sd)
        if not draws.moments.count:
            blank(panel, f"no estimate of {draws.symbol}")
        elif is_rounding(draws.moments, truth):
            which = "every" if draws.moments.count > 1 else "the only"
            blank(panel, f"{which} estimate of {draws.symbol} is {number(draws.moments.mean, 8)}")
        else:
            plot(panel, draws)
    legend_below(figure, panels)
    return figure


def _histogram(panel: Axes, draws: Draws) -> None:
    m, (least,), (most,) = draws.moments.count, draws.moments.lowest, draws.moments.highest
    lower, upper = draws.quantiles(0.25, 0.75)
    reach = 4 * (upper - lower) or most - least
    low, high = max(least, lower - reach), min(most, upper + reach)
    counts, edges = draws.histogram(int(np.clip(2.5 * m ** (1 / 3), 5, 80)), low, high)
    density = counts / m / np.diff(edges)
    panel.stairs(density, edges, fill=True, color=FILL, label="Monte Carlo")
    if draws.has_normal_limit:
        half = min(3.5 * draws.asymptotic_sd, 2 * (high - low))
        grid = np.linspace(min(low, draws.limit - half), max(high, draws.limit + half), 300)
        curve = list(map(NormalDist(draws.limit, draws.asymptotic_sd).pdf, grid))
        panel.plot(grid, curve, color=ANALYTIC, label="asymptotic normal law")
    panel.axvline(draws.truth, color="k", linestyle="--", linewidth=0.8, label="true value")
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
        note(panel, "standardised by its own mean and deviation")
    levels = (ranks + 0.5) / m
    normal = np.array(list(map(NormalDist().inv_cdf, levels)))
    margin = Z95 * np.sqrt(levels * (1 - levels) / m) / list(map(NormalDist().pdf, normal))
    panel.fill_between(normal, normal - margin, normal + margin, color="0.88", label="pointwise 95% band")
    panel.plot(normal, normal, color=ANALYTIC, linewidth=0.8, label="normal law")
    panel.plot(normal, values, ".", color=EMPIRICAL, markersize=2.5, label="Monte Carlo")
    panel.set(xlabel="normal quantile", ylabel=f"standardised {draws.symbol}")
    panel.locator_params(nbins=5)


def _zip(panel: Axes, draws: Draws) -> None:
    m, covered, has_widths = draws.count_intervals()
    if not has_widths:
        blank(panel, f"the intervals for {draws.symbol} have no width" if m else f"no intervals for {draws.symbol}")
        return
    lower, upper, centiles = draws.ranked_intervals(_INTERVALS_SHOWN)
    hits, upper = covers(lower, upper, draws.truth), np.nan_to_num(upper)
    for chosen, colour, label in ((hits, FILL, "covers"), (~hits, ANALYTIC, "misses")):
        panel.hlines(centiles[chosen], lower[chosen], upper[chosen], colour, linewidth=0.8, label=label)
    panel.axvline(draws.truth, color="k", linestyle="--", linewidth=0.8, label="true value")
    panel.axhline(95, color=GUIDE, linewidth=0.6, label="nominal 95%")
    # A bootstrap's intervals can be very long on one side, and would hide the rest.
    low, high = np.quantile(lower, 0.02), min(np.quantile(upper, 0.98), draws.truth + 8 * np.median(upper - lower))
    low, high = min(low, draws.truth), max(high, draws.truth)
    if low < high:
        panel.set_xlim(low - 0.2 * (high - low), high + 0.2 * (high - low))
    panel.set(ylim=(0, 101), xlabel=f"95% interval for {draws.symbol}", ylabel="centile of distance")
    panel.locator_params(nbins=5)
    without = f"; {draws.moments.count - m:,} have none" if m < draws.moments.count else ""
    note(panel, f"{percent(covered / m)} cover{without}")
