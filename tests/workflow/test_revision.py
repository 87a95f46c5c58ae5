"""One revision of a finished study: scenario `a` changes, `sweep` goes, and the run is killed four times on its way."""

import os
import shutil
import signal
from types import SimpleNamespace

import pandas as pd
import pytest
from configs import write_config
from runs import cube, run, start, wait_for
from studies import BATCHED, DATASETS, SCENARIOS, assert_same_cubes, times

from bns.cli.main import main

MOMENTS = (".work/paths/a/*/.*partial", "a/batches/*/*-?99.nc", "a/estimates.nc", "a/figures/*.png")


def kill_at(folder, pattern, meanwhile=lambda process: None):
    """Once a file of the pattern is there. It returns what `meanwhile` does, with the run stopped."""
    assert not any((folder / "results").glob(pattern))
    process = start(folder, "--cores", "2")
    try:
        wait_for(lambda: any((folder / "results").glob(pattern)), process)
        os.killpg(process.pid, signal.SIGSTOP)
        return meanwhile(process)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def revision(finished, tmp_path_factory):
    folder = shutil.copytree(finished, tmp_path_factory.mktemp("revision") / "study")
    seen = SimpleNamespace(folder=folder, before=times(folder, "[ep]*/**/*.*"), manifests=[])
    write_config(folder, datasets=DATASETS, exact=SCENARIOS["exact"], a=BATCHED)
    seen.holder, seen.refusal = kill_at(folder, MOMENTS[0], lambda process: (process.pid, run(folder, fails=True)))
    for pattern in MOMENTS[1:]:
        seen.manifests += folder.glob("results/manifest.json")
        kill_at(folder, pattern)
    seen.manifests += folder.glob("results/manifest.json")
    run(folder)
    return seen


def test_kills_at_several_points_resume_to_the_same_results(revision, batched, capsys):
    assert_same_cubes(revision.folder, batched)
    assert main(["verify", str(revision.folder / "results")]) == 0
    assert "all match" in capsys.readouterr().out
    assert not list(revision.folder.rglob("*partial"))


def test_a_killed_run_has_no_manifest(revision):
    assert revision.manifests == []


def test_a_second_run_in_the_folder_is_refused(revision):
    assert f"another run is using results (process {revision.holder}" in revision.refusal
    assert "Traceback" not in revision.refusal


def test_unchanged_entries_are_not_run_again(revision):
    assert {file.relative_to(revision.folder).parts[1] for file in revision.before} == {"exact", "prices"}
    assert times(revision.folder, "[ep]*/**/*.*") == revision.before


def test_nothing_stale_shows_of_the_changed_scenario(revision):
    summary = pd.read_csv(revision.folder / "results/summary.csv")
    assert set(zip(summary["scenario"], summary["observations"], strict=True)) == {("exact", 300), ("a", 8000)}
    assert "n = 8,000" in (revision.folder / "results/a/report.html").read_text()


def test_the_removed_scenario_leaves_the_summaries(revision):
    assert list(cube(revision.folder, "summary.nc")["scenario"]) == ["exact", "a"]
    assert "sweep/report.html" not in (revision.folder / "results/index.html").read_text()
