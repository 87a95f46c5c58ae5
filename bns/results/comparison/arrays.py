"""Compare two cubes on the labels and variables that they share."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from bns.errors import Status
from bns.provenance.stamp import STAMP_KEYS
from bns.results.comparison.margins import Variables
from bns.results.comparison.tally import OneSided, Place, Tally
from bns.results.cubes import Results
from bns.results.rounding import Margin, margin_of, tolerance_of

_ROWS_AT_A_TIME = 32_768
_REPLICATION, _ESTIMATOR = "replication", "estimator"
Rule = Callable[[str, Variables, Variables], Margin]  # It gives the margin of a variable of two aligned cubes.


def compare_cubes(tally: Tally, first: xr.Dataset, second: xr.Dataset, rule: Rule, tolerance: float) -> None:
    """Compare two cubes that fit into memory."""
    first, second, names = aligned(tally, first, second)
    for name in names:
        ours, theirs = first.variables[name], second.variables[name]
        place = partial(place_in, first, ours.dims, {})
        margin = partial(rule, name, first.variables, second.variables)
        tally.add(name, ours.values, theirs.values, place, margin, tolerance)


def compare_estimates(tally: Tally, first: Results, second: Results, *, is_same_installation: bool) -> None:
    """Compare two cubes of estimates a piece at a time, so that memory does not grow with the replications."""
    counts = [each.rows.sizes[_REPLICATION] for each in (first, second)]
    if (common := min(counts)) < max(counts):
        extra = f"{common}" if max(counts) == common + 1 else f"{common} to {max(counts) - 1}"
        tally.one_sided.append(OneSided(counts.index(max(counts)), _REPLICATION, (extra,)))
    *cubes, names = aligned(tally, first.rows, second.rows)
    if "status" not in names:
        return
    names.sort(key=lambda name: name != "status")  # Another status explains the other differences of its fit.
    leading = [name for name in cubes[0]["status"].dims if name != _REPLICATION]
    for index in np.ndindex(*(cubes[0].sizes[name] for name in leading)):
        at = dict(zip(leading, index, strict=True))
        labels = place_in(cubes[0], tuple(leading), {}, index)
        choices = [each.scenario.choice(labels[_ESTIMATOR]) for each in (first, second)]
        tolerance = min(tolerance_of(choice, is_same_installation=is_same_installation) for choice in choices)
        before = tally.differing
        for start in range(0, common, _ROWS_AT_A_TIME):
            rows = at | {_REPLICATION: slice(start, min(start + _ROWS_AT_A_TIME, common))}
            ours, theirs = ({name: cube.variables[name].isel(rows).values for name in names} for cube in cubes)
            for name in names:
                inner = tuple(each for each in cubes[0].variables[name].dims if each not in at)
                place = partial(place_in, cubes[0], inner, labels, first_row=start)
                tally.add(name, ours[name], theirs[name], place, partial(margin_of, name, ours), tolerance)
        if tally.differing > before:
            tally.estimators[labels[_ESTIMATOR]] = None
    reasons = {member.value: member.name.lower() for member in Status}
    tally.largest = [
        each._replace(first=reasons.get(each.first, each.first), second=reasons.get(each.second, each.second))
        if each.variable == "status"
        else each
        for each in tally.largest
    ]


def aligned(tally: Tally, first: xr.Dataset, second: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset, list[str]]:
    """Return both cubes on their common labels, and the variables that can be compared. The rest is noted."""
    for name in (str(each) for each in first.indexes if each in second.indexes):
        ours, theirs = first.indexes[name], second.indexes[name]
        if not ours.equals(theirs):
            both = tally.shared(name, list(ours.values), list(theirs.values))
            first, second = first.sel({name: both}), second.sel({name: both})
    names = [
        [str(name) for name in cube.variables if name not in (*cube.dims, *STAMP_KEYS)] for cube in (first, second)
    ]
    comparable = []
    for name in tally.shared("variable", *names, is_layout=True):
        ours, theirs = (list(cube.variables[name].dims) for cube in (first, second))
        if len(tally.shared("dimension", ours, theirs)) == max(len(ours), len(theirs)):
            comparable.append(name)
            if ours != theirs:  # The keys of a sweep may stand in another order.
                second = second.assign({name: second.variables[name].transpose(*ours)})
    return first, second, comparable


def place_in(
    cube: xr.Dataset, dimensions: tuple[Hashable, ...], outer: Mapping, index: tuple[int, ...], first_row: int = 0
) -> Place:
    """Return the labels of a position in a cube. A dimension without labels is counted from `first_row`."""
    return dict(outer) | {
        str(name): cube.variables[name].values[position] if name in cube.variables else first_row + position
        for name, position in zip(dimensions, index, strict=True)
    }
