import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bns.numerics import selection
from bns.numerics.running import Moments
from bns.numerics.selection import Quantiles, Selection

KINDS = {
    "heavy tails": lambda rng, size: rng.standard_cauchy(size),
    "ties": lambda rng, size: rng.integers(0, 4, size).astype(float),
    "one value and a few others": lambda rng, size: np.where(rng.random(size) < 0.9, 2.5, rng.normal(size=size)),
    "sorted": lambda rng, size: np.sort(rng.normal(size=size)),
    "infinities": lambda rng, size: rng.choice([-np.inf, np.inf, *rng.normal(size=3)], size),
}


@settings(max_examples=100)
@given(st.sampled_from(list(KINDS)), st.integers(1, 1500), st.integers(1, 20), st.integers(0, 10**6))
def test_order_statistics_are_exact(kind, size, parts, seed):
    rng = np.random.default_rng(seed)
    values, ranks = KINDS[kind](rng, size), np.append(rng.integers(size, size=6), [0, size - 1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "MOST_KEPT", 100)
        found = Selection(lambda count: ranks).finish(lambda: np.array_split(values, parts))
    assert_array_equal(found, np.sort(values)[ranks])


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_quantiles_are_numpy_s(size):
    values, levels = np.random.default_rng(size).normal(size=size), [0, 0.1, 0.25, 0.5, 0.999, 1]
    found = Quantiles(lambda count: levels)
    found.finish(lambda: [values])
    assert_allclose(found.quantiles, np.quantile(values, levels), rtol=1e-14)


def test_ten_million_values_take_two_passes_and_little_memory():
    passes = []

    def pieces():
        passes.append(rng := np.random.default_rng(1))
        return (rng.random(100_000) for _ in range(100))

    tracemalloc.start()
    (middle,) = Selection(lambda count: np.array([count // 2])).finish(pieces)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(passes), peak < 25e6) == (2, True)
    assert sum((piece < middle).sum() for piece in pieces()) == 5_000_000


def test_moments_of_pieces_keep_their_digits_far_from_zero():
    first, second = 1e6 + np.random.default_rng(2).normal(size=(2, 1000))
    moments = Moments(2)
    for rows in (slice(0), slice(1), slice(1, 400), slice(400, None)):
        moments.add(first[rows], second[rows])
    assert moments.mean == pytest.approx(first.mean(), rel=1e-15)
    assert moments.variance(1, -2) == pytest.approx(np.var(first - 2 * second, ddof=1), rel=1e-9)
    assert (moments.lowest[1], moments.highest[0]) == (second.min(), first.max())
