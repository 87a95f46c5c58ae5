"""What `bns fit` and a dataset give for the likelihood's methods, and the files that they write."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from configs import write_config
from example_models import DT
from market import TABLE

import bns
from bns.cli.fit_text import paragraphs
from bns.data import file_fit
from bns.data.request import make_request
from bns.errors import EstimationError, Status
from bns.present import planned_files
from bns.present.figures.dataset import overview
from bns.present.tables.dataset import build, filtered_series, write
from bns.provenance.stamp_readers import read_stamp
from bns.results.dataset_results import DatasetResults, fit_dataset
from bns.workflow.config.load import load_study

PATH = bns.simulate(bns.Model(bns.Gamma(3, 60), 60, 0.3, -0.5, -0.05), 299, DT, seed=1)
FIXED = {"mu": 0.3, "beta": -0.5}
NOISY = pd.DataFrame(
    {
        "Date": pd.bdate_range("2001-01-01", periods=299),
        "r": PATH.x,
        "rv": 2 * PATH.y * np.random.default_rng(1).lognormal(0, 0.5, 299),
    }
)
NOISY.loc[50, "r"] = NOISY.loc[60, "rv"] = np.nan
KEYS = {"returns": "r", "realised": "rv", "per_step": True, "without_jumps": True, "law": "gamma", "fixed": FIXED}
OPTIONS = "data.csv --returns r --realised rv --per-step --without-jumps --law gamma --fixed mu=0.3,beta=-0.5"


@pytest.fixture(scope="module")
def expected():
    series = NOISY.set_index("Date")
    options = {"method": "filter", "law": "gamma", "measure": "realised", "fixed": FIXED, "errors": "robust"}
    return bns.fit(series["r"], series["rv"] / DT, DT, **options)


@pytest.fixture
def fitted(fit, expected, monkeypatch):
    """The command, with the library's fit in place of a second search once it has the same history."""

    def known(plan):
        history, (estimator,) = plan.sample, plan.specification.estimators(plan.method, plan.maturity)
        assert (plan.method, history.measure, history.dt) == ("filter", "realised", DT)
        assert (estimator.law, estimator.restriction.values) == (bns.Gamma, FIXED)
        np.testing.assert_allclose(history.x, expected.sample.x, rtol=1e-9)
        np.testing.assert_allclose(history.readings, expected.sample.readings, rtol=1e-9)
        return expected

    NOISY.to_csv("data.csv", index=False)
    monkeypatch.setattr(file_fit, "run_plan", known)
    return fit


def test_the_json_and_the_files_hold_the_fit_of_the_library(fitted, expected):
    result = fitted(f"{OPTIONS} --forecast 3 --filtered v.csv --plot fit.svg")
    assert result["estimates"] == expected.params and result["lr_test"]["degrees_of_freedom"] == 2
    assert [result[key] for key in ("log_likelihood", "aic", "bic")] == [
        expected.log_likelihood,
        expected.aic,
        expected.bic,
    ]
    pd.testing.assert_frame_equal(pd.DataFrame(result["forecast"]).set_index("step"), expected.forecast(3))
    saved = pd.read_csv("v.csv", parse_dates=["date"])
    assert list(saved["date"]) == list(NOISY["Date"])
    np.testing.assert_allclose(
        saved[["variance", "variance_lower", "variance_upper", "log_density", "pit"]], expected.filtered
    )
    np.testing.assert_allclose(saved["scaled_measure"], expected.params["scale"] * NOISY["rv"] / DT)
    assert saved["volatility"].iloc[-1] ** 2 == pytest.approx(result["last_variance"]["mean"])
    assert "<svg" in Path("fit.svg").read_text() and sorted(os.listdir()) == ["data.csv", "fit.svg", "v.csv"]


