"""The package as users install it, outside the checkout. The git URL gives the last commit."""

import os
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from runs import call, cube

from bns.shipped import ROOT

pytestmark = pytest.mark.install
UV = Path(sys.executable).with_name("uv")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_reproduces_the_paper(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call([UV, "build", "--no-build-isolation", "--python", sys.executable, "--out-dir", tmp_path], ROOT)
        package = next(tmp_path.glob("*.whl"))
    home, folder = tmp_path / "my env", tmp_path / "my study"
    folder.mkdir()
    call([UV, "venv", "--python", sys.executable, home], tmp_path)
    locked = (ROOT / "envs/requirements.lock").read_text()
    call([UV, "pip", "install", "--python", home, "--constraints", "pins.txt", package], pins(tmp_path, locked))

    bns = home / "bin/bns"
    call([bns, "run", "--output", "my results"], folder)
    for name in ("paper_s", "paper_r"):
        table = pd.read_csv(folder / f"my results/paper/tables/{name}.csv")
        assert set(table["printed_verdict"]) == {"agrees"}
    s = pd.read_csv(folder / "my results/paper/tables/paper_s.csv")
    assert (abs(s["monte_carlo"] / s["computed"] - 1) < 0.03).all()
    assert "25.6%. The parameters imply 15.6%" in (folder / "my results/paper/report.html").read_text()
    assert "Nothing to be done" in call([bns, "run", "--output", "my results"], folder)

    if source == "wheel":
        call([bns, "run", "--output", "my results", "--report", "snakemake.html"], folder)
        assert "asymptotic normal" in (folder / "snakemake.html").read_text()
        call([bns, "init"], folder)
        assert "first-study" in call([bns, "run", "config.yaml", "--profile", "slurm", "--dry-run"], folder)
        assert_reruns_the_stored_study(home, tmp_path / "stored")


def assert_reruns_the_stored_study(home, folder):
    """Its notebooks run in a real kernel, and then its config runs to the end."""
    with tarfile.open(ROOT / "tests/compatibility/release_1/study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    names, search = ("paper", "sweep", "prices"), f"{home / 'bin'}:{os.environ['PATH']}"
    for name in names:
        papermill = [home / "bin/python", "-m", "papermill", "report.ipynb", folder / f"{name}.ipynb"]
        call(papermill, folder / "results" / name, PATH=search)
        assert "image/png" in (folder / f"{name}.ipynb").read_text()
    before = {name: cube(folder, f"{name}/estimates.nc") for name in ("paper", "sweep")}
    call([home / "bin/bns", "run", "config.yaml"], folder)
    assert "all match" in call([home / "bin/bns", "verify", "results"], folder)
    for name, stored in before.items():
        again = cube(folder, f"{name}/estimates.nc")
        assert again.attrs["code_version"] != stored.attrs["code_version"]
        xr.testing.assert_allclose(again, stored, rtol=1e-10, atol=0)


def pins(folder, locked):
    """The locked versions without their hashes, which the package itself has none of."""
    lines = (line.rstrip(" \\") for line in locked.splitlines() if "==" in line)
    (folder / "pins.txt").write_text("\n".join(lines))
    return folder
