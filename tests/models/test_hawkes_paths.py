import math
from dataclasses import replace

import numpy as np
import pytest
from example_models import BOTH, DT, EXCITED, LEVEL, Z
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import bns
from bns.models.limits import expected_jumps, shortage

ALL = BOTH | {"hawkes": EXCITED}


def excited(phi, lam_dt, nu=1.4):
    return replace(EXCITED, law=bns.GammaHawkes(nu, 80, phi), lam=lam_dt / DT)


@pytest.mark.slow
@pytest.mark.parametrize(("phi", "lam_dt", "nu"), [(0, 1, 1.4), (0.5, 8, 0.3), (0.9, 0.1, 1.4)])
def test_the_variance_has_its_stationary_law_and_autocorrelation(phi, lam_dt, nu):
    apart = math.ceil(8 / lam_dt)  # Values so far apart are as good as independent.
    v = bns.simulate(excited(phi, lam_dt, nu), 10_000 * apart, DT, seed=1).v
    assert stats.kstest(v[::apart], stats.gamma(nu, scale=1 / 80).cdf).pvalue > LEVEL
    scores = (80 * v - nu) / math.sqrt(nu)
    for lag in (1, 3, 10):
        blocks = [each.mean() for each in np.array_split(scores[lag:] * scores[:-lag], 200)]
        assert abs(np.mean(blocks) - math.exp(-lam_dt * lag)) < Z * stats.sem(blocks)


@pytest.mark.parametrize(("phi", "lam_dt"), [(0.95, 0.024), (0.5, 3)])
def test_paths_have_the_conditional_moments_through_order_four(phi, lam_dt):
    model = excited(phi, lam_dt)
    path, table = bns.simulate(model, 400_000, DT, seed=2), bns.moment_table("hawkes", model.theta, DT, 4)
    for p, q in [(i, j) for i in range(5) for j in range(5 - i) if i + j]:
        surprise = math.prod([path.x] * p + [path.v[1:]] * q) - np.polyval(table.conditional[p, q, ::-1], path.v[:-1])
        for terms in (surprise, surprise * path.v[:-1]):
            assert abs(terms.mean()) < Z * stats.sem(terms), (p, q)


@pytest.mark.parametrize(("phi", "lam_dt"), [(0, 1e-7), (0.3, 0.5), (0.7, 40), (0.999, 0.001)])
def test_a_path_obeys_the_dynamics(phi, lam_dt):
    model = excited(phi, lam_dt)
    path = bns.simulate(model, 1000, DT, seed=3)
    rounding = 1e-12 * (path.v.max() + model.lam / (1 - phi) * path.y.max())
    assert (path.y > 0).all() and (path.v > 0).all()
    assert_allclose(np.diff(path.v), path.z - model.lam * path.y, atol=rounding, rtol=0)
    assert (path.z + phi * model.lam * path.y / (1 - phi) > -rounding).all()  # the sum of the jumps
    brownian = (path.x - model.mu * DT - model.beta * path.y - model.rho * path.z) / np.sqrt(path.y)
    assert stats.kstest(brownian, "norm").pvalue > LEVEL


def test_a_step_passes_without_a_jump_as_often_as_the_arrival_rate_says():
    v, decay = bns.simulate(excited(0.6, 0.1), 200_000, DT, seed=4).v, 0.1 / 0.4
    chance = np.exp(-decay * 1.4 + 0.6 * 80 / 0.4 * v[:-1] * math.expm1(-decay))
    surprise = np.isclose(v[1:], v[:-1] * math.exp(-decay), rtol=1e-12, atol=0) - chance
    for terms in (surprise, surprise * v[:-1]):
        assert abs(terms.mean()) < Z * stats.sem(terms)


@pytest.mark.slow
@pytest.mark.parametrize("law", ALL)
@pytest.mark.parametrize("v0", [0, 0.2])
def test_a_path_from_a_given_variance_has_the_conditional_moments(law, v0):
    model, rng = ALL[law], np.random.default_rng(5)
    dt = 0.3 / model.lam
    paths = [bns.simulate(model, 2, dt, rng, v0=v0) for _ in range(1500)]
    x, v = np.array([(path.x.sum(), path.v[-1]) for path in paths]).T
    assert {path.v[0] for path in paths} == {v0}
    for p, q in [(1, 0), (0, 1), (2, 0), (1, 1)]:
        terms = x**p * v**q
        assert abs(terms.mean() - bns.conditional_moment(model, 2 * dt, p, q)(v0)) < Z * stats.sem(terms), (p, q)


@pytest.mark.parametrize("law", ALL)
def test_a_given_variance_changes_no_random_number(law):
    path = bns.simulate(ALL[law], 100, DT, seed=6)
    assert_array_equal(bns.simulate(ALL[law], 100, DT, seed=6, v0=path.v[0]).x, path.x)


@pytest.mark.parametrize("v0", [-1e-9, math.nan, math.inf, "0.04", [0.04], True])
def test_a_start_that_is_no_variance_is_refused(v0):
    with pytest.raises(bns.InputError, match="v0"):
        bns.simulate(EXCITED, 10, DT, v0=v0)


@pytest.mark.parametrize(
    ("model", "v0", "message"),
    [
        (excited(1, 0.024), None, "at phi = 1 the variance is a diffusion"),
        (excited(1, 0.024), 0, "at phi = 1 the variance is a diffusion"),
        (excited(0.999999, 0.024), None, r"8\.4e\+12 jumps, past the limit of 1e\+10.*phi is 0\.999999\. Lower phi"),
        (EXCITED, 1e7, "Lower v0, phi"),
        (EXCITED, 1e308, "Lower v0, phi"),
        (excited(1 - 1e-12, 0.024, nu=1e-30), None, "small nu.*Lower phi"),
        (excited(0, 1e15, nu=1e-30), None, "small nu"),
    ],
)
def test_a_path_that_would_take_too_long_is_refused_at_once(model, v0, message):
    with pytest.raises(bns.InputError, match=message):
        bns.simulate(model, 250, DT, v0=v0)


def test_the_expected_jumps_are_the_integral_of_the_mean_arrival_rate():
    def rate(t):
        return 6 / 0.05 * (1.4 + 0.95 * 80 / 0.05 * bns.conditional_moment(EXCITED, t, 0, 1)(0.3))

    assert expected_jumps(EXCITED, 0.5, v0=0.3) == pytest.approx(integrate.quad(rate, 0, 0.5)[0])


def test_many_small_jumps_do_not_make_a_short_sample_pass_for_a_long_one():
    assert shortage(bns.Gamma(0.2, 80), 6, 50, "model") == "about 60 jumps"
    for phi in (0.95, 1):
        assert shortage(bns.GammaHawkes(0.2, 80, phi), 6, 50, "model") == "about 60 large rises of the variance"


def test_a_seed_keeps_its_path():
    path = bns.simulate(EXCITED, 2000, DT, seed=1)
    assert_allclose(
        [path.x[-1], path.v[-1], path.y.sum(), path.z.sum()],
        [-0.01675577006675419, 0.013326513029010667, 0.11826570543073579, 0.6894122168364359],
        1e-10,
    )
