"""The joint transform of the return and the variance in the paper's model, for complex arguments.

log E[exp(aX + bV) | V₀ = v] is aμt + A + Bv. With c = βa + a²/2 and the exponent k of the jumps,

    B(t) = b exp(−λt) + c (1 − exp(−λt))/λ,      A(t) = λ ∫₀ᵗ k(ρa + B(s)) ds.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from bns.models.model import Model

_NODES, _WEIGHTS = leggauss(12)
_HALVED = 2.0 ** np.arange(-50, 0)
_SETTLED = 100  # From this λt on, B is constant.


def transform(model: Model, a: np.ndarray, b: np.ndarray, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return A and B for arguments of one shape, each with the increasing horizons along a new first axis."""
    law, limit = model.law, a * (model.beta + a / 2) / model.lam

    def slope(lam_t: np.ndarray) -> np.ndarray:
        return np.multiply.outer(np.exp(-lam_t), b) - np.multiply.outer(np.expm1(-lam_t), limit)

    def integral(lam_t: float) -> np.ndarray:
        # The panels shrink towards both ends, where the argument of k can be close to its singularity.
        halved, total = min(lam_t, 1.0) * _HALVED, np.zeros(a.shape, complex)
        ends = np.unique([*halved, *range(1, min(math.ceil(lam_t), _SETTLED)), *(lam_t - halved), lam_t])
        for end, width in zip(ends, np.diff(ends, prepend=0), strict=True):
            at = model.rho * a + slope(end - width * (_NODES + 1) / 2)
            total += np.tensordot(
                _WEIGHTS * width / 2, law.driver_exponent(at, law.zeta, law.eta, *law.extra_values)[0], 1
            )
        return total

    return np.array([integral(each) for each in model.lam * horizons]), slope(model.lam * horizons)


def explosion_time(model: Model, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the horizon from which E exp(aX + bV) is infinite, for flat arrays of real arguments."""
    room = model.law.exponent_bound - (model.rho * a + b)
    overshoot = a * (model.rho + (model.beta + a / 2) / model.lam) - model.law.exponent_bound
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.select([room <= 0, overshoot > 0], [0, np.log1p(room / overshoot) / model.lam], math.inf)
