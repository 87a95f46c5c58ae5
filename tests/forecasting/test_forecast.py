"""Forecasts against simulation, quadrature and the stationary law."""

from dataclasses import replace

import numpy as np
import pytest
from example_models import DT, Z, models
from hypothesis import given, settings
from scipy import integrate, stats
from scipy.special import ndtr

import bns
from bns.forecasting.forecast import forecast
from bns.forecasting.summed_return import SummedReturn
from bns.models.levy.future import variance_quantiles
from bns.numerics.gauss import Discrete

EQUITY = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, beta=-1, rho=-0.7)
CASES = {
    "equity": EQUITY,
    "slow ig": bns.Model(bns.InverseGaussian(delta=0.17, gamma=5.3), lam=1, mu=0.2, beta=-2.4, rho=-0.3),
    "fast and skewed": bns.Model(bns.Gamma(nu=0.3, alpha=8), lam=500, mu=1.2, beta=-20, rho=0.1),
    "fast and skewed ig": bns.Model(bns.InverseGaussian(delta=0.1, gamma=2), lam=500, mu=1.2, beta=5, rho=-0.1),
}
KNOWN = np.zeros((6, 6))
pytestmark = pytest.mark.filterwarnings("error", "ignore:beta = -20")


def lognormal(median, spread=0.4):
    """On so fine a grid that its smooth law is beyond doubt."""
    scores = np.linspace(-5, 5, 101)
    return Discrete(median * np.exp(spread * scores), stats.norm.pdf(scores) / stats.norm.pdf(scores).sum())


def outlook_of(model):
    """The last variance depends on ζ, and on a further parameter if there is one."""

    def outlook(theta):
        return bns.Model.from_theta(type(model.law), theta[:6]), lognormal(1.5 * theta[1] * np.prod(theta[6:]))

    return outlook


def forecast_of(model, steps, covariance=KNOWN, dt=DT, **options):
    return forecast(outlook_of(model), model.theta, covariance, dt, steps, **options)


def assert_mean(draws, expected):
    assert abs(draws.mean() - expected) < Z * draws.std() / np.sqrt(len(draws))


@pytest.mark.parametrize("name", CASES)
def test_forecasts_agree_with_simulation(name):
    model, rng, paths = CASES[name], np.random.default_rng(1), 100_000
    table = forecast_of(model, 12, level=0.9, probabilities=[0.01, 0.5, 0.95])
    v, y, z = 1.5 * model.law.zeta * np.exp(0.4 * rng.standard_normal(paths)), 0, 0
    for step, row in table.iterrows():
        increments = np.zeros((paths, 2))
        model.law.add_increments(increments, rng, model.lam * DT)
        before, v = v, np.exp(-model.lam * DT) * v + increments[:, 0]
        y, z = y + (before + increments.sum(axis=1) - v) / model.lam, z + increments.sum(axis=1)
        if step in (1, 3, 12):
            centre = model.mu * DT * step + model.beta * y + model.rho * z
            assert_mean(v, row["mean"])
            assert_mean(v < row["lower"], 0.05)
            assert_mean(v > row["upper"], 0.05)
            assert_mean(y + (centre - centre.mean()) ** 2, row["return_deviation"] ** 2)
            for probability in (0.01, 0.5, 0.95):
                assert_mean(ndtr((row[f"q{probability}"] - centre) / np.sqrt(y)), probability)
                score, sign = (row[f"q{probability}"] - centre) / np.sqrt(y), -1 if probability <= 0.5 else 1
                in_tail = centre * ndtr(-sign * score) + sign * np.sqrt(y) * stats.norm.pdf(score)
                assert_mean(in_tail / min(probability, 1 - probability), row[f"shortfall_{probability}"])


