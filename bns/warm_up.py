"""Compile the kernels and list the fonts once, so that a first run need not."""

from importlib import import_module

import bns
from bns.maths.estimators import METHODS


def main() -> None:
    import_module("matplotlib.font_manager")
    for law in (bns.InverseGaussian(0.32, 8), bns.Gamma(2.56, 64)):
        path = bns.simulate(bns.Model(law, 256), 2000, 1 / 250, seed=0)
    for method in METHODS.keys() - {"bipower"}:
        bns.fit(path.x, path.v, path.dt, method=method).summary()


if __name__ == "__main__":
    main()
