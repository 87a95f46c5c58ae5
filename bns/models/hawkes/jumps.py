"""The exact simulation of self-exciting jumps, one at a time.

Between jumps V decays at the rate ℓ = λ/(1 − φ), so a wait t can be measured by the share 1 − exp(−ℓt) of V that it
loses. With E ~ Exp(1), that loss is 1 − exp(−E/ν) for the constant part of the arrival rate, and E(1 − φ)/(φαV) for the
part that is proportional to V. The smaller loss belongs to the next jump, and no jump needs a logarithm.
"""

import math

import numpy as np

from bns.models.model import Model
from bns.numerics.compiled import helper, kernel
from bns.numerics.draws import decay, fill_exponential, fill_normal, new_state

_BLOCK = 512  # how many waits are drawn at a time
_LONGEST_PART = 2.0  # A step is simulated in parts with at most this ℓt, since a loss near 1 has few digits.


def fill_path(
    model: Model, dt: float, rng: np.random.Generator, x: np.ndarray, v: np.ndarray, y: np.ndarray, z: np.ndarray
) -> None:
    """Fill the arrays of a `Path`, starting from the variance v[0]."""
    parameters = (*model.law.values, model.lam, dt, model.mu, model.beta, model.rho)
    _self_exciting_path(new_state(rng), parameters, x, v, y, z)


@kernel("void(u8[:, ::1], UniTuple(f8, 8), f8[::1], f8[::1], f8[::1], f8[::1])")
def _self_exciting_path(
    state: np.ndarray, parameters: tuple[float, ...], x: np.ndarray, v: np.ndarray, y: np.ndarray, z: np.ndarray
) -> None:
    nu, alpha, phi, lam, dt, mu, beta, rho = parameters
    rate, mean_jump = lam / (1 - phi), (1 - phi) / alpha
    parts = math.ceil(rate * dt / _LONGEST_PART)
    loss_of_part = decay(rate * dt / parts)[1]
    draws, used, variance = np.empty((3, _BLOCK)), _BLOCK, v[0]
    for step in range(x.size):
        lost = jumps = 0.0
        for _ in range(parts):
            remaining = loss_of_part
            while True:
                if used == _BLOCK:
                    _draw_waits_and_sizes(state, nu, mean_jump, draws)
                    used = 0
                loss, fall, size = draws[0, used], draws[1, used], draws[2, used]
                used += 1
                if fall < loss * (phi * variance):
                    loss = fall / (phi * variance)
                if loss >= remaining:  # Waits have no memory, so the next part draws new ones.
                    break
                lost, jumps, remaining = lost + loss * variance, jumps + size, (remaining - loss) / (1 - loss)
                variance += size - loss * variance
            lost += remaining * variance
            variance -= remaining * variance
        v[step + 1], y[step], z[step] = variance, lost / rate, jumps - phi * lost
    fill_normal(state, x)
    for step in range(x.size):
        x[step] = mu * dt + beta * y[step] + math.sqrt(y[step]) * x[step] + rho * z[step]


@helper
def _draw_waits_and_sizes(state: np.ndarray, nu: float, mean_jump: float, draws: np.ndarray) -> None:
    """Fill three rows: the constant part's loss, the other part's loss times φV, and a jump's size."""
    fill_exponential(state, draws.ravel())
    for i in range(_BLOCK):
        draws[0, i] = decay(draws[0, i] * (1 / nu))[1]
        draws[1, i] *= mean_jump
        draws[2, i] *= mean_jump
