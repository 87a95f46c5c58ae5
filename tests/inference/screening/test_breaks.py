"""Changes of unit are told from the jumps of the variance."""

import numpy as np
import pytest
from arch.data import nasdaq, sp500
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from market import TABLE

import bns
from bns.inference.screening.breaks import breaks_in_returns, breaks_in_variance

RETURNS = np.diff(np.log(TABLE["Close"].to_numpy()), prepend=np.nan)
VOLUME = TABLE["Volume"].to_numpy(dtype=float)


def rescaled(values, factor, first, stop):
    values = values.copy()
    values[first:stop] *= factor
    return values


def assert_breaks(found, expected):
    assert [each.row for each in found] == list(expected)
    # The series moves by itself too, and the factor only has to round to the right power of ten.
    np.testing.assert_allclose(np.log([each.factor for each in found]), np.log(list(expected.values())), atol=np.log(2))


@pytest.mark.parametrize(
    ("factor", "first", "stop", "expected"),
    [
        (1000, 300, 400, {300: 1000}),
        (0.1, 100, 400, {100: 0.1}),
        (1000, 396, 400, {396: 1000}),
        (0.001, 100, 110, {100: 0.001, 110: 1000}),
        (100, 100, 140, {100: 100, 140: 0.01}),
        (100, 100, 300, {100: 100, 300: 0.01}),
        (1e4, 0, 200, {200: 1e-4}),
        (1e8, 200, 400, {200: 1e8}),
    ],
)
def test_a_new_unit_of_the_variance_gets_its_row_and_its_factor(factor, first, stop, expected):
    v = rescaled(VOLUME, factor, first, stop)
    assert_breaks(breaks_in_variance(v, RETURNS), expected)
    assert not breaks_in_returns(RETURNS, v)


def test_rows_are_counted_with_the_missing_values_and_the_zeros():
    v = rescaled(VOLUME, 1000, 300, 400)
    v[10:50], v[280:290] = np.nan, 0
    assert_breaks(breaks_in_variance(v, RETURNS), {300: 1000})


def test_a_spike_is_no_new_unit():
    assert not breaks_in_variance(rescaled(VOLUME, 1000, 200, 202), RETURNS)


def test_a_variance_may_grow_a_hundredfold_if_the_returns_grow_with_it():
    x, v = rescaled(RETURNS, 10, 200, 400), rescaled(VOLUME, 100, 200, 400)
    assert not breaks_in_variance(v, x) + breaks_in_returns(x, v) + breaks_in_returns(x)


@pytest.mark.parametrize("v", [None, VOLUME])
@pytest.mark.parametrize(
    ("factor", "first", "stop", "expected"),
    [(100, 0, 200, {200: 0.01}), (0.01, 200, 400, {200: 0.01}), (100, 150, 250, {150: 100, 250: 0.01})],
)
def test_returns_that_change_between_percent_and_fractions_are_found(v, factor, first, stop, expected):
    x = rescaled(RETURNS, factor, first, stop)
    found = breaks_in_returns(x, v)
    # A small return in percent looks like a large fraction.
    np.testing.assert_allclose([each.row for each in found], list(expected), atol=2)
    assert [round(np.log10(each.factor)) for each in found] == list(np.log10(list(expected.values())))
    assert not breaks_in_variance(VOLUME, x)


@pytest.mark.parametrize("index", [sp500, nasdaq])
def test_a_stock_index_and_its_volume_keep_their_units(index):
    table = index.load()
    x, v = np.diff(np.log(table["Close"].to_numpy())), table["Volume"].to_numpy(dtype=float)[1:]
    assert not breaks_in_variance(v, x) + breaks_in_returns(x, v) + breaks_in_returns(x)


@pytest.mark.parametrize("dt", [1 / 250, 1 / 12])
@pytest.mark.parametrize(("nu", "alpha", "lam", "rho"), [(2.56, 64, 256, -0.1), (0.3, 8, 25, -1), (0.2, 5, 80, -0.5)])
def test_the_jumps_of_the_model_are_hardly_ever_a_new_unit(nu, alpha, lam, rho, dt):
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(50):
        path = bns.simulate(bns.Model(bns.Gamma(nu, alpha), lam, 0.1, rho=rho), 1000, dt, seed=rng)
        x, v = path.x, path.v[1:]
        proxies = v, v * rng.lognormal(0, 0.5, len(v)), rng.poisson(1000 * v)
        alarms += bool(breaks_in_returns(x) or any(breaks_in_variance(w, x) + breaks_in_returns(x, w) for w in proxies))
    # At a rate of 1 in 1,000, two or more of 50 samples have a probability of 0.1%.
    assert alarms <= 1


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(30, 370), st.sampled_from([100, 1000, 0.01, 0.001]), st.floats(1e-9, 1e9))
def test_a_new_unit_is_found_at_any_row_whatever_the_old_unit(row, factor, unit):
    (found,) = breaks_in_variance(rescaled(unit * VOLUME, factor, row, 400), RETURNS)
    # A real jump in the same row cannot be told from the change of unit.
    least, most = sorted([factor, factor * VOLUME[row] / VOLUME[row - 1]])
    assert found.row == row and least / 2 < found.factor < 2 * most


@pytest.mark.filterwarnings("error")
@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.data(), st.integers(0, 150))
def test_any_series_give_ordered_breaks_within_the_sample(data, n):
    series = arrays(float, n, elements=st.sampled_from([np.nan, np.inf, -1.0, 0.0, 1e-9, 0.01, 1.0, 1e9]))
    x, v = data.draw(series), data.draw(series)
    for found in (breaks_in_variance(v, x), breaks_in_returns(x, v), breaks_in_returns(x)):
        assert found == sorted(found)
        assert all(0 < each.row < n and 0 < each.factor < np.inf for each in found)
