"""What `bns.fit` chooses, and what it refuses before any search."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500, vix
from example_models import DT, PAPER, PAPER_IG, SLOW, Z

import bns
from bns.models.simulation import generator
from bns.observation.noise import Multiplicative

pytestmark = pytest.mark.filterwarnings("ignore::bns.BNSWarning")
MODEL, MONTH = bns.Model(bns.Gamma(1.95, 65), 8.5, 0.2, 0, -0.7), 30 / 365
PATH = bns.simulate(MODEL, 800, DT, seed=1)
NOISY = Multiplicative(0.3).observe(PATH.v, generator(2))
DAYS = pd.bdate_range("2001-01-01", periods=801)
X, V = pd.Series(PATH.x, DAYS[1:]), pd.Series(PATH.v, DAYS)
MARKET = np.log(sp500.load()["Close"]).diff()


@pytest.fixture
def plan(monkeypatch):
    """Return what `bns.fit` would search for, without the search."""

    class Planned(Exception):
        pass

    def stop(found):
        raise Planned(found)

    def plan(*arguments, **options):
        with pytest.raises(Planned) as planned:
            bns.fit(*arguments, **options)
        return planned.value.args[0]

    monkeypatch.setattr("bns.inference.fitting.run_plan", stop)
    return plan


def keywords_in(refusal):
    """Return each keyword argument that a message suggests, as Python reads it."""
    found = re.findall(r'\b\w+=(?:\[.*?\]|"\w+"|[\d/]*\d|True)', str(refusal.value))
    return [eval(f"dict({each})") for each in found]


@pytest.mark.parametrize("model", [PAPER, PAPER_IG, *SLOW.values()])
@pytest.mark.parametrize("digits", [None, 6])
def test_an_exact_variance_keeps_the_papers_estimator(plan, model, digits):
    rng = generator(1)
    for n in [100, 500, 2500] * 25:
        path = bns.simulate(model, n, DT, rng)
        assert plan(path.x, path.v if digits is None else path.v.round(digits)).method == "simple"


@pytest.mark.parametrize(
    ("v", "options", "method"),
    [
        (None, {}, "filter"),
        (NOISY, {}, "filter"),
        (NOISY, {"method": "simple"}, "simple"),
        (1e7 * NOISY, {"proxy": True}, "filter"),
        (1e7 * NOISY[1:], {"proxy": True}, "filter"),
        (1e7 * PATH.v, {"proxy": True}, "simple"),
        (PATH.v.round(4), {}, "simple"),
        (pd.Series(NOISY[1:], DAYS[1:], name="rv5"), {}, "filter"),
        (V.rename("VIX"), {}, "implied"),
        (V.rename("VIX"), {"method": "lagged"}, "lagged"),
    ],
)
def test_the_second_series_chooses_the_method(plan, v, options, method):
    assert plan(PATH.x, v, **options).method == method


@pytest.mark.slow
def test_a_noisy_variance_gets_the_numbers_of_the_named_filter():
    chosen = bns.fit(X, pd.Series(NOISY, DAYS))
    named = bns.fit(PATH.x, NOISY, DT, "gamma", "filter")
    assert chosen.params == named.params and chosen.log_likelihood == named.log_likelihood
    assert abs(chosen.params["lambda"] - MODEL.lam) < Z * chosen.std_errors["lambda"]
    assert "test for noise" in chosen.choices["method"] and "as given" in named.choices["method"]
    assert list(chosen.choices) == ["dt", "method", "law", "measure", "interval_kind"] and not named.comparison


@pytest.mark.slow
def test_the_filter_keeps_the_law_with_the_lower_bic_and_shows_all():
    x = bns.simulate(SLOW["ig"], 1000, DT, seed=1).x
    chosen, named = bns.fit(x), {law: bns.fit(x, law=law) for law in SLOW}
    assert {each.law for each in chosen.comparison} == {"gamma", "ig", "hawkes"}
    bics = {each.law: each.bic for each in chosen.comparison if each.law in named}
    assert bics == pytest.approx({law: named[law].bic for law in named})
    assert chosen.params == min(named.values(), key=lambda fit: fit.bic).params
    assert all(f"{fit.bic:.1f}" in chosen.summary() for fit in named.values())


def test_a_fixed_parameter_of_one_law_names_that_law(plan):
    assert plan(PATH.x, fixed={"delta": 0.2}).specification.laws == [bns.InverseGaussian]


@pytest.mark.parametrize("has_jumps", [True, False])
@pytest.mark.slow
def test_the_likelihood_tells_whether_a_realised_variance_holds_the_jumps(has_jumps):
    fine = bns.simulate(MODEL, 400 * 20, DT / 20, seed=1)
    jumps = MODEL.rho * np.maximum(fine.v[1:] - np.exp(-MODEL.lam * fine.dt) * fine.v[:-1], 0)
    squares = (fine.x if has_jumps else fine.x - jumps) ** 2
    fit = bns.fit(*(each.reshape(-1, 20).sum(axis=1) for each in (fine.x, squares)), measure="realised-auto")
    assert fit.sample.measure == ("realised-with-jumps" if has_jumps else "realised") and len(fit.comparison) == 6
    assert abs(fit.params["rho"] - MODEL.rho) < Z * fit.std_errors["rho"]


def test_a_method_that_needs_the_law_takes_the_one_that_an_exact_variance_shows():
    for model in SLOW.values():
        path = bns.simulate(model, 2500, DT, seed=1)
        assert bns.fit(path.x, path.v, method="cubic").estimator.law is type(model.law)
        assert bns.fit(path.x, path.v)._bootstrap_law is type(model.law)
        assert bns.fit(path.x, path.v, law="gamma")._bootstrap_law is bns.Gamma


def test_the_vix_has_30_days_in_any_unit_of_time():
    index = pd.Series(bns.variance_index(MODEL, PATH.v, MONTH, 15), DAYS, name="^VIX")
    years, days = bns.fit(X, index), bns.fit(X, index * DT, dt=1)
    assert years.params == bns.fit(PATH.x, index.to_numpy(), DT, "gamma", "implied", maturity=MONTH).params
    assert days.maturity == pytest.approx(250 * MONTH)


def test_another_implied_volatility_is_asked_for_its_maturity(plan):
    with pytest.raises(bns.InputError, match="maturity") as refusal:
        bns.fit(X, V.rename("IV"))
    maturity, _, simple = keywords_in(refusal)
    assert [plan(X, V.rename("IV"), **each).method for each in (maturity, simple)] == ["implied", "simple"]


def test_the_vix_without_its_name_is_not_filtered(plan):
    index = (vix.load()["vix"].rename(None) / 100) ** 2
    with pytest.raises(bns.InputError, match="as with an implied volatility") as refusal:
        bns.fit(MARKET["2014":], index)
    assert [plan(MARKET["2014":], index, **each).method for each in keywords_in(refusal)] == [
        "implied",
        "filter",
        "simple",
    ]


def test_real_volume_is_not_taken_for_the_variance_unasked(plan):
    volume = sp500.load()["Volume"]
    with pytest.raises(bns.InputError, match="not proportional") as refusal:
        bns.fit(MARKET, volume, proxy=True)
    assert [plan(MARKET, volume, proxy=True, **each).method for each in keywords_in(refusal)] == ["filter", "simple"]


@pytest.mark.parametrize("model", [MODEL, PAPER, SLOW["ig"]])
def test_a_proxy_that_is_proportional_is_not_refused(plan, model):
    rng = generator(1)
    for noise in [0.2, 0.5, 1] * 10:
        path = bns.simulate(model, 2500, DT, rng)
        assert plan(path.x, Multiplicative(noise).observe(path.v, rng), proxy=True).method == "filter"


@pytest.mark.parametrize(
    ("x", "v"),
    [
        (100 * PATH.x, PATH.v),
        (PATH.x, 1e4 * PATH.v),
        (PATH.x, PATH.v**0.5),
        (PATH.x, 100 * PATH.v**0.5),
        (PATH.x, DT * PATH.v),
        (PATH.x, (DT * PATH.v) ** 0.5),
    ],
)
@pytest.mark.parametrize("method", [None, "simple", "lagged"])
def test_units_that_cannot_agree_are_refused_and_the_remedy_mends_them(x, v, method):
    with pytest.raises(bns.InputError, match="cannot agree") as refusal:
        bns.fit(x, v, method=method)
    (code,) = re.findall("`(.*?)`", str(refusal.value))
    mended = {"x": x, "v": v} | {re.search("[xv]", code)[0]: eval(code)}
    assert bns.fit(**mended, method=method).params == pytest.approx(bns.fit(PATH.x, PATH.v, method=method).params)


def test_percent_is_refused_for_returns_alone_and_taken_beside_a_variance_in_percent():
    for dt in (None, DT):
        with pytest.raises(bns.InputError, match="divide them by 100"):
            bns.fit(100 * PATH.x, dt=dt)
    assert bns.fit(100 * PATH.x, 1e4 * PATH.v).params["lambda"] == pytest.approx(bns.fit(X, V).params["lambda"])


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("moves", [{300: -np.log(2)}, {100: np.log(10), 101: -np.log(10), 500: np.log(5)}])
def test_a_split_or_typo_is_refused_with_every_date_and_both_remedies_work(moves, labelled):
    x = PATH.x.copy()
    x[list(moves)] += list(moves.values())
    data = (pd.Series(x, X.index), V) if labelled else (x, PATH.v)
    with pytest.raises(bns.InputError, match="the price") as refusal:
        bns.fit(*data)
    drop, accept = keywords_in(refusal)
    assert drop["drop"] == accept["accept"] == [str(X.index[row].date()) if labelled else row for row in moves]
    assert bns.fit(*data, **drop).params == bns.fit(X.mask(np.isin(np.arange(800), list(moves))), V).params
    assert bns.fit(*data, **accept).observations == 800


def test_a_date_may_have_any_type_but_must_name_a_row():
    day = X.index[5]
    fits = [
        bns.fit(X, V, drop=each)
        for each in (day, [day.date()], str(day.date()), X.index[5:6], X.to_xarray()["index"][5])
    ]
    assert {fit.observations for fit in fits} == {799}
    for wrong, message in (("2001-01-06", "next is 2001-01-08"), ("2021-01-05", "no row"), ("8/1/2001", "ISO date")):
        with pytest.raises(bns.InputError, match=message):
            bns.fit(X, V, drop=wrong)


def test_a_price_that_jumps_with_an_exact_variance_is_real():
    path = bns.simulate(bns.Model(bns.Gamma(0.5, 0.5), 8, 0, 0, -1), 2000, DT, seed=1)
    assert np.abs(path.x).max() > 1 and bns.fit(path.x, path.v).observations == 2000


def test_stale_prices_are_refused_before_the_search_and_both_remedies_work(plan):
    prices = pd.Series(PATH.x.cumsum()).mask(generator(1).random(800) < 0.3).ffill()
    x = prices.diff().to_numpy()
    with pytest.raises(bns.InputError, match="exactly zero") as refusal:
        bns.fit(x)
    missing, real = (plan(x, **each).sample.x for each in keywords_in(refusal))
    np.testing.assert_allclose(missing[~np.isnan(missing)], PATH.x[~np.isnan(missing)], atol=1e-14)
    np.testing.assert_array_equal(real, x)


def test_a_variance_of_zero_after_a_usual_one_is_missing():
    v = V.mask(np.arange(801) % 100 == 50)
    assert bns.fit(X, v.fillna(0)).params == bns.fit(X, v).params


@pytest.mark.parametrize(
    ("model", "n", "noise", "kind", "errors"),
    [
        (PAPER, 2500, 0, "model", "model"),
        (SLOW["gamma"], 2500, 0, "bootstrap", "model"),
        (MODEL, 2500, 0.3, *["robust"] * 2),
    ],
)
def test_the_default_intervals_are_of_the_kind_that_holds(model, n, noise, kind, errors):
    path = bns.simulate(model, n, DT, seed=1)
    fit = bns.fit(path.x, Multiplicative(noise).observe(path.v, generator(1)), method="simple")
    assert (fit.interval_kind, fit.errors) == (kind, errors)
    assert fit.conf_int() == fit.conf_int(errors=kind) and fit.std_errors == getattr(fit, f"{errors}_std_errors")
    assert f"{errors} SE  " in fit.summary() and f"interval ({kind})" in fit.summary()


@pytest.mark.parametrize("law", SLOW)
@pytest.mark.slow
def test_the_default_interval_of_eta_covers_with_no_law_named(law):
    rng, replications = generator(1), 200
    paths = (bns.simulate(SLOW[law], 2500, DT, rng) for _ in range(replications))
    ends = np.array([bns.fit(path.x, path.v).generic_conf_int(draws=39, seed=rng)["eta"] for path in paths])
    covered = np.mean((ends[:, 0] < SLOW[law].law.eta) & (SLOW[law].law.eta < ends[:, 1]))
    assert covered > 0.95 - Z * np.sqrt(0.95 * 0.05 / replications)


@pytest.mark.parametrize("deviation", [0.1, 0.5, 1.5])
def test_noise_of_any_size_is_found(plan, deviation):
    rng = generator(1)
    for _ in range(20):
        path = bns.simulate(MODEL, 1500, DT, rng)
        assert plan(path.x, Multiplicative(deviation).observe(path.v, rng)).method == "filter"


def test_squared_returns_and_a_markets_range_are_noisy_variances(plan):
    table = sp500.load()["2004":"2005"]
    assert plan(MARKET[table.index], np.log(table["High"] / table["Low"]) ** 2 / np.log(16) / DT).method == "filter"
    assert plan(MARKET, MARKET**2 / DT).method == "filter"


@pytest.mark.parametrize("factor", [100, 10, 0.1, 0.001])
def test_a_typo_in_the_variance_is_refused_and_dropping_it_leaves_the_other_steps(factor):
    is_typo = np.arange(801) == np.argsort(PATH.v)[500]
    with pytest.raises(bns.InputError, match=f"typo.*{DAYS[is_typo][0].date()}") as refusal:
        bns.fit(X, V.mask(is_typo, factor * V))
    drop, accept = keywords_in(refusal)
    assert bns.fit(X, V.mask(is_typo, factor * V), **drop).params == bns.fit(X, V.mask(is_typo)).params
    assert bns.fit(X, V.mask(is_typo, factor * V), method="simple", **accept).observations == 800


def test_a_split_on_the_day_of_a_jump_of_the_variance_is_named():
    row = np.diff(PATH.v).argmax()
    with warnings.catch_warnings(action="error"), pytest.raises((bns.BNSWarning, bns.InputError), match=f"at {row}"):
        bns.fit(PATH.x - np.log(2) * (np.arange(800) == row), PATH.v)


def test_dropping_half_of_a_typo_does_not_hide_the_other_half():
    x = PATH.x.copy()
    x[[300, 301]] += [0.3, -0.3]
    with pytest.raises(bns.InputError, match=r"drop=\[300, 301\]"):
        bns.fit(x, PATH.v, drop=300)


def test_a_draw_whose_variance_underflows_counts_as_failed():
    path = bns.simulate(bns.Model(bns.Gamma(0.7, 17), 60, 0.1, -0.5, -0.5), 20, DT, seed=123)
    assert bns.fit(path.x, path.v).summary().startswith("Verdict: The sample is too short")


def test_a_variance_of_very_many_jumps_gets_no_bootstrap_unasked():
    path = bns.simulate(bns.Model(bns.Gamma(2e5, 5e6), 25), 500, DT, seed=1)
    assert bns.fit(path.x, path.v).interval_kind == "model"
