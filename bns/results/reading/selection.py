"""Select points, estimators, parameters and tests of a scenario. An unknown name is an error, not an empty table."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bns.errors import InputError, suggest
from bns.estimators.methods import IMPLIED
from bns.models.parameters import MEASURE_NAMES
from bns.montecarlo.point import CASE
from bns.montecarlo.scenario import Scenario

Names = str | Iterable[str] | None
At = Mapping[str, Any] | None
POINT = "point"
_ROUNDING = 1e-9  # This is a relative tolerance, since a point's label shows ten digits.


class Selection(NamedTuple):
    points: list[int]
    estimators: list[str]
    replications: range


def design_table(scenario: Scenario) -> pd.DataFrame:
    """Return one row for each point, numbered as in the summary across scenarios. A setting that it lacks is NaN."""
    rows = []
    for number, point in enumerate(scenario.points.values()):
        case = {CASE: point.sweep[CASE]} if scenario.cases else {}
        sizes = {"observations": point.observations, "dt": point.dt}
        rows.append(
            {POINT: number, **case, "law": scenario.origin_of_paths, **sizes, **point.design_values, **point.observe}
        )
    table = pd.DataFrame(rows)
    if scenario.cases:
        table[CASE] = pd.Categorical(table[CASE], scenario.sweep[CASE])
    if IMPLIED in table:  # `bns export` needs every column of text to be categorical.
        table[IMPLIED] = table[IMPLIED].astype("category")
    return table


def select(scenario: Scenario, at: At, estimators: Names, replications: range | None = None) -> Selection:
    points, names = _points(scenario, at), _among("estimator", estimators, scenario.estimator_names)
    everything = range(scenario.replications)
    wanted = everything if replications is None else replications
    if not isinstance(wanted, range) or wanted.step != 1 or not 0 <= wanted.start < wanted.stop <= len(everything):
        raise InputError(f"replications takes a range without a step, within range({len(everything)}), not {wanted!r}")
    return Selection(points, names, wanted)


def parameter_names(scenario: Scenario, wanted: Names, *, of_measure: bool = True) -> list[str]:
    """Return the parameters that were asked for, or by default those in which the scenario is reported."""
    if wanted is None:
        return list(scenario.generic_names if scenario.is_misspecified else scenario.own_names)
    known = [*scenario.all_names, *(MEASURE_NAMES if of_measure and scenario.filters_with_measure else ())]
    return known if isinstance(wanted, str) and wanted == "all" else _among("parameter", wanted, known)


def hypothesis_names(scenario: Scenario, wanted: Names) -> list[str]:
    if wanted is not None and not scenario.tests:
        raise InputError(f"the scenario {scenario.name} has no tests")
    return _among("test", wanted, [test.name for test in scenario.tests])


def _among(kind: str, wanted: Names, known: Sequence[str]) -> list[str]:
    if wanted is None:
        return list(known)
    names = _listed(wanted)
    if not names:
        raise InputError(f"name at least one {kind}. Choose from: {', '.join(known)}.")
    for name in names:
        if name not in known:
            raise InputError(f"the scenario has no {kind} {name!r} here. {suggest(name, known)}")
    return list(dict.fromkeys(names))


def _listed(given: Any) -> list[Any]:
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def _points(scenario: Scenario, at: At) -> list[int]:
    if at is not None and not isinstance(at, Mapping):
        raise InputError(f"at takes a mapping such as {{'observations': 500}}, not {at!r}")
    design = design_table(scenario)
    chosen = np.ones(len(design), bool)
    for name, wanted in (at or {}).items():
        if name not in design:
            raise InputError(f"the design has no column {name!r}. {suggest(name, design.columns)}")
        chosen &= np.any([_matches(design[name], value) for value in _listed(wanted)], axis=0)
    if not chosen.any():
        raise InputError(f"no point has all of {dict(at or {})}. The scenario's design lists its points.")
    return design[POINT][chosen].tolist()


def _matches(column: pd.Series, value: Any) -> np.ndarray:
    found = (column == value).to_numpy(bool)
    if not found.any() and isinstance(value, Real) and pd.api.types.is_float_dtype(column):
        found = np.isclose(column, float(value), rtol=_ROUNDING, atol=0)
    if not found.any():
        values = ", ".join(map(repr, column.dropna().unique().tolist()))
        raise InputError(f"no point has {column.name} = {value!r}. Choose from: {values}.")
    return found
