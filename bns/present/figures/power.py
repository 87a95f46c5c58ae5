"""The power curve, which shows how often each test rejects along a swept setting."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bns.formatting import exact_percent, rate
from bns.models.parameters import PHI
from bns.montecarlo.procedures import EXCITATION_TEST
from bns.montecarlo.scenario import Scenario
from bns.plotting.palette import ink, reference_line
from bns.plotting.panels import MAX_HEIGHT, add_legend, leave_empty, new_figure, set_note, set_title
from bns.plotting.style import is_narrow
from bns.present.catalog import FigureSpec
from bns.present.figures import titles
from bns.present.figures.sweep_axis import MOST_SERIES, SweepAxis, open_marker, series_of, wilson_interval
from bns.present.labels import TEST_KINDS, settings
from bns.results.cubes import Results

_MOST_PANELS = 8
_LOW_RATE = 0.4  # Rates that all stay below this, as sizes do, would be unreadable on a scale up to 100%.
_VARIABLES = ["rejection_rate", "rejection_rate_count", "asymptotic_power", "null_holds", "replications"]


def power(results: Results, spec: FigureSpec) -> Figure:
    scenario = results.scenario
    estimators = [name for name in scenario.estimator_names if _has_test(results.summary.sel(estimator=name))]
    by_series, by_panel, held = _arrange(scenario, spec.along, len(estimators))
    # If there are enough styles, each estimator keeps the colour and marker that it has in the other figures.
    has_room = len(scenario.estimators) * math.prod(map(len, by_series.values())) <= MOST_SERIES
    series = series_of(scenario, estimators if estimators and not has_room else scenario.estimator_names, by_series)
    summary = results.summary[_VARIABLES].sel(held)
    selections = [dict(zip(by_panel, values, strict=True)) for values in itertools.product(*by_panel.values())]
    views = list(itertools.product(scenario.tests, selections))
    columns = 1 if len(views) <= (4 if is_narrow() else 1) else 2
    rows = math.ceil(len(views) / columns)
    height = max(min(0.8 + rows * (1.9 if is_narrow() else 2.4 if columns > 1 else 3), MAX_HEIGHT), 0.8 + 1.2 * rows)
    conditions = [f"at {settings(held)}"] if held else []
    conditions += titles.wrong_assumptions(scenario, estimators)
    figure, panels = new_figure(titles.sweep_title(scenario, conditions), len(views), columns, height)
    axis = SweepAxis(scenario, spec.along, columns, series, is_flat=_top_of_scale(summary, scenario.size) < 100)
    for panel, (test, selection) in zip(panels, views, strict=True):
        null = {PHI: 0} if test.kind == EXCITATION_TEST else test.values
        title = f"{test.name}, " + (f"H₀: {settings(null)}" if null else TEST_KINDS[test.kind])
        set_title(panel, f"{title}\n{settings(selection)}" if selection else title)
        of_test = summary.sel(test=test.name)
        _draw_panel(panel, axis, of_test.sel(selection), scenario.size, _top_of_scale(of_test, scenario.size))
    for panel in panels[::columns]:
        panel.set_ylabel("rejection rate (%)")
    handles, remarks = axis.legend("asymptotic power")
    if _has_test(summary.where(summary["null_holds"] == 1)):
        handles.append(Line2D([], [], marker="o", **open_marker(ink()), label="H₀ is true"))
    if handles:
        handles.append(Line2D([], [], **reference_line(), label=f"nominal size, {exact_percent(scenario.size)}"))
    add_legend(figure, handles, [*titles.untitled_remarks(conditions), *remarks], axis.handle_ems)
    return figure


def _arrange(scenario: Scenario, along: str, estimators: int) -> tuple[dict, dict, dict[str, Any]]:
    """Divide the other swept settings into those that make series, those that make panels, and those held fixed.

    A setting makes series if there is room for them, and otherwise panels. Failing both, it is held at its last value.
    """
    by_series = {name: values for name, values in scenario.sweep.items() if name != along}
    by_panel: dict[str, list[Any]] = {}
    held: dict[str, Any] = {}
    while estimators * math.prod(map(len, by_series.values())) > max(MOST_SERIES, estimators):
        name, values = by_series.popitem()
        if len(scenario.tests) * math.prod(map(len, by_panel.values())) * len(values) <= _MOST_PANELS:
            by_panel[name] = values
        else:
            held[name] = values[-1]
    return by_series, by_panel, held


def _top_of_scale(summary: xr.Dataset, size: float) -> float:
    """Return the top of the vertical axis in percent, which all panels of one test share."""
    rates, counts, asymptotic = (summary[name].values.ravel() for name in _VARIABLES[:3])
    highest = np.nanmax([size, *wilson_interval(rates, counts)[1], *asymptotic[counts > 0]])
    return 100 * min(1, max(1.1 * highest, 2 * size)) if highest < _LOW_RATE else 100


def _draw_panel(panel: Axes, axis: SweepAxis, cube: xr.Dataset, size: float, top: float) -> None:
    shown = [(each, rows) for each in axis.series if _has_test(rows := axis.select(cube, each))]
    if not shown:
        leave_empty(panel, "no replication gave this test")
        return
    for each, rows in shown:
        rates, counts, asymptotic, null_holds, _ = (rows[name].values for name in _VARIABLES)
        shift = axis.draw(panel, each, 100 * rates, 100 * wilson_interval(rates, counts), 100 * asymptotic)
        if (is_null := null_holds == 1).any():
            marks: dict[str, Any] = open_marker(each.style.colour) | {"marker": each.style.marker, "zorder": 2.5}
            panel.plot(axis.x[is_null], 100 * rates[is_null], **marks, transform=shift, in_layout=False, gid="null")
    panel.axhline(100 * size, **reference_line(), zorder=2.1, gid="size")
    axis.finish(panel)
    panel.set_ylim(-0.035 * top, 1.035 * top)
    panel.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if lacking := max(float((1 - rows["rejection_rate_count"] / rows["replications"]).max()) for _, rows in shown):
        set_note(panel, f"up to {rate(lacking)} of the fits give no test")


def _has_test(rows: xr.Dataset) -> bool:
    return bool((rows["rejection_rate_count"] > 0).any())
