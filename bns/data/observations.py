"""Read and check a user's files, and choose the method that will fit them."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bns.data.limits import MIN_TRANSITIONS
from bns.data.reading import read_rows
from bns.data.request import Request, with_series_names
from bns.data.rows.series import detrended
from bns.errors import InputError
from bns.inference.choices import FitPlan, plan_fit
from bns.inference.data_screening import ScreenedData, screen
from bns.models.limits import MIN_FILTERED, MIN_OBSERVATIONS
from bns.observation.history import History
from bns.observation.sample import Sample
from bns.words import spell

_EARLIER = "Include earlier rows."
_UNSHARED = 0.1  # The fit gets a note if a larger share of its steps lies outside the period of both series.


@dataclass(frozen=True, eq=False)
class Observations:
    """The checked data and the chosen method, with where the series are from and what became of the rows."""

    plan: FitPlan
    rows: dict[str, int]  # the numbers of rows, by what became of them
    origins: dict[str, str]  # each series' file and column, by its role

    @cached_property
    def sample(self) -> Sample | History:
        return self.plan.sample

    @property
    def dates(self) -> np.ndarray | None:
        """The dates of the rows, or of the days for bipower. The first is NaT if the filter starts before any row."""
        rows = self.plan.data.rows
        if rows.dates is None or rows.has_start or not self.plan.hides_variance:
            return rows.dates
        return np.insert(rows.dates, 0, np.datetime64("NaT"))

    @property
    def steps(self) -> np.ndarray:
        """The number of each step of the sample, from 1. Step i ends at `dates[i]`."""
        if isinstance(self.sample, History) or self.sample.position is None:
            return np.arange(1, len(self.sample) + 1)
        return self.sample.position + 1

    @property
    def returns(self) -> np.ndarray:
        """The returns that are not missing."""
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
    """Read and check the data, and choose the method."""
    options, is_applied = request.data, request.saved is not None
    rows, counts, origins, title, notes, warnings = read_rows(options, is_step_given=request.is_step_given)
    specification = with_series_names(request.specification, options, list(origins.values()), title)
    specification.check()
    data = screen(rows, specification, checks_unit=not is_applied)
    if options.detrend is not None:
        data = _without_trend(data, int(options.detrend), counts, is_applied)
        origins["proxy"] += f", over its median of the {options.detrend:g} days before"
    data = replace(data, notes=[*notes, *data.notes], warnings=list(dict.fromkeys([*warnings, *data.warnings])))
    found = Observations(plan_fit(data, specification), counts, origins)
    _account_for_steps(found, is_applied)
    return found


def _without_trend(data: ScreenedData, window: int, counts: dict[str, int], is_applied: bool) -> ScreenedData:
    """Divide the proxy by its trailing median, and keep the rows from the first that has one."""
    rows = data.rows
    try:
        v = detrended(pd.Series(rows.v, rows.keys), window).to_numpy()
    except InputError:
        if not is_applied:
            raise
        raise InputError(
            f"the fit divided its proxy by the median of the {window:,} days before, so these data need {window:,} "
            f"days before the first one that is filtered. {_EARLIER}"
        ) from None
    start = counts["before_trend"] = int(np.isnan(v).argmin())
    rows = replace(rows, v=v, has_start=bool(np.isnan(rows.x[start])))
    return replace(data, rows=rows.only(slice(start, None)))


def _account_for_steps(found: Observations, is_applied: bool) -> None:
    """Count the steps that miss a value, and refuse the data if too few steps are complete."""
    sample = found.sample
    if isinstance(sample, Sample):
        found.rows["transitions_dropped"] = max(len(found.plan.data.rows) - 1, 0) - len(sample)
        _check_count(found, len(sample), "observations", MIN_TRANSITIONS, is_applied)
        return
    found.rows.update(transitions_dropped=0, returns_missing=len(sample) - len(found.returns))
    _check_count(found, len(found.returns), "returns", MIN_OBSERVATIONS if is_applied else MIN_FILTERED, is_applied)
    if sample.readings is not None:
        found.rows["measures_missing"] = len(sample) - len(found.variances)
        least = 1 if is_applied else MIN_FILTERED
        _check_count(found, len(found.variances), "values of the measure that are not zero", least, is_applied)
        found.plan.data.notes.extend(_on_common_period(found, sample.x + sample.readings))


def _on_common_period(found: Observations, sums: np.ndarray) -> list[str]:
    """Return a note if the two series cover quite different periods, since only the filter uses both whole."""
    both = np.flatnonzero(~np.isnan(sums))
    if not len(both):
        raise InputError("no step has both a return and a measure. Check the dates of the two series.")
    if (outside := len(sums) - (both[-1] - both[0] + 1)) <= _UNSHARED * len(sums):
        return []
    text = f"The fit includes {outside:,} steps outside the period that both series cover."
    if found.dates is not None:
        first, last = np.datetime_as_string(found.dates[found.steps[both[[0, -1]]]], "D")
        text += f" To leave them out, give {found.plan.specification.wording.period(first, last)}."
    return [text]


def _check_count(found: Observations, count: int, what: str, least: int, is_applied: bool) -> None:
    if count < least:
        what = what if count != 1 else re.sub(r"s\b", "", what, count=1).replace(" are ", " is ")
        remedy = f". Give a shorter {spell('detrend')}." if "before_trend" in found.rows else ""
        if is_applied:
            unused = found.rows.get("before_trend")
            remedy = f". The first {unused:,} only give the proxy's trend. {_EARLIER}" if unused else f". {_EARLIER}"
        message = (
            f"too few rows: {found.rows['complete']:,} complete ones of {found.rows['read']:,} give {count} "
            f"{what}, and {'the checks of a forecast need' if is_applied else 'a fit needs'} at least {least}{remedy}"
        )
        raise InputError("\nwarning: ".join([message, *found.plan.data.warnings]))
