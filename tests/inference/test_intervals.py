import math
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from example_models import DT, PAPER, SLOW, Z, models, values
from hypothesis import given
from numpy.testing import assert_allclose

import bns
from bns.models.simulation import generator


def fitted(model, n=2500, seed=1, **options):
    path = bns.simulate(model, n, DT, seed)
    return bns.fit(path.x, path.v, DT, model.law.name, **options)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=bns.BNSWarning):
        return call(*arguments, **options)


@pytest.mark.parametrize(("law", "method"), [("gamma", "simple"), ("ig", "simple"), ("gamma", "quadratic")])
def test_the_bootstrap_follows_its_definition(law, method):
    fit, rng = fitted(SLOW[law], method=method, errors="model"), generator(5)
    paths = [bns.simulate(fit.model, 2500, DT, rng) for _ in range(79)]
    draws = [bns.fit(path.x, path.v, DT, law, method, errors="model") for path in paths]
    found = fit.conf_int(errors="bootstrap", draws=79, seed=5)
    found |= fit.generic_conf_int(errors="bootstrap", draws=79, seed=5)
    for name, interval in found.items():
        at, error = (fit.params | fit.generic_params)[name], (fit.std_errors | fit.generic_std_errors)[name]
        ats = np.array([(each.params | each.generic_params)[name] for each in draws])
        errors = np.array([(each.std_errors | each.generic_std_errors)[name] for each in draws])
        # The second smallest and largest of 79 cut off 2.5% each.
        if name in ("mu", "beta", "rho"):
            expected = at - error * np.sort((ats - at) / errors)[[-2, 1]]
        else:
            expected = at * np.exp(-error / at * np.sort(np.log(ats / at) / (errors / ats))[[-2, 1]])
        assert_allclose(interval, expected, 1e-6, err_msg=name)


@pytest.mark.slow
def test_the_bootstrap_covers_where_normal_intervals_do_not():
    model, replications, rng = SLOW["gamma"], 400, generator(1)
    truth, hits = model.theta, {"model": [], "bootstrap": []}
    for _ in range(replications):
        fit = fitted(model, seed=rng)
        for kind, options in (("model", {}), ("bootstrap", {"draws": 39, "seed": rng})):
            lower, upper = values(quietly(fit.generic_conf_int, errors=kind, **options)).T
            hits[kind].append((lower <= truth) & (truth <= upper))
    margin = Z * math.sqrt(0.95 * 0.05 / replications)
    assert (np.mean(hits["bootstrap"], axis=0) > 0.95 - margin).all()
    assert np.mean(hits["model"], axis=0)[2] < 0.95 - 2 * margin


@given(models(least_decay=-1.5, most_decay=0))
def test_bootstrap_intervals_nest_stay_positive_and_ignore_the_unit_of_time(model):
    path = bns.simulate(model, 1000, DT, seed=3)
    years, days = (bns.fit(path.x, path.v * unit, DT / unit, model.law.name) for unit in (1, DT))
    wide, narrow, other = (
        values(quietly(fit.generic_conf_int, level, "bootstrap", draws=59))
        for fit, level in ((years, 0.95), (years, 0.8), (days, 0.95))
    )
    assert (wide[:, 0] <= narrow[:, 0]).all() and (narrow[:, 1] <= wide[:, 1]).all() and (wide[:3] > 0).all()
    assert_allclose(other * np.array([[250, 250, 250**2, 250, 1, DT]]).T, wide, 1e-5)


def test_the_default_seed_is_fixed_and_another_gives_other_bounds():
    fit = fitted(SLOW["gamma"])
    first, again, other = (fit.conf_int(errors="bootstrap", draws=39, seed=seed) for seed in (None, None, 2))
    assert first == again != other


