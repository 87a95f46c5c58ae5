"""From the rows of a user's files to a fit that is ready for its search."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bns.data.limits import MIN_TRANSITIONS
from bns.data.reading import read_rows
from bns.data.request import Request
from bns.data.rows.series import detrended
from bns.errors import InputError
from bns.maths.inference.choices import FitPlan, plan_fit
from bns.maths.inference.data_screening import ScreenedData, screen
from bns.maths.observed.history import History
from bns.maths.observed.sample import Sample
from bns.maths.process.limits import MIN_FILTERED

_UNSHARED = 0.1  # of the steps


@dataclass(frozen=True, eq=False)
class Observations:
    plan: FitPlan
    rows: dict[str, int]  # by what became of them
    origins: dict[str, str]  # of each series, by its role

    @cached_property
    def sample(self) -> Sample | History:
        return self.plan.sample

    @property
    def dates(self) -> np.ndarray | None:
        """Of the rows that remain, or of the days for bipower. The first is NaT if a history starts before them."""
        rows = self.plan.data.rows
        if rows.dates is None or rows.has_start or not self.plan.hides_variance:
            return rows.dates
        return np.insert(rows.dates, 0, np.datetime64("NaT"))

    @property
    def steps(self) -> np.ndarray:
        """The number of each of the sample's steps, from 1. It ends at that entry of `dates`."""
        if isinstance(self.sample, History) or self.sample.position is None:
            return np.arange(1, len(self.sample) + 1)
        return self.sample.position + 1

    @property
    def returns(self) -> np.ndarray:
        """Those that are not missing."""
        return self.sample.x[~np.isnan(self.sample.x)]

    @property
    def variances(self) -> np.ndarray:
        """The values of the variance, proxy or measure that are not missing."""
        if isinstance(self.sample, Sample):
            return self.sample.before
        readings = self.sample.readings
        return np.empty(0) if readings is None else readings[~np.isnan(readings)]

    @property
    def period(self) -> list[str] | None:
        if self.dates is None:
            return None
        dates = self.dates[self.steps[0] - 1 : self.steps[-1] + 1]
        return np.datetime_as_string(dates[~np.isnat(dates)][[0, -1]], "D").tolist()


def observe(request: Request) -> Observations:
    rows, counts, origins, title, notes, warnings = read_rows(request)
    specification = request.specification(list(origins.values()), title)
    specification.check()
    data = screen(rows, specification)
    if request.detrend is not None:
        data = _without_trend(data, int(request.detrend), counts)
        origins["proxy"] += f", over its median of the {request.detrend:g} days before"
    data = replace(data, notes=[*notes, *data.notes], warnings=list(dict.fromkeys([*warnings, *data.warnings])))
    found = Observations(plan_fit(data, specification), counts, origins)
    _account_for_steps(found)
    return found


def _without_trend(data: ScreenedData, window: int, counts: dict[str, int]) -> ScreenedData:
    """Divide the proxy by its trailing median, and keep the rows from the first that has one."""
    rows = data.rows
    v = detrended(pd.Series(rows.v, rows.keys), window).to_numpy()
    start = counts["before_trend"] = int(np.isnan(v).argmin())
    rows = replace(rows, v=v, has_start=bool(np.isnan(rows.x[start])))
    return replace(data, rows=rows.only(slice(start, None)))


def _account_for_steps(found: Observations) -> None:
    """Count the steps that miss a value, and refuse too few that do not."""
    sample = found.sample
    if isinstance(sample, Sample):
        found.rows["transitions_dropped"] = max(len(found.plan.data.rows) - 1, 0) - len(sample)
        _check_count(found, len(sample), "observations", MIN_TRANSITIONS)
        return
    found.rows.update(transitions_dropped=0, returns_missing=len(sample) - len(found.returns))
    _check_count(found, len(found.returns), "returns", MIN_FILTERED)
    if sample.readings is not None:
        found.rows["measures_missing"] = len(sample) - len(found.variances)
        _check_count(found, len(found.variances), "values of the measure that are not zero", MIN_FILTERED)
        found.plan.data.notes.extend(_on_common_period(found, sample.x + sample.readings))


def _on_common_period(found: Observations, sums: np.ndarray) -> list[str]:
    """The other methods fit the common period alone, so a reader may expect that of the filter."""
    both = np.flatnonzero(~np.isnan(sums))
    if not len(both):
        raise InputError("no step has both a return and a measure. Check the dates of the two series.")
    if (outside := len(sums) - (both[-1] - both[0] + 1)) <= _UNSHARED * len(sums):
        return []
    text = f"The fit includes {outside:,} steps outside the period that both series cover."
    if found.dates is not None:
        first, last = found.dates[found.steps[both[[0, -1]]]].astype("datetime64[D]")
        text += f" To leave them out, give --start {first} --end {last}."
    return [text]


def _check_count(found: Observations, count: int, what: str, least: int) -> None:
    if count < least:
        trend = ". Give a shorter --detrend." if "before_trend" in found.rows else ""
        message = (
            f"too few rows: {found.rows['complete']:,} complete ones of {found.rows['read']:,} give {count} "
            f"{what}, and a fit needs at least {least}{trend}"
        )
        raise InputError("\nwarning: ".join([message, *found.plan.data.warnings]))
