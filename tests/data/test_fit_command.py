import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clean import COLUMNS, EXPECTED, assert_same, warned
from example_models import DT, PAPER
from market import TABLE

import bns
from bns.cli.main import main
from bns.data import limits

VOLATILITY = "data.csv --price Close --volatility Vol --percent"
RETURNS, VARIANCE = np.log(TABLE["Close"]).diff(), (TABLE["Vol"] / 100) ** 2


def save(table, file="data.csv"):
    table.to_csv(file, index=False)


def changed(column, row, value):
    table = TABLE.astype({column: object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("x", "v", "options"),
    [
        (RETURNS, VARIANCE, "--variance v"),
        (100 * RETURNS, 1e4 * VARIANCE * DT, "--variance v --percent --per-step"),
        (RETURNS, np.sqrt(VARIANCE * DT), "--volatility v --per-step"),
        (RETURNS, TABLE["Vol"], "--volatility v --percent-only variance"),
    ],
)
def test_units_convert(fit, x, v, options):
    save(TABLE.assign(x=x, v=v))
    result, expected = fit(f"data.csv --returns x {options}"), bns.fit(RETURNS[1:].to_numpy(), VARIANCE.to_numpy(), DT)
    assert result["estimates"] == pytest.approx(expected.params, rel=1e-9)
    assert result["std_errors"] == pytest.approx(expected.std_errors, rel=1e-9)
    assert result["robust_std_errors"] == pytest.approx(expected.robust_std_errors, rel=1e-9)
    assert warned(result) == ""


def test_each_row_is_accounted_for(fit):
    table = TABLE.astype({"Volume": float})
    table.loc[50, ["Close", "Volume"]] = table.loc[100, "Close"] = np.nan
    table.loc[200, "Volume"] = 0
    save(table)
    result = fit("data.csv --price Close --proxy Volume --intervals robust --start 1999-06-08 --end 2000-12-08")
    counts = {"read": 400, "outside_period": 6, "without_values": 1, "one_value_missing": 2, "complete": 391}
    assert result["rows"] == counts | {"not_data": 0, "in_gaps": 0, "transitions_dropped": 4}
    assert result["observations"] == 388


def test_two_files_are_joined_by_date(fit):
    save(TABLE[["Date", "Close"]], "prices.csv")
    TABLE[["Date", "Vol"]].drop(30)[::-1].to_csv("vol.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    save(changed("Vol", 30, None))
    assert fit(VOLATILITY.replace("data.csv", "vol.csv prices.csv"))["estimates"] == fit(VOLATILITY)["estimates"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed("Close", 10, -5), "line 12.*negative"),
        (changed("Vol", 10, -5), "line 12.*negative"),
        (changed("Close", 10, "1O2.5"), "line 12.*not a number"),
        (changed("Date", 10, TABLE["Date"][9]), "line 12: duplicate date 1999-06-14"),
        (changed("Date", 10, "1999-02-30"), "line 12.*not a valid date"),
        (TABLE.assign(Vol=20), "'Vol'.*constant"),
        (TABLE.assign(Close=20), "'Close'.*constant"),
        (TABLE.assign(Vol=[10, 30] * 200), "no positive autocorrelation"),
        (TABLE[:4], "too few rows"),
        (TABLE[:0], "no rows"),
        (TABLE.rename(columns={"Close": "Closed"}), "Did you mean 'Closed'"),
    ],
)
def test_bad_data_are_refused_with_the_row_or_cause(fit, table, message):
    save(table)
    assert re.search(message, fit(VOLATILITY))


def test_a_file_past_the_limit_is_refused(fit, monkeypatch):
    save(TABLE)
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    assert "past the limit" in fit(VOLATILITY)


@pytest.mark.parametrize(
    ("table", "options", "flag"),
    [(TABLE, "--volatility Vol", "--percent"), (TABLE.assign(v=VARIANCE * DT), "--variance v", "--per-step")],
)
def test_units_that_cannot_agree_are_refused_until_the_likely_flag_is_given(fit, table, options, flag):
    save(table)
    assert re.search(f"units .* cannot agree.*give {flag}", fit(f"data.csv --price Close {options}"))
    expected = bns.fit(RETURNS[1:].to_numpy(), VARIANCE.to_numpy(), DT).params
    assert fit(f"data.csv --price Close {options} {flag}")["estimates"] == pytest.approx(expected, rel=1e-9)


