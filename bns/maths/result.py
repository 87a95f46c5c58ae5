"""The result of a fit."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bns.errors import InputError
from bns.maths.asymptotics import labelled
from bns.maths.checks import finite
from bns.maths.estimators.base import Estimate, Estimator
from bns.maths.model import GENERIC, Model, all_names, own_names
from bns.maths.sample import Sample

if TYPE_CHECKING:
    import pandas as pd


class Interval(NamedTuple):
    lower: float
    upper: float


class Text(str):
    """A string that a notebook or prompt shows as it is."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates and their errors, by name: the law's own two parameters, then lambda, mu, beta and rho."""

    method: str
    estimator: Estimator = field(repr=False)
    sample: Sample = field(repr=False)
    estimate: Estimate = field(repr=False)

    @property
    def observations(self) -> int:
        return len(self.sample)

    @property
    def dt(self) -> float:
        return self.sample.dt

    @property
    def model(self) -> Model:
        return Model.from_params(self.estimator.law, self.params)

    @property
    def params(self) -> dict[str, float]:
        return self._named(self._values)

    @property
    def generic_params(self) -> dict[str, float]:
        """The estimates as (lambda, zeta, eta, mu, beta, rho)."""
        return self._named(self._values, GENERIC)

    @property
    def std_errors(self) -> dict[str, float]:
        """Plug-in errors: the asymptotic deviations at the estimate, over √n."""
        return self._named(np.sqrt(np.diag(self._covariance)))

    @property
    def generic_std_errors(self) -> dict[str, float]:
        return self._named(np.sqrt(np.diag(self._covariance)), GENERIC)

    @property
    def covariance(self) -> "pd.DataFrame":
        """The estimated covariance of `params`."""
        names = all_names(self.estimator.law)
        return labelled(self._covariance, names, names).loc[list(self.params), list(self.params)]

    def conf_int(self, level: float = 0.95) -> dict[str, Interval]:
        """Normal intervals, by parameter."""
        if not 0 < finite("level", level) < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
        z, errors = NormalDist().inv_cdf((1 + level) / 2), self.std_errors
        return {name: Interval(at - z * errors[name], at + z * errors[name]) for name, at in self.params.items()}

    def summary(self) -> str:
        lines = [
            f"{self.estimator.law.title} model, {self.method} estimator, "
            f"{self.observations:,} observations, dt = {self.dt:.6g}",
            "",
            f"{'':8}{'estimate':>13}{'std error':>13}{'95% interval':>26}",
        ]
        for name, (lower, upper) in self.conf_int().items():
            numbers = (self.params[name], self.std_errors[name], lower, upper)
            lines.append(f"{name:8}" + "".join(f"{'-' if math.isnan(x) else f'{x:.5g}':>13}" for x in numbers))
        return Text("\n".join(lines))

    @cached_property
    def _values(self) -> np.ndarray:
        return self.estimator.all_values(self.estimate.theta)

    @cached_property
    def _covariance(self) -> np.ndarray:
        theta = self.estimate.theta
        covariance = self.estimator.covariance(theta[None], self.dt)[0] / self.observations
        return self.estimator.all_covariances(theta, covariance)

    def _named(self, values: np.ndarray, names: tuple[str, ...] | None = None) -> dict[str, float]:
        by_name = dict(zip(all_names(self.estimator.law), values.tolist(), strict=True))
        return {name: by_name[name] for name in names or own_names(self.estimator.law)}
