"""Prices that no market made are told from real crashes and from the jumps of the model."""

import math

import numpy as np
import pytest
from arch.data import nasdaq, sp500
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import bns
from bns.inference.screening.moves import Move, split_ratio, suspect_moves

# The shape of October 1987: three bad days, the crash, and two wild weeks.
BEFORE_CRASH = [-0.03, -0.024, -0.053]
AFTER_CRASH = [0.052, 0.087, -0.04, -0.001, -0.086, 0.024, 0.001, 0.048, 0.028, 0.016, -0.019, -0.007, 0.022]


def normal_returns(volatility=0.2, n=1000):
    return np.random.default_rng(1).normal(0, volatility / math.sqrt(250), n)


def certain(x, v=None):
    return [move for move in suspect_moves(x, v) if move.is_certain]


@pytest.mark.parametrize("volatility", [0.15, 0.3, 0.5])
@pytest.mark.parametrize("ratio", [1.5, 2, 3, 4, 5, 10, 20, 1 / 2, 1 / 10, 1e-4])
@pytest.mark.parametrize("row", [0, 15, 500, 980])
def test_a_split_is_certain(volatility, ratio, row):
    x = normal_returns(volatility)
    x[row] -= math.log(ratio)
    assert suspect_moves(x) == [Move((row,), "split", True)]


def test_splits_do_not_hide_one_another():
    x, rows = normal_returns(), [100, 105, 400, 700]
    x[rows] -= np.log([2, 2, 1.5, 3])
    assert suspect_moves(x) == [Move((row,), "split", True) for row in rows]


def test_a_volume_that_grows_with_the_split_does_not_excuse_it():
    x, volume = normal_returns(0.4), np.ones(1000)
    x[500] -= math.log(2)
    volume[500:] *= 2
    assert certain(x, volume)


@pytest.mark.parametrize("factor", [100, 10, 0.1, 38 / 83, 1.25])
@pytest.mark.parametrize("days", [1, 2, 5])
def test_a_price_that_is_off_and_comes_back_is_certain(factor, days):
    x = normal_returns()
    x[[300, 300 + days]] += [math.log(factor), -math.log(factor)]
    assert suspect_moves(x) == [Move((300, 300 + days), "reversal", True)]


def test_every_slipped_decimal_point_is_found_among_missing_returns():
    x, rows = normal_returns(), [100, 102, 110, 600]
    for row in rows:
        x[row : row + 2] += [math.log(100), -math.log(100)]
    x[20:95] = np.nan
    assert suspect_moves(x) == [Move((row, row + 1), "reversal", True) for row in rows]


@pytest.mark.parametrize("row", [0, 999])
@pytest.mark.parametrize(("move", "is_certain"), [(0.3, False), (-0.55, False), (math.log(13.5), True)])
def test_a_typo_in_the_first_or_last_price_is_reported(row, move, is_certain):
    x = normal_returns()
    x[row] = move
    assert [(found.rows, found.is_certain) for found in suspect_moves(x)] == [((row,), is_certain)]


@pytest.mark.parametrize("scale", [1, 1.25, 1.75])
def test_a_crash_like_that_of_1987_is_never_certain_wherever_the_sample_is_cut(scale):
    x = normal_returns(0.15)
    x[497:514] = [*BEFORE_CRASH, -0.229, *AFTER_CRASH]
    x *= scale
    assert [move.rows for move in suspect_moves(x)] == [(500,)]
    for first in (0, 400, 490, 499, 500, 501):
        for stop in (500, 501, 502, 503, 510, 530, 1000):
            assert not certain(x[first:stop])


def test_a_fall_by_a_third_is_uncertain_if_the_volatility_or_the_variance_rises():
    x, v = normal_returns(0.3), np.ones(1000)
    x[500] = -math.log(1.5)
    assert certain(x, v)
    v[500:520] = 10
    assert suspect_moves(x, v) == [Move((500,), "large", False)]
    x[501:520] *= 3
    assert suspect_moves(x) == [Move((500,), "large", False)]


@pytest.mark.parametrize("fall", [0.25, 0.42])
def test_a_fall_that_is_no_common_split_is_uncertain(fall):
    x = normal_returns()
    x[500] = math.log(1 - fall)
    assert [move.is_certain for move in suspect_moves(x)] == [False]


@pytest.mark.parametrize("index", [sp500, nasdaq])
def test_a_stock_index_has_no_suspect_move(index):
    assert not suspect_moves(np.diff(np.log(index.load()["Close"].to_numpy())))


@pytest.mark.parametrize("dt", [1 / 250, 1 / 12])
@pytest.mark.parametrize(("nu", "alpha", "lam", "rho"), [(2.56, 64, 256, -0.1), (0.3, 8, 25, -1), (1.4, 80, 6, -3)])
def test_the_jumps_of_the_model_are_hardly_ever_certain(nu, alpha, lam, rho, dt):
    model = bns.Model(bns.Gamma(nu, alpha), lam, rho=rho)
    paths = [bns.simulate(model, 500, dt, seed=seed) for seed in range(200)]
    # At a rate of 1 in 1,000, three or more of 200 samples have a probability of 0.1%.
    assert sum(bool(certain(path.x)) for path in paths) <= 2


@pytest.mark.parametrize(
    ("ratio", "name"), [(1.52, "3-for-2"), (2, "2-for-1"), (1.25, "5-for-4"), (1.33, "4-for-3"), (0.1, "1-for-10")]
)
def test_a_split_has_its_usual_name(ratio, name):
    assert split_ratio(-math.log(ratio)) == name


@pytest.mark.filterwarnings("error")
@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.data(), st.integers(0, 150), st.sampled_from([0, 1, 100]))
def test_any_returns_give_ordered_moves_at_distinct_known_rows(data, n, scale):
    faults = arrays(float, n, elements=st.floats(-20, 20) | st.just(np.nan), fill=st.just(0.0))
    x = scale * normal_returns(n=n) + data.draw(faults)
    original = x.copy()
    moves = suspect_moves(x, data.draw(st.none() | faults))
    rows = [row for move in moves for row in move.rows]
    assert rows == sorted(set(rows))
    assert np.isfinite(x[rows]).all()
    assert all(len(move.rows) == 1 + (move.kind == "reversal") for move in moves)
    np.testing.assert_array_equal(x, original)
