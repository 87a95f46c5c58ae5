"""Two-step efficient GMM on the martingale differences of V, X, V², XV and X², times the instruments 1 and V₀."""

import numpy as np

from bns.maths.estimators.base import Estimate, JTest
from bns.maths.estimators.martingale.basis import Basis, Frame, Monomials
from bns.maths.estimators.martingale.equations import Equations
from bns.maths.estimators.martingale.estimators import MartingaleEstimator
from bns.maths.numerics.chi_square import chi_square_tail
from bns.maths.process.parameters import ZETA

_CONDITIONS = 10


class GMM(MartingaleEstimator):
    def basis(self, frame: Frame) -> Basis:
        return Monomials(frame, 2)

    def weights(self, basis: Basis, v: np.ndarray) -> np.ndarray:
        return np.moveaxis(_conditions(basis.frame, v, np.eye(5)[:, :, None] * np.ones(len(v))), -1, 0)

    def spread(self, equations: Equations) -> np.ndarray:
        """From the sample, at the first estimate."""
        frame, total = equations.basis.frame, np.zeros((_CONDITIONS, _CONDITIONS))
        quadratic = frame.moments(frame.theta, 2).real[[0, 1, 2], [2, 1, 0]]  # linear in V₀, as u and w are centred
        for values, rows in equations.values():
            before = equations.sample.before[rows]
            values[2:] -= quadratic[:, :1] + quadratic[:, 1:2] * before
            terms = _conditions(frame, before, values)
            total += terms @ terms.T
        return total

    def conclude(self, theta: np.ndarray, objective: float) -> Estimate:
        freedom = _CONDITIONS - len(self.restriction.free)
        return Estimate(theta, JTest(float(objective), freedom, chi_square_tail(objective, freedom)))


def _conditions(frame: Frame, v: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """The ten conditions from the differences of u, w, u², wu and w², up to a constant change of basis.

    Up to constants, V₁ is u + a and X₁ − cV₁ is w + b, with a and b linear in V₀. So V₁² gives u² + 2au, and so on.
    Under the instrument 1, such extra terms are among the other conditions already.
    """
    (u, w, uu, wu, ww), deviation = differences, v - frame.theta[ZETA]
    a, b = deviation * (frame.mean_u[1] / frame.scale_u), deviation * ((frame.mean_w[1] - frame.shear) / frame.scale_w)
    raw = (u, w, uu + 2 * a * u, wu + a * w + b * u, ww + 2 * b * w)
    return np.array([*differences, *(deviation * each for each in raw)])
