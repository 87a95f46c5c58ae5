"""The forecasts one step ahead: that they use no later data, and that they are right."""

from dataclasses import replace

import numpy as np
import pytest
from example_models import DT, EXCITED, PAPER, SLOW, Z
from scipy.integrate import simpson

import bns
from bns.filtering.causal_filter import causal_steps
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, Resolution
from bns.forecasting.next_step import next_step_forecasts
from bns.observation.history import History

MODELS = SLOW | {"hawkes": EXCITED, "paper": PAPER}
CASES = [("gamma", None), ("ig", "spot"), ("hawkes", None), ("hawkes", "spot"), ("paper", None)]
LEVELS, SCALE, NOISE = (0.01, 0.05), 2.0, 0.4


def simulated(name, measure, steps, seed=1):
    model, rng = MODELS[name], np.random.default_rng(seed)
    path, spread = bns.simulate(model, steps, DT, seed=rng), np.sqrt(np.log1p(NOISE**2))
    readings = path.v[1:] / SCALE * rng.lognormal(-(spread**2) / 2, spread, steps) if measure else None
    return History(path.x.copy(), DT, measure, readings), FilterParameters(model, SCALE, NOISE), path.v


def up_to(history, steps):
    readings = None if history.readings is None else history.readings[:steps].copy()
    return replace(history, x=history.x[:steps].copy(), readings=readings)


@pytest.mark.parametrize(("name", "measure"), [*CASES[:2], pytest.param("hawkes", "spot", marks=pytest.mark.slow)])
def test_later_data_change_no_bit_of_a_forecast(name, measure):
    history, parameters, _ = simulated(name, measure, 50)
    history.x[[5, 20]], day = (np.nan, -0.2), 37
    changed = up_to(history, 50)
    changed.x[day] = -0.6  # It lies beyond the grid, as these readings do.
    if measure:
        changed.readings[day : day + 2] *= 100, 0.001
    whole = next_step_forecasts(history, parameters, [0.01, 0.5])
    for other in (changed, up_to(history, day + 1)):
        found = next_step_forecasts(other, parameters, [0.01, 0.5], first=11)
        for field, values in found._asdict().items():
            end = day if field in ("log_density", "pit", "log_likelihood") else day + 1
            np.testing.assert_array_equal(values[: end - 11], getattr(whole, field)[11:end])
    assert np.flatnonzero(np.isnan(whole.log_density)).tolist() == np.flatnonzero(np.isnan(whole.pit)).tolist() == [5]
    assert np.isfinite(whole.shortfalls).all()


@pytest.mark.parametrize(("name", "measure"), CASES[:3])
def test_the_densities_sum_to_the_likelihood_across_a_crash(name, measure):
    history, parameters, _ = simulated(name, measure, 80)
    history.x[40] = -0.22
    if measure:
        history.readings[40:] += 0.3 / SCALE * np.exp(-0.1 * np.arange(40))
    noise = {"scale": SCALE, "noise": NOISE} if measure else {}
    exact = bns.log_likelihood(parameters.model, history.x, history.readings, DT, measure=measure, **noise)
    assert next_step_forecasts(history, parameters, []).log_likelihood.sum() == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize(("name", "measure"), [CASES[1], *CASES[3:]])
def test_the_filters_density_gives_the_same_variance_quantiles_and_shortfalls(name, measure):
    """The density is a mixture of normal laws, and the others come from the transform."""
    history, parameters, _ = simulated(name, measure, 3)
    found = next_step_forecasts(history, parameters, [0.05, 0.99], first=2)
    *_, step = causal_steps(history, parameters)
    model, deviation = parameters.model, np.sqrt(found.variance[0])
    filter_ = QuadratureFilter.of(History(np.array([1.0]), DT), parameters, Resolution(40, 2.0, 9))
    rule = filter_.step_rule(model)

    def density(x):
        return np.exp([filter_.return_log_density(model, rule, step.before, each - model.mu * DT) for each in x])

    assert found.log_density[0] == pytest.approx(np.log(density(history.x[2:]))[0], abs=1e-3)
    for sign, tail, quantile, shortfall in zip((-1, 1), (0.05, 0.01), *found.quantiles, *found.shortfalls, strict=True):
        distance = deviation * np.sinh(np.linspace(0, 5, 101))
        x = quantile + sign * distance
        masses = density(x)
        assert simpson(masses, x=distance) == pytest.approx(tail, rel=3e-3)
        assert simpson(masses * x, x=distance) / tail == pytest.approx(shortfall, rel=3e-3)
    x = deviation * np.sinh(np.linspace(-5, 5, 201))
    masses = density(x) * np.gradient(x)
    assert np.cov(x, aweights=masses, ddof=0) == pytest.approx(found.variance[0], rel=3e-3)


def errors_in_standard_errors(name, measure, steps):
    """Each term is a martingale difference if the forecasts are right."""
    history, parameters, v = simulated(name, measure, steps)
    found, x = next_step_forecasts(history, parameters, LEVELS), history.x
    mean = bns.conditional_moment(parameters.model, DT, p=1, q=0)(found.state)
    terms = {"state": v[:-1] / found.state - 1, "variance": (x - mean) ** 2 / found.variance - 1}
    for level, quantile, shortfall in zip(LEVELS, found.quantiles.T, found.shortfalls.T, strict=True):
        is_beyond = x < quantile
        terms[f"quantile {level}"] = is_beyond - level
        terms[f"shortfall {level}"] = (x[is_beyond] - shortfall[is_beyond]) / np.sqrt(found.variance[is_beyond])
    terms["state"] = terms["state"].reshape(20, -1).mean(axis=1)  # Only its errors are autocorrelated.
    return {key: each.mean() / each.std() * np.sqrt(len(each)) for key, each in terms.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "measure"), CASES[:4])
def test_the_forecasts_are_right_on_simulated_paths(name, measure):
    found = errors_in_standard_errors(name, measure, 3000)
    assert max(map(abs, found.values())) < Z, found


def test_no_levels_and_no_rows_give_empty_arrays():
    history, parameters, _ = simulated("gamma", None, 5)
    assert next_step_forecasts(history, parameters, []).quantiles.shape == (5, 0)
    assert next_step_forecasts(history, parameters, LEVELS, first=5).shortfalls.shape == (0, 2)
    with pytest.raises(bns.InputError, match="levels must lie from"):
        next_step_forecasts(history, parameters, [5])
