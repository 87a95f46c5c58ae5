import json
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from example_models import DT, EXCITED, PAPER
from numpy.testing import assert_allclose
from scipy import stats

import bns
from bns.models.facts import implied_facts, share_of_jumps

REFERENCE = json.loads(Path(__file__).with_name("hawkes_moments.json").read_text())["cases"]


def with_phi(phi, model=EXCITED):
    return replace(model, law=bns.GammaHawkes(model.law.nu, model.law.alpha, phi))


@mp.workdps(200)
def by_the_generator(model, dt, p, q):
    """The coefficients of E[XᵖV^q | V₀ = v], from the series of exp(ΔG) for the generator G of the jump process."""
    nu, alpha, phi, lam, mu, beta, rho = map(mp.mpf, model.params.values())
    gap = 1 - phi or mp.mpf(10) ** -40
    decay, size = lam / gap, gap / alpha

    def image(i, j):
        terms = defaultdict(mp.mpf, {(i, j): -decay * j})
        terms[i - 1, j] += i * mu
        terms[i - 1, j + 1] += i * (beta - rho * (1 - gap) * decay)
        terms[i - 2, j + 1] += math.comb(i, 2)
        for a, b in list(np.ndindex(i + 1, j + 1))[1:]:
            jump = math.comb(i, a) * math.comb(j, b) * rho**a * math.factorial(a + b) * size ** (a + b)
            terms[i - a, j - b] += decay * nu * jump
            terms[i - a, j - b + 1] += decay * (1 - gap) / size * jump
        return {powers: dt * value for powers, value in terms.items() if value}

    images = {(i, j): image(i, j) for i in range(p + 1) for j in range(p + q + 1 - i)}
    term, total = {(p, q): mp.mpf(1)}, defaultdict(mp.mpf)
    for n in range(1, int(40 + (p + q) * (2 + 4 * lam * dt))):
        following = defaultdict(mp.mpf)
        for powers, value in term.items():
            total[powers] += value
            for target, factor in images[powers].items():
                following[target] += value * factor
        term = {powers: value / n for powers, value in following.items()}
    return np.array([total[0, k] for k in range(p + q + 1)], float)


@pytest.mark.parametrize("case", REFERENCE)
def test_conditional_moments_match_the_reference(case):
    model, dt = bns.Model.from_params("hawkes", case["parameters"]), 1 / case["steps_per_unit_time"]
    for powers, expected in case["conditional_moments"].items():
        found = bns.conditional_moment(model, dt, *map(int, powers.split(","))).coef
        assert_allclose(found, expected, rtol=1e-9, err_msg=powers)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("phi", "lam_dt", "p", "q"),
    [(0.3, 1e-10, 4, 0), (0.999, 1e-6, 2, 2), (1, 0.024, 3, 1), (0.95, 0.024, 6, 6), (0.5, 3, 1, 8), (0.9, 80, 2, 1)],
)
def test_moments_match_the_generator_for_any_step_and_order(phi, lam_dt, p, q):
    model, dt = with_phi(phi), lam_dt / EXCITED.lam
    sizes = model.law.zeta ** np.arange(p + q + 1)
    expected = by_the_generator(model, dt, p, q) * sizes
    assert_allclose(bns.conditional_moment(model, dt, p, q).coef * sizes, expected, 1e-9, 1e-25 * abs(expected).max())


@pytest.mark.parametrize("lam_dt", [1e-9, 0.024, 1, 30, 1e4])
def test_without_excitation_the_moments_and_their_derivatives_are_those_of_gamma_ou(lam_dt):
    found = bns.moment_table("hawkes", with_phi(0, PAPER).theta, lam_dt / PAPER.lam, 6, derivatives=True)
    expected = bns.moment_table("gamma", PAPER.theta, lam_dt / PAPER.lam, 6, derivatives=True)
    assert_allclose(found.unconditional, expected.unconditional, 1e-9)
    assert_allclose(found.conditional, expected.conditional, 1e-9, 1e-30)  # Decay stops at exp(−78).
    # A derivative that is zero in theory is judged beside its moment.
    gaps = (found.unconditional_derivative[..., :6] - expected.unconditional_derivative) * PAPER.theta
    assert np.nanmax(abs(gaps / expected.unconditional[..., None])) < 1e-9


@pytest.mark.parametrize("lam_dt", [1e-6, 0.024, 5])
def test_with_full_excitation_the_variance_is_a_square_root_process(lam_dt):
    """Its transition law is a Poisson mixture of gamma laws."""
    law, v = EXCITED.law, 0.03 * min(1, 100 * lam_dt)
    scale, counts = -math.expm1(-lam_dt) / law.alpha, np.arange(1000)
    weights = stats.poisson.pmf(counts, v * math.exp(-lam_dt) / scale)
    for q in (1, 2, 5, 20):
        expected = weights @ np.prod(scale * (law.nu + counts[:, None] + np.arange(q)), axis=1)
        found = bns.conditional_moment(with_phi(1), lam_dt / EXCITED.lam, 0, q)(v)
        assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("phi", [0.5, 1])
@pytest.mark.parametrize("lam_dt", [1e-8, 1, 1e4])
def test_a_step_keeps_the_stationary_law_at_high_orders(phi, lam_dt):
    law = EXCITED.law
    table = bns.moment_table("hawkes", with_phi(phi).theta, lam_dt / EXCITED.lam, 20)
    assert_allclose(table.unconditional[0, 1:], np.cumprod((law.nu + np.arange(20)) / law.alpha), 1e-9)


def test_the_derivative_by_phi_is_that_of_the_moments():
    table = bns.moment_table("hawkes", EXCITED.theta, DT, 4, derivatives=True)
    below, above = (by_the_generator(with_phi(0.95 + step), DT, 2, 2) for step in (-1e-5, 1e-5))
    assert_allclose(table.conditional_derivative[2, 2, :4, -1], (above - below)[:4] / 2e-5, 1e-6)


@pytest.mark.parametrize("phi", [0, 0.95, 1])
def test_the_facts_on_the_returns_variance_hold_for_any_phi(phi):
    model, short = with_phi(phi), 1e-9
    annual = bns.moment(model, 1, 2, 0) - bns.moment(model, 1, 1, 0) ** 2
    assert implied_facts(bns.GammaHawkes, model.theta)["annual_volatility"] ** 2 == pytest.approx(annual)
    assert share_of_jumps(model) == pytest.approx(1 - model.law.zeta * short / bns.moment(model, short, 2, 0))
    assert model.price_variance(0.1) == pytest.approx(bns.conditional_moment(model, short, 2, 0)(0.1) / short)
