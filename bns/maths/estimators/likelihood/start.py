"""Where the filter's search starts: rough moments, and a few rates of decay and leverages to try."""

import math

import numpy as np

from bns.maths.observed.history import History
from bns.maths.process.laws import Law

DECAYS = (0.004, 0.015, 0.05, 0.2, 0.8)  # λΔ
LEVERAGES = (-0.2, -0.05, 0.05, 0.2)  # the share of the returns' variance that is due to jumps, signed as ρ is
_QUARTILE_RANGE = 1.349  # of the standard normal law


def guess(law: type[Law], history: History, lam_dt: float, leverage: float) -> np.ndarray:
    """Theta, with a measure's scale and noise, that has the returns' mean and variance."""
    x, lam = history.x[~np.isnan(history.x)], lam_dt / history.dt
    # For a lognormal V, the mean absolute return tells its spread, and a crash hardly moves that.
    ratio = math.pi / 2 * np.abs(x - x.mean()).mean() ** 2 / x.var()
    variance = x.var() * min(1, 2 * ratio) / history.dt
    zeta = variance * (1 - abs(leverage))
    eta = zeta * zeta * np.clip(ratio**-4 - 1, 0.1, 1.0)
    rho = math.copysign(math.sqrt(abs(leverage) * variance / (2 * lam * eta)), leverage)
    theta = [lam, zeta, eta, x.mean() / history.dt - rho * lam * zeta, 0.0, rho, *(extra.start for extra in law.extra)]
    if history.readings is not None:
        theta += [zeta / np.nanmean(history.readings), rough_noise(history.readings)]
    return np.array(theta)


def rough_noise(readings: np.ndarray) -> float:
    """From the usual change of the logarithm. It is too large if V moves fast, but a jump does not disturb it."""
    lower, upper = np.quantile(np.diff(np.log(readings[~np.isnan(readings)])), [0.25, 0.75])
    return math.sqrt(math.expm1(min((upper - lower) / _QUARTILE_RANGE, 3.0) ** 2 / 2))
