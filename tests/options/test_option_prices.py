"""Prices against reference values, quadrature, identities and simulation."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from example_models import Z, powers_of_ten
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import ndtr

import bns
from bns.models.dynamics import premium_bound, pricing_measure

CASES = json.loads(Path(__file__).with_name("reference_prices.json").read_text())["cases"]
GAMMA = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, rho=-0.7)
IG = bns.Model(bns.InverseGaussian(delta=0.17, gamma=5.3), lam=10, rho=-0.3)
DAY, MONTH = 1 / 365, 30 / 365


def black_scholes(forward, strike, variance, sign=1):
    """Not discounted. The sign is −1 for a put."""
    d = np.log(forward / strike) / np.sqrt(variance) + np.sqrt(variance) / 2
    return sign * (forward * ndtr(sign * d) - strike * ndtr(sign * (d - np.sqrt(variance))))


def exponent(law, u):
    if isinstance(law, bns.Gamma):
        return law.nu * u / (law.alpha - u)
    return law.delta * u / np.sqrt(law.gamma**2 - 2 * u)


@st.composite
def markets(draw):
    """A model, a premium, a state and a maturity, out to the ends of what is promised."""
    zeta, shape = draw(powers_of_ten(-2, -0.7)), draw(powers_of_ten(-0.5, 1.5))
    law = draw(st.sampled_from([bns.Gamma, bns.InverseGaussian])).from_moments(zeta, zeta**2 / shape)
    lam, leverage = draw(powers_of_ten(-0.5, 2.5)), draw(st.sampled_from([0, -1, -0.3, 0.1]))
    model = bns.Model(law, lam, rho=leverage * min(law.exponent_bound, math.sqrt(zeta / (2 * lam * law.eta))))
    premium = draw(st.sampled_from([0, -1, 0.3])) * premium_bound(model)
    v = draw(st.sampled_from([0, 1e-10, zeta, 5 * zeta]))
    return model, premium, v, draw(st.sampled_from([DAY, MONTH, 1, 10]))


@pytest.mark.parametrize("case", CASES)
def test_the_reference_values(case):
    model = bns.Model.from_params(case["law"], case["parameters"])
    terms = [case[name] for name in ("spot", "strikes", "maturity", "rate", "dividend", "premium")]
    assert_allclose(bns.option_price(model, case["v"], *terms), case["calls"], rtol=0, atol=1e-11 * case["spot"])
    index = bns.variance_index(model, case["v"], case["maturity"], case["premium"])
    assert index == pytest.approx(case["variance_index"], rel=1e-10)
    below, above = bns.implied_state(model, np.add.outer([-1e-9, 1e-9], case["calls"]), *terms)  # their last digit
    assert (below < case["v"]).all() and (case["v"] < above).all()


@pytest.mark.parametrize("model", [GAMMA, IG, replace(IG, lam=0.3, rho=4)])
@pytest.mark.parametrize("maturity", [DAY, 10])
def test_lewis_integral_with_the_transform_by_quadrature(model, maturity):
    v, premium, strike, lam = 0.03, 3.0, math.exp(0.2 * math.sqrt(maturity)), model.lam
    nodes, weights = leggauss(200)
    times, weights = maturity * ((nodes + 1) / 2) ** 3, weights * 1.5 * maturity * ((nodes + 1) / 2) ** 2

    def tilted(u):
        return exponent(model.law, u + premium) - exponent(model.law, premium)

    def integrand(y):
        power, convexity = 0.5 + 1j * y, -(0.25 + y * y) / 2
        jumps = lam * weights @ tilted(model.rho * power - convexity * np.expm1(-lam * times) / lam)
        rest = -power * lam * tilted(model.rho) * maturity - convexity * math.expm1(-lam * maturity) / lam * v
        return (np.exp(jumps + rest) * strike ** (1 - power)).real / (0.25 + y * y)

    expected = 1 - quad(integrand, 0, np.inf, epsabs=1e-12, epsrel=1e-12, limit=500)[0] / math.pi
    assert bns.option_price(model, v, 1, strike, maturity, premium=premium) == pytest.approx(expected, abs=1e-11)


@given(markets())
def test_parity_holds_between_the_contours_of_calls_and_puts(market):
    """Either side of the forward has its own integral. They meet only if the discounted price is a martingale."""
    model, premium, v, maturity = market
    strikes = 100 * math.exp(0.02 * maturity) * np.array([0.5, 1 - 1e-13, 1 + 1e-13, 2])
    calls, puts = bns.option_price(model, v, 100, strikes, maturity, 0.03, 0.01, premium, [["call"], ["put"]])
    assert calls[1] == pytest.approx(calls[2], abs=1e-8)
    assert_allclose(calls - puts, 100 * math.exp(-0.01 * maturity) - strikes * math.exp(-0.03 * maturity), atol=1e-11)


@given(markets())
def test_the_options_of_all_strikes_replicate_the_index(market):
    model, premium, v, maturity = market
    index = bns.variance_index(model, v, maturity, premium)
    # Prices have a kink at the forward, and at V = 0 another where the price ends if no jump comes.
    first, second = sorted([0, -pricing_measure(model, premium).compensator * maturity])
    t = np.arange(-3.2, 3.2, 1 / 16)
    far, slope = np.exp(np.pi / 2 * np.sinh(t)), np.pi / 32 * np.cosh(t)
    far_out = math.sqrt(index * maturity) * far
    moneyness = np.concatenate([first - far_out, first + (second - first) * far / (1 + far), second + far_out])
    widths = np.concatenate([far_out * slope, (second - first) * far / (1 + far) ** 2 * slope, far_out * slope])
    moneyness, widths = moneyness[np.abs(moneyness) < 200], widths[np.abs(moneyness) < 200]
    kinds = np.where(moneyness < 0, "put", "call")
    prices = bns.option_price(model, v, 1, np.exp(moneyness), maturity, premium=premium, kind=kinds)
    assert 2 / maturity * widths @ (prices * np.exp(-moneyness)) == pytest.approx(index, rel=1e-7)


@pytest.mark.parametrize("law", [bns.Gamma, bns.InverseGaussian])
def test_without_randomness_in_the_variance_it_is_black_and_scholes(law):
    model = bns.Model(law.from_moments(zeta=0.04, eta=1e-16), lam=3, rho=-1)
    strikes, maturities = np.array([60, 95, 100, 130]), np.array([[DAY], [1], [10]])
    variance = 0.04 * maturities + (0.09 - 0.04) * -np.expm1(-3 * maturities) / 3
    expected = np.exp(-0.03 * maturities) * black_scholes(100 * np.exp(0.02 * maturities), strikes, variance)
    assert_allclose(bns.option_price(model, 0.09, 100, strikes, maturities, 0.03, 0.01), expected, atol=1e-9)
    smile = bns.volatility_smile(model, 0.09, 100, strikes, maturities, 0.03, 0.01)
    assert_allclose(smile, np.broadcast_to(np.sqrt(variance / maturities), smile.shape), rtol=1e-8)


@pytest.mark.parametrize(("v", "strike"), [(0, 0.5), (0, 0.99), (0, 1.05), (1e-8, 0.7), (0.04, 0.2)])
def test_far_out_of_the_money_a_rare_jump_gives_the_whole_price(v, strike):
    """A second jump within the day is a million times rarer, so the price is an integral over one jump."""
    model, sign = bns.Model(bns.Gamma(nu=1e-5, alpha=65), lam=8.5, rho=-0.7), 1 if strike > 1 else -1
    nodes, weights = leggauss(100)
    left = -np.expm1(-8.5 * DAY * (nodes + 1) / 2) / 8.5

    def after_jump(size):
        variance = v * -math.expm1(-8.5 * DAY) / 8.5 + size * left
        return 65 * math.exp(-65 * size) * weights @ black_scholes(math.exp(-0.7 * size), strike, variance, sign) / 2

    kink = abs(math.log(strike)) / 0.7
    expected = 1e-5 * 8.5 * DAY * quad(after_jump, 0, kink + 2, points=[kink], epsabs=0, epsrel=1e-8, limit=200)[0]
    price = bns.option_price(model, v, 1, strike, DAY, kind="call" if sign > 0 else "put")
    assert price == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize(("model", "premium"), [(GAMMA, 15), (IG, 3)])
def test_simulated_payoffs_weighted_by_the_premium_have_the_prices_as_means(model, premium):
    """Each step of one long path is an option's life, from the state at its start."""
    at_premium, at_leverage = (model.lam * exponent(model.law, premium + u) for u in (0, model.rho))
    drifting = replace(model, mu=0.03 - (at_leverage - at_premium), beta=-0.5)
    path = bns.simulate(drifting, 400_000, MONTH, seed=1)
    weights, ends = np.exp(premium * path.z - at_premium * MONTH - 0.03 * MONTH), np.exp(path.x)
    states = np.linspace(0, math.sqrt(path.v.max()), 1000) ** 2
    for strike in (1e-9, 0.9, 1.0, 1.1):  # The first call is the asset itself, which must be a martingale.
        prices = np.interp(path.v[:-1], states, bns.option_price(model, states, 1, strike, MONTH, 0.03, 0, premium))
        errors = weights * (np.maximum(ends - strike, 0) - prices * math.exp(0.03 * MONTH))
        assert abs(errors.mean()) < Z * errors.std() / math.sqrt(len(errors))


