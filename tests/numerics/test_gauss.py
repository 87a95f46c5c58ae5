import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from bns.numerics import simd
from bns.numerics.gauss import Discrete, gauss_rule


@given(st.integers(0, 2**32), st.integers(1, 40), st.floats(0, 30))
def test_a_rule_keeps_the_moments_however_uneven_the_masses(seed, size, spread):
    rng = np.random.default_rng(seed)
    points, masses = rng.uniform(-1, 1, 101), np.exp(spread * rng.uniform(-1, 0, 101))
    nodes, weights = gauss_rule(points, masses, size)
    moments = np.polynomial.chebyshev.chebvander(points, 2 * size - 1).T @ masses / masses.sum()
    assert np.polynomial.chebyshev.chebvander(nodes, 2 * size - 1).T @ weights == pytest.approx(moments, abs=1e-7)
    assert weights.min() >= 0


def test_it_finds_the_classical_rule():
    expected, weights = special.roots_hermitenorm(12)
    found = gauss_rule(*special.roots_hermitenorm(40), 12)
    assert found.nodes == pytest.approx(expected, abs=1e-11)
    assert found.weights == pytest.approx(weights / weights.sum(), rel=1e-9)


def test_fewer_points_than_nodes_are_their_own_rule():
    found = gauss_rule(np.array([3.0, 1.0, 2.0]), np.array([1.0, 2.0, 1.0]), 8)
    assert (found.nodes, found.weights) == (pytest.approx([1, 2, 3]), pytest.approx([0.5, 0.25, 0.25]))


def test_quantiles_are_those_of_the_smooth_law():
    nodes, weights = special.roots_genlaguerre(24, 7)
    levels = np.array([0.025, 0.5, 0.975])
    assert Discrete(nodes, weights / weights.sum()).quantiles(levels) == pytest.approx(stats.gamma(8).ppf(levels), 0.01)


def test_the_elementary_functions_of_vectors():
    @numba.njit
    def apply(x, exponentials, logarithms):
        for i in range(0, x.size, simd.LANES):
            simd.store(exponentials, i, simd.exp(simd.load(x, i)))
            simd.store(logarithms, i, simd.log(simd.load(exponentials, i)))
        return (
            simd.total(simd.load(x, 0)),
            simd.largest(simd.load(x, 0)),
            simd.total(simd.exp(simd.splat(-1e9))),
        )

    x = np.random.default_rng(1).uniform(-599, 700, 4000)
    exponentials, logarithms = np.empty((2, len(x)))
    assert apply(x, exponentials, logarithms) == (pytest.approx(math.fsum(x[:8])), x[:8].max(), 0)
    assert exponentials == pytest.approx(np.exp(x), rel=1e-13, abs=0)
    assert logarithms == pytest.approx(np.log(exponentials), rel=1e-14)