def test_the_printed_forecast_is_in_percent(fitted):
    found = file_fit.analyse(make_request([Path("data.csv")], **KEYS, forecast=7))
    *_, volatility, returns, shortfalls = paragraphs(found, with_forecast=True)
    last = found.forecast.loc[7]

    def last_row(text):
        return [float(number) for number in re.findall(r"-?[\d.]+", text.splitlines()[-1])]

    roots = np.sqrt(last[["mean", "lower", "upper"]])
    assert last_row(volatility) == pytest.approx([7, *100 * roots, 100 * last["return_deviation"]], rel=0.005)
    assert last_row(returns) == pytest.approx([7, *100 * last.filter(like="q0")], rel=0.005)
    assert last_row(shortfalls) == pytest.approx([7, *100 * last.filter(like="shortfall")], rel=0.005)


def test_the_share_of_jumps_is_what_they_add_to_the_variance_of_a_short_return():
    model, dt = bns.Model(bns.Gamma(2, 60), 9, rho=-2), 1e-6
    variance = (bns.moment(model, dt, 2, 0) - bns.moment(model, dt, 1, 0) ** 2) / dt
    assert file_fit.share_of_jumps(model) == pytest.approx(1 - model.law.zeta / variance, rel=1e-4)


def test_a_dataset_stores_the_series_and_the_forecast_with_its_stamp(fitted, expected):
    keys = {"file": "data.csv", **KEYS, "forecast": 2}
    dataset = load_study([write_config(Path(), datasets={"d": keys})]).datasets["d"][0]
    fit_dataset(dataset, Path(), Path("d"))
    write(results := DatasetResults("d"))
    np.testing.assert_array_equal(results.cube["v_upper"], expected.filtered["upper"])
    assert list(pd.read_csv("d/tables/forecast.csv")["step"]) == [1, 2]
    tables = [name for name in planned_files.dataset_files(results.kind) if name.startswith("tables/")]
    assert len(tables) == 9 and all(read_stamp(Path("d", name)) == dataset.stamp for name in tables)

    saved, forecast = bns.load_fit("d/saved_fit.json"), expected.forecast(2)
    assert saved.params == expected.params and read_stamp(Path("d/saved_fit.json")) == dataset.stamp
    pd.testing.assert_frame_equal(saved.covariance, expected.covariance)
    series, table = bns.open_results("d").tidy_series(), pd.read_csv("d/tables/filtered.csv")
    np.testing.assert_array_equal(series.loc[:, "v_smoothed":"jumps"], expected.smoothed)
    np.testing.assert_allclose(table.loc[:, "smoothed_variance":"jumps"].iloc[:, [0, 1, 2, 4]], expected.smoothed)
    predictions = expected.predictions()
    for stored in (series, table):
        np.testing.assert_allclose(stored.loc[:, "predicted_return_variance":"shortfall_0.05"], predictions)
    shown = [float(cell.replace("−", "-")) for cell in build(results, "forecast").cells()[-1][-2:]]
    assert shown == pytest.approx(100 * forecast.loc[2, ["shortfall_0.01", "shortfall_0.05"]].values, rel=0.005)

    # Earlier releases stored none of these.
    results.cube = results.cube.drop_vars(list(series.loc[:, "v_smoothed":"shortfall_0.05"]))
    results.fit["forecast"] = forecast.loc[:, :"q0.99_upper"].reset_index().to_dict("records")
    assert list(filtered_series(results))[-1] == "pit" and len(build(results, "forecast").columns) == 8
    assert overview(results).axes


def test_a_fit_outlasts_a_smoother_and_predictions_that_fail(fitted, monkeypatch):
    def fail(*arguments):
        raise bns.InputError("step 3 is impossible")

    monkeypatch.setattr(bns.FilterFit, "smoothed", property(fail))
    monkeypatch.setattr(bns.FilterFit, "predictions", fail)
    dataset = load_study([write_config(Path(), datasets={"d": {"file": "data.csv", **KEYS, "forecast": 1}})])
    warnings = fit_dataset(dataset.datasets["d"][0], Path(), Path("d"))
    results = DatasetResults("d")
    assert sum("left missing" in each for each in warnings) == 2 and results.fit["warnings"] == warnings
    table = filtered_series(results)
    assert table["variance"].notna().all() and table.loc[:, "smoothed_variance":].isna().all(axis=None)
    assert overview(results).axes and bns.load_fit("d/saved_fit.json").params == results.fit["estimates"]


