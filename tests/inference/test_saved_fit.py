"""Saving a fit, loading it, and applying it to new data."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from example_models import DT

import bns
from bns.estimators.likelihood.filter_search import FilterSearch
from bns.files import json_text
from bns.inference.saved_fit import saved_contents

MODEL = bns.Model(bns.Gamma(3, 60), 30, 0.3, -0.5, -0.2)
PATH = bns.simulate(MODEL, 3000, DT, seed=1)
DATES = pd.bdate_range("2001-01-01", periods=3000)
X = pd.Series(PATH.x, DATES)
VOLUME = pd.Series(1e6 * PATH.v[1:] * np.random.default_rng(1).lognormal(0, 0.3, 3000), DATES)
FIRST_FORMAT = Path(__file__).parents[1] / "compatibility/saved_fit_1/fit.json"
pytestmark = pytest.mark.filterwarnings("error::bns.BNSWarning")


@pytest.fixture(scope="module")
def measured():
    """A fit in which only the measure's scale and noise are free."""
    return bns.fit(X[:120], VOLUME[:120], proxy=True, method="filter", fixed=MODEL.params)


@pytest.fixture(scope="module")
def explicit():
    return bns.fit(PATH.x, PATH.v, DT)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "fit.json"


@pytest.fixture
def no_search(measured, monkeypatch):
    monkeypatch.setattr(FilterSearch, "__init__", None)


@pytest.mark.usefixtures("no_search")
def test_a_loaded_fit_gives_on_the_same_data_what_the_fit_gave(measured, file):
    measured.save(file)
    again = bns.load_fit(file).apply(X[:120], VOLUME[:120])
    assert isinstance(again, bns.FilterFit) and (again.params, again.fixed) == (measured.params, measured.fixed)
    assert again.log_likelihood == pytest.approx(measured.log_likelihood, abs=0.01)
    pd.testing.assert_frame_equal(again.covariance, measured.covariance)
    pd.testing.assert_frame_equal(
        again.forecast(1, probabilities=0.01), measured.forecast(1, probabilities=0.01), rtol=1e-3
    )
    assert again.conf_int()["noise"].lower < again.params["noise"] and again.lr_test is None
    assert "stored parameters, applied to 120" in again.summary() and "2001-01-01 to 2001-06-15" in again.summary()
    again.save(copy := file.with_name("copy.json"))
    assert copy.read_bytes() == file.read_bytes() and len(file.read_bytes()) < 5000
    with pytest.raises(bns.InputError, match="has estimated nothing"):
        again.wald_test({"noise": 1})


@pytest.mark.parametrize(
    "options",
    [
        {"method": "lagged", "proxy": True, "fixed": {"zeta": 0.05}},
        {"method": "simple", "law": "hawkes", "errors": "robust"},
        {"method": "implied", "maturity": 30 / 365, "fixed": {"premium": 0}},
    ],
)
def test_a_fit_of_another_method_applies_to_returns_alone(options, file):
    v = bns.variance_index(MODEL, PATH.v, maturity=30 / 365) if "maturity" in options else PATH.v
    fit = bns.fit(PATH.x, v, DT, **options)
    fit.save(file)
    saved = bns.load_fit(file)
    assert (saved.params, saved.std_errors, saved.model) == (fit.params, fit.std_errors, fit.model)
    later = saved.apply(PATH.x[:5])
    assert later.model == fit.model and later.generic_std_errors == pytest.approx(fit.generic_std_errors)
    with pytest.raises(bns.InputError, match="applies to returns alone"):
        fit.apply(PATH.x[:5], PATH.v[:5])


def test_an_incomplete_model_is_not_saved(file):
    days = bns.simulate(MODEL, 500 * 20, DT / 20, seed=1).x.reshape(500, 20)
    with pytest.raises(bns.InputError, match="bipower does not estimate mu, beta, rho"):
        bns.fit(days, method="bipower").save(file)
    assert not file.exists()
    bns.fit(days, method="bipower", fixed={"mu": 0, "beta": 0, "rho": 0}).save(file)
    assert bns.load_fit(file).apply([0.01]).std_errors["rho"] == 0


