"""`bns fit --save` and `bns forecast`."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market import TABLE

import bns
from bns.cli.main import main

MODEL = "nu=3,alpha=60,lambda=60,mu=0.3,beta=-0.5,rho=-0.05"
RETURNS = np.log(TABLE.set_index("Date")["Close"]).diff()["2000-11-01":][1:]


@pytest.fixture
def forecast(fit, capsys):
    """`bns forecast` on the last weeks, after a fit by simple. It returns what it printed."""
    TABLE.to_csv("data.csv", index=False)
    bns.fit(np.diff(np.log(TABLE["Close"])), (TABLE["Vol"].to_numpy() / 100) ** 2, method="simple").save("fit.json")

    def forecast(options, saved="fit.json"):
        status = main(["forecast", saved, "data.csv", "--start", "2000-11-01", *shlex.split(options)])
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return forecast


def test_the_command_gives_the_forecast_and_predictions_of_the_library(forecast):
    result = json.loads(forecast("--price Close --steps 2 --levels 0.025 --predictions p.csv --filtered v.csv --json"))
    later = bns.load_fit("fit.json").apply(RETURNS)
    assert result["estimates"] == later.params and "bic" not in result
    pd.testing.assert_frame_equal(pd.DataFrame(result["forecast"]).set_index("step"), later.forecast(2, 0.95, [0.025]))
    table, variances = (pd.read_csv(name, parse_dates=["date"], index_col="date") for name in ("p.csv", "v.csv"))
    assert list(table.index) == list(RETURNS.index)
    np.testing.assert_allclose(table.iloc[:, 1:], pd.concat([RETURNS, later.predictions([0.025])], axis=1), rtol=1e-6)
    smoothed = ["smoothed_variance", "smoothed_variance_lower", "smoothed_variance_upper", "jumps"]
    np.testing.assert_allclose(variances[smoothed], later.smoothed, rtol=1e-6)
    text = forecast("--price Close --steps 1 --levels 0.025")
    assert "Nothing is estimated" in text and text.splitlines()[-2].split() == ["step", "2.5%"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--price Close --proxy Volume", "applies to returns alone. Leave out the column 'Volume'"),
        ("--price Close --steps 0", "--steps: 0 is too small"),
        ("--price Close --levels 1,5", "--levels: the levels must lie from"),
        ("--price Close --predictions data.csv --force", "would overwrite the data"),
        ("--price Close --predictions mine.csv", "add --force"),
        ("--price Close --predictions p.csv --filtered ./p.csv", "name the same file"),
        ("--price Close --end 2000-11-02", "1 return, and the checks of a forecast need at least 3"),
        ("--price Close --with-jumps", "--with-jumps is for --realised"),
    ],
)
def test_bad_requests_are_refused(forecast, options, message):
    Path("mine.csv").write_text("mine")
    assert message in forecast(options)
    assert Path("mine.csv").read_text() == "mine"


def test_the_options_of_the_fit_may_be_repeated_and_its_units_trusted(forecast):
    fixed = bns.Model(bns.Gamma(3, 60), 60).params | {"scale": 1, "noise": 0.3}
    measure = (TABLE["Vol"].to_numpy()[-len(RETURNS) :] / 100) ** 2
    bns.fit(RETURNS.to_numpy(), measure, measure="realised", fixed=fixed).save("realised.json")
    TABLE.assign(RV=(TABLE["Vol"] / 100) ** 2).to_csv("data.csv", index=False)

    def with_measure(options):
        return forecast(f"--price Close --realised RV --steps 1 --levels 0.01 {options}", "realised.json")

    assert "Nothing is estimated" in with_measure("--without-jumps")
    assert "leaves out the price's jumps. Leave out --with-jumps" in with_measure("--with-jumps")
    assert "give --trust-units" in with_measure("--per-step")
    assert "Nothing is estimated" in with_measure("--per-step --trust-units")


@pytest.mark.slow
def test_a_fit_is_saved_without_loss_and_keeps_its_detrending(fit, forecast):
    options = (
        f"data.csv --price Close --proxy Volume --detrend 340 --method filter --fixed {MODEL},scale=0.05,noise=0.3"
    )
    assert "add --force" in fit(f"{options} --save fit.json")
    result = fit(f"{options} --save new.json")
    assert bns.load_fit("new.json").params == result["estimates"]
    assert "had --detrend 340" in forecast("--price Close --proxy Volume --detrend 20", "new.json")
    assert "saw a spot measure" in forecast("--price Close --realised Volume", "new.json")
    assert "these data need 340 days before" in forecast("--price Close --proxy Volume", "new.json")
    again = json.loads(forecast("--price Close --proxy Volume --start 1999-01-01 --json --steps 1", "new.json"))
    assert again["log_likelihood"] == pytest.approx(result["log_likelihood"])


def test_an_incomplete_model_is_refused_before_the_fit(fit):
    Path("data.csv").write_text("no table")
    assert "--save needs all six parameters" in fit("data.csv --price Close --method bipower --save fit.json")
