"""A fit to a user's files, as plain data that prints, saves and goes into a report."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.data.advice import advise
from bns.data.observations import Observations, observe
from bns.data.request import LEVEL, Request
from bns.errors import EstimationError, InputError, Status
from bns.maths.inference.defaults import DEFAULT_SEED
from bns.maths.inference.fitting import fit_sample
from bns.maths.inference.intervals import Intervals, intervals_of
from bns.maths.inference.result import Fit
from bns.maths.inference.summary import HALF_LIFE, rows_of

_REMEDIES = {
    Status.NO_POSITIVE_AUTOCORRELATION: "Is it the right column? The model needs a variance that persists.",
    Status.NO_MEAN_REVERSION: "Is it the right column? A trend, or too short a sample, also does this.",
    Status.NO_CONVERGENCE: "The model may be too far from the data for this estimator. Try --method simple or gmm.",
    Status.NONPOSITIVE_SCALE: "The proxy's jumps alone would explain more than all of the returns' variance.",
}


@dataclass(frozen=True, eq=False)
class Analysis:
    fit: Fit
    found: Observations
    intervals: Intervals
    warnings: list[str]
    seed: int  # of the bootstrap, if there is one

    def as_dict(self) -> dict[str, Any]:
        fit, dates, position = self.fit, self.found.dates, self.fit.sample.position
        diagnostics = fit.diagnostics()
        robust, rows = intervals_of(fit, LEVEL, "robust"), rows_of(self.intervals)
        drawn, period = self.intervals.bootstrap, None
        if dates is not None and position is not None:
            period = np.datetime_as_string(dates[[position[0], position[-1] + 1]], "D").tolist()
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
            "series": self.found.origins,
            "period": period,
            "rows": self.found.rows,
            "diagnostics": diagnostics.as_dict(),
            "checks": [dict(zip(("check", "data", "model"), row, strict=True)) for row in diagnostics.rows()],
            "warnings": self.warnings,
        }


def analyse(request: Request) -> Analysis:
    request.check()
    found = observe(request)
    warnings = advise(request, found)
    try:
        fit = fit_sample(request.method, request.estimator(), found.sample)
    except EstimationError as error:
        message = f"{list(found.origins.values())[-1]}: {error}. {_REMEDIES.get(error.status, '')}".strip()
        raise InputError("\nwarning: ".join([message, *warnings])) from None
    intervals = intervals_of(fit, LEVEL, request.intervals, request.draws, request.seed)
    warnings += map(_as_flags, intervals.doubts())
    return Analysis(fit, found, intervals, warnings, DEFAULT_SEED if request.seed is None else request.seed)


def _as_flags(message: str) -> str:
    """A message about Python's arguments, for a user of the command."""
    return re.sub(r'(\w+)="(\w+)"', lambda found: f"--{found[1].replace('errors', 'intervals')} {found[2]}", message)
