"""Compile the kernels and list the fonts once, so that a first run need not."""

from importlib import import_module

import bns
from bns.estimators.methods import METHODS


def main() -> None:
    import_module("matplotlib.font_manager")
    for law in (bns.InverseGaussian(0.32, 8), bns.Gamma(2.56, 64)):
        model = bns.Model(law, 256)
        path = bns.simulate(model, 2000, 1 / 250, seed=0)
    for method in METHODS.keys() - {"bipower", "filter", "implied"}:
        bns.fit(path.x, path.v, path.dt, method=method).summary()
    excited = bns.Model(bns.GammaHawkes(1.4, 80, 0.9), 6)
    clustered = bns.simulate(excited, 2000, 1 / 250, seed=0)
    bns.fit(clustered.x, clustered.v, clustered.dt, method="quadratic", law="hawkes").summary("model")
    for each, returns in ((model, path.x), (excited, clustered.x)):
        bns.option_price(each, v=0.04, spot=1, strike=1, maturity=1)
        bns.filter_variance(each, returns[:10], dt=path.dt)


if __name__ == "__main__":
    main()
