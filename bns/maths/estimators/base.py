"""What every estimator provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from bns.errors import InputError
from bns.maths.estimators.restriction import Restriction
from bns.maths.numerics.hac import hac_covariance
from bns.maths.observed.history import MEASURE_NAMES
from bns.maths.process.laws import Law
from bns.maths.process.model import all_names, covariance_of_all, to_all

if TYPE_CHECKING:
    from bns.maths.observed.sample import Sample


class JTest(NamedTuple):
    """Hansen's test of the overidentifying conditions, as `Fit.j_test` has it. No field has a unit.

    Attributes
    ----------
    statistic : float
        Asymptotically χ² if the model holds.
    degrees_of_freedom : int
        The number of conditions less that of the estimated parameters.
    p_value : float
        A small one speaks against the model.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> test = bns.fit(path.x, path.v, dt=1 / 250, method="gmm").j_test
    >>> test.degrees_of_freedom, round(test.p_value, 2)
    (4, 0.65)
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float


class Maximum(NamedTuple):
    log_likelihood: float
    error: float  # what its numerical rules may have left in it


@dataclass(frozen=True, eq=False)
class Estimate:
    theta: np.ndarray  # (λ, ζ, η, μ, β, ρ), NaN where the method gives none
    j_test: JTest | None = None
    doubt: str = ""  # why the estimate may mislead
    maximum: Maximum | None = None  # of a likelihood
    covariances: dict[str, np.ndarray] | None = None  # of theta by kind of errors, where the search itself gives them


class Estimator(ABC):
    has_model_errors = True  # whether `covariance` at the estimate is a fair account of its error
    needs_variance = True  # or else its sample is made from intra-day returns
    allows_noise = False  # whether serially independent noise in the variance leaves it consistent
    proxy_refusal = ""  # why it takes no proxy, if it takes none
    hides_variance = False  # whether its sample is a `History`
    intervals_on_logs = False  # whether positive parameters get normal intervals of their logarithms
    further_names: tuple[str, ...] = MEASURE_NAMES  # of the entries of theta past the sixth, as far as it has any

    def __init__(self, restriction: Restriction) -> None:
        self.restriction = restriction
        self.law = restriction.law

    @classmethod
    def create(
        cls, law: type[Law], fixed: Mapping[str, float] | None, measure: str | None, maturity: float | None = None
    ) -> Self:
        if measure is not None:
            raise InputError(
                'measure is for method="filter" or "implied". The other estimators take v as the variance at a point.'
            )
        return cls(Restriction(law, fixed))

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self.restriction.values)

    @abstractmethod
    def estimate(self, sample: "Sample") -> Estimate:
        """The estimate, or an `EstimationError` that names why there is none."""

    @abstractmethod
    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        """(m, 6, 6): the covariance of √n(θ̂ − θ) under the model, at each row of theta (m, 6)."""

    @abstractmethod
    def influence(self, sample: "Sample", theta: np.ndarray) -> np.ndarray:
        """(6, n): terms whose mean is θ̂ − θ to first order, whether or not the model holds."""

    def observer(self, theta: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """What turns simulated variances into the series that it takes."""
        return lambda v: v

    def robust_covariance(self, sample: "Sample", theta: np.ndarray) -> np.ndarray:
        """That of the estimate of `all_names`."""
        covariance, unknown = hac_covariance(self.influence(sample, theta)), np.isnan(theta)
        covariance[unknown] = covariance[:, unknown] = np.nan
        return self.all_covariances(theta, covariance)

    def all_values(self, theta: np.ndarray) -> np.ndarray:
        """Theta as the values of `all_names`, with the fixed ones exact."""
        values = to_all(self.law, theta)
        for name, value in self.restriction.known().items():
            values[..., all_names(self.law).index(name)] = value
        return values

    def all_covariances(self, theta: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """A covariance of theta as that of `all_names`, with exact zeros for the fixed ones."""
        full = covariance_of_all(self.law, theta, covariance)
        for name in self.restriction.known():
            index = all_names(self.law).index(name)
            full[..., index, :] = full[..., :, index] = 0
        return (full + full.swapaxes(-1, -2)) / 2
