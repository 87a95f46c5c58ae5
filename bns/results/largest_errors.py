"""Find the Monte Carlo errors of a scenario's summaries that are largest beside the targets of its `precision`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from bns.errors import BNSError
from bns.montecarlo.performance import MEASURES, ROUNDING
from bns.montecarlo.rounds import SHARES, LargestError
from bns.montecarlo.scenario import Scenario
from bns.results.cubes import select

Row = Mapping[Any, Any]
_FEWEST = 20  # Fewer replications than this say too little about a Monte Carlo error.


def largest_errors(scenario: Scenario, summaries: Sequence[xr.Dataset]) -> list[LargestError]:
    """Return one error for each measure that has a target, over all points, estimators and parameters or tests."""
    largest = []
    for measure, targets in scenario.precision.items():
        errors = [each for summary in summaries if measure in summary for each in _errors(scenario, summary, measure)]
        named = targets if isinstance(targets, dict) else {}
        if (without := [name for name in named if all(each.subject != name for each in errors)]) or not errors:
            raise BNSError(
                f"no estimator of {scenario.name} has a {measure}{f' for {without[0]}' if without else ''} in its "
                f"first {scenario.replications:,} replications, so that target cannot be met. The fits have failed, or "
                "lack what the measure needs, such as a standard error. Take it out of `precision` to see the results."
            )
        largest.append(max(errors, key=lambda each: each.excess))
    return largest


def _errors(scenario: Scenario, summary: xr.Dataset, measure: str) -> Iterator[LargestError]:
    """Yield the measure's errors wherever it is defined. It is not for a fixed parameter's coverage, for example."""
    count = "replications" if measure == "failure_rate" else f"{measure}_count"
    is_own = measure not in (*MEASURES, *SHARES)
    cube = summary[[measure, f"{measure}_mcse", count, *(["mean_estimate", "empirical_sd"] if is_own else [])]]
    dimensions = [name for name in ("estimator", "parameter", "test") if name in cube.dims]
    for point in scenario.points.values():
        for row in select(cube, point).to_dataframe(dimensions).reset_index().to_dict("records"):
            target = _target(scenario, measure, row)
            if target is None or not row[count] or (math.isnan(row[measure]) and row[count] >= _FEWEST):
                continue
            error = _error_of_share(row[measure], row[count]) if measure in SHARES else row[f"{measure}_mcse"]
            # A user's measure may count events that have yet to happen, and its bootstrap then shows no error.
            is_lucky = is_own and error == 0 and row["empirical_sd"] > ROUNDING * abs(row["mean_estimate"])
            is_known = row[count] >= _FEWEST and math.isfinite(error) and not is_lucky
            yield LargestError(
                measure, error if is_known else None, target, point.sweep, row["estimator"], _subject(row)
            )


def _target(scenario: Scenario, measure: str, row: Row) -> float | None:
    """Return a row's target. One for all parameters applies to those that the report shows."""
    if isinstance(targets := scenario.precision[measure], dict):
        return targets.get(_subject(row))
    is_hidden = scenario.is_misspecified and "parameter" in row and row["parameter"] not in scenario.generic_names
    return None if is_hidden else targets


def _subject(row: Row) -> str:
    return row.get("parameter") or row.get("test") or ""


def _error_of_share(share: float, count: int) -> float:
    """Return the error of a share with two more hits and two more misses, as in Agresti and Coull's interval.

    The plain error is 0 until the first miss, which would stop a run for its luck. This one is never smaller.
    """
    adjusted = (share * count + 2) / (count + 4)
    return math.sqrt(adjusted * (1 - adjusted) / count)