@pytest.mark.parametrize("name", CASES)
def test_a_distant_variance_has_the_stationary_law(name):
    model, probabilities = CASES[name], [0.005, 0.025, 0.5, 0.975, 0.995]
    quantiles = variance_quantiles(model, lognormal(0.1), np.array([35, 1000]) / model.lam, probabilities)
    for column in quantiles.T:
        np.testing.assert_allclose(model.law.distribution(column), probabilities, atol=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_the_returns_law_has_the_closed_moments(name):
    model, v, horizon = CASES[name], 0.05, 20 * DT
    law = SummedReturn(model, Discrete(np.array([v]), np.ones(1)), np.array([horizon]))
    stretched = np.linspace(-5, 5, 401)
    x = law.mean + law.deviation * np.sinh(stretched) / 2
    masses = [law.distribution(np.array([each]))[1][0] for each in x] * np.gradient(x)
    for power in (1, 2, 3):
        closed = bns.conditional_moment(model, horizon, p=power, q=0)(v)
        assert masses @ x**power / masses.sum() == pytest.approx(closed, rel=1e-4)


@pytest.mark.parametrize("horizon", [DT, 10.0])
def test_far_quantiles_agree_with_quadrature_on_the_imaginary_axis(horizon):
    model, v = replace(EQUITY, lam=100), 0.05
    law = SummedReturn(model, Discrete(np.array([v]), np.ones(1)), np.array([horizon]))
    nodes, weights = np.polynomial.legendre.leggauss(400)
    a, weights = 15j * (nodes + 1) / law.deviation, weights / (nodes + 1)

    def slope(s):
        return (model.beta * a + a * a / 2) * -np.expm1(-model.lam * s) / model.lam

    def driver(s):
        return model.law.nu * (model.law.alpha / (model.law.alpha - model.rho * a - slope(s)) - 1)

    jumps = model.lam * integrate.quad_vec(driver, 0, horizon, epsrel=1e-12, points=[horizon / 1000])[0]
    for probability in (1e-4, 0.3, 0.9999):
        terms = np.exp(a * (model.mu * horizon - law.quantile(probability)) + v * slope(horizon) + jumps)
        assert 0.5 - terms.imag @ weights / np.pi == pytest.approx(probability, abs=1e-8)


def test_intervals_are_those_of_the_delta_method():
    theta, outlook = np.append(EQUITY.theta, [1.2, 0.5]), outlook_of(EQUITY)
    # Two correlated sources of error, which leave β fixed.
    sources = np.array([[0.9, 0.002, 0, 0.03, 0, 0.05, 0, 0.01], [0.2, -0.001, 8e-5, 0.01, 0, -0.04, 0.1, 0]])
    table = forecast(outlook, theta, sources.T @ sources, DT, 50, 0.9, [0.01])

    def quantiles(at):
        return SummedReturn(*outlook(at), DT * np.arange(1, 51)).quantile(0.01)

    slopes = [(quantiles(theta + 1e-3 * each) - quantiles(theta - 1e-3 * each)) / 2e-3 for each in sources]
    margin = stats.norm.ppf(0.95) * np.hypot(*slopes)
    np.testing.assert_allclose(table["q0.01_upper"] - table["q0.01"], margin, rtol=0.01)
    np.testing.assert_allclose(table["q0.01"] - table["q0.01_lower"], margin, rtol=0.01)


def test_known_parameters_give_no_width_and_unknown_errors_no_interval():
    known, unknown = (forecast_of(EQUITY, 2, each, probabilities=0.05) for each in (KNOWN, KNOWN * np.nan))
    of_return = ["return_deviation", "q0.05", "q0.05_lower", "q0.05_upper", "shortfall_0.05"]
    assert list(known) == ["mean", "lower", "upper", *of_return]
    assert known.index.name == "step" and known.index.tolist() == [1, 2]
    assert known["q0.05_lower"].equals(known["q0.05"]) and known["q0.05_upper"].equals(known["q0.05"])
    assert unknown["q0.05"].equals(known["q0.05"]) and unknown["q0.05_lower"].isna().all()


@settings(max_examples=10)
@given(models(least_decay=-3))
def test_forecasts_are_ordered_and_do_not_depend_on_the_units(model):
    # Returns in percent, and time in seconds.
    size, time = 100, 2e7
    variance = size**2 / time
    factors = np.array([1 / time, variance, variance**2, size / time, 1 / size, size / variance])
    other = bns.Model.from_theta(type(model.law), model.theta * factors)
    table, converted = forecast_of(model, 3), forecast_of(other, 3, dt=DT * time)
    np.testing.assert_allclose(converted.iloc[:, :3], variance * table.iloc[:, :3], rtol=1e-5)
    np.testing.assert_allclose(converted.iloc[:, 3:], size * table.iloc[:, 3:], rtol=1e-6)
    assert (table["lower"] < table["upper"]).all()
    assert (np.diff(table[["q0.01", "q0.05", "q0.95", "q0.99"]]) > 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"steps": 0}, "steps must be a whole number from 1 to 2,500, not 0"),
        ({"steps": 2501}, "steps must be a whole number"),
        ({"steps": 1.5}, "steps must be a whole number"),
        ({"steps": 1, "level": 95}, "level must lie .* such as 0.95, not 95"),
        ({"steps": 1, "level": np.nan}, "level must be a finite number"),
        ({"steps": 1, "probabilities": np.array([1, 5])}, "such as 0.01 for the 1% quantile, not 1$"),
        ({"steps": 1, "probabilities": [0]}, "probabilities must lie from 0.0001"),
        ({"steps": 1, "probabilities": "0.01"}, "probabilities must be a finite number, not '0.01'"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(bns.InputError, match=message):
        forecast_of(EQUITY, **arguments)


def test_a_drift_that_undoes_the_jumps_is_warned_of():
    model = bns.Model(bns.Gamma(nu=4, alpha=400), lam=45, beta=230, rho=-6.3)
    with pytest.warns(bns.BNSWarning, match=r"beta = 230 .*makes .* deviation \d\d%"):
        forecast(lambda theta: (model, lognormal(0.01)), model.theta, KNOWN, DT, 20, probabilities=())


def test_a_drift_that_only_moves_the_centre_is_warned_of():
    model, state = bns.Model(bns.Gamma(nu=4, alpha=400), lam=5, beta=15), lognormal(0.05, 0.05)
    shift = 15 * (state.mean - 0.01) * (1 - np.exp(-5 * 20 * DT)) / 5
    with pytest.warns(bns.BNSWarning, match=rf"mean by \{shift:+.1%} from the long-run drift\. The"):
        forecast(lambda theta: (model, state), model.theta, KNOWN, DT, 20, probabilities=())