@given(markets())
def test_a_price_gives_back_its_state_and_its_volatility(market):
    model, premium, v, maturity = market
    strikes, kinds = np.exp(np.array([-0.4, 0, 0.3]) * math.sqrt(maturity)), ["put", "call", "call"]
    prices = bns.option_price(model, v, 1, strikes, maturity, premium=premium, kind=kinds)
    states = bns.implied_state(model, prices, 1, strikes, maturity, premium=premium, kind=kinds)
    assert_allclose(states, v, rtol=1e-6, atol=1e-7)
    smile = bns.volatility_smile(model, v, 1, strikes, maturity, premium=premium)
    assert_allclose(black_scholes(1, strikes, smile**2 * maturity, np.array([-1, 1, 1])), prices, rtol=1e-8)
    assert_allclose(bns.implied_volatility(prices, 1, strikes, maturity, kind=kinds), smile, rtol=1e-10)


def test_the_smile_goes_on_where_prices_underflow():
    strikes = np.array([2, 10, 100])
    smile = bns.volatility_smile(GAMMA, 0.02, 1, strikes, DAY)
    assert bns.option_price(GAMMA, 0.02, 1, 100, DAY) == 0 and (np.diff(smile) > 0).all()
    # Lee's moment formula: far out, the total variance grows with the log strike at a slope that the strip sets.
    excess = pricing_measure(GAMMA, 0).strip(DAY)[1] - 1
    slope = 2 - 4 * (math.sqrt(excess**2 + excess) - excess)
    assert np.diff(smile**2 * DAY)[1] / math.log(10) == pytest.approx(slope, rel=0.01)


