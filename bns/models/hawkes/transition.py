"""The law of one step from V₀ = v: its atom, the density of U = V₁ − v exp(−ℓΔ), and the moments of Y given U.

V is in units of 1/α, and time in units of 1/λ. inversion.py has the formulas, and defines b̄, L, τ and δ.
"""

import math
from typing import NamedTuple

import numpy as np

from bns.models.hawkes.inversion import composition, invert

_LOWEST_LOG, _LONGEST_RANGE, _AXIS_STEP = -25.0, 70.0, 0.125  # the range of real L that is searched for saddle points
# U's density is taken as constant below a share of the smallest scale on which it changes. The share grows to the
# second value where jumps are so rare that the rounding error of the atom would hide the density.
_FLAT, _RARE = (1e-3, 0.05), 1e-5


class Conditional(NamedTuple):
    """U's density and the law of Y given U, for each pair (v, u)."""

    log_density: np.ndarray  # that of U's continuous part
    centre: np.ndarray  # a value near the mean of Y
    moments: np.ndarray  # (order + 1, ...): the moments of Y / centre − 1


class Transition:
    """The law of a step with λΔ = `lam_dt`."""

    def __init__(self, nu: float, phi: float, lam_dt: float) -> None:
        self.nu, self.phi, self.lam_dt, self.delta = nu, phi, lam_dt, 1 - phi
        self._fall = lam_dt / max(self.delta, 1e-100)  # ℓΔ
        self.decay = math.exp(-self._fall)
        self.eps = -math.expm1(-self._fall) * self.delta  # Without a jump, Y = eps v.
        self.most_y_of_a_jump = self.delta * math.expm1(min(self._fall, 100))  # for each unit of U
        self._branch_point = self._find_branch_point()
        self.singularity = math.expm1(self._branch_point) / math.expm1(self.delta * self._branch_point - lam_dt)

    @property
    def log_atom(self) -> tuple[float, float]:
        """The log probability of a step without a jump, as a constant and a slope in v."""
        return -self.nu * self._fall, self.phi * math.expm1(-self._fall) * self._fall / self.lam_dt

    def mean_and_variance(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the variance of U."""
        kept, lost = math.exp(-self.lam_dt), -math.expm1(-self.lam_dt)
        variance = self.nu * lost * (1 + kept) + 2 * self.phi * kept * lost * (v - self.nu)
        return self.nu * lost + (kept - self.decay) * v, variance

    def given(self, v: np.ndarray, u: np.ndarray, order: int) -> Conditional:
        """Return U's density and Y's moments up to `order` ≥ 1, for the values u[i, :] that follow V₀ = v[i]."""
        flat = np.maximum(u, np.clip(_RARE / self.lam_dt, *_FLAT) * self.delta * self.decay)
        found = np.empty((order + 3, *u.shape))
        constants = self.nu, self.delta, self.lam_dt, self.decay, self.singularity
        invert(constants, self._real_axis(), v, flat, composition(self.delta, order), found)
        # Where the density is constant, a step has one small jump, whose part of Y is proportional to it.
        centre = self.eps * v[:, None] + (found[1] - self.eps * v[:, None]) * (u / flat)
        shrinkage = u / flat * found[1] / centre
        return Conditional(found[0], centre, found[2:] * shrinkage ** np.arange(order + 1)[:, None, None])

    def _find_branch_point(self) -> float:
        """Return the L below zero at which b is largest, by bisection."""
        low, high = _LOWEST_LOG, 0.0
        for _ in range(50):
            middle = (low + high) / 2
            is_past = self.delta * math.expm1(-middle) > math.expm1(self.lam_dt - self.delta * middle)
            low, high = (middle, high) if is_past else (low, middle)
        return high

    def _real_axis(self) -> np.ndarray:
        """Return rows with L, 1/(b̄ − b), and the mean of U under the tilt exp(bU), as a constant and a slope in v.

        L runs from the branch point to ℓΔ, where b is −∞, and approaches both geometrically.
        """
        length = min(self._fall - self._branch_point, _LONGEST_RANGE)
        steps = np.arange(-7, length + 25, _AXIS_STEP) + _AXIS_STEP / math.pi
        logs = self._branch_point + np.logaddexp(0, steps) - np.logaddexp(0, steps - length)
        tau = np.maximum(self.lam_dt - self.delta * logs, 1e-300)
        with np.errstate(all="ignore"):
            b, ratio = np.expm1(logs) / np.expm1(-tau), np.exp(-tau - logs)
            common = np.exp(-logs) / (1 - self.delta * b * ratio)
            constant, slope = -self.nu * np.expm1(-tau) * common, ratio * (1 - self.delta * b) * common - self.decay
            rows = np.column_stack([logs, 1 / (self.singularity - b), constant, np.maximum(slope, 0)])
        return rows[(self.singularity - b > 1e-9 * self.singularity) & (tau > 1e-13 * self.lam_dt)]
