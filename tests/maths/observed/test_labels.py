"""Series give the steps that their arrays would, or a warning, or a refusal."""

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500
from models import DT, PAPER
from numpy.testing import assert_array_equal

import bns
from bns.maths.observed.series import history_of, sample_of

pytestmark = pytest.mark.filterwarnings("error")
PATH = bns.simulate(PAPER, 500, DT, seed=1)
DATES = pd.bdate_range("2001-01-01", periods=500)
X, V = pd.Series(PATH.x, DATES), pd.Series(PATH.v[1:], DATES)
WEEKLY = X.resample("W-FRI").sum()


def without(values, position):
    return pd.Series(np.where(np.arange(len(values)) == position, np.nan, values))


def relabelled(series, change):
    return series.set_axis(change(series.index))


@pytest.mark.parametrize(
    ("x", "v", "kept"),
    [
        (without(PATH.x, 100), pd.Series(PATH.v), np.arange(500) != 100),
        (pd.Series(PATH.x), without(PATH.v, 100), ~np.isin(np.arange(500), [99, 100])),
    ],
)
def test_a_missing_value_of_an_unlabelled_path_shifts_no_return(x, v, kept):
    with pytest.warns(bns.BNSWarning, match="paired by position"):
        sample = bns.fit(x, v, DT).sample
    assert_array_equal(sample_of(relabelled(x, lambda index: index + 1), v, DT).x, sample.x)
    assert_array_equal([sample.x, sample.before, sample.after], [PATH.x[kept], PATH.v[:-1][kept], PATH.v[1:][kept]])


def test_differences_pair_by_label_though_v_has_one_value_more():
    differences = pd.Series(np.append(np.nan, PATH.x[:-1]))
    assert_array_equal(sample_of(differences, pd.Series(PATH.v), DT).before, PATH.v[:-2])


@pytest.mark.parametrize("rows", [np.arange(400), np.arange(100, 500), np.delete(np.arange(500), 5)])
def test_a_cut_path_that_pairs_by_label_gets_a_warning_whose_remedy_works(rows):
    x = pd.Series(PATH.x)[rows]
    with pytest.warns(bns.BNSWarning, match="add 1 to the index of x"):
        bns.fit(x, pd.Series(PATH.v), DT)
    sample = bns.fit(relabelled(x, lambda index: index + 1), pd.Series(PATH.v), DT).sample
    assert_array_equal(sample.before, PATH.v[rows])


def test_the_jumps_show_a_shift_that_the_labels_cannot():
    path = bns.simulate(PAPER, 8000, DT, seed=1)
    early, right = (pd.DataFrame({"x": path.x, "v": v}) for v in (path.v[:-1], path.v[1:]))
    for pair in (lambda x, v: sample_of(x, v, DT), lambda x, v: history_of(x, v, DT, "spot")):
        pair(right["x"], right["v"])
        with pytest.warns(bns.BNSWarning, match="the step after theirs"):
            pair(early["x"], early["v"])
        with pytest.warns(bns.BNSWarning, match="the step before theirs"):
            pair(right["x"][:-1], right["v"])


@pytest.mark.parametrize("step", [1, DT])
@pytest.mark.parametrize("law", [bns.Gamma(1.95, 65), bns.InverseGaussian(0.17, 5.3)])
def test_a_few_large_jumps_show_a_shift_of_a_persistent_path(law, step):
    for seed in range(10):
        path = bns.simulate(bns.Model(law, 10, 0.2, 0, -0.7), 1500, DT, seed=seed)
        x, v = (pd.Series(each[:1500], np.arange(1500) * step) for each in (path.x, path.v))
        sample_of(x.shift(), v, DT)
        with pytest.warns(bns.BNSWarning, match="the step after theirs"):
            sample_of(x, v, DT)


@pytest.mark.parametrize("index", [nasdaq, sp500])
def test_a_markets_leverage_is_not_taken_for_a_shift(index):
    table = index.load().reset_index()
    x = np.log(table["Adj Close"]).diff()
    for measure in (table["Volume"], np.log(table["High"] / table["Low"]) ** 2):
        assert_array_equal(sample_of(x, measure, DT).x, x[1:])


def test_differences_that_miss_their_last_price_get_no_warning():
    x = without(np.append(0, PATH.x.cumsum()), 500).diff().dropna()
    assert_array_equal(sample_of(x, pd.Series(PATH.v), DT).before, PATH.v[:-2])


