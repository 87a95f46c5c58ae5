"""Heston's model as a simulator. Its variance is exact, and a return takes V to be linear within its step."""

import numpy as np


def simulate(
    rng: np.random.Generator, n: int, dt: float, kappa: float, theta: float, sigma: float
) -> tuple[np.ndarray, np.ndarray]:
    degrees, decay = 4 * kappa * theta / sigma**2, np.exp(-kappa * dt)
    scale = sigma**2 * (1 - decay) / (4 * kappa)
    v = np.empty(n + 1)
    v[0] = rng.gamma(degrees / 2, sigma**2 / (2 * kappa))  # from the stationary law
    for i in range(n):
        v[i + 1] = scale * rng.noncentral_chisquare(degrees, decay * v[i] / scale)
    return np.sqrt((v[:-1] + v[1:]) / 2 * dt) * rng.standard_normal(n), v


def truth(kappa: float, theta: float, sigma: float) -> dict[str, float]:
    return {"lambda": kappa, "zeta": theta, "eta": theta * sigma**2 / (2 * kappa), "mu": 0, "beta": 0, "rho": 0}
