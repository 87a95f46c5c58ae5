"""Find the time step of the data, and screen them for errors before any estimation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bns.errors import InputError
from bns.estimators.methods import method_named
from bns.inference.screening import suspects, units
from bns.inference.screening.second_series import explains_every_return, has_zeros_for_missing
from bns.inference.specification import Specification
from bns.observation.calendar import trading_rows
from bns.observation.rows import Rows, is_daily
from bns.observation.sample import Sample
from bns.observation.step import Step, choose_step
from bns.words import spell

_LARGEST_RETURNS = 0.25  # Returns with a larger typical SD are in another unit, in which no split can be detected.


@dataclass(frozen=True, eq=False)
class ScreenedData:
    rows: Rows
    step: Step
    notes: list[str]  # sentences on what was done to the rows
    warnings: list[str]  # sentences on values that may be errors

    @cached_property
    def sample(self) -> Sample:
        return self.rows.sample(self.step.dt)


def screen(rows: Rows, specification: Specification, *, checks_unit: bool = True) -> ScreenedData:
    """Return the rows to fit, or raise an `InputError` for data that are ambiguous or almost surely mistaken.

    Without `checks_unit`, the caller judges the size of the returns, as it can if it has a model of them.
    """
    wording, method = specification.wording, specification.first_choice[0]
    _check_rows_are_steps(rows, specification)
    calendar = trading_rows(rows)
    step = choose_step(calendar, specification.dt)
    whole, notes = _apply_options(calendar.rows, step.dt, specification)
    rows, drop, accept = whole, specification.drop, specification.accept
    if drop:
        rows, note = suspects.without_dropped(whole, drop, wording)
        notes.append(note)
    screened = ScreenedData(rows, step, [*calendar.notes, *notes], [])
    may_observe_variance = rows.v is not None and not rows.intraday
    may_observe_variance &= specification.is_open or not method_named(method).hides_variance
    has_unit = may_observe_variance and not specification.proxy
    if has_unit and not wording.has_percent_option and explains_every_return(screened.sample):
        return screened
    if not rows.intraday:
        suspects.check_breaks(rows, accept, wording)
    if may_observe_variance:
        suspects.check_falls(rows, drop, accept, wording)
    # Large moves are checked before the units, since one extreme return would look like a wrong unit.
    if not units.is_deviation_above(rows.x, _LARGEST_RETURNS):
        screened.warnings.extend(suspects.check_moves(whole, drop, accept, wording))
    if has_unit:
        is_extreme = suspects.rows_named(rows, accept, "accept")
        if screened.warnings:
            is_extreme |= np.abs(rows.x) > _LARGEST_RETURNS
        sample = rows.without_returns(is_extreme).sample(step.dt) if is_extreme.any() else screened.sample
        is_guess = specification.dt is None and step.years is None
        screened.warnings.extend(units.check_agreement(sample, method_named(method).sees_options, is_guess, wording))
    # Python accepts returns in percent if the variance is too.
    if checks_unit and (wording.has_percent_option or not has_unit):
        units.check_returns(rows.x, None if specification.dt else step.dt, step.a_year != 1, wording)
    return screened


def _check_rows_are_steps(rows: Rows, specification: Specification) -> None:
    """Ask for the method if there are only intra-day returns: a step is a row for filter, and a day for bipower."""
    is_settled = specification.has_second or specification.method or specification.dt
    if is_settled or rows.dates is None or is_daily(rows.dates):
        return
    a_day = round(np.median(np.unique(rows.dates.astype("datetime64[D]"), return_counts=True)[1]))
    bipower, filtered = (spell("method", name) for name in ("bipower", "filter"))
    raise InputError(
        f"{specification.wording.returns} has about {a_day:,} rows a day. To fit each day's bipower variation, give "
        f"{bipower}. To filter row by row, give {filtered}."
    )


def _apply_options(rows: Rows, dt: float, specification: Specification) -> tuple[Rows, list[str]]:
    """Treat zeros as missing where they mark missing values, and convert the variance to one per unit of time."""
    notes = []
    if specification.zeros == "missing":
        rows, note = suspects.without_zeros(rows)
        notes.append(note)
    if (v := rows.v) is None:
        return rows, notes
    if specification.proxy:
        v = np.where(v == 0, np.nan, v)
    elif specification.method is None and has_zeros_for_missing(v):
        notes.append(f"The {np.count_nonzero(v == 0):,} variances of zero are taken for missing values.")
        v = np.where(v == 0, np.nan, v)
    return replace(rows, v=v / dt if specification.per_step or rows.intraday else v), notes
