"""The seeds and the configs of release 0.1.0 still give its paths, hashes and estimates."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bns
from bns.montecarlo.paths import stream_paths
from bns.montecarlo.replications import estimate_paths
from bns.results.dataset_results import fit_dataset
from bns.workflow.config.load import load_study

RELEASE = Path(__file__).with_name("release_1")
PATHS, EVERY_KEY = (json.loads((RELEASE / name).read_bytes()) for name in ("paths.json", "every_key.json"))
TOLERANCE = 1e-10  # Other BLAS kernels and instruction sets move these numbers by up to 2e-12.


def test_a_seed_gives_the_same_path_for_each_law():
    """The paths use every kind of seed, and reach past the simulation's blocks of steps and of jumps."""
    gamma = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    ig, dt, rng = bns.Model(bns.InverseGaussian(delta=0.32, gamma=8), lam=20), 1 / 250, np.random.default_rng(3)
    paths = {
        "gamma": bns.simulate(gamma, 8000, dt, seed=1),
        "ig": bns.simulate(ig, 2500, dt, seed=1),
        "one step": bns.simulate(gamma, 1, dt, seed=0),
        "rare jumps": bns.simulate(bns.Model(bns.Gamma(0.5, 10), 2), 3000, dt, seed=2**100),
        "long steps": bns.simulate(ig, 100, 1, seed=np.random.SeedSequence(2, spawn_key=(7,))),
        "generator": bns.simulate(gamma, 100, dt, seed=rng),
        "generator again": bns.simulate(ig, 100, dt, seed=rng),
        "sfc64": bns.simulate(gamma, 100, dt, seed=np.random.Generator(np.random.SFC64(4))),
    }
    for name, expected in PATHS.items():
        series = paths[name].x, paths[name].v, paths[name].y, paths[name].z
        assert_allclose([each[[0, -1]] for each in series], expected["ends"], rtol=TOLERANCE, err_msg=name)
        assert_allclose(np.abs(np.concatenate(series)).sum(), expected["sum"], rtol=TOLERANCE, err_msg=name)


@pytest.mark.usefixtures("stored_study")
@pytest.mark.parametrize("name", EVERY_KEY["scenarios"])
def test_every_key_of_a_scenario_keeps_its_meaning(name):
    scenario, expected = load_study([Path("every_key.yaml")]).scenarios[name].scenario, EVERY_KEY["scenarios"][name]
    assert scenario.config_hash == expected["config_hash"]
    numbers = range(scenario.replications)
    for index, point in scenario.points.items():
        found = estimate_paths(point, scenario.estimators, stream_paths(point, numbers), numbers).as_in_cube()
        for key in expected.keys() - {"config_hash"}:
            assert_allclose(found[key], np.array(expected[key], float)[index], rtol=TOLERANCE, err_msg=key)


@pytest.mark.usefixtures("stored_study")
@pytest.mark.parametrize("name", EVERY_KEY["datasets"])
def test_every_key_of_a_dataset_keeps_its_meaning(name):
    dataset, _ = load_study([Path("every_key.yaml")]).datasets[name]
    fit_dataset(dataset, Path(), Path(name))
    found, expected = json.loads(Path(name, "fit.json").read_text()), EVERY_KEY["datasets"][name]
    assert found["config_hash"] == expected["config_hash"]
    for key in ("estimates", "std_errors", "rows"):
        pairs = np.array([(found[key][name], value) for name, value in expected[key].items()], float)
        assert_allclose(*pairs.T, rtol=TOLERANCE, err_msg=key)
