"""Exact paths of a Lévy-driven variance, and of its returns."""

import math

import numpy as np

from bns.maths.numerics.compiled import fma, kernel, use_widest_vectors
from bns.maths.numerics.draws import fill_normal, new_state
from bns.maths.process.model import Model


def fill_path(
    model: Model, dt: float, rng: np.random.Generator, x: np.ndarray, v: np.ndarray, y: np.ndarray, z: np.ndarray
) -> None:
    """Fill the arrays of a `Path`, from the variance v[0]."""
    increments = np.zeros((len(x), 2))
    model.law.add_increments(increments, rng, model.lam * dt)
    _assemble(increments, new_state(rng), model.lam, dt, model.mu, model.beta, model.rho, x, v, y, z)


@kernel("void(f8[:, ::1], u8[:, ::1], f8, f8, f8, f8, f8, f8[::1], f8[::1], f8[::1], f8[::1])")
def _assemble(
    increments: np.ndarray,
    state: np.ndarray,
    lam: float,
    dt: float,
    mu: float,
    beta: float,
    rho: float,
    x: np.ndarray,
    v: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
) -> None:
    use_widest_vectors()
    decay, loss, time_scale = math.exp(-lam * dt), -math.expm1(-lam * dt), 1.0 / lam
    variance = v[0]
    for i in range(x.size):
        y[i] = (loss * variance + increments[i, 1]) * time_scale
        z[i] = increments[i, 0] + increments[i, 1]
        variance = fma(decay, variance, increments[i, 0])
        v[i + 1] = variance
    fill_normal(state, x)
    for i in range(x.size):
        x[i] = mu * dt + beta * y[i] + math.sqrt(y[i]) * x[i] + rho * z[i]
