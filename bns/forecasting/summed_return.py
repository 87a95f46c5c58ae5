"""The distribution of the log return over a horizon t, given the law of the variance at its start.

The transform log E exp(aX) has singularities only on the real axis. So the Gil-Pelaez inversion integral can follow a
ray that is tilted from the imaginary axis to the side where exp(−a(x − μt)) decays. There the trapezoidal rule in
log |a| converges geometrically, and the same few hundred nodes serve a narrow peak, a long tail and every horizon.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bns.errors import InputError
from bns.models.dynamics import conditional_cumulants, dynamics_of
from bns.models.model import Model
from bns.numerics.checks import finite
from bns.numerics.gauss import Discrete, gauss_rule

LEAST_TAIL = 1e-4
_TILT = 0.2  # in radians. A larger angle would lose digits if the jumps put the mean far from μt.
_SPACING = 0.06  # between nodes, in log |a|. The error is about exp(−2π tilt / spacing).
_MOST_ITERATIONS = 100
_MOST_TERMS = 10_000_000  # on one ray, at all horizons together
_LEAST_STATE = 1e-6  # Shared rays resolve the narrow peak that comes from a V of this share of its mean.
_STATE_NODES = 10  # A Gauss rule in √V with so many nodes stands for the law of V in a return's quantiles.


class Rays(NamedTuple):
    """The nodes of the inversion integral."""

    tilt: float
    spacing: float
    radii: np.ndarray  # the values of |a|

    @property
    def nodes(self) -> np.ndarray:
        """The values of a, in one row for an x below μt and one for an x above."""
        return 1j * np.exp(1j * self.tilt * np.array([[1], [-1]])) * self.radii


class ReturnLaws:
    """Several laws of a return, each given by its mean, its deviation, its drift μt and its transform on the rays."""

    def __init__(
        self,
        mean: np.ndarray,
        deviation: np.ndarray,
        drift: np.ndarray,
        rays: Rays,
        exponent: Callable[[int], np.ndarray],
    ) -> None:
        """`exponent` gives log E exp(a(X − μt)) on the ray of one side, with the shape (laws, radii)."""
        self.mean, self.deviation, self.rays = mean, deviation, rays
        self._drift, self._nodes, self._exponent = drift, rays.nodes, cache(exponent)

    def distribution(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return P(X ≤ x) and the density, at one x for each law."""
        (side, rays, terms), (tilt, spacing, radii) = self._terms(x), self.rays
        weights = np.full(len(radii), spacing / math.pi)
        weights[0] /= -math.expm1(-spacing)  # Below the first node the terms are proportional to |a|.
        at_pole = 0.5 + np.where(side, tilt, -tilt) / math.pi
        return at_pole - terms.imag @ weights, (rays * terms).imag @ weights

    def quantile(self, probability: float) -> np.ndarray:
        """Return each law's quantile by Newton's method, from the normal quantile and within Cantelli's bounds."""
        from scipy.special import ndtri

        mean, deviation = self.mean, self.deviation
        odds = math.sqrt(probability / (1 - probability))
        low, high, x = mean - deviation / odds, mean + deviation * odds, mean + deviation * ndtri(probability)
        for _ in range(_MOST_ITERATIONS):
            below, density = self.distribution(x)
            low, high = np.where(below < probability, x, low), np.where(below < probability, high, x)
            found = (np.abs(below - probability) < 1e-11) | (high - low < 1e-11 * deviation)
            if found.all():
                break
            newton = x + (probability - below) / np.maximum(density, 1e-30 / deviation)
            x = np.where(found, x, np.where((low < newton) & (newton < high), newton, (low + high) / 2))
        return x

    def shortfall(self, probability: float, quantile: np.ndarray) -> np.ndarray:
        """Return each law's mean below its quantile at this probability, or above it if that exceeds one half.

        The mean excess over the quantile is an integral with a double pole at a = 0. So the normal law with the same
        mean and deviation is subtracted under the integral, and its own excess is added.
        """
        from scipy.special import ndtr

        _, rays, terms = self._terms(quantile)
        sign, tail = (-1, probability) if probability <= 0.5 else (1, 1 - probability)
        gap, deviation = self.mean - quantile, self.deviation
        normal = np.exp(rays * gap[:, None] + (rays * deviation[:, None]) ** 2 / 2)
        z = sign * gap / deviation
        excess = deviation * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) + z * ndtr(z))
        excess += ((terms - normal) / rays).imag.sum(axis=1) * (self.rays.spacing / math.pi)
        return quantile + sign * excess / tail

    def _terms(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the side of μt on which each x lies, the nodes a of its ray, and E exp(a(X − x)) there."""
        side = (x > self._drift).astype(int)
        rays = self._nodes[side]
        exponent = np.where(side[:, None], self._exponent(int(side.max())), self._exponent(int(side.min())))
        return side, rays, np.exp(exponent - rays * (x - self._drift)[:, None])


class SummedReturn(ReturnLaws):
    """The law of the return at each of the increasing `horizons`, if the starting variance has the law `state`.

    Laws whose difference is needed should share their `rays`, so that their errors cancel.
    """

    def __init__(self, model: Model, state: Discrete, horizons: np.ndarray, rays: Rays | None = None) -> None:
        self.horizons = horizons
        mean, deviation = _mean_and_deviation(model, state, horizons)
        rays = _rays(model, state, horizons, deviation) if rays is None else rays
        exponent, slopes = dynamics_of(model.law).return_transform(model, rays.nodes, horizons)
        for row, slope in zip(exponent, slopes, strict=True):
            row += _log_transform(state, slope)
        super().__init__(mean, deviation, model.mu * horizons, rays, lambda side: exponent[:, side])


class NextReturn:
    """The law of the return over one step, for many laws of the starting variance. They share rays and a transform."""

    def __init__(self, model: Model, dt: float) -> None:
        self._drift, step = model.mu * dt, np.array([dt])
        self._cumulants = conditional_cumulants(type(model.law), model.theta, dt, 2).real[:, 0]
        usual = Discrete(model.law.zeta * np.array([_LEAST_STATE, 1]), np.array([_LEAST_STATE, 1 - _LEAST_STATE]))
        self._rays = _rays(model, usual, step, _mean_and_deviation(model, usual, step)[1])
        (self._constant,), (self._slope,) = dynamics_of(model.law).return_transform(model, self._rays.nodes, step)

    def mean_and_variance(self, states: Sequence[Discrete]) -> tuple[np.ndarray, np.ndarray]:
        v, spread = np.transpose([(state.mean, state.weights @ (state.nodes - state.mean) ** 2) for state in states])
        mean, variance = (constant + slope * v for constant, slope in self._cumulants[1:3])
        return mean, variance + self._cumulants[1, 1] ** 2 * spread

    def laws(self, states: Sequence[Discrete]) -> ReturnLaws:
        rules = [gauss_rule(np.sqrt(state.nodes), state.weights, _STATE_NODES) for state in states]

        def exponent(side: int) -> np.ndarray:
            mixed = [_log_transform(Discrete(roots**2, weights), self._slope[side]) for roots, weights in rules]
            return self._constant[side] + mixed

        mean, variance = self.mean_and_variance(states)
        return ReturnLaws(mean, np.sqrt(variance), np.full(len(states), self._drift), self._rays, exponent)


def checked_probabilities(name: str, probabilities: object) -> list[float]:
    """Return one or several probabilities as a list, or refuse those at which no quantile can be computed."""
    if isinstance(probabilities, np.ndarray):
        probabilities = probabilities.tolist()
    if isinstance(probabilities, str | bytes) or not isinstance(probabilities, Iterable):
        probabilities = [probabilities]
    given = [finite(f"each of {name}", each) for each in probabilities]
    # A level names its columns, so it sheds the rounding error that 1 - 0.975 has.
    given = [round(each, 10) if abs(round(each, 10) - each) < 1e-15 else each for each in given]
    for each in given:
        if not LEAST_TAIL <= each <= 1 - LEAST_TAIL:
            raise InputError(
                f"{name} must lie from {LEAST_TAIL} to {1 - LEAST_TAIL}, such as 0.01 for the 1% quantile, not {each:g}"
            )
    return given


def _log_transform(state: Discrete, slope: np.ndarray) -> np.ndarray:
    """Return log E exp(slope V). The lowest node's factor is taken out, so that the sum cannot underflow."""
    nodes, weights = state.nodes[state.weights > 0], state.weights[state.weights > 0]
    return slope * nodes.min() + np.log(np.exp(slope[..., None] * (nodes - nodes.min())) @ weights)


def _mean_and_deviation(model: Model, state: Discrete, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    law, theta = type(model.law), model.theta
    cumulants = np.array([conditional_cumulants(law, theta, horizon, 2).real[:, 0] for horizon in horizons])
    mean, variance = (cumulants[:, order] @ [1, state.mean] for order in (1, 2))
    spread = state.weights @ (state.nodes - state.mean) ** 2
    return mean, np.sqrt(variance + cumulants[:, 1, 1] ** 2 * spread)


def _rays(model: Model, state: Discrete, horizons: np.ndarray, deviations: np.ndarray) -> Rays:
    """Return rays from where the transform is still linear to where the narrowest normal has damped it."""
    angle, narrowest = dynamics_of(model.law).return_sector(model, state.nodes[state.weights > 0].min(), horizons[0])
    lowest, highest = 1e-6 / deviations.max(), 10 / max(narrowest, 1e-10 * deviations.min())
    share = min(angle / (2 * _TILT), 1.0)  # The rule's error needs a sector of decay on both sides of a ray.
    if (most := int(_MOST_TERMS * share * _SPACING / math.log(highest / lowest))) < len(horizons):
        raise InputError(
            f"at most {most:,} steps can be forecast at rho = {model.rho:.3g}, since the return is then almost "
            "perfectly correlated with the variance"
        )
    return Rays(
        share * _TILT, share * _SPACING, np.exp(np.arange(math.log(lowest), math.log(highest), share * _SPACING))
    )
