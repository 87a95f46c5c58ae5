"""Edit each kind of output. `bns verify` never passes on the edit, no job uses it, and a run keeps it."""

import os
import shutil
import signal

import pytest
from edits import edit, set_aside, verify
from runs import jobs, printed_so_far, run, snakemake, start, wait_for
from studies import assert_same_cubes

from bns.shipped import ROOT

# In sweep only the ends of the chain are edited, so nothing but the edit itself can cause their jobs to run.
# Batches are rebuilt in test_faults.py, and kept paths in test_reruns.py.
KINDS = (
    "a/estimates.nc",
    "a/timing.json",
    "a/covariance.nc",
    "a/example_path.nc",
    "a/summary.nc",
    "a/summary_generic.nc",
    "a/figures/path.png",
    "a/figures/path.pdf",
    "a/report.ipynb",
    "a/report.html",
    "a/manifest.json",
    "sweep/tables/performance.csv",
    "sweep/tables/performance.tex",
    "prices/fit.json",
    "prices/fit.nc",
    "prices/figures/series.png",
    "prices/tables/estimates.csv",
    "prices/report.html",
    "summary.nc",
    "summary.csv",
    "index.html",
    "manifest.json",
)


def states(folder):
    return {file: file.stat().st_ctime_ns for file in (folder / "results").rglob("*")}


@pytest.fixture(scope="module")
def scratch(finished, tmp_path_factory):
    return shutil.copytree(finished, tmp_path_factory.mktemp("scratch") / "study")


@pytest.mark.parametrize("kind", [*KINDS, "a/batches/*/600-889.*.json"])
def test_verify_names_a_single_edit(scratch, kind):
    (file,) = (scratch / "results").glob(kind)
    name, original = file.relative_to(scratch / "results").as_posix(), file.read_bytes()
    edit(file)
    try:
        for folder in {"", name.partition("/")[0] if "/" in name else ""}:
            assert f"mismatch: {name} has changed" in verify(scratch / "results" / folder, fails=True)
    finally:
        file.write_bytes(original)


@pytest.mark.slow
def test_a_rerun_sets_each_edit_aside_and_rebuilds_the_file(copy, finished):
    assert "Nothing to be done" in run(copy)  # Now bns has seen each file, and could be misled by its size and time.
    edited = {name: edit(copy / "results" / name) for name in KINDS}
    printed = run(copy)
    assert set_aside(copy) == edited
    for name, contents in edited.items():
        assert f"results/{name} has changed since it was made. It is now results/_set_aside/" in printed
        assert (copy / "results" / name).read_bytes() != contents
    planned = jobs(printed)
    assert (planned["estimate"], planned["summarise"], planned["tables_sweep"]) == (3, 1, 1)  # Only the cube had them.
    assert_same_cubes(copy, finished)
    verify(copy / "results")
    for name, contents in edited.items():
        rebuilt = (copy / "results" / name).read_bytes()
        (copy / "results" / name).write_bytes(contents)
        assert f"mismatch: {name} " in verify(copy / "results", fails=True)
        (copy / "results" / name).write_bytes(rebuilt)


def test_a_dry_run_names_a_swapped_file_and_changes_nothing(copy):
    shutil.copy2(copy / "results/a/tables/facts.csv", copy / "results/sweep/tables/facts.csv")
    before = states(copy)
    printed = run(copy, "--dry-run")
    assert "results/sweep/tables/facts.csv has changed since it was made. A run would move it" in printed
    assert jobs(printed) == {"tables_sweep": 1, "seal": 1, "manifest": 1, "all": 1}
    assert states(copy) == before


def test_plain_snakemake_cannot_touch_an_edit_into_a_result(copy):
    edited = edit(copy / "results/sweep/tables/facts.csv")
    (copy / "results/prices/report.html").touch()
    snakemake(copy, "--snakefile", ROOT / "Snakefile", "--cores", "1", "--touch", "--configfile", "config.yaml")
    assert set_aside(copy) == {"sweep/tables/facts.csv": edited}
    assert "sweep/tables/facts.csv is missing" in verify(copy / "results", fails=True)


@pytest.mark.slow
def test_edits_during_a_run_are_refused_as_inputs_and_kept_as_outputs(copy):
    (copy / "results/a/covariance.nc").unlink()
    process = start(copy, "results/a/covariance.nc", "results/a/summary.nc")
    try:
        wait_for(lambda: "analytic covariance of a" in printed_so_far(copy).log, process)
        os.killpg(process.pid, signal.SIGSTOP)
        estimates, summary = (edit(copy / "results/a" / name) for name in ("estimates.nc", "summary.nc"))
        os.killpg(process.pid, signal.SIGCONT)
        assert process.wait(300) == 1
    finally:
        process.kill()
    printed = (copy / "started.log").read_text()
    assert "results/a/estimates.nc has changed since it was made, so it cannot be used" in printed
    assert "Traceback" not in printed
    assert set_aside(copy) == {"a/summary.nc": summary}
    assert (copy / "results/a/estimates.nc").read_bytes() == estimates
    assert not (copy / "results/a/summary.nc").exists()
