"""For an index or a call's implied variance in place of V. It adds the parameter `premium`."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Self

import numpy as np

from bns.errors import BNSError, EstimationError, InputError, Status
from bns.maths.estimators.base import Estimate, SampleEstimator
from bns.maths.estimators.implied import known_premium, sandwich
from bns.maths.estimators.implied.equations import Equations
from bns.maths.estimators.implied.solver import find_theta
from bns.maths.estimators.restriction import Restriction
from bns.maths.numerics.checks import finite, positive
from bns.maths.observed.sample import Sample
from bns.maths.options.curves import curve_of, implied_measure_named
from bns.maths.process.laws import Law
from bns.maths.process.parameters import PREMIUM


class Implied(SampleEstimator):
    added_names = (PREMIUM,)
    proxy_refusal = "implied needs the implied variance in its own unit, and takes no proxy"

    def __init__(self, equations: Equations, fixed_premium: float | None = None) -> None:
        super().__init__(equations.restriction)
        self.equations, self.fixed_premium = equations, fixed_premium

    @classmethod
    def create(
        cls, law: type[Law], fixed: Mapping[str, float] | None, measure: str | None, maturity: float | None = None
    ) -> Self:
        if maturity is None:
            raise InputError("implied needs the maturity of the index or call, such as 30/365 years for the VIX")
        premium = None
        if isinstance(fixed, Mapping) and PREMIUM in fixed:
            premium = finite(f"fixed {PREMIUM}", fixed[PREMIUM])
            fixed = {name: value for name, value in fixed.items() if name != PREMIUM}
        form = implied_measure_named("index" if measure is None else measure)
        restriction = Restriction(law, fixed, has_more=premium is None)
        return cls(Equations(restriction, form, positive("maturity", maturity)), premium)

    @property
    def fixed(self) -> dict[str, float]:
        return super().fixed | ({} if self.fixed_premium is None else {PREMIUM: self.fixed_premium})

    def estimate(self, sample: Sample) -> Estimate:
        theta = find_theta(self.equations, sample)
        if self.fixed_premium is None:
            return Estimate(theta)
        try:
            return Estimate(known_premium.moved(self.equations, theta, self.fixed_premium, sample.dt))
        except (InputError, np.linalg.LinAlgError) as error:
            raise EstimationError(str(error), Status.NO_PREMIUM) from None

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        covariances = np.full((*theta.shape, theta.shape[1]), np.nan)
        for row, at in enumerate(theta):
            with suppress(BNSError, np.linalg.LinAlgError):  # One wild estimate must not cost the others their errors.
                free = sandwich.model_covariance(self.equations, at, dt)
                covariances[row] = free if self.fixed_premium is None else known_premium.projection(free) @ free
        return covariances

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        try:
            if self.fixed_premium is None:
                return sandwich.influence(self.equations, sample, theta)
            return known_premium.influence(self.equations, sample, find_theta(self.equations, sample), theta)
        except (InputError, np.linalg.LinAlgError):
            raise EstimationError(status=Status.SINGULAR_EQUATIONS) from None

    def observer(self, theta: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        equations = self.equations
        return curve_of(equations.measure, equations.pricing(theta), equations.maturity).observed
