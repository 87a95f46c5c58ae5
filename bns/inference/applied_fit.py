"""Apply a saved fit to new data. The filter runs at the stored parameters, and nothing is estimated."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bns.errors import BNSWarning, InputError
from bns.estimators.likelihood.filter import Filter
from bns.filtering.quadrature_filter import FilterParameters
from bns.inference.choices import FitPlan, plan_fit
from bns.inference.data_screening import screen
from bns.inference.fitting import as_labels
from bns.inference.intervals import Intervals
from bns.inference.likelihood_fits import FilterFit
from bns.inference.result import Fit
from bns.inference.saved_fit import SavedFit, filter_inputs
from bns.inference.screening import against_fit
from bns.inference.screening.suspects import rows_named
from bns.inference.specification import Specification
from bns.inference.summary import summary_table
from bns.inference.verdict import Verdict, verdict_on_new_data
from bns.models.laws import law_named
from bns.models.parameter_sets import all_names
from bns.models.parameters import MEASURE_NAMES
from bns.numerics.checks import positive
from bns.observation.history import MEASURES, History
from bns.observation.series import rows_with_measure
from bns.observation.step import as_fraction
from bns.words import spell

_MOST_NAMED = 5  # A refusal of so few rows names them.
_FORGOTTEN = 2  # After this many half-lives, the variance at the start matters little.


@dataclass(frozen=True, eq=False)
class AppliedFit(FilterFit):
    """A `FilterFit` at stored parameters. Its estimates and their errors are those of the fit that was saved."""

    _source: SavedFit = field(kw_only=True, repr=False)

    @cached_property
    def lr_test(self) -> None:
        """None, since that test needs a search."""
        return None

    @cached_property
    def excitation_test(self) -> None:
        """None, since that test needs a search."""
        return None

    @property
    def choices(self) -> dict[str, str]:
        """Sentences on the stored "fit", the "dt", any "measure", the filter's "start" and the "interval_kind"."""
        kind = "model-based" if self.errors == "model" else "robust"
        return {**self._choices, "interval_kind": f"The intervals come from that fit's {kind} standard errors."}

    def wald_test(self, *arguments: Any, **options: Any) -> Any:
        """Refuse, since a test belongs to the data that were fitted."""
        raise InputError("an applied fit has estimated nothing from its data. Test the fit that was saved.")

    @cached_property
    def _saved(self) -> SavedFit:
        return self._source

    @property
    def _free_parameters(self) -> int:
        return 0

    @property
    def _title(self) -> str:
        return plot_title(self)

    def _verdict(self, intervals: Intervals) -> Verdict:
        return verdict_on_new_data(self._rejections, int(np.isfinite(self.sample.x).sum()))

    def _table(self, intervals: Intervals) -> str:
        error = f"numerical error about {self.log_likelihood_error:.1g}"
        likelihood = f"Log-likelihood of these data {self.log_likelihood:.2f} ({error})"
        return summary_table(intervals, [*self._remarks_on_model(), likelihood], "stored parameters, applied to")


def plot_title(applied: Fit) -> str:
    return f"{applied.estimator.law.title} at stored parameters, n = {applied.observations:,}"


def apply_to_series(
    saved: SavedFit, x: Any, v: Any, dt: float | None, drop: Any, accept: Any, zeros: str | None, trust_units: bool
) -> FilterFit:
    """Do what `Fit.apply` describes."""
    given = Specification(has_second=v is not None, dt=dt, drop=as_labels(drop), accept=as_labels(accept), zeros=zeros)
    specification = specification_for(saved, replace(given, trust_units=trust_units))
    specification.check()
    rows = rows_with_measure(x, v, specification.measure, specification.dt)
    plan = plan_fit(screen(rows, specification, checks_unit=False), specification)
    result, doubts = apply_plan(saved, plan, is_step_given=dt is not None)
    for doubt in [*plan.data.warnings, *doubts, *[result.verdict] * result._is_unreliable]:
        warnings.warn(doubt, BNSWarning, stacklevel=3)
    return result


def specification_for(saved: SavedFit, given: Specification) -> Specification:
    """Add the stored law, measure and step to the user's options."""
    if given.has_second and saved.measure is None:
        reason = "saw returns alone" if saved.method == "filter" else f"is by {saved.method}, which estimates no noise"
        raise InputError(f"the fit {reason}, so it applies to returns alone. Leave out {given.wording.second}.")
    dt = saved.dt if given.dt is None else positive("dt", given.dt)
    return replace(given, method="filter", law=saved.law, dt=dt, measure=saved.measure if given.has_second else None)


