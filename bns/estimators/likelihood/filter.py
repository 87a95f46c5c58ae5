"""The estimator "filter": maximum likelihood for a variance that is hidden or noisy (see docs/likelihood.md)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from tqdm import tqdm

from bns.errors import InputError
from bns.estimators.base import Estimate, Estimator, Maximum
from bns.estimators.likelihood import filter_checks
from bns.estimators.likelihood.filter_search import FilterSearch, RoughMaximum
from bns.estimators.methods import ERROR_KINDS
from bns.estimators.restriction import Restriction
from bns.filtering.accuracy import likelihood_at, oscillating_error, require_accuracy, tolerance_for
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, check_noise
from bns.models.laws import Law
from bns.models.parameter_sets import extra_names, positive_names
from bns.models.parameters import LAMBDA, MEASURE_NAMES
from bns.numerics.hac import hac_covariance
from bns.numerics.hessian import polish_maximum
from bns.observation.history import History, check_length, measure_named


@dataclass(frozen=True, eq=False)
class FilterEstimate(Estimate):
    filter: QuadratureFilter = field(kw_only=True)  # at the finest resolution that was tried


class Filter(Estimator):
    """The estimator that maximises the filter's likelihood. With a measure, theta also has its scale and noise."""

    def __init__(self, restriction: Restriction, measure: str | None) -> None:
        super().__init__(restriction)
        self.measure = measure
        self.added_names = MEASURE_NAMES if measure else ()

    @classmethod
    def create(
        cls, law: type[Law], fixed: Mapping[str, float] | None, measure: str | None, maturity: float | None = None
    ) -> Self:
        restriction = Restriction(law, fixed, MEASURE_NAMES, may_fix_all=True)
        if (held := restriction.added_values) and measure is None:
            raise InputError(f"only a measure has a {' and '.join(held)} to fix, and no measure is given")
        check_noise(held.get("noise", 1.0))
        return cls(restriction, measure_named(measure))

    def estimate(self, sample: Any) -> FilterEstimate:
        """Estimate the parameters from a `History`."""
        if self.estimates_anything:
            return self.refine(sample, self.rough_maximum(sample))
        theta = np.append(self.restriction.to_theta(np.empty(0))[0], [self.fixed[name] for name in self.added_names])
        return self.at(sample, theta, dict.fromkeys(ERROR_KINDS, np.zeros((len(theta), len(theta)))))

    def at(self, sample: History, theta: np.ndarray, covariances: dict[str, np.ndarray]) -> FilterEstimate:
        """Return a given theta as the estimate, with the sample's likelihood there."""
        check_length(len(sample))
        checked = likelihood_at(sample, FilterParameters.from_theta(self.law, theta), tolerance_for(sample))
        maximum = Maximum(float(checked.log_densities.sum()), checked.error)
        return FilterEstimate(theta, maximum=maximum, covariances=covariances, filter=checked.filter)

    def rough_maximum(self, sample: History, start: np.ndarray | None = None) -> RoughMaximum:
        """Run the first stage of the search, which suffices to rank models. `start` is one more theta to try."""
        filter_checks.check_history(sample)
        if sample.readings is not None and "noise" not in self.fixed:
            filter_checks.require_noise(sample.readings)
        with progress_line() as line, np.errstate(all="ignore"):
            return FilterSearch(self.restriction, sample, line.update).rough_maximum(start)

    def refine(self, sample: History, rough: RoughMaximum) -> FilterEstimate:
        """Finish the search from its rough maximum, and compute the standard errors."""
        with progress_line() as line, np.errstate(all="ignore"):
            search = FilterSearch(self.restriction, sample, line.update)
            (best, checked), *others = search.maxima(rough)
            # With only these fixed, a constant variance with any mean return is a limit of the model.
            allows_constant = self.restriction.values.keys() <= {"lambda", "beta", "rho", *extra_names(self.law)}
            if sample.measure is None and allows_constant:
                filter_checks.require_stochastic_variance(sample, best.value, self.law)
            best.require_interior()
            require_accuracy(checked, search.tolerance)  # Otherwise the error would look like a flat likelihood.
            optimum = polish_maximum(best, search.box, oscillating_error(checked))
            checked = search.checked_likelihood(optimum.point, checked.sufficient, 2 * search.tolerance)
            require_accuracy(checked, search.tolerance)
            fall = search.least_fall(best, optimum)
        theta, jacobian = search.coordinates.theta_and_jacobian(optimum.point)
        influence = np.einsum("ij,jn->in", jacobian @ optimum.covariance, optimum.scores) * len(sample)
        other = search.other_maximum(best, [result for result, _ in others], optimum)
        errors = search.coordinates.std_errors(optimum.point, optimum.covariance)
        errors = {name: errors[name] for name in positive_names(self.law, search.names)}
        if correlation := search.coordinates.correlation_at_limit(optimum.point):
            warning = filter_checks.correlation_warning(correlation)
        else:
            warning = filter_checks.fit_warning(sample, theta[LAMBDA], errors, fall, other)
        return FilterEstimate(
            theta,
            warning=warning,
            maximum=Maximum(float(checked.log_densities.sum()), checked.error),
            covariances={"model": jacobian @ optimum.covariance @ jacobian.T, "robust": hac_covariance(influence)},
            filter=checked.filter,
        )

    def highest_log_likelihood(self, sample: History) -> float:
        """Return the maximum alone. It needs no standard errors, and may lie on the boundary of the search."""
        if not self.estimates_anything:
            maximum = self.estimate(sample).maximum
            assert maximum is not None
            return maximum.log_likelihood
        rough = self.rough_maximum(sample)
        with progress_line() as line, np.errstate(all="ignore"):
            search = FilterSearch(self.restriction, sample, line.update)
            best, checked = search.maxima(rough)[0]
            checked = search.checked_likelihood(best.point, checked.sufficient, 2 * search.tolerance)
        require_accuracy(checked, search.tolerance)
        return float(checked.log_densities.sum())


def progress_line() -> "tqdm[Any]":
    """Return a counter on stderr, which shows only if that is a terminal and the fit takes over 2 seconds."""
    text = "{elapsed_s:.0f} s: {n} evaluations of the likelihood"
    return tqdm(bar_format=text, delay=2, leave=False, disable=None, miniters=1)
