"""The tables on `ml` in the docs: `python -m benchmarks.efficiency bound | accuracy | refusals [CASE ...]`."""

import sys
import time
from collections import Counter
from collections.abc import Callable

import numpy as np

import bns
from bns.estimators.likelihood.ml import Ml
from bns.estimators.restriction import Restriction
from bns.models.parameters import GENERIC
from bns.observation.noise import Multiplicative
from bns.observation.sample import Sample

DT = 1 / 250
CASES = {
    "ig": bns.Model(bns.InverseGaussian(0.32, 8), 256, 1.2, -0.5, -0.1),
    "gamma": bns.Model(bns.Gamma(2.56, 64), 256, 1.2, -0.5, -0.1),
    "slow-ig": bns.Model(bns.InverseGaussian(0.17, 5.3), 10, 0.2, -2.4, -0.3),
    "slow-gamma": bns.Model(bns.Gamma(1.95, 65), 8.5, 0.2, 0, -0.7),
}
NOISES = {"ig": (0.01, 0.02, 0.03, 0.05, 0.3), "slow-ig": (3e-6, 1e-5, 3e-5, 1e-3, 0.3)}
FITS, EXACT_SAMPLES, NOISY_SAMPLES = 300, 500, 40
Spoiler = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def bound(case: str) -> None:
    for method in ("simple", "trigonometric", "ml"):
        print(case, method, *(f"{value:.4g}" for value in _deviations(CASES[case], method)))


def accuracy(case: str, n: int = 8000) -> None:
    model, misses, covered, seconds = CASES[case], [], [], []
    for seed in range(FITS):
        path, start = bns.simulate(model, n, DT, seed), time.process_time()
        fit = bns.fit(path.x, path.v, DT, type(model.law), "ml")
        seconds.append(time.process_time() - start)
        lower, upper = np.transpose([fit.generic_conf_int()[name] for name in GENERIC])
        misses.append(fit.model.theta - model.theta)
        rounding = 1e-12 * np.abs(model.theta)  # Gamma-OU's lambda has an interval of no width.
        covered.append((lower - rounding <= model.theta) & (model.theta <= upper + rounding))
    least = _deviations(model, "ml") / np.sqrt(n)
    relative = np.array(misses) / np.where(least > 0, least, np.nan)
    print(case, "bias / bound", relative.mean(axis=0).round(2), "deviation / bound", relative.std(axis=0).round(2))
    print(case, "coverage", (100 * np.mean(covered, axis=0)).round(), f"{np.median(seconds):.2f} s a fit")


def refusals(case: str) -> None:
    for n in (8000, 500):
        _count_refusals(case, n, "exact", lambda v, rng: v, EXACT_SAMPLES)
        _count_refusals(case, n, "six digits", lambda v, rng: np.array([float(f"{each:.6g}") for each in v]))
        for noise in NOISES.get(case, (1e-9, 0.3)):
            _count_refusals(case, n, f"noise {noise:g}", Multiplicative(noise).observe)


def _count_refusals(case: str, n: int, label: str, spoil: Spoiler, samples: int = NOISY_SAMPLES) -> None:
    model, outcomes, rates = CASES[case], Counter[str](), []
    estimator = Ml(Restriction(type(model.law)))
    for seed in range(1000, 1000 + samples):
        rng = np.random.default_rng(seed)
        path = bns.simulate(model, n, DT, rng)
        try:
            theta, doubt = estimator.fit_variances(Sample.of_path(path.x, spoil(path.v, rng), DT))
        except bns.EstimationError as error:
            outcomes[error.status.name] += 1
        else:
            outcomes["warned" if doubt else "passed"] += 1
            rates.append(theta[0])
    error_of_rate = _deviations(model, "ml")[0] / np.sqrt(n)
    bias = f"bias of lambda {(np.mean(rates) - model.lam) / error_of_rate:.1f}" if rates and error_of_rate else ""
    print(case, n, label, dict(outcomes), bias)


def _deviations(model: bns.Model, method: str) -> np.ndarray:
    return np.sqrt(np.diag(bns.asymptotic_covariance(model, DT, method, parameters="generic")))


if __name__ == "__main__":
    table = {"bound": bound, "accuracy": accuracy, "refusals": refusals}[sys.argv[1]]
    for name in sys.argv[2:] or CASES:
        table(name)
