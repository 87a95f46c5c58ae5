"""The result of a fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bns.errors import EstimationError, InputError, suggest
from bns.maths.estimators import ERROR_KINDS
from bns.maths.estimators.base import Estimate, Estimator, JTest
from bns.maths.inference.asymptotics import labelled
from bns.maths.inference.diagnostics import Diagnostics, diagnose
from bns.maths.numerics.checks import finite
from bns.maths.observed.sample import Sample
from bns.maths.process.model import GENERIC, Model, all_names, own_names

if TYPE_CHECKING:
    import pandas as pd


class Interval(NamedTuple):
    lower: float
    upper: float


class Text(str):
    """A string that a notebook or prompt shows as it is."""

    def __repr__(self) -> str:
        return str(self)


def error_kind(errors: object) -> str:
    if not isinstance(errors, str) or errors not in ERROR_KINDS:
        raise InputError(f"unknown kind of errors {errors!r}. {suggest(errors, ERROR_KINDS)}")
    return errors


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates and their errors, by name: the law's own two parameters, lambda, mu, beta, rho, and a proxy's scale.

    What the method does not estimate is NaN. A fixed parameter has an error of 0.
    """

    method: str
    estimator: Estimator = field(repr=False)
    sample: Sample = field(repr=False)
    estimate: Estimate = field(repr=False)
    _preferred_errors: str = field(default="model", repr=False)

    @property
    def observations(self) -> int:
        """The transitions that were used, or the days for a fit to intra-day returns alone."""
        sample = self.sample
        if self.estimator.needs_variance:
            return len(sample)
        return len(sample) + (1 if sample.position is None else 1 + int((np.diff(sample.position) > 1).sum()))

    @property
    def dt(self) -> float:
        return self.sample.dt

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self.estimator.restriction.values)

    @property
    def j_test(self) -> JTest | None:
        return self.estimate.j_test

    @property
    def model(self) -> Model:
        params = {name: self.params[name] for name in own_names(self.estimator.law)}
        if missing := [name for name, value in params.items() if math.isnan(value)]:
            raise InputError(f"{self.method} does not estimate {', '.join(missing)}. Fix them to get a whole model.")
        return Model.from_params(self.estimator.law, params)

    @property
    def params(self) -> dict[str, float]:
        return self._named(self._values)

    @property
    def generic_params(self) -> dict[str, float]:
        """The estimates as (lambda, zeta, eta, mu, beta, rho)."""
        return self._named(self._values, GENERIC)

    @property
    def errors(self) -> str:
        """The kind of `std_errors`, `covariance` and the intervals: "robust" if asked for or the model gives none."""
        wanted = self._preferred_errors == "model" and self.estimator.has_model_errors
        return "model" if wanted and np.isfinite(self._model_covariance).all() else "robust"

    @property
    def std_errors(self) -> dict[str, float]:
        return self._deviations(self.errors)

    @property
    def generic_std_errors(self) -> dict[str, float]:
        return self._deviations(self.errors, GENERIC)

    @property
    def model_std_errors(self) -> dict[str, float]:
        """Plug-in errors: the asymptotic deviations at the estimate over √n, for a variance without noise."""
        return self._deviations("model")

    @property
    def robust_std_errors(self) -> dict[str, float]:
        """Sandwich errors with a HAC covariance, which do not rest on the model."""
        return self._deviations("robust")

    @property
    def covariance(self) -> "pd.DataFrame":
        """The estimated covariance of `params`."""
        names = list(self.params)
        return labelled(self._covariance(self.errors), self._names, self._names).loc[names, names]

    def conf_int(self, level: float = 0.95, errors: str | None = None) -> dict[str, Interval]:
        """Normal intervals, by parameter."""
        if not 0 < finite("level", level) < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
        z, sizes = NormalDist().inv_cdf((1 + level) / 2), self._deviations(error_kind(errors or self.errors))
        return {name: Interval(at - z * sizes[name], at + z * sizes[name]) for name, at in self.params.items()}

    def diagnostics(self) -> Diagnostics:
        estimator, sample = getattr(self.estimator, "inner", self.estimator), self.sample.scaled(self.scale)
        with np.errstate(all="ignore"):
            return diagnose(estimator, sample, self.estimate.theta[:6], self.robust_std_errors["lambda"])

    @property
    def scale(self) -> float:
        """What turns the given series into the variance."""
        return self.params.get("scale", 1.0)

    def summary(self, errors: str | None = None) -> str:
        lines = [
            f"{self.estimator.law.title} model, {self.method} estimator, "
            f"{self.observations:,} observations, dt = {self.dt:.6g}",
            "",
            f"{'':8}{'estimate':>13}{'model SE':>13}{'robust SE':>13}{f'95% interval ({errors or self.errors})':>26}",
        ]
        for name, interval in self.conf_int(0.95, errors).items():
            numbers = (self.params[name], self.model_std_errors[name], self.robust_std_errors[name], *interval)
            cells = ["-" if math.isnan(x) else f"{x:.5g}" for x in numbers]
            if name in self.estimator.restriction.known():
                cells[1:] = ["fixed"]
            lines.append(f"{name:8}" + "".join(f"{cell:>13}" for cell in cells))
        if self.j_test:
            lines += ["", "J test: {:.4g} on {} degrees of freedom, p = {:.3g}".format(*self.j_test)]
        return Text("\n".join(lines))

    @cached_property
    def _values(self) -> np.ndarray:
        return self.estimator.all_values(self.estimate.theta)

    @property
    def _names(self) -> tuple[str, ...]:
        return (*all_names(self.estimator.law), "scale")[: len(self._values)]

    @cached_property
    def _model_covariance(self) -> np.ndarray:
        theta, covariance = self.estimate.theta, np.full((6, 6), np.nan)
        with np.errstate(all="ignore"):
            if self.estimator.needs_variance:
                covariance = self.estimator.covariance(theta[None], self.dt)[0] / len(self.sample)
            return self.estimator.all_covariances(theta, covariance)

    @cached_property
    def _robust_covariance(self) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                return self.estimator.robust_covariance(self.sample, self.estimate.theta)
        except EstimationError:  # A nudged sample has no estimate, so there is no derivative.
            return np.full((len(self._values),) * 2, np.nan)

    def _covariance(self, errors: str) -> np.ndarray:
        return self._model_covariance if errors == "model" else self._robust_covariance

    def _deviations(self, errors: str, names: Sequence[str] | None = None) -> dict[str, float]:
        return self._named(np.sqrt(np.diag(self._covariance(errors))), names)

    def _named(self, values: np.ndarray, names: Sequence[str] | None = None) -> dict[str, float]:
        by_name = dict(zip(self._names, values.tolist(), strict=True))
        return {name: by_name[name] for name in names or self._names[:6] + self._names[8:]}
