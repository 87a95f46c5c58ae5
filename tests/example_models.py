"""Models and reference numbers that several tests share."""

import json
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import bns

DT = 1 / 250
PAPER = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
PAPER_IG = bns.Model(bns.InverseGaussian(delta=0.32, gamma=8), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
# As persistent as equity's variance.
SLOW = {
    "gamma": bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=2, mu=0.2, beta=0, rho=-0.7),
    "ig": bns.Model(bns.InverseGaussian(delta=0.17, gamma=5.3), lam=10, mu=0.2, beta=0, rho=-0.3),
}
EXCITED = bns.Model(bns.GammaHawkes(nu=1.4, alpha=80, phi=0.95), lam=6, mu=0.2, beta=3, rho=-3)
BOTH = {"gamma": PAPER, "ig": PAPER_IG}
CASES = {case["name"]: case for case in json.loads(Path(__file__).with_name("reference.json").read_text())["cases"]}
# Standard errors. A correct value lies further out with the probability 7e-6.
Z = 4.5
LEVEL = 1e-5  # of a test of fit


def case_model(name):
    return bns.Model.from_params(CASES[name]["law"], CASES[name]["parameters"]), 1 / CASES[name]["steps_per_unit_time"]


def deviations(covariance):
    return np.sqrt(np.diag(covariance))


def values(named):
    return np.array(list(named.values()))


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


@st.composite
def models(draw, least_decay=-6, most_decay=1):
    """A model for the step DT, with the logarithm of λΔ between the bounds."""
    zeta, shape = draw(powers_of_ten(-2, 0)), draw(powers_of_ten(-0.3, 1.3))
    law = draw(st.sampled_from([bns.Gamma, bns.InverseGaussian])).from_moments(zeta, zeta**2 / shape)
    signed = st.integers(-100, 100).map(lambda percent: percent / 100)
    return bns.Model(law, draw(powers_of_ten(least_decay, most_decay)) / DT, draw(signed), draw(signed), draw(signed))
