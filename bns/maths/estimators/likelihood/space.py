"""The coordinates of the filter's search. They do not depend on the units of time, returns or measure."""

import numpy as np

from bns.maths.estimators.restriction import Restriction
from bns.maths.likelihood.search import Box
from bns.maths.observed.history import History
from bns.maths.process.parameters import MEASURE_NAMES

LEAST_NOISE, _MOST_NOISE = 0.02, 20.0
_DECAYS = (2e-4, 6.0)  # λΔ
_WIDTH, _SIGNED_WIDTH = 6.0, 50.0  # of the box to each side of its centre


class Space:
    """The free parameters: the positive ones as logarithms, and the others in units that the returns set."""

    def __init__(self, restriction: Restriction, of_measure: dict[str, float], history: History) -> None:
        self._restriction, self._dt, self._own = restriction, history.dt, len(restriction.free)
        measured = MEASURE_NAMES if history.measure else ()
        self._held = np.array([of_measure.get(name, np.nan) for name in measured])
        self.names = [*restriction.free, *(name for name in measured if name not in of_measure)]
        deviation = float(np.nanstd(history.x))
        units = {"mu": deviation / history.dt, "beta": 1 / deviation, "rho": 5 * history.dt / deviation}
        self._units = np.array([units.get(name, 1.0) for name in restriction.free])
        self._signed = np.array([name in units for name in self.names])

    def point(self, theta: np.ndarray) -> np.ndarray:
        own = self._restriction.coordinates(theta) / self._units
        return np.concatenate([own, np.log(theta[len(self._restriction.names) :][np.isnan(self._held)])])

    def chart(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Theta at the point, and its derivative by the coordinates."""
        own, own_chain = self._restriction.to_theta(point[: self._own] * self._units)
        theta, free = np.concatenate([own, self._held]), len(own) + np.flatnonzero(np.isnan(self._held))
        theta[free] = np.exp(point[self._own :])
        chain = np.zeros((len(theta), len(point)))
        chain[: len(own), : self._own] = own_chain * self._units
        chain[free, np.arange(self._own, len(point))] = theta[free]
        return theta, chain

    def box(self, centre: np.ndarray) -> Box:
        widths = np.where(self._signed, _SIGNED_WIDTH, _WIDTH)
        lower, upper = centre - widths, centre + widths
        for name, ends in (("lambda", np.divide(_DECAYS, self._dt)), ("noise", (LEAST_NOISE, _MOST_NOISE))):
            if name in self.names:
                lower[self.names.index(name)], upper[self.names.index(name)] = np.log(ends)
        return Box(self.names, lower, upper)
