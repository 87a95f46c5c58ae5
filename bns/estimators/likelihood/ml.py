"""The estimator "ml": maximum likelihood for an exactly observed variance. Its covariance is the efficiency bound.

The variances are first fitted alone. That is cheap, gives the full search a start close to its end, and shows whether
the variances are exact, whatever values are fixed.
"""

import math
from itertools import pairwise

import numpy as np

from bns.errors import EstimationError, InputError, Status
from bns.estimators.base import Estimate, Maximum, SampleEstimator
from bns.estimators.explicit.simple import require
from bns.estimators.likelihood import exactness
from bns.estimators.likelihood.exact_density import RULE_SIZES, innovations
from bns.estimators.likelihood.exact_likelihood import ExactLikelihood, least_rate, regressors
from bns.estimators.likelihood.information import LAM_DT_RANGE, SHAPE_RANGE, fisher_information, inverse_within
from bns.estimators.restriction import Restriction
from bns.filtering.accuracy import is_usable, tolerance_for
from bns.models.levy.innovation import Innovation
from bns.models.model import Model
from bns.models.parameters import ETA, GENERIC, LAMBDA, MU, SIGNED, ZETA
from bns.numerics.hac import hac_covariance
from bns.observation.sample import BEFORE, Sample, X
from bns.words import spell

# The norm of a change in the steps' log densities bounds how far the estimate moves, in standard errors.
_SMALL_SHIFT, _LARGEST_SHIFT = 0.15, 1.0


class Ml(SampleEstimator):
    def __init__(self, restriction: Restriction) -> None:
        super().__init__(restriction)
        if self.law.finite_activity and restriction.free == ["lambda"]:
            raise InputError(f"ml gets lambda of {self.law.title} without a search, and needs another free parameter.")

    def estimate(self, sample: Sample) -> Estimate:
        spread = sample.moments[1][BEFORE][BEFORE]
        require(spread > 0, Status.CONSTANT_VARIANCE, "its variance", spread)
        if not sample.moments[1][X][X] > 0:
            raise EstimationError("the returns are constant", Status.FLAT_LIKELIHOOD)
        if len(sample) <= len(GENERIC):
            raise EstimationError(f"{len(sample)} steps are too few", Status.FLAT_LIKELIHOOD)
        exactness.require_positive(sample)
        ratio = (sample.after / sample.before).min()
        require(ratio < 1, Status.NO_MEAN_REVERSION, "the smallest ratio of variances", ratio)
        start, warning = self.fit_variances(sample)
        restriction = self.restriction
        if self.law.finite_activity:  # The steps without a jump have given λ exactly.
            restriction = Restriction(self.law, restriction.values | {"lambda": start[LAMBDA]})
        likelihood = ExactLikelihood(sample, restriction, _with_drift(sample, restriction, start))

        points = _nodes_needed(likelihood, likelihood.origin)
        result = likelihood.maximise(points, likelihood.origin)
        if (needed := _nodes_needed(likelihood, result.point)) > points:
            result = likelihood.maximise(needed, result.point)
        # This check comes first, since too few nodes can also cause a false boundary or a flat direction.
        maximum = _accurate_maximum(likelihood, result.point, max(points, needed))
        result.require_interior()

        covariance, influence = likelihood.covariance_and_influence(result)
        theta = likelihood.theta_and_jacobian(result.point)[0]
        covariances = {"model": covariance, "robust": self._sandwich(sample, theta, influence)}
        return Estimate(theta, warning=warning, maximum=maximum, covariances=covariances)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        """Return the inverse of the Fisher information for each row of theta."""
        bounds = np.full((*theta.shape, theta.shape[1]), np.nan)
        for row, at in enumerate(theta):
            if np.isfinite(at).all():
                information = fisher_information(Model.from_theta(self.law, at), dt)
                bounds[row] = inverse_within(information, self.restriction.tangent(at))
        return bounds

    def _sandwich(self, sample: Sample, theta: np.ndarray, influence: np.ndarray) -> np.ndarray:
        """Return the HAC covariance, plus the amount by which fitting (μ, β, ρ) is expected to have shrunk it.

        That amount is small unless one spell of V near 0 determines μ, since that spell's scores then sum to 0.
        """
        free = np.array([name in self.restriction.free for name in SIGNED])
        basis, triangle = np.linalg.qr(regressors(sample, theta)[0][free].T)
        effects = np.zeros_like(influence)  # the effect of each step's standardised return on the estimate
        effects[MU:][free] = len(sample) * np.linalg.solve(triangle, basis.T)
        return hac_covariance(influence) + sum(hac_covariance(effects * column) for column in basis.T)

    def fit_variances(self, sample: Sample) -> tuple[np.ndarray, str]:
        """Return theta with (λ, ζ, η) from the variances alone, and a warning if they may not be exact."""
        fixed, held = self.restriction.values.get("lambda"), dict.fromkeys(SIGNED, 0.0)
        zeta, eta = float(sample.before.mean()), float(sample.before.var())
        if self.law.finite_activity:
            lam = held["lambda"] = exactness.rate_from_support(sample, self.law, fixed)
            u = innovations(sample, math.exp(-lam * sample.dt), has_atom=True)
            require(bool(u.any()), Status.NO_JUMPS, "lambda", lam)
            zeta = u.mean() / -math.expm1(-lam * sample.dt)
            eta = (u * u).mean() / -math.expm1(-2 * lam * sample.dt)
        else:
            exactness.require_jumps_throughout(sample, self.law)
            lam = self._starting_rate(sample, zeta, eta)

        likelihood = ExactLikelihood(sample, Restriction(self.law, held), np.array([lam, zeta, eta, 0, 0, 0]))
        result = likelihood.maximise(0, likelihood.origin)
        theta, u = likelihood.theta_and_jacobian(result.point)[0], likelihood.innovations(result.point)
        _require_in_range(theta, sample.dt)
        warning = exactness.check_innovations(Model.from_theta(self.law, theta), sample, u)
        if fixed is not None and not self.law.finite_activity:
            if fixed <= least_rate(sample):
                raise exactness.too_slow(fixed, least_rate(sample))
            theta[LAMBDA] = fixed
        return theta, warning

    def _starting_rate(self, sample: Sample, zeta: float, eta: float) -> float:
        """Return the λ at which the smallest u is about as small as the minimum of n draws of U should be."""
        least, law = least_rate(sample), self.law.from_moments(zeta, max(eta, zeta * zeta / SHAPE_RANGE[1]))
        lam_dt = max(least * sample.dt, 1e-9)
        smallest = Innovation(law, lam_dt).span(math.log(len(sample)))[0]
        return least + min(smallest * math.exp(lam_dt) / zeta, 0.5) / sample.dt


