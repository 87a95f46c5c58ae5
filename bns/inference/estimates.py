"""A fit's estimates and their covariances, by parameter name. Intervals, tests and the verdict rest on them."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bns.errors import BNSError, InputError
from bns.estimators.base import Estimate, Estimator
from bns.estimators.construction import build
from bns.estimators.methods import Method, Sees, method_named
from bns.models.laws import Law
from bns.models.model import Model
from bns.models.parameter_sets import extra_names, own_names
from bns.models.parameters import SCALE


@dataclass(frozen=True, eq=False)
class Estimates:
    """One estimator's result on one sample. Its dicts hold all the parameters that the estimator reports."""

    estimator: Estimator
    sample: Any  # a `History` if the variance is hidden, and otherwise a `Sample`
    estimate: Estimate
    _covariances: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    @classmethod
    def attempt(cls, estimator: Estimator, sample: Any) -> "Estimates | None":
        """Fit the sample, or return None if it admits no estimate."""
        try:
            with np.errstate(all="ignore"):
                return cls(estimator, sample, estimator.estimate(sample))
        except BNSError:
            return None

    def refit(self, method: str) -> "Estimates | None":
        """Fit the same observed variance by another method, with nothing fixed that this method can estimate."""
        if method == self.method.name and not self.estimator.fixed:
            return self
        held = () if method_named(method).extra == "estimated" else extra_names(self.estimator.law)
        extra = {name: self.values[name] for name in held}
        return self.attempt(build(method, self.estimator.law, extra, proxy=SCALE in self.values), self.sample)

    @property
    def method(self) -> Method:
        return self.estimator.method

    @property
    def observations(self) -> int:
        """The number of steps that were used, or the number of days for a fit to intra-day returns."""
        sample = self.sample
        if self.method.hides_variance:
            return sample.observations
        if self.method.sees is not Sees.INTRADAY_RETURNS:
            return len(sample)
        return len(sample) + (1 if sample.position is None else 1 + int((np.diff(sample.position) > 1).sum()))

    @cached_property
    def values(self) -> dict[str, float]:
        return self._by_name(self.estimator.all_values(self.estimate.theta))

    @property
    def law(self) -> Law:
        """The fitted stationary law of the variance."""
        family, values = self.estimator.law, self.values
        return family.from_moments(values["zeta"], values["eta"], *(values[name] for name in extra_names(family)))

    @property
    def model(self) -> Model:
        params = {name: self.values[name] for name in own_names(self.estimator.law)}
        if missing := [name for name, value in params.items() if math.isnan(value)]:
            raise InputError(
                f"{self.method.name} does not estimate {', '.join(missing)}. Give them fixed values to get a model."
            )
        return Model.from_params(self.estimator.law, params)

    @property
    def has_model_errors(self) -> bool:
        return self.estimator.has_model_errors and bool(np.isfinite(self.covariance("model")).all())

    def covariance(self, errors: str) -> np.ndarray:
        """Return the covariance of `values`, for "model" or "robust" errors."""
        if errors not in self._covariances:
            with np.errstate(all="ignore"):
                self._covariances[errors] = self.estimator.covariance_of(self.sample, self.estimate, errors)
        return self._covariances[errors]

    def std_errors(self, errors: str) -> dict[str, float]:
        """Return the "model" or "robust" standard errors of `values`."""
        return self._by_name(np.sqrt(np.diag(self.covariance(errors))))

    def _by_name(self, values: np.ndarray) -> dict[str, float]:
        return dict(zip(self.estimator.names, values.tolist(), strict=True))
