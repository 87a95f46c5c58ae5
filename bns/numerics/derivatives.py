"""Complex-step derivatives: Im f(x + ih) / h involves no subtraction, so it is exact up to rounding."""

from collections.abc import Callable

import numpy as np


def value_and_jacobian(function: Callable[[np.ndarray], np.ndarray], at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the value of an analytic function f, and its derivatives along a new first axis.

    `at` has the shape (..., k), and f must broadcast: it is called once, on the shape (k, ..., k).
    """
    size = at.shape[-1]
    step = 1e-30 * np.where(at == 0, 1.0, np.abs(at))
    values = function(at + 1j * step * np.eye(size).reshape(size, *[1] * (at.ndim - 1), size))
    step = step.transpose(-1, *range(at.ndim - 1))
    return values[0].real, values.imag / step.reshape(*step.shape, *[1] * (values.ndim - step.ndim))
