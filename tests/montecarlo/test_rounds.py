"""The rule that stops a scenario with `precision`."""

import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from configs import scenario, write_config
from hypothesis import given
from hypothesis import strategies as st
from in_memory import write_batches
from scipy import stats

from bns.errors import BNSError, InputError
from bns.montecarlo.rounds import LargestError, Round, finished_rounds, next_total, remove_damaged_rounds, round_file
from bns.present.stopping import why_it_stopped
from bns.results.aggregate import write_first
from bns.results.largest_errors import _error_of_share, largest_errors
from bns.workflow.config.load import load_study


def load(folder, **changes):
    return load_study([write_config(folder, a=scenario(**changes))]).scenarios["a"].scenario


def judged(total, error, target, most=10**6):
    return Round.judged(total, [LargestError("coverage", error, target, {}, "simple", "rho")], most)


def summary(measure, values, errors, counts, names=("lambda", "mu", "rho"), **others):
    variables = {measure: values, f"{measure}_mcse": errors, f"{measure}_count": counts, **others}
    labels = {"estimator": ["simple"], "parameter": list(names)}
    return xr.Dataset({name: (tuple(labels), [each]) for name, each in variables.items()}, labels)


@given(st.integers(100, 10**9), st.floats(1, exclude_min=True))
def test_a_round_grows_by_a_tenth_to_about_tenfold_and_never_far_past_the_need(total, excess):
    growth = next_total(total, excess) / total
    assert 1.095 <= growth <= min(11, max(1.1, 1.05 * min(excess, 10) ** 2) * 1.1)


@pytest.mark.parametrize(("share", "target"), [(0.95, 0.003), (0.95, 0.01), (0.8, 0.02), (0.999, 0.005)])
def test_stopping_keeps_the_promised_error_and_adds_little_bias(share, target):
    """The exact distribution of a share at the stop, from binomial probabilities."""
    running, stopped = {(100, 0, 0): 1.0}, []
    while running:
        total = min(key[0] for key in running)
        chances = np.zeros(total + 1)
        for key in [key for key in running if key[0] == total]:
            _, done, hits = key
            new = np.arange(total - done + 1)
            chances[hits + new] += running.pop(key) * stats.binom.pmf(new, total - done, share)
        for hits in np.flatnonzero(chances > 1e-7).tolist():
            if following := judged(total, _error_of_share(hits / total, total), target).next_total:
                running[following, total, hits] = chances[hits]
            else:
                stopped.append((chances[hits], hits / total - share))
    chance, error = np.transpose(stopped)
    assert chance.sum() == pytest.approx(1, abs=1e-3)
    assert math.sqrt(chance @ error**2) < target
    assert abs(chance @ error) < target / 4


def test_a_run_without_a_miss_does_not_stop_for_its_luck(tmp_path):
    study = load(tmp_path, precision={"coverage": 0.003})
    (found,) = largest_errors(study, [summary("coverage", [1, 1, 1], [0, 0, 0], [100] * 3)])
    assert found.error == pytest.approx(math.sqrt(102 * 2 / 104**2 / 100))


def test_an_undefined_measure_is_passed_over_but_one_of_few_estimates_is_not_met(tmp_path):
    study, nan = load(tmp_path, precision={"bias": 0.5}), math.nan
    (found,) = largest_errors(study, [summary("bias", [nan, nan, 1], [nan, nan, 0.4], [0, 100, 100])])
    assert (found.subject, found.error) == ("rho", 0.4)
    (found,) = largest_errors(study, [summary("bias", [1, 1, 1], [0.01, 0.1, 0.4], [3, 100, 100])])
    assert (found.subject, found.error, Round.judged(100, [found], 5000).next_total) == ("lambda", None, 1000)
    with pytest.raises(BNSError, match="no estimator of a has a bias"):
        largest_errors(study, [summary("bias", [nan] * 3, [nan] * 3, [0] * 3)])


def test_targets_by_parameter_leave_the_others_free(tmp_path):
    study = load(tmp_path, precision={"bias": {"mu": 0.1, "rho": 0.001}})
    (found,) = largest_errors(study, [summary("bias", [1, 1, 1], [50, 0.2, 0.003], [100] * 3)])
    assert (found.subject, found.excess) == ("rho", pytest.approx(3))


