"""The estimates of one estimator at one point: histograms, QQ plots, zip plots and correlations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bns.maths.numerics.normal import Z95
from bns.present.catalog import FigureSpec
from bns.present.figures.canvas import ANALYTIC, EMPIRICAL, FILL, GUIDE, blank, frame, legend_below, note
from bns.present.labels import counted, number, percent, settings, symbol
from bns.study.results.cubes import Results, select
from bns.study.results.performance import covers, is_rounding
from bns.study.results.summary import column, intervals, whole_summary

_INTERVALS_SHOWN = 300


@dataclass(frozen=True, eq=False)
class Draws:
    """The successful estimates of one parameter, and their asymptotic law. That is NaN where none is known."""

    symbol: str
    estimates: np.ndarray
    lower: np.ndarray  # of the 95% intervals, NaN where there is none
    upper: np.ndarray
    truth: float
    limit: float
    asymptotic_sd: float

    @property
    def has_normal_limit(self) -> bool:
        return self.asymptotic_sd > 0 and math.isfinite(self.limit)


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
    cube, summary = (select(each, point, estimator=spec.estimator) for each in (results.estimates, measures))
    rows = summary.sizes["parameter"] // 2
    figure, panels = frame(_heading(results, spec), rows, 2, round(0.8 + 1.8 * rows, 1))
    for panel, name in zip(panels, summary["parameter"].values, strict=True):
        estimates, row = column(cube, "estimate", name), summary.sel(parameter=name)
        kept, truth = ~np.isnan(estimates), float(row["true_value"])
        limit, sd = truth + float(row["asymptotic_bias"]), float(row["asymptotic_sd"])
        lower, upper = intervals(results.scenario, spec.estimator, cube, name)
        draws = Draws(symbol(name), estimates[kept], lower[kept], upper[kept], truth, limit, sd)
        if not kept.any():
            blank(panel, f"no estimate of {draws.symbol}")
        elif is_rounding(draws.estimates, truth):
            which = "every" if kept.sum() > 1 else "the only"
            blank(panel, f"{which} estimate of {draws.symbol} is {number(draws.estimates[0], 8)}")
        else:
            plot(panel, draws)
    legend_below(figure, panels)
    return figure


def _histogram(panel: Axes, draws: Draws) -> None:
    values = draws.estimates
    lower, upper = np.quantile(values, [0.25, 0.75])
    reach = 4 * (upper - lower) or np.ptp(values)
    low, high = max(values.min(), lower - reach), min(values.max(), upper + reach)
    counts, edges = np.histogram(values, int(np.clip(2.5 * len(values) ** (1 / 3), 5, 80)), (low, high))
    density = counts / len(values) / np.diff(edges)
    panel.stairs(density, edges, fill=True, color=FILL, label="Monte Carlo")
    if draws.has_normal_limit:
        half = min(3.5 * draws.asymptotic_sd, 2 * (high - low))
        grid = np.linspace(min(low, draws.limit - half), max(high, draws.limit + half), 300)
        curve = list(map(NormalDist(draws.limit, draws.asymptotic_sd).pdf, grid))
        panel.plot(grid, curve, color=ANALYTIC, label="asymptotic normal law")
    panel.axvline(draws.truth, color="k", linestyle="--", linewidth=0.8, label="true value")
    panel.set(xlabel=f"estimate of {draws.symbol}", ylabel="density")
    panel.locator_params(nbins=5)
    if beyond := len(values) - counts.sum():
        note(panel, f"{beyond:,} far out, not shown")


def _qq(panel: Axes, draws: Draws) -> None:
    values, m = np.sort(draws.estimates), len(draws.estimates)
    if draws.has_normal_limit:
        values = (values - draws.limit) / draws.asymptotic_sd
    else:
        values = (values - values.mean()) / values.std(ddof=1)
        note(panel, "standardised by its own mean and deviation")
    # Every extreme value, and ever fewer of those in the middle.
    outer = np.geomspace(1, (m + 1) / 2, 120).astype(int) - 1
    ranks = np.unique([outer, m - 1 - outer])
    levels = (ranks + 0.5) / m
    normal = np.array(list(map(NormalDist().inv_cdf, levels)))
    margin = Z95 * np.sqrt(levels * (1 - levels) / m) / list(map(NormalDist().pdf, normal))
    panel.fill_between(normal, normal - margin, normal + margin, color="0.88", label="pointwise 95% band")
    panel.plot(normal, normal, color=ANALYTIC, linewidth=0.8, label="normal law")
    panel.plot(normal, values[ranks], ".", color=EMPIRICAL, markersize=2.5, label="Monte Carlo")
    panel.set(xlabel="normal quantile", ylabel=f"standardised {draws.symbol}")
    panel.locator_params(nbins=5)


def _zip(panel: Axes, draws: Draws) -> None:
    given = draws.lower <= draws.upper
    lower, upper = draws.lower[given], draws.upper[given]
    if not (lower < upper).any():
        blank(
            panel,
            f"the intervals for {draws.symbol} have no width" if given.any() else f"no intervals for {draws.symbol}",
        )
        return
    covered = covers(lower, upper, draws.truth)
    with np.errstate(all="ignore"):
        distance = np.abs(lower + upper - 2 * draws.truth) / (upper - lower)
    m, shown = len(distance), min(len(distance), _INTERVALS_SHOWN)
    ranks = ((np.arange(shown) + 0.5) * m / shown).astype(int)
    rows, centiles = np.lexsort((distance, ~covered))[ranks], 100 * (ranks + 0.5) / m
    lower, upper, hits = lower[rows], np.nan_to_num(upper[rows]), covered[rows]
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
    without = f"; {len(given) - m:,} have none" if m < len(given) else ""
    note(panel, f"{percent(covered.mean())} cover{without}")
