"""The search for the maximum of the filter's likelihood: its starting values and its two stages.

The first stage covers most of the way at a coarse resolution. The second uses a resolution whose error is checked.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from bns.errors import EstimationError
from bns.estimators.likelihood.filter_coordinates import coordinates_for
from bns.estimators.restriction import Restriction
from bns.filtering.accuracy import COARSE, USUAL, CheckedLikelihood, choose_resolution, tolerance_for
from bns.filtering.quadrature_filter import QuadratureFilter, Resolution
from bns.models.laws import Gamma, GammaHawkes
from bns.models.parameters import LAMBDA, MEASURE_NAMES, PHI, PHI_INDEX
from bns.numerics.hessian import Optimum
from bns.numerics.normal import Z95
from bns.numerics.search import INCREMENT, LogDensities, SearchResult, Secant, maximise
from bns.observation.history import History

_LAM_DT_STARTS = (0.004, 0.015, 0.05, 0.2, 0.8)
_LEVERAGE_STARTS = (-0.2, -0.05, 0.05, 0.2)  # the jumps' share of the returns' variance, with the sign of ρ
_PHI_STARTS = (0.7, 0.97)
_CLOSE = 50  # Rough log-likelihoods may be in the wrong order if they are within this multiple of the tolerance.
_DISTINCT = 1.0  # Two searches that end further apart in a coordinate may have found different maxima.
_ROUGH_GAIN, _FINAL_GAIN = 0.5, 0.02  # Each stage stops when it expects to gain less log-likelihood than this.
_ROUGH_ERROR = 20  # the numerical error that the first stage allows, as a multiple of the tolerance
_TABLE_INCREMENT = 1e-4  # Self-exciting jumps need wider differences, since their likelihood rounds at about 1e-8.
_LONGEST_MOVE = 2.0  # A grid that was made for one point is not accurate further away than this.
_FEW_HALF_LIVES = 40  # With fewer half-lives, returns alone often give a second maximum in λ.
_RESTART_FACTOR = 4  # The search then restarts from λ multiplied and divided by this.
_FAR, _MOST_CHECKS = 0.5, 6  # The resolution is checked again after so long a move, at most so many times.


class RoughMaximum(NamedTuple):
    """The result of the search's first stage. Its log-likelihood is accurate to a few units."""

    result: SearchResult
    resolution: Resolution
    runner_up: "RoughMaximum | None" = None  # the end of another search, which may yet prove higher


