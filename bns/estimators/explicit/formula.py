"""Estimators that are explicit formulas in the means and covariances of (Xᵢ, Vᵢ, Vᵢ₋₁, Vᵢ₋₂), and their errors.

The errors follow from the delta method and the long-run covariance of those moments. That needs no martingale property,
so it also covers a noisy variance and wrongly fixed parameters.

A formula is called as `formula(mean, cov)`. One that estimates φ also reads three central moments of the third order,
and is called as `formula(mean, cov, third=third)`. Then `third[k]` is that of Vᵢᵏ Vᵢ₋₁³⁻ᵏ, for k = 0, 1 and 2.
"""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial, reduce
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
from bns.observation.sample import AFTER, BEFORE, Sample, X, column_moments

Formula = Callable[..., Sequence[Any]]  # parameters as a function of the means [i] and the covariances [i][j]
_LEAST_DECAY = 1e-4  # The rounding error grows like (λΔ)⁻³, and would reach the fourth digit below this λΔ.
Factor = tuple[str, int]  # a centred return "x" or observed variance "v", and its time
_COLUMNS: tuple[Factor, ...] = (("x", 0), ("v", 0), ("v", -1), ("v", -2))
_TRIPLES = ((BEFORE, BEFORE, BEFORE), (AFTER, BEFORE, BEFORE), (AFTER, AFTER, BEFORE))  # the columns in `third`


class FormulaEstimator(MomentEstimator):
    """An estimator that is an explicit function of the sample's means and central moments."""

    size = 3  # It reads this many of the columns Xᵢ, Vᵢ, Vᵢ₋₁, Vᵢ₋₂.

    @abstractmethod
    def formula(self, mean: Any, cov: Any, dt: float, third: Any = None) -> tuple[Any, ...]:
        """Return theta. The formula must be analytic in the moments, since complex steps differentiate it."""

    def estimate(self, sample: Sample) -> Estimate:
        if not self.restriction.estimates_phi:
            return Estimate(np.array(self.formula(*sample.moments_of(self.size), sample.dt)))
        root = np.array(self.formula(*sample.moments_of(self.size), sample.dt, third_moments(sample)))
        return Estimate(self.restriction.project(root), unconstrained=root)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        return np.array([self.limit_and_covariance(Model.from_theta(self.law, at), dt)[1] for at in theta])

    def limit_and_covariance(self, model: Model, dt: float, noise: Noise = EXACT) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimator's limit and its asymptotic covariance about it, even if it is inconsistent."""
        formula, with_third = partial(self.formula, dt=dt), self.restriction.estimates_phi
        limit, covariance = limit_and_covariance(formula, self.size, model, dt, noise, with_third=with_third)
        return self.restriction.project(limit), covariance

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        formula, columns = partial(self.formula, dt=sample.dt), sample.columns_of(self.size)
        return formula_influence(formula, columns, with_third=self.restriction.estimates_phi)


def third_moments(sample: Sample) -> list[float]:
    """Return the sample's `third`: the central moments of Vᵢ₋₁³, VᵢVᵢ₋₁² and Vᵢ²Vᵢ₋₁."""
    mean = sample.moments[0]
    return _third_moments(sample.after - mean[AFTER], sample.before - mean[BEFORE])


def _third_moments(after: np.ndarray, before: np.ndarray) -> list[float]:
    square = before * before
    return [float(product.mean()) for product in (square * before, square * after, after * after * before)]


def _evaluate(formula: Formula, mean: Any, covariance: Any, third: Any = None) -> Sequence[Any]:
    return formula(mean, covariance) if third is None else formula(mean, covariance, third=third)


def formula_derivatives(formula: Formula, *moments: Any) -> list[np.ndarray]:
    """Differentiate a formula's k results by each of the `moments`: the c means, the covariances and any `third`.

    The derivatives have the shapes (c, k), (c, c, k) and (3, k).
    """
    shapes, ends = [np.shape(each) for each in moments], np.cumsum([np.size(each) for each in moments])[:-1]

    def split(values: np.ndarray) -> list[np.ndarray]:
        parts = zip(np.split(values, ends), shapes, strict=True)
        return [part.reshape(*shape, *values.shape[1:]) for part, shape in parts]

    def evaluate(rows: np.ndarray) -> np.ndarray:
        columns = [np.moveaxis(each, -1, 0) for each in split(rows.T)]
        return np.array([_evaluate(formula, *at) for at in zip(*columns, strict=True)], dtype=complex)

    return split(value_and_jacobian(evaluate, np.concatenate([np.ravel(each) for each in moments]))[1])


