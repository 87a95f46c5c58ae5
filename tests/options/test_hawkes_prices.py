"""Prices under self-exciting jumps against reference values, the paper's model, Heston's formula and simulation."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from example_models import EXCITED, Z, powers_of_ten
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec, solve_ivp

import bns
from bns.models.dynamics import pricing_measure

CASES = json.loads(Path(__file__).with_name("reference_hawkes_prices.json").read_text())["cases"]
DAY, MONTH = 1 / 365, 30 / 365


def excited(phi, **changes):
    return replace(EXCITED, law=bns.GammaHawkes(1.4, 80, phi), **changes)


def lewis(log_transform, strikes):
    """The calls on a forward of 1, from log E exp(pX) on the line Re p = 1/2."""

    def integrand(y):
        return (np.exp(log_transform(0.5 + 1j * y)) * strikes ** (0.5 - 1j * y)).real / (0.25 + y * y)

    return 1 - quad_vec(integrand, 0, np.inf, epsabs=1e-11, epsrel=0)[0] / math.pi


@st.composite
def markets(draw):
    """A model, a premium, a state and a maturity. The largest premium makes V grow under the pricing measure."""
    zeta, shape = draw(powers_of_ten(-2, -1)), draw(powers_of_ten(-0.7, 1))
    law = bns.GammaHawkes(shape, shape / zeta, draw(st.sampled_from([1e-6, 0.3, 0.8, 0.98, 1 - 1e-6, 1])))
    lam, leverage = draw(powers_of_ten(-1, 1.3)), draw(st.sampled_from([0, -1, -5, 0.5]))
    model = bns.Model(law, lam, rho=min(leverage * math.sqrt(law.alpha / (2 * lam)), 0.3 * law.alpha))
    maturity = draw(st.sampled_from([DAY, MONTH, 1, 10]))
    premium = draw(st.sampled_from([0, -1, 0.3, 0.6] if lam * maturity < 5 else [0, -1, 0.3])) * law.alpha
    return model, premium, draw(st.sampled_from([0, 1e-10, zeta, 5 * zeta])), maturity


@pytest.mark.parametrize("case", CASES)
def test_the_reference_values(case):
    model, maturities = bns.Model.from_params("hawkes", case["parameters"]), np.c_[case["maturities"]]
    terms = case["spot"], case["strikes"], maturities, case["rate"], case["dividend"], case["premium"]
    assert_allclose(bns.option_price(model, case["v"], *terms).ravel(), case["calls"], rtol=0, atol=1e-8)


@pytest.mark.parametrize(("phi", "tolerance"), [(0, 1e-10), (1e-12, 1e-8)])
@pytest.mark.parametrize(("rho", "premium"), [(-3, 15), (2, -40)])
def test_without_excitation_it_is_the_papers_model(phi, tolerance, rho, premium):
    v, maturities = np.array([0, 0.02]).reshape(2, 1, 1), np.array([[DAY], [MONTH], [10]])
    models = excited(phi, rho=rho), replace(EXCITED, law=bns.Gamma(1.4, 80), rho=rho)
    smiles = [bns.volatility_smile(each, v, 1, [0.3, 0.9, 1, 1.05, 2], maturities, premium=premium) for each in models]
    assert_allclose(*smiles, rtol=tolerance)
    assert_allclose(*(bns.variance_index(each, v, maturities, premium) for each in models), rtol=tolerance)


@pytest.mark.parametrize(
    ("rho", "premium", "v", "maturity"),
    [(-3, 0, 0.02, DAY), (-3, 25, 0, 1), (2, -30, 0.05, 10), (-12, 40, 0.01, MONTH), (1, 60, 0.02, 2), (0, 90, 0, 4)],
)
def test_at_phi_one_it_is_hestons_model(rho, premium, v, maturity):
    lam, square = 6, 2 * 6 / 80
    # In Heston's terms, the price's variance is `size` times V, and it reverts at the rate λ − θσ².
    size, kappa = 1 + rho**2 * square, lam - premium * square
    sigma, correlation, inflow = math.sqrt(size * square), rho * math.sqrt(square / size), size * lam * 1.4 / 80

    def heston(p):
        drag = kappa - correlation * sigma * p
        root = np.sqrt(drag**2 - sigma**2 * p * (p - 1))
        ratio, decay = (drag - root) / (drag + root), np.exp(-root * maturity)
        constant = inflow * ((drag - root) * maturity - 2 * np.log((1 - ratio * decay) / (1 - ratio)))
        return (constant + size * v * (drag - root) * (1 - decay) / (1 - ratio * decay)) / sigma**2

    strikes = np.exp(np.array([-1, -0.2, 0, 0.1, 0.5]) * math.sqrt(maturity))
    expected = lewis(heston, strikes)
    for phi, tolerance in ((1, 1e-10), (1 - 1e-9, 1e-8)):
        found = bns.option_price(excited(phi, rho=rho), v, 1, strikes, maturity, premium=premium)
        assert_allclose(found, expected, rtol=0, atol=tolerance)
    mean = solve_ivp(lambda _, y: [inflow - kappa * y[0], y[0]], (0, maturity), [size * v, 0], rtol=1e-10, atol=1e-14)
    index = bns.variance_index(excited(1, rho=rho), v, maturity, premium)
    assert index == pytest.approx(mean.y[1, -1] / maturity, rel=1e-8)


@given(markets())
def test_calls_and_puts_meet_at_the_forward_and_give_back_their_state(market):
    """Either side of the forward has its own integral. They meet only if the discounted price is a martingale."""
    model, premium, v, maturity = market
    strikes = np.exp(np.array([-0.3, -1e-13, 1e-13, 0.02]) * math.sqrt(maturity))
    terms = {"spot": 1, "strike": strikes, "maturity": maturity, "premium": premium}
    calls, puts = bns.option_price(model, v, **terms, kind=[["call"], ["put"]])
    assert calls[1] == pytest.approx(calls[2], abs=1e-10)
    assert_allclose(calls - puts, 1 - strikes, atol=1e-14)
    assert_allclose(bns.implied_state(model, puts[:2], 1, strikes[:2], maturity, 0, 0, premium, "put"), v, 1e-6, 1e-7)


@pytest.mark.parametrize(
    ("model", "premium"), [(EXCITED, 15), (excited(0.5, rho=2), -30), (excited(0.8), 50), (excited(1), 40)]
)
def test_the_options_of_all_strikes_replicate_the_index(model, premium):
    nodes, weights = np.polynomial.legendre.leggauss(100)
    distance, widths = 30 * ((nodes + 1) / 2) ** 3, 45 * weights * ((nodes + 1) / 2) ** 2
    strikes = np.exp([-distance, distance])
    prices = bns.option_price(model, 0.03, 1, strikes, 0.25, premium=premium, kind=[["put"], ["call"]])
    assert 8 * (prices / strikes @ widths).sum() == pytest.approx(bns.variance_index(model, 0.03, 0.25, premium), 1e-7)


@pytest.mark.parametrize(("model", "premium"), [(excited(0.8, rho=-1.3), 15), (excited(0.4, rho=2), -20)])
def test_paths_simulated_under_the_pricing_measure_have_the_prices_as_means(model, premium):
    """That measure is again a self-exciting model. Each step of one long path is an option's life."""
    phi, rate, size_rate = model.law.phi, model.lam / (1 - model.law.phi), 80 / (1 - model.law.phi) - premium
    factor = 1 + premium / size_rate
    new_phi, growth = phi * factor**2, model.rho / (size_rate - model.rho)
    law = bns.GammaHawkes(1.4 * factor, size_rate * (1 - new_phi), new_phi)
    drift = -0.5 + model.rho * new_phi * rate - growth * rate * new_phi * size_rate
    tilted = bns.Model(law, rate * (1 - new_phi), -growth * rate * law.nu, drift, model.rho)
    path = bns.simulate(tilted, 200_000, MONTH, seed=1)
    states = np.linspace(0, math.sqrt(path.v.max()), 200) ** 2
    for strike in (1e-9, 0.9, 1.0, 1.1):  # The first call is the asset itself, which must be a martingale.
        prices = np.interp(path.v[:-1], states, bns.option_price(model, states, 1, strike, MONTH, premium=premium))
        errors = np.maximum(np.exp(path.x) - strike, 0) - prices
        assert abs(errors.mean()) < Z * errors.std() / math.sqrt(len(errors))


