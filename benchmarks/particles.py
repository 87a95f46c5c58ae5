"""The likelihood's yardstick: a compiled bootstrap particle filter for Gamma-OU returns. It shares no code with bns.

Each particle waits for its next jump on a clock of its own, so a step without a jump draws nothing. The particles are
resampled systematically when their effective number falls below half.
"""

import math

import numba
import numpy as np

NU, ALPHA, LAMBDA, MU, BETA, RHO = 1.95, 65.0, 8.5, 0.2, 0.0, -0.7  # near the maximum for the S&P 500


@numba.njit
def log_likelihood(returns: np.ndarray, step: float, size: int, rng: np.random.Generator) -> float:
    kept, mean_wait = math.exp(-LAMBDA * step), 1 / (NU * LAMBDA)
    variances = rng.standard_gamma(NU, size) / ALPHA
    clocks, weights = mean_wait * rng.standard_exponential(size), np.ones(size)
    result, mass = 0.0, float(size)
    for value in returns:
        new_mass = squares = 0.0
        for particle in range(size):
            start = variances[particle]
            end, added, clock = kept * start, 0.0, clocks[particle] - step
            while clock < 0:
                jump = rng.standard_exponential() / ALPHA
                end, added = end + jump * math.exp(LAMBDA * clock), added + jump
                clock += mean_wait * rng.standard_exponential()
            integrated = (start + added - end) / LAMBDA
            surprise = value - (MU * step + BETA * integrated + RHO * added)
            density = math.exp(-0.5 * surprise**2 / integrated) / math.sqrt(math.tau * integrated)
            weight = weights[particle] / mass * density
            variances[particle], clocks[particle], weights[particle] = end, clock, weight
            new_mass, squares = new_mass + weight, squares + weight**2
        result, mass = result + math.log(new_mass), new_mass
        if 2 * mass**2 < size * squares:
            variances = _resample(variances, weights * (size / mass), rng.random())
            clocks, weights, mass = mean_wait * rng.standard_exponential(size), np.ones(size), float(size)
    return result


@numba.njit
def _resample(values: np.ndarray, copies: np.ndarray, offset: float) -> np.ndarray:
    """`copies` has the expected number of each value's, and they sum to its length."""
    chosen, source, reach = np.empty_like(values), 0, copies[0]
    for target in range(len(values)):
        while reach < target + offset and source < len(values) - 1:
            source += 1
            reach += copies[source]
        chosen[target] = values[source]
    return chosen
