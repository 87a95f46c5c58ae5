"""The power curve: how often each test rejects, along a swept dimension."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bns.present.catalog import FigureSpec
from bns.present.figures import headings
from bns.present.figures.along import MOST_SERIES, Along, Series, numbered, series_of, wilson
from bns.present.figures.canvas import TALLEST, Entry, blank, frame_of, is_narrow, legend_below, note, unless_headed
from bns.present.figures.marks import guide
from bns.present.labels import TEST_KINDS, counted, hypothesis, nominal, share
from bns.study.design.scenario import CASE, Scenario
from bns.study.results.cubes import Results

_MOST_PANELS = 8
_MOST_IN_A_COLUMN = 4
_LONGEST_NAME = 24  # characters of a case in a panel's title
_LOW = 0.4  # Rates that all stay below it, as sizes do, would be lost on the whole scale.
_VARIABLES = ["rejection_rate", "rejection_rate_count", "asymptotic_power", "null_holds", "replications"]


def power(results: Results, spec: FigureSpec) -> Figure:
    scenario = results.scenario
    testers = [name for name in scenario.estimator_names if _has_test(results.summary.sel(estimator=name))]
    others, split, held = _arrange(scenario, spec.along, results.summary, len(testers))
    # While there are looks to spare, an estimator keeps the one that it has in the other figures.
    has_room = len(scenario.estimators) * math.prod(map(len, others.values())) <= MOST_SERIES
    series = series_of(scenario, scenario.estimator_names if has_room else testers, others)
    summary = results.summary[_VARIABLES].sel(held)
    parts = [dict(zip(split, values, strict=True)) for values in itertools.product(*split.values())]
    views = list(itertools.product(scenario.tests, parts))
    columns = 1 if len(views) <= (_MOST_IN_A_COLUMN if is_narrow() else 1) else 2
    rows = math.ceil(len(views) / columns)
    height = max(min(0.8 + rows * (1.9 if is_narrow() else 2.4 if columns > 1 else 3), TALLEST), 0.8 + 1.2 * rows)
    conditions = [f"at {headings.place(held)}, where the rates change most"] if held else []
    conditions += headings.assumptions(scenario, scenario.estimator_names)
    alone = f"{scenario.estimator_names[0]} estimator" if len(scenario.estimators) == 1 else ""
    count = f"{counted(scenario.replications, 'replication')} a point"
    figure, panels = frame_of(headings.heading(scenario, alone, count, *conditions), len(views), columns, height)
    along = Along(scenario, spec.along, columns, most_ticks=11)
    short, case_key = _short_names(split.get(CASE, []))
    for number, (panel, (test, part)) in enumerate(zip(panels, views, strict=True)):
        place = headings.place(part | {CASE: short[part[CASE]]} if CASE in part else part)
        lines = [test.name, f"H₀: {hypothesis(test)}" if test.values else TEST_KINDS[test.kind]]
        title = ("\n" if columns > 1 and is_narrow() else ", ").join(lines)
        panel.set_title(f"{title}\nat {place}" if place else title, loc="left")
        of_test = summary.sel(test=test.name)
        _panel(panel, along, of_test.sel(part), series, scenario.size, _top(of_test, scenario.size))
        if number % columns == 0:
            panel.set_ylabel("rejection rate (%)")
    entries, remarks = _legend(along, summary, series, scenario.size)
    handle = 4.4 if any(isinstance(each, tuple) for each, _ in entries) else 0
    legend_below(figure, entries, [*unless_headed(conditions), *along.remarks, *case_key, *remarks], handle=handle)
    return figure


def _arrange(scenario: Scenario, along: str, summary: xr.Dataset, testers: int) -> tuple[dict, dict, dict[str, Any]]:
    """The other dimensions: those that make series, those that get panels, and those held at one value.

    Series come first and panels next, so that nothing is left out while there is room.
    """
    others = {name: values for name, values in scenario.sweep.items() if name != along}
    held: dict[str, Any] = {}
    split: dict[str, list[Any]] = {}
    while testers * math.prod(map(len, others.values())) > max(MOST_SERIES, testers):
        name = next(each for each in reversed(others) if len(others[each]) > 1)
        values = others.pop(name)
        if len(scenario.tests) * math.prod(map(len, split.values())) * len(values) <= _MOST_PANELS:
            split[name] = values
        else:
            held[name] = values[_most_telling(summary["rejection_rate"].sel(held), along, name)]
    return others, split, held


def _most_telling(rates: xr.DataArray, along: str, name: str) -> int:
    """The position in a dimension at which the rates change most along the figure's axis."""
    change = rates.fillna(0).max(along) - rates.fillna(1).min(along)
    return int(change.clip(min=0).sum([each for each in change.dims if each != name]).values.argmax())


