"""The shared code goes by the parameters' names, so it carries a law's third parameter."""

import numpy as np
import pytest

import bns
from bns.estimators.restriction import Restriction

DT = 1 / 250
SHARED = {"lam": 25, "mu": 0.2, "beta": -0.5, "rho": -0.5}
MODEL = bns.Model(bns.GammaHawkes(nu=2, alpha=50, phi=0.6), **SHARED)
OWN = ["nu", "alpha", "phi", "lambda", "mu", "beta", "rho"]
GENERIC = ["lambda", "zeta", "eta", "mu", "beta", "rho", "phi"]


def test_a_model_is_the_same_from_either_set_of_parameters():
    assert list(MODEL.params) == OWN
    for model in (
        bns.Model.from_params(bns.GammaHawkes, MODEL.params),
        bns.Model.from_params(bns.GammaHawkes, dict(zip(GENERIC, MODEL.theta, strict=True))),
        bns.Model.from_theta(bns.GammaHawkes, MODEL.theta),
    ):
        assert model.params == pytest.approx(MODEL.params)
    with pytest.raises(bns.InputError, match=r"phi must lie from 0 to 1"):
        bns.GammaHawkes(2, 50, 1.01)


@pytest.mark.parametrize("fixed", [{}, {"nu": 2}, {"phi": 0.6}, {"alpha": 50, "phi": 0.6, "mu": 0.2}])
def test_the_coordinates_of_a_search_invert_and_have_the_right_derivative(fixed):
    restriction = Restriction(bns.GammaHawkes, fixed)
    point = restriction.coordinates(MODEL.theta)
    theta, jacobian = restriction.to_theta(point)
    assert theta == pytest.approx(MODEL.theta)
    steps = 1e-6 * np.eye(len(point))
    slopes = [(restriction.to_theta(point + step)[0] - restriction.to_theta(point - step)[0]) / 2e-6 for step in steps]
    assert jacobian == pytest.approx(np.transpose(slopes), rel=1e-6, abs=1e-10)


def test_its_moments_are_those_of_its_density():
    nodes, weights = MODEL.law.quadrature()
    assert bns.moment(MODEL, DT, 0, 4) == pytest.approx(weights @ nodes**4, rel=1e-8)


@pytest.mark.parametrize("method", ["simple", "lagged", "quadratic", "cubic", "gmm"])
def test_held_at_zero_it_gives_the_fit_of_the_gamma_law(method):
    path = bns.simulate(bns.Model(bns.Gamma(2, 50), **SHARED), 8000, DT, seed=1)
    ours = bns.fit(path.x, path.v, DT, bns.GammaHawkes, method, fixed={"phi": 0})
    plain = bns.fit(path.x, path.v, DT, "gamma", method)
    assert (list(ours.params), list(ours.generic_params)) == (OWN, GENERIC)
    for name in ("params", "generic_params", "model_std_errors", "robust_std_errors"):
        assert getattr(ours, name) == pytest.approx(getattr(plain, name) | {"phi": 0}, rel=1e-6)
