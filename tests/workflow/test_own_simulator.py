"""Paths and estimates from a user's simulator are renewed when its code or its files change, and only then."""

import pytest
from configs import own_scenario, write_config
from edits import printed_by
from runs import PLAN, batches_run, cube, run
from studies import ESTIMATES

SIMULATOR = """import pathlib
def simulate(rng, n, dt, **parameters):
    level = float((pathlib.Path(__file__).parent / "level.txt").read_text())
    return rng.standard_normal(n) * (level * dt) ** 0.5, level + rng.random(n + 1) / 1000
"""
FIT = "def fit(x, v, dt, law):\n    return {'zeta': v.mean()}\n"


def write_study(folder, **changes):
    settings = {"replications": 4, "estimators": ["fits:fit"], "truth": "values:truth", "keep_paths": True} | changes
    write_config(folder, a=own_scenario(**settings))


def levels(folder):
    return set(cube(folder)["moment_estimate"].sel(moment="zeta").values.round(1).ravel())


@pytest.mark.slow
def test_kept_paths_follow_the_simulator_and_its_files_but_not_the_true_values(tmp_path):
    for name, text in (("mine.py", SIMULATOR), ("fits.py", FIT), ("level.txt", "1")):
        (tmp_path / name).write_text(text)
    (tmp_path / "values.py").write_text("def truth(**parameters):\n    return {'zeta': 1}")
    write_study(tmp_path)
    run(tmp_path, ESTIMATES)
    assert levels(tmp_path) == {1}

    (tmp_path / "values.py").write_text("def truth(**parameters):\n    return {'zeta': 1.0005}")
    printed = run(tmp_path, ESTIMATES)
    assert batches_run(printed) == 0 and "1.0005" in cube(tmp_path).attrs["resolved_scenario"]

    # Only the job that simulates has opened this file. With other estimators, no stored batch is there to notice it.
    (tmp_path / "level.txt").write_text("2")
    assert "since your level.txt has changed" in run(tmp_path, ESTIMATES, *PLAN)
    write_study(tmp_path, estimators=[{"method": "fits:fit", "name": "other"}])
    run(tmp_path, ESTIMATES)
    assert levels(tmp_path) == {2}

    (tmp_path / "mine.py").write_text(
        SIMULATOR.replace("    level =", "    rng = __import__('numpy').random\n    level =")
    )
    assert "two different paths for replication 0" in run(tmp_path, ESTIMATES, fails=True)
    assert levels(tmp_path) == {2} and "bit for bit" in printed_by("replay", tmp_path / "results/a", 3)
