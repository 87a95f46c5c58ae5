"""Check the Monte Carlo errors that a scenario's `precision` asks for."""

import math
from collections.abc import Iterable

from bns.errors import InputError, suggest
from bns.montecarlo.performance import MEASURES, NEED_TRUE_VALUE
from bns.montecarlo.rounds import FIRST_TOTAL, SHARES
from bns.montecarlo.scenario import Scenario
from bns.workflow.config.document import at_key

_LARGEST_ERROR_OF_SHARE = 0.5 / FIRST_TOTAL**0.5


def check_precision(scenario: Scenario, own_measures: Iterable[str], *, keep_paths: bool) -> None:
    if keep_paths:
        raise InputError(
            "`keep_paths` needs a known number of paths. Run without it first, and then give the total that it reached "
            "as `replications`, in place of `precision`. The paths are the same."
        )
    by_parameter = [*MEASURES, *own_measures]
    names = list(dict.fromkeys([*by_parameter, *SHARES]))
    for measure, given in scenario.precision.items():
        with at_key(measure):
            if measure not in names:
                raise InputError(f"unknown performance measure. {suggest(measure, names)}")
            if measure == "rejection_rate" and not scenario.tests:
                raise InputError("the scenario has no tests. Add `tests`, or leave this out.")
            if isinstance(given, dict):
                _check_subjects(scenario, measure, given, is_by_parameter=measure in by_parameter)
            if measure in NEED_TRUE_VALUE:
                _check_true_values(scenario, given)
            largest = max(given.values()) if isinstance(given, dict) else given
            if measure in SHARES and largest > _LARGEST_ERROR_OF_SHARE:
                raise InputError(
                    f"any {FIRST_TOTAL} replications would meet {largest:g}, since this is the error of a share. "
                    f"For {largest:g} percentage points, write {largest / 100:g}."
                )


def _check_true_values(scenario: Scenario, given: float | dict[str, float]) -> None:
    truths = [point.truth_with_phi for point in scenario.points.values()]
    known = {name for truth in truths for name, value in truth.items() if not math.isnan(value)}
    if without := [name for name in given if name not in known] if isinstance(given, dict) else []:
        raise InputError(f"this measure needs a true value, and {without[0]} has none. Give it one, or leave it out.")
    if not known:
        raise InputError("this measure needs a true value, and no parameter has one. Add a `truth`, or leave it out.")


def _check_subjects(scenario: Scenario, measure: str, given: Iterable[str], *, is_by_parameter: bool) -> None:
    """Check the names of the parameters or tests that have targets of their own."""
    if measure == "rejection_rate":
        noun, names = "test", [test.name for test in scenario.tests]
    elif is_by_parameter:
        noun, names = "parameter", list(scenario.all_names)
    else:
        raise InputError("it is the same for all parameters, so give one number.")
    for name in given:
        if name not in names:
            with at_key(name):
                raise InputError(f"unknown {noun}. {suggest(name, names)}")
