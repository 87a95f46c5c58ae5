"""The filter agrees with a particle filter, step by step, on short series with gaps."""

import numpy as np
import pytest
from example_models import DT
from particles import run_particles
from scipy import stats

import bns

LAWS = {"gamma": bns.Gamma(nu=1.95, alpha=65), "ig": bns.InverseGaussian(delta=0.17, gamma=5.3)}
LEVERAGE = {0.004: -0.7, 0.034: -0.7, 2: -0.1}  # by λΔ
STEPS, SCALE, NOISE = 12, 1.25, 0.5
RUNS, SIZE = 32, 2500
TOLERANCE = 0.001  # asked of the filter, so that its own error is below that of the particles
BAND_ERROR = 0.05  # relative. The band's ends are interpolated between the nodes of V, and no tolerance governs them.
# Standard errors. Some 1,000 numbers are compared, and a correct filter fails one with the probability 0.001.
T = stats.t.isf(1e-6 / 2, RUNS - 1)


def observe(model, measure, rng):
    """Step 3 has no return, step 5 no reading, and step 8 neither."""
    path = bns.simulate(model, STEPS, DT, rng)
    x = np.where(np.isin(np.arange(STEPS), [3, 8]), np.nan, path.x)
    if measure is None:
        return x, None, {}
    factors = rng.lognormal(0, np.sqrt(np.log1p(NOISE**2)), STEPS) / np.sqrt(1 + NOISE**2)
    readings = (path.v[1:] if measure == "spot" else path.y / DT) / SCALE * factors
    readings[[5, 8]] = np.nan
    return x, readings, {"measure": measure, "scale": SCALE, "noise": NOISE}


def excess(found, runs):
    """Over the particles' estimate, in its standard errors. The floor is for steps of which nothing is seen."""
    return (np.asarray(found) - runs.mean(axis=0)) / (runs.std(axis=0, ddof=1) / np.sqrt(RUNS) + 1e-6)


@pytest.mark.parametrize("measure", [None, "spot", "realised"])
@pytest.mark.parametrize("lam_dt", LEVERAGE)
@pytest.mark.parametrize("law", LAWS)
def test_the_filter_agrees_with_particles(law, lam_dt, measure):
    compare(bns.Model(LAWS[law], lam_dt / DT, mu=0.2, beta=-2, rho=LEVERAGE[lam_dt]), measure)


@pytest.mark.parametrize(
    ("phi", "lam", "rho", "measure"),
    [
        (0.8, 8, -1.3, None),
        (0.8, 8, 1.3, "spot"),
        pytest.param(0.95, 6, -3, None, marks=pytest.mark.slow),
        pytest.param(0.95, 6, -3, "realised", marks=pytest.mark.slow),
        pytest.param(0.5, 256, -0.1, "spot", marks=pytest.mark.slow),
    ],
)
def test_the_filter_of_self_exciting_jumps_agrees_with_particles(phi, lam, rho, measure):
    compare(bns.Model(bns.GammaHawkes(nu=1.4, alpha=80, phi=phi), lam, mu=0.2, beta=3, rho=rho), measure)


def compare(model, measure):
    rng = np.random.default_rng(1)
    x, readings, options = observe(model, measure, rng)
    total = bns.log_likelihood(model, x, readings, dt=DT, tolerance=TOLERANCE, **options)
    filtered = bns.filter_variance(model, x, readings, dt=DT, tolerance=TOLERANCE, **options)
    band, seen = filtered[["lower", "upper"]].to_numpy(), ~np.isnan(x)
    thresholds = np.hstack([band * (1 - BAND_ERROR), band * (1 + BAND_ERROR)])
    runs = run_particles(model, x, DT, thresholds, readings, **options, runs=RUNS, size=SIZE, rng=rng)

    assert abs(excess(total, runs.log_density.sum(axis=1))) < T
    assert abs(excess(filtered["log_density"], runs.log_density)).max() < T
    assert abs(excess(filtered["mean"], runs.mean)).max() < T
    assert abs(excess(filtered["pit"][seen], runs.pit[:, seen])).max() < T
    assert filtered["pit"][~seen].isna().all()
    assert excess([0.025, 0.975], runs.below[..., :2]).min() > -T
    assert excess([0.025, 0.975], runs.below[..., 2:]).max() < T