def _slopes_by_product(formula: Formula, moments: Sequence[Any]) -> dict[tuple[int, ...], np.ndarray]:
    """Return the formula's first-order response to the mean of each product of centred columns, by their indices."""
    by_mean, by_covariance, *by_third = formula_derivatives(formula, *moments)
    slopes: dict[tuple[int, ...], np.ndarray] = {(i,): slope for i, slope in enumerate(by_mean)}
    for i in range(len(by_mean)):
        for j in range(i + 1):  # A covariance is in the matrix twice unless it is a variance.
            slopes[i, j] = by_covariance[i, i] if i == j else by_covariance[i, j] + by_covariance[j, i]
    for (i, j, k), slope in zip(_TRIPLES, by_third[0] if by_third else (), strict=False):
        slopes[i, j, k] = slope
        for own, first, second in ((i, j, k), (j, i, k), (k, i, j)):  # The error of a mean moves a third moment.
            slopes[own,] = slopes[own,] - moments[1][first, second] * slope
    return slopes


def formula_influence(formula: Formula, columns: list[np.ndarray], *, with_third: bool = False) -> np.ndarray:
    """Return the influence function (k, n): each observation's first-order effect on the formula's k results.

    If `with_third`, the formula gets the columns' third moments as its argument `third`.
    """
    mean, covariance = column_moments(columns)
    centred = [column - centre for column, centre in zip(columns, mean, strict=True)]
    third = [_third_moments(centred[AFTER], centred[BEFORE])] if with_third else []
    products = _slopes_by_product(formula, [mean, covariance, *third])
    influence = np.zeros((len(products[X,]), len(columns[0])))
    for indices, slopes in products.items():
        series = reduce(np.multiply, (centred[i] for i in indices))
        if len(indices) > 1:
            series -= series.mean()
        for row in np.flatnonzero(slopes):
            influence[row] += slopes[row] * series
    return influence


def limit_and_covariance(
    formula: Formula, size: int, model: Model, dt: float, noise: Noise = EXACT, *, with_third: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return the limit of a formula in the first `size` columns, and the covariance of √n times its error.

    If `with_third`, the formula gets the model's third moments as its argument `third`.
    """
    exact, columns = _ProductMoments(model, dt, noise, order=6 if with_third else 4), _COLUMNS[:size]
    mean = np.array([exact.mean_return, *[exact.mean_observed] * (size - 1)])
    moments = [mean, np.array([[exact.expect([a, b]) for b in columns] for a in columns])]
    if with_third:
        moments.append(np.array([exact.expect([columns[i] for i in triple]) for triple in _TRIPLES]))
    limit = np.array(_evaluate(formula, *moments))
    if model.lam * dt < _LEAST_DECAY:
        return limit, np.full((len(limit), len(limit)), np.nan)
    products = _slopes_by_product(formula, moments)
    order = sorted(products, key=lambda indices: (len(indices), sorted(indices)))
    statistics, slopes = [[columns[i] for i in each] for each in order], np.array([products[each] for each in order])
    half = np.array([[exact.half_long_run(a, b) for b in statistics] for a in statistics])
    return limit, slopes.T @ (half + half.T) @ slopes


class _ProductMoments:
    """The exact expectations of products of centred returns and observed variances at several times.

    The conditional mean of such a product is a polynomial in an earlier d = V − ζ. Polynomials are held as vectors of
    coefficients, so each expectation is a product of small matrices.
    """

    def __init__(self, model: Model, dt: float, noise: Noise, order: int) -> None:
        law, zeta, self.order = type(model.law), model.law.zeta, order
        cumulants = conditional_cumulants(law, model.theta, dt, order).real
        cumulants[..., 0] += cumulants[..., 1] * zeta
        self.mean_return = cumulants[1, 0, 0]
        cumulants[1, 0, 0] = cumulants[0, 1, 0] = 0
        self.step = moments_from_cumulants(cumulants, order).real.swapaxes(1, 2)  # a matrix for each power of X
        stationary = stationary_cumulants(law, model.theta, order)
        stationary[1] = 0
        self.stationary = stationary_moments(stationary).real
        raw = [noise.moment(k)(Polynomial([zeta, 1])) for k in range(order + 1)]
        self.mean_observed = mean = noise.moment(1)(zeta)
        self.times_observed = []
        for r in range(order + 1):
            central = sum((math.comb(r, k) * (-mean) ** (r - k) * raw[k] for k in range(r + 1)), Polynomial([0]))
            self.times_observed.append(sum(c * np.eye(order + 1, k=-k) for k, c in enumerate(central.coef)))

    def condition(self, factors: Sequence[Factor], last: np.ndarray | None = None) -> np.ndarray:
        """Return the mean of the factors' product given d at time −2. The polynomial `last` in d is a final factor."""
        powers, polynomial = Counter(factors), np.eye(self.order + 1)[0] if last is None else last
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
        transition, tail = self.step[0][1:, 1:], np.zeros(self.order + 1)
        tail[1:] = transition @ np.linalg.solve(np.eye(self.order) - transition, self.condition(second)[1:])
        tail[0] = -self.stationary @ tail
        return near[0] / 2 + near[1] + near[2] + self.expect(first, tail)
