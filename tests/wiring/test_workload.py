"""The logic of a dry run's estimate. benchmarks/dry_run.py compares its times with real ones."""

from dataclasses import replace

import pytest
from configs import scenario, write_config

from bns.study.batch.paths import stream_paths, write_paths
from bns.study.batch.replications import estimate_batch
from bns.study.record.holdings import own_values
from bns.terminal.dry import describe_basis, describe_time
from bns.wiring.run import Run
from bns.wiring.settings import Settings
from bns.wiring.workload import cpu, disk, stopwatch
from bns.wiring.workload.tasks import Task, task_of
from bns.wiring.workload.trial import choose_probes, read_results


@pytest.fixture
def batch(tmp_path):
    """Make a job of a scenario with these keys, for each of its points."""
    (tmp_path / "slow.py").write_text("def fit(x, v, dt, law):\n    while True:\n        pass\n")

    def batch(rule, span="0-99", **keys):
        run = Run.preview(Settings.of([write_config(tmp_path, a=scenario(**keys))], {"output": tmp_path / "results"}))
        jobs = run.scenarios["a"]
        keys = map(jobs.batching.batch_key, jobs.scenario.points.values())
        return [task_of(run, rule, {"scenario": "a", "key": key, "span": span}, [], [], "") for key in keys]

    return batch


@pytest.mark.parametrize("rule", ["simulate", "simulate_and_keep"])
@pytest.mark.parametrize("keys", [{}, {"observe": {"noise": 0.3}}, {"observe": {"realised": 5}}])
def test_the_size_of_paths_is_that_of_their_file(batch, tmp_path, rule, keys):
    (task,) = batch(rule, observations=1000, **keys)
    write_paths(
        task.point, file := tmp_path / "0-99.nc", lambda done: None, "hash" if rule == "simulate_and_keep" else ""
    )
    assert disk.path_bytes(task) == pytest.approx(file.stat().st_size, rel=0.02)


def test_values_that_no_cube_takes_stay_at_the_size_of_their_file(batch, tmp_path):
    (task,) = batch("stream", "0-2999", observations=100)
    record = tmp_path / "0-2999.streamed.json"
    estimate_batch(task.point, task.jobs.scenario.estimators, stream_paths(task.point, task.span), record)
    assert disk.space([task], 1, {}).final == pytest.approx(own_values(record).stat().st_size, rel=0.05)


def test_temporary_paths_count_once_for_each_core_and_kept_ones_all(batch):
    one = 16 * 100_001 * 100
    (task,) = batch("simulate", observations=100_000)
    temporary = [replace(task) for _ in range(10)]
    space = disk.space(temporary, 3, {})
    assert space.peak - space.final == 3 * one and space.final < 1e5
    assert disk.space(temporary, 3, {}, keeps_temporary=True).final == space.final + 10 * one
    kept = disk.space([replace(task, step="simulate_and_keep") for _ in range(10)], 3, {})
    assert kept.kept_paths == 20 * one and kept.peak == kept.final == space.final + 20 * one


def test_a_rule_named_after_its_scenario_is_told_from_one_with_a_like_name(tmp_path):
    run = Run.preview(Settings.of([write_config(tmp_path, a=scenario(), a_b=scenario())], {}))
    task = task_of(run, "figures_0_a_b", {}, ["results/a_b/figures/qq.png", "results/a_b/figures/qq.pdf"], [], None)
    assert (task.step, task.owner, task.figures) == ("figures", "a_b", 1)


def test_a_trial_times_a_user_s_estimator_first_and_nothing_that_is_slight(batch):
    tasks = batch("stream", "0-9999", observations=[300, 600], estimators=["simple", "ml", "slow:fit"])
    probed = [(probe.choice.name, probe.point.observations) for probe in choose_probes(tasks)]
    assert probed == [("slow:fit", 600), ("ml", 600), ("slow:fit", 300), ("ml", 300)]
    assert choose_probes([Task("manifest")]) == []


def test_a_timed_point_scales_its_neighbours_and_the_machine_s_pace_the_rest(batch):
    tasks = batch("estimate", observations=[300, 600, 9000], estimators=["ml"])
    probes = choose_probes(tasks)[:2]
    timed = [{"ratio": ratio, "start": 0, "was_cut": False} for ratio in (3, 5)]
    trial, model = read_results(probes, [{"seconds": 1.8}, *timed]), cpu.Timings()
    ratios = [cpu.replication_seconds(task, trial.timings) / cpu.replication_seconds(task, model) for task in tasks]
    assert ratios == pytest.approx([5, 5, 3])
    assert cpu.seconds(Task("index"), trial.timings) == pytest.approx(2 * cpu.seconds(Task("index"), model))


def test_an_estimator_that_never_ends_is_cut_short_and_gives_a_lower_bound(batch, monkeypatch):
    monkeypatch.setattr(stopwatch, "_LONGEST_CALL", 0.01)
    tasks = batch("estimate", estimators=["slow:fit"])
    probes = choose_probes(tasks)
    trial = read_results(probes, [{"seconds": 1}, stopwatch.measure(probes[0], 0.1)])
    assert describe_time(tasks, trial, 2, False).startswith("CPU time: at least ")
    assert "the estimator slow:fit of a. It may take far longer." in list(describe_basis(trial))[-1]


def test_a_trial_that_dies_leaves_a_guess_that_says_so(batch):
    trial = read_results(choose_probes(batch("estimate", estimators=["slow:fit"])), [])
    basis = " ".join(describe_basis(trial))
    assert "nothing was timed" in basis and "a guess for the estimator slow:fit of a" in basis


def test_an_estimator_that_waits_without_computing_is_cut_short_too(batch, tmp_path, monkeypatch):
    monkeypatch.setattr(stopwatch, "_LONGEST_CALL", 0.01)
    (tmp_path / "waiting.py").write_text("import time\ndef fit(x, v, dt, law):\n    time.sleep(5)\n    return {}\n")
    (probe,) = choose_probes(batch("estimate", estimators=["waiting:fit"]))
    assert stopwatch.measure(probe, 0.1)["was_cut"]
