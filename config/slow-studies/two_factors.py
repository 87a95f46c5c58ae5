"""A simulator outside the model: the variance is the sum of two independent Gamma-OU factors."""

import numpy as np

import bns


def simulate(
    rng: np.random.Generator,
    n: int,
    dt: float,
    *,
    nu: float,
    alpha: float,
    slow_share: float,
    lambda_fast: float,
    lambda_slow: float,
    mu: float,
    beta: float,
    rho: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return n log returns and n + 1 variances, with no discretisation of time.

    The slow factor has the share `slow_share` of the shape `nu`, and both have the rate `alpha`. So V has the law
    Gamma(nu, alpha) as in the model, but its autocorrelation is a mixture of two exponentials. A jump of either factor
    moves the price by `rho` times its size. With equal rates of mean reversion, the paths are those of Gamma-OU.
    """
    fast = bns.Model(bns.Gamma((1 - slow_share) * nu, alpha), lambda_fast, mu, beta, rho)
    slow = bns.Model(bns.Gamma(slow_share * nu, alpha), lambda_slow, 0, beta, rho)
    first, second = bns.simulate(fast, n, dt, rng), bns.simulate(slow, n, dt, rng)
    return first.x + second.x, first.v + second.v
