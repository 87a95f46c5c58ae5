"""Draw and save the figures of a fit to data."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator

from bns.models.laws import LAWS
from bns.plotting.filter_fit import FilterPlot
from bns.plotting.page import Part, draw_page
from bns.plotting.palette import ANALYTIC, EMPIRICAL, contrast_colour, marker_size, reference_line, tint
from bns.plotting.panels import add_legend, add_panels, labelled_artists, leave_empty, plain_log_ticks, set_note
from bns.plotting.standard_plots import draw_correlogram, draw_series, label_time_axis
from bns.plotting.style import is_narrow, styled
from bns.plotting.text_fitting import lay_out
from bns.present import catalog
from bns.present.figures.output import in_style, save
from bns.present.style import Style
from bns.results.dataset_results import DatasetResults, FitResults


def draw(results: DatasetResults, style: Style) -> None:
    with in_style(style):
        parts = _parts(results)
        for name in catalog.dataset_figures(results.kind):
            figure = lay_out(draw_page(_title(results), [parts[name]]))
            save(figure, results.folder / "figures" / name, results.dataset.stamp)


def overview(results: FitResults, title: str | None = None) -> Figure:
    """Draw the fit's figures on one page."""
    columns = [names := catalog.dataset_figures(results.kind)]
    if "filtered" in names:  # That figure shows the series too.
        names.remove("series")
    elif len(names) > 2:
        columns = [names[::2], names[1::2]]
    with styled():
        parts = _parts(results)
        return draw_page(title or _title(results), *([parts[name] for name in column] for column in columns))


def _parts(results: FitResults) -> dict[str, Part]:
    height = {1: 2.4, 2: 4.2, 3: 5.4}[len(_series_labels(results))]
    parts = {"series": Part(partial(_series, results), 0.8 * height if is_narrow() else height)}
    if results.cause:  # The other figures are replaced by a notice, so that an article never shows an older fit.
        return dict.fromkeys(catalog.dataset_figures(results.kind), Part(_no_estimate, 1.2)) | parts
    if results.kind.is_filtered:
        return parts | _filter_plot(results).parts()
    return parts | {
        "autocorrelation": Part(partial(_autocorrelation, results), 2.6 if is_narrow() else 3.2),
        "law": Part(partial(_stationary_law, results), 4.2 if is_narrow() else 3.2),
        "residuals": Part(partial(_residuals, results), 5.0 if is_narrow() else 5.4),
    }


def _series(results: FitResults, figure: FigureBase) -> None:
    labels, time = _series_labels(results), _time(results)
    panels = add_panels(figure, len(labels), sharex=True)
    for panel, (name, label) in zip(panels, labels.items(), strict=True):
        draw_series(panel, time, values := results.cube[name].values)
        panel.set_ylabel(label)
        if name != "x" and np.nanmin(values) < 0:
            panel.axhline(0, **reference_line())
            set_note(panel, f"{np.mean(values < 0):.1%} are negative")
        elif name != "x":
            panel.set_ylim(0, None)
    label_time_axis(panels[-1], time)
    figure.align_ylabels()


def _autocorrelation(results: FitResults, figure: FigureBase) -> None:
    diagnostics = results.fit["diagnostics"]
    data, fitted = (np.array(diagnostics[f"{kind}_autocorrelation"], dtype=float) for kind in ("empirical", "fitted"))
    (panel,) = add_panels(figure)
    lags = np.arange(1, len(data) + 1)
    panel.axhline(0, **reference_line())
    panel.plot(lags, data, "o", color=EMPIRICAL, markersize=marker_size(0.7), label="data")
    panel.plot(lags, fitted, color=ANALYTIC, label="fitted model")
    panel.set(xlabel="lag, in steps", ylabel="autocorrelation of the variance", xlim=(0, None))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    add_legend(figure, labelled_artists(panel))


