"""What reruns after each kind of change to the config, the data or the code."""

import shutil

import netCDF4
import pytest
import xarray as xr
from configs import write_config
from edits import set_aside, verify
from market import TABLE
from runs import PLAN, cube, jobs, run
from studies import ESTIMATES, SCENARIOS, revise, times

from bns.shipped import ROOT
from bns.wiring.run import Run
from bns.wiring.settings import Settings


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
    planned = jobs(run(folder, *PLAN))
    assert {rule: planned.get(rule, 0) for rule in counts} == counts


def test_a_second_run_does_nothing_and_no_path_is_left(copy):
    assert "Nothing to be done" in run(copy)
    assert not list(copy.glob("results/**/paths/**/*.nc"))


def test_an_unfinished_rerun_leaves_no_stale_summary(copy):
    write_config(copy, seed=8, **SCENARIOS)
    run(copy, "--until", "plan", "plan_study")
    stale = [f"{name}/{files}" for name in SCENARIOS for files in ("*.nc", "figures/*")]
    assert not [file for pattern in ("*.*[cvln]", *stale) for file in (copy / "results").glob(pattern)]


def test_another_level_simulates_nothing(copy):
    revise(copy, level=0.9)
    assert_plans(copy, simulate=0, estimate=0, stream=0, summarise=1)


def test_changed_data_and_a_changed_plug_in_rerun_their_own(copy):
    TABLE[1:].to_csv(copy / "my data.csv", index=False)
    with open(copy / "least_squares.py", "a") as plugin:
        plugin.write("UNUSED = 1\n")
    assert_plans(copy, fit_prices=1, estimate=3, report=2, tables_sweep=0)


def test_a_single_file_is_renewed_in_a_folder_that_has_moved(copy):
    shutil.rmtree(copy / ".snakemake")  # Snakemake's own records stay behind.
    revise(copy, observations=7000)
    assert jobs(run(copy, "results/summary.csv", *PLAN))["simulate"] == 3


def test_a_single_file_brings_only_what_has_changed_for_it(copy, monkeypatch):
    monkeypatch.chdir(copy)
    revise(copy, observations=7000)
    changed = Run(Settings.of(["config.yaml"], {}))
    assert changed.missing_sentinels(["results/sweep/figures/path.png", "results/prices/fit.nc"]) == []
    assert changed.missing_sentinels([ESTIMATES]) == [changed.scenarios["a"].plan]
    for target in ("results/manifest.json", "tables_a"):
        assert changed.missing_sentinels([target]) == [changed.plan, changed.scenarios["a"].plan]


def test_raising_replications_keeps_the_values_and_the_batches_though_the_rest_streams(copy, finished):
    revise(copy, replications=900, stream=True)
    assert jobs(run(copy, ESTIMATES)) == {"plan": 1, "stream": 1, "aggregate": 1}
    xr.testing.assert_equal(cube(copy).isel(replication=slice(890)), cube(finished))
    assert times(copy, "a/batches/*/*.json").items() >= times(finished, "a/batches/*/*.json").items()
    assert not list(copy.glob("results/a/batches/**/*.nc"))


@pytest.fixture(scope="module")
def kept(finished, tmp_path_factory):
    """Scenario a with its paths kept, on one core, in other batches and beside another estimator."""
    folder = shutil.copytree(finished, tmp_path_factory.mktemp("kept") / "study")
    revise(folder, replications=12, batch_size=7, estimators=["lagged", "support"], keep_paths=True)
    run(folder, ESTIMATES, "--cores", "1")
    return folder


@pytest.mark.install
def test_estimates_are_the_same_for_any_cores_batch_size_and_other_estimators(kept, finished):
    shared = {"estimator": "support", "replication": range(12)}
    xr.testing.assert_equal(cube(kept).sel(shared), cube(finished).sel(shared))
    assert set(cube(kept, next(kept.glob("results/a/paths/*/7-11.nc")))) >= {"x", "v", "y", "z"}


@pytest.mark.install
def test_no_longer_keeping_paths_estimates_nothing_again(kept, tmp_path):
    folder = shutil.copytree(kept, tmp_path / "unkept")
    revise(folder, replications=12, estimators=["lagged", "support"])
    assert jobs(run(folder, ESTIMATES, *PLAN)) == {"plan": 1, "aggregate": 1}


@pytest.mark.install
def test_an_edit_to_kept_paths_is_set_aside_and_never_estimated(kept, tmp_path):
    folder = shutil.copytree(kept, tmp_path / "edited")
    file = next(folder.glob("results/a/paths/*/7-11.nc"))
    with netCDF4.Dataset(file, "a") as paths:
        paths["y"][0, 0] = 1  # The file's own checksums cover only what the estimators see.
    name, edited = file.relative_to(folder / "results").as_posix(), file.read_bytes()
    assert f"{name} has changed" in verify(folder / "results/a", fails=True)
    assert jobs(run(folder, ESTIMATES, f"results/{name}"))["simulate_and_keep"] == 1
    assert set_aside(folder) == {name: edited}
    xr.testing.assert_identical(cube(folder, name), cube(kept, name))


@pytest.mark.install
def test_changing_an_estimator_reruns_it(copy, kept, tmp_path, edit):
    edit("bns/maths/estimators/explicit/simple.py", "return lam, zeta, eta, mu,", "return lam, zeta, eta, 2 * mu,")
    assert_plans(copy, estimate=9, summarise=2, report=3, index=1)
    edited = shutil.copytree(kept, tmp_path / "edited")
    assert "simulate_and_keep" not in jobs(run(edited, ESTIMATES))
    before, after = (cube(folder)["estimate"].sel(estimator="support", parameter="mu") for folder in (kept, edited))
    xr.testing.assert_equal(after, 2 * before)


@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("maths/numerics/draws.py", {"simulate": 9, "estimate": 9, "index": 1}),
        (
            "study/results/performance.py",
            {"summarise": 2, "tables_a": 1, "index": 1, "simulate": 0, "estimate": 0, "covariance": 0},
        ),
        (
            "present/figures/distributions.py",
            {"figures_0_a": 1, "report": 2, "simulate": 0, "estimate": 0, "summarise": 0},
        ),
        # Nothing uses gmm. The sweep is spared, while the dataset and the plug-in depend on all of the mathematics.
        (
            "maths/estimators/martingale/gmm.py",
            {"simulate": 3, "estimate": 3, "covariance": 1, "report": 2, "tables_sweep": 0},
        ),
    ],
)
def test_changed_code_reruns_what_depends_on_it(copy, edit, file, counts):
    edit(f"bns/{file}", "import numpy as np", "import numpy as np  # changed")
    assert_plans(copy, **counts)
