"""A scenario with `precision`, in the real workflow."""

import json
import os
import signal

import pytest
import xarray as xr
from configs import scenario, write_config
from runs import batches_run, cube, run, snakemake, start, wait_for

from bns.shipped import SNAKEFILE

pytestmark = pytest.mark.slow
SUMMARY, ESTIMATES = "results/a/summary.nc", "results/a/estimates.nc"
MEASURE = """
from pathlib import Path

WEIGHT = float(Path("weight.txt").read_text())


def mae(estimates, std_errors, true):
    return WEIGHT * abs(estimates - true).mean()
"""


def configure(folder, coverage, **changes):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(MEASURE)
    (folder / "weight.txt").write_text("1")
    changes |= {"tests": {"drift": {"beta": -0.5}}, "measures": {"mae": "mine:mae"}}
    changes["precision"] = {"coverage": coverage, "rejection_rate": 0.05, "mae": {"rho": 0.1}}
    write_config(folder, a=scenario(replications=100_000, observations=1000, **changes))


def test_the_total_depends_on_neither_cores_nor_resumes_and_a_looser_target_loses_nothing(tmp_path):
    configure(whole := tmp_path / "whole", 0.02)
    assert "After 100 replications, the Monte Carlo error of coverage" in run(whole, SUMMARY, "--cores", "2")
    estimates, summary = cube(whole), cube(whole, "a/summary.nc")
    *earlier, last = json.loads(estimates.rounds)
    assert earlier and 100 < last["total"] == estimates.sizes["replication"] < 1000
    assert (
        0.01 < summary["coverage_mcse"].max() <= last["errors"][0]["error"] <= 0.02 < earlier[-1]["errors"][0]["error"]
    )
    assert last["errors"][2]["error"] == summary["mae_mcse"].sel(parameter="rho").item()

    configure(resumed := tmp_path / "resumed", 0.02, batch_size=150)
    process = start(resumed, ESTIMATES, "--cores", "1")
    try:
        wait_for(lambda: any(resumed.glob("results/a/batches/rounds/*/100.json")), process)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    snakemake(resumed, ESTIMATES, "--snakefile", str(SNAKEFILE), "--cores", "1", "--configfile", "config.yaml")
    xr.testing.assert_identical(cube(resumed), estimates)

    configure(whole, 0.05)
    assert not batches_run(run(whole, ESTIMATES))
    xr.testing.assert_equal(cube(whole), estimates.isel(replication=slice(100)))
    (aside,) = whole.glob("results/_set_aside/*/a/estimates.nc")
    xr.testing.assert_identical(xr.load_dataset(aside), estimates)
    assert "Nothing to be done" in run(whole, ESTIMATES)

    (whole / "weight.txt").write_text("2")
    assert "your weight.txt has changed" in (printed := run(whole, ESTIMATES)) and not batches_run(printed)
    assert json.loads(cube(whole).rounds)[0]["errors"][2]["error"] == 2 * earlier[0]["errors"][2]["error"]
