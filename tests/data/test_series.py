"""Simple returns, signed prices, changes of unit and trends."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clean import COLUMNS, assert_clean, warned
from example_models import DT
from market import TABLE

import bns
from bns.data.account import account_of_rows
from bns.data.rows.series import detrended
from bns.results.dataset_results import fit_dataset
from bns.workflow.config.load import load_study

SIMPLE = TABLE["Close"].pct_change()


def save(**columns):
    TABLE.assign(**columns).to_csv("data", index=False)


def rescaled(values, factor, rows):
    return values * np.where(TABLE.index.isin(rows), factor, 1)


@pytest.mark.parametrize(
    ("returns", "flag"), [(SIMPLE, ""), (100 * SIMPLE, "--percent"), ((100 * SIMPLE).map("{}%".format, "ignore"), "")]
)
def test_simple_returns_give_the_result_of_their_prices(fit, returns, flag):
    save(RET=returns)
    assert_clean(fit(f"data --simple-returns RET --proxy Volume --intervals robust {flag}"))


def test_the_returns_of_crsp_as_log_returns_get_a_warning(fit):
    save(RET=SIMPLE)
    assert "give --simple-returns" in warned(fit("data --returns RET --proxy Volume --intervals robust"))


def test_ratios_of_prices_are_refused(fit):
    save(gross=1 + SIMPLE)
    assert re.search("no return is negative.*subtract 1", fit("data --simple-returns gross --proxy Volume"))


@pytest.mark.parametrize(
    ("value", "flag", "remedy"), [(-1, "", "--end"), (-2.5, "", "--percent"), (-100, "--percent", "--end")]
)
def test_a_total_loss_is_refused(fit, value, flag, remedy):
    save(RET=SIMPLE.mask(TABLE.index == 10, value))
    assert re.search(f"line 12.*loss of 100%.*{remedy}", fit(f"data --simple-returns RET --proxy Volume {flag}"))


def test_negative_prices_need_the_flag_and_a_mark_stays_a_mark(fit):
    signed = rescaled(TABLE["Close"] * 77 / TABLE["Close"][30], -1, [20, 30]).mask(TABLE.index == 30, -77)
    save(Close=signed)
    assert re.search("line 22.*CRSP, give --absolute", fit(f"data {COLUMNS}"))
    assert_clean(fit(f"data {COLUMNS} --absolute"))
    save(Close=signed.mask(TABLE.index == 40, -999))
    assert re.search("line 42.*--missing", fit(f"data {COLUMNS} --absolute"))


@pytest.mark.parametrize(
    ("options", "factor", "rows", "message", "way_out"),
    [
        ("--proxy Volume", 1000, range(300, 400), "rises .* 1000 on 2000-07-25", "--end 2000-07-24"),
        ("--proxy Volume", 0.1, range(100, 400), "falls .* 10 on 1999-10-19", "--start 1999-10-19"),
        ("--proxy Volume", 1000, range(396, 400), "rises .* 1000 on 2000-12-06", "--end 2000-12-05"),
        ("--proxy Volume", 0.001, range(100, 110), "falls .* 1999-10-19 and rises .* 1999-11-02", "--start 1999-11-02"),
        ("--proxy Volume --detrend 20", 1000, range(300, 400), "rises .* 1000 on 2000-07-25", "--end 2000-07-24"),
        ("--proxy Volume --date none", 1000, range(300, 400), "rises .* 1000 in row 301", "--accept 301"),
        ("--volatility Vol --percent", 0.01, range(200, 400), "falls .* 100 on 2000-03-07", "--end 2000-03-06"),
        ("--variance v --percent", 1e4, range(200), "falls .* 10000 on 2000-03-07", "--end 2000-03-06"),
    ],
)
def test_a_change_of_unit_is_refused_with_its_date_its_factor_and_a_way_out(
    fit, options, factor, rows, message, way_out
):
    series = {"Volume": TABLE["Volume"], "Vol": TABLE["Vol"], "v": (TABLE["Vol"] / 100) ** 2}
    save(**{name: rescaled(values, factor, rows) for name, values in series.items()})
    command = f"data --price Close {options} --method simple --intervals robust"
    assert re.search(f"{message}.*change of unit.*{way_out}", fit(command))
    assert "change of unit" not in warned(fit(f"{command} {way_out}"))


def test_a_period_in_a_wrong_unit_is_refused_in_its_turn(fit):
    save(v=rescaled((TABLE["Vol"] / 100) ** 2, 1e4, range(200)))
    assert re.search("cannot agree.*give --percent", fit("data --price Close --variance v --end 2000-03-06"))


def test_returns_that_change_from_percent_to_fractions_are_refused(fit):
    save(r=rescaled(SIMPLE, 100, range(200)))
    command = "data --returns r --volatility Vol --percent --intervals robust"
    assert re.search("'r' falls .* 100 on 2000-03-07.*--end 2000-03-06", fit(command))
    assert fit(f"{command} --end 2000-03-06")["observations"] == 199


def test_a_proxy_is_divided_by_the_median_of_the_days_before(fit):
    volume = (TABLE["Volume"] * np.exp(TABLE.index / 150)).to_numpy()
    save(Volume=volume)
    relative = [volume[i] / np.median(volume[i - 60 : i]) for i in range(60, 400)]
    expected = bns.fit(np.diff(np.log(TABLE["Close"]))[60:], relative, DT, method="simple", proxy=True)
    result = fit(f"data {COLUMNS} --method simple --detrend 60")
    assert result["estimates"] == pytest.approx(expected.params, rel=1e-9)
    assert (result["observations"], result["period"][0]) == (339, "1999-08-24")
    assert result["rows"]["transitions_dropped"] == 0 and "The first 60 rows serve only" in account_of_rows(result)


def test_a_window_of_few_half_lives_gets_a_warning(fit):
    save()
    assert "lambda tends to be too high" in warned(fit(f"data {COLUMNS} --method simple --detrend 5"))
    assert warned(fit(f"data {COLUMNS} --method simple --detrend 60")) == ""


def test_the_trailing_median_skips_missing_values_and_counts_days_not_rows():
    daily = pd.Series([1, 3, np.nan, 8, 11], pd.date_range("2020-01-01", periods=5))
    np.testing.assert_array_equal(detrended(daily, 2), [np.nan, np.nan, np.nan, 4, 2])
    twice_a_day = pd.Series([1.0, 2, 4, 9, 6, 12, 15, 30], pd.date_range("2020-01-01", periods=8, freq="12h"))
    np.testing.assert_array_equal(detrended(twice_a_day, 2), [np.nan] * 4 + [2, 4, 2, 4])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{COLUMNS} --detrend 400", "needs more than 400 days"),
        (f"{COLUMNS} --detrend 395", "shorter --detrend"),
        (f"{COLUMNS} --detrend 2.5", "--detrend must be"),
        ("--price Close --volatility Vol --detrend 60", "name that column with --proxy"),
        ("--returns Close --proxy Volume --absolute", "is for --price"),
        (f"{COLUMNS} --simple-returns Vol", "name one column"),
        (f"{COLUMNS} --resample 5min", "--method bipower"),
        (f"{COLUMNS} --timezone Mars/Olympus", "unknown --timezone"),
        (f"{COLUMNS} --timezone UTC", "no times of day"),
        ("--price 2 --proxy Close", "cannot be both"),
    ],
)
def test_an_option_out_of_place_is_refused(fit, options, message):
    save()
    assert message in fit(f"data {options}")


def test_a_dataset_takes_the_options_as_yaml_has_them(fit):
    pd.concat([TABLE.assign(Close=-TABLE["Close"], Symbol=name, RET=SIMPLE) for name in (".AAA", ".B")]).to_csv("data")
    Path("study.yaml").write_text(
        "datasets:\n"
        "  signed: {file: data, price: 3, absolute: true, proxy: Volume, where: Symbol=.AAA, detrend: 60,\n"
        "    method: simple, intervals: robust}\n"
        "  simple: {file: data, simple_returns: RET, proxy: 5, where: Symbol=.B, detrend: 60,\n"
        "    method: simple, intervals: robust}\n"
    )
    options = "--where Symbol=.AAA --detrend 60 --method simple --intervals robust"
    expected = fit(f"data --price 3 --absolute --proxy Volume {options}")["estimates"]
    for name, (dataset, _) in load_study([Path("study.yaml")]).datasets.items():
        fit_dataset(dataset, Path(), Path(name))
        assert json.loads(Path(name, "fit.json").read_text())["estimates"] == pytest.approx(expected, rel=1e-9)
