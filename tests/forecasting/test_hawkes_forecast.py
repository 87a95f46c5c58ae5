"""Forecasts under self-exciting jumps against simulation, the paper's model and Heston's."""

from dataclasses import replace

import numpy as np
import pytest
from example_models import DT, EXCITED, Z
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr

import bns
from bns.forecasting.forecast import forecast
from bns.forecasting.summed_return import SummedReturn
from bns.models.hawkes.future import variance_quantiles
from bns.numerics.gauss import Discrete

SCORES = np.linspace(-5, 5, 101)
STATE = Discrete(0.03 * np.exp(0.4 * SCORES), stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum())
TAILS = np.array([0.001, 0.025, 0.5, 0.975, 0.999])
pytestmark = pytest.mark.filterwarnings("error", "ignore:beta = ")


def excited(phi, nu=1.4, **changes):
    return replace(EXCITED, law=bns.GammaHawkes(nu, nu / 0.0175, phi), **changes)


def forecast_of(model, steps, covariance=None, **options):
    def origin(theta):
        return bns.Model.from_theta(type(model.law), theta), STATE

    covariance = np.zeros((len(model.theta),) * 2) if covariance is None else covariance
    return forecast(origin, model.theta, covariance, DT, steps, **options)


@pytest.mark.slow
@pytest.mark.parametrize("model", [EXCITED, excited(0.5, nu=0.3, lam=40, rho=1), excited(0.9, rho=-20)])
def test_forecasts_agree_with_simulation(model):
    rng = np.random.default_rng(1)
    paths = [bns.simulate(model, 20, DT, rng, v0=v) for v in 0.03 * np.exp(0.4 * rng.standard_normal(20_000))]
    v, y, z = (np.array([getattr(path, name) for path in paths]) for name in "vyz")
    y, z = y.cumsum(axis=1), z.cumsum(axis=1)
    for step, row in forecast_of(model, 20, level=0.9).loc[[1, 4, 20]].iterrows():
        centre = model.mu * DT * step + model.beta * y[:, step - 1] + model.rho * z[:, step - 1]
        errors = [
            v[:, step] - row["mean"],
            (v[:, step] < row["lower"]) - 0.05,
            (v[:, step] > row["upper"]) - 0.05,
            y[:, step - 1] + (centre - centre.mean()) ** 2 - row["return_deviation"] ** 2,
            *(ndtr((row[f"q{each}"] - centre) / np.sqrt(y[:, step - 1])) - each for each in (0.01, 0.05, 0.99)),
        ]
        assert (np.abs(np.mean(errors, axis=1)) < Z * stats.sem(errors, axis=1)).all()


@pytest.mark.slow
def test_without_excitation_they_are_those_of_the_papers_model():
    table, plain = forecast_of(excited(0), 4), forecast_of(replace(EXCITED, law=bns.Gamma(1.4, 80)), 4)
    assert_allclose(table.iloc[:, 3:], plain.iloc[:, 3:], rtol=1e-8)
    assert_allclose(table.iloc[:, :3], plain.iloc[:, :3], rtol=2e-3)  # The two tabulate the starting law differently.


@pytest.mark.parametrize("nu", [0.2, 1.4, 30])
def test_in_hestons_model_the_variance_is_a_noncentral_chi_square(nu):
    model, horizons = excited(1, nu), np.array([DT / 100, DT, 0.1, 100])
    quantiles = variance_quantiles(model, Discrete(np.array([0.03]), np.ones(1)), horizons, TAILS)
    scale = -np.expm1(-model.lam * horizons) / (2 * model.law.alpha)
    levels = stats.ncx2.cdf(quantiles / scale, 2 * nu, 0.03 * np.exp(-model.lam * horizons) / scale)
    assert_allclose(levels, np.tile(TAILS[:, None], 4), atol=1e-4)


@pytest.mark.parametrize("phi", [0, 0.5, 0.995])
def test_a_distant_variance_has_the_stationary_law(phi):
    model = excited(phi, nu=0.4)
    (quantiles,) = variance_quantiles(model, STATE, np.array([1000.0]), TAILS).T
    assert_allclose(model.law.distribution(quantiles), TAILS, atol=1e-6)


def test_a_quantile_within_the_atom_is_the_decayed_variance():
    quantiles = variance_quantiles(excited(0.3), Discrete(np.array([0.03]), np.ones(1)), np.array([DT]), [0.025, 0.5])
    assert_allclose(quantiles, 0.03 * np.exp(-6 / 0.7 * DT), rtol=2e-6)


def test_interpolated_horizons_have_the_quantiles_of_computed_ones():
    model, horizons, chosen = excited(0.2, nu=0.5), DT * np.arange(1, 301), [36, 130, 211, 288]
    direct = variance_quantiles(model, STATE, horizons[chosen], [0.025])
    assert_allclose(variance_quantiles(model, STATE, horizons, [0.025])[:, chosen], direct, rtol=1e-4)


@pytest.mark.parametrize("model", [EXCITED, excited(1), excited(0.995, rho=-30), excited(0.6, nu=0.3, rho=8)])
@pytest.mark.parametrize("horizon", [DT, 0.1, 10])
def test_quantiles_of_the_return_agree_with_quadrature_on_the_imaginary_axis(model, horizon):
    state = Discrete(np.array([0.01, 0.05]), np.array([0.7, 0.3]))
    law, (nodes, weights) = SummedReturn(model, state, np.array([horizon])), np.polynomial.legendre.leggauss(16)
    ends = np.append(0, 0.05 * 1.03 ** np.arange(350)) / law.deviation
    radii = (ends[:-1, None] + np.outer(np.diff(ends), (nodes + 1) / 2)).ravel()
    transform = np.exp(bns.cumulant_generating_function(model, horizon, 1j * radii[:, None], 0, state.nodes))
    terms = transform @ state.weights * np.outer(np.diff(ends), weights / 2).ravel() / radii
    for probability in (1e-4, 0.3, 0.9999):
        integral = terms @ np.exp(-1j * radii * law.quantile(probability))
        assert 0.5 - integral.imag / np.pi == pytest.approx(probability, abs=1e-8)


@pytest.mark.parametrize(("phi", "inward"), [(0, 1e-4), (1, -1e-4)])
def test_an_error_of_phi_widens_the_intervals_even_on_a_bound(phi, inward):
    table = forecast_of(excited(phi), 2, np.diag([0] * 6 + [0.01**2]), probabilities=[0.01])
    slope = (SummedReturn(excited(phi + inward), STATE, DT * np.array([1, 2])).quantile(0.01) - table["q0.01"]) / inward
    assert_allclose(table["q0.01_upper"] - table["q0.01"], stats.norm.ppf(0.975) * 0.01 * np.abs(slope), rtol=0.01)


def test_a_forecast_that_would_not_fit_in_memory_is_refused():
    with pytest.raises(bns.InputError, match=r"at most \d+ steps can be forecast at rho = -1e\+03"):
        forecast_of(excited(1, rho=-1000), 2500)