def test_the_bootstrap_keeps_fixed_values_gaps_and_the_unit_of_a_proxy():
    path, options = bns.simulate(PAPER, 2000, DT, seed=1), {"errors": "bootstrap", "draws": 39}
    assert bns.fit(path.x, path.v, fixed={"beta": -0.5}).conf_int(**options)["beta"] == (-0.5, -0.5)
    one, million = (bns.fit(path.x, unit * path.v, proxy=True).conf_int(**options) for unit in (1, 1e6))
    assert_allclose(values(million) * np.array([[1] * 6 + [1e6]]).T, values(one), 1e-6)
    dates = pd.bdate_range("2001-01-01", periods=2001)
    x, v = pd.Series(path.x, dates[1:]), pd.Series(path.v, dates)
    gappy = bns.fit(x.where(np.arange(2000) % 4 == 0), v, DT)
    lower, upper = gappy.conf_int(errors="bootstrap", draws=399)["rho"]
    assert gappy.observations == 500 and upper - lower == pytest.approx(3.92 * gappy.std_errors["rho"], rel=0.25)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("lagged", {"errors": "bootstrap"}, "assumes a variance without noise"),
        ("simple", {"errors": "bootstrap", "draws": 38}, "at least 39 draws"),
        ("simple", {"errors": "bootstrap", "draws": 10**9}, "100,000"),
        ("simple", {"errors": "bootstrap", "seed": -1}, "seed must be"),
        ("simple", {"errors": "boostrap"}, "Did you mean 'bootstrap'"),
        ("simple", {"errors": "model", "draws": 500}, 'for errors="bootstrap"'),
    ],
)
def test_a_bootstrap_that_cannot_be_is_refused(method, options, message):
    with pytest.raises(bns.InputError, match=message):
        fitted(PAPER, method=method).conf_int(**options)


@pytest.mark.parametrize(("law", "message"), [("gamma", "half-lives of the variance and about"), ("ig", "large jumps")])
def test_normal_intervals_of_a_short_horizon_get_a_warning_and_the_remedy(law, message):
    fit = fitted(SLOW[law])
    with pytest.warns(bns.BNSWarning, match=f'{message}.*Use errors="bootstrap"'):
        fit.conf_int(errors="model")
    assert "may be below the nominal level" in " ".join(fit.summary("model").split())


def test_a_sample_too_short_even_for_the_bootstrap_is_told_so():
    fit = fitted(SLOW["gamma"], n=250, fixed={"lambda": 2})
    with pytest.warns(bns.BNSWarning) as caught:
        fit.conf_int(errors="bootstrap", draws=199)
    assert str(caught[0].message).startswith("The sample is too short for any kind of interval")
    assert fit.summary().startswith("Verdict: The sample is too short for any kind of interval")


def test_sound_intervals_come_without_a_warning():
    with warnings.catch_warnings(action="error"):
        fitted(PAPER).generic_conf_int()
        fitted(SLOW["gamma"]).conf_int(errors="bootstrap", draws=39)
    assert fitted(PAPER).verdict.startswith("No check rejects the model")


def test_an_impossible_bound_keeps_its_value_and_is_marked():
    fit = fitted(bns.Model(bns.Gamma(nu=0.5, alpha=15), lam=2), errors="model")  # Ten jumps leave η hardly known.
    with pytest.warns(bns.BNSWarning, match="too short"):
        lower = fit.generic_conf_int()["eta"].lower
    assert lower == pytest.approx(fit.generic_params["eta"] - 1.959964 * fit.generic_std_errors["eta"]) and lower < 0
    assert re.search(r"^eta .*\*$", fit.summary(), re.MULTILINE)


def test_draws_that_fail_are_counted():
    fit = fitted(bns.Model(PAPER.law, 700), n=100, seed=2)
    with pytest.warns(bns.BNSWarning, match="of 199 bootstrap draws, which gave no estimate"):
        fit.conf_int(errors="bootstrap", draws=199)
    with pytest.warns(bns.BNSWarning, match="too few for intervals"):
        assert np.isnan(values(fit.conf_int(errors="bootstrap", draws=39))).all()


def test_the_summary_has_zeta_eta_and_the_half_life():
    fit = fitted(PAPER)
    rows = {line.split()[0]: line.split()[1:] for line in fit.summary().splitlines() if line}
    (lam, lam_error), (lower, upper) = (fit.params["lambda"], fit.std_errors["lambda"]), fit.conf_int()["lambda"]
    half_life = np.log(2) * np.array([1 / lam, lam_error / lam**2, 1 / upper, 1 / lower])
    assert_allclose(np.array(rows["half-life"], float), half_life, 1e-4)
    for name in ("zeta", "eta"):
        expected = [fit.generic_params[name], fit.generic_std_errors[name], *fit.generic_conf_int()[name]]
        assert_allclose(np.array(rows[name], float), expected, 1e-4)
