"""Estimators that are explicit formulas in the means and covariances of (Xᵢ, Vᵢ, Vᵢ₋₁, Vᵢ₋₂), and their errors.

The errors follow from the delta method and the long-run covariance of those moments. That needs no martingale property,
so it also covers a noisy variance and wrongly fixed parameters.
"""

import itertools
import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from bns.estimators.base import Estimate, MomentEstimator
from bns.models.cumulants import moments_from_cumulants, stationary_moments
from bns.models.dynamics import conditional_cumulants
from bns.models.model import Model
from bns.models.parameter_sets import stationary_cumulants
from bns.numerics.derivatives import value_and_jacobian
from bns.observation.noise import EXACT, Noise
from bns.observation.sample import Sample, column_moments

Formula = Callable[[Any, Any], Sequence[Any]]  # parameters as a function of the means [i] and the covariances [i][j]
_LEAST_DECAY = 1e-4  # The rounding error grows like (λΔ)⁻³, and would reach the fourth digit below this λΔ.
_ORDER = 4
Factor = tuple[str, int]  # a centred return "x" or observed variance "v", and its time
_COLUMNS: tuple[Factor, ...] = (("x", 0), ("v", 0), ("v", -1), ("v", -2))


class FormulaEstimator(MomentEstimator):
    """An estimator that is an explicit function of the sample's means and covariances."""

    size = 3  # It reads this many of the columns Xᵢ, Vᵢ, Vᵢ₋₁, Vᵢ₋₂.

    @abstractmethod
    def formula(self, mean: Any, cov: Any, dt: float) -> tuple[Any, ...]:
        """Return theta. The formula must be analytic in the moments, since complex steps differentiate it."""

    def estimate(self, sample: Sample) -> Estimate:
        return Estimate(np.array(self.formula(*sample.moments_of(self.size), sample.dt)))

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        return np.array([self.limit_and_covariance(Model.from_theta(self.law, at), dt)[1] for at in theta])

    def limit_and_covariance(self, model: Model, dt: float, noise: Noise = EXACT) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimator's limit and its asymptotic covariance about it, even if it is inconsistent."""
        return limit_and_covariance(partial(self.formula, dt=dt), self.size, model, dt, noise)

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        return formula_influence(partial(self.formula, dt=sample.dt), sample.columns_of(self.size))


def formula_derivatives(formula: Formula, mean: Any, covariance: Any) -> tuple[np.ndarray, np.ndarray]:
    """Differentiate a formula's k results by the c means, as (c, k), and by the covariances, as (c, c, k)."""
    size = len(mean)

    def evaluate(rows: np.ndarray) -> np.ndarray:
        return np.array([formula(row[:size], row[size:].reshape(size, size)) for row in rows], dtype=complex)

    slopes = value_and_jacobian(evaluate, np.concatenate([mean, np.ravel(covariance)]))[1]
    return slopes[:size], slopes[size:].reshape(size, size, -1)


def formula_influence(formula: Formula, columns: list[np.ndarray]) -> np.ndarray:
    """Return the influence function (k, n): each observation's first-order effect on the formula's k results."""
    mean, covariance = column_moments(columns)
    by_mean, by_covariance = formula_derivatives(formula, mean, covariance)
    centred = [column - centre for column, centre in zip(columns, mean, strict=True)]
    pairs = [(i, j) for i in range(len(columns)) for j in range(i + 1)]
    products = ((_by_pair(by_covariance, i, j), centred[i] * centred[j] - covariance[i, j]) for i, j in pairs)
    influence = np.zeros((by_mean.shape[1], len(columns[0])))
    for slopes, series in itertools.chain(zip(by_mean, centred, strict=True), products):
        for row in np.flatnonzero(slopes):
            influence[row] += slopes[row] * series
    return influence


def _by_pair(by_covariance: np.ndarray, i: int, j: int) -> np.ndarray:
    """Return the derivative by the covariance of columns i and j, which is in the matrix twice unless i = j."""
    return by_covariance[i, i] if i == j else by_covariance[i, j] + by_covariance[j, i]


