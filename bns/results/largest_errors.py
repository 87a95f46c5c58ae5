"""Find the Monte Carlo errors of a scenario's summaries that are largest beside the targets of its `precision`."""

import math
from collections.abc import Iterator, Sequence

import xarray as xr

from bns.errors import BNSError
from bns.montecarlo.rounds import SHARES, LargestError
from bns.montecarlo.scenario import Scenario
from bns.results.cubes import select

_FEWEST = 20  # Fewer replications than this say too little about a Monte Carlo error.


def largest_errors(scenario: Scenario, summaries: Sequence[xr.Dataset]) -> list[LargestError]:
    """Return one error for each measure that has a target, over all points, estimators and parameters or tests."""
    largest = []
    for measure in scenario.precision:
        errors = [each for summary in summaries if measure in summary for each in _errors(scenario, summary, measure)]
        if not errors:
            raise BNSError(
                f"no estimator of {scenario.name} has a {measure} in the first {scenario.replications:,} replications, "
                "so its precision cannot be met. Either all fits failed, or it lacks a true value or a standard error. "
                "Leave it out of `precision` to see the results."
            )
        largest.append(max(errors, key=lambda each: each.excess))
    return largest


def _errors(scenario: Scenario, summary: xr.Dataset, measure: str) -> Iterator[LargestError]:
    """Yield the measure's errors wherever it is defined. It is not for a fixed parameter's coverage, for example."""
    targets = scenario.precision[measure]
    count = "replications" if measure == "failure_rate" else f"{measure}_count"
    cube = summary[[measure, f"{measure}_mcse", count]]
    for point in scenario.points.values():
        dimensions = [name for name in ("estimator", "parameter", "test") if name in cube.dims]
        rows = select(cube, point).to_dataframe(dimensions).reset_index()
        for row in rows.to_dict("records"):
            subject = row[dimensions[1]] if len(dimensions) > 1 else ""
            target = targets.get(subject) if isinstance(targets, dict) else targets
            if target is None or not row[count] or (math.isnan(row[measure]) and row[count] >= _FEWEST):
                continue
            error = _error_of_share(row[measure], row[count]) if measure in SHARES else row[f"{measure}_mcse"]
            is_known = row[count] >= _FEWEST and math.isfinite(error)
            yield LargestError(measure, error if is_known else None, target, point.sweep, row["estimator"], subject)


def _error_of_share(share: float, count: int) -> float:
    """Return the error of a share with two more hits and two more misses, as in Agresti and Coull's interval.

    The plain error is 0 until the first miss, which would stop a run for its luck. This one is never smaller.
    """
    adjusted = (share * count + 2) / (count + 4)
    return math.sqrt(adjusted * (1 - adjusted) / count)
