"""Stored estimates stay valid for as long as the code and the packages give the same results, and no longer."""

import json
import os
import platform
import shutil
import signal

import numpy as np
import pytest
import xarray as xr
from configs import scenario, write_config
from edits import verify
from runs import BNS, PLAN, batches_run, call, cube, jobs, run, start, wait_for
from studies import ESTIMATES, revise, times

from bns.provenance.source_digests import code_version

SIMPLE = "bns/estimators/explicit/simple.py"
RESULT = "return lam, zeta, eta, mu,"
COMMENT = "import numpy as np", "import numpy as np  # changed"


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """Each Python that starts from now on claims to be another, with another patch release of NumPy."""
    (tmp_path / "site/numpy-2.4.99.dist-info").mkdir(parents=True)
    (tmp_path / "site/numpy-2.4.99.dist-info/METADATA").write_text("Name: numpy\nVersion: 2.4.99\n")
    (tmp_path / "site/sitecustomize.py").write_text(
        "import numpy, platform\nnumpy.__version__ = '2.4.99'\nplatform.python_version = lambda: '3.99.0'\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))


def test_a_changed_comment_keeps_all_estimates(copy, edit_bns):
    edit_bns("bns/numerics/hac.py", *COMMENT)
    before = times(copy, "*/[ef][si][t]*.nc")
    printed = run(copy, ESTIMATES, "results/sweep/estimates.nc", "results/prices/fit.nc")
    assert "Replaying a sample of a, sweep, prices." in printed and "Nothing to be done" in printed
    assert times(copy, "*/[ef][si][t]*.nc") == before
    assert "Replaying" not in run(copy, ESTIMATES)


def test_a_changed_result_is_computed_anew_even_without_a_new_revision(copy, finished, edit_bns):
    edit_bns(SIMPLE, RESULT, "return lam, zeta, eta, 1.0001 * mu,")
    printed = run(copy, "results/sweep/estimates.nc")
    assert "results/sweep are not those of this run, since the estimator simple now gives another result" in printed
    assert "results/prices are not those of this run, since the fit now gives other numbers for `estimates`" in printed
    before, after = (cube(each, "sweep/estimates.nc")["estimate"].sel(parameter="mu") for each in (finished, copy))
    xr.testing.assert_equal(after, 1.0001 * before)
    (old,) = copy.glob("results/_set_aside/*/sweep/estimates.nc")
    assert old.read_bytes() == (finished / "results/sweep/estimates.nc").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "batches"),
    [
        (
            "estimators/methods.py",
            'Support",\n        8,\n        2e5,',
            'Support",\n        8,\n        2e5, revision=2,',
            3,
        ),
        ("models/laws.py", '    name = "ig"\n', '    name = "ig"\n    simulator_revision = 2\n', 6),
    ],
)
def test_a_new_revision_recomputes_just_the_scenarios_that_it_concerns(copy, edit_bns, file, old, new, batches):
    edit_bns(f"bns/{file}", old, new)
    printed = run(copy, *PLAN)
    assert printed.count("has been revised in this release") == 1 and jobs(printed)["estimate"] == batches


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("montecarlo/performance.py", {"summarise": 2, "tables_a": 1, "index": 1, "covariance": 0}),
        ("present/figures/distributions.py", {"figures_0_a": 1, "report": 2, "summarise": 0}),
    ],
)
def test_changed_code_renews_what_is_derived_with_it(copy, edit_bns, file, counts):
    edit_bns(f"bns/{file}", *COMMENT)
    printed = run(copy, *PLAN)
    assert {rule: jobs(printed).get(rule, 0) for rule in counts} == counts and not batches_run(printed)


@pytest.mark.slow
def test_a_batch_records_its_own_code_and_a_cube_names_that_of_all_its_batches(copy, finished, edit_bns):
    edit_bns(SIMPLE, *COMMENT)
    revise(copy, replications=900)
    assert jobs(run(copy, ESTIMATES))["estimate"] == 1
    old, new = cube(copy).attrs["code_version"].split(", ")
    records = {file.name.partition(".")[0]: file for file in copy.glob("results/a/batches/*/*.json")}
    made = {span: json.loads(file.read_text())["made_by"]["code_version"] for span, file in records.items()}
    assert made == {"0-299": old, "300-599": old, "600-889": old, "890-899": new} and old == code_version()


@pytest.mark.slow
@pytest.mark.usefixtures("elsewhere")
def test_a_report_finished_elsewhere_keeps_the_estimates_and_their_environment(copy):
    shutil.rmtree(copy / ".snakemake")
    (copy / "results/a/report.html").unlink()
    printed = call([*BNS, "run", "config.yaml"], copy)
    assert "Replaying a sample" in printed and "replications" not in printed.partition("Running")[2].splitlines()[0]
    for folder in (copy / "results", copy / "results/a"):
        manifest = json.loads((folder / "manifest.json").read_text())
        assert (manifest["python"], manifest["packages"]["numpy"]) == (platform.python_version(), np.__version__)
    (estimates,), (report,) = (
        [manifest["environments"][key] for key in manifest["files"][file]["made_by"]]
        for file in ("estimates.nc", "report.html")
    )
    assert (estimates["python"], report["python"]) == (platform.python_version(), "3.99.0")
    assert estimates["cpu"] and estimates["blas"] and {"numpy", "netCDF4"} <= estimates["packages"].keys()
    verify(copy / "results", sample=2)


@pytest.mark.slow
def test_rounding_keeps_the_estimates_and_verify_says_that_it_is_rounding(copy, edit_bns):
    edit_bns(SIMPLE, RESULT, "return lam, zeta, eta, (1 + 1e-13) * mu,")
    assert "Nothing to be done" in run(copy, "results/sweep/estimates.nc")
    assert "match only up to rounding" in call([*BNS, "verify", "results/sweep"], copy)


@pytest.mark.slow
def test_a_fit_with_the_same_numbers_in_other_words_is_renewed_in_place(copy, edit_bns):
    edit_bns("bns/data/file_fit.py", '"warnings": self.warnings,', '"warnings": ["Reworded."],')
    assert jobs(run(copy, "results/prices/fit.json")) == {"fit_prices": 1}
    assert "Reworded." in (copy / "results/prices/fit.json").read_text() and not (copy / "results/_set_aside").exists()


@pytest.mark.slow
def test_bns_edited_during_a_run_adds_no_batch(tmp_path, edit_bns):
    write_config(tmp_path, a=scenario(batch_size=4, stream=True))
    process = start(tmp_path, ESTIMATES, "--cores", "1")
    try:
        wait_for(lambda: any(tmp_path.glob("results/a/batches/*/*.json")), process)
        os.killpg(process.pid, signal.SIGSTOP)
        edit_bns(SIMPLE, RESULT, "return lam, zeta, eta, 2 * mu,")
        os.killpg(process.pid, signal.SIGCONT)
        assert process.wait(300) == 1
    finally:
        process.kill()
    assert "the code of bns changed during the run" in (tmp_path / "started.log").read_text()
    assert not (tmp_path / ESTIMATES).exists()