def limit_and_covariance(
    formula: Formula, size: int, model: Model, dt: float, noise: Noise = EXACT
) -> tuple[np.ndarray, np.ndarray]:
    """Return the limit of a formula in the first `size` columns, and the covariance of √n times its error."""
    moments, columns = _ProductMoments(model, dt, noise), _COLUMNS[:size]
    mean = np.array([moments.mean_return, *[moments.mean_observed] * (size - 1)])
    covariance = np.array([[moments.expect([a, b]) for b in columns] for a in columns])
    limit = np.array(formula(mean, covariance))
    if model.lam * dt < _LEAST_DECAY:
        return limit, np.full((len(limit), len(limit)), np.nan)
    by_mean, by_covariance = formula_derivatives(formula, mean, covariance)
    pairs = list(itertools.combinations_with_replacement(range(size), 2))
    statistics = [[column] for column in columns] + [[columns[i], columns[j]] for i, j in pairs]
    slopes = np.vstack([by_mean, *(_by_pair(by_covariance, i, j) for i, j in pairs)])
    half = np.array([[moments.half_long_run(a, b) for b in statistics] for a in statistics])
    return limit, slopes.T @ (half + half.T) @ slopes


class _ProductMoments:
    """The exact expectations of products of centred returns and observed variances at several times.

    The conditional mean of such a product is a polynomial in an earlier d = V − ζ. Polynomials are held as vectors of
    coefficients, so each expectation is a product of small matrices.
    """

    def __init__(self, model: Model, dt: float, noise: Noise) -> None:
        law, zeta = type(model.law), model.law.zeta
        cumulants = conditional_cumulants(law, model.theta, dt, _ORDER).real
        cumulants[..., 0] += cumulants[..., 1] * zeta
        self.mean_return = cumulants[1, 0, 0]
        cumulants[1, 0, 0] = cumulants[0, 1, 0] = 0
        self.step = moments_from_cumulants(cumulants, _ORDER).real.swapaxes(1, 2)  # a matrix for each power of X
        stationary = stationary_cumulants(law, model.theta, _ORDER)
        stationary[1] = 0
        self.stationary = stationary_moments(stationary).real
        raw = [noise.moment(k)(Polynomial([zeta, 1])) for k in range(_ORDER + 1)]
        self.mean_observed = mean = noise.moment(1)(zeta)
        self.times_observed = []
        for r in range(_ORDER + 1):
            central = sum((math.comb(r, k) * (-mean) ** (r - k) * raw[k] for k in range(r + 1)), Polynomial([0]))
            self.times_observed.append(sum(c * np.eye(_ORDER + 1, k=-k) for k, c in enumerate(central.coef)))

    def condition(self, factors: Sequence[Factor], last: np.ndarray | None = None) -> np.ndarray:
        """Return the mean of the factors' product given d at time −2. The polynomial `last` in d is a final factor."""
        powers, polynomial = Counter(factors), np.eye(_ORDER + 1)[0] if last is None else last
        for time in range(max(0, *(time for _, time in factors)), -2, -1):
            polynomial = self.step[powers["x", time]] @ (self.times_observed[powers["v", time]] @ polynomial)
        return self.times_observed[powers["v", -2]] @ polynomial

    def expect(self, factors: Sequence[Factor], last: np.ndarray | None = None) -> float:
        return self.stationary @ self.condition(factors, last)

    def half_long_run(self, first: list[Factor], second: list[Factor]) -> float:
        """Return half the covariance of two products, plus their cross-covariances at all positive lags."""
        means = self.expect(first) * self.expect(second)
        near = [self.expect(first + [(kind, time + lag) for kind, time in second]) - means for lag in range(3)]
        # From lag 3 on they share no time, and the geometric series of steps sums in closed form.
        transition, tail = self.step[0][1:, 1:], np.zeros(_ORDER + 1)
        tail[1:] = transition @ np.linalg.solve(np.eye(_ORDER) - transition, self.condition(second)[1:])
        tail[0] = -self.stationary @ tail
        return near[0] / 2 + near[1] + near[2] + self.expect(first, tail)
