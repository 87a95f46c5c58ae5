"""Months, dates in parts, rows that run backwards, counted days and stamps in UTC."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from clean import COLUMNS, assert_clean, assert_same, warned
from market import TABLE
from reader import notes, remedies

DATES, VALUES = TABLE["Date"], TABLE[["Close", "Volume"]]
MONTHS = pd.Series(pd.date_range("1970-01-01", periods=400, freq="MS"))
MONTHLY = f"{COLUMNS} --dt 1/12"


def save(columns, order=1, file="data", values=VALUES, **options):
    pd.concat([pd.DataFrame(columns), values], axis=1)[::order].to_csv(file, index=False, **options)


def digits(dates):
    return dates.dt.strftime("%Y%m").astype(int)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "columns",
    [
        {"": digits(MONTHS)},
        {"yyyymm": digits(MONTHS).astype(float)},
        {"Row": range(400), "Periode": digits(MONTHS)},
        {"Year": MONTHS.dt.year, "Month": MONTHS.dt.month},
    ],
    ids=["untitled", "floats", "any title", "parts"],
)
def test_months_are_dates(fit, columns, order):
    save({"Date": MONTHS}, file="twin")
    save(columns, order)
    assert_same(fit(f"data {MONTHLY}"), fit(f"twin {MONTHLY}"))
    result = fit(f"data {MONTHLY} --start 1980-01-31 --end 1999-12-01")
    assert (result["observations"], result["period"]) == (239, ["1980-01-01", "1999-12-01"])


@pytest.mark.parametrize(
    "numbers",
    [197_001 + np.arange(400), np.full(400, 200_105), np.random.default_rng(0).permutation(digits(MONTHS))],
    ids=["counter", "identifier", "amounts"],
)
def test_other_numbers_of_six_digits_are_no_months(fit, numbers):
    save({"": numbers})
    assert_clean(fit(f"data {COLUMNS}"), period=None)


def test_months_join_any_day_of_the_month_but_not_several(fit):
    save({"": digits(MONTHS)}, values=TABLE["Close"])
    save({"Date": MONTHS + pd.offsets.BMonthEnd()}, file="ends", values=TABLE["Volume"])
    save({"Date": MONTHS}, file="twin")
    assert_same(fit(f"data ends {MONTHLY}"), fit(f"twin {MONTHLY}"))
    save({"Date": DATES}, file="daily", values=TABLE["Volume"])
    assert "several dates a month" in fit(f"data daily {MONTHLY}")


@pytest.mark.parametrize(
    "parts",
    [
        {"Jahr": "year", "Monat": "month", "Tag": "day"},
        {"Jour": "day", "Mois": "month", "Année": "year"},
        {"kk": "month", "pv": "day", "vuosi": "year"},
        {"a": "year", "b": "month", "c": "day"},
    ],
)
def test_a_date_in_three_columns_puts_the_rows_in_order(fit, parts):
    save({title: getattr(DATES.dt, part) for title, part in parts.items()}, -1)
    assert_clean(fit(f"data {COLUMNS}"))


@pytest.mark.parametrize("form", ["{:.1f}", "{:,}"])
def test_the_parts_of_a_date_may_be_written_as_amounts(fit, form):
    save({part: getattr(DATES.dt, part).map(form.format) for part in ("year", "month", "day")}, -1)
    assert_clean(fit(f"data {COLUMNS}"))


def test_the_parts_of_a_date_can_be_named(fit):
    save({"a": DATES.dt.day, "b": DATES.dt.year, "c": DATES.dt.month}, -1)
    assert_clean(fit(f"data {COLUMNS} --date b+c+a"))


@pytest.mark.parametrize(
    "columns",
    [
        {"Serial": 736_000 + TABLE.index},
        {"Event": TABLE.index - 300},
        {"Year": DATES.dt.year, "Count": DATES.dt.day_of_year},
        {"When": DATES.dt.strftime("%G-W%V-%u")},
        {"When": DATES.dt.strftime("%d kuuta %Y")},
        {"Date": DATES.dt.strftime("%G-W%V-%u")},
    ],
    ids=["serial", "event time", "years", "weeks", "words", "titled"],
)
def test_rows_that_count_down_without_readable_dates_need_their_order(fit, columns):
    save(columns, -1)
    newest_first, oldest_first = remedies(fit(f"data {COLUMNS}"))
    assert_clean(fit(f"data {COLUMNS} {newest_first}"), period=None)
    save({title: np.asarray(column)[::-1] for title, column in columns.items()})
    assert_clean(fit(f"data {COLUMNS} {oldest_first}"), period=None)


def test_a_dummy_that_falls_once_is_no_count(fit):
    save({"Before": (TABLE.index < 100).astype(int)})
    assert_clean(fit(f"data {COLUMNS}"), period=None)


def test_a_netcdf_dimension_that_counts_down_needs_its_order(fit):
    xr.Dataset(VALUES.rename_axis("step")[::-1]).to_netcdf("data.nc")
    assert_clean(fit(f"data.nc {COLUMNS} {remedies(fit(f'data.nc {COLUMNS}'))[0]}"), period=None)


def test_counted_days_without_weekends_need_their_origin(fit):
    save({"Date": 18_000 + TABLE.index})
    options = remedies(fit(f"data {COLUMNS} --dt 1/365"))[:3]
    starts = [fit(f"data {COLUMNS} --dt 1/365 {option}")["period"][0] for option in options]
    assert starts == ["1949-04-12", "2019-04-14", "2009-04-13"]


def in_utc(zone, time="0h", dates=DATES):
    return (dates + pd.Timedelta(time)).dt.tz_localize(zone).dt.tz_convert("UTC")


FORMS = {
    "seconds": lambda utc: utc.dt.as_unit("s").astype("int64"),
    "text": lambda utc: utc.dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
    "no offset": lambda utc: utc.dt.tz_localize(None),
}
SUNDAY_TO_THURSDAY = DATES - pd.Timedelta(days=1)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("zone", ["Australia/Sydney", "Europe/London", "Europe/Berlin", "Pacific/Auckland"])
def test_midnights_that_follow_summer_time_show_their_zone(fit, zone, form):
    save({"Date": FORMS[form](in_utc(zone))})
    assert_clean(fit(f"data {COLUMNS}"))
    assert f"midnights in {zone}" in notes(price="Close", proxy="Volume")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("zone", "time"),
    [
        ("Australia/Sydney", "10h"),
        ("Pacific/Auckland", "10h"),
        ("Asia/Tokyo", "0h"),
        ("Asia/Kolkata", "0h"),
        ("America/New_York", "20h"),
    ],
)
def test_stamps_whose_date_differs_in_utc_are_refused_with_a_zone_that_fits(fit, zone, time, form):
    save({"Date": FORMS[form](in_utc(zone, time))})
    assert_clean(fit(f"data {COLUMNS} {remedies(fit(f'data {COLUMNS}'))[0]}"))


@pytest.mark.parametrize(
    ("zone", "time"),
    [("Asia/Jerusalem", "0h"), ("Asia/Jerusalem", "17h25min"), ("Asia/Riyadh", "10h"), ("Asia/Riyadh", "15h20min")],
)
def test_a_market_from_sunday_to_thursday_keeps_its_dates(fit, zone, time):
    save({"Date": FORMS["seconds"](in_utc(zone, time, SUNDAY_TO_THURSDAY))})
    result = fit(f"data {COLUMNS}")
    assert result["period"] == ["1999-05-31", "2000-12-10"] and "timezone" not in warned(result)


def test_a_close_from_sunday_to_thursday_at_the_midnight_of_another_zone_can_be_kept(fit):
    save({"Date": FORMS["seconds"](in_utc("UTC", "15h", SUNDAY_TO_THURSDAY))})
    assert fit(f"data {COLUMNS} {remedies(fit(f'data {COLUMNS}'))[1]}")["period"] == ["1999-05-31", "2000-12-10"]


@pytest.mark.parametrize(("zone", "time"), [("America/New_York", "0h"), ("America/New_York", "16h"), ("UTC", "15h")])
def test_stamps_that_have_their_date_in_utc_too_are_left_alone(fit, zone, time):
    save({"Date": FORMS["seconds"](in_utc(zone, time))})
    assert_clean(fit(f"data {COLUMNS}"))
    assert notes(price="Close", proxy="Volume") == ""
