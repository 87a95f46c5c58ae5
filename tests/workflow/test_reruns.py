"""What reruns after each kind of change to the config, the data or the code."""

import shutil

import pytest
import xarray as xr
from configs import write_config
from market import TABLE
from runs import cube, jobs, run
from studies import BATCHED, DATASETS, ESTIMATES, SCENARIOS, times

from bns.shipped import ROOT


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """The workflow then runs from an edited copy of the source."""
    source = tmp_path / "source"
    for name in ("bns", "workflow", "notebooks", "profiles"):
        shutil.copytree(ROOT / name, source / name)
    shutil.copy(ROOT / "Snakefile", source)
    monkeypatch.setenv("PYTHONPATH", str(source))

    def edit(name, old, new):
        text = (source / name).read_text()
        assert old in text
        (source / name).write_text(text.replace(old, new))

    return edit


def assert_plans(folder, **counts):
    planned = jobs(run(folder, "--dry-run"))
    assert {rule: planned.get(rule, 0) for rule in counts} == counts


def test_a_second_run_does_nothing_and_no_path_is_left(finished_copy):
    assert "Nothing to be done" in run(finished_copy)
    assert not list(finished_copy.glob("results/**/paths/**/*.nc"))


def test_removing_a_scenario_reruns_the_summaries_alone(finished_copy):
    write_config(finished_copy, datasets=DATASETS, exact=SCENARIOS["exact"], a=SCENARIOS["a"])
    assert jobs(run(finished_copy, "--dry-run")) == {"plan_study": 1, "index": 1, "manifest": 1, "all": 1}


def test_an_unfinished_rerun_leaves_no_stale_summary(finished_copy):
    write_config(finished_copy, seed=8, **SCENARIOS)
    run(finished_copy, "--until", "plan", "plan_study")
    stale = [f"{name}/{files}" for name in SCENARIOS for files in ("*.nc", "figures/*")]
    assert not [file for pattern in ("*.*[cvln]", *stale) for file in (finished_copy / "results").glob(pattern)]


def test_changed_data_and_a_changed_plug_in_rerun_their_own(finished_copy):
    TABLE[1:].to_csv(finished_copy / "my data.csv", index=False)
    with open(finished_copy / "least_squares.py", "a") as plugin:
        plugin.write("LAGS = np.arange(1, 2)\n")
    assert_plans(finished_copy, fit_prices=1, estimate=1, report=2)


def test_raising_replications_keeps_the_values_and_the_full_batches(batched_copy, batched):
    """Without Snakemake's own records, as in a results folder that has moved."""
    shutil.rmtree(batched_copy / ".snakemake")
    kept = times(batched_copy, "a/batches/*/*-?99.nc")
    write_config(batched_copy, a=BATCHED | {"replications": 910})
    assert jobs(run(batched_copy, ESTIMATES))["simulate"] == 1
    xr.testing.assert_equal(cube(batched_copy).isel(replication=slice(900)), cube(batched))
    assert times(batched_copy, "a/batches/*/*-?99.nc") == kept


def test_estimates_are_the_same_for_any_cores_batch_size_and_other_estimators(batched_copy, batched):
    changes = {"replications": 12, "batch_size": 7, "estimators": ["lagged", "simple"], "keep_paths": True}
    write_config(batched_copy, a=BATCHED | changes)
    run(batched_copy, ESTIMATES, "--cores", "1")
    xr.testing.assert_equal(cube(batched_copy).sel(estimator=["simple"]), cube(batched).isel(replication=slice(12)))
    assert set(cube(batched_copy, next(batched_copy.glob("results/a/paths/*/7-11.nc")))) >= {"x", "v", "y", "z"}


def test_changing_an_estimator_reruns_it(finished_copy, batched_copy, batched, edit):
    edit("bns/maths/estimators/explicit/simple.py", "return lam, zeta, eta, mu,", "return lam, zeta, eta, 2 * mu,")
    assert_plans(finished_copy, estimate=8, summarise=3, report=4, index=1)
    run(batched_copy, ESTIMATES)
    before, after = (cube(folder)["estimate"].sel(parameter="mu") for folder in (batched, batched_copy))
    xr.testing.assert_equal(after, 2 * before)


@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("maths/numerics/draws.py", {"simulate": 8, "estimate": 8, "index": 1}),
        (
            "study/results/performance.py",
            {"summarise": 3, "tables_a": 1, "index": 1, "simulate": 0, "estimate": 0, "covariance": 0},
        ),
        (
            "present/figures/distributions.py",
            {"figures_0_a": 1, "report": 3, "simulate": 0, "estimate": 0, "summarise": 0},
        ),
        # No scenario uses gmm. Only the dataset and the plug-in's scenario depend on all of the mathematics.
        (
            "maths/estimators/martingale/gmm.py",
            {"simulate": 1, "estimate": 1, "covariance": 1, "report": 2, "tables_a": 0, "tables_sweep": 0},
        ),
    ],
)
def test_changed_code_reruns_what_depends_on_it(finished_copy, edit, file, counts):
    edit(f"bns/{file}", "import numpy as np", "import numpy as np  # changed")
    assert_plans(finished_copy, **counts)
