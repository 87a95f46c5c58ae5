"""The search for the maximum of the filter's likelihood: its coordinates, starting values and two stages.

The first stage covers most of the way at a coarse resolution. The second uses a resolution whose error is checked.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from bns.errors import EstimationError
from bns.estimators.likelihood.filter_checks import LEAST_NOISE, rough_noise
from bns.estimators.restriction import Restriction
from bns.filtering.accuracy import COARSE, USUAL, CheckedLikelihood, choose_resolution, tolerance_for
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, Resolution, check_parameters
from bns.models.laws import Gamma
from bns.models.parameters import GENERIC, LAMBDA, MEASURE_NAMES, PHI, SIGNED
from bns.numerics.hessian import Optimum
from bns.numerics.normal import Z95
from bns.numerics.search import Box, LogDensities, SearchResult, maximise
from bns.observation.history import History

_LAM_DT_BOUNDS, _NOISE_BOUNDS = (2e-4, 6.0), (LEAST_NOISE, 20.0)
_WIDTH, _SIGNED_WIDTH = 6.0, 50.0  # how far the other bounds lie from the moment estimates, in coordinates
_LAM_DT_STARTS = (0.004, 0.015, 0.05, 0.2, 0.8)
_LEVERAGE_STARTS = (-0.2, -0.05, 0.05, 0.2)  # the jumps' share of the returns' variance, with the sign of ρ
_PHI_STARTS = (0.7, 0.97)
_CLOSE, _STEPS = 5.0, 5000  # Rough log-likelihoods of so many steps may be in the wrong order if they are this close.
_DISTINCT = 1.0  # Two searches that end further apart in a coordinate may have found different maxima.
_ROUGH_GAIN, _FINAL_GAIN = 0.5, 0.02  # Each stage stops when it expects to gain less log-likelihood than this.
_ROUGH_ERROR = 20  # the numerical error that the first stage allows, as a multiple of the tolerance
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
    """The search for the maximum likelihood of one sample. It calls `progress` whenever it evaluates the likelihood.

    The coordinates are those of the free parameters (see `Parameter`), with μ, β and ρ in units that the returns set.
    So the search does not depend on the units of time, of the returns or of the measure.
    """

    def __init__(self, restriction: Restriction, history: History, progress: Callable[[], object]) -> None:
        self._restriction, self._history, self._progress = restriction, history, progress
        measure_names = MEASURE_NAMES if history.measure else ()
        self._fixed_measure = np.array([restriction.added_values.get(name, np.nan) for name in measure_names])
        self.names = [*restriction.free, *(name for name in measure_names if name not in restriction.added_values)]
        self.tolerance = tolerance_for(history)
        deviation = float(np.nanstd(history.x))
        units = {"mu": deviation / history.dt, "beta": 1 / deviation, "rho": 5 * history.dt / deviation}
        self._units = np.array([units.get(name, 1.0) for name in restriction.free])
        self._extra = {self.names.index(each.name): each for each in restriction.law.extra if each.name in self.names}
        self.box = self._bounds()

    def theta_and_jacobian(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return theta at a point, and its derivatives by the coordinates."""
        size = len(self._units)
        values, slopes = point[:size] * self._units, self._units.copy()
        for column, parameter in self._extra.items():
            values[column], slopes[column] = parameter.from_coordinate(point[column])
        own, own_jacobian = self._restriction.to_theta(values)
        theta = np.concatenate([own, self._fixed_measure])
        free = len(own) + np.flatnonzero(np.isnan(self._fixed_measure))
        theta[free] = np.exp(point[size:])
        jacobian = np.zeros((len(theta), len(point)))
        jacobian[: len(own), :size] = own_jacobian * slopes
        jacobian[free, np.arange(size, len(point))] = theta[free]
        return theta, jacobian

    def rough_maximum(self, given: np.ndarray | None = None) -> RoughMaximum:
        """Run the first stage from the best starting value. `given` is one more theta to try."""
        lam_dt = max(_LAM_DT_STARTS, key=lambda start: self._rough_value(self._moment_estimate(start, 0.0)))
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
            for column, parameter in self._extra.items():
                if (other.point[column] - best.point[column]) ** 2 > Z95**2 * optimum.covariance[column, column]:
                    return f"{parameter.name} = {parameter.from_coordinate(other.point[column])[0]:.3g}"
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
        return choose_resolution(self._history, self._parameters(point), tolerance, resolution)

    def _first_stage(self, lam_dt: float, given: np.ndarray | None = None) -> RoughMaximum:
        starts = [self._moment_estimate(lam_dt, *others) for others in self._other_starts()]
        best = max(starts if given is None else [*starts, self._point(given)], key=self._rough_value)
        return self._climb(best)

    def _climb(self, start: np.ndarray) -> RoughMaximum:
        point = np.clip(start, self.box.lower, self.box.upper)
        resolution = self.checked_likelihood(point, COARSE, _ROUGH_ERROR * self.tolerance).sufficient
        result = maximise(partial(self._log_densities_near, resolution), point, self.box, _ROUGH_GAIN)
        return RoughMaximum(result, resolution)

    def _with_search_from_gamma(self, rough: RoughMaximum) -> RoughMaximum:
        """Also search from the maximum at φ = 0, unless that is far lower. A crash can make it a separate peak."""
        restriction, margin = self._restriction, _CLOSE * max(1, len(self._history) / _STEPS)
        if restriction.free == [PHI]:
            theta = self.theta_and_jacobian(rough.result.point)[0]
            theta[len(GENERIC)] = 0
        else:
            fixed = Restriction(Gamma, restriction.values | restriction.added_values, MEASURE_NAMES)
            search = FilterSearch(fixed, self._history, self._progress)
            found = search.rough_maximum().result
            if found.value < rough.result.value - margin:
                return rough
            theta = np.insert(search.theta_and_jacobian(found.point)[0], len(GENERIC), 0)
        best, other = sorted([rough, self._climb(self._point(theta))], key=lambda each: -each.result.value)
        is_distinct = np.abs(best.result.point - other.result.point).max() > _DISTINCT
        return best._replace(runner_up=other) if is_distinct and other.result.value > best.result.value - margin else best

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
            result = maximise(partial(self._log_densities_near, resolution), start, self.box, gain, result.secants)
            if np.abs(result.point - start).max() < _FAR:
                break
        return result, checked

    def _moment_estimate(self, lam_dt: float, leverage: float, *extra: float) -> np.ndarray:
        """Return a point with this λΔ and leverage, at which the model has the returns' mean and variance."""
        history, dt = self._history, self._history.dt
        x, lam = history.x[~np.isnan(history.x)], lam_dt / dt
        # For a lognormal V, the mean absolute return gives the variance of V, and a crash hardly affects it.
        ratio = math.pi / 2 * np.abs(x - x.mean()).mean() ** 2 / x.var()
        variance = x.var() * min(1, 2 * ratio) / dt
        zeta = variance * (1 - abs(leverage))
        eta = zeta * zeta * np.clip(ratio**-4 - 1, 0.1, 1.0)
        rho = math.copysign(math.sqrt(abs(leverage) * variance / (2 * lam * eta)), leverage)
        theta = [lam, zeta, eta, x.mean() / dt - rho * lam * zeta, 0.0, rho]
        theta += extra or [each.start for each in self._restriction.law.extra]
        if history.readings is not None:
            theta += [zeta / np.nanmean(history.readings), rough_noise(history.readings)]
        return self._point(np.array(theta))

    def _bounds(self) -> Box:
        centre = self._moment_estimate(_LAM_DT_STARTS[2], 0.0)
        check_parameters(self._parameters(centre), self._history.dt)  # This checks the fixed values.
        widths = np.where(np.isin(self.names, SIGNED), _SIGNED_WIDTH, _WIDTH)
        lower, upper = centre - widths, centre + widths
        for name, ends in (("lambda", np.divide(_LAM_DT_BOUNDS, self._history.dt)), ("noise", _NOISE_BOUNDS)):
            if name in self.names:
                lower[self.names.index(name)], upper[self.names.index(name)] = np.log(ends)
        for column, parameter in self._extra.items():
            lower[column], upper[column] = parameter.to_coordinate(np.array([parameter.lower, parameter.upper]))
        return Box(self.names, lower, upper, closed=next(iter(self._extra), None))

    def _point(self, theta: np.ndarray) -> np.ndarray:
        scale_and_noise = theta[len(self._restriction.names) :][np.isnan(self._fixed_measure)]
        point = np.concatenate([self._restriction.coordinates(theta) / self._units, np.log(scale_and_noise)])
        for column, parameter in self._extra.items():
            point[column] = parameter.to_coordinate(point[column])
        return point

    def _parameters(self, point: np.ndarray) -> FilterParameters:
        return FilterParameters.from_theta(self._restriction.law, self.theta_and_jacobian(point)[0])

    def _lam(self, result: SearchResult) -> float:
        return float(self.theta_and_jacobian(result.point)[0][LAMBDA])

    def _rough_value(self, point: np.ndarray) -> float:
        log_densities = self._log_densities_near(USUAL if self._history.measure else COARSE, point)
        return float(np.nan_to_num(log_densities(point).sum(), nan=-np.inf))

    def _log_densities_near(self, resolution: Resolution, anchor: np.ndarray) -> LogDensities:
        """Return the log densities as a function of the coordinates, on a grid that is made for the point `anchor`."""
        filter_ = QuadratureFilter.of(self._history, self._parameters(anchor), resolution)

        def log_densities(point: np.ndarray) -> np.ndarray:
            self._progress()
            return filter_.log_densities(self._parameters(point))

        return log_densities
