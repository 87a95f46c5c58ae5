"""The simulation of the driving Lévy process's jumps, and of the paths that follow from them.

A jump of size J, at the time s before the end of its step, adds J e^(−λs) to U and J (1 − e^(−λs)) to λS. These two
are accumulated in the columns of an (n, 2) array. Then Z = U + λS, so no digits are lost in a subtraction.
"""

import math
from functools import lru_cache

import numpy as np

from bns.models.model import Model
from bns.numerics.compiled import add_row, fma, kernel, use_widest_vectors
from bns.numerics.draws import decay, fill_exponential, fill_normal, fill_uniform, new_state

BLOCK = 1024  # steps or jumps handled at a time, so that the scratch arrays stay in the first-level cache
GAUSS_NODES = 5


def add_compound_poisson(
    out: np.ndarray, rng: np.random.Generator, lam_dt: float, rate: float, mean: float, *, squared_normal: bool = False
) -> None:
    """Add on average `rate` λΔ jumps to each step. A size is `mean` times an exponential or a squared normal draw."""
    full, rest = divmod(len(out), BLOCK)
    counts = np.empty(full + 1, np.int64)
    if full:  # One call with an array of means would spend the time of ten draws on NumPy's checks.
        counts[:full] = rng.poisson(rate * lam_dt * BLOCK, full)
    counts[full] = rng.poisson(rate * lam_dt * rest)
    _scatter_jumps(out, new_state(rng), counts, lam_dt, mean, squared_normal)


@kernel("void(f8[:, ::1], u8[:, ::1], i8[::1], f8, f8, b1)")
def _scatter_jumps(
    out: np.ndarray, state: np.ndarray, counts: np.ndarray, lam_dt: float, mean: float, squared_normal: bool
) -> None:
    use_widest_vectors()
    times, sizes, step = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK, np.uint32)
    shares = np.empty((BLOCK, 2))
    for block in range(counts.size):
        rows = out[block * BLOCK : (block + 1) * BLOCK]
        for done in range(0, counts[block], BLOCK):
            jumps = min(BLOCK, counts[block] - done)
            fill_uniform(state, times[:jumps])
            if squared_normal:
                fill_normal(state, sizes[:jumps])
                for j in range(jumps):
                    sizes[j] *= sizes[j]
            else:
                fill_exponential(state, sizes[:jumps])
            for j in range(jumps):
                position = times[j] * len(rows)
                whole = np.int32(position)
                step[j] = whole
                left, gone = decay(lam_dt * (position - whole))
                shares[j, 0], shares[j, 1] = mean * sizes[j] * left, mean * sizes[j] * gone
            for j in range(jumps):
                add_row(rows, step[j], shares, j)


@lru_cache(maxsize=64)
def decay_rule(lam_dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss nodes and weights of 1 − e^(−λs), for s uniform on a step.

    It applies Lanczos' method to a fine discretisation, which unlike a method based on moments is stable for any λΔ.
    `gauss_rule` would round differently, and so change the path that a seed gives.
    """
    end = min(lam_dt, 40.0)  # Beyond this, 1 − e^(−λs) rounds to 1.
    panels = math.ceil(end)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    times = ((np.arange(panels)[:, None] + (nodes + 1) / 2) * end / panels).ravel()
    span = -math.expm1(-lam_dt)
    points = np.array([-math.expm1(-time) / span for time in times] + [1.0])
    mass = np.append(np.tile(weights, panels) * end / (2 * panels), lam_dt - end) / lam_dt
    jacobi = np.zeros((GAUSS_NODES + 1, GAUSS_NODES + 1))
    previous, current = np.zeros_like(mass), np.sqrt(mass)
    for k in range(GAUSS_NODES):
        jacobi[k, k] = math.fsum(points * current**2)
        following = (points - jacobi[k, k]) * current - jacobi[k, k - 1] * previous
        jacobi[k + 1, k] = math.sqrt(math.fsum(following**2))
        previous, current = current, following / jacobi[k + 1, k]
    roots, vectors = np.linalg.eigh(jacobi[:-1, :-1])
    return roots * span, vectors[0] ** 2


def add_inverse_gaussian(out: np.ndarray, rng: np.random.Generator, lam_dt: float, delta: float, gamma: float) -> None:
    """Add the jumps of an IG(δ, γ) Lévy process, with their times moved to the nodes of `decay_rule`."""
    losses, shares = decay_rule(lam_dt)
    _add_inverse_gaussians(out, new_state(rng), losses, shares * (lam_dt * delta), gamma)


@kernel("void(f8[:, ::1], u8[:, ::1], f8[::1], f8[::1], f8)")
def _add_inverse_gaussians(
    out: np.ndarray, state: np.ndarray, losses: np.ndarray, deltas: np.ndarray, gamma: float
) -> None:
    use_widest_vectors()
    normal, uniform = np.empty(BLOCK), np.empty(BLOCK)
    for start in range(0, len(out), BLOCK):
        rows = out[start : start + BLOCK]
        for node in range(losses.size):
            fill_normal(state, normal[: len(rows)])
            fill_uniform(state, uniform[: len(rows)])
            mean, spread, loss = deltas[node] / gamma, 0.5 / (deltas[node] * gamma), losses[node]
            for i in range(len(rows)):
                # Michael, Schucany and Haas's method. The smaller root is 1 / larger, so nothing cancels for a tiny δ.
                r = normal[i] * normal[i] * spread
                larger = 1.0 + r + math.sqrt(r * (r + 2.0))
                normal[i] = mean * (larger if uniform[i] * (1.0 + larger) < 1.0 else 1.0 / larger)
            for i in range(len(rows)):
                rows[i, 0] += normal[i] * (1.0 - loss)
                rows[i, 1] += normal[i] * loss


def fill_path(
    model: Model, dt: float, rng: np.random.Generator, x: np.ndarray, v: np.ndarray, y: np.ndarray, z: np.ndarray
) -> None:
    """Fill the arrays of a `Path`, starting from the variance v[0]."""
    increments = np.zeros((len(x), 2))
    model.law.add_increments(increments, rng, model.lam * dt)
    _assemble(increments, new_state(rng), (model.lam, dt, model.mu, model.beta, model.rho), x, v, y, z)


@kernel("void(f8[:, ::1], u8[:, ::1], UniTuple(f8, 5), f8[::1], f8[::1], f8[::1], f8[::1])")
def _assemble(
    increments: np.ndarray,
    state: np.ndarray,
    parameters: tuple[float, ...],
    x: np.ndarray,
    v: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
) -> None:
    use_widest_vectors()
    lam, dt, mu, beta, rho = parameters
    retained, loss, time_scale = math.exp(-lam * dt), -math.expm1(-lam * dt), 1.0 / lam
    variance = v[0]
    for i in range(x.size):
        y[i] = (loss * variance + increments[i, 1]) * time_scale
        z[i] = increments[i, 0] + increments[i, 1]
        variance = fma(retained, variance, increments[i, 0])
        v[i + 1] = variance
    fill_normal(state, x)
    for i in range(x.size):
        x[i] = mu * dt + beta * y[i] + math.sqrt(y[i]) * x[i] + rho * z[i]
