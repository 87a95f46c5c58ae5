"""The parametric bootstrap-t. docs/intervals.md has the method and its coverage."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np

from bns.errors import EstimationError, InputError
from bns.maths.estimators.base import Estimate, Estimator, SampleEstimator
from bns.maths.inference.wald import wald_statistics
from bns.maths.numerics.checks import count
from bns.maths.observed.sample import Sample
from bns.maths.process.laws import Law
from bns.maths.process.limits import MAX_DRAWS
from bns.maths.process.model import Model
from bns.maths.process.parameter_sets import positive_names
from bns.maths.process.simulation import simulate


@dataclass(frozen=True, eq=False)
class Bootstrap:
    names: tuple[str, ...]  # what the arrays run over: the parameters that the estimator reports
    values: np.ndarray
    std_errors: np.ndarray
    positive: np.ndarray  # which parameters are studentised on their logarithms
    pivots: np.ndarray  # one row for each draw that has an estimate and its errors
    draws: int
    covariances: np.ndarray  # of the estimate, and then of each draw in `pivots`

    @property
    def failures(self) -> int:
        return self.draws - len(self.pivots)

    def bounds(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """NaN if too few draws succeeded to reach that far into the tails."""
        if len(self.pivots) < least_draws(level):
            return np.full_like(self.values, np.nan), np.full_like(self.values, np.nan)
        # Weibull's rule takes the p(B + 1)-th smallest of B draws, which gives a true pivot its exact level.
        quantiles = np.quantile(self.pivots, [(1 + level) / 2, (1 - level) / 2], axis=0, method="weibull")
        shifts = -quantiles * self.std_errors
        with np.errstate(all="ignore"):
            lower, upper = np.where(self.positive, self.values * np.exp(shifts / self.values), self.values + shifts)
        return lower, upper

    def statistic(self, hypothesis: Mapping[str, float]) -> float:
        """Wald's, with the model's errors and positive parameters on their logarithms."""
        on_logs = list(compress(self.names, self.positive))
        return float(wald_statistics(hypothesis, self.names, self.values[None], self.covariances[:1], on_logs)[0])

    def p_value(self, hypothesis: Mapping[str, float], level: float) -> float:
        """From the rank of the statistic among the draws' own. NaN where `bounds` is.

        One parameter has equal tails, as its interval has, so that the test rejects where that misses.
        """
        statistic = self.statistic(hypothesis)
        if math.isnan(statistic) or len(self.pivots) < least_draws(level):
            return math.nan
        if len(hypothesis) == 1:
            ((name, null),) = hypothesis.items()
            column = self.names.index(name)
            own, drawn = math.copysign(math.sqrt(statistic), self.values[column] - null), self.pivots[:, column]
            return min(1.0, 2 * min(_tail(drawn, own), _tail(-drawn, -own)))
        covariances = self.covariances[1:]
        distances = self.pivots * np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
        drawn = wald_statistics(dict.fromkeys(hypothesis, 0.0), self.names, distances, covariances)
        return _tail(drawn[~np.isnan(drawn)], statistic)


def _tail(drawn: np.ndarray, own: float) -> float:
    """The middle of its rank's share, so that no p-value lies right on a usual size."""
    return (int((drawn >= own).sum()) + 0.5) / (len(drawn) + 1)


def least_draws(level: float) -> int:
    return math.ceil(2 / (1 - level) - 1e-9) - 1


def check_draws(draws: object, level: float) -> int:
    if (number := count("draws", draws, 1, MAX_DRAWS)) < least_draws(level):
        raise InputError(f"a {100 * level:g}% interval needs at least {least_draws(level):,} draws, not {number:,}")
    return number


def obstacle(estimator: Estimator) -> str:
    """Why the estimator has no bootstrap, or nothing if it has one."""
    method = estimator.method
    if method.hides_variance:
        return f"{method.name} has no bootstrap, which would take a thousand times as long as its fit"
    if method.allows_noise:
        return f"the bootstrap supposes that the variance is seen exactly, and {method.name} is for when it is not"
    if not estimator.has_model_errors:
        return "the bootstrap needs the model's standard errors, which for a proxy only simple has"
    return ""


def bootstrap(
    estimator: Estimator,
    sample: Sample,
    estimate: Estimate,
    draws: int,
    rng: np.random.Generator,
    law: type[Law] | None = None,
) -> Bootstrap:
    """Simulate `draws` samples like `sample` from the model fitted to it, and studentise each one's estimate.

    With a `law` other than the estimator's, the samples have that law, at the fitted mean and variance.
    """
    if reason := obstacle(estimator):
        raise InputError(f"{reason}. Use robust intervals.")
    assert isinstance(estimator, SampleEstimator)
    draw, estimates = _imitation(estimator, law or estimator.law, sample, estimate.theta), [estimate]
    with np.errstate(all="ignore"):
        for _ in range(draws):
            with suppress(EstimationError):  # The sample has an estimate, so it is compared with draws that have one.
                estimates.append(estimator.estimate(draw(rng)))
        thetas = np.array([each.theta for each in estimates])
        if estimate.covariances:
            of_theta = np.array([each.covariances["model"] for each in estimates if each.covariances])
        else:
            of_theta = estimator.covariance(thetas, sample.dt) / len(sample)
        covariances = estimator.all_covariances(thetas, of_theta)
        values, errors = estimator.all_values(thetas), np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
        names = estimator.names
        positive = np.isin(names, positive_names(estimator.law, names))
        distances = np.where(positive, values * np.log(values / values[0]), values - values[0])
        pivots = np.where(errors[0] == 0, 0, distances / errors)[1:]  # A fixed or exactly found value has no error.
    usable = np.isfinite(pivots).all(axis=1)
    return Bootstrap(names, values[0], errors[0], positive, pivots[usable], draws, covariances[np.r_[True, usable]])


def _imitation(
    estimator: SampleEstimator, law: type[Law], sample: Sample, theta: np.ndarray
) -> Callable[[np.random.Generator], Sample]:
    """Draws of a sample with the same length and gaps, and of the series that the estimator takes."""
    model, observe = Model.from_theta(law, theta), estimator.observer(theta)
    position = sample.offsets
    steps = int(position[-1]) + 1

    def draw(rng: np.random.Generator) -> Sample:
        path = simulate(model, steps, sample.dt, rng)
        v = observe(path.v)
        if sample.position is None:
            return Sample.of_path(path.x, v, sample.dt)
        return Sample(path.x[position], v[position], v[position + 1], sample.dt, position)

    return draw
