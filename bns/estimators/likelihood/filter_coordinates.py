"""The coordinates in which the filter's likelihood is maximised, with their bounds and starting values.

They are those of the free parameters (see `Parameter`), with μ, β and ρ in units that the returns set. So the search
does not depend on the units of time, of the returns or of the measure.
"""

import math

import numpy as np

from bns.estimators.likelihood.filter_checks import LEAST_NOISE, MOST_CORRELATION, rough_noise
from bns.estimators.restriction import Restriction
from bns.filtering.quadrature_filter import FilterParameters, check_parameters
from bns.models.laws import GammaHawkes
from bns.models.parameters import MEASURE_NAMES, SCALE, SIGNED
from bns.numerics.derivatives import value_and_jacobian
from bns.numerics.search import Box
from bns.observation.history import History

_LAM_DT_BOUNDS, _NOISE_BOUNDS = (2e-4, 6.0), (LEAST_NOISE, 20.0)
_WIDTH, _SIGNED_WIDTH = 6.0, 50.0  # how far the other bounds lie from the moment estimates, in coordinates
_USUAL_LAM_DT = 0.05
_LARGEST_ANGLE = math.asin(MOST_CORRELATION)


class Coordinates:
    """The map between a point of the search and theta, for one sample."""

    def __init__(self, restriction: Restriction, history: History) -> None:
        self._restriction, self._history = restriction, history
        measure_names = MEASURE_NAMES if history.measure else ()
        self._fixed_measure = np.array([restriction.added_values.get(name, np.nan) for name in measure_names])
        self.names = [*restriction.free, *(name for name in measure_names if name not in restriction.added_values)]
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

    def point_of(self, theta: np.ndarray) -> np.ndarray:
        scale_and_noise = theta[len(self._restriction.names) :][np.isnan(self._fixed_measure)]
        point = np.concatenate([self._restriction.coordinates(theta) / self._units, np.log(scale_and_noise)])
        for column, parameter in self._extra.items():
            point[column] = parameter.to_coordinate(point[column])
        return point

    def parameters(self, point: np.ndarray) -> FilterParameters:
        return FilterParameters.from_theta(self._restriction.law, self.theta_and_jacobian(point)[0])

    def std_errors(self, point: np.ndarray, covariance: np.ndarray) -> dict[str, float]:
        """Return the standard errors of the parameters' own coordinates, such as the logarithm of a positive one."""
        return dict(zip(self.names, np.sqrt(np.diag(covariance)), strict=True))

    def correlation_at_limit(self, point: np.ndarray) -> float | None:
        """Return the correlation of the returns with V's moves, if the search has stopped at its limit."""
        return None

    def moment_estimate(self, lam_dt: float, leverage: float, *extra: float) -> np.ndarray:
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
        return self.point_of(np.array(theta))

    def _bounds(self) -> Box:
        centre = self.moment_estimate(_USUAL_LAM_DT, 0.0)
        check_parameters(self.parameters(centre), self._history.dt)  # This checks the fixed values.
        widths = np.where(np.isin(self.names, SIGNED), _SIGNED_WIDTH, _WIDTH)
        lower, upper = centre - widths, centre + widths
        for name, ends in (("lambda", np.divide(_LAM_DT_BOUNDS, self._history.dt)), ("noise", _NOISE_BOUNDS)):
            if name in self.names:
                lower[self.names.index(name)], upper[self.names.index(name)] = np.log(ends)
        for column, parameter in self._extra.items():
            lower[column], upper[column] = parameter.to_coordinate(np.array([parameter.lower, parameter.upper]))
        return Box(self.names, lower, upper, closed=tuple(self._extra))


class CorrelationCoordinates(Coordinates):
    """Coordinates for self-exciting jumps, in which ρ gives way to the correlation r of the returns with V's moves.

    Small jumps move the price much as the Brownian motion does. So the likelihood has a long, curved ridge, on which V
    shrinks, ρ and β grow, and the returns keep their variance T = ζ + 2ληρ². Here that ridge is the axis of r, where
    ζ = (1 − r²)T, and it ends at a closed bound. The coordinates of ζ, η and ρ are log T, log(η/ζ²) and 2 arcsin r.
    """

    def theta_and_jacobian(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plain, slopes = self._plain_and_slopes(point)
        theta, jacobian = super().theta_and_jacobian(plain)
        return theta, jacobian @ slopes

    def point_of(self, theta: np.ndarray) -> np.ndarray:
        point = super().point_of(theta)
        zeta, eta, rho = self._columns
        angle = math.atan(point[rho] * self._units[rho] * self._leverage_ratio(point))
        rest = math.cos(angle) ** 2
        point[zeta], point[eta], point[rho] = point[zeta] - math.log(rest), point[eta] - 2 * point[zeta], 2 * angle
        self._follow_level(point, 1 / rest)
        return point

    def std_errors(self, point: np.ndarray, covariance: np.ndarray) -> dict[str, float]:
        plain, slopes = self._plain_and_slopes(point)
        return super().std_errors(plain, slopes @ covariance @ slopes.T)

    def correlation_at_limit(self, point: np.ndarray) -> float | None:
        angle = point[self._columns[2]] / 2
        return math.copysign(MOST_CORRELATION, angle) if abs(angle) >= _LARGEST_ANGLE else None

    @property
    def _columns(self) -> list[int]:
        return [self.names.index(name) for name in ("zeta", "eta", "rho")]

    def _plain_and_slopes(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the point in the coordinates of the base class, and their derivatives."""
        within, rho = point.copy(), self._columns[2]
        within[rho] = np.clip(point[rho], -2 * _LARGEST_ANGLE, 2 * _LARGEST_ANGLE)
        plain, slopes = value_and_jacobian(self._plain, within)
        return plain, slopes.T

    def _plain(self, points: np.ndarray) -> np.ndarray:
        (zeta, eta, rho), plain = self._columns, points.T.copy()
        angle = plain[rho] / 2
        rest = np.cos(angle) ** 2
        plain[zeta] += np.log(rest)
        plain[eta] += 2 * plain[zeta]
        plain[rho] = np.tan(angle) / (self._units[rho] * self._leverage_ratio(plain))
        self._follow_level(plain, rest)
        return plain.T

    def _leverage_ratio(self, plain: np.ndarray) -> np.ndarray:
        """Return √(2λη/ζ), which ρ multiplies to give tan(arcsin r)."""
        (zeta, eta, _), fixed = self._columns, self._restriction.values
        lam = fixed["lambda"] if "lambda" in fixed else np.exp(plain[self.names.index("lambda")])
        return np.sqrt(2 * lam * np.exp(plain[eta] - plain[zeta]))

    def _follow_level(self, point: np.ndarray, factor: np.ndarray | float) -> None:
        """Adapt β, and the scale of a measure of V alone, to a V that is multiplied by `factor`."""
        if "beta" in self.names:
            point[self.names.index("beta")] /= factor
        if SCALE in self.names and self._history.measure != "realised-with-jumps":
            point[self.names.index(SCALE)] += np.log(factor)

    def _bounds(self) -> Box:
        box, rho = super()._bounds(), self._columns[2]
        box.lower[rho], box.upper[rho] = -2 * _LARGEST_ANGLE, 2 * _LARGEST_ANGLE
        return Box(box.names, box.lower, box.upper, closed=(*box.closed, rho))


def coordinates_for(restriction: Restriction, history: History) -> Coordinates:
    has_ridge = restriction.law is GammaHawkes and {"zeta", "eta", "rho"} <= set(restriction.free)
    return (CorrelationCoordinates if has_ridge else Coordinates)(restriction, history)
