"""The distribution of the log return over a horizon t, given the law of the variance at its start.

The transform log E exp(aX) has singularities only on the real axis. So the Gil-Pelaez inversion integral can follow a
ray that is tilted from the imaginary axis to the side where exp(−a(x − μt)) decays. There the trapezoidal rule in
log |a| converges geometrically, and the same few hundred nodes serve a narrow peak, a long tail and every horizon.
"""

import math
from typing import NamedTuple

import numpy as np

from bns.errors import InputError
from bns.models.dynamics import conditional_cumulants, dynamics_of
from bns.models.model import Model
from bns.numerics.gauss import Discrete

_TILT = 0.2  # in radians. A larger angle would lose digits if the jumps put the mean far from μt.
_SPACING = 0.06  # between nodes, in log |a|. The error is about exp(−2π tilt / spacing).
_MOST_ITERATIONS = 100
_MOST_TERMS = 10_000_000  # on one ray, at all horizons together


class Rays(NamedTuple):
    """The nodes of the inversion integral."""

    tilt: float
    spacing: float
    radii: np.ndarray  # the values of |a|


class SummedReturn:
    """The law of the return at each of the increasing `horizons`, if the starting variance has the law `state`.

    Laws whose difference is needed should share their `rays`, so that their errors cancel.
    """

    def __init__(self, model: Model, state: Discrete, horizons: np.ndarray, rays: Rays | None = None) -> None:
        self.horizons = horizons
        self.mean, self.deviation = _mean_and_deviation(model, state, horizons)
        self.rays = tilt, _, radii = _rays(model, state, horizons, self.deviation) if rays is None else rays
        self._drift = model.mu * horizons
        self._nodes = 1j * np.exp(1j * tilt * np.array([[1], [-1]])) * radii  # for x below μt, and above
        self._exponent, slopes = dynamics_of(model.law).return_transform(model, self._nodes, horizons)
        nodes, weights = state.nodes[state.weights > 0], state.weights[state.weights > 0]
        for row, slope in zip(self._exponent, slopes, strict=True):
            # The lowest node's factor is taken out, so that the sum cannot underflow.
            row += slope * nodes.min() + np.log(np.exp(slope[..., None] * (nodes - nodes.min())) @ weights)

    def distribution(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return P(X ≤ x) and the density, at one x for each horizon."""
        side = (x > self._drift).astype(int)
        rays, (tilt, spacing, radii) = self._nodes[side], self.rays
        terms = np.exp(self._exponent[np.arange(len(x)), side] - rays * (x - self._drift)[:, None])
        weights = np.full(len(radii), spacing / math.pi)
        weights[0] /= -math.expm1(-spacing)  # Below the first node the terms are proportional to |a|.
        at_pole = 0.5 + np.where(side, tilt, -tilt) / math.pi
        return at_pole - terms.imag @ weights, (rays * terms).imag @ weights

    def quantile(self, probability: float) -> np.ndarray:
        """Return each horizon's quantile by Newton's method, from the normal quantile and within Cantelli's bounds."""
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
