"""What is seen when the variance is hidden."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.errors import InputError, suggest
from bns.maths.process.limits import MAX_FILTERED_STEPS

MEASURES = {
    "spot": "V at the step's end",
    "realised": "the mean of V over the step",
    "realised-with-jumps": "the mean of V over the step plus the price's squared jumps",
}


@dataclass(frozen=True, eq=False)
class History:
    """n consecutive steps of width `dt`. A value that is missing is NaN, and its step still passes."""

    x: np.ndarray  # log returns
    dt: float
    measure: str | None = None  # one of MEASURES
    readings: np.ndarray | None = None  # of that measure: n positive values, in any unit
    labels: Any = None  # of the steps' ends, as a pandas index

    def __len__(self) -> int:
        return len(self.x)

    @property
    def observations(self) -> int:
        """The steps of which something is seen."""
        seen = ~np.isnan(self.x)
        if self.readings is not None:
            seen |= ~np.isnan(self.readings)
        return int(seen.sum())


def measure_named(measure: object) -> str | None:
    if measure is None or (isinstance(measure, str) and measure in MEASURES):
        return measure
    raise InputError(f"unknown measure {measure!r}. {suggest(measure, MEASURES)}")


def describe_measure(measure: str) -> str:
    return f"The measure times scale is {MEASURES[measure]}, up to a relative error of the size noise."


def check_length(steps: int) -> None:
    if steps > MAX_FILTERED_STEPS:
        raise InputError(f"{steps:,} steps are past the filter's limit of {MAX_FILTERED_STEPS:,}. Use longer steps.")
