"""From files to what the filter sees. Nothing here is fitted."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from example_models import DT, SLOW
from hypothesis import given
from hypothesis import strategies as st
from market import TABLE

import bns
from bns.data.account import account_of_rows
from bns.data.advice import remedy_for, warnings_on
from bns.data.file_fit import prepare
from bns.data.request import make_request
from bns.errors import BoundaryError, EstimationError, InputError, Status
from bns.words import spelling_for

RETURNS, VARIANCE = np.log(TABLE["Close"]).diff(), (TABLE["Vol"] / 100) ** 2
MARKET = TABLE.assign(r=RETURNS, v=VARIANCE)
pytestmark = pytest.mark.usefixtures("fit")  # for its empty folder


def read(table, **options):
    table.to_csv("data.csv", index=False)
    request = make_request([Path("data.csv")], **options)
    found = prepare(request)
    with spelling_for("command"):
        return found, " ".join([*found.plan.data.warnings, *warnings_on(request.data, found)])


def remedy(error, plan):
    with spelling_for("command"):
        return remedy_for(error, plan)


def blank(rows, *columns, table=MARKET):
    return table.assign(**{name: table[name].mask(table.index.isin(rows)) for name in columns})


def account(found):
    return account_of_rows({"rows": found.rows, "period": found.period, "observations": found.sample.observations})


@pytest.mark.parametrize(
    ("options", "method", "measures"),
    [
        ({}, "filter", [None]),
        ({"realised": "v"}, "filter", ["realised-with-jumps", "realised"]),
        ({"realised": "v", "without_jumps": True}, "filter", ["realised"]),
        ({"variance": "v"}, "simple", [None]),
        ({"variance": "noisy"}, "filter", ["spot"]),
        ({"proxy": "v"}, "simple", [None]),
        ({"proxy": "noisy"}, "filter", ["spot"]),
        ({"proxy": "v", "method": "filter"}, "filter", ["spot"]),
        ({"volatility": "v", "method": "filter"}, "filter", ["spot"]),
        ({"realised": "v", "method": "lagged"}, "lagged", [None]),
    ],
)
def test_the_columns_and_their_noise_choose_the_method(options, method, measures):
    path = bns.simulate(SLOW["gamma"], 1000, DT, seed=1)
    noisy = path.v * np.random.default_rng(1).lognormal(0, 0.3, len(path.v))
    table = pd.DataFrame({"r": np.append(np.nan, path.x), "v": path.v, "noisy": noisy})
    plan = read(table, returns="r", **options)[0].plan
    assert (plan.method, plan.specification.measures(plan.method)) == (method, measures)


@pytest.mark.parametrize("options", [{"price": "Close"}, {"returns": "r"}, {"simple_returns": "s", "percent": True}])
def test_prices_and_their_returns_give_the_same_steps(options):
    found, warned = read(MARKET.assign(s=100 * np.expm1(RETURNS)), **options)
    assert found.sample.x == pytest.approx(RETURNS[1:].to_numpy(), abs=1e-14)
    assert list(found.sample.labels) == list(TABLE["Date"][1:]) and warned == ""


def test_a_return_in_the_first_row_is_used():
    found, warned = read(MARKET[1:], returns="r")
    assert (len(found.sample), found.period, warned) == (399, ["1999-06-02", "2000-12-11"], "")
    assert list(found.dates[found.steps]) == list(found.sample.labels)


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (VARIANCE, {"realised": "m"}),
        (1e4 * VARIANCE * DT, {"realised": "m", "percent": True, "per_step": True}),
        (1e4 * VARIANCE, {"realised": "m", "percent_only": "variance"}),
        (TABLE["Vol"], {"volatility": "m", "percent": True, "method": "filter"}),
        (VARIANCE, {"proxy": "m", "method": "filter"}),
    ],
)
def test_a_measure_is_in_the_unit_of_the_variance_and_ends_with_its_return(column, options):
    found, warned = read(MARKET.assign(m=column), price="Close", **options)
    assert found.sample.readings == pytest.approx(VARIANCE[1:].to_numpy(), rel=1e-12)
    assert warned == ""


def test_a_sum_of_squares_is_a_measure_of_its_own():
    found, warned = read(MARKET.assign(m=VARIANCE), price="Close", realised="m", with_jumps=True)
    assert (found.sample.measure, warned) == ("realised-with-jumps", "")
    with pytest.raises(InputError, match="--with-jumps is for --realised"):
        read(MARKET, price="Close", with_jumps=True)


def test_missing_values_are_carried_through_and_counted():
    table = blank([50, 100], "Close", table=blank([50, 150], "v"))
    table.loc[200, "v"] = 0
    found, _ = read(table, price="Close", realised="v")
    history, dates = found.sample, TABLE["Date"]
    assert list(history.labels) == list(dates.drop([0, 50]))
    assert list(history.labels[np.isnan(history.x)]) == list(dates[[100, 101]])
    assert list(history.labels[np.isnan(history.readings)]) == list(dates[[150, 200]])
    assert history.x[49] == pytest.approx(RETURNS[50] + RETURNS[51])
    assert account(found) == (
        "400 rows: 396 complete, 3 with one value missing, 1 skipped for having no value. Steps that pass without a "
        "return: 2. Steps that pass without a measure: 2. That leaves 398 observations, from 1999-06-01 to 2000-12-11."
    )


@pytest.mark.parametrize("date", [None, "none"])
def test_a_holiday_is_no_step_and_a_long_gap_is_many(date):
    found, warned = read(blank([20, 21, *range(100, 130)], "Close"), price="Close", date=date)
    assert (len(found.sample), found.sample.observations, warned) == (397, 366, "")
    assert re.search("368 complete, 2 skipped .* 30 without a value for too long.*a return: 31\\.", account(found))


def test_weekends_in_a_gap_are_no_steps():
    table = blank(range(100, 130), "Close")
    every_day = table.set_index("Date").asfreq("D").reset_index()
    np.testing.assert_array_equal(*(read(each, price="Close")[0].sample.x for each in (table, every_day)))


@given(st.sets(st.integers(1, 78), max_size=25), st.sets(st.integers(1, 78), max_size=25))
def test_every_row_is_counted_and_every_value_keeps_its_date(no_return, no_measure):
    table = blank(no_return, "r", table=blank(no_measure, "v", table=MARKET[:80]))
    found, _ = read(table, returns="r", realised="v", dt=DT)  # So many empty rows may not tell the step.
    history, rows = found.sample, found.rows
    assert sum(rows[key] for key in ("complete", "one_value_missing", "without_values", "in_gaps")) == 80
    assert history.observations == 79 - len(no_return & no_measure)
    expected = table.set_index("Date").loc[history.labels, ["r", "v"]]
    np.testing.assert_allclose(np.column_stack([history.x, history.readings]), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (MARKET, {"returns": "r", "percent": True}, "leave out --percent"),
        (MARKET.assign(rv=VARIANCE), {"price": "Close", "variance": "rv", "method": "filter"}, "with --realised"),
        (MARKET, {"price": "Close", "realised": "v", "method": "lagged"}, "lagged takes the realised.*filter"),
        (MARKET, {"price": "Close", "proxy": "Volume", "method": "filter", "detrend": 3}, "--detrend 3 is short"),
    ],
)
def test_warnings_name_the_cause(table, options, message):
    assert re.search(message, read(table, **options)[1])


@pytest.mark.parametrize(
    ("table", "options", "message", "way_out", "observations"),
    [
        (MARKET.assign(r=100 * RETURNS), {"returns": "r"}, "give --percent", {"percent": True}, 399),
        (
            MARKET.assign(r=RETURNS * np.where(TABLE.index < 200, 100, 1)),
            {"returns": "r"},
            "falls .* 100 on 2000-03-07.*--start 2000-03-07",
            {"start": "2000-03-07"},
            200,
        ),
        (
            MARKET.assign(Close=TABLE["Close"] / np.where(TABLE.index < 200, 1, 100)),
            {"price": "Close"},
            "on 2000-03-07, as in an unadjusted 100-for-1 split.*--drop 2000-03-07",
            {"drop": ["2000-03-07"]},
            398,
        ),
        (
            blank(range(100, 106), "Close").ffill(),
            {"price": "Close"},
            "6 of them in a row starting on 1999-10-19.*--zeros missing",
            {"zeros": "missing"},
            392,
        ),
        (
            MARKET.assign(r=RETURNS.mask(TABLE.index % 10 == 1, 0)),
            {"returns": "r"},
            "40 returns .*zero.*--zeros real",
            {"zeros": "real"},
            399,
        ),
    ],
)
def test_mistaken_returns_are_refused_until_an_option_settles_it(table, options, message, way_out, observations):
    with pytest.raises(InputError, match=message):
        read(table, **options)
    found, warned = read(table, **options, **way_out)
    assert (found.sample.observations, warned) == (observations, "")


def test_weekly_dates_give_a_weekly_step():
    found, warned = read(MARKET.assign(Date=pd.date_range("2000", periods=400, freq="W")), price="Close")
    assert (found.sample.dt, warned) == (1 / 52, "") and "the dates are weekly" in found.plan.data.step.sentence


def test_absent_rows_are_steps_that_pass_unseen():
    found, warned = read(MARKET.drop(range(100, 160)), price="Close")
    np.testing.assert_allclose(found.sample.x, RETURNS.mask(TABLE.index.isin(range(100, 161)))[1:], atol=1e-14)
    assert (found.plan.data.notes, warned) == (["No return runs across the gap from 1999-10-18 to 2000-01-11."], "")


def test_a_measure_in_another_unit_is_read_as_it_is_since_the_filter_fits_its_scale():
    found, warned = read(MARKET.assign(v=VARIANCE * DT), price="Close", realised="v")
    assert found.sample.readings == pytest.approx(DT * VARIANCE[1:].to_numpy(), rel=1e-12) and warned == ""


def test_a_measure_that_starts_late_gets_a_note_with_the_common_period():
    found, warned = read(blank(range(100), "v"), price="Close", realised="v")
    (note,) = found.plan.data.notes
    assert re.search("99 steps outside.*--start 1999-10-19 --end 2000-12-11", note) and warned == ""


HOURS = pd.date_range("2020-01-01", periods=400, freq="h")
PANEL = pd.concat([MARKET.assign(Symbol="A"), MARKET.assign(Symbol="B")])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (MARKET, "--returns Close", "no return is negative.*--price"),
        (MARKET, "--price r", "negative.*--returns"),
        (MARKET.assign(Close=5), "--price Close", "constant"),
        (MARKET[:6], "--price Close", "too few rows.*5 returns"),
        (MARKET.assign(v=0), "--price Close --realised v", "too few rows.*measure"),
        (PANEL, "--price Close", "several series.*--where Symbol=A"),
        (MARKET.assign(Date=HOURS), "--price Close", "24 rows a day.*--method bipower.*--method filter"),
        (MARKET.assign(Date=HOURS.date), "--price Close", "--method bipower"),
        (MARKET.assign(Date=HOURS.date)[["Date", "Close"]], "--price Close", "duplicate date.*--method bipower"),
        (MARKET, "--price Close --resample 5min", "--method bipower"),
        (MARKET, "--price Close --intraday 10", "--method bipower"),
        (MARKET, "data.csv --price Close", "one column needs one file"),
        (MARKET, "--price Close --method simple", "simple needs the variance.*--method filter"),
        (MARKET, "--price Close --realised v --method ml", "exact variance.*--method filter"),
        (MARKET, "--price Close --proxy Volume --method ml", "no proxy.*--method filter.*--method lagged"),
        (MARKET, "--price Close --realised v --proxy Volume", "one column at most"),
        (MARKET, "--price Close --intervals bootstrap", "Leave out --intervals"),
        (MARKET, "--price Close --variance v --forecast 5", "needs --method filter"),
        (MARKET, "--price Close --forecast 0", "--forecast"),
        (MARKET, "--price Close --forecast 1e9", "--forecast"),
    ],
)
def test_refusals_name_the_cause(fit, table, options, message):
    table.to_csv("data.csv", index=False)
    assert re.search(message, fit(f"data.csv {options}"))


@pytest.mark.parametrize("options", [{"dt": 1 / 8760}, {"method": "filter"}])
def test_intraday_rows_are_steps_once_the_step_or_the_method_says_so(options):
    history = read(MARKET.assign(Date=HOURS), price="Close", **options)[0].sample
    assert (len(history), history.dt) == (399, 1 / 8760)


@pytest.mark.parametrize("status", list(Status)[1:])
def test_every_failure_has_a_remedy_that_the_data_allow(status):
    error = EstimationError(status=status)
    assert remedy(error, read(MARKET, price="Close", variance="v", method="simple")[0].plan)
    assert "--method" not in remedy(error, read(MARKET, price="Close")[0].plan)


def test_a_measure_without_noise_is_sent_to_a_method_that_sees_the_variance(fit):
    error = pickle.loads(pickle.dumps(BoundaryError({"noise": "falls"})))
    assert "Use --method simple." in remedy(error, read(MARKET, price="Close", realised="v")[0].plan)
    assert fit("data.csv --price Close --realised v --method simple --intervals robust")["observations"] == 399