def test_the_figure_draws_the_roots_of_the_variances(expected):
    _, filtered, smoothed, jumps, *_ = expected.plot().axes
    line, dots = filtered.lines
    np.testing.assert_allclose(line.get_ydata() ** 2, expected.filtered["mean"])
    np.testing.assert_allclose(dots.get_ydata() ** 2, expected.params["scale"] * NOISY["rv"] / DT)
    np.testing.assert_allclose(smoothed.lines[0].get_ydata() ** 2, expected.smoothed["mean"])
    np.testing.assert_allclose(np.array(jumps.collections[0].get_segments())[:, 1, 1], expected.smoothed["jumps"])


def test_another_method_is_drawn_too(fit):
    TABLE.to_csv("data.csv", index=False)
    assert "log_likelihood" not in fit("data.csv --price Close --proxy Volume --intervals robust --plot fit.PDF")
    assert Path("fit.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--plot fit.jpg", r"\.png, \.pdf, \.svg"),
        ("--plot nowhere/fit.png", "no folder nowhere"),
        ("--plot .", "a folder"),
        ("--filtered ./data.csv", "overwrite the data"),
        ("--filtered link.csv", "overwrite the data"),
        ("--filtered v.xlsx", r"with \.csv"),
        ("--filtered v.csv --proxy Volume --method simple", "needs --method filter"),
    ],
)
def test_a_bad_target_is_refused_before_the_data_are_read(fit, options, message):
    Path("data.csv").write_text("no table")
    Path("link.csv").symlink_to("data.csv")
    assert re.search(message, fit(f"data.csv --price Close {options}"))
    assert Path("data.csv").read_text() == "no table"


def test_filtered_variances_are_refused_once_the_data_choose_another_method(fit):
    TABLE.to_csv("data.csv", index=False)
    assert "needs --method filter" in fit("data.csv --price Close --proxy Volume --filtered v.csv")
    assert os.listdir() == ["data.csv"]


def test_a_failure_comes_with_its_remedy_and_the_warnings_on_the_data(fit, monkeypatch):
    def fail(*_):
        raise EstimationError("eta", Status.ON_BOUNDARY)

    TABLE.assign(RET=TABLE["Close"].pct_change()).to_csv("data.csv", index=False)
    monkeypatch.setattr(file_fit, "run_plan", fail)
    said = fit("data.csv --returns RET --law gamma")
    assert re.search("(?s)boundary.*leave out --law.*warning: .*give --simple-returns", said)
    assert "--law" not in fit("data.csv --returns RET")


def test_ml_fits_an_exact_variance_and_refuses_a_noisy_one(fit):
    # Noise shows against a persistent variance. Where that decays within a step, it passes for a higher lambda.
    path = bns.simulate(bns.Model(bns.InverseGaussian(0.32, 8), 25, 1.2, -0.5, -0.1), 300, DT, seed=1)
    noise = np.random.default_rng(1).lognormal(0, 0.3, 301)
    pd.DataFrame({"x": np.append(np.nan, path.x), "v": path.v, "noisy": path.v * noise}).to_csv("data.csv", index=False)
    result = fit("data.csv --returns x --variance v --law ig --method ml")
    assert result["aic"] == pytest.approx(12 - 2 * result["log_likelihood"]) and "forecast" not in result
    assert "--method filter" in fit("data.csv --returns x --variance noisy --law ig --method ml")


def test_prices_carried_over_weekends_give_the_history_of_the_weekdays(fit):
    prices = TABLE["Close"].set_axis(pd.bdate_range("2001-01-01", periods=len(TABLE), name="Date"))
    prices.asfreq("D").ffill().to_csv("data.csv")
    found = file_fit.prepare(make_request([Path("data.csv")], price="Close"))
    np.testing.assert_allclose(found.sample.x, np.diff(np.log(prices)), atol=1e-14)
    assert found.sample.dt == DT and list(found.sample.labels) == list(prices.index[1:])
    assert found.plan.data.notes == ["The 158 rows that were filled in for weekends are dropped."]
