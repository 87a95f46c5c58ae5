"""Short days, sessions, time zones and ticks, against a fit to the returns that the files were made from."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clean import warned
from example_models import DT
from hypothesis import given
from hypothesis import strategies as st
from reader import notes, remedies

import bns
from bns.data.account import account_of_rows
from bns.data.rows.grid import SECOND, IntradayRows, on_grid
from bns.results.dataset_results import fit_dataset
from bns.workflow.config.load import load_study

BIPOWER = "data --price Close --method bipower"
GRID = f"{BIPOWER} --resample 30min"
DAYS = pd.bdate_range("2021-02-01", periods=60)  # New York's clocks change on 14 March.
RETURNS = bns.simulate(bns.Model(bns.Gamma(2, 50), 30), 60 * 13, DT / 13, seed=3).x.reshape(60, 13)
MINUTE = pd.Timedelta(minutes=1)


def bars(opening="9h30min", width="30min", returns=RETURNS):
    nights = np.random.default_rng(0).normal(0, 0.03, (60, 1))
    times = (DAYS + pd.Timedelta(opening)).to_numpy()[:, None] + np.arange(returns.shape[1] + 1) * pd.Timedelta(width)
    return pd.DataFrame(
        {"Time": pd.to_datetime(times.ravel()), "Close": 50 * np.exp(np.hstack([nights, returns]).cumsum())}
    )


BARS = bars()


def with_rows(table, *others):
    return pd.concat([*others, table]).sort_values("Time", kind="stable")


def wrong(table, minutes):
    return table.assign(Time=table["Time"] + minutes * MINUTE, Close=table["Close"] * 1.003)


def ticks():
    """The last tick up to each half hour has that bar's price, and shares its stamp with an earlier one."""
    opening = BARS.index % 14 == 0
    early = np.where(opening, 0, np.random.default_rng(1).integers(0, 900, len(BARS)))
    last = BARS.assign(Time=BARS["Time"] - pd.to_timedelta(early, "s"))
    return with_rows(last, wrong(last, 0), wrong(last[~opening], -3))


def save(table, **options):
    table.to_csv("data", index=False, **options)


def assert_fits(result, returns=RETURNS):
    assert isinstance(result, dict), result
    expected = bns.fit(returns, dt=DT, method="bipower").params
    assert result["observations"] == len(returns)
    for name in ("nu", "alpha", "lambda"):
        assert result["estimates"][name] == pytest.approx(expected[name], rel=1e-8)


def test_sunday_bars_are_left_out_with_a_note(fit):
    mondays = BARS[(BARS["Time"].dt.day_of_week == 0) & (BARS.index % 14 < 3)]
    save(with_rows(BARS, wrong(mondays, -12 * 60)))
    result = fit(BIPOWER)
    assert_fits(result)
    assert re.search("left out, 12 in all: 2021-01-31, 2021-02-07.*--session", notes(price="Close", method="bipower"))
    assert "too short: 12, with 36 rows" in account_of_rows(result)


@pytest.mark.parametrize("command", [BIPOWER, f"{GRID} --session 09:30-16:00"])
def test_a_half_day_is_left_out(fit, command):
    save(BARS.drop(range(20 * 14 + 8, 21 * 14)))
    result = fit(command)
    assert_fits(result, np.delete(RETURNS, 20, axis=0))
    assert "1 in all: 2021-03-01." in notes(price="Close", method="bipower") and warned(result) == ""


def test_a_day_that_lacks_a_bar_stays(fit):
    save(BARS.drop([30, 13]))
    result = fit(BIPOWER)
    assert result["observations"] == 60 and warned(result) == ""


def test_hours_that_change_get_a_warning(fit):
    save(BARS[(BARS.index % 14 < 8) | (BARS.index >= 30 * 14)])
    assert re.search("3.5 hours.*6.5 hours.*--session", warned(fit(BIPOWER)))


def test_a_header_without_a_name_for_the_time(fit):
    Path("data").write_text("Date,Open,Close\n" + "".join(f"{time:%F,%T},1,{price}\n" for time, price in BARS.values))
    assert_fits(fit(GRID))