class FilterSearch:
    """The search for the maximum likelihood of one sample. It calls `progress` whenever it evaluates the likelihood."""

    def __init__(self, restriction: Restriction, history: History, progress: Callable[[], object]) -> None:
        self._restriction, self._history, self._progress = restriction, history, progress
        self.coordinates, self.tolerance = coordinates_for(restriction, history), tolerance_for(history)
        self.names, self.box = self.coordinates.names, self.coordinates.box

    def rough_maximum(self, given: np.ndarray | None = None) -> RoughMaximum:
        """Run the first stage from the best starting value. `given` is one more theta to try."""
        lam_dt = max(_LAM_DT_STARTS, key=lambda start: self._rough_value(self.coordinates.moment_estimate(start, 0.0)))
        rough = self._first_stage(lam_dt, given)
        if self._restriction.estimates_phi:
            with suppress(EstimationError):
                return self._with_search_from_gamma(rough)
        return rough

    def maxima(self, rough: RoughMaximum) -> list[tuple[SearchResult, CheckedLikelihood]]:
        """Run the second stage and any restarts, and return the maxima that they reach, the highest first."""
        found = [self._second_stage(rough)]
        if rough.runner_up is not None:
            with suppress(EstimationError):
                found.append(self._second_stage(rough.runner_up))
        lam_dt = self._lam(found[0][0]) * self._history.dt
        is_short = len(self._history) * lam_dt / math.log(2) < _FEW_HALF_LIVES
        if is_short and "lambda" in self.names and self._history.measure is None:
            for other in (lam_dt * _RESTART_FACTOR, lam_dt / _RESTART_FACTOR):
                with suppress(EstimationError):
                    found.append(self._second_stage(self._first_stage(other)))
        return sorted(found, key=lambda each: -each[0].value)

    def other_maximum(self, best: SearchResult, others: list[SearchResult], optimum: Optimum) -> str:
        """Name λ or φ at a different maximum that is almost as high as the best, or return ""."""
        for other in (each for each in others if each.value > best.value - Z95**2 / 2):
            if abs(math.log(self._lam(other) / self._lam(best))) > math.log(2):
                return f"lambda = {self._lam(other):.3g}"
            if PHI in self.names:
                column = self.names.index(PHI)
                if (other.point[column] - best.point[column]) ** 2 > Z95**2 * optimum.covariance[column, column]:
                    return f"phi = {self.coordinates.parameters(other.point).model.params[PHI]:.3g}"
        return ""

    def least_fall(self, result: SearchResult, optimum: Optimum) -> float:
        """Return the smaller drop in log-likelihood at the ends of λ's 95% Wald interval, or inf if it is unknown."""
        if "lambda" not in self.names:
            return math.inf
        column = self.names.index("lambda")
        move = Z95 * optimum.covariance[column] / math.sqrt(optimum.covariance[column, column])
        if np.abs(move).max() > _LONGEST_MOVE:
            return math.inf
        top, *ends = (float(result.log_densities(optimum.point + sign * move).sum()) for sign in (0, 1, -1))
        return top - max(ends)

    def checked_likelihood(self, point: np.ndarray, resolution: Resolution, tolerance: float) -> CheckedLikelihood:
        return choose_resolution(self._history, self.coordinates.parameters(point), tolerance, resolution)

    def _first_stage(self, lam_dt: float, given: np.ndarray | None = None) -> RoughMaximum:
        starts = [self.coordinates.moment_estimate(lam_dt, *others) for others in self._other_starts()]
        best = max(starts if given is None else [*starts, self.coordinates.point_of(given)], key=self._rough_value)
        return self._climb(best)

    def _climb(self, start: np.ndarray) -> RoughMaximum:
        point = np.clip(start, self.box.lower, self.box.upper)
        resolution = self.checked_likelihood(point, COARSE, _ROUGH_ERROR * self.tolerance).sufficient
        result = self._maximise(resolution, point, _ROUGH_GAIN)
        return RoughMaximum(result, resolution)

    def _with_search_from_gamma(self, rough: RoughMaximum) -> RoughMaximum:
        """Also search from the maximum at φ = 0, unless that is far lower. A crash can make it a separate peak."""
        restriction, margin = self._restriction, _CLOSE * self.tolerance
        if restriction.free == [PHI]:
            theta = self.coordinates.theta_and_jacobian(rough.result.point)[0]
            theta[PHI_INDEX] = 0
        else:
            fixed = Restriction(Gamma, restriction.values | restriction.added_values, MEASURE_NAMES)
            search = FilterSearch(fixed, self._history, self._progress)
            found = search.rough_maximum().result
            if found.value < rough.result.value - margin:
                return rough
            theta = np.insert(search.coordinates.theta_and_jacobian(found.point)[0], PHI_INDEX, 0)
        best, other = sorted(
            [rough, self._climb(self.coordinates.point_of(theta))], key=lambda each: -each.result.value
        )
        is_distinct = np.abs(best.result.point - other.result.point).max() > _DISTINCT
        return (
            best._replace(runner_up=other) if is_distinct and other.result.value > best.result.value - margin else best
        )

    def _other_starts(self) -> list[tuple[float, ...]]:
        """Return the starting values of the leverage, each with those of the law's extra parameters."""
        if not self._restriction.law.extra:
            return [(leverage,) for leverage in _LEVERAGE_STARTS]
        # Many small jumps can carry more of the returns' variance than a few large ones.
        phis = [self._restriction.values[PHI]] if PHI in self._restriction.values else _PHI_STARTS
        return [(leverage * (1 + 2 * phi**2), phi) for phi in phis for leverage in _LEVERAGE_STARTS]

    def _second_stage(self, rough: RoughMaximum) -> tuple[SearchResult, CheckedLikelihood]:
        result, resolution = rough.result, Resolution._make(map(max, rough.resolution, USUAL))
        for _ in range(_MOST_CHECKS):
            checked = self.checked_likelihood(result.point, resolution, self.tolerance)
            start, resolution, gain = result.point, checked.sufficient, max(_FINAL_GAIN, checked.error / 2)
            result = self._maximise(resolution, start, gain, result.secants)
            if np.abs(result.point - start).max() < _FAR:
                break
        return result, checked

    def _maximise(
        self, resolution: Resolution, start: np.ndarray, gain: float, secants: Sequence[Secant] = ()
    ) -> SearchResult:
        increment = _TABLE_INCREMENT if self._restriction.law is GammaHawkes else INCREMENT
        near = partial(self._log_densities_near, resolution)
        return maximise(near, start, self.box, gain, secants, increment=increment)

    def _lam(self, result: SearchResult) -> float:
        return float(self.coordinates.theta_and_jacobian(result.point)[0][LAMBDA])

    def _rough_value(self, point: np.ndarray) -> float:
        log_densities = self._log_densities_near(USUAL if self._history.measure else COARSE, point)
        return float(np.nan_to_num(log_densities(point).sum(), nan=-np.inf))

    def _log_densities_near(self, resolution: Resolution, anchor: np.ndarray) -> LogDensities:
        """Return the log densities as a function of the coordinates, on a grid that is made for the point `anchor`."""
        filter_ = QuadratureFilter.of(self._history, self.coordinates.parameters(anchor), resolution)

        def log_densities(point: np.ndarray) -> np.ndarray:
            self._progress()
            return filter_.log_densities(self.coordinates.parameters(point))

        return log_densities
