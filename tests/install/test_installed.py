"""The package as users install it, outside the checkout. The git URL gives the last commit."""

import json
import os
import shutil
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from runs import call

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
    else:
        mine = shutil.copytree(ROOT / "docs/examples/module", tmp_path / "my module")
        call([home / "bin/snakemake", "--cores", "2"], mine)
        assert 0 < float((mine / "share_above.txt").read_text()) < 1
        assert "all match" in call([bns, "verify", "results"], mine)


def assert_reruns_the_stored_study(home, folder):
    """Its notebooks run in a real kernel, and then its config runs to the end."""
    with tarfile.open(ROOT / "tests/compatibility/release_1/study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    names, search = ("paper", "sweep", "prices"), f"{home / 'bin'}:{os.environ['PATH']}"
    for name in names:
        papermill = [home / "bin/python", "-m", "papermill", "report.ipynb", folder / f"{name}.ipynb"]
        call(papermill, folder / "results" / name, PATH=search)
        assert "image/png" in (folder / f"{name}.ipynb").read_text()
    stored, again = shutil.copytree(folder / "results", folder / "stored"), folder / "results"
    call([home / "bin/bns", "run", "config.yaml"], folder)
    assert "all match" in call([home / "bin/bns", "verify", "results"], folder)
    old, new = (json.loads((each / "manifest.json").read_text()) for each in (stored, again))
    assert new["code_version"] != old["code_version"]
    # Kept paths lie in folders named by a digest of the code, which has changed.
    files = {name: entry for name, entry in old["files"].items() if "/paths/" not in name}
    assert keys(old | {"files": files, "packages": {}}) <= keys(new)
    for name in files:
        assert_holds_all_of(again / name, stored / name)


def assert_holds_all_of(file, stored):
    """A later release may add a variable, column or key, but not lose one."""
    if file.suffix == ".nc":
        old, new = (xr.load_dataset(each).drop_vars("code_version", errors="ignore") for each in (stored, file))
        assert set(old.attrs) <= set(new.attrs), file
        if "correlation_mcse" in old:
            # The release left rounding noise where a parameter meets itself. The right error there is 0.
            errors = old["correlation_mcse"]
            old["correlation_mcse"] = errors * (errors["parameter"] != errors["parameter2"])
        # Measures such as a bias are differences, which magnify the last digits of another CPU's estimates.
        tolerance = 1e-6 if file.stem.startswith("summary") else 1e-10
        xr.testing.assert_allclose(new[list(old.data_vars)], old, rtol=tolerance, atol=0)
    elif file.suffix == ".csv":
        assert set(pd.read_csv(stored).columns) <= set(pd.read_csv(file).columns), file
    elif file.suffix == ".json":
        assert keys(json.loads(stored.read_text())) <= keys(json.loads(file.read_text())), file


def keys(content):
    """The path to each key of nested dicts."""
    if not isinstance(content, dict):
        return set()
    return {(key, *rest) for key, value in content.items() for rest in {(), *keys(value)}}


def pins(folder, locked):
    """The locked versions without their hashes, which the package itself has none of."""
    lines = (line.rstrip(" \\") for line in locked.splitlines() if "==" in line)
    (folder / "pins.txt").write_text("\n".join(lines))
    return folder
