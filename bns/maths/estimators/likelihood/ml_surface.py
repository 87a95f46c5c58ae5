"""The exact likelihood of a sample, in coordinates that suit a search and have no units."""

import math

import numpy as np

from bns.maths.estimators.restriction import Restriction
from bns.maths.likelihood.exact import innovations, log_densities
from bns.maths.likelihood.information import STEP_WIDTHS
from bns.maths.likelihood.search import Box, Terms
from bns.maths.observed.sample import Sample
from bns.maths.process.model import Model
from bns.maths.process.parameters import LAMBDA, SIGNED

_REACH = 15.0  # of a search, in the logarithm of a positive parameter


def least_rate(sample: Sample) -> float:
    """The λ below which some step falls faster than V can decay."""
    return -math.log((sample.after / sample.before).min()) / sample.dt


def regressors(sample: Sample, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roughly, each return's slopes (3, n) in (μ, β, ρ) and the return itself, both over its deviation."""
    lam_dt = theta[LAMBDA] * sample.dt
    u = np.maximum(sample.after - math.exp(-lam_dt) * sample.before, 0)
    r = u * math.tanh(lam_dt / 2)
    y = (r - math.expm1(-lam_dt) * sample.before) / theta[LAMBDA]
    return np.array([np.full(len(u), sample.dt), y, u + r]) / np.sqrt(y), sample.x / np.sqrt(y)


class Surface:
    """The origin is at `theta`. A free λ has the coordinate log(λ − `least_rate`), so that every u is positive."""

    def __init__(self, sample: Sample, restriction: Restriction, theta: np.ndarray) -> None:
        self.sample, self.restriction = sample, restriction
        self.is_noisy = restriction.law.finite_activity  # Beside an atom, a tiny jump's density has few digits.
        self.origin = np.zeros(len(restriction.free))
        self._centre = restriction.coordinates(theta)
        sizes = dict(zip(SIGNED, np.sqrt((regressors(sample, theta)[0] ** 2).mean(axis=1)), strict=True))
        self._units = np.array([1 / sizes.get(name, 1.0) for name in restriction.free])
        reach = np.where(restriction.positive, _REACH, np.inf)
        self.box = Box(restriction.free, -reach, reach)

        self._rate = restriction.free.index("lambda") if "lambda" in restriction.free else None
        if self._rate is not None:
            self._least = least_rate(sample)
            self._gap = theta[LAMBDA] - self._least
            ratios = sample.after / sample.before
            self._decay = ratios.min()
            self._slack = (ratios - self._decay) * sample.before
            room = max(STEP_WIDTHS[1] / sample.dt - self._least, self._gap)
            self.box.upper[self._rate] = math.log(room / self._gap)

    def chart(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Theta at a point, and its Jacobian."""
        theta, chain = self.restriction.to_theta(self._centre + self._units * point)
        if self._rate is None:
            theta[LAMBDA] = self.restriction.values["lambda"]
        else:
            gap = self._gap * math.exp(point[self._rate])
            theta[LAMBDA], chain[LAMBDA, self._rate] = self._least + gap, gap
        return theta, chain * self._units

    def model(self, point: np.ndarray) -> Model:
        return Model.from_theta(self.restriction.law, self.chart(point)[0])

    def innovations(self, point: np.ndarray) -> np.ndarray:
        sample = self.sample
        if self._rate is None:
            decay = math.exp(-self.restriction.values["lambda"] * sample.dt)
            return innovations(sample, decay, self.restriction.law.finite_activity)
        # A sum of positive terms: v₁ − γv₀ would lose the digits in which the smallest u changes.
        return (
            self._slack - self._decay * math.expm1(-self._gap * math.exp(point[self._rate]) * sample.dt) * sample.before
        )

    def terms(self, points: int) -> Terms:
        """With a rule of so many points for R. With none, those of the variances alone."""
        sample = self.sample
        return lambda at: log_densities(
            self.model(at), sample.dt, sample.x, sample.before, self.innovations(at), points
        )
