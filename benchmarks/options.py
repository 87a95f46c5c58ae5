"""A surface of 75 calls beside the package fourier-option-pricer: the table of docs/options.md.

make bench-options
"""

from collections.abc import Iterator
from functools import partial

import foureng
import numpy as np

import bns
from benchmarks.timing import Task, median_seconds, report

# The other package has no IG-OU and no premium.
MODEL = bns.Model(bns.Gamma(nu=0.6069, alpha=18.6075), lam=0.5474, rho=-4.675)
V, SPOT, RATE = 0.0433, 100.0, 0.03
STRIKES, MATURITIES = np.linspace(70, 130, 15), np.array([1 / 12, 0.25, 0.5, 1, 3])
# Its fastest, the one that its docs choose for this model, and its two most exact. The last is the reference.
ENGINES = ("cos", "sinc", "cos_improved", "contour", "hilbert")


def ours(_: int = 0) -> np.ndarray:
    return bns.option_price(MODEL, V, SPOT, STRIKES, MATURITIES[:, None], RATE)


def theirs(engine: str, _: int = 0) -> np.ndarray:
    nu, alpha = MODEL.law.values
    parameters = foureng.BNSParams(v0=V, lam=MODEL.lam, a=nu, b=alpha, rho=MODEL.rho)
    forwards = (foureng.ForwardSpec(SPOT, RATE, 0, maturity) for maturity in MATURITIES)
    return np.array([foureng.price_strip("bns", engine, STRIKES, forward, parameters) for forward in forwards])


def figures() -> Iterator[tuple[str, str]]:
    tasks: dict[str, Task] = {"bns": ours, **{engine: partial(theirs, engine) for engine in ENGINES}}
    reference = theirs(ENGINES[-1])
    errors = {name: np.abs(task(0) - reference).max() / SPOT for name, task in tasks.items()}
    seconds = median_seconds(tasks, calls=10)
    yield "fourier-option-pricer", foureng.__version__
    for name, time in seconds.items():
        yield (
            name,
            f"{1e3 * time:6.2f} ms, {time / seconds['bns']:5.1f} times bns, off by {errors[name]:.0e} of the spot",
        )


if __name__ == "__main__":
    report(figures())
