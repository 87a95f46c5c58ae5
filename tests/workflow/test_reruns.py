"""What reruns after each kind of change. The workflow runs from a copy of the source, which the tests edit."""

import os
import shutil

import pandas as pd
import pytest
import xarray as xr
from configs import scenario, write_config
from runs import cube, jobs, run

from bns.shipped import ROOT

A, B = scenario(batch_size=5), scenario(observations=200)
ESTIMATES = "results/a/estimates.nc"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for name in ("bns", "workflow", "notebooks", "profiles"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(copy))
        yield copy


@pytest.fixture(scope="module")
def finished(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    write_config(folder, a=A, b=B)
    run(folder)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


@pytest.fixture
def edit(source):
    originals = {}

    def edit(name, old, new):
        file = source / name
        originals[file] = text, _ = file.read_text(), file.stat()
        assert old in text
        file.write_text(text.replace(old, new))

    yield edit
    for file, (text, status) in originals.items():
        file.write_text(text)
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))


def times(folder, pattern):
    found = {file: file.stat().st_mtime_ns for file in (folder / "results").glob(pattern)}
    assert found
    return found


def test_a_second_run_does_nothing_and_no_path_is_left(folder):
    assert "Nothing to be done" in run(folder)
    assert not list(folder.glob("results/**/paths/**/*.nc"))


def test_changing_one_scenario_reruns_that_one_and_nothing_stale_shows(folder):
    before = times(folder, "a/**/*.*")
    write_config(folder, a=A, b=B | {"observations": 250})
    run(folder)
    assert times(folder, "a/**/*.*") == before
    summary = pd.read_csv(folder / "results/summary.csv")
    assert set(zip(summary["scenario"], summary["observations"], strict=True)) == {("a", 300), ("b", 250)}
    assert "n = 250" in (folder / "results/b/report.html").read_text()


def test_a_removed_scenario_leaves_the_summaries(folder):
    write_config(folder, a=A)
    assert "simulate" not in jobs(run(folder))
    assert list(cube(folder, "summary.nc")["scenario"]) == ["a"]
    assert "b/report.html" not in (folder / "results/index.html").read_text()


def test_an_unfinished_rerun_leaves_no_stale_summary(folder):
    write_config(folder, seed=8, a=A, b=B)
    run(folder, "--until", "plan", "plan_study")
    assert not [
        *folder.glob("results/*.*[cvln]"),
        *folder.glob("results/[ab]/*.nc"),
        *folder.glob("results/*/figures/*"),
    ]


def test_raising_replications_keeps_the_values_and_the_full_batches(folder):
    before, kept = cube(folder), times(folder, "a/batches/*/[05]-*.nc")
    write_config(folder, a=A | {"replications": 15}, b=B)
    assert jobs(run(folder, ESTIMATES))["simulate"] == 1
    xr.testing.assert_equal(cube(folder).isel(replication=slice(12)), before)
    assert times(folder, "a/batches/*/[05]-*.nc") == kept


def test_estimates_are_the_same_for_any_cores_batch_size_and_other_estimators(folder):
    before = cube(folder)
    write_config(folder, a=A | {"batch_size": 7, "estimators": ["lagged", "simple"], "keep_paths": True}, b=B)
    run(folder, ESTIMATES, "--cores", "1")
    xr.testing.assert_equal(cube(folder).sel(estimator=["simple"]), before)
    assert set(cube(folder, next(folder.glob("results/a/paths/*/7-11.nc")))) >= {"x", "v", "y", "z"}


def test_changing_an_estimator_reruns_it(folder, edit):
    before = cube(folder)["estimate"].sel(parameter="mu")
    edit("bns/maths/estimators/explicit/simple.py", "return lam, zeta, eta, mu,", "return lam, zeta, eta, 2 * mu,")
    planned = jobs(run(folder, "--dry-run"))
    assert (planned["estimate"], planned["summarise"], planned["report"], planned["index"]) == (4, 2, 2, 1)
    run(folder, ESTIMATES)
    xr.testing.assert_equal(cube(folder)["estimate"].sel(parameter="mu"), 2 * before)


@pytest.mark.parametrize(
    ("file", "reruns", "spares"),
    [
        ("bns/maths/numerics/draws.py", {"simulate", "estimate", "index"}, set()),
        (
            "bns/study/results/performance.py",
            {"summarise", "tables_a", "index"},
            {"simulate", "estimate", "covariance"},
        ),
        ("bns/present/figures/distributions.py", {"figures_0_a", "report"}, {"simulate", "estimate", "summarise"}),
        ("bns/maths/estimators/martingale/gmm.py", set(), {"simulate", "estimate", "covariance", "report"}),
    ],
)
def test_changed_code_reruns_what_depends_on_it(folder, edit, file, reruns, spares):
    edit(file, "import numpy as np", "import numpy as np  # changed")
    planned = set(jobs(run(folder, "--dry-run")))
    assert reruns <= planned and not spares & planned
