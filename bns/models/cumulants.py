"""The conversion of joint cumulants, which are linear in the starting variance v, to joint moments.

The functions take many parameter vectors at once, and use complex numbers to allow complex-step derivatives.
"""

import math
from functools import cache

import numpy as np

from bns.numerics.compiled import kernel


def moments_from_cumulants(cumulants: np.ndarray, order: int) -> np.ndarray:
    """Return m[..., p, q, k], the coefficient of vᵏ in the (p, q) moment, from the cumulants c₀ + c₁v."""
    rows = np.ascontiguousarray(cumulants, dtype=complex).reshape(-1, *cumulants.shape[-3:])
    out = np.zeros((*rows.shape[:3], order + 1), complex)
    _moments(rows, binomials(max(order, 1)), out)
    return out.reshape(*cumulants.shape[:-1], order + 1)


def stationary_moments(cumulants: np.ndarray) -> np.ndarray:
    """Return the moments 1, E V, E V², ... from the cumulants 0, K₁, K₂, ... along the last axis."""
    order = cumulants.shape[-1] - 1
    linear = np.zeros((*cumulants.shape[:-1], 1, order + 1, 2), complex)
    linear[..., 0, :, 0] = cumulants
    return moments_from_cumulants(linear, order)[..., 0, :, 0]


@cache
def binomials(order: int) -> np.ndarray:
    return np.array([[math.comb(n, k) for k in range(order + 1)] for n in range(order + 1)], dtype=float)


@kernel("void(c16[:, :, :, ::1], f8[:, ::1], c16[:, :, :, ::1])")
def _moments(cumulants: np.ndarray, choose: np.ndarray, out: np.ndarray) -> None:
    order = out.shape[3] - 1
    for row in range(len(out)):
        out[row, 0, 0, 0] = 1
        for p in range(min(out.shape[1], order + 1)):
            for q in range(1 if p == 0 else 0, min(out.shape[2], order + 1 - p)):
                # The recursion comes from M′ = κ′M, differentiated in X if p > 0 and otherwise in V.
                dp, dq = (1, 0) if p else (0, 1)
                for i in range(dp, p + 1):
                    for j in range(dq, q + 1):
                        ways = choose[p - dp, i - dp] * choose[q - dq, j - dq]
                        constant, slope = ways * cumulants[row, i, j, 0], ways * cumulants[row, i, j, 1]
                        for k in range(p - i + q - j + 1):
                            out[row, p, q, k] += constant * out[row, p - i, q - j, k]
                            out[row, p, q, k + 1] += slope * out[row, p - i, q - j, k]