def _short_names(cases: list[str]) -> tuple[dict[str, str], list[str]]:
    """For the panels' titles, and any key to them."""
    if all(len(name) <= _LONGEST_NAME for name in cases):
        return dict(zip(cases, cases, strict=True)), []
    numbers, key = numbered(cases)
    return dict(zip(cases, numbers, strict=True)), [key]


def _top(summary: xr.Dataset, size: float) -> float:
    """Of the scale, in percent. All panels of a test share it."""
    rate, count, analytic = (
        summary[name].values.ravel() for name in ("rejection_rate", "rejection_rate_count", "asymptotic_power")
    )
    highest = np.nanmax([size, *wilson(rate, count)[1], *analytic[count > 0]])
    return 100 * min(1, max(1.1 * highest, 2 * size)) if highest < _LOW else 100


def _panel(panel: Axes, along: Along, summary: xr.Dataset, series: list[Series], size: float, top: float) -> None:
    shown = [(each, rows) for each in series if _has_test(rows := along.rows(summary, each))]
    if not shown:
        blank(panel, "no replication gave this test")
        return
    shifts = along.shifts(len(shown), is_flat=top < 100)
    for (each, rows), shift in zip(shown, shifts, strict=True):
        ends = wilson(rows["rejection_rate"].values, rows["rejection_rate_count"].values)
        rate, analytic = (100 * rows[name].values for name in ("rejection_rate", "asymptotic_power"))
        along.draw(panel, each.look, shift, rate, 100 * ends, analytic, _line(rows), rows["null_holds"].values == 1)
    panel.axhline(100 * size, **guide(), zorder=2.1, gid="size")
    along.finish(panel, shifts)
    panel.set_ylim(-0.035 * top, 1.035 * top)
    panel.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if lacking := max(float((1 - rows["rejection_rate_count"] / rows["replications"]).max()) for _, rows in shown):
        note(panel, f"up to {share(lacking)} give no test")


def _legend(along: Along, summary: xr.Dataset, series: list[Series], size: float) -> tuple[list[Entry], list[str]]:
    """Its entries and remarks."""
    shown, lines, has_null = [], [], False
    for each in series:
        rows = summary.sel(each.at)
        tested = rows["rejection_rate_count"] > 0
        if tested.any():
            known = bool(rows["asymptotic_power"].where(tested.any(along.name)).notnull().any())
            shown.append((each, known))
            lines.append(_line(rows))
            has_null |= bool((tested & (rows["null_holds"] == 1)).any())
    entries = [
        along.entry(each, line, known and len(shown) > 1) for (each, known), line in zip(shown, lines, strict=True)
    ]
    remarks: list[str] = []
    if any(known for _, known in shown):
        key, remarks = along.asymptotic_key([each for each, _ in shown], "asymptotic power")
        entries += key
    if has_null:
        entries.append(along.hollow_entry("H₀ holds"))
    if shown:
        entries.append((Line2D([], [], **guide()), f"nominal size, {nominal(size)}"))
    return entries, remarks


def _line(rows: xr.Dataset) -> str:
    """Solid lines would hide the dashes that tell series apart, so they join only what no asymptotic curve does."""
    return "-" if (rows["asymptotic_power"].isnull() & (rows["rejection_rate_count"] > 0)).any() else ""


def _has_test(rows: xr.Dataset) -> bool:
    return bool((rows["rejection_rate_count"] > 0).any())