def _stationary_law(results: FitResults, figure: FigureBase) -> None:
    values, family = results.cube["v"].values, LAWS[results.fit["law"]]
    fitted = family(**{name: results.fit["estimates"][name] for name in family.names})
    positive = np.sort(values[values > 0])
    density, tail = add_panels(figure, 2, 1 if is_narrow() else 2)
    points, colour = np.geomspace(positive[0] / 3, positive[-1] * 1.5, 300), contrast_colour()
    counts, edges = np.histogram(np.log10(positive), int(np.clip(2.5 * len(positive) ** (1 / 3), 5, 60)))
    density.stairs(counts / len(values) / np.diff(edges), 10**edges, fill=True, color=tint(EMPIRICAL))
    density.plot(points, np.log(10) * points * np.exp(fitted.log_density(points)), color=colour)
    density.set(xscale="log", xlabel="variance v", ylabel="density of log₁₀ V")
    plain_log_ticks(density.xaxis)
    if (values < 0).any():
        set_note(density, f"{np.mean(values < 0):.1%} are negative, and not shown")
        density.set_xlim(np.quantile(positive, 0.005), None)  # States that cross zero come arbitrarily near it.
    above = np.unique(np.geomspace(1, len(positive), 400).astype(int))
    tail.plot(positive[-above], above / len(values), "o", color=EMPIRICAL, markersize=marker_size(0.6), label="data")
    tail.plot(points, np.maximum(1 - fitted.distribution(points), 1e-300), color=colour, label="fitted law")
    tail.set(yscale="log", xlabel="variance v", ylabel="P(V ≥ v)")
    tail.set(xlim=(0, 1.05 * positive[-1]), ylim=(0.3 / len(values), 1.3))
    tail.locator_params(axis="x", nbins=5)
    plain_log_ticks(tail.yaxis)
    add_legend(figure, labelled_artists(tail))


def _residuals(results: FitResults, figure: FigureBase) -> None:
    by_name = results.fit["diagnostics"]["residuals"]
    panels = add_panels(figure, len(by_name), sharex=True)
    for panel, (name, residuals) in zip(panels, by_name.items(), strict=True):
        draw_correlogram(panel, f"residuals of the {name}", residuals)
        panel.label_outer()
    figure.align_ylabels()
    add_legend(figure, labelled_artists(*panels))


def _no_estimate(figure: FigureBase) -> None:
    (panel,) = add_panels(figure)
    panel.set_axis_off()
    leave_empty(panel, "The data admit no estimate.")


def _filter_plot(results: FitResults) -> FilterPlot:
    cube, fit = results.cube, results.fit
    filtered = {"mean": "v", "lower": "v_lower", "upper": "v_upper", "pit": "pit"}
    smoothed = {"mean": "v_smoothed", "lower": "v_smoothed_lower", "upper": "v_smoothed_upper", "jumps": "jumps"}

    def frame(variables: dict[str, str]) -> pd.DataFrame:
        return pd.DataFrame({column: cube[name].values for column, name in variables.items()}, _time(results))

    return FilterPlot(
        returns=cube["x"].values,
        filtered=frame(filtered),
        smoothed=frame(smoothed) if "v_smoothed" in cube and cube["v_smoothed"].notnull().any() else None,
        scaled_measure=cube["measure"].values if "measure" in cube else None,
        measure_has_jumps=fit.get("measure") == "realised-with-jumps",
        forecast=pd.DataFrame(fit["forecast"], dtype=float).set_index("step"),
        model=results.model,
        residuals=fit["diagnostics"]["residuals"],
    )


def _series_labels(results: FitResults) -> dict[str, str]:
    """Return the axis label of each of the cube's variables that the figure of the series shows."""
    if "v" not in results.cube or "pit" in results.cube:  # There is no estimate, or V is hidden.
        return {"x": "log return"} | ({"measure": "scaled variance measure"} if "measure" in results.cube else {})
    if "measure" in results.cube:
        return {"x": "log return", "measure": "implied variance", "v": "implied state"}
    variance = "variance, from the proxy" if "scale" in results.fit["estimates"] else "variance"
    return {"x": "log return", "v": variance if results.has_variance else "bipower variation / Δ"}


def _time(results: FitResults) -> np.ndarray:
    return results.cube["date" if "date" in results.cube.coords else "step"].values


def _title(results: FitResults) -> str:
    fit = results.fit
    return f"{results.name}: {LAWS[fit['law']].title}, {fit['method']} estimator, n = {fit['observations']:,}"
