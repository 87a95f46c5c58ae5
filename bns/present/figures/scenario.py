"""A scenario's figures by kind, and the figure of its example path."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from bns.present.catalog import FigureSpec
from bns.present.figures import distributions, sweeps
from bns.present.figures.canvas import ANALYTIC, EMPIRICAL, OURS, frame, legend_below, save, styled
from bns.present.labels import counted, setting, settings
from bns.study.design.style import Style
from bns.study.results.cubes import Results


def path(results: Results, spec: FigureSpec) -> Figure:
    scenario, series = results.scenario, results.example_path
    point = scenario.example_point
    at = f", {settings(point.sweep)}" if point.sweep else ""
    heading = f"{scenario.name}: {scenario.family.title}{at}, the start of replication 0"
    figure, (driver, variance, returns) = frame(heading, 3, 1, 5.2, sharex=True)
    driver.vlines(series["step"], 0, series["z"].values, EMPIRICAL, linewidth=0.9)
    if "v_observed" in series:
        label = f"realised variance of {counted(point.realised, 'return')}" if point.realised else "as observed"
        variance.plot(series["time"], series["v_observed"], ".", color=ANALYTIC, markersize=2.5, label=label)
    variance.plot(series["time"], series["v"], color=EMPIRICAL, linewidth=0.9, label="true variance")
    returns.vlines(series["step"], 0, series["x"].values, EMPIRICAL, linewidth=0.9)
    returns.axhline(0, color="k", linewidth=0.5)
    driver.set(ylabel="driving increment Zᵢ", ylim=(0, None))
    variance.set(ylabel="variance Vᵢ", ylim=(0, None))
    returns.set(ylabel="log return Xᵢ", xlabel=f"step i, of width {setting('dt', point.step_width)}")
    returns.set_xlim(0, np.max(series["step"].values) + 1)
    if "v_observed" in series:
        legend_below(figure, [variance])
    figure.align_ylabels()
    return figure


_KINDS = dict.fromkeys(sweeps.MEASURES, sweeps.along_sweep) | {
    "path": path,
    "histograms": distributions.histograms,
    "qq": distributions.qq,
    "zip": distributions.zip_plots,
    "correlation": distributions.correlation,
    "comparison": sweeps.comparison,
}


def draw(results: Results, specs: Iterable[FigureSpec], style: Style = OURS) -> None:
    with styled(style):
        for spec in specs:
            save(_KINDS[spec.kind](results, spec), results.folder / "figures" / spec.name, results.scenario.stamp)