def test_rows_with_a_date_alone_keep_their_order_within_the_day_if_the_newest_is_first(fit):
    save(BARS[::-1], date_format="%F")
    assert_fits(fit(BIPOWER))
    assert "need times of day" in fit(GRID)


@pytest.mark.parametrize("order", [1, -1])
def test_ticks_give_the_bars(fit, order):
    save(ticks()[::order])
    result = fit(GRID)
    assert_fits(result)
    assert warned(result) == ""


def test_ticks_without_a_grid_are_pointed_to_it(fit):
    save(ticks())
    assert re.search("duplicate.*--resample", fit(BIPOWER))


def test_uneven_rows_are_put_on_the_finest_grid_that_they_fill(fit):
    save(ticks().drop_duplicates("Time", keep="last"))
    result = fit(BIPOWER)
    assert_fits(result)
    assert re.search("unevenly spaced.*--resample 30min", notes(price="Close", method="bipower"))
    assert warned(result) == "" and "unevenly spaced" in warned(fit(f"{BIPOWER} --resample none"))


def test_bars_that_are_seconds_apart_are_put_on_a_grid(fit):
    bounce = np.tile([0.001, -0.001], 13 * 10)
    save(bars(width="15s", returns=np.repeat(RETURNS / 20, 20, axis=1) + bounce))
    assert_fits(fit(BIPOWER))
    assert re.search("15 s apart.*--resample 5min", notes(price="Close", method="bipower"))


def test_uneven_rows_that_fill_no_grid_are_refused(fit):
    seconds = np.tile(np.arange(14) ** 2 * 5, 60)
    save(BARS.assign(Time=BARS["Time"].dt.normalize() + pd.to_timedelta(seconds, "s")))
    (remedy,) = remedies(fit(BIPOWER))
    assert_fits(fit(f"{BIPOWER} {remedy}"))


def test_a_grid_that_is_finer_than_the_rows_gets_a_warning(fit):
    save(ticks())
    assert "Give a wider step, as in --resample 30min" in str(fit(f"{BIPOWER} --resample 5min"))


def test_finer_returns_are_summed_and_the_night_is_left_out(fit):
    fine = np.repeat(RETURNS / 3, 3, axis=1) + np.tile([0.001, -0.003, 0.002], 13)
    table = bars(width="10min", returns=fine)
    save(table.assign(r=table["Close"].pct_change()))
    assert_fits(fit("data --simple-returns r --method bipower --resample 30min --session 09:30-16:00"))


@pytest.mark.parametrize("command", [BIPOWER, GRID])
def test_a_session_leaves_out_the_rows_around_it(fit, command):
    save(with_rows(BARS, wrong(BARS[::14], -1), wrong(BARS[13::14], 1)))
    result = fit(f"{command} --session 9:30-16:00")
    assert_fits(result)
    assert result["rows"]["outside_session"] == 120 and warned(result) == ""


def test_a_session_across_midnight_has_the_date_of_its_close(fit):
    save(bars("-3h"))
    result = fit(f"{GRID} --session 21:00-03:30 --start 2021-02-02")
    assert_fits(result, RETURNS[1:])
    assert result["period"] == ["2021-02-02", "2021-04-23"]


@pytest.mark.parametrize(("opening", "session"), [("-7h", "17:00-17:00"), ("0h", "00:00-24:00")])
def test_around_the_clock_one_price_closes_a_day_and_opens_the_next(fit, opening, session):
    returns = RETURNS[:, :12]
    prices = np.exp(np.append(0, returns.cumsum()))[12 * np.arange(60)[:, None] + np.arange(13)]
    save(bars(opening, "2h", returns).assign(Close=prices.ravel()).drop_duplicates("Time"))
    result = fit(f"{BIPOWER} --session {session}")
    assert_fits(result, returns)
    assert warned(result) == "" and result["rows"]["outside_session"] == 0


ZONED = with_rows(BARS, wrong(BARS[::14], -45), wrong(BARS[13::14], 45))
ZONED["Time"] = ZONED["Time"].dt.tz_localize("America/New_York")
UTC = ZONED["Time"].dt.tz_convert("UTC")
NEW_YORK = "--timezone America/New_York"