def test_one_day_is_enough_and_the_forecast_is_the_next_prediction(explicit):
    first, both = explicit.apply(X[:1]), explicit.apply(X[:2])
    assert "still shapes the forecasts" in first.summary()
    ahead, predicted = first.forecast(1, probabilities=[0.01]).loc[1], both.predictions([0.01])
    assert list(predicted) == ["variance", "log_density", "quantile_0.01", "shortfall_0.01"]
    assert list(predicted.index) == list(DATES[:2]) and ahead["q0.01_lower"] < ahead["q0.01"]
    expected = [ahead["return_deviation"] ** 2, ahead["q0.01"], ahead["shortfall_0.01"]]
    np.testing.assert_allclose(predicted.drop(columns="log_density").iloc[1], expected, rtol=1e-3)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("values", [MODEL.params, bns.Model(bns.GammaHawkes(3, 60, 0.5), 30).params])
def test_a_fit_with_every_parameter_fixed_needs_no_search(values):
    fit = bns.fit(PATH.x[:10], fixed=values)
    assert fit.params == values and not any(fit.std_errors.values())
    assert fit.log_likelihood == pytest.approx(bns.log_likelihood(fit.model, PATH.x[:10]))
    assert "No check rejects the model at the fixed values" in fit.summary()


@pytest.mark.parametrize(
    ("x", "v", "message"),
    [
        (100 * X[:30], None, "in percent, divide them by 100"),
        (100 * X[:3], None, "in percent, divide them by 100"),
        (X[:30] / 100, None, "not divided by 100 twice"),
        (X[:150:5], None, "step of 1/52 of a year, and the fit has 1/250.* give dt=1/52"),
        (X[:25:5], None, "step of 1/52 of a year"),
        (X[:30], VOLUME[:30] / 250, r"v is about \d+ times too small"),
        (X[:2], VOLUME[:2] * 1e6, r'times too large.*trust_units=True.*accept=\["2001-01-01", "2001-01-02"'),
        (X[:30].mask(X.index[:30] == DATES[15], -np.log(100)), None, 'give drop=.*"2001-01-22"'),
        ([np.nan, np.nan], None, "x has no return"),
    ],
)
def test_data_that_contradict_the_fit_are_refused(measured, x, v, message):
    with pytest.raises(bns.InputError, match=message):
        measured.apply(x, v)


def sized(deviation, n):
    """Return n returns of alternating sign, whose median size is that of a normal law with this deviation."""
    return pd.Series(0.6745 * deviation * np.resize([1, -1], n), DATES[:n])


@pytest.mark.parametrize(
    ("x", "v", "message"),
    [
        (X[:90][np.random.default_rng(1).random(90) < 0.5], None, "days apart on average"),
        (X[:10:5], None, "7 days apart on average"),
        (sized(0.34, 1), None, "divide them by 100.* used as they are"),  # a crash
        (sized(0.15, 5), None, "divide them by 100.* used as they are"),  # a week of crisis
        (X[:5] / 100, None, "not divided by 100 twice"),
        (4 * X[:60], VOLUME[:60], "times too small for these returns"),  # but at its usual level
        (X[:5] / 8, 3 * VOLUME[:5], "times too large for these returns"),
        (X[:22], 6 * VOLUME[:22], "times too large for these returns"),
        (X[:2], VOLUME[:2] / 250, "too small for the model's mean variance"),
        (X[:120], np.sqrt(VOLUME[:120] * VOLUME[:120].median()), "not its square root"),
    ],
)
def test_data_that_may_be_right_get_a_warning(measured, explicit, x, v, message):
    with warnings.catch_warnings(record=True, action="always") as caught:
        (explicit if v is None else measured).apply(x, v)
    assert any(re.search(message, str(each.message)) for each in caught)


@pytest.mark.parametrize(("days", "closed"), [(36, range(16, 22)), (9, range(2, 6)), (6, range(4))])
def test_holidays_pass_in_silence(explicit, days, closed):
    assert explicit.apply(X[:days].drop(DATES[closed])).dt == DT


def test_a_calm_year_in_percent_is_refused_and_every_refusal_has_a_way_through(explicit):
    with pytest.raises(bns.InputError, match=r"divide them by 100.* give trust_units=True\.$"):
        explicit.apply(sized(0.25, 250))  # under 20 times the model's deviation
    with pytest.warns(bns.BNSWarning, match="used as they are"):
        assert explicit.apply(sized(0.25, 6), trust_units=True).observations == 6
    with pytest.raises(bns.InputError, match=r'accept=\["2001-01-01"\]'):
        explicit.apply(sized(0.6, 1))
    assert explicit.apply(sized(0.6, 1), accept="2001-01-01").observations == 1


def test_an_error_of_the_filter_keeps_the_doubt_on_the_unit(explicit):
    with pytest.raises(bns.InputError, match=r"(?s)impossible at these parameters.*warning: .*divide them by 100"):
        explicit.apply([1e4], trust_units=True)


