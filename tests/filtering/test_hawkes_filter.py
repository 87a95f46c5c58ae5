"""The filter under self-exciting jumps, against reference values, the moments, and both ends of the range of φ."""

import numpy as np
import pytest
from arch.data import sp500
from example_models import DT, EXCITED, powers_of_ten
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

import bns
from bns.models.hawkes.transition import Transition

SP500 = np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
GAMMA = bns.Model(bns.Gamma(1.95, 65), 8.5, 0.2, 0, -0.7)


def with_phi(model, phi):
    return bns.Model.from_params("hawkes", model.params | {"phi": phi})


# From a separate filter that solves the transform's equations by Runge-Kutta. They moved by under 0.03 between its two
# finest rules.
@pytest.mark.parametrize(
    ("model", "expected"), [(EXCITED, 16429.34), (bns.Model(bns.GammaHawkes(1.6, 60, 0.8), 8, 0.25, 0, -1.3), 16387.58)]
)
def test_the_reference_values_of_the_sp500(model, expected):
    found = bns.log_likelihood(model, SP500, dt=DT)
    assert found == pytest.approx(expected, abs=0.1)
    assert found.error < 0.1


@pytest.mark.parametrize("phi", [0, 1e-7])
@pytest.mark.parametrize("measure", [None, "spot", "realised", "realised-with-jumps"])
def test_without_excitation_it_is_the_filter_of_the_papers_model(phi, measure):
    path = bns.simulate(GAMMA, 150, DT, seed=1)
    readings = measure and path.y / DT * np.random.default_rng(1).lognormal(0, 0.4, 150)
    options = {"dt": DT, "tolerance": 0.01} | ({"measure": measure, "noise": 0.4} if measure else {})
    found, expected = (bns.log_likelihood(each, path.x, readings, **options) for each in (with_phi(GAMMA, phi), GAMMA))
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("lam_dt", [0.001, 0.024, 1])
def test_at_the_upper_end_a_step_has_the_noncentral_chi_square_law(lam_dt):
    v, scale = np.array([0.01, 1, 30]), -np.expm1(-lam_dt) / 2
    law = stats.ncx2(2 * 1.4, v[:, None] * np.exp(-lam_dt) / scale, scale=scale)
    u = law.ppf([1e-6, 0.1, 0.5, 0.9, 1 - 1e-9])
    assert Transition(1.4, 1, lam_dt).given(v, u, 3).log_density == pytest.approx(law.logpdf(u), abs=1e-6)


@settings(max_examples=20)
@given(powers_of_ten(-0.3, 1.3), st.floats(0, 1), powers_of_ten(-3, 0.5), powers_of_ten(-2, 1))
def test_a_step_has_the_models_moments(nu, phi, lam_dt, v):
    """With α = λ = 1 and β = 1, a return has the mean Y and the variance Y."""
    step, model = Transition(nu, phi, lam_dt), bns.Model(bns.GammaHawkes(nu, 1, phi), lam=1, beta=1)
    (mean,), (variance,) = step.mean_and_variance(np.array([v]))
    logs = np.linspace(np.log(mean) - 40, np.log(mean + 12 * variance**0.5 + 40 / step.singularity), 6000)
    u, found = np.exp(logs), step.given(np.array([v]), np.exp(logs)[None], 3)
    masses = np.append(
        np.exp(step.log_atom[0] + step.log_atom[1] * v), np.exp(found.log_density) * u * np.diff(logs)[0]
    )
    after = step.decay * v + np.append(0, u)
    y = np.append(step.eps * v, found.centre * (1 + found.moments[1]))
    square = np.append((step.eps * v) ** 2, found.centre**2 * (1 + 2 * found.moments[1] + found.moments[2]))
    for (p, q), values in {(0, 0): after**0, (0, 2): after**2, (1, 1): y * after, (2, 0): y + square}.items():
        assert masses @ values == pytest.approx(bns.conditional_moment(model, lam_dt, p, q)(v), rel=1e-5)


def log_density_by_fourier(model, x):
    """Of one return from a stationary V, with the transform from an ODE solver, on a line through the saddle point."""
    (nu, alpha, phi), lam = model.law.values, model.lam

    def exponent(a):
        def slopes(_, state):
            w = state[: len(a)] + model.rho * a
            jumps = lam * w / (alpha - (1 - phi) * w)
            return np.append(model.beta * a + a * a / 2 - lam * state[: len(a)] + phi * w * jumps, nu * jumps)

        end = solve_ivp(slopes, (0, DT), np.zeros(2 * len(a), complex), "DOP853", rtol=1e-9, atol=1e-11).y[:, -1]
        return a * (model.mu * DT - x) + end[len(a) :] - nu * np.log(1 - end[: len(a)] / alpha), end[: len(a)].real

    tilt = 0.0
    while exponent(np.array([tilt - 4.0]))[1] < 0.8 * alpha and -model.rho * (4 - tilt) * (1 - phi) < 0.8 * alpha:
        tilt -= 4
    heights = 0.25 * (np.arange(4000) + 0.5)
    terms = np.exp(exponent(tilt + 1j * heights)[0] - (heights / 400) ** 4)
    return np.log(terms.real.sum() * 0.25 / np.pi)