def _require_in_range(theta: np.ndarray, dt: float) -> None:
    if theta[ZETA] * (theta[ZETA] / theta[ETA]) > SHAPE_RANGE[1]:
        raise EstimationError("V is nearly deterministic: eta is too small compared with zeta", Status.ON_BOUNDARY)
    if (lam_dt := theta[LAMBDA] * dt) < LAM_DT_RANGE[0]:
        remedy = f"Use longer steps, or {spell('method', 'simple')}."
        raise EstimationError(f"ml is inaccurate at lambda dt = {lam_dt:.2g}", remedy=remedy)


def _with_drift(sample: Sample, restriction: Restriction, theta: np.ndarray) -> np.ndarray:
    """Return theta with the fixed values imposed, and with (μ, β, ρ) estimated by weighted least squares."""
    theta = np.concatenate([theta[:ZETA], restriction.impose(theta)[ZETA:]])
    slopes, returns = regressors(sample, theta)
    free = np.array([name in restriction.free for name in SIGNED])
    sizes = np.linalg.norm(slopes[free], axis=1)
    rest = returns - theta[MU:][~free] @ slopes[~free]
    theta[MU:][free] = np.linalg.lstsq(slopes[free].T / sizes, rest)[0] / sizes
    return theta


def _nodes_needed(likelihood: ExactLikelihood, point: np.ndarray) -> int:
    """Return the smallest number of nodes for R at which more nodes would hardly change the log densities."""
    coarse = likelihood.with_nodes(RULE_SIZES[0])(point)
    for points, finer in pairwise(RULE_SIZES[:-1]):
        fine = likelihood.with_nodes(finer)(point)
        if np.linalg.norm(fine - coarse) < _SMALL_SHIFT:
            return points
        coarse = fine
    return RULE_SIZES[-2]


def _accurate_maximum(likelihood: ExactLikelihood, point: np.ndarray, points: int) -> Maximum:
    """Return the log-likelihood with the most nodes for R. Raise an error if the search's `points` were too few."""
    used, fine, finest = (likelihood.with_nodes(size)(point) for size in (points, *RULE_SIZES[-2:]))
    shift = float(np.linalg.norm(finest - used))
    error = abs(float((finest - fine).sum())) + shift**2 / 2
    if shift > _LARGEST_SHIFT or not is_usable(error, tolerance_for(likelihood.sample)):
        raise EstimationError(
            f"it may be off by {error:.3g}, and the estimate by {shift:.2g} standard errors, since the jumps move "
            "these returns far more than the diffusion does",
            Status.INACCURATE_LIKELIHOOD,
            f"Use shorter steps, or {spell('method', 'trigonometric')}, which needs no likelihood.",
        )
    return Maximum(float(finest.sum()), error)
