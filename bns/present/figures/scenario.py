"""A scenario's figures by kind, and the figure of its example path."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from bns.maths.options.curves import IMPLIED_NOUNS
from bns.present.catalog import FigureSpec
from bns.present.figures import distributions, headings, power, sweeps
from bns.present.figures.canvas import OURS, entries_of, frame, is_narrow, legend_below, save, styled, unless_headed
from bns.present.figures.lettering import lay_out
from bns.present.figures.marks import ANALYTIC, EMPIRICAL, dot, ink, weight
from bns.present.labels import counted, setting
from bns.study.design.style import Style
from bns.study.results.cubes import Results


def path(results: Results, spec: FigureSpec) -> Figure:
    scenario, series = results.scenario, results.example_path
    point = scenario.example_point
    at = headings.place(point.sweep)
    heading = headings.heading(scenario, at, "the start of replication 0")
    figure, (driver, variance, returns) = frame(heading, 3, 1, 4.2 if is_narrow() else 5.2, sharex=True)
    stem = weight(0.5 if is_narrow() else 0.8)
    driver.vlines(series["step"], 0, series["z"].values, EMPIRICAL, linewidth=stem)
    if "v_observed" in series:
        label = IMPLIED_NOUNS.get(point.implied, "as observed")
        if point.realised:
            label = f"realised variance of {counted(point.realised, 'return')}"
        variance.plot(series["time"], series["v_observed"], ".", color=ANALYTIC, markersize=dot(0.7), label=label)
    variance.plot(series["time"], series["v"], color=EMPIRICAL, linewidth=stem, label="true variance")
    returns.vlines(series["step"], 0, series["x"].values, EMPIRICAL, linewidth=stem)
    returns.axhline(0, color=ink(), linewidth=weight(0.45))
    driver.set(ylabel="driving increment Zᵢ", ylim=(0, None))
    variance.set(ylabel="variance Vᵢ", ylim=(0, None))
    returns.set(ylabel="log return Xᵢ", xlabel=f"step i, of width {setting('dt', point.step_width)}")
    returns.set_xlim(0, np.max(series["step"].values) + 1)
    entries = entries_of(variance) if "v_observed" in series else []
    legend_below(figure, entries, unless_headed([f"at {at}"] if at else []))
    figure.align_ylabels()
    return figure


_KINDS = dict.fromkeys(sweeps.MEASURES, sweeps.along_sweep) | {
    "path": path,
    "histograms": distributions.histograms,
    "qq": distributions.qq,
    "zip": distributions.zip_plots,
    "correlation": distributions.correlation,
    "power": power.power,
    "comparison": sweeps.comparison,
}


def draw(results: Results, specs: Iterable[FigureSpec], style: Style = OURS) -> None:
    with styled(style):
        for spec in specs:
            figure = lay_out(_KINDS[spec.kind](results, spec))
            save(figure, results.folder / "figures" / spec.name, results.scenario.stamp)
