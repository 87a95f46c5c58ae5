"""The data of a fit in which the variance is hidden: returns, and perhaps a noisy measure of the variance."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bns.errors import InputError, suggest
from bns.models.limits import MAX_FILTERED_STEPS

if TYPE_CHECKING:
    import pandas as pd

MEASURES = {
    "spot": "V at the step's end",
    "realised": "the mean of V over the step",
    "realised-with-jumps": "the mean of V over the step plus the price's squared jumps",
}


@dataclass(frozen=True, eq=False)
class History:
    """The filter's data over n consecutive steps. A missing value is NaN, and time still passes in its step."""

    x: np.ndarray  # log returns
    dt: float
    measure: str | None = None  # one of MEASURES
    readings: np.ndarray | None = None  # n positive values of that measure, in any unit
    labels: Any = None  # a pandas index that labels the end of each step

    def __len__(self) -> int:
        return len(self.x)

    @property
    def observations(self) -> int:
        """The number of steps that have a return or a reading."""
        seen = ~np.isnan(self.x)
        if self.readings is not None:
            seen |= ~np.isnan(self.readings)
        return int(seen.sum())


def frame_by_step(history: History, columns: dict[str, np.ndarray]) -> "pd.DataFrame":
    import pandas as pd

    index = pd.RangeIndex(1, len(history) + 1, name="step") if history.labels is None else history.labels
    return pd.DataFrame(columns, index=index)


def measure_named(measure: object) -> str | None:
    if measure is None or (isinstance(measure, str) and measure in MEASURES):
        return measure
    raise InputError(f"unknown measure {measure!r}. {suggest(measure, MEASURES)}")


def describe_measure(measure: str) -> str:
    return f"The measure times scale is {MEASURES[measure]}, and noise is the SD of its relative error."


def check_length(steps: int) -> None:
    if steps > MAX_FILTERED_STEPS:
        raise InputError(f"{steps:,} steps are past the filter's limit of {MAX_FILTERED_STEPS:,}. Use longer steps.")
