"""The parametric bootstrap-t. docs/intervals.md has the method and its coverage."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np

from bns.errors import EstimationError, InputError
from bns.estimators.base import Estimator, SampleEstimator
from bns.inference.estimates import Estimates
from bns.inference.wald import names_at_an_end, wald_statistics
from bns.models.laws import Law
from bns.models.limits import LARGEST_SIMULATED_PHI, MAX_DRAWS
from bns.models.model import Model
from bns.models.parameter_sets import positive_names
from bns.models.parameters import PHI, PHI_INDEX
from bns.models.simulation import simulate
from bns.numerics.checks import count
from bns.observation.sample import Sample


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """A sample's estimates and model-based standard errors, and the t statistics of its bootstrap draws."""

    law: type[Law]  # the estimator's
    names: tuple[str, ...]  # the reported parameters, over which the arrays run
    values: np.ndarray
    std_errors: np.ndarray
    positive: np.ndarray  # which parameters are studentised on their logarithms
    pivots: np.ndarray  # the t statistics, with a row for each draw that gave an estimate and standard errors
    draws: int
    covariances: np.ndarray  # first that of the sample's estimate, then that of each draw in `pivots`

    @property
    def failures(self) -> int:
        return self.draws - len(self.pivots)

    def bounds(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the intervals' lower and upper ends. They are NaN if too few draws succeeded for this level."""
        if len(self.pivots) < least_draws(level):
            return np.full_like(self.values, np.nan), np.full_like(self.values, np.nan)
        # Weibull's rule takes the p(B + 1)-th smallest of B draws, which gives a true pivot its exact level.
        quantiles = np.quantile(self.pivots, [(1 + level) / 2, (1 - level) / 2], axis=0, method="weibull")
        shifts = -quantiles * self.std_errors
        with np.errstate(all="ignore"):
            lower, upper = np.where(self.positive, self.values * np.exp(shifts / self.values), self.values + shifts)
        for each in self.law.extra:
            for ends in (lower, upper):
                ends[self.names.index(each.name)] = np.clip(ends[self.names.index(each.name)], each.lower, each.upper)
        return lower, upper

    def p_value(self, hypothesis: Mapping[str, float], level: float) -> float:
        """Return the p-value from the Wald statistic's rank among those of the draws, or NaN if too few succeeded.

        The test of one parameter is equal-tailed, as its interval is, so it rejects just where the interval misses.
        At an end of the parameter's range it is one-sided.
        """
        on_logs = list(compress(self.names, self.positive))
        (statistic,) = wald_statistics(hypothesis, self.names, self.values[None], self.covariances[:1], on_logs)
        if math.isnan(statistic) or len(self.pivots) < least_draws(level):
            return math.nan
        if len(hypothesis) == 1:
            ((name, null),) = hypothesis.items()
            column = self.names.index(name)
            observed, drawn = math.copysign(math.sqrt(statistic), self.values[column] - null), self.pivots[:, column]
            if names_at_an_end(self.law, hypothesis):
                return _upper_p_value(np.sign(observed) * drawn, abs(observed)) if observed else 1.0
            return min(1.0, 2 * min(_upper_p_value(drawn, observed), _upper_p_value(-drawn, -observed)))
        covariances = self.covariances[1:]
        distances = self.pivots * np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
        drawn = wald_statistics(dict.fromkeys(hypothesis, 0.0), self.names, distances, covariances)
        return _upper_p_value(drawn[~np.isnan(drawn)], statistic)


def _upper_p_value(drawn: np.ndarray, observed: float) -> float:
    """Return the mid-p-value of the observed statistic, which never falls exactly on a usual significance level."""
    return (int((drawn >= observed).sum()) + 0.5) / (len(drawn) + 1)


def least_draws(level: float) -> int:
    return math.ceil(2 / (1 - level) - 1e-9) - 1


def check_draws(draws: object, level: float) -> int:
    if (number := count("draws", draws, 1, MAX_DRAWS)) < least_draws(level):
        raise InputError(f"a {100 * level:g}% interval needs at least {least_draws(level):,} draws, not {number:,}")
    return number


def why_no_bootstrap(estimator: Estimator) -> str:
    """Return the reason why the estimator has no bootstrap, or "" if it has one."""
    method = estimator.method
    if method.hides_variance:
        return f"{method.name} has no bootstrap, which would take a thousand times as long as its fit"
    if method.allows_noise:
        return f"the bootstrap assumes a variance without noise, and {method.name} is for a variance with noise"
    if not estimator.has_model_errors:
        return "the bootstrap needs model-based standard errors, and with a proxy only simple has them"
    return ""


def simulated_theta(fit: Estimates) -> np.ndarray:
    """Return the parameters at which the bootstrap simulates: the estimates, with φ kept away from 1."""
    theta = fit.estimate.theta.copy()
    if PHI in fit.values:
        theta[PHI_INDEX] = min(fit.values[PHI], LARGEST_SIMULATED_PHI)
    return theta


def bootstrap(fit: Estimates, draws: int, rng: np.random.Generator, law: type[Law]) -> Bootstrap:
    """Simulate `draws` samples from the fitted model, and studentise the estimate of each.

    The samples have the stationary law `law`, which need not be the estimator's, with the fitted mean and variance.
    """
    estimator, sample, estimate = fit.estimator, fit.sample, fit.estimate
    if reason := why_no_bootstrap(estimator):
        raise InputError(f"{reason}. Use robust intervals.")
    assert isinstance(estimator, SampleEstimator)
    truth = simulated_theta(fit)
    model, observe = Model.from_theta(law, truth), estimator.observation_function(truth)
    of_draws = estimator.with_fixed({PHI: truth[PHI_INDEX]}) if PHI in estimator.fixed else estimator
    steps, estimates = int(sample.offsets[-1]) + 1, [estimate]
    with np.errstate(all="ignore"):
        for _ in range(draws):
            with suppress(EstimationError):  # The sample has an estimate, so it is compared with draws that have one.
                path = simulate(model, steps, sample.dt, rng)
                estimates.append(of_draws.estimate(_with_gaps_of(sample, path.x, observe(path.v))))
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
        if estimator.restriction.estimates_phi:  # Draws that stop at an end would hide one tail of the error's law.
            roots = np.array([each.theta if each.unconstrained is None else each.unconstrained for each in estimates])
            distances[:, names.index(PHI)] = (roots - truth)[:, PHI_INDEX]
        pivots = np.where(errors[0] == 0, 0, distances / errors)[1:]  # A fixed or exactly found value has no error.
    usable = np.isfinite(pivots).all(axis=1)
    kept = covariances[np.r_[True, usable]]
    return Bootstrap(estimator.law, names, values[0], errors[0], positive, pivots[usable], draws, kept)


def _with_gaps_of(sample: Sample, x: np.ndarray, v: np.ndarray) -> Sample:
    """Return the sample of a path, with the same gaps as `sample`."""
    if sample.position is None:
        return Sample.of_path(x, v, sample.dt)
    position = sample.offsets
    return Sample(x[position], v[position], v[position + 1], sample.dt, position)
