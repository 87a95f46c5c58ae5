"""Draw and save the figures of a backtest: the cumulative differences of scores, and the violations of the VaR."""

from collections import Counter

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bns.backtesting.losses import HORIZON, JOINT_LOSS, LOG_SCORE, QLIKE, QUANTILE_LOSS, common_steps, losses_of
from bns.formatting import decimals, exact_percent
from bns.plotting.palette import ANALYTIC, EMPIRICAL, ink, line_width, marker_size, reference_line, series_styles
from bns.plotting.panels import add_legend, labelled_artists, leave_empty, new_figure, set_note, set_title
from bns.plotting.standard_plots import label_time_axis, thinned
from bns.plotting.style import figure_width, is_narrow
from bns.plotting.text_fitting import CATEGORICAL, POINTS_PER_INCH, font_of, lay_out, text_height, text_width
from bns.present.backtest import catalog
from bns.present.backtest.wording import score_label
from bns.present.figures.output import in_style, save
from bns.present.style import Style
from bns.results.backtest_results import BacktestResults, Ranking

_MOST_NAMED = 8  # There are no more colours that a reader can tell apart.
_FAR_BEHIND = 6  # A line is cut off if it falls this many times as far as the others spread.


def draw(results: BacktestResults, style: Style) -> None:
    with in_style(style):
        for each in catalog.figures(results.backtest):
            figure = {"cumulative": cumulative, "violations": violations}[each.kind](results, each.series)
            save(figure, results.folder / "figures" / each.name, results.backtest.stamp)


def cumulative(results: BacktestResults, series: str) -> Figure:
    title, rankings = f"{results.backtest.name}: {series}", _drawn_rankings(results, series)
    if not rankings:
        return _notice(title, "No two models have a score of the same kind.")
    cube, count = results.forecasts(series), len(rankings)
    columns = 1 if is_narrow() or count % 2 else 2
    height = 0.7 + count // columns * (1.4 if is_narrow() else 1.9)
    figure, panels = new_figure(title, count, columns, height, sharex=True)
    styles, time, remarks = _line_styles(rankings), cube["time"].values, set()
    for panel, ranking in zip(panels, rankings, strict=True):
        remarks |= _draw_leads(panel, time, cumulative_leads(cube, ranking), styles)
        set_title(panel, score_label(ranking))
        set_note(panel, f"against {_shortened(ranking.reference, 0.5 / columns)}")
        panel.set_ylabel("cumulative lead")
    for panel in panels[-columns:]:
        label_time_axis(panel, time, is_short=columns > 1)
    figure.align_ylabels()
    drawn = {model for each in rankings for model in each.scored[1:]}
    handles = [Line2D([], [], **style) for model, style in styles.items() if model in drawn]
    add_legend(figure, handles, sorted(remarks), handle_ems=2.8)
    return lay_out(figure)


def cumulative_leads(cube: xr.Dataset, ranking: Ranking) -> dict[str, np.ndarray]:
    """Return the running sum of the reference's losses less each other model's. It is flat where steps are unscored."""
    losses = losses_of(cube, ranking.score, ranking.at)
    scored = dict(zip(ranking.models, np.where(common_steps(losses)[1], losses, 0), strict=True))
    with np.errstate(invalid="ignore", over="ignore"):
        return {model: np.cumsum(scored[ranking.reference] - scored[model]) for model in ranking.scored[1:]}


def violations(results: BacktestResults, series: str) -> Figure:
    title, rankings = f"{results.backtest.name}: {series}", results.rankings(QUANTILE_LOSS, series=series)
    if not rankings:
        return _notice(title, "No model has a value at risk.")
    cube, ends = results.forecasts(series), list(dict.fromkeys([rankings[0], rankings[-1]]))
    models = [model for model in results.models if any(model in each.scored for each in ends)]
    heights = [1.5 if is_narrow() else 1.9, max(0.45, 1.3 * len(models) * _row_height())]
    figure, (above, below) = new_figure(title, 2, 1, 1.4 + sum(heights), sharex=True, height_ratios=heights)
    _returns_and_quantile(above, cube, ends[0])
    _days_of_violations(below, cube, ends, models)
    label_time_axis(below, cube["time"].values)
    add_legend(figure, labelled_artists(above, below))
    return lay_out(figure)


def is_violation(cube: xr.Dataset, ranking: Ranking) -> dict[str, np.ndarray]:
    """Tell for each scored model and step whether the step is scored, and its return is below the quantile."""
    steps = common_steps(losses_of(cube, QUANTILE_LOSS, ranking.at))[1]
    is_below = steps & (cube["x"].values < cube["quantile"].sel(level=ranking.at).values)
    return {model: is_below[ranking.models.index(model)] for model in ranking.scored}


