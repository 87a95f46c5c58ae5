"""The logic of a dry run's estimate. benchmarks/dry_run.py compares its times with real ones."""

import time

import pytest
from configs import scenario, write_config

from bns.montecarlo.paths import stream_paths, write_paths
from bns.montecarlo.replications import estimate_batch
from bns.provenance.batch_locations import batch_file
from bns.workflow import trial
from bns.workflow.costs import Cost, PlannedJob, Trial
from bns.workflow.run import Run
from bns.workflow.settings import Settings
from bns.workflow.terminal.dry_run import describe_basis, disk_bytes
from bns.workflow.trial import Timings, choose_trials, run_trials, seconds_per_call


@pytest.fixture
def planned(tmp_path):
    """Return a function that gives the scenario with some keys, and a batch's job for each of its points."""

    def planned(step, span="0-99", **keys):
        run = Run.preview(Settings.of([write_config(tmp_path, a=scenario(**keys))], {"output": tmp_path / "results"}))
        analysis = run.analyses["a"]
        costs = (analysis.cost(step, {"key": key, "span": span}) for key in analysis.batching.points_by_key)
        return analysis.scenario, [PlannedJob(step, "a", "", "", cost) for cost in costs]

    return planned


def job(analysis, work, runs_own_code=False):
    return PlannedJob("stream", analysis, "", "", Cost(1, work, Trial(lambda: work, runs_own_code)))


@pytest.mark.parametrize("step", ["simulate", "simulate_and_keep"])
@pytest.mark.parametrize("keys", [{}, {"observe": {"noise": 0.3}}, {"observe": {"realised": 5}}])
def test_the_size_of_paths_is_that_of_their_file(planned, tmp_path, step, keys):
    design, (batch,) = planned(step, observations=1000, **keys)
    is_kept = step == "simulate_and_keep"
    write_paths(design.last_point, file := tmp_path / "0-99.nc", kept_for="hash" if is_kept else "")
    expected = batch.cost.result_bytes if is_kept else batch.cost.temporary_bytes
    assert expected == pytest.approx(file.stat().st_size, rel=0.02)


def test_the_size_of_estimates_is_that_of_their_file(planned, tmp_path):
    design, (batch,) = planned("stream", "0-2999", observations=100)
    point, record = design.last_point, tmp_path / "0-2999.streamed.json"
    estimate_batch(point, design.estimators, stream_paths(point, range(3000)), record)
    assert batch.cost.result_bytes == pytest.approx(batch_file(record).stat().st_size, rel=0.05)


def test_temporary_paths_count_once_for_each_core_and_kept_ones_all(planned):
    one = 16 * 100_001 * 100
    assert disk_bytes(10 * planned("simulate", observations=100_000)[1], 3) == (0, 3 * one)
    assert disk_bytes(10 * planned("simulate_and_keep", observations=100_000)[1], 3) == (20 * one, 20 * one)


def test_a_user_s_code_is_timed_first_and_each_analysis_before_any_second_point():
    jobs = [*(job("a", work) for work in (10, 40, 30, 20)), job("b", 5), job("mine", 1, True), job("mine", 2, True)]
    chosen = [(name, each.measure(), is_essential) for name, each, is_essential in choose_trials(jobs)]
    expected = [("mine", 2, True), ("a", 40, False), ("b", 5, False), ("mine", 1, False), ("a", 30, False)]
    assert chosen == [*expected, ("a", 20, False)]


def test_timed_points_scale_the_rest_of_their_analysis_and_the_imports_scale_all_else():
    jobs = [job("a", 100), job("a", 100), job("a", 100), job("b", 100)]
    timings = Timings(2, {"a": {jobs[0].cost.trial: 3, jobs[1].cost.trial: 5}})
    assert list(map(timings.seconds, jobs)) == [302, 502, 402, 202]


def test_a_user_s_code_is_timed_on_the_clock_without_its_first_call():
    def call(numbers):
        time.sleep(1 if 0 in numbers else 0.05 * len(numbers))

    assert 0.05 <= seconds_per_call(call, runs_own_code=True) < 0.2


@pytest.mark.slow
def test_an_estimator_that_never_ends_is_killed_and_named(planned, tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "_LIMIT_SECONDS", 5)
    (tmp_path / "endless.py").write_text("import time\ndef fit(x, v, dt, law):\n    time.sleep(600)\n")
    _, jobs = planned("estimate", estimators=["endless:fit"])
    basis = describe_basis(jobs, run_trials(jobs))
    assert "a model alone" in basis and "Your own code in a did not get through the trial" in basis
