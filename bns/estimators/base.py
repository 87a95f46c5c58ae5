"""The base classes of the estimators, and what an estimator returns.

`theta` is a vector of the generic parameters (λ, ζ, η, μ, β, ρ), followed by any that the law or the method adds.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from bns.errors import EstimationError, InputError
from bns.estimators.methods import METHODS, Method
from bns.estimators.restriction import Restriction
from bns.models.laws import Law
from bns.models.parameter_sets import all_names, covariance_of_all, generic_names, to_all
from bns.numerics.hac import hac_covariance

if TYPE_CHECKING:
    from bns.observation.sample import Sample


class JTest(NamedTuple):
    """Hansen's J test of the overidentifying restrictions, as `Fit.j_test` has it.

    If the model holds, the `statistic` is asymptotically χ². Its `degrees_of_freedom` are the number of moment
    conditions less the number of estimated parameters. A small `p_value` rejects the model.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
    >>> test = bns.fit(path.x, path.v, method="gmm").j_test
    >>> test.degrees_of_freedom, round(test.p_value, 2)
    (4, 0.65)
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float


class Maximum(NamedTuple):
    """The maximised log-likelihood, and an estimate of its numerical error."""

    log_likelihood: float
    error: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """What an estimator returns for one sample."""

    theta: np.ndarray  # in the order of the estimator's `theta_names`, and NaN where the method gives no estimate
    j_test: JTest | None = None
    warning: str = ""  # why the estimate may mislead
    maximum: Maximum | None = None
    covariances: dict[str, np.ndarray] | None = None  # theta's "model" and "robust" ones, if a search gave them
    unconstrained: np.ndarray | None = None  # the root of the equations, whose φ may lie outside its range


class Estimator(ABC):
    """An estimator under one stationary law, which may hold some parameters fixed."""

    added_names: tuple[str, ...] = ()  # the parameters that it estimates beside the model's

    def __init__(self, restriction: Restriction) -> None:
        self.restriction = restriction
        self.law = restriction.law

    @classmethod
    def create(
        cls, law: type[Law], fixed: Mapping[str, float] | None, measure: str | None, maturity: float | None = None
    ) -> Self:
        """Make the estimator from the options of a fit."""
        if measure is not None:
            raise InputError(
                'measure is for method="filter" or "implied". The other estimators take v as the variance at a point.'
            )
        return cls(Restriction(law, fixed))

    def with_fixed(self, values: Mapping[str, float]) -> Self:
        """Return the same estimator with these values fixed, beside those that it fixes already."""
        return type(self)(Restriction(self.law, self.fixed | dict(values)))

    @abstractmethod
    def estimate(self, sample: Any) -> Estimate:
        """Return the estimate, or raise an `EstimationError` that says why there is none."""

    @cached_property
    def method(self) -> Method:
        """The estimator's row in the table of methods."""
        rows = {row.path: row for row in METHODS.values()}
        return next(rows[path] for each in type(self).__mro__ if (path := f"{each.__module__}:{each.__name__}") in rows)

    @property
    def has_model_errors(self) -> bool:
        return self.method.has_model_errors

    @property
    def fixed(self) -> dict[str, float]:
        return self.restriction.values | self.restriction.added_values

    @property
    def estimates_anything(self) -> bool:
        return len(self.fixed) < len(self.theta_names)

    @property
    def theta_names(self) -> tuple[str, ...]:
        return (*generic_names(self.law), *self.added_names)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the reported parameters: the law's own, ζ and η, and those that the method adds."""
        return (*all_names(self.law), *self.added_names)

    def covariance_of(self, sample: Any, estimate: Estimate, errors: str) -> np.ndarray:
        """Return the covariance of the reported parameters. `errors` is "model" or "robust"."""
        assert estimate.covariances is not None
        return self.all_covariances(estimate.theta, estimate.covariances[errors])

    def all_values(self, theta: np.ndarray) -> np.ndarray:
        """Convert theta to the reported parameters. The fixed ones get their exact values."""
        values = to_all(self.law, theta)
        for name, value in self.restriction.known().items():
            values[..., self.names.index(name)] = value
        return values

    def all_covariances(self, theta: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """Convert a covariance of theta to that of the reported parameters. The fixed ones get exact zeros."""
        full = covariance_of_all(self.law, theta, covariance)
        for name in self.restriction.known():
            index = self.names.index(name)
            full[..., index, :] = full[..., :, index] = 0
        return (full + full.swapaxes(-1, -2)) / 2


class SampleEstimator(Estimator):
    """An estimator for a `Sample`, in which each return comes with a variance at its start and end."""

    @abstractmethod
    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        """Return the asymptotic covariance of √n(θ̂ − θ) under the model, (m, k, k) for the rows of theta (m, k)."""

    def observation_function(self, theta: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Return the function that turns simulated variances into the series that this estimator takes."""
        return lambda v: v

    def variances_of(self, sample: "Sample", theta: np.ndarray) -> "Sample":
        """Return the sample with the variances that its second series stands for, up to a constant factor."""
        return sample


class MomentEstimator(SampleEstimator):
    """An estimator that solves moment conditions. Its covariances are computed after the estimate, when needed."""

    @abstractmethod
    def influence(self, sample: "Sample", theta: np.ndarray) -> np.ndarray:
        """Return the influence function (k, n). To first order its mean is θ̂ − θ, even if the model is wrong."""

    def robust_covariance(self, sample: "Sample", theta: np.ndarray) -> np.ndarray:
        """Return the HAC covariance of the reported parameters."""
        covariance, unknown = hac_covariance(self.influence(sample, theta)), np.isnan(theta)
        covariance[unknown] = covariance[:, unknown] = np.nan
        return self.all_covariances(theta, covariance)

    def covariance_of(self, sample: "Sample", estimate: Estimate, errors: str) -> np.ndarray:
        theta = estimate.theta
        if errors == "model":
            return self.all_covariances(theta, self.covariance(theta[None], sample.dt)[0] / len(sample))
        try:
            return self.robust_covariance(sample, theta)
        except EstimationError:  # A numerical derivative needs a perturbed estimate, which does not exist.
            return np.full((len(self.names),) * 2, np.nan)