@pytest.mark.parametrize("phi", [0.5, 0.95, 0.995, 1])
def test_the_crash_of_1987_has_its_density(phi):
    model = with_phi(EXCITED, phi)
    found = bns.log_likelihood(model, [-0.229], dt=DT, tolerance=0.005)
    assert found == pytest.approx(log_density_by_fourier(model, -0.229), abs=0.01)


@pytest.mark.parametrize("phi", [0.5, 0.95, 1])
def test_nothing_seen_leaves_the_stationary_law(phi):
    model = with_phi(EXCITED, phi)
    filtered = bns.filter_variance(model, [np.nan] * 100, dt=DT)
    assert filtered["log_density"].to_numpy() == pytest.approx(0, abs=1e-5)
    assert filtered["mean"].to_numpy() == pytest.approx(model.law.zeta, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("phi", [0.8, 0.95, 1])
def test_a_reading_with_jumps_has_the_mean_of_the_quadratic_variation(phi):
    """The filter approximates the sum of the squared jumps. Its mean is 2ληρ² for every φ."""
    model, logs = with_phi(EXCITED, phi), np.arange(-13, 3, 0.5)
    options = {"measure": "realised-with-jumps", "noise": 0.7}
    masses = np.exp([bns.log_likelihood(model, [np.nan], [np.exp(at)], dt=DT, **options) for at in logs]) * 0.5
    assert masses.sum() == pytest.approx(1, abs=2e-3)
    assert masses @ np.exp(logs) == pytest.approx(model.law.zeta + 2 * model.lam * model.law.eta * 3**2, rel=0.02)


def test_a_leverage_in_the_wrong_unit_is_refused_at_once():
    with pytest.raises(bns.InputError, match="the unit of rho"):
        bns.log_likelihood(bns.Model(EXCITED.law, 6, rho=-3000), SP500, dt=DT)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bns.BNSWarning")
def test_two_years_that_do_not_separate_v_from_the_leverage_get_an_estimate_and_a_warning():
    fit = bns.fit(SP500[330:830], law="hawkes")
    assert "is at its limit of -0.98" in fit.verdict
    assert fit.model.law.zeta / fit.model.price_variance(fit.model.law.zeta) == pytest.approx(1 - 0.98**2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bns.BNSWarning")
def test_a_crash_does_not_leave_the_search_below_the_papers_model():
    """Such a return gives the likelihood separate peaks at a low and a high φ."""
    x = SP500[3300:4000].copy()
    x[300:303] = -0.229, 0.052, 0.087
    free, restricted = (bns.fit(x, law=law, accept=[300, 301, 302]) for law in ("hawkes", "gamma"))
    assert free.log_likelihood > restricted.log_likelihood - 0.1


@pytest.mark.slow
def test_the_sp500_chooses_this_law_and_names_the_upper_end():
    fit = bns.fit(SP500)
    assert isinstance(fit.model.law, bns.GammaHawkes)
    assert fit.log_likelihood > 16429.3
    assert fit.params["phi"] == 1
    assert 0.95 < fit.conf_int()["phi"].lower < fit.conf_int()["phi"].upper == 1
    assert "The estimate of phi is at its upper end" in fit.summary()
    assert fit.excitation_test.statistic == pytest.approx(2 * (fit.log_likelihood - 16309.9), abs=0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bns.BNSWarning")
def test_the_test_of_no_excitation_is_the_likelihood_ratio_with_half_its_tail():
    x = bns.simulate(with_phi(GAMMA, 0.7), 600, DT, seed=1).x
    free, restricted = bns.fit(x, law="hawkes"), bns.fit(x, fixed={"phi": 0})
    statistic = 2 * (free.log_likelihood - restricted.log_likelihood)
    assert statistic > 0
    for test in (free.excitation_test, restricted.lr_test, free.wald_test({"phi": 0})):
        assert test.statistic == pytest.approx(statistic, abs=0.15)
        assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2)
    assert restricted.log_likelihood == pytest.approx(bns.fit(x, law="gamma").log_likelihood, abs=0.05)
