"""A user's simulator gets the built-in seeds, and whatever it returns by mistake is named as its own fault."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from configs import own_scenario, write_config
from numpy.testing import assert_allclose, assert_array_equal

from bns.errors import BNSError
from bns.files import replications
from bns.montecarlo.batching import Batching
from bns.montecarlo.paths import each_replication, one_replication, stream_paths
from bns.montecarlo.point import Point
from bns.montecarlo.replications import estimate_paths
from bns.montecarlo.seeds import bootstrap_streams
from bns.montecarlo.spans import Workers
from bns.shipped import ROOT
from bns.workflow.config.load import load_study
from bns.workflow.simulator_trial import try_point

SAME_MODEL = "return bns.simulate(bns.Model.from_params('gamma', p), n, dt, rng)"
NOISE = "x, v = 0.2 * dt**0.5 * rng.standard_normal(n), rng.gamma(4, 0.01, n + 1)"


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # It would hide an edit within the same second.

    def own(body, **changes):
        lead = "import sys, bns, numpy as np, pandas as pd\nCALLS = []\ndef simulate(rng, n, dt, **p):"
        (tmp_path / "mine.py").write_text(f"{lead}\n    {body}\n")
        sys.modules.pop("mine", None)
        return load_study([write_config(tmp_path, a=own_scenario(**changes))]).scenarios["a"].scenario

    return own


def estimates(study, folder, numbers=range(2, 5)):
    paths = stream_paths(point := study.last_point, numbers, folder)
    return estimate_paths(point, study.estimators, paths, numbers, folder, inference=study.inference).as_in_cube()


@pytest.mark.parametrize("observe", [{}, {"noise": 0.3}, {"counts": 500}, {"intraday": 3}, {"realised": 5}])
def test_a_simulator_of_the_model_gives_the_built_in_estimates_bit_for_bit(own, design, tmp_path, observe):
    settings = {"observe": observe, "observations": [200, 300]}
    found, wanted = estimates(own(SAME_MODEL, **settings), tmp_path), estimates(design(**settings), tmp_path)
    assert np.isfinite(wanted["estimate"]).all()
    for name in wanted:
        assert_array_equal(found[name], wanted[name])


@pytest.mark.parametrize(
    "pair",
    ["[list(x), tuple(v)]", "pd.Series(x), pd.Series(v)", "np.repeat(x, 2)[::2], np.broadcast_to(v, v.shape)"],
)
def test_any_series_of_floats_will_do(own, tmp_path, pair):
    plain = estimates(own(f"{NOISE}; return x, v + 0"), tmp_path)
    assert_array_equal(estimates(own(f"{NOISE}; return {pair}"), tmp_path)["estimate"], plain["estimate"])


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("return x, v[1:]", "a v of 300 values, but it must have n . 1 = 301"),
        ("return v, x", "an x of 301 values, but it must have n = 300. .* x before v"),
        ("return x[:, None], v", r"the shape \(300, 1\)"),
        ("return x, v, v", "3 values, and not the pair"),
        ("return x", "ndarray, and not the pair"),
        ("pass", "None, and not the pair"),
        ("return x, 0.04", "float for v"),
        ("return x, [[1.0], [1.0, 2.0]]", "list for v"),
        ("return x + 0j, v", "complex128 in x"),
        ("return x, np.full(n + 1, 1)", "integers in v"),
        ("return np.ma.masked_less(x, 0), v", "masked values in x"),
        ("x[7] = np.nan; return x, v", r"x\[7\] = nan"),
        ("v[0] = np.inf; return x, v", r"v\[0\] = inf"),
        ("v[9] = -1e-9; return x, v", r"v\[9\] = -1e-09, but a variance cannot be negative"),
        ("return bns.simulate(bns.Model(bns.Gamma(2, 50), 5), n, 1, rng)", "the step 1, but dt is 0.004"),
        ("p['kappa']", r"KeyError: 'kappa'\n.*mine.py\", line 4"),
        ("next(iter([]))", "StopIteration"),
        ("raise bns.EstimationError", "EstimationError"),
        ("sys.exit()", r"called sys.exit\(None\)"),
    ],
)
def test_a_fault_names_the_function_and_the_replication(own, tmp_path, ending, message):
    with pytest.raises(BNSError, match=message) as raised:
        estimates(own(f"{NOISE}; {ending}", observations=[300]), tmp_path)
    assert "mine:simulate" in str(raised.value) and "replication 2 at observations = 300" in str(raised.value)


def test_the_variance_may_be_left_out_only_if_nothing_needs_it(own, tmp_path):
    body = f"{NOISE}; return x, None\ndef fit(x, v, dt, law):\n    return {{'mu': v is None}}"
    assert np.nanmin(estimates(own(body, estimators=["mine:fit"]), tmp_path)["estimate"]) == 1
    assert np.isfinite(one_replication(own(body, observe={"realised": 4}).last_point, 0, tmp_path)["v_observed"]).all()
    with pytest.raises(BNSError, match="simple needs the variance, but the simulator returned None"):
        estimates(own(body), tmp_path)
    with pytest.raises(BNSError, match="None for v, but `observe` adds noise"):
        estimates(own(body, observe={"noise": 0.1}), tmp_path)


def test_spawned_generators_follow_from_the_replication_and_are_not_the_bootstraps(own, tmp_path):
    point = own("return np.concatenate([each.random(n // 3) for each in rng.spawn(3)]), None").last_point
    paths = [series["x"] for series in each_replication(point, range(3), tmp_path)]
    assert_array_equal(paths[2], next(each_replication(point, range(2, 3), tmp_path))["x"])
    assert_array_equal(paths[2], one_replication(point, 2, tmp_path)["x"])
    assert len(np.unique([*paths, bootstrap_streams(point)(0).random(300)])) == 4 * 300


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"rng = np.random.default_rng(); {NOISE}; return x, v", "two different paths for replication 0"),
        (f"{NOISE}; CALLS.append(1); return x, v * len(CALLS)", "two different paths for replication 0"),
        (f"rng = np.random.default_rng(1); {NOISE}; return x, v", "the same returns for replication 0 and"),
        (f"{NOISE}; return x, v * dt", "v is a variance per unit of time"),
        (f"{NOISE}; return 100 * x, v", "not in percent"),
        (f"{NOISE}; return x, v", ""),
        (f"{NOISE}; return x, None", ""),
        (f"{NOISE}; CALLS or CALLS.append(x); CALLS[0][:] = x; return CALLS[0], v", ""),
    ],
)
def test_the_trial_finds_paths_that_do_not_follow_from_the_seed_and_wrong_units(own, tmp_path, body, message):
    found = try_point(own(body).last_point, tmp_path)
    said = found.get("error") or found["warning"]
    assert message in said and bool(said) == bool(message)


@pytest.mark.parametrize("keep_paths", [False, True])
def test_a_slow_simulator_gets_batches_that_fit_their_time_limits(own, tmp_path, keep_paths):
    own(SAME_MODEL, replications=5000, keep_paths=keep_paths)
    jobs = load_study([tmp_path / "config.yaml"]).jobs(tmp_path / "results")["a"]
    jobs.code = replace(jobs.new_code, simulator_seconds={jobs.scenario.last_point.key: 4.0})
    for record in map(Path, jobs.batches(Workers.cluster(2))):
        wildcards, seconds = {"key": record.parent.name, "span": record.stem}, 4.0 * len(replications(record))
        assert seconds < 60 * jobs.costs.batch_resources("simulate", wildcards, 1)["runtime"] <= 3600


def test_true_values_are_in_no_key_of_a_batch(own):
    study = own(SAME_MODEL)
    other = replace(study, truth="other:truth", true_values=[{"mu": 5.0}])
    assert other.config_hash != study.config_hash and other.last_point.to_json() == study.last_point.to_json()
    assert Batching(other, None, "", "").points_by_key.keys() == Batching(study, None, "", "").points_by_key.keys()
    assert Point.from_json(study.last_point.to_json()) == replace(study.last_point, true_values={})


def assert_mean(values, wanted):
    values = np.array(values)
    assert abs(values.mean() - wanted) < 4 * values.std() / len(values) ** 0.5


def test_the_two_shipped_factors_have_their_true_moments_and_two_rates_of_decay():
    config = ROOT / "config/slow-studies/two-factors.yaml"
    control, point = load_study([config]).scenarios["two-factors"].scenario.points.values()
    truth, given = point.truth, point.parameters
    assert np.isnan(truth["lambda"]) and control.truth["lambda"] == control.parameters["lambda_slow"]
    paths = list(stream_paths(replace(point, observations=500), range(400), config.parent))
    centred = [v - truth["zeta"] for _, v in paths]
    assert_mean([v.mean() for v in centred], 0)
    shares, rates = (
        [1 - given["slow_share"], given["slow_share"]],
        np.array([given["lambda_fast"], given["lambda_slow"]]),
    )
    for lag in (0, 5, 25):
        covariance = truth["eta"] * np.dot(shares, np.exp(-rates * lag * point.dt))
        assert_mean([(v[lag:] * v[: len(v) - lag]).mean() for v in centred], covariance)
    drift = truth["mu"] + (truth["beta"] + truth["rho"] * np.dot(shares, rates)) * truth["zeta"]
    assert_mean([x.mean() / point.dt for x, _ in paths], drift)


def test_the_example_of_hestons_model_has_its_true_values(tmp_path):
    shutil.copy(ROOT / "docs/examples/heston.py", tmp_path)
    given = {"kappa": 20, "theta": 0.04, "sigma": 0.8}
    section = own_scenario(simulator="heston:simulate", truth="heston:truth", observations=50) | {"parameters": given}
    point = load_study([write_config(tmp_path, a=section)]).scenarios["a"].scenario.last_point
    paths, truth = list(stream_paths(point, range(500), tmp_path)), point.truth
    assert_mean([x.var(ddof=1) / point.dt for x, _ in paths], truth["zeta"])
    centred = [v - truth["zeta"] for _, v in paths]
    assert_mean([(v[10:] * v[:-10]).mean() for v in centred], truth["eta"] * np.exp(-10 * point.dt * truth["lambda"]))
    assert_allclose(truth["nu"], 2 * 20 * 0.04 / 0.8**2)
