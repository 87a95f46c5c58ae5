"""The limit and asymptotic covariance of any formula in the means and covariances of (Xᵢ, Vᵢ, Vᵢ₋₁, Vᵢ₋₂).

It needs no martingale, so it covers a noisy variance and wrongly fixed parameters. The conditional mean of a product
of returns and variances is a polynomial in an earlier variance, so each expectation is a product of small matrices.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from bns.maths.observed.noise import EXACT, Noise
from bns.maths.observed.sample import Formula, formula_derivatives, slope_in_pair
from bns.maths.process.cumulants import moments_from_cumulants, stationary_moments
from bns.maths.process.dynamics import conditional_cumulants
from bns.maths.process.model import Model
from bns.maths.process.parameter_sets import stationary_cumulants

LEAST_DECAY = 1e-4  # The rounding error grows like (λΔ)⁻³, and would reach the fourth digit below this λΔ.
_ORDER = 4
Factor = tuple[str, int]  # a centred return "x" or observed variance "v", and its time
_COLUMNS: tuple[Factor, ...] = (("x", 0), ("v", 0), ("v", -1), ("v", -2))


def limit_and_covariance(
    formula: Formula, size: int, model: Model, dt: float, noise: Noise = EXACT
) -> tuple[np.ndarray, np.ndarray]:
    """For a formula in the first `size` columns. The covariance is that of √n times the error about the limit."""
    process, columns = _Process(model, dt, noise), _COLUMNS[:size]
    mean = np.array([process.mean_return, *[process.mean_observed] * (size - 1)])
    covariance = np.array([[process.expect([a, b]) for b in columns] for a in columns])
    limit = np.array(formula(mean, covariance))
    if model.lam * dt < LEAST_DECAY:
        return limit, np.full((len(limit), len(limit)), np.nan)
    by_mean, by_covariance = formula_derivatives(formula, mean, covariance)
    pairs = list(itertools.combinations_with_replacement(range(size), 2))
    statistics = [[column] for column in columns] + [[columns[i], columns[j]] for i, j in pairs]
    slopes = np.vstack([by_mean, *(slope_in_pair(by_covariance, i, j) for i, j in pairs)])
    half = np.array([[process.half_long_run(a, b) for b in statistics] for a in statistics])
    return limit, slopes.T @ (half + half.T) @ slopes


class _Process:
    """Polynomials in d = V − ζ are vectors of coefficients, and act as matrices when they multiply."""

    def __init__(self, model: Model, dt: float, noise: Noise) -> None:
        law, zeta = type(model.law), model.law.zeta
        cumulants = conditional_cumulants(law, model.theta, dt, _ORDER).real
        cumulants[..., 0] += cumulants[..., 1] * zeta
        self.mean_return = cumulants[1, 0, 0]
        cumulants[1, 0, 0] = cumulants[0, 1, 0] = 0
        self.step = moments_from_cumulants(cumulants, _ORDER).real.swapaxes(1, 2)  # by the power of the return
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
        """E[the factors × last(d at the latest time, or 0) | d at time −2]."""
        powers, polynomial = Counter(factors), np.eye(_ORDER + 1)[0] if last is None else last
        for time in range(max(0, *(time for _, time in factors)), -2, -1):
            polynomial = self.step[powers["x", time]] @ (self.times_observed[powers["v", time]] @ polynomial)
        return self.times_observed[powers["v", -2]] @ polynomial

    def expect(self, factors: Sequence[Factor], last: np.ndarray | None = None) -> float:
        return self.stationary @ self.condition(factors, last)

    def half_long_run(self, first: list[Factor], second: list[Factor]) -> float:
        """Half the covariance of two products, plus their covariances at all positive lags."""
        means = self.expect(first) * self.expect(second)
        near = [self.expect(first + [(kind, time + lag) for kind, time in second]) - means for lag in range(3)]
        # From lag 3 on they share no time, and the geometric series of steps sums in closed form.
        onward, tail = self.step[0][1:, 1:], np.zeros(_ORDER + 1)
        tail[1:] = onward @ np.linalg.solve(np.eye(_ORDER) - onward, self.condition(second)[1:])
        tail[0] = -self.stationary @ tail
        return near[0] / 2 + near[1] + near[2] + self.expect(first, tail)
