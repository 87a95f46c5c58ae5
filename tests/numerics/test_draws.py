import numba
import numpy as np
import pytest
from example_models import LEVEL, Z
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bns.numerics import draws


def test_uniforms_are_those_of_numpy():
    state, out = draws.new_state(np.random.default_rng(8)), np.empty(100 * draws.STREAMS)
    bits = np.random.SFC64()
    bits.state = bits.state | {"state": {"state": state[:, 3].copy()}}
    draws.fill_uniform(state, out)
    assert_array_equal(out[3 :: draws.STREAMS], np.random.Generator(bits).random(100))


@pytest.mark.parametrize(("fill", "law"), [(draws.fill_normal, stats.norm), (draws.fill_exponential, stats.expon)])
def test_draws_have_their_law_and_are_independent(fill, law):
    out = np.empty(1_000_001)
    fill(draws.new_state(np.random.default_rng(9)), out)
    assert stats.kstest(out, law.cdf).pvalue > LEVEL
    assert stats.binomtest(int((out > law.isf(1e-4)).sum()), len(out), 1e-4).pvalue > LEVEL
    for lag in (1, 32, 512):
        for series in (out, np.abs(out)):
            assert abs(np.corrcoef(series[lag:], series[:-lag])[0, 1]) < Z / 1000


def test_the_elementary_functions_are_good_to_a_few_units_in_the_last_place():
    log, decay, cos_and_sin = draws.log, draws.decay, draws.cos_and_sin
    evaluate = numba.njit(lambda u, t: (log(u), *decay(t), *cos_and_sin(3 * (u - 0.5))))
    rng = np.random.default_rng(10)
    u, t = np.append(rng.random(5000), 2.0 ** -np.arange(54)), 10 ** rng.uniform(-15, 2.8, 5054)
    found = np.array([evaluate(*pair) for pair in zip(u, t, strict=True)]).T
    assert_allclose(found[:3], [np.log(u), np.exp(-t), -np.expm1(-t)], rtol=5e-16)
    assert_allclose(found[3:], [np.cos(3 * (u - 0.5)), np.sin(3 * (u - 0.5))], rtol=0, atol=5e-16)
