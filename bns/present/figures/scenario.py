"""Draw and save a scenario's figures. The figure of its example path is defined here too."""

from collections.abc import Iterable

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bns.montecarlo.point import Point
from bns.options.curves import IMPLIED_NOUNS
from bns.plotting.palette import ANALYTIC, EMPIRICAL, ink, line_width, marker_size
from bns.plotting.panels import add_legend, labelled_artists, new_figure
from bns.plotting.style import is_narrow
from bns.plotting.text_fitting import lay_out
from bns.present.catalog import FigureSpec
from bns.present.figures import distributions, power, sweeps, titles
from bns.present.figures.output import in_style, save
from bns.present.labels import counted, setting, settings
from bns.present.style import Style
from bns.results.cubes import Results


def example_path(results: Results, spec: FigureSpec) -> Figure:
    scenario, series, point = results.scenario, results.example_path, results.scenario.example_point
    title = titles.title(scenario, settings(point.sweep), "the start of replication 0")
    # A user's simulator gives no driving process, and need not give a variance.
    has_variance = "v_observed" in series or bool(series["v"].count())
    count = 1 + has_variance + ("z" in series)
    height = (0.6 + 1.2 * count) if is_narrow() else (0.7 + 1.5 * count)
    figure, (*upper, returns) = new_figure(title, count, 1, height, sharex=True)
    width = line_width(0.5 if is_narrow() else 0.8)
    if "z" in series:
        _draw_driver(upper[0], series, width)
    if has_variance:
        _draw_variance(upper[-1], series, point, width)
    returns.vlines(series["step"], 0, series["x"].values, EMPIRICAL, linewidth=width)
    returns.axhline(0, color=ink(), linewidth=line_width(0.45))
    returns.set(ylabel="log return Xᵢ", xlabel=f"step i, of length {setting('dt', point.step_width)}")
    returns.set_xlim(0, series["step"].values.max() + 1)
    remarks = titles.untitled_remarks([settings(point.sweep)] if point.sweep else [])
    add_legend(figure, labelled_artists(upper[-1]) if "v_observed" in series else [], remarks)
    figure.align_ylabels()
    return figure


def _draw_variance(variance: Axes, series: xr.Dataset, point: Point, width: float) -> None:
    if "v_observed" in series:
        label = IMPLIED_NOUNS.get(point.implied, "observed variance")
        if point.realised:
            label = f"realised variance of {counted(point.realised, 'return')}"
        variance.plot(series["time"], series["v_observed"], ".", color=ANALYTIC, ms=marker_size(0.7), label=label)
    if series["v"].count():
        variance.plot(series["time"], series["v"], color=EMPIRICAL, linewidth=width, label="true variance")
    variance.set(ylabel="variance Vᵢ", ylim=(0, None))


def _draw_driver(driver: Axes, series: xr.Dataset, width: float) -> None:
    driver.vlines(series["step"], 0, series["z"].values, EMPIRICAL, linewidth=width)
    driver.set_ylabel("driving increment Zᵢ")
    if (series["z"] < 0).any():  # Self-exciting jumps are counted less the mean of their excited part.
        driver.axhline(0, color=ink(), linewidth=line_width(0.45))
    else:
        driver.set_ylim(0, None)


_FIGURES = {
    **dict.fromkeys(sweeps.MEASURES, sweeps.along_sweep),
    "path": example_path,
    **dict.fromkeys(("histograms", "qq", "zip"), distributions.by_parameter),
    "correlation": distributions.correlations,
    "power": power.power,
    "comparison": sweeps.comparison,
}


def draw(results: Results, specs: Iterable[FigureSpec], style: Style) -> None:
    with in_style(style):
        for spec in specs:
            figure = lay_out(_FIGURES[spec.kind](results, spec))
            save(figure, results.folder / "figures" / spec.name, results.scenario.stamp)
