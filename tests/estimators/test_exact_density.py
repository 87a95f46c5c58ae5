"""The density of a step whose variance is seen exactly."""

import math
from dataclasses import replace

import numpy as np
import pytest
from example_models import DT, PAPER, PAPER_IG, SLOW, models
from hypothesis import given
from scipy.special import erfc, roots_jacobi

import bns
from bns.estimators.likelihood.exact_density import (
    innovation_log_densities,
    innovation_rule,
    log_densities,
    transition_log_densities,
)
from bns.models.levy.innovation import Innovation
from bns.numerics.moment_quadrature import extend_rules
from bns.observation.sample import Sample

# (x, v₀, v₁, log density) under PAPER_IG, from an independent prototype checked by a two-dimensional Fourier inversion.
REFERENCE = [
    (0.001, 0.04, 0.04, 6.2218),
    (-0.03, 0.02, 0.11, 1.7271),
    (0.02, 0.05, 0.025, 6.1771),
    (0.0, 0.03, 0.0135, 6.6803),
]


def step(model, x, before, after):
    return transition_log_densities(model, Sample.of_path(np.array([x]), np.array([before, after]), DT))[0]


def fourier_log_density(model, x, before, u):
    """From the joint transform: Fourier's inversion in x, and Bromwich's with a tapered sum in u."""
    law, lam_dt = model.law, model.lam * DT
    a = 15j * np.arange(80)[:, None]
    c, k = model.beta * a + a * a / 2, np.arange(-119, 120)
    times, weights = np.polynomial.legendre.leggauss(30)
    left = np.exp(-lam_dt * (times + 1) / 2)
    argument = (model.rho * a + c * (1 - left) / model.lam)[:, None] - ((11 + 1j * np.pi * k) / u)[:, None] * left
    transform = np.exp(law.driver_exponent(argument, law.zeta, law.eta)[0] @ weights * lam_dt / 2)
    transform -= math.exp(-lam_dt * law.jump_rate) if law.finite_activity else 0
    at_u = transform @ ((-1.0) ** k * erfc((abs(k) - 90) / 7) / 2) * math.exp(11) / (2 * u)
    terms = (at_u * np.exp(a * (model.mu * DT - x) - c * math.expm1(-lam_dt) / model.lam * before)[:, 0]).real
    return math.log((terms.sum() - terms[0] / 2) * 15 / math.pi)


@pytest.mark.parametrize(("x", "before", "after", "expected"), REFERENCE)
def test_single_steps_meet_the_reference(x, before, after, expected):
    assert step(PAPER_IG, x, before, after) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(
    ("model", "x"),
    [(PAPER, -0.01), (SLOW["gamma"], -0.05), (replace(PAPER_IG, lam=500, rho=-0.7), -0.11)],
    ids=["gamma", "persistent", "jumps that outweigh the diffusion"],
)
def test_it_agrees_with_a_fourier_inversion(model, x):
    found = step(model, x, 0.04, 0.04 * math.exp(-model.lam * DT) + 0.06)
    assert found == pytest.approx(fourier_log_density(model, x, 0.04, 0.06), abs=0.002)


@pytest.mark.parametrize("model", [PAPER, PAPER_IG, *SLOW.values()])
def test_it_integrates_to_one_and_gives_the_conditional_moments(model):
    before, nodes = 0.03, innovation_rule(model, DT, depth=22, spacing=0.4)[0]
    widths = nodes * math.log(nodes[1] / nodes[0])
    if model.law.finite_activity:
        nodes, widths = np.append(nodes, 0), np.append(widths, 1)
    spread = np.sqrt((before + nodes[:, None]) * DT)
    x = model.rho * nodes[:, None] + spread * np.arange(-10, 10, 0.25)
    u = np.broadcast_to(nodes[:, None], x.shape).ravel()
    density = np.exp(log_densities(model, DT, x.ravel(), np.full(x.size, before), u, 5))
    mass, after = (
        (density.reshape(x.shape) * widths[:, None] * spread / 4).ravel(),
        before * math.exp(-model.lam * DT) + u,
    )
    assert mass.sum() == pytest.approx(1, abs=1e-5)
    for p, q in [(0, 1), (1, 0), (2, 0), (1, 1), (0, 3), (2, 1), (4, 0)]:
        expected = bns.conditional_moment(model, DT, p, q)(before)
        assert mass @ (x.ravel() ** p * after**q) == pytest.approx(expected, rel=1e-3), (p, q)


@pytest.mark.parametrize("lam", [1, 256, 500])
def test_the_gamma_law_has_its_series_in_both_far_tails(lam):
    """U is a gamma variable with the rate α/γ, whose shape is negative binomial."""
    from scipy.special import logsumexp
    from scipy.stats import gamma, nbinom

    decay, shapes = math.exp(-lam * DT), np.arange(1, 5000)[:, None]
    u = np.geomspace(1e-13, 5, 40)
    terms = nbinom.logpmf(shapes, 2.56, decay) + gamma.logpdf(u, shapes, scale=decay / 64)
    found = innovation_log_densities(replace(PAPER, lam=lam), DT, u)
    assert found == pytest.approx(logsumexp(terms, axis=0), abs=2e-4)


@pytest.mark.parametrize("lam", [1, 256])
def test_interpolation_keeps_both_far_tails_of_the_inverse_gaussian(lam):
    innovation = Innovation(PAPER_IG.law, lam * DT)
    u = np.geomspace(*innovation.span(2000), 57)
    found = innovation_log_densities(replace(PAPER_IG, lam=lam), DT, u)
    assert max(found[0], found[-1]) < -1000
    assert found == pytest.approx(innovation.given(u, 0).log_density, abs=2e-4)


def test_a_step_without_a_jump_has_the_atoms_mass():
    decay, x = math.exp(-256 * DT), 0.01
    y = (1 - decay) / 256 * 0.04
    expected = 2.56 * math.log(decay) - math.log(2 * math.pi * y) / 2 - (x - 1.2 * DT + 0.5 * y) ** 2 / (2 * y)
    for rounding in (-1e-15, 0, 1e-15):
        assert step(PAPER, x, 0.04, 0.04 * decay * (1 + rounding)) == pytest.approx(expected)


def test_impossible_steps_have_no_density():
    decay = math.exp(-256 * DT)
    assert step(PAPER, 0, 0.04, 0.04 * decay * (1 - 1e-9)) == -math.inf
    assert step(PAPER_IG, 0, 0.04, 0.04 * decay) == step(PAPER_IG, 0, 0.04, 0.0) == -math.inf


def test_a_beta_laws_rule_is_continued_exactly():
    few, many = (roots_jacobi(points, 4.0, 0.5) for points in (5, 20))
    nodes, weights = extend_rules((few[0][None] + 1) / 2, few[1][None] / few[1].sum(), 20)
    assert nodes[0] == pytest.approx((many[0] + 1) / 2)
    assert weights[0] == pytest.approx(many[1] / many[1].sum(), rel=1e-6)


@given(models(least_decay=-2.4, most_decay=0.3))
def test_every_simulated_step_has_a_density_of_its_own(model):
    path = bns.simulate(model, 30, DT, seed=1)
    whole = transition_log_densities(model, Sample.of_path(path.x, path.v, DT), 5)
    part = transition_log_densities(model, Sample.of_path(path.x[:1], path.v[:2], DT), 5)
    assert np.isfinite(whole).all()
    assert part[0] == pytest.approx(whole[0], abs=1e-6)
