"""A fit to a user's files, as plain data that prints, saves and goes into a report."""

from dataclasses import dataclass
from typing import Any
from warnings import catch_warnings

import pandas as pd

from bns.data.advice import advise
from bns.data.observations import Observations, observe
from bns.data.options import as_flags
from bns.data.remedies import remedy
from bns.data.request import LEVEL, Request
from bns.errors import BNSWarning, EstimationError, InputError, Status
from bns.maths.inference.defaults import DEFAULT_SEED
from bns.maths.inference.fitting import fit_sample
from bns.maths.inference.implied import ImpliedFit
from bns.maths.inference.intervals import Intervals, intervals_of
from bns.maths.inference.likelihood.fits import FilterFit, LikelihoodFit
from bns.maths.inference.result import Fit
from bns.maths.inference.summary import HALF_LIFE, rows_of
from bns.maths.process.facts import share_of_jumps
from bns.maths.process.laws import law_named
from bns.maths.process.model import own_names

_MANY_JUMPS = 1 / 3  # of the returns' variance


class NoEstimate(InputError):
    """The data could be read, but admit no estimate."""

    def __init__(self, cause: str, status: Status, found: Observations, warnings: list[str]) -> None:
        super().__init__("\nwarning: ".join([cause, *warnings]))
        self.cause, self.status, self.found, self.warnings = cause, status, found, warnings

    def as_dict(self, request: Request) -> dict[str, Any]:
        """Return those keys of `Analysis.as_dict` that describe the attempt, with the outcome."""
        return {
            "status": self.status.name.lower(),
            "cause": self.cause,
            "observations": len(self.found.returns),
            "estimates": dict.fromkeys(own_names(law_named(request.law))),
            "law": law_named(request.law).name,
            "method": request.chosen_method,
            "dt": request.dt,
            "fixed": request.fixed,
            "series": self.found.origins,
            "period": self.found.period,
            "rows": self.found.rows,
            "warnings": self.warnings,
        }


@dataclass(frozen=True, eq=False)
class Analysis:
    fit: Fit
    found: Observations
    intervals: Intervals
    warnings: list[str]
    seed: int  # of the bootstrap, if there is one
    forecast: pd.DataFrame | None = None

    def as_dict(self) -> dict[str, Any]:
        fit, drawn = self.fit, self.intervals.bootstrap
        diagnostics = fit.diagnostics()
        robust, rows = intervals_of(fit, LEVEL, "robust"), rows_of(self.intervals)
        return {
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
            "fixed": fit.fixed,
            "j_test": fit.j_test and fit.j_test._asdict(),
            **self._likelihood(),
            **self._outlook(),
            **self._implied(),
            "series": self.found.origins,
            "period": self.found.period,
            "rows": self.found.rows,
            "diagnostics": diagnostics.as_dict(),
            "checks": [dict(zip(("check", "data", "model"), row, strict=True)) for row in diagnostics.rows()],
            "warnings": self.warnings,
        }

    def _likelihood(self) -> dict[str, Any]:
        fit = self.fit
        if not isinstance(fit, LikelihoodFit):
            return {}
        measures = {name: getattr(fit, name) for name in ("log_likelihood", "log_likelihood_error", "aic", "bic")}
        return measures | {"lr_test": fit.lr_test and fit.lr_test._asdict()}

    def _implied(self) -> dict[str, Any]:
        if not isinstance(self.fit, ImpliedFit):
            return {}
        return {name: getattr(self.fit, name) for name in ("measure", "maturity", "floor", "share_negative")}

    def _outlook(self) -> dict[str, Any]:
        if not isinstance(self.fit, FilterFit):
            return {}
        return {
            "measure": self.fit.sample.measure,
            "share_of_jumps": share_of_jumps(self.fit.model),
            "last_variance": self.fit.filtered[["mean", "lower", "upper"]].iloc[-1].to_dict(),
            "forecast": None if self.forecast is None else self.forecast.reset_index().to_dict("records"),
        }


def analyse(request: Request) -> Analysis:
    request.check()
    found = observe(request)
    warnings = advise(request, found)
    try:
        fit = fit_sample(request.chosen_method, request.estimator(), found.sample)
    except EstimationError as error:
        blamed = " with ".join(found.origins.values()) if request.hides_variance else list(found.origins.values())[-1]
        message = f"{blamed}: {as_flags(str(error))}."
        if "--method" not in message:  # The estimator knows better, where it names a remedy itself.
            first = " First see to what the warnings below name." if warnings and request.hides_variance else ""
            message += f"{first} {remedy(error, request)}"
        raise NoEstimate(message, error.status, found, warnings) from None
    intervals = intervals_of(fit, LEVEL, request.intervals, request.draws, request.seed)
    warnings += map(as_flags, intervals.doubts())
    if request.hides_variance and (share := share_of_jumps(fit.model)) > _MANY_JUMPS:
        warnings.append(
            f"the price's jumps make {share:.0%} of the returns' variance in this fit. The filtered variance leaves "
            "them out, and so understates the risk. The forecast of the return includes them."
        )
    seed = DEFAULT_SEED if request.seed is None else request.seed
    with catch_warnings(record=True, action="always", category=BNSWarning) as caught:
        forecast = _forecast(fit, request)
    warnings += [str(each.message) for each in caught if each.category is BNSWarning]
    return Analysis(fit, found, intervals, warnings, seed, forecast)


def _forecast(fit: Fit, request: Request) -> pd.DataFrame | None:
    """Its intervals are of the same kind as those of the estimates."""
    if not isinstance(fit, FilterFit) or request.forecast is None:
        return None
    same = FilterFit(fit.method, fit.estimator, fit.sample, fit.estimate, request.intervals)
    return same.forecast(request.forecast, LEVEL)
