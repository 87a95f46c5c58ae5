"""Dates give the step, and tell which rows are steps at all."""

import numpy as np
import pandas as pd
import pytest
from example_models import DT, PAPER
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import bns
from bns.observation.series import history_of, sample_of
from bns.observation.series_names import OTHER_IMPLIED, REALISED, VIX, recognise

PATH = bns.simulate(PAPER, 600, DT, seed=1)
DAYS = pd.bdate_range("2001-01-01", periods=601)
PRICES, V = pd.Series(np.append(0, PATH.x.cumsum()), DAYS), pd.Series(PATH.v, DAYS)


def step_of(dates, dt=None):
    return history_of(pd.Series(np.resize(PATH.x, len(dates)), dates), None, dt, None).dt


def without_holidays(dates):
    return dates[np.arange(len(dates)) % 28 != 13]


def bars(days, times):
    return pd.DatetimeIndex((days.to_numpy()[:, None] + times.to_numpy()).ravel())


@pytest.mark.parametrize(
    ("dates", "a_year"),
    [
        (DAYS, 250),
        (DAYS[:4], 250),
        (without_holidays(DAYS), 250),
        (DAYS.tz_localize("Australia/Sydney"), 250),
        (DAYS.strftime("%Y-%m-%d"), 250),
        (pd.bdate_range("2001-01-01", periods=600, freq="C", weekmask="Sun Mon Tue Wed Thu"), 250),
        (pd.bdate_range("2001-01-01", periods=600, freq="C", weekmask="Mon Tue Wed Thu Fri Sat"), 313),
        (pd.bdate_range("2001-01-01", periods=600, freq="C", weekmask="Mon Wed Fri"), 157),
        (pd.date_range("2001-01-01", periods=600), 365),
        (pd.date_range("2001-01-05", periods=300, freq="W-FRI"), 52),
        (without_holidays(pd.date_range("2001-01-05", periods=300, freq="W-FRI")), 52),
        (pd.date_range("1970-01-01", periods=300, freq="BME"), 12),
        (pd.period_range("1970-01", periods=300, freq="M"), 12),
        (pd.period_range("1970", periods=100, freq="Q"), 4),
        (pd.date_range("1900-12-31", periods=100, freq="YE"), 1),
        (bars(DAYS[:20], pd.timedelta_range("09:35:00", periods=78, freq="5min")), 250 * 78),
        (pd.date_range("2001-01-01", periods=24 * 30, freq="h"), 365 * 24),
        (pd.RangeIndex(600), 250),
    ],
)
def test_the_dates_give_the_step_unless_it_is_named(dates, a_year):
    assert step_of(dates) == 1 / a_year
    assert step_of(dates, 0.5) == 0.5


@pytest.mark.parametrize(
    "dates",
    [
        DAYS[np.random.default_rng(1).random(601) < 0.7],
        pd.date_range("1990-01-05", periods=500, freq="W-FRI").append(DAYS[:200]),
        pd.date_range("2001-01-01 10:00", periods=300, freq="min"),
    ],
)
def test_dates_that_give_no_step_are_refused_with_one_that_works(dates):
    with pytest.raises(bns.InputError, match=r"dt=1/\d+") as refusal:
        step_of(dates)
    dt = 1 / int(str(refusal.value).partition("dt=1/")[2].split()[0])
    assert step_of(dates, dt) == dt


@given(st.integers(2, 400), st.integers(12, 190))
def test_missing_dates_are_a_gap_as_empty_rows_are(start, length):
    is_missing = (np.arange(601) >= start) & (np.arange(601) < start + length)
    absent, empty = PRICES[~is_missing].diff(), PRICES.mask(is_missing).diff()
    history = history_of(absent, None, None, None)
    assert_array_equal(history.x, empty)
    assert history.labels.equals(DAYS)
    sample = sample_of(absent, V[~is_missing], None)
    assert_array_equal(sample.x, empty.dropna())
    assert_array_equal(sample.before, V.shift()[empty.notna()])


def test_a_missing_month_is_a_gap():
    months = PRICES[:100].set_axis(pd.date_range("2001-01-31", periods=100, freq="ME"))
    assert_array_equal(history_of(months.drop(months.index[50]).diff(), None, None, None).x[49:53] > -9, [1, 0, 0, 1])


def test_a_weekly_stretch_of_daily_data_gives_no_return():
    x = history_of(pd.concat([PRICES[:300:5], PRICES[300:]]).diff(), None, None, None).x
    assert_array_equal(x[-300:], PRICES.diff()[-300:])
    assert len(x) == 601 and np.isnan(x[:-300]).all()


@pytest.mark.parametrize("fill", ["ffill", "bfill", "interpolate"])
def test_weekends_that_were_filled_in_are_dropped(fill):
    prices, v = (getattr(each.asfreq("D"), fill)() for each in (PRICES, V))
    sample = sample_of(prices.diff(), v, None)
    np.testing.assert_allclose([sample.x, sample.after], [PATH.x, PATH.v[1:]], atol=1e-14)
    assert sample.dt == DT


def test_holidays_on_which_both_series_repeat_are_dropped():
    prices, v = (each.reindex(without_holidays(DAYS)) for each in (PRICES, V))
    padded = sample_of(prices.reindex(DAYS).ffill().diff(), v.reindex(DAYS).ffill(), None)
    assert_array_equal([padded.x, padded.after], [prices.diff()[1:], v[1:]])


def test_the_likelihood_takes_its_step_from_the_dates():
    model, weekly = bns.Model(bns.Gamma(2, 50), 8), PRICES[::5].diff().dropna()
    assert bns.log_likelihood(model, weekly) == bns.log_likelihood(model, weekly.to_numpy(), dt=1 / 52)


@pytest.mark.parametrize(
    ("expected", "names"),
    [
        (VIX, ["VIX", "^VIX", "VIXCLS", "vix_close", "VIX Index PX_LAST", "VIX.Close"]),
        (OTHER_IMPLIED, ["VIX3M", "VIX 9d", "VXN", "VSTOXX", "IV", "iv30", "impl_volatility", "Implied Vol"]),
        (REALISED, ["RV", "rv5", "realized_variance"]),
        (None, ["V", "Vol", "Volume", "Div", "Close", "3", ""]),
    ],
)
def test_a_column_is_known_by_its_name(expected, names):
    assert [recognise(name) for name in names] == [expected] * len(names)


def test_the_source_counts_only_for_a_column_without_a_name_of_its_own():
    assert (recognise("Adj Close", "^VIX.csv"), recognise("V", "vix.csv")) == (VIX, None)
