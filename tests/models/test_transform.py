"""The cumulant generating function against its differential equation, the moments and the stationary law."""

import math
from dataclasses import replace

import numpy as np
import pytest
from example_models import DT, EXCITED, SLOW, powers_of_ten
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import bns
from bns.models.dynamics import dynamics_of
from bns.models.hawkes.transform import transform

PHIS = [0, 1e-9, 0.01, 0.5, 0.95, 1 - 1e-7, 1]
MODELS = [*SLOW.values(), *(replace(EXCITED, law=bns.GammaHawkes(1.4, 80, phi)) for phi in PHIS)]


def by_runge_kutta(model, a, b, time):
    """Return A, without the drift μ, and B."""
    law, lam, phi = model.law, model.lam, getattr(model.law, "phi", 0)

    def slopes(_, state):
        w = state[1] + model.rho * a
        if isinstance(law, bns.InverseGaussian):
            exponent = law.delta * w / np.sqrt(law.gamma**2 - 2 * w)
        else:
            exponent = law.nu * w / (law.alpha - (1 - phi) * w)
        excitation = phi * lam * w * exponent / law.values[0]
        return lam * exponent, model.beta * a + a * a / 2 - lam * state[1] + excitation

    return solve_ivp(slopes, (0, time), [0j, complex(b)], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]


@pytest.mark.parametrize("model", MODELS)
def test_it_solves_its_differential_equation(model):
    for a, b, time in [(1.5, 2, 0.5), (-2 + 30j, 3 - 200j, 0.3), (300j, -500 + 2000j, DT), (5j, 40j, 2)]:
        constant, slope = by_runge_kutta(model, a, b, time)
        expected = a * model.mu * time + constant + slope * np.array([0, 0.3])
        assert_allclose(bns.cumulant_generating_function(model, time, a, b, [0, 0.3]), expected, rtol=1e-9)


@settings(max_examples=40)
@given(
    st.sampled_from(PHIS),
    st.sampled_from([-8, -3, 0, 4]),
    powers_of_ten(-1, 2.3),
    st.floats(0.02, 3.12),
    powers_of_ten(-2.5, 0),
    st.sampled_from([(1, 0), (-1, 0), (0, 10), (0, -10)]),
)
def test_either_margin_continues_beyond_its_strip_on_the_right_branch(phi, rho, radius, angle, time, shares):
    model = replace(EXCITED, law=bns.GammaHawkes(1.4, 40, phi), rho=rho)
    a, b = radius * np.exp(1j * angle) * np.array(shares)[:, None]
    found = np.ravel(transform(model, a, b, np.array([time])))
    assert_allclose(found, by_runge_kutta(model, a[0], b[0], time), rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("model", MODELS)
def test_small_arguments_keep_their_digits_and_give_the_mean(model):
    slopes = bns.cumulant_generating_function(model, 0.1, [1e-30j, 0], [0, 1e-30j], 0.03).imag / 1e-30
    assert_allclose(slopes, [bns.conditional_moment(model, 0.1, p, 1 - p)(0.03) for p in (1, 0)], rtol=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_a_distant_variance_has_the_stationary_transform(model):
    b = np.array([-1e9, 10, 1e4j, 5 - 1e8j])
    found = bns.cumulant_generating_function(model, 200 / model.lam, 0, b, 0.5)
    assert_allclose(found, model.law.cumulant_function(b, 0)[0], rtol=1e-11)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("a", "b"), [(-20, -30), (60, 0)])
def test_the_mean_explodes_when_the_equation_meets_its_pole(model, a, b):
    model = replace(model, lam=1)
    (time,) = dynamics_of(model.law).explosion_time(model, np.array([a]), np.array([b]))
    assert 0 < time < math.inf
    w = by_runge_kutta(model, a, b, time * (1 - 1e-7))[1].real + model.rho * a
    bound = dynamics_of(model.law).pricing_measure.jump_bound(model.law)
    assert 1 / w - 1 / bound == pytest.approx(0, abs=2e-3 / model.law.exponent_bound)
    assert math.isfinite(bns.cumulant_generating_function(model, 0.999 * time, a, b, 0.02))
    with pytest.raises(bns.InputError, match=f"a = {a} and b = {b}: dt must be below {time:.6g}"):
        bns.cumulant_generating_function(model, 1.001 * time, [0, a + 1j], b, 0.02)


@pytest.mark.parametrize(("phi", "a"), [(0, 4), (1, 2)])
def test_the_formula_holds_where_the_two_roots_coincide(phi, a):
    model = bns.Model(bns.GammaHawkes(1.4, 8, phi), lam=1)
    expected = by_runge_kutta(model, a, 0, 1).real @ [1, 0.1]
    assert bns.cumulant_generating_function(model, 1, a, 0, 0.1) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"b": 1700}, r"rho \* a \+ b = 1697 must be below 1600"),
        ({"model": SLOW["gamma"], "a": 0, "b": 65}, r"rho \* a \+ b = 65 must be below 65"),
        ({"model": "hawkes"}, "must be a bns.Model"),
        ({"dt": 0}, "dt must be positive"),
        ({"a": math.nan}, "a must hold finite numbers"),
        ({"b": "1"}, "b must hold finite numbers"),
        ({"v": -1}, "v must be real, and zero or more"),
        ({"a": [1, 2], "v": [1, 2, 3]}, "do not broadcast"),
        ({"a": 1e200j}, "beyond double precision"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(bns.InputError, match=message):
        bns.cumulant_generating_function(**{"model": EXCITED, "dt": DT, "a": 1, "b": 0, "v": 0.02} | change)
