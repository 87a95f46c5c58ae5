"""The cost of one replication's parts, within one process."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import bns
from benchmarks import baseline
from benchmarks.timing import Task, median_seconds
from bns.estimators.methods import METHODS
from bns.models.simulation import generator
from bns.numerics.compiled import kernel
from bns.numerics.draws import fill_exponential, fill_normal, fill_uniform, new_state

N, DT, JUMPS = baseline.STEPS, baseline.STEP, round(baseline.JUMPS_A_PATH)
GAMMA = bns.Model(bns.Gamma(2.56, 64), 256, 1.2, -0.5, -0.1)
IG = replace(GAMMA, law=bns.InverseGaussian(0.32, 8))
PERSISTENT = (
    bns.Model(bns.Gamma(1.95, 65), 2, 0.2, 0, -0.7),
    bns.Model(bns.InverseGaussian(0.17, 5.3), 10, 0.2, 0, -0.3),
)
_CALLS = 40
_NOT_HERE = ("bipower", "implied", "filter", "ml")  # Two need other data, and likelihood.py has the others.


def measure() -> Iterator[tuple[str, str]]:
    paths = [bns.simulate(GAMMA, N, DT, seed) for seed in range(_CALLS)]
    buffer = np.empty(JUMPS)

    def fit_with(method: str) -> Task:
        return lambda i: bns.fit(paths[i].x, paths[i].v, DT, method=method, errors="model").std_errors

    fits = {method: fit_with(method) for method in METHODS if method not in _NOT_HERE}
    seconds = median_seconds(
        {
            "baseline": baseline.replicate,
            "replication": _replicate,
            "gamma": lambda i: bns.simulate(GAMMA, N, DT, i),
            "ig": lambda i: bns.simulate(IG, N, DT, i),
            "numpy draws": _numpy_draws,
            "own draws": lambda i: _own_draws(new_state(generator(i)), buffer, N),
            **fits,
        },
        _CALLS,
    )

    def a_step(name: str) -> str:
        return f"{1e9 * seconds[name] / N:.1f} ns a step"

    def ratio(name: str, other: str) -> str:
        return f"{seconds[name] / seconds[other]:.2f}"

    yield "baseline, simulate and estimate", a_step("baseline")
    yield "bns, simulate and estimate", f"{a_step('replication')}, {ratio('baseline', 'replication')} times as fast"
    for name, label in (("numpy draws", "NumPy's random draws alone"), ("own draws", "bns's random draws alone")):
        yield label, f"{a_step(name)}; a replication costs {ratio('replication', name)} times that"
    yield "simulate Gamma-OU", a_step("gamma")
    yield "simulate IG-OU", f"{a_step('ig')}, {ratio('ig', 'gamma')} times Gamma-OU"
    for name in fits:
        yield (
            f"{name} fit with errors",
            f"{1e3 * seconds[name]:.2f} ms, {ratio(name, 'baseline')} baseline replications",
        )


def measure_bootstrap(model: bns.Model) -> Iterator[tuple[str, str]]:
    """Beside a plain loop of as many simulations and fits, which computes no standard error."""
    n, draws, law = 2500, 199, model.law.name
    path = bns.simulate(model, n, DT, seed=1)
    fitted = bns.fit(path.x, path.v, DT, law).model

    def bootstrap(seed: int) -> object:
        return bns.fit(path.x, path.v, DT, law).conf_int(errors="bootstrap", draws=draws, seed=seed)

    def alone(seed: int) -> None:
        rng = generator(seed)
        for _ in range(draws):
            drawn = bns.simulate(fitted, n, DT, rng)
            bns.fit(drawn.x, drawn.v, DT, law, "simple")

    seconds = median_seconds({"bootstrap": bootstrap, "alone": alone}, calls=2)
    figure = f"{1e3 * seconds['bootstrap']:.1f} ms, {seconds['bootstrap'] / seconds['alone']:.2f} times"
    yield f"bootstrap of {model.law.title}", f"{figure} its simulations and fits alone"


def _replicate(seed: int) -> dict[str, float]:
    path = bns.simulate(GAMMA, N, DT, seed)
    return bns.fit(path.x, path.v, DT).params


def _numpy_draws(seed: int) -> object:
    rng = np.random.default_rng([1, seed])
    return rng.random(JUMPS), rng.standard_exponential(JUMPS), rng.standard_normal(N)


@kernel("void(u8[:, ::1], f8[::1], i8)")
def _own_draws(state: np.ndarray, buffer: np.ndarray, steps: int) -> None:
    fill_uniform(state, buffer)
    fill_exponential(state, buffer)
    fill_normal(state, buffer[:steps])