def test_absent_rows_give_the_fit_of_empty_ones(fit):
    save(TABLE.drop(range(100, 160)))
    result, is_absent = fit(f"data.csv {COLUMNS}"), TABLE.index.isin(range(100, 160))
    assert result["choices"]["rows"] == "No return runs across the gap from 1999-10-18 to 2000-01-11."
    save(TABLE.assign(Close=TABLE["Close"].mask(is_absent), Volume=TABLE["Volume"].mask(is_absent)))
    assert_same(result, fit(f"data.csv {COLUMNS}"))
    assert result["observations"] == 338


def test_weekly_dates_give_lambda_a_year(fit):
    save(TABLE.assign(Date=pd.date_range("2000", periods=400, freq="W")))
    result = fit(f"data.csv {COLUMNS}")
    assert (result["dt"], warned(result)) == (1 / 52, "")
    assert result["estimates"]["lambda"] == pytest.approx(EXPECTED["lambda"] * 52 * DT, rel=1e-9)


def test_a_sample_of_a_few_weeks_is_called_too_short(fit):
    save(TABLE[:30])
    result = fit(VOLATILITY)
    assert result["verdict"].startswith("The sample is too short") and result["warnings"] == [result["verdict"]]


@pytest.mark.parametrize("kind", ["model", "robust"])
def test_the_plain_output_shows_the_errors_of_its_intervals_and_the_diagnostics(fit, capsys, kind):
    save(TABLE)
    command = f"{VOLATILITY} --method gmm --fixed beta=0 --intervals {kind}"
    result = fit(command)
    assert main(["fit", *command.split()]) == 0
    row = result["estimates"]["lambda"], result[f"{kind}_std_errors"]["lambda"], *result["intervals"]["lambda"]
    numbers = " +".join(f"{number:.5g}" for number in row)
    pattern = rf"(?s)Verdict: .*399 observations.*{kind} SE.*lambda +{numbers}\n.*fixed.*J test.*fell too fast"
    assert re.match(pattern, capsys.readouterr().out)


def test_bipower_reads_intraday_prices_and_leaves_out_the_nights(fit):
    returns = bns.simulate(PAPER, 300 * 26, DT / 26, seed=2).x.reshape(300, 26)
    nights = np.random.default_rng(2).normal(0, 0.05, (300, 1))
    times = pd.bdate_range("2020-01-01 09:30", periods=300, normalize=False).to_numpy()[:, None]
    times = times + np.arange(27) * np.timedelta64(15, "m")
    save(pd.DataFrame({"time": times.ravel(), "price": 50 * np.exp(np.hstack([nights, returns]).cumsum())}))
    result, expected = fit("data.csv --price price --method bipower"), bns.fit(returns, dt=DT, method="bipower")
    assert result["observations"] == 300 and result["estimates"]["beta"] is None
    for name in ("nu", "alpha", "lambda"):
        assert result["estimates"][name] == pytest.approx(expected.params[name], rel=1e-8)


def test_the_sp500_with_vix_by_simple_gives_the_regression_estimate_and_a_caveat(fit):
    from arch.data import sp500, vix

    files = [next(Path(module.__file__).parent.glob("*.csv.gz")) for module in (sp500, vix)]
    result = fit(f"'{files[0]}' '{files[1]}' --price 'Adj Close' --volatility vix --percent --method simple")
    price, level = sp500.load()["Adj Close"], vix.load()["vix"]
    v = (level.dropna().reindex(price.index) / 100) ** 2
    pairs = pd.concat([v.shift(), v], axis=1).dropna().to_numpy()
    decay, intercept = np.polyfit(*pairs.T, 1)
    assert result["observations"] == len(pairs) > 1200
    assert result["estimates"]["lambda"] == pytest.approx(-250 * np.log(decay), rel=1e-9)
    assert result["generic_estimates"]["zeta"] == pytest.approx(intercept / (1 - decay), rel=1e-9)
    assert result["estimates"] == pytest.approx(bns.fit(np.log(price).diff(), v, DT, method="simple").params, rel=1e-9)
    assert "the estimates describe the index" in " ".join(result["warnings"])