@pytest.mark.parametrize(
    ("times", "option", "warning"),
    [
        (ZONED["Time"], "", "^$"),
        (UTC, NEW_YORK, "^$"),
        (UTC.dt.as_unit("ms").astype("int64"), NEW_YORK, "^$"),
        (UTC.dt.tz_localize(None), NEW_YORK, "taken to be in UTC"),
    ],
    ids=["offsets", "utc", "unix", "no offsets"],
)
def test_a_session_follows_daylight_saving(fit, times, option, warning):
    save(ZONED.assign(Time=times))
    result = fit(f"{GRID} --session 09:30-16:00 {option}")
    assert_fits(result)
    assert re.search(warning, warned(result))


def test_a_session_on_stamps_in_utc_names_the_time_zone(fit):
    save(ZONED.assign(Time=UTC))
    command = f"{GRID} --session 09:30-16:00"
    new_york, utc = remedies(fit(command))[-2:]
    assert_fits(fit(f"{command} {new_york}"))
    save(BARS.assign(Time=BARS["Time"].dt.tz_localize("UTC")))
    assert_fits(fit(f"{command} {utc}"))


def test_a_parquet_file_keeps_its_zone(fit):
    ZONED.set_index("Time").to_parquet("data.parquet")
    assert_fits(fit(f"{GRID.replace('data', 'data.parquet')} --session 09:30-16:00"))


@pytest.mark.parametrize("title", ["Symbol", "Papier"])
def test_the_ticks_of_two_assets_are_not_mixed(fit, title):
    other = wrong(BARS, -1).assign(Close=2 * BARS["Close"], **{title: "B"})
    save(with_rows(BARS.assign(**{title: "A"}), other))
    assert f"by the column '{title}'" in fit(GRID)
    assert_fits(fit(f"{GRID} --where {title}=A"))


def test_the_ticks_of_two_venues_are_one_series(fit):
    table = ticks()
    save(table.assign(Venue=np.resize(["N", "Q"], len(table))))
    assert_fits(fit(GRID))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--resample 5", "such as 30s, 5min or 1h"),
        ("--resample 0min", "such as 30s, 5min or 1h"),
        ("--resample 12h --session 09:30-16:00", "Give a finer one"),
        ("--session 9.30-4pm", "such as 09:30-16:00"),
        ("--session 25:00-26:00", "such as 09:30-16:00"),
        ("--session 01:00-02:00", "no row within"),
    ],
)
def test_a_wrong_grid_or_session_is_refused(fit, options, message):
    save(BARS)
    assert message in fit(f"{BIPOWER} {options}")


@given(st.lists(st.integers(0, 100), min_size=2, max_size=30), st.integers(1, 20))
def test_each_point_of_the_grid_has_the_last_price_up_to_it(seconds, width):
    seconds, logs = np.sort(seconds), np.sin(np.arange(len(seconds)))
    rows = IntradayRows(np.exp(logs), np.zeros(len(logs), "datetime64[D]"), seconds * SECOND)
    first = seconds[0] // width * width
    points = range(first, max(seconds[-1], first + 1) + width, width)
    expected = np.diff([logs[seconds <= max(point, seconds[0])][-1] for point in points])
    np.testing.assert_allclose(on_grid(rows, width, prices=True)[0].values, expected, atol=1e-12)


def test_a_dataset_takes_the_options_as_yaml_has_them(fit):
    save(ZONED.assign(Time=UTC))
    keys = (
        "file: data, price: Close, method: bipower, resample: 30min, session: 09:30-16:00, timezone: America/New_York"
    )
    Path("study.yaml").write_text("datasets:\n  ticks:\n" + "".join(f"    {key}\n" for key in keys.split(", ")))
    fit_dataset(load_study([Path("study.yaml")]).datasets["ticks"][0], Path(), Path("ticks"))
    assert_fits(json.loads(Path("ticks/fit.json").read_text()))
    with pytest.raises(bns.InputError, match="no model, since bipower does not estimate mu, beta, rho"):
        bns.load_fit("ticks/saved_fit.json")