def test_an_own_measure_without_an_error_is_met_only_if_the_estimates_are_constant(tmp_path):
    study = replace(load(tmp_path), precision={"misses": 0.001})
    for deviations, expected in (([0, 0, 0], 0), ([0, 0.1, 0], None)):
        cube = summary("misses", [0] * 3, [0] * 3, [100] * 3, mean_estimate=[1] * 3, empirical_sd=deviations)
        assert largest_errors(study, [cube])[0].error == expected


def test_a_parameter_that_is_not_reported_counts_only_if_it_is_named(tmp_path):
    cube = summary("bias", [1] * 3, [9, 0.1, math.nan], [100, 100, 0], ["alpha", "mu", "rho"])
    study = load(tmp_path, estimators=[{"method": "simple", "law": "ig"}], precision={"bias": 0.5})
    assert largest_errors(study, [cube])[0].subject == "mu"
    assert largest_errors(replace(study, precision={"bias": {"alpha": 1}}), [cube])[0].subject == "alpha"
    with pytest.raises(BNSError, match="has a bias for rho"):
        largest_errors(replace(study, precision={"bias": {"mu": 1, "rho": 1}}), [cube])


@pytest.mark.parametrize(("parameters", "target"), [({"mu": 0}, {"mu": 0.01, "rho": 0.01}), ({"a": 0}, 0.01)])
def test_a_target_that_needs_a_missing_true_value_is_refused_before_the_run(tmp_path, parameters, target):
    (tmp_path / "no_truth.py").write_text("def simulate(rng, n, dt, **parameters): ...")
    section = {key: value for key, value in scenario(precision={"coverage": target}).items() if key != "law"}
    with pytest.raises(InputError, match="needs a true value"):
        load_study([write_config(tmp_path, a=section | {"simulator": "no_truth:simulate", "parameters": parameters})])


def test_the_report_says_why_a_run_has_stopped(tmp_path):
    study = load(tmp_path, precision={"coverage": 0.003})
    assert why_it_stopped(study, judged(5400, 0.002996, 0.003)) == (
        "The run stopped at 5,400 replications, since all Monte Carlo errors met their targets. "
        "The largest is 0.002996 for coverage (target 0.003)."
    )
    assert not (last := judged(1000, 0.0069, 0.003, most=1000)).next_total
    assert why_it_stopped(study, last) == (
        "The run stopped at its limit of 1,000 replications, before it reached its precision: the Monte Carlo error of "
        "coverage (ρ) is 0.0069, against a target of 0.003. That target would take about 5,300 replications."
    )


def test_an_edited_round_is_judged_again(tmp_path):
    first, second = judged(100, 0.02, 0.003), judged(1000, 0.002, 0.003)
    for each in (first, second):
        each.save(round_file(tmp_path / "key", each.total))
    assert finished_rounds(tmp_path / "key", 10**6) == [first, second]
    (file := tmp_path / "key/1000.json").write_text(file.read_text().replace("0.002", "0.001"))
    remove_damaged_rounds(tmp_path)
    assert finished_rounds(tmp_path / "key", 10**6) == [first] and not file.exists()


def test_a_round_sees_the_same_estimates_however_the_batches_are_cut(tmp_path):
    study, cubes = load(tmp_path, observations=[100, 200], precision={"coverage": 0.01}), []
    for size in (7, 5):
        batching, _ = write_batches(study, folder := tmp_path / str(size), size)
        write_first(batching, folder, 7, folder / "first.nc", pytest.fail)
        cubes.append(xr.load_dataset(folder / "first.nc"))
    xr.testing.assert_identical(*cubes)
    assert cubes[0].sizes["replication"] == 7 and cubes[0].config_hash == study.config_hash
    assert replace(study, most_replications=13).config_hash != study.config_hash


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"precision": {"coverge": 0.003}}, "unknown performance measure.*coverage"),
        ({"precision": {"coverage": 0.3}}, "For 0.3 percentage points, write 0.003"),
        ({"precision": {"coverage": 0}}, "Give a positive number"),
        ({"precision": 0.003}, "needs names and values"),
        ({"precision": {"bias": {"lamda": 1}}}, "unknown parameter.*lambda"),
        ({"precision": {"bias": {}}}, "numbers by parameter"),
        ({"precision": {"failure_rate": {"mu": 0.01}}}, "give one number"),
        ({"precision": {"rejection_rate": 0.01}}, "has no tests"),
        ({"precision": {"rejection_rate": {"j": 0.01}}, "tests": {"t": {"mu": 0}}}, "unknown test"),
        ({"precision": {"coverage": 0.01}, "keep_paths": True}, "needs a known number of paths"),
    ],
)
def test_a_wrong_precision_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, **changes)
