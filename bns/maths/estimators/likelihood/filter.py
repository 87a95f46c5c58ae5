"""Maximum likelihood for a variance that is not seen, or is seen with noise. docs/likelihood.md has the method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bns.errors import InputError
from bns.maths.estimators.base import Estimate, Estimator, Maximum
from bns.maths.estimators.likelihood import filter_checks
from bns.maths.estimators.likelihood.space import Space
from bns.maths.estimators.likelihood.stages import RoughMaximum, Stages
from bns.maths.estimators.restriction import Restriction
from bns.maths.likelihood.accuracy import require_accuracy
from bns.maths.likelihood.curvature import require_interior
from bns.maths.likelihood.filtering import Plan, check_noise
from bns.maths.likelihood.progress import progress_line
from bns.maths.numerics.checks import positive
from bns.maths.numerics.hac import hac_covariance
from bns.maths.observed.history import History, measure_named
from bns.maths.process.laws import Law
from bns.maths.process.parameter_sets import extra_names
from bns.maths.process.parameters import LAMBDA, MEASURE_NAMES


@dataclass(frozen=True, eq=False)
class FilterEstimate(Estimate):
    plan: Plan = field(kw_only=True)  # at the finest rules that were tried


class Filter(Estimator):
    """With a measure, theta gains its scale and noise."""

    def __init__(self, restriction: Restriction, measure: str | None = None, **of_measure: float) -> None:
        super().__init__(restriction)
        self.measure, self.of_measure = measure, of_measure
        self.added_names = MEASURE_NAMES if measure else ()

    @classmethod
    def create(
        cls, law: type[Law], fixed: Mapping[str, float] | None, measure: str | None, maturity: float | None = None
    ) -> Self:
        if not isinstance(fixed, Mapping):
            return cls(Restriction(law, fixed), measure_named(measure))
        of_measure = {name: positive(f"fixed {name}", fixed[name]) for name in MEASURE_NAMES if name in fixed}
        if of_measure and measure is None:
            raise InputError(
                f"only a measure of the variance has a {' and '.join(of_measure)} to fix, and none is given"
            )
        check_noise(of_measure.get("noise", 1.0))
        own = {name: value for name, value in fixed.items() if name not in MEASURE_NAMES}
        return cls(Restriction(law, own), measure_named(measure), **of_measure)

    @property
    def fixed(self) -> dict[str, float]:
        return self.restriction.values | self.of_measure

    def estimate(self, sample: Any) -> FilterEstimate:
        """Estimate the parameters from a `History`."""
        return self.refine(sample, self.rough_maximum(sample))

    def rough_maximum(self, sample: History, start: np.ndarray | None = None) -> RoughMaximum:
        """Make the first stage of the search, which suffices to rank models. `start` is one more theta to try."""
        filter_checks.check_history(sample)
        if sample.readings is not None and "noise" not in self.of_measure:
            filter_checks.require_noise(sample.readings)
        space = Space(self.restriction, self.of_measure, sample)
        with progress_line() as progress, np.errstate(all="ignore"):
            return Stages(self.law, space, sample, progress).rough_maximum(start)

    def refine(self, sample: History, rough: RoughMaximum) -> FilterEstimate:
        """Finish the search from its rough maximum, and compute the standard errors."""
        space = Space(self.restriction, self.of_measure, sample)
        with progress_line() as progress, np.errstate(all="ignore"):
            stages = Stages(self.law, space, sample, progress)
            climbs = stages.climb(rough)
            summit, checked = climbs[0]
            if sample.measure is None and self._holds_a_constant_variance():
                filter_checks.require_a_moving_variance(sample, summit.value)
            require_interior(summit)
            require_accuracy(checked, stages.tolerance)  # Otherwise the error would pass for a flat likelihood.
            peak, checked = stages.finish(summit, checked)
            require_accuracy(checked, stages.tolerance)
            fall = stages.least_fall(summit, peak, "lambda") if "lambda" in space.names else np.inf
        theta, chain = space.chart(peak.point)
        influence = np.einsum("ij,jn->in", chain @ peak.covariance, peak.scores) * len(sample)
        rival = stages.rival([each for each, _ in climbs])
        errors = dict(zip(space.names, np.sqrt(np.diag(peak.covariance)), strict=True))
        doubt = filter_checks.doubt_of_fit(sample, theta[LAMBDA], errors, fall, rival)
        return FilterEstimate(
            theta,
            warning=doubt,
            maximum=Maximum(float(checked.log_densities.sum()), checked.error),
            covariances={"model": chain @ peak.covariance @ chain.T, "robust": hac_covariance(influence)},
            plan=checked.plan,
        )

    def _holds_a_constant_variance(self) -> bool:
        """Whether the free parameters reach every normal law of the returns, as a limit."""
        return self.restriction.values.keys() <= {"lambda", "beta", "rho", *extra_names(self.law)}
