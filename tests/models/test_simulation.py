import math
from dataclasses import replace

import numpy as np
import pytest
from example_models import BOTH, DT, LEVEL, PAPER, Z, models
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import bns
from bns.models.levy import jumps

EXACT = {"gamma": stats.gamma(2.56, scale=1 / 64), "ig": stats.invgauss(1 / 2.56, scale=0.32**2)}


@pytest.mark.parametrize("law", BOTH)
@pytest.mark.parametrize("lam_dt", [0.05, 1, 5, 20])
def test_the_variance_has_its_stationary_law(law, lam_dt):
    apart = math.ceil(8 / lam_dt)  # Values so far apart are as good as independent.
    v = bns.simulate(replace(BOTH[law], lam=lam_dt / DT), min(4_000_000, 200_000 * apart), DT, seed=1).v
    assert stats.kstest(v[::apart], EXACT[law].cdf).pvalue > LEVEL


@pytest.mark.parametrize("law", BOTH)
def test_a_path_starts_from_the_stationary_law(law):
    rng = np.random.default_rng(2)
    assert stats.kstest([bns.simulate(BOTH[law], 1, DT, rng).v[0] for _ in range(4000)], EXACT[law].cdf).pvalue > LEVEL


@pytest.mark.parametrize("law", BOTH)
@pytest.mark.parametrize(("lam", "dt"), [(256, DT), (0.1, 1), (4, 1)])
def test_paths_have_the_joint_moments_through_order_four(law, lam, dt):
    model = replace(BOTH[law], lam=lam, mu=0.1, beta=-2, rho=-1.5)
    path = bns.simulate(model, 1_000_000, dt, seed=3)
    for p, q in [(i, j) for i in range(5) for j in range(5 - i) if i + j]:
        statistic = math.prod([path.x] * p + [path.v[1:]] * q)
        blocks = statistic.reshape(500, -1).mean(axis=1)
        assert abs(blocks.mean() - bns.moment(model, dt, p, q)) < Z * stats.sem(blocks), (p, q)
        surprise = statistic - bns.conditional_moment(model, dt, p, q)(path.v[:-1])
        for terms in (surprise, surprise * path.v[:-1]):
            assert abs(terms.mean()) < Z * stats.sem(terms), (p, q)


@given(models())
def test_a_path_obeys_the_dynamics(model):
    path = bns.simulate(model, 1500, DT, seed=4)
    assert (len(path.x), len(path.y), len(path.z), len(path.v)) == (1500, 1500, 1500, 1501)
    assert (path.y > 0).all() and (path.z >= 0).all()
    assert (path.v[1:] >= math.exp(-model.lam * DT) * path.v[:-1] * (1 - 1e-15)).all()
    assert_allclose(np.diff(path.v), path.z - model.lam * path.y, atol=1e-14 * (path.v.max() + path.z.max()))
    brownian = (path.x - model.mu * DT - model.beta * path.y - model.rho * path.z) / np.sqrt(path.y)
    assert stats.kstest(brownian, "norm").pvalue > LEVEL


def test_a_seed_gives_one_path():
    first, again, other = (bns.simulate(PAPER, 100, DT, seed).x for seed in (5, 5, 6))
    assert_array_equal(first, again)
    assert not np.isin(first, other).any()


@pytest.mark.parametrize("lam_dt", [1e-8, 0.05, 1, 20, 300])
def test_the_gauss_rule_is_exact_through_order_nine(lam_dt):
    nodes, weights = jumps.decay_rule(lam_dt)
    for k in range(10):
        exact = integrate.quad(lambda s, k=k: (-math.expm1(-lam_dt * s)) ** k, 0, 1, epsabs=0, points=[0.01, 0.1])[0]
        assert weights @ nodes**k == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("lam_dt", [1e-9, 1])
def test_inverse_gaussian_increments_have_their_law_even_when_tiny(lam_dt):
    increments = np.zeros((100_000, 2))
    jumps.add_inverse_gaussian(increments, np.random.default_rng(7), lam_dt, 0.16, 8)
    d = 0.16 * lam_dt
    assert stats.kstest(increments.sum(axis=1), stats.invgauss(1 / (8 * d), scale=d * d).cdf).pvalue > LEVEL