@pytest.mark.parametrize(("strike", "power"), [(0.1, -40), (1.6, 150)])
def test_tiny_prices_of_hestons_model_keep_their_relative_accuracy(strike, power):
    """The reference integrates along a vertical line near the saddle point, with the drifts that make a martingale."""
    model, p = excited(1, mu=3 * 6 * 1.4 / 80, beta=-(1 + 9 * 2 * 6 / 80) / 2), power + 0.5j * np.arange(-2000, 2001)
    terms = np.exp(bns.cumulant_generating_function(model, MONTH, p, 0, 0.02)) * strike ** (1 - p) / (p * (p - 1))
    price = bns.option_price(model, 0.02, 1, strike, MONTH, kind="call" if strike > 1 else "put")
    assert 0 < price < 1e-15 and price == pytest.approx(terms.sum().real / (4 * math.pi), rel=1e-8, abs=0)


@pytest.mark.parametrize("phi", [0.5, 0.95])
def test_far_out_the_smile_follows_the_moment_formula(phi):
    """By Lee's formula, the total variance grows with the log strike at a slope that the strip sets."""
    model, moneyness = excited(phi), np.array([[-300, -200], [300, 200]])
    variances = bns.volatility_smile(model, 0.02, 1, np.exp(moneyness), MONTH) ** 2 * MONTH
    excess = np.abs(np.subtract(pricing_measure(model, 0).strip(MONTH), [0, 1]))
    assert_allclose(variances @ [0.01, -0.01], 2 - 4 * (np.sqrt(excess**2 + excess) - excess), rtol=0.01)


def test_a_missing_measure_and_an_overflowing_index_name_their_bounds():
    with pytest.raises(bns.InputError, match="does not exist: premium = 170 must be below 160,"):
        bns.option_price(excited(0.5), 0.02, 100, 100, 1, premium=170)
    with pytest.raises(bns.InputError, match=r"premium \+ rho = 161 must be below 160,"):
        bns.variance_index(excited(0.5, rho=11), 0.02, 1, premium=150)
    with pytest.raises(bns.InputError, match=r"grows at the rate 300, so the maturity must be below 2$"):
        bns.variance_index(excited(1), 0.02, 3, premium=2040)