def test_weekends_filled_with_zeros_get_a_warning():
    with pytest.warns(bns.BNSWarning, match="198 returns on weekends are exactly zero"):
        history_of(X.resample("D").sum(), None, DT, None)


def test_filled_weekends_get_the_warning_with_a_seen_variance_and_despite_a_stray_return():
    x = X.resample("D").sum()
    x.loc[x.index[x.index.day_of_week >= 5][:2]] = 0.001
    with pytest.warns(bns.BNSWarning, match="196 returns on weekends are exactly zero"):
        sample_of(x, V.asfreq("D").ffill(), DT)


CALENDARS = {
    "sums of nothing": (X, V.resample("D").sum()),
    "readings carried on": (X, V.asfreq("D").ffill()),
    "both filled": (X.asfreq("D"), V.asfreq("D").ffill()),
    "dates": [relabelled(each.asfreq("D"), lambda index: index.date) for each in (X, V)],
    "strings": [relabelled(each.asfreq("D"), lambda index: index.strftime("%Y-%m-%d")) for each in (X, V)],
    "periods": (X.asfreq("D").to_period("D"), V.to_period("D")),
    "Sunday to Thursday": [each.shift(-1, "D").asfreq("D") for each in (X, V)],
    "two zones": (X.tz_localize("Asia/Tokyo").asfreq("D"), V.tz_localize("Asia/Tokyo").tz_convert("UTC")),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_a_weekend_is_no_step(name):
    x, v = CALENDARS[name]
    history = history_of(x, v, DT, "spot")
    assert_array_equal([history.x, history.readings], [PATH.x, PATH.v[1:]])
    assert_array_equal(history_of(x, None, DT, None).x, PATH.x)


def test_a_missing_month_is_a_step_though_it_ends_on_a_weekend():
    months = pd.Series([0.01, 0.02, np.nan, 0.03], pd.date_range("2001-01-31", periods=4, freq="ME"))
    assert months.index[2].day_name() == "Saturday"
    assert_array_equal(history_of(months, None, 1 / 12, None).x, months)


def test_a_long_gap_that_the_returns_mark_keeps_its_readings():
    history = history_of(X.mask(DATES.isin(DATES[100:300])), V, DT, "spot")
    assert_array_equal(history.readings, PATH.v[1:])


@pytest.mark.parametrize(
    ("x", "v", "message"),
    [
        (WEEKLY, V, "396 readings lie between the 100 rows"),
        (X, V.set_axis([*DATES[:300], *(DATES[300:] + pd.Timedelta(hours=1))]), "199 readings lie between"),
        (*X.align(V.shift(1, "h")), "only 0 of 500"),
        (X, V.set_axis(DATES.date), "different kinds"),
        (X[:0], V, "x is empty"),
        (X, V * np.nan, "v has no reading"),
    ],
)
def test_readings_that_do_not_go_with_the_returns_are_refused(x, v, message):
    with pytest.raises(bns.InputError, match=message):
        history_of(x, v, DT, "spot")


def test_weekly_returns_in_a_daily_table_get_a_warning():
    with pytest.warns(bns.BNSWarning, match="400 of 500 rows have no return"):
        history_of(WEEKLY.reindex(DATES), V, DT, "spot")
    with pytest.warns(bns.BNSWarning, match="400 of 500 rows have no return"):
        sample_of(WEEKLY, V, 5 * DT)


def test_empty_nights_get_a_warning():
    bars = pd.Series(0.001, pd.date_range("2001-01-01", "2001-01-05 23:55", freq="5min")).between_time("9:35", "16:00")
    with pytest.warns(bns.BNSWarning, match="in 4 gaps"):
        history_of(bars.asfreq("5min"), None, DT / 78, None)


def test_readings_that_are_lost_with_a_weekend_get_a_warning():
    monthly = V.resample("ME").last()[:-1]
    with pytest.warns(bns.BNSWarning, match=f"{(monthly.index.day_of_week > 4).sum()} readings lie on weekends"):
        assert len(history_of(X, monthly, DT, "spot")) == 500


def test_a_variance_carried_over_weekends_changes_no_transition():
    assert_array_equal(sample_of(X, V.asfreq("D").ffill(), DT).before, sample_of(X, V, DT).before)