def apply_plan(saved: SavedFit, plan: FitPlan, *, is_step_given: bool) -> tuple[AppliedFit, list[str]]:
    """Check the screened data against the fit, and filter them. Return the result and any warnings."""
    history, law, wording = plan.sample, law_named(saved.law), plan.specification.wording
    assert isinstance(history, History)
    if np.isnan(history.x).all():
        raise InputError(f"{wording.returns} has no return: each is missing")
    if history.readings is not None and np.isnan(history.readings).all():
        history = replace(history, measure=None, readings=None)
    theta, covariances = filter_inputs(saved, with_measure=history.measure is not None)
    parameters = FilterParameters.from_theta(law, theta)
    doubts = []
    if not is_step_given and plan.data.rows.dates is not None and saved.sample.years:
        doubts += against_fit.check_step(plan.data.rows.dates, plan.data.step.years, saved.sample.years, saved.dt)
    doubts += _check_units(saved, plan, history, parameters)
    if history.measure:
        if not math.isclose(history.dt, saved.dt, rel_tol=0.1):
            doubts.append("the measure's noise was estimated at another step, and need not be the same at this one.")
    elif saved.measure:
        doubts.append(
            f"the fit saw a {saved.measure} measure, and these data have none. So V comes from returns alone."
        )
    names = (*all_names(law), *(MEASURE_NAMES if history.measure else ()))
    estimator = Filter.create(law, {name: saved.fixed[name] for name in saved.fixed if name in names}, history.measure)
    with warnings_in_errors([*plan.data.warnings, *doubts]):
        estimate = estimator.at(history, theta, covariances)
    choices = _describe(saved, history, plan.data.notes, is_step_given)
    return AppliedFit("filter", estimator, history, estimate, saved.errors, choices, _source=saved), doubts


@contextmanager
def warnings_in_errors(doubts: list[str]) -> Iterator[None]:
    """Add the warnings on the data to an `InputError` from the block, since they may name its cause."""
    try:
        yield
    except InputError as error:
        raise InputError("\nwarning: ".join([str(error), *doubts])) from None


def _check_units(saved: SavedFit, plan: FitPlan, history: History, parameters: FilterParameters) -> list[str]:
    """Refuse series that are all but surely in another unit, and return warnings on those that may be.

    Accepted rows are real, and so are left out. With `trust_units`, a refusal becomes a warning.
    """
    given, rows = plan.specification, plan.data.rows
    start = int(rows.has_start)
    is_accepted = rows_named(rows, given.accept, "accept")[start:]
    readings = None if history.readings is None else np.where(is_accepted, np.nan, history.readings)
    judged = replace(history, x=np.where(is_accepted, np.nan, history.x), readings=readings)
    years = plan.data.step.years or (saved.sample.years and saved.sample.years * history.dt / saved.dt)
    found = (
        against_fit.doubt_on_returns(judged, parameters, years, given.wording),
        against_fit.doubt_on_measure(judged, parameters, given.wording, saved.sample.detrend),
    )
    doubts = [doubt for doubt in found if doubt]
    if not given.trust_units and (grave := [doubt.text for doubt in doubts if doubt.is_grave]):
        way = f"If the units are right, give {spell('trust_units', True)}"
        if 0 < len(steps := np.flatnonzero(~np.isnan(judged.x))) <= _MOST_NAMED:
            names = [*given.accept, *(rows.name(start + int(step)) for step in steps)]
            way += f", or declare these rows real with {spell('accept', names)}"
        raise InputError(f"{grave[0]} {way}.")
    return [f"{doubt.text} The data are used as they are." for doubt in doubts]


def _describe(saved: SavedFit, history: History, notes: list[str], is_step_given: bool) -> dict[str, str]:
    period = " from {} to {}".format(*saved.sample.period) if saved.sample.period else ""
    sentences = {
        "fit": f"Nothing is estimated from these data. The parameters are those of a fit by {saved.method} to "
        f"{saved.sample.observations:,} observations{period}.",
        "fit_verdict": f"The verdict on that fit was: {saved.verdict}",
        "dt": f"The step is {as_fraction(history.dt)}, as {'given' if is_step_given else 'in that fit'}.",
    }
    if history.measure:
        sentences["measure"] = f"The second series measures {MEASURES[history.measure]}, as in that fit."
    sentences["start"] = "The filter starts from the stationary law of V."
    if not history.measure and len(history) < (enough := _FORGOTTEN * saved.model.half_life / history.dt):
        sentences["start"] += f" That still shapes the forecasts: about {enough:,.0f} steps of data would outweigh it."
    return sentences | ({"rows": " ".join(notes)} if notes else {})
