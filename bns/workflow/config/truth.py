"""Find the true values for the paths of a user's simulator: from their own function, or by the parameters' names."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from bns.errors import InputError, suggest
from bns.models.parameter_sets import all_names, basic_names
from bns.models.parameters import MOMENTS, PHI, SIGNED
from bns.montecarlo.plugin_sources import importing_afresh
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import module_of
from bns.montecarlo.scenario import Scenario
from bns.montecarlo.simulators import failure_of, import_function
from bns.provenance.input_layout import working_folder, working_in
from bns.provenance.opened_files import OpenedFiles
from bns.workflow.config.document import at_key

TrueValues = dict[str, float]


def with_true_values(scenario: Scenario, folder: Path) -> tuple[Scenario, dict[str, str]]:
    """Return the scenario with the true values of each point, so that its results open without the user's code.

    Also return the checksums of the files that the user's function, or its import, has opened.
    """
    if not scenario.truth:
        return _at_each_point(scenario, folder), {}
    with importing_afresh(module_of(scenario.truth), folder):
        opened = OpenedFiles(folder)
        try:
            scenario = _at_each_point(scenario, folder)
        finally:
            opened.stop()
    return scenario, {name: sha256 for name, sha256 in sorted(opened.checksums().items()) if not name.endswith(".py")}


def _at_each_point(scenario: Scenario, folder: Path) -> Scenario:
    found: dict[str, TrueValues] = {}  # Points that differ only in their sizes share one call.
    for point in scenario.points.values():
        if (key := repr(point.parameters)) not in found:
            with at_key("truth" if scenario.truth else "parameters", prefix=point.message_prefix):
                given = _from_function(scenario, point, folder) if scenario.truth else _by_name(scenario, point)
                if scenario.truth and not found and given != _from_function(scenario, point, folder):
                    raise InputError(f"{scenario.truth} gives other values each time. Seed any simulation in it.")
            found[key] = _completed(scenario, given)
    return replace(scenario, true_values=[found[repr(point.parameters)] for point in scenario.points.values()])


def _by_name(scenario: Scenario, point: Point) -> TrueValues:
    given = {name: float(value) for name, value in point.parameters.items() if name in scenario.all_names}
    for name, value in given.items():
        if reason := _why_impossible(name, value):
            raise InputError(f"{name} is taken for the model's {name}, which {reason}. Rename it, or give `truth`.")
    return given


def _from_function(scenario: Scenario, point: Point, folder: Path) -> TrueValues:
    path, names = scenario.truth, [*all_names(scenario.family), PHI]
    function = import_function(path, folder, [], point.parameters)
    try:
        with working_in(working_folder(folder)):
            result = function(**point.parameters)
    except (Exception, SystemExit) as error:
        raise InputError(failure_of(path, "", error)) from None
    if not isinstance(result, Mapping) and not hasattr(result, "to_dict"):
        raise InputError(f"{path} must return a dict of numbers by parameter, not {type(result).__name__}.")
    given = {}
    for name, value in result.items():
        if name not in names:
            raise InputError(f"{path} returned the unknown parameter {name!r}. {suggest(name, names)}")
        if not math.isnan(number := _number(path, name, value)):
            given[name] = number
    return given


def _number(path: str, name: str, value: Any) -> float:
    """Return one of the values of a user's function. None and NaN stand for no true value."""
    value = value[()] if isinstance(value, np.ndarray) else math.nan if value is None else value
    if not isinstance(value, Real) or isinstance(value, bool) or math.isinf(value):
        raise InputError(f"{path} returned {name} = {value!r:.60}. Give a finite number, or None for no true value.")
    if reason := _why_impossible(name, float(value)):
        raise InputError(f"{path} returned {name} = {float(value):g}, but the model's {name} {reason}.")
    return float(value)


def _why_impossible(name: str, value: float) -> str:
    if value < 0 and name not in SIGNED:
        return "cannot be negative"
    return "cannot be above 1" if value > 1 and name == PHI else ""


def _completed(scenario: Scenario, given: TrueValues) -> TrueValues:
    """Add ζ and η if both of the law's own parameters are given and neither of these, and the other way round."""
    law, own = scenario.family, basic_names(scenario.family)
    for known, others, convert in ((own, MOMENTS, law.mean_and_variance), (MOMENTS, own, law.own_parameters)):
        if all(given.get(name) for name in known) and not given.keys() & set(others):
            given = given | dict(zip(others, map(float, convert(*(given[name] for name in known))), strict=True))
    return {name: given[name] for name in scenario.all_names if name in given}
