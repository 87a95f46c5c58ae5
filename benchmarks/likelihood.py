"""The cost of the likelihoods on one core, each beside its yardstick and its target.

A task lasts too long to share a busy spell of the machine with the others, so the clock is that of the CPU.

python -m benchmarks.likelihood [--rounds N]
"""

import argparse
import multiprocessing
import os
import time
from collections.abc import Iterator

import numpy as np

import bns
from benchmarks import baseline, particles
from benchmarks.market import DT, sp500_returns
from benchmarks.one_core import GAMMA, IG, N
from benchmarks.timing import Task, median_seconds, peak_megabytes, report

PARTICLES, ROUNDS = 100_000, 3
MODELS = {
    "gamma": bns.Model(
        bns.Gamma(particles.NU, particles.ALPHA), particles.LAMBDA, particles.MU, particles.BETA, particles.RHO
    ),
    "ig": bns.Model(bns.InverseGaussian(0.17, 5.3), 10, 0.2, -2.4, -0.3),
    "hawkes": bns.Model(bns.GammaHawkes(1.4, 80, 0.95), 6, 0.2, 3, -3),
}
# Their log-likelihoods, from another implementation of the filter at very fine rules, checked by particle filters.
EXACT = {"gamma": 16309.695, "ig": 16315.037, "hawkes": 16429.34}
# How many times as fast as the pass a log-likelihood must be, and how many passes a fit may take.
TARGETS = {"gamma": (60, 1), "ig": (60, 1), "hawkes": (30, 1.5)}
_LONGER, _LONGER_LAWS = 10, ("gamma", "hawkes")


def measure(rounds: int = ROUNDS) -> Iterator[tuple[str, str]]:
    x, errors = sp500_returns(), []
    longer, rng = np.tile(x, _LONGER), np.random.default_rng(1)

    def one_pass(_: int) -> None:
        errors.append(particles.log_likelihood(x, DT, PARTICLES, rng) - EXACT["gamma"])

    tasks: dict[str, Task] = {"particles": one_pass}
    for law in MODELS:
        tasks |= {f"likelihood {law}": _likelihood(law, x), f"fit {law}": _fit(law, x)}
    for law in _LONGER_LAWS:
        tasks |= {f"longer likelihood {law}": _likelihood(law, longer), f"longer fit {law}": _fit(law, longer)}
    # Kernels are loaded, or compiled, before the clock starts.
    particles.log_likelihood(x[:2], DT, 10, rng)
    for name in ("likelihood gamma", "fit gamma", "likelihood hawkes"):
        tasks[name](0)
    seconds = median_seconds(tasks, calls=1, rounds=rounds, clock=time.process_time)

    yardstick = seconds["particles"]
    yield f"one pass of {PARTICLES:,} particles", f"{yardstick:.1f} s, off by {', '.join(f'{e:.2f}' for e in errors)}"
    for law, model in MODELS.items():
        error, cost = abs(bns.log_likelihood(model, x, dt=DT) - EXACT[law]), seconds[f"likelihood {law}"]
        ratio, least = yardstick / cost, TARGETS[law][0]
        speed = f"{1e3 * cost:.0f} ms, {ratio:.0f} times as fast {_target(ratio >= least, str(least))}"
        yield f"log-likelihood of {model.law.title}", f"{speed}, off by {error:.3f} {_target(error <= 0.1, '0.1')}"
    for law, model in MODELS.items():
        cost, most = seconds[f"fit {law}"], TARGETS[law][1]
        share = f"{cost / yardstick:.2f} of that pass {_target(cost <= most * yardstick, str(most))}"
        yield f"fit of {model.law.title} with errors", f"{cost:.2f} s, {share}"
    for law in _LONGER_LAWS:
        for name in ("likelihood", "fit"):
            ratio = seconds[f"longer {name} {law}"] / seconds[f"{name} {law}"]
            yield f"tenfold returns, {law} {name}", f"{ratio:.1f} times the time {_target(ratio <= 12, '12')}"
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            peak = fresh.apply(_peak_of_fit, [law, longer])
        yield "  peak memory of that fit", f"{peak} MB {_target(peak < 500, '500')}" if peak else "unknown"
    yield from _measure_ml(rounds)


def _measure_ml(rounds: int) -> Iterator[tuple[str, str]]:
    replications = 100

    def fit_of(model: bns.Model) -> Task:
        path = bns.simulate(model, N, DT, seed=1)
        return lambda _: bns.fit(path.x, path.v, DT, model.law.name, "ml").std_errors

    fits = {model.law.title: fit_of(model) for model in (GAMMA, IG)}
    for fit in fits.values():
        fit(0)
    tasks = {"baseline": lambda _: [baseline.replicate(number) for number in range(replications)], **fits}
    seconds = median_seconds(tasks, calls=1, rounds=3 * rounds, clock=time.process_time)
    for title in fits:
        ratio = replications * seconds[title] / seconds["baseline"]
        cost = f"{ratio:,.0f} baseline replications {_target(ratio <= 1000, '1,000')}"
        yield f"ml fit of {title} with errors", f"{1e3 * seconds[title]:.0f} ms, {cost}"


def _likelihood(law: str, x: np.ndarray) -> Task:
    return lambda _: bns.log_likelihood(MODELS[law], x, dt=DT)


def _fit(law: str, x: np.ndarray) -> Task:
    return lambda _: bns.fit(x, dt=DT, law=law, method="filter", errors="model").std_errors


def _peak_of_fit(law: str, x: np.ndarray) -> int:
    _fit(law, x)(0)
    return peak_megabytes(os.getpid())


def _target(is_met: bool, target: str) -> str:
    return f"(target {target}: {'met' if is_met else 'MISSED'})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.likelihood", description="Time the likelihoods.")
    parser.add_argument("--rounds", type=int, choices=range(1, 100), default=ROUNDS, metavar="N", help="of each task")
    report(measure(parser.parse_args().rounds))