def test_a_level_names_its_column_without_rounding_error(explicit):
    later = explicit.apply(X[:2])
    assert "quantile_0.025" in later.predictions([1 - 0.975]) and "q0.0001" in later.forecast(1, 0.9, [1 - 0.9999])


def test_a_missing_measure_another_step_and_a_dropped_day_can_be_had(measured, explicit):
    with pytest.warns(bns.BNSWarning, match="these data have none"):
        assert "noise" not in measured.apply(X[:9]).params
    later = explicit.apply(X[:45:5], dt=1 / 52, drop=DATES[5])
    assert (later.dt, later.observations) == (1 / 52, 8)


def test_a_model_in_percent_and_days_takes_returns_in_percent():
    fit = bns.fit(100 * X, pd.Series(1e4 * DT * PATH.v[1:], DATES), dt=1)
    assert fit.apply(100 * X[:30]).observations == 30
    with pytest.raises(bns.InputError, match=r"give dt=4\.8"):
        fit.apply(100 * X[:150:5])


def test_predictions_warn_of_a_crash_that_the_measure_denies():
    model = bns.Model(bns.InverseGaussian(0.17, 5.3), 10, 0.2, 0, -0.3)
    x = np.where(np.arange(30) == 10, -0.22, 0.005)
    fixed = model.params | {"scale": 1, "noise": 0.4}
    with pytest.warns(bns.BNSWarning, match="The data reject a measure"):
        fit = bns.fit(x, 0.02 * 0.97 ** np.arange(30), measure="spot", fixed=fixed, accept=10)
    with pytest.warns(bns.BNSWarning, match="predictions miss the log-likelihood"):
        fit.predictions([])


def test_a_stamp_and_another_layout_leave_a_file_valid(explicit, file):
    stamp = {"scenario": "d", "config_hash": "0", "seed": "none", "code_version": "1"}
    file.write_text(json.dumps(stamp | saved_contents(explicit), sort_keys=True), encoding="utf-8-sig")
    assert bns.load_fit(file).params == explicit.params


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:300], "damaged saved fit"),
        (lambda text: text.replace('"dt": 0.004', '"dt": 0.04'), "was edited or damaged"),
        (lambda text: text.replace('"dt": 0.004', '"dt": NaN'), "was edited or damaged"),
        (lambda text: text.replace('"measure"', '"other"'), "was edited or damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "format 2.*Upgrade bns"),
        (lambda text: text + " " * 10**6, "past the limit of 1 MB"),
        (lambda text: "", "is not a saved fit"),
        (lambda text: "[" * 10**5, "is not a saved fit"),
        (lambda text: "[1]", "is not a saved fit"),
        (lambda text: '{"estimates": {}, "law": "gamma", "method": "simple"}', "output of `bns fit --json`"),
        (lambda text: '{"estimates": {}, "law": "", "method": "", "config_hash": ""}', "Load saved_fit.json"),
    ],
)
def test_a_file_that_is_no_intact_saved_fit_is_refused(explicit, file, change, message):
    file.write_text(change(json_text(saved_contents(explicit))))
    with pytest.raises(bns.InputError, match=message):
        bns.load_fit(file)


def test_a_wrong_path_is_named(explicit, file):
    with pytest.raises(bns.InputError, match="cannot read the saved fit"):
        bns.load_fit(file)
    with pytest.raises(bns.InputError, match="is a folder"):
        explicit.save(file.parent)


def test_a_file_of_the_first_format_still_forecasts():
    """It holds a fit of the hawkes law with a realised measure, to a simulated path."""
    saved = bns.load_fit(FIRST_FORMAT)
    assert (saved.law, saved.measure, saved.params["phi"]) == ("hawkes", "realised", 0.8)
    predicted = saved.apply([0.01, -0.02], [0.02, 0.03]).predictions([0.01])
    assert predicted["quantile_0.01"].tolist() == pytest.approx([-0.02696, -0.02751], rel=1e-3)


def test_saving_replaces_an_earlier_fit_and_no_file_of_data(tmp_path):
    saved, prices = bns.load_fit(FIRST_FORMAT), tmp_path / "prices.csv"
    prices.write_text("Close\n100\n")
    with pytest.raises(bns.InputError, match="is no saved fit, so it is left as it is"):
        saved.save(prices)
    assert prices.read_text() == "Close\n100\n"
    for _ in range(2):
        saved.save(tmp_path / "my.fit")
    assert bns.load_fit(tmp_path / "my.fit").params == saved.params
