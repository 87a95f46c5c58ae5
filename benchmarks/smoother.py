"""The smoother on simulated paths, at the true parameters: the table of docs/likelihood.md.

python -m benchmarks.smoother [--paths N] [--steps N]
"""

import argparse
from typing import NamedTuple

import numpy as np

import bns
from benchmarks.likelihood import MODELS
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, Resolution
from bns.filtering.smoother import smoothed_frame
from bns.observation.history import History

DT, NOISE = 1 / 250, 0.5
_RESOLUTION = Resolution(16, 1.4, 4)  # the coarsest at which `filter_variance` runs


class Estimate(NamedTuple):
    value: float
    error: float  # the Monte Carlo error, from the spread between paths


def study(model: bns.Model, measure: str | None, paths: int, steps: int, seed: int = 1) -> dict[str, Estimate]:
    """Compare the smoother with the true V and jumps. `measure` is None or "realised"."""
    rng, parameters = np.random.default_rng(seed), FilterParameters(model, noise=NOISE)
    columns = np.stack([_one_path(parameters, measure, steps, rng) for _ in range(paths)], axis=1)
    v, true_jumps, filtered, mean, lower, upper, jumps = columns
    ones, centred = np.ones_like(v), jumps - jumps.mean()
    squares = _ratio((mean - v) ** 2, (filtered - v) ** 2)
    return {
        "covered": _ratio((lower <= v) & (v <= upper), ones),
        "below": _ratio(v < lower, ones),
        "above": _ratio(v > upper, ones),
        "bias": _ratio(mean - v, v),
        "rmse_ratio": Estimate(squares.value**0.5, squares.error / (2 * squares.value**0.5)),
        "slope": _ratio(centred * (true_jumps - true_jumps.mean()), centred**2),
    }


def _one_path(parameters: FilterParameters, measure: str | None, steps: int, rng: np.random.Generator) -> np.ndarray:
    path, spread = bns.simulate(parameters.model, steps, DT, rng), parameters.log_noise
    readings = path.y / DT * rng.lognormal(-(spread**2) / 2, spread, steps) if measure else None
    filter_ = QuadratureFilter.of(History(path.x, DT, measure, readings), parameters, _RESOLUTION)
    blocks = filter_.without_look_ahead(32).blocks(parameters, keep_laws=True)
    filtered = np.concatenate([block.laws.prod(axis=1).sum(axis=1) for block in blocks])
    jumps = np.diff(path.v) + parameters.decay_rate * path.y
    return np.vstack([path.v[1:], jumps, filtered, smoothed_frame(filter_, parameters, 0.95).to_numpy().T])


def _ratio(above: np.ndarray, below: np.ndarray) -> Estimate:
    """Return the ratio of two sums over (paths, steps), with its error by the delta method."""
    above, below = above.sum(axis=1), below.sum(axis=1)
    value = above.sum() / below.sum()
    return Estimate(value, (above - value * below).std(ddof=1) / below.mean() / np.sqrt(len(above)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.smoother", description="Check the smoother by simulation.")
    parser.add_argument("--paths", type=int, default=40, metavar="N", help="for each law and kind of data")
    parser.add_argument("--steps", type=int, default=750, metavar="N", help="of each path")
    options = parser.parse_args()
    for seed, (each, measure) in enumerate(
        (each, measure) for each in MODELS.values() for measure in (None, "realised")
    ):
        found = study(each, measure, options.paths, options.steps, seed)
        cells = ", ".join(f"{name} {value:.4f} ± {error:.4f}" for name, (value, error) in found.items())
        print(f"{each.law.title}, {measure or 'returns alone'}: {cells}", flush=True)
