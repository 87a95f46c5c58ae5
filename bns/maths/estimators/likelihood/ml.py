"""Maximum likelihood for a variance that is seen exactly. Its covariance is the efficiency bound.

The variances are fitted alone first. That is cheap, starts the whole search next to its end, and shows whether they are
exact, whatever `fixed` claims.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bns.errors import EstimationError, InputError, Status
from bns.maths.estimators.base import Estimate, Maximum, SampleEstimator
from bns.maths.estimators.explicit.simple import require
from bns.maths.estimators.likelihood import exactness
from bns.maths.estimators.likelihood.ml_surface import Surface, least_rate, regressors
from bns.maths.estimators.restriction import Restriction
from bns.maths.likelihood.accuracy import is_usable, tolerance_for
from bns.maths.likelihood.curvature import inverse_information, observed_information, require_interior
from bns.maths.likelihood.exact import RULES, innovations
from bns.maths.likelihood.information import SHAPES, STEP_WIDTHS, fisher_information, inverse_within
from bns.maths.likelihood.search import Summit, climb, scores_at
from bns.maths.numerics.hac import hac_covariance
from bns.maths.observed.sample import BEFORE, Sample, X
from bns.maths.process.levy.transition import Innovation
from bns.maths.process.model import Model
from bns.maths.process.parameters import ETA, GENERIC, LAMBDA, MU, SIGNED, ZETA

# The norm of a change in the steps' log densities bounds the estimate's move, in standard errors.
_RESOLVED, _LARGEST_SHIFT = 0.15, 1.0


class _Errors(NamedTuple):
    covariance: np.ndarray  # of the estimate of theta
    influence: np.ndarray


class Ml(SampleEstimator):
    proxy_refusal = (
        "ml needs the variance itself, seen exactly, and takes no proxy. "
        'Use method="filter", which estimates the scale and the noise of a measure, or method="lagged".'
    )

    def __init__(self, restriction: Restriction) -> None:
        super().__init__(restriction)
        if self.law.finite_activity and restriction.free == ["lambda"]:
            raise InputError(
                f"ml reads lambda of {self.law.title} from the support, and needs one more parameter free."
            )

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
        start, doubt = self.fit_variances(sample)
        restriction = self._given(start[LAMBDA])
        surface = Surface(sample, restriction, _with_drift(sample, restriction, start))

        points = _rule_for(surface, surface.origin)
        summit = _climb(surface, points, surface.origin)
        if (needed := _rule_for(surface, summit.point)) > points:
            summit = _climb(surface, needed, summit.point)
        # This comes first, since a rule that is too coarse also makes false edges and flat directions.
        maximum = _accurate_maximum(surface, summit.point, max(points, needed))
        require_interior(summit)

        errors = _errors(surface, summit)
        theta = surface.chart(summit.point)[0]
        covariances = {"model": errors.covariance, "robust": self._sandwich(sample, theta, errors.influence)}
        return Estimate(theta, warning=doubt, maximum=maximum, covariances=covariances)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        """The inverse of Fisher's information."""
        bounds = np.full((*theta.shape, theta.shape[1]), np.nan)
        for row, at in enumerate(theta):
            if np.isfinite(at).all():
                information = fisher_information(Model.from_theta(self.law, at), dt)
                bounds[row] = inverse_within(information, self.restriction.tangent(at))
        return bounds

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        surface = Surface(sample, self._given(theta[LAMBDA]), theta)
        point, terms = surface.origin, surface.terms(_rule_for(surface, surface.origin))
        values = terms(point)
        scores = scores_at(terms, point, values, noisy=surface.is_noisy)
        summit = Summit(point, terms, values.sum(), scores, edges=[], shortfall=0.0, secants=())
        return _errors(surface, summit).influence

    def robust_covariance(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        return self.all_covariances(theta, self._sandwich(sample, theta, self.influence(sample, theta)))

    def _sandwich(self, sample: Sample, theta: np.ndarray, influence: np.ndarray) -> np.ndarray:
        """The HAC covariance, plus what the model expects it to lose since (μ, β, ρ) are fitted to the same steps.

        The loss is slight unless one spell of V near 0 decides μ: that spell's scores then sum to 0.
        """
        free = np.array([name in self.restriction.free for name in SIGNED])
        basis, triangle = np.linalg.qr(regressors(sample, theta)[0][free].T)
        effects = np.zeros_like(influence)  # of each step's standardised return
        effects[MU:][free] = len(sample) * np.linalg.solve(triangle, basis.T)
        return hac_covariance(influence) + sum(hac_covariance(effects * column) for column in basis.T)

    def _given(self, lam: float) -> Restriction:
        """The restriction of the search, which leaves out a λ that the support gives."""
        if self.law.finite_activity:
            return Restriction(self.law, self.restriction.values | {"lambda": lam})
        return self.restriction

    def fit_variances(self, sample: Sample) -> tuple[np.ndarray, str]:
        """Theta with (λ, ζ, η) from the variances alone, and any doubt that those are exact."""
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
            lam = self._first_rate(sample, zeta, eta)

        surface = Surface(sample, Restriction(self.law, held), np.array([lam, zeta, eta, 0, 0, 0]))
        summit = _climb(surface, 0, surface.origin)
        theta = surface.chart(summit.point)[0]
        _require_in_range(theta, sample.dt)
        doubt = exactness.check_innovations(surface.model(summit.point), sample, surface.innovations(summit.point))
        if fixed is not None and not self.law.finite_activity:
            if fixed <= least_rate(sample):
                raise exactness.too_slow(fixed, least_rate(sample))
            theta[LAMBDA] = fixed
        return theta, doubt

    def _first_rate(self, sample: Sample, zeta: float, eta: float) -> float:
        """The λ at which the smallest u is about as small as the least of n should be."""
        least, law = least_rate(sample), self.law.from_moments(zeta, max(eta, zeta * zeta / SHAPES[1]))
        lam_dt = max(least * sample.dt, 1e-9)
        smallest = Innovation(law, lam_dt).span(math.log(len(sample)))[0]
        return least + min(smallest * math.exp(lam_dt) / zeta, 0.5) / sample.dt


def _climb(surface: Surface, points: int, start: np.ndarray) -> Summit:
    return climb(lambda _: surface.terms(points), start, surface.box, noisy=surface.is_noisy)


def _require_in_range(theta: np.ndarray, dt: float) -> None:
    if theta[ZETA] * (theta[ZETA] / theta[ETA]) > SHAPES[1]:
        raise EstimationError("V is all but deterministic: eta is too small beside zeta", Status.ON_BOUNDARY)
    if theta[LAMBDA] * dt < STEP_WIDTHS[0]:
        raise EstimationError(
            f"ml loses its digits at lambda dt = {theta[LAMBDA] * dt:.2g}. Use longer steps, or simple"
        )


def _with_drift(sample: Sample, restriction: Restriction, theta: np.ndarray) -> np.ndarray:
    """Theta inside the restriction, with (μ, β, ρ) by weighted least squares."""
    theta = np.concatenate([theta[:ZETA], restriction.impose(theta)[ZETA:]])
    slopes, returns = regressors(sample, theta)
    free = np.array([name in restriction.free for name in SIGNED])
    sizes = np.linalg.norm(slopes[free], axis=1)
    rest = returns - theta[MU:][~free] @ slopes[~free]
    theta[MU:][free] = np.linalg.lstsq(slopes[free].T / sizes, rest)[0] / sizes
    return theta


def _rule_for(surface: Surface, point: np.ndarray) -> int:
    """The smallest rule of R that the next one confirms."""
    coarse = surface.terms(RULES[0])(point)
    for points, finer in pairwise(RULES[:-1]):
        fine = surface.terms(finer)(point)
        if np.linalg.norm(fine - coarse) < _RESOLVED:
            return points
        coarse = fine
    return RULES[-2]


def _accurate_maximum(surface: Surface, point: np.ndarray, points: int) -> Maximum:
    """Return the log-likelihood by the finest rule, unless the search's rule of so many points was too far from it."""
    used, fine, finest = (surface.terms(size)(point) for size in (points, *RULES[-2:]))
    shift = float(np.linalg.norm(finest - used))
    error = abs(float((finest - fine).sum())) + shift**2 / 2
    if shift > _LARGEST_SHIFT or not is_usable(error, tolerance_for(surface.sample)):
        raise EstimationError(
            f"it may be off by {error:.3g}, and the estimate by {shift:.2g} standard errors, since the jumps move "
            'these returns far more than the diffusion does. Use shorter steps, or method="trigonometric"',
            Status.INACCURATE_LIKELIHOOD,
        )
    return Maximum(float(finest.sum()), error)


def _errors(surface: Surface, summit: Summit) -> _Errors:
    inverse = inverse_information(observed_information(summit), surface.box.names)
    chain = surface.chart(summit.point)[1]
    return _Errors(chain @ inverse @ chain.T, len(surface.sample) * chain @ inverse @ summit.scores)
