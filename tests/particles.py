"""A plain particle filter. It shares only a Lévy driver's increments with the filter that it checks."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

import bns


class Runs(NamedTuple):
    """Each is (runs, steps). The runs are independent, so their spread gives a standard error."""

    log_density: np.ndarray  # of the return and the reading's logarithm, given the past
    pit: np.ndarray  # of the return
    mean: np.ndarray  # of V at the step's end, given the data so far
    below: np.ndarray  # (runs, steps, k): the probability that this V is below each of the step's thresholds


def run_particles(model, x, dt, thresholds, readings=None, measure=None, scale=1, noise=None, *, runs, size, rng):
    """Missing returns and readings are NaN. `thresholds` is (steps, k)."""
    v, steps = _stationary(model.law, rng.random((runs, size))), []
    for step, value in enumerate(x):
        before, (v, y) = v, _step(model, v, dt, rng)
        reading = np.nan if measure is None else readings[step] * scale
        score, weights = _observe(model, dt, before, v, y, value, reading, measure, noise)
        log_density = np.log(weights.mean(axis=1))
        weights /= weights.sum(axis=1, keepdims=True)
        below = np.stack([(weights * (v < each)).sum(axis=1) for each in thresholds[step]], axis=1)
        steps.append((log_density, ndtr(score).mean(axis=1), (weights * v).sum(axis=1), below))
        v = _resample(v, weights, rng)
    return Runs(*(np.stack(each, axis=1) for each in zip(*steps, strict=True)))


def weighted_paths(model, x, dt, readings, measure, scale, noise, *, runs, size, rng):
    """Return V (steps + 1, runs, size) and Y of paths from the model, and each path's weight given all the data."""
    v, y, weights = [_stationary(model.law, rng.random((runs, size)))], [], 1
    for step, value in enumerate(x):
        after, integral = _step(model, v[-1], dt, rng)
        reading = np.nan if measure is None else readings[step] * scale
        weights = weights * _observe(model, dt, v[-1], after, integral, value, reading, measure, noise)[1]
        v, y = [*v, after], [*y, integral]
    return np.array(v), np.array(y), weights / weights.sum(axis=1, keepdims=True)


def _observe(model, dt, before, v, y, value, reading, measure, noise):
    """Return each particle's normal score of the return, and its density of the return and the reading's logarithm."""
    move = model.rho * (v - before + model.lam * y)
    score = (value - model.mu * dt - model.beta * y - move) / np.sqrt(y)
    weights = np.ones_like(v) if np.isnan(value) else _normal_density(score) / np.sqrt(y)
    if not np.isnan(reading):
        state = {"spot": v, "realised": y / dt, "realised-with-jumps": (y + move**2) / dt}[measure]
        spread = np.sqrt(np.log1p(noise**2))
        weights *= _normal_density(np.log(reading / state) / spread + spread / 2) / spread
    return score, weights


def _step(model, v, dt, rng):
    """Return V at the step's end and its integral, for each particle."""
    if isinstance(model.law, bns.GammaHawkes):
        return (each.reshape(v.shape) for each in _self_exciting_step(model, v.flatten(), dt, rng))
    increments = np.zeros((v.size, 2))
    model.law.add_increments(increments, rng, model.lam * dt)
    left, decayed = increments.T.reshape(2, *v.shape)
    return np.exp(-model.lam * dt) * v + left, (-np.expm1(-model.lam * dt) * v + decayed) / model.lam


def _self_exciting_step(model, v, dt, rng):
    """By thinning: V falls between jumps, so the arrival rate now is an upper bound until the next one."""
    nu, alpha, phi = model.law.values
    rate, y, left, moving = model.lam / (1 - phi), np.zeros_like(v), np.full_like(v, dt), np.arange(v.size)
    while moving.size:
        start = v[moving]
        bound = nu + phi * alpha * start / (1 - phi)
        wait = np.minimum(rng.exponential(1 / (rate * bound)), left[moving])
        end = start * np.exp(-rate * wait)
        y[moving] += (start - end) / rate
        left[moving] -= wait
        jumps = (left[moving] > 0) & (rng.random(moving.size) * bound < nu + phi * alpha * end / (1 - phi))
        v[moving] = end + jumps * rng.exponential((1 - phi) / alpha, moving.size)
        moving = moving[left[moving] > 0]
    return v, y


def _stationary(law, uniforms):
    grid = law.zeta * np.geomspace(1e-12, 1e3, 20_000)
    return np.interp(uniforms, law.distribution(grid), grid)


def _normal_density(score):
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)


def _resample(v, weights, rng):
    """Systematically, within each run."""
    runs, size = v.shape
    reach = weights.cumsum(axis=1)
    taken = np.floor(reach / reach[:, -1:] * size + rng.random((runs, 1))).astype(int)
    return np.repeat(v.ravel(), np.diff(taken, axis=1, prepend=0).ravel()).reshape(runs, size)
