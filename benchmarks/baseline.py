"""The yardstick: the paper's study in exact, vectorised NumPy, in one process. It shares no code with bns.

python benchmarks/baseline.py REPLICATIONS
"""

import math
import sys

import numpy as np
from scipy.signal import lfilter

SHAPE, RATE, REVERSION, DRIFT, PREMIUM, LEVERAGE = 2.56, 64, 256, 1.2, -0.5, -0.1
STEP, STEPS = 1 / 250, 8000
JUMPS_A_PATH = SHAPE * REVERSION * STEP * STEPS


def draw_path(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Returns and variances: all jumps are drawn at once, binned by step, and filtered."""
    kept = math.exp(-REVERSION * STEP)
    times = STEPS * rng.random(rng.poisson(JUMPS_A_PATH))
    sizes, bins = rng.standard_exponential(len(times)) / RATE, times.astype(np.int64)
    added = np.bincount(bins, sizes, STEPS)
    surviving = np.bincount(bins, sizes * np.exp(REVERSION * STEP * (times - bins - 1)), STEPS)
    variance = np.empty(STEPS + 1)
    variance[0] = rng.gamma(SHAPE) / RATE
    variance[1:], _ = lfilter([1], [1, -kept], surviving, zi=[kept * variance[0]])
    integrated = ((1 - kept) * variance[:-1] + added - surviving) / REVERSION
    diffusion = np.sqrt(integrated) * rng.standard_normal(STEPS)
    return DRIFT * STEP + PREMIUM * integrated + LEVERAGE * added + diffusion, variance


def explicit_estimate(returns: np.ndarray, variance: np.ndarray) -> list[float]:
    """(ν, α, λ, μ, β, ρ), with no checks and no standard errors."""
    columns = (returns, variance[:-1], variance[1:])
    means = [column.mean() for column in columns]
    x, old, new = (column - mean for column, mean in zip(columns, means, strict=True))
    old_old, old_new, new_new, x_old, x_new = (
        a @ b / STEPS for a, b in ((old, old), (old, new), (new, new), (x, old), (x, new))
    )
    kept = old_new / old_old
    reversion, lost = -math.log(kept) / STEP, 1 - kept
    level, spread = (means[2] - kept * means[1]) / lost, (new_new - kept * old_new) / (lost * (1 + kept))
    slope = x_old / old_old
    premium = slope * reversion / lost
    leverage = (x_new - slope * (lost * spread + old_new)) / (2 * lost * spread)
    drift = (means[0] - slope * (means[1] - level)) / STEP - (premium + reversion * leverage) * level
    return [level * level / spread, level / spread, reversion, drift, premium, leverage]


def replicate(number: int) -> list[float]:
    return explicit_estimate(*draw_path(np.random.default_rng([1, number])))


if __name__ == "__main__":
    print(math.sqrt(STEPS) * np.std([replicate(number) for number in range(int(sys.argv[1]))], axis=0))
