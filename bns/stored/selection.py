"""Which part of a scenario's results a user asks for. A name that is not there is an error, never an empty table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bns.errors import InputError, suggest
from bns.maths.process.parameters import MEASURE_NAMES
from bns.stored.design import POINT, design_table
from bns.study.design.scenario import Scenario

Names = str | Iterable[str] | None
At = Mapping[str, Any] | None
ALL = "all"
_ROUNDING = 1e-9  # relative, since a point's label shows ten digits


@dataclass(frozen=True)
class Selection:
    points: list[int]
    estimators: list[str]
    replications: range


def select(scenario: Scenario, at: At, estimators: Names, replications: range | None = None) -> Selection:
    return Selection(
        _points(scenario, at),
        _among("estimator", estimators, scenario.estimator_names),
        _replications(scenario, replications),
    )


def parameter_names(scenario: Scenario, wanted: Names, *, of_measure: bool = True) -> list[str]:
    """By default, the six that the scenario is judged in, and any premium."""
    if wanted is None:
        return list(scenario.generic_names if scenario.is_misspecified else scenario.own_names)
    known = [*scenario.all_names, *(MEASURE_NAMES if of_measure and scenario.measure_users else ())]
    return known if isinstance(wanted, str) and wanted == ALL else _among("parameter", wanted, known)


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


def _replications(scenario: Scenario, wanted: range | None) -> range:
    total = scenario.replications
    if wanted is None:
        return range(total)
    if not isinstance(wanted, range) or wanted.step != 1 or not 0 <= wanted.start < wanted.stop <= total:
        raise InputError(f"replications takes a range without a step, within range({total}), not {wanted!r}")
    return wanted
