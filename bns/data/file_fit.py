"""Fit the model to a user's files, and give the result as plain data to print, save or put in a report."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from warnings import catch_warnings

import pandas as pd

from bns.data.advice import remedy_for, warnings_on
from bns.data.observations import Observations, observe
from bns.data.request import LEVEL, Request
from bns.errors import BNSWarning, EstimationError, InputError, Status
from bns.estimators.methods import DEFAULT_SEED
from bns.forecasting.forecast import PROBABILITIES
from bns.inference.applied_fit import apply_plan, warnings_in_errors
from bns.inference.choices import run_plan
from bns.inference.implied_fit import ImpliedFit
from bns.inference.intervals import Intervals, normal_intervals
from bns.inference.likelihood_fits import FilterFit, LikelihoodFit
from bns.inference.result import Fit, assess
from bns.inference.summary import HALF_LIFE, summary_rows
from bns.inference.verdict import Verdict
from bns.models.facts import share_of_jumps
from bns.models.parameter_sets import own_names
from bns.models.parameters import PHI
from bns.words import spelling_for

_USUAL_FORECAST = 20  # steps


class NoEstimate(InputError):
    """The data could be read, but admit no estimate."""

    def __init__(self, cause: str, status: Status, found: Observations, warnings: list[str]) -> None:
        super().__init__("\nwarning: ".join([cause, *warnings]))
        self.cause, self.status, self.found, self.warnings = cause, status, found, warnings

    def as_dict(self) -> dict[str, Any]:
        """Return the cause of the failure, with those keys of `FileFit.as_dict` that need no estimate."""
        law = self.found.plan.specification.laws[0]
        return {
            "status": self.status.name.lower(),
            "cause": self.cause,
            "observations": len(self.found.returns),
            "estimates": dict.fromkeys(own_names(law)),
            "law": law.name,
            "method": self.found.plan.method,
            "dt": self.found.sample.dt,
            "fixed": self.found.plan.specification.fixed,
            "series": self.found.origins,
            "period": self.found.period,
            "rows": self.found.rows,
            "warnings": self.warnings,
        }


@dataclass(frozen=True, eq=False)
class FileFit:
    """A fit to files, with its intervals, verdict, warnings and any forecast."""

    fit: Fit
    found: Observations
    intervals: Intervals
    verdict: Verdict
    table: str
    rejections: list[str]
    other_warnings: list[str]
    seed: int  # It is used only if there is a bootstrap.
    forecast: pd.DataFrame | None = None

    @property
    def warnings(self) -> list[str]:
        """All warnings, starting with the verdict if that is adverse."""
        return [self.verdict.text] * self.verdict.is_adverse + self.other_warnings

    def as_dict(self) -> dict[str, Any]:
        fit, drawn = self.fit, self.intervals.bootstrap
        diagnostics = fit.diagnostics()
        robust, rows = normal_intervals(self.intervals.estimates, LEVEL, "robust"), summary_rows(self.intervals)
        return {
            "verdict": self.verdict.text,
            "observations": fit.observations,
            "estimates": fit.params,
            "std_errors": fit.std_errors,
            "errors": fit.errors,
            "model_std_errors": fit.model_std_errors,
            "robust_std_errors": fit.robust_std_errors,
            "robust_intervals": {name: robust.bounds[name] for name in fit.params},
            "interval_kind": self.intervals.kind,
            "intervals": {name: self.intervals.bounds[name] for name in fit.params},
            "bootstrap": drawn and {"draws": drawn.draws, "failures": drawn.failures, "seed": str(self.seed)},
            "generic_estimates": fit.generic_params,
            "generic_std_errors": fit.generic_std_errors,
            "generic_intervals": {name: self.intervals.bounds[name] for name in fit.generic_params},
            "derived": {name.replace("-", "_"): rows[name]._asdict() for name in ("zeta", "eta", HALF_LIFE)},
            "law": fit.estimator.law.name,
            "method": fit.method,
            "dt": fit.dt,
            "choices": fit.choices,
            "fixed": fit.fixed,
            "j_test": fit.j_test and fit.j_test._asdict(),
            **self._keys_of_law(),
            **self._keys_of_method(),
            "series": self.found.origins,
            "period": self.found.period,
            "rows": self.found.rows,
            "diagnostics": diagnostics.as_dict(),
            "checks": [dict(zip(("check", "data", "model"), row, strict=True)) for row in diagnostics.rows()],
            "rejections": self.rejections,
            "warnings": self.warnings,
        }

    def _keys_of_law(self) -> dict[str, Any]:
        if PHI not in self.fit.params:
            return {}
        return {"excitation_test": self.fit.excitation_test and self.fit.excitation_test._asdict()}

    def _keys_of_method(self) -> dict[str, Any]:
        """Return the results that only some methods give."""
        fit = self.fit
        found: dict[str, Any] = {}
        if isinstance(fit, LikelihoodFit):
            found |= {name: getattr(fit, name) for name in ("log_likelihood", "log_likelihood_error", "aic", "bic")}
            found["lr_test"] = fit.lr_test and fit.lr_test._asdict()
        if isinstance(fit, FilterFit):
            found |= {
                "measure": fit.sample.measure,
                "comparison": [each._asdict() for each in fit.comparison],
                "share_of_jumps": share_of_jumps(fit.model),
                "last_variance": fit.filtered[["mean", "lower", "upper"]].iloc[-1].to_dict(),
                "forecast": None if self.forecast is None else self.forecast.reset_index().to_dict("records"),
            }
        if isinstance(fit, ImpliedFit):
            found |= {name: getattr(fit, name) for name in ("measure", "maturity", "floor", "share_negative")}
        return found


def prepare(request: Request) -> Observations:
    """Check the options, read and check the data, and choose the method. Nothing is estimated yet."""
    request.check()
    with spelling_for(request.data.interface):
        found = observe(request)
        if request.forecast is not None:
            request.require_filter("forecast", found.plan.method)
    return found


def analyse(request: Request, found: Observations | None = None, *, with_forecast: bool = False) -> FileFit:
    """Fit the model to the request's data. `with_forecast` adds the usual forecast if the method gives one."""
    found = found or prepare(request)
    with spelling_for(request.data.interface):
        warnings = [*found.plan.data.warnings, *warnings_on(request.data, found, is_applied=request.saved is not None)]
        fit = _fit(request, found, warnings)
        intervals, verdict, table = assess(fit, LEVEL, request.draws, request.seed)
        rejections = fit.rejections()
    steps = request.forecast or (_USUAL_FORECAST if with_forecast else None)
    levels = request.levels or PROBABILITIES
    with warnings_in_errors(warnings), noting_warnings(warnings):
        forecast = fit.forecast(steps, LEVEL, levels) if steps and isinstance(fit, FilterFit) else None
    seed = DEFAULT_SEED if request.seed is None else request.seed
    return FileFit(fit, found, intervals, verdict, table, rejections, warnings, seed, forecast)


@contextmanager
def noting_warnings(notes: list[str]) -> Iterator[None]:
    """Add the text of each `BNSWarning` in the block to `notes`."""
    with catch_warnings(record=True, action="always", category=BNSWarning) as caught:
        yield
    notes.extend(str(each.message) for each in caught if each.category is BNSWarning)


def _fit(request: Request, found: Observations, warnings: list[str]) -> Fit:
    if request.saved is not None:
        applied, doubts = apply_plan(request.saved, found.plan, is_step_given=request.is_step_given)
        warnings.extend(doubts)
        return applied
    try:
        fit, days = run_plan(found.plan), request.data.detrend
        return fit if days is None else replace(fit, _facts=fit._facts._replace(detrend=int(days)))
    except EstimationError as error:
        origins = list(found.origins.values())
        series = " with ".join(origins) if found.plan.hides_variance else origins[-1]
        cause = str(error) if error.remedy else f"{error}. {remedy_for(error, found.plan)}"
        raise NoEstimate(f"{series}: {cause}", error.status, found, warnings) from None