def _draw_leads(panel: Axes, time: np.ndarray, leads: dict[str, np.ndarray], styles: dict[str, dict]) -> set[str]:
    """Draw each model's cumulative lead, and return the remarks that the legend then needs."""
    remarks, lows, top = set(), [], 0.0
    panel.axhline(0, **reference_line())
    for model, lead in leads.items():
        finite = np.isfinite(lead)
        shown = np.flatnonzero(finite)[thinned(lead[finite])]
        panel.plot(time[shown], lead[shown], **styles[model])
        lows.append(lead[finite].min(initial=0))
        top = lead[finite].max(initial=top)
        if not finite.all():
            end = finite.argmin()
            panel.plot(time[end], lead[end - 1] if end else 0, "x", color=styles[model]["color"])
            remarks.add("A line ends where a loss is infinite.")
    lows.sort()
    for cut in range(len(lows) // 3, 0, -1):  # One poor model must not flatten the lines of all the others.
        if 0 < _FAR_BEHIND * (spread := top - lows[cut]) < -lows[cut - 1]:
            panel.set_ylim(lows[cut] - 0.5 * spread, top + 0.08 * spread)
            return remarks | {"A line that leaves its panel falls much further."}
    return remarks


def _returns_and_quantile(panel: Axes, cube: xr.Dataset, ranking: Ranking) -> None:
    time, x, model = cube["time"].values, 100 * cube["x"].values, ranking.reference
    quantile, passed = 100 * cube["quantile"].sel(model=model, level=ranking.at).values, is_violation(cube, ranking)
    label = f"{_level(ranking)} quantile of {model}"
    panel.plot(time[thinned(x)], x[thinned(x)], color=ink(0.35), linewidth=line_width(0.4))
    shown = thinned(quantile)
    panel.plot(time[shown], quantile[shown], color=EMPIRICAL, linewidth=line_width(0.6), label=label)
    panel.plot(time[passed[model]], x[passed[model]], "o", color=ANALYTIC, markersize=marker_size(0.75))
    panel.set_ylabel("log return, in %")


def _days_of_violations(panel: Axes, cube: xr.Dataset, rankings: list[Ranking], models: list[str]) -> None:
    """Draw a row of ticks for each model. Those of the lowest level are taller, and lie on top."""
    time, found = cube["time"].values, [is_violation(cube, each) for each in rankings]
    for ranking, passed, colour, size in zip(rankings, found, (ANALYTIC, ink(0.6)), (1, 0.45), strict=False):
        rows, steps = np.nonzero([passed.get(model, np.zeros(len(time))) for model in models])
        look: dict = {
            "markersize": size * POINTS_PER_INCH * _row_height(),
            "markeredgewidth": line_width(0.4 + 0.4 * size),
        }
        label = f"violation at {_level(ranking)}"
        panel.plot(time[steps], rows, "|", color=colour, label=label, zorder=2 + size, **look)
    names = [_shortened(model, 0.3) for model in models]
    panel.set_yticks(range(len(models)), names)
    panel.set_ylim(len(models) - 0.4, -0.6)
    panel.tick_params(axis="y", length=0)
    panel.yaxis.set_gid(CATEGORICAL)
    for row, model in enumerate(models):
        counts = " / ".join(f"{each[model].sum():,}" if model in each else "–" for each in found)
        font = font_of("ytick.labelsize")
        panel.text(1.01, row, counts, transform=panel.get_yaxis_transform(), va="center", fontproperties=font)
    expected = (f"{decimals((each.at or 0) * each.steps, 1)} at {_level(each)}" for each in rankings)
    set_note(panel, f"expected: {' / '.join(expected)}")


def _drawn_rankings(results: BacktestResults, series: str) -> list[Ranking]:
    """Choose the log score, QLIKE at the shortest and the longest horizon, and the joint loss at the lowest level."""
    chosen = []
    for score in (LOG_SCORE, QLIKE, JOINT_LOSS):
        found = [each for each in results.rankings(score, series=series) if len(each.scored) > 1]
        chosen += found[:1] + (found[1:][-1:] if score.along == HORIZON else [])
    return chosen


def _line_styles(rankings: list[Ranking]) -> dict[str, dict]:
    """Return the line of each model. Among many, only the best in each panel are named, and the others are grey."""
    models = rankings[0].models
    named = models[1:]  # The first is the reference wherever it is scored. The others keep their colour in all figures.
    if len(named) > _MOST_NAMED:
        places = Counter[str]()
        for each in rankings:
            for rank, model in enumerate(model for model in each.in_order if model != each.reference):
                places[model] = max(places[model], len(models) - rank)
        chosen = dict(places.most_common(_MOST_NAMED))
        named = [model for model in models if model in chosen]
    lines = {
        model: {"color": style.colour, "linestyle": style.line, "linewidth": style.width, "label": model}
        for model, style in zip(named, series_styles(len(named)), strict=True)
    }
    grey = {"color": ink(0.22), "linewidth": line_width(0.45), "zorder": 1, "label": "other models"}
    return lines | {model: grey for model in models if model not in lines}


def _shortened(name: str, share: float) -> str:
    """Leave out the middle of a name that is wider than this share of the figure."""
    font, room, short = font_of("ytick.labelsize"), share * POINTS_PER_INCH * figure_width(), name
    for kept in range(len(name) // 2, 0, -1):
        if text_width(short, font) > room:
            short = f"{name[:kept]}…{name[-kept:]}"
    return short


def _row_height() -> float:
    """Return the height of a tick's label in inches."""
    return text_height("", font_of("ytick.labelsize")) / POINTS_PER_INCH


def _level(ranking: Ranking) -> str:
    return exact_percent(ranking.at or 0)


def _notice(title: str, reason: str) -> Figure:
    figure, (panel,) = new_figure(title, 1, 1, 1.2)
    panel.set_axis_off()
    leave_empty(panel, reason)
    return lay_out(figure)