def test_a_huge_variance_takes_a_call_to_the_spot():
    wild = bns.Model(bns.Gamma(nu=0.3, alpha=0.4), lam=200, rho=0.3)
    assert_allclose(bns.option_price(wild, 0, 100, [1, 100, 1e4], 10), 100, rtol=1e-12)
    with pytest.raises(bns.InputError, match="beyond double precision"):
        bns.volatility_smile(wild, 0, 100, 100, 10)


def test_arguments_broadcast_and_no_price_depends_on_the_others():
    v, strikes, maturities = np.array([0, 0.05]).reshape(2, 1, 1), [90, 100, 110], [[MONTH], [1]]
    surface = bns.option_price(IG, v, 100, strikes, maturities)
    single = bns.option_price(IG, 0.05, 100, 110, MONTH)
    assert surface.shape == (2, 2, 3) and isinstance(single, float) and surface[1, 0, 2] == single
    assert bns.variance_index(IG, v, [MONTH, 1]).shape == (2, 1, 2)
    assert bns.implied_state(IG, [], 100, 100, 1).shape == bns.option_price(IG, [], 100, 100, 1).shape == (0,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"premium": 65}, "does not exist: premium = 65 must be below 65,"),
        ({"model": IG, "premium": 20}, "premium = 20 must be below 14.045,"),
        ({"model": replace(GAMMA, rho=60), "premium": 10}, r"premium \+ rho = 70 must be below 65,"),
        ({"model": "gamma"}, "must be a bns.Model"),
        ({"v": [0.04, -0.01]}, "v must be finite and zero or more, not -0.01"),
        ({"strike": np.ma.masked_equal([100, 1], 1)}, "strike must be finite and positive, not nan"),
        ({"maturity": 0}, "maturity must be finite and positive"),
        ({"maturity": np.timedelta64(30, "D")}, "maturity must hold real numbers"),
        (
            {"v": pd.Series([1, 2], [*"ab"]), "strike": pd.Series([1, 2], [*"ba"])},
            "v and strike have different indexes",
        ),
        ({"kind": "Put"}, "Did you mean 'put'"),
        ({"v": [0.01, 0.02], "strike": [90, 100, 110]}, r"do not broadcast: v \(2,\), strike \(3,\)"),
        ({"v": np.ones((4000, 1)), "strike": np.ones(4000)}, "past the limit of 10,000,000"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(bns.InputError, match=message):
        bns.option_price(**{"model": GAMMA, "v": 0.04, "spot": 100, "strike": 100, "maturity": 1} | change)


def test_a_price_that_nothing_gives_is_refused_with_its_bound():
    floor = bns.option_price(GAMMA, 0, 100, 100, MONTH)
    assert bns.implied_state(GAMMA, floor, 100, 100, MONTH) == pytest.approx(0, abs=1e-12)
    with pytest.raises(
        bns.InputError, match=rf"at least {floor:.10g}, the price at V = 0 \(at index 1, the first of 2"
    ):
        bns.implied_state(GAMMA, [3, 0.999 * floor, -1], 100, 100, MONTH)
    with pytest.raises(bns.InputError, match="must be below 90, the discounted strike"):
        bns.implied_state(GAMMA, 95, 100, 90, MONTH, kind="put")
    with pytest.raises(bns.InputError, match=r"does not determine the state\. Use the out-of-the-money put"):
        bns.implied_state(GAMMA, bns.option_price(GAMMA, 0.04, 100, 50, DAY), 100, 50, DAY)
    with pytest.raises(bns.InputError, match="must be above the intrinsic value 10"):
        bns.implied_volatility(9, 100, 90, MONTH)
    for price in (1e-13, 100 - 1e-12):
        with pytest.raises(bns.InputError, match="rounding hides the volatility"):
            bns.implied_volatility(price, 100, 100, MONTH)
