"""Series give the steps that their arrays would, or a warning, or a refusal."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arch.data import nasdaq, sp500
from example_models import DT, PAPER
from numpy.testing import assert_array_equal

import bns
from bns.observation.pairing import paired
from bns.observation.series import history_of, rows_of_days, sample_of

pytestmark = pytest.mark.filterwarnings("error")
PATH = bns.simulate(PAPER, 500, DT, seed=1)
DATES = pd.bdate_range("2001-01-01", periods=500)
X, V = pd.Series(PATH.x, DATES), pd.Series(PATH.v[1:], DATES)
WEEKLY = X.resample("W-FRI").sum()


def without(values, position):
    return pd.Series(np.where(np.arange(len(values)) == position, np.nan, values))


def relabelled(series, change):
    return series.set_axis(change(series.index))


def seen(x, v):
    sample = sample_of(x, v, DT)
    return [sample.x, sample.before, sample.after]


def hidden(x, v):
    history = history_of(x, v, DT, "spot")
    both = ~np.isnan(history.x + history.readings)
    return [history.x[both], history.readings[both]]


def steps(pair, rows=slice(None), path=PATH):
    """Return what `seen` or `hidden` should give for those steps of a path."""
    return [each[rows] for each in ((path.x, path.v[:-1], path.v[1:]) if pair is seen else (path.x, path.v[1:]))]


def remedies(pair, x, v, message):
    """Return the arguments that each sentence of the refusal suggests, by running its code as it is shown."""
    with pytest.raises(bns.InputError, match=message) as refusal:
        pair(x, v)
    found = []
    for sentence in re.split(r"\. (?=[A-Z])", str(refusal.value)):
        given = {"x": x, "v": v}
        if pieces := re.findall("`(.*?)`", sentence):
            changes = {re.search(r"\b[xv]\b", code)[0]: eval(code, given | {"pandas": pd}) for code in pieces}
            found.append(given | changes)
    return found


def data_array(series):
    return xr.DataArray(series.to_numpy(), {"time": series.index.to_numpy()}, name=series.name)


BOTH = pytest.mark.parametrize("pair", [seen, hidden])
KINDS = pytest.mark.parametrize("kind", [pd.Series, pd.DataFrame, data_array])
WHOLE_X, WHOLE_V, STEPS = pd.Series(PATH.x), pd.Series(PATH.v), np.arange(500)
DATED_V = pd.Series(PATH.v, DATES.insert(0, pd.Timestamp("2000-12-29")), name="VIX")
CUTS = {
    "the start of x": (WHOLE_X[:400], WHOLE_V, STEPS < 400),
    "the end of both": (WHOLE_X[100:], WHOLE_V[100:], STEPS >= 100),
    "the middle of x": (WHOLE_X[100:400], WHOLE_V, (STEPS >= 100) & (STEPS < 400)),
    "all of x but its first": (WHOLE_X[1:], WHOLE_V, STEPS > 0),
    "a missing return": (without(PATH.x, 100), WHOLE_V, STEPS != 100),
    "a missing first return": (without(PATH.x, 0), WHOLE_V, STEPS > 0),
    "a dropped return": (WHOLE_X.drop(5), WHOLE_V, STEPS != 5),
    "a missing last variance": (WHOLE_X, without(PATH.v, 500), STEPS < 499),
}


@BOTH
@KINDS
@pytest.mark.parametrize("name", CUTS)
def test_a_cut_or_gappy_path_is_refused_and_the_remedy_pairs_it(name, kind, pair):
    x, v, kept = CUTS[name]
    by_position, by_label = remedies(pair, kind(x), kind(v), "by label or by position")
    assert_array_equal(pair(**by_position), steps(pair, kept))
    returns, *_, variances = pair(**by_label)
    assert_array_equal(variances, PATH.v[np.flatnonzero(np.isin(PATH.x, returns))])


def test_equal_slices_of_a_path_are_refused_where_the_variance_is_seen():
    by_position, _ = remedies(seen, WHOLE_X[100:400], WHOLE_V[100:400], "by label or by position")
    assert_array_equal(seen(**by_position), steps(seen, slice(100, 399)))


TABLE = pd.DataFrame({"x": np.append(np.nan, PATH.x), "v": PATH.v})
CLEAR = {
    "a whole path": (WHOLE_X, WHOLE_V),
    "columns": (TABLE["x"], TABLE["v"]),
    "columns without the first return": (TABLE["x"].dropna(), TABLE["v"]),
    "differences without a name": (TABLE["x"].rename(None), WHOLE_V),
    "differences without a name or a first row": (TABLE["x"].rename(None).dropna(), WHOLE_V),
    "dates": (X, DATED_V),
    "dates, newest first": (X[::-1], DATED_V[::-1]),
}


@BOTH
@KINDS
@pytest.mark.parametrize("name", CLEAR)
def test_labels_that_leave_no_doubt_give_the_steps_of_the_arrays(name, kind, pair):
    assert_array_equal(pair(*map(kind, CLEAR[name])), steps(pair))


@BOTH
def test_a_table_without_its_incomplete_rows_pairs_by_label(pair):
    table = TABLE.dropna()
    assert_array_equal(pair(table["x"], table["v"]), steps(pair, slice(1 if pair is seen else 0, None)))
    assert_array_equal(pair(TABLE["x"][:-1].dropna(), TABLE["v"]), steps(pair, slice(499)))


@BOTH
def test_data_arrays_pair_by_their_labels_or_else_by_position(pair):
    assert_array_equal(pair(xr.DataArray(PATH.x), xr.DataArray(PATH.v)), steps(pair))
    stored = xr.Dataset({"x": ("step", PATH.x), "v": ("time", PATH.v)}, {"step": STEPS + 1, "time": np.arange(501)})
    assert_array_equal(pair(stored["x"], stored["v"]), steps(pair))
    assert_array_equal(pair(data_array(X[:400]), data_array(DATED_V[100:]))[0][-300:], PATH.x[100:400])
    [by_position] = remedies(pair, data_array(X), stored["v"], "share no label")
    assert_array_equal(pair(**by_position), steps(pair))


@BOTH
@KINDS
def test_a_newest_first_series_beside_an_array_is_refused_and_the_remedies_work(kind, pair):
    for remedy, order in enumerate((slice(None), slice(None, None, -1))):
        for x, v in ((kind(X[::-1]), list(PATH.v[order])), (PATH.x[order], kind(DATED_V[::-1]))):
            assert_array_equal(pair(**remedies(pair, x, v, "newest first")[remedy]), steps(pair))


def test_a_shuffled_series_beside_an_array_is_refused_and_the_remedies_work():
    order = np.random.default_rng(1).permutation(500)
    for remedy, v in enumerate((PATH.v[1:], PATH.v[1:][order])):
        assert_array_equal(hidden(**remedies(hidden, X.iloc[order], v, "out of order")[remedy]), steps(hidden))


@BOTH
def test_row_numbers_that_count_down_are_refused_and_the_remedies_work(pair):
    sorted_by_date = TABLE.set_axis(TABLE.index[::-1])
    for remedy, table in enumerate((sorted_by_date, TABLE[::-1])):
        assert_array_equal(pair(**remedies(pair, table["x"], table["v"], "do not ascend")[remedy]), steps(pair))
    _, by_row = remedies(pair, sorted_by_date["x"].dropna(), PATH.v, "newest first")
    assert_array_equal(pair(**by_row), steps(pair))


def test_a_series_with_a_dropped_row_beside_an_array_is_refused_and_the_remedies_work():
    _, restored = remedies(hidden, PATH.x, WHOLE_V.drop(6), "skip 1 of 501 rows")
    assert_array_equal(hidden(**restored), steps(hidden, STEPS != 5))
    by_position, _ = remedies(hidden, np.delete(PATH.x, 5), pd.Series(PATH.v[1:]).drop(5), "skip 1 of 500 rows")
    assert_array_equal(hidden(**by_position), steps(hidden, STEPS != 5))


@pytest.mark.parametrize(
    "labels", [DATES, pd.Index(list(DATES)), DATES.date, DATES.strftime("%Y-%m-%d"), DATES.tz_localize("Asia/Tokyo")]
)
def test_the_dates_of_the_returns_are_lent_to_an_array(labels):
    x, v = paired(X.set_axis(labels), PATH.v)
    assert list(v.index.strftime("%F")) == list(DATED_V.index.strftime("%F")) and x.index.equals(v.index[1:])
    assert_array_equal(seen(x, v), steps(seen))


@KINDS
@pytest.mark.parametrize("measure", [None, "spot"])
def test_the_variance_lends_its_dates_and_keeps_its_name(kind, measure):
    x, v = paired(PATH.x, kind(DATED_V), measure)
    assert list(x.index) == list(DATES) and v.name == "VIX"
    assert paired(PATH.x, kind(WHOLE_V.rename("VIX")), measure)[1].name == "VIX"


def test_lengths_that_do_not_fit_are_refused_beside_an_array():
    with pytest.raises(bns.InputError, match="one value more"):
        seen(X, PATH.v[1:])
    with pytest.raises(bns.InputError, match="a reading for each return"):
        history_of(X, PATH.v, DT, "realised")


def test_a_table_of_several_columns_is_refused_unless_it_has_a_row_a_day():
    [first] = remedies(seen, TABLE, TABLE["v"], "a table of 2 columns")
    assert_array_equal(seen(**first), steps(seen))
    days = pd.DataFrame(PATH.x.reshape(50, 10), DATES[:50])
    times = pd.Series(PATH.x, DATES[:50].repeat(10) + pd.to_timedelta(STEPS % 10, "h"))
    expected = rows_of_days(PATH.x, 10).x
    for x, intraday in ((days[::-1], None), (times.to_frame(), None), (data_array(times), None), (times[::-1], 10)):
        assert_array_equal(rows_of_days(x, intraday).x, expected)


@BOTH
def test_the_jumps_show_a_shift_that_the_labels_cannot(pair):
    path = bns.simulate(PAPER, 8000, DT, seed=1)
    early, right = (pd.DataFrame({"x": path.x, "v": v}) for v in (path.v[:-1], path.v[1:]))
    pair(right["x"], right["v"])
    moved, confirmed = remedies(pair, early["x"], early["v"], "the step after theirs")
    assert_array_equal(pair(**moved), steps(pair, slice(7999), path))
    assert_array_equal(pair(**confirmed)[-1][-10:], early["v"][-10:])
    moved, confirmed = remedies(pair, right["x"][:-1], right["v"], "the step before theirs")
    assert_array_equal(pair(**moved), steps(pair, slice(1 if pair is seen else 0, 7999), path))
    assert_array_equal(pair(**confirmed), pair(path.x[:-1], path.v[1:]))


@pytest.mark.parametrize("step", [1, DT])
@pytest.mark.parametrize("law", [bns.Gamma(1.95, 65), bns.InverseGaussian(0.17, 5.3)])
def test_a_few_large_jumps_show_a_shift_of_a_persistent_path(law, step):
    for seed in range(10):
        path = bns.simulate(bns.Model(law, 10, 0.2, 0, -0.7), 1500, DT, seed=seed)
        x, v = (pd.Series(each[:1500], np.arange(1500) * step, name="column") for each in (path.x, path.v))
        moved, _ = remedies(seen, x, v, "the step after theirs")
        assert_array_equal(seen(**moved), steps(seen, slice(1499), path))
        assert_array_equal(seen(x.shift(), v), seen(**moved))


@pytest.mark.parametrize("index", [nasdaq, sp500])
def test_a_markets_leverage_is_not_taken_for_a_shift(index):
    table = index.load().reset_index()
    x = np.log(table["Adj Close"]).diff()
    for measure in (table["Volume"], np.log(table["High"] / table["Low"]) ** 2):
        assert_array_equal(sample_of(x, measure, DT).x, x[1:])


def test_weekends_filled_with_zeros_are_dropped():
    assert_array_equal(history_of(X.resample("D").sum(), None, DT, None).x, PATH.x)


def test_a_stray_return_on_a_filled_weekend_goes_to_the_next_day():
    x = X.resample("D").sum()
    x["2001-01-06"] = 0.001
    assert_array_equal(sample_of(x, V.asfreq("D").ffill(), DT).x, (PATH.x + 0.001 * (DATES == "2001-01-08"))[1:])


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


def test_weekly_returns_in_a_daily_table_are_refused_unless_the_step_says_that_they_are_daily():
    with pytest.raises(bns.InputError, match=r"400 of 500 rows have no return.*dt=1/250"):
        history_of(WEEKLY.reindex(DATES), V, None, "spot")
    with pytest.raises(bns.InputError, match="400 of 500 rows have no return"):
        sample_of(WEEKLY, V, 5 * DT)
    assert len(history_of(WEEKLY.reindex(DATES), V, DT, "spot")) == 500


def test_empty_nights_are_refused():
    bars = pd.Series(0.001, pd.date_range("2001-01-01", "2001-01-05 23:55", freq="5min")).between_time("9:35", "16:00")
    with pytest.raises(bns.InputError, match="in 4 gaps"):
        history_of(bars.asfreq("5min"), None, DT / 78, None)


def test_readings_that_are_lost_with_a_weekend_get_a_warning():
    monthly = V.resample("ME").last()[:-1]
    with pytest.warns(bns.BNSWarning, match=f"{(monthly.index.day_of_week > 4).sum()} readings lie on weekends"):
        assert len(history_of(X, monthly, DT, "spot")) == 500


def test_a_variance_carried_over_weekends_changes_no_transition():
    assert_array_equal(sample_of(X, V.asfreq("D").ffill(), DT).before, sample_of(X, V, DT).before)
