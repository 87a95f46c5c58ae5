"""A study with the real conda, from an installed wheel, whose estimator needs a package that only the jobs have."""

import json
import shutil
import sys
from pathlib import Path

import pytest
import xarray as xr
from configs import scenario, write_config
from runs import batches_run, call, cube

from bns.shipped import CONDA_ENVIRONMENT, ROOT

pytestmark = pytest.mark.conda
UV = Path(sys.executable).with_name("uv")
ESTIMATOR = """
import numpy


def fit(x, v, dt, law):
    import mpmath

    assert "/.snakemake/conda/" in numpy.__file__
    return {"zeta": float(mpmath.fsum(v)) / len(v)}
"""
MODULE = """from bns.shipped import SNAKEFILE
configfile: "config.yaml"
module study:
    snakefile: str(SNAKEFILE)
    config: config
use rule * from study as study_*
"""


def test_an_installed_package_runs_its_jobs_with_conda(tmp_path, monkeypatch):
    assert shutil.which("conda"), "this test needs the command conda"
    monkeypatch.delenv("PYTHONPATH", raising=False)
    call([UV, "venv", "--python", sys.executable, "venv"], tmp_path)
    call([UV, "build", "--wheel", "--no-build-isolation", "--python", sys.executable, "--out-dir", tmp_path], ROOT)
    call([UV, "pip", "install", "--compile-bytecode", "--python", "venv", *tmp_path.glob("*.whl")], tmp_path)
    bns, snakemake, folder = tmp_path / "venv/bin/bns", tmp_path / "venv/bin/snakemake", tmp_path / "my study"
    folder.mkdir()
    (folder / "mine.py").write_text(ESTIMATOR)
    (folder / "mine.yaml").write_text(CONDA_ENVIRONMENT.read_text().replace("  - pip\n", "  - mpmath\n  - pip\n"))
    write_config(folder, a=scenario(estimators=["simple", {"method": "mine:fit", "name": "mine"}]))
    conda = ["--sdm", "conda", "--cores", "2", "--config", "conda_env=mine.yaml"]

    call([bns, "run", "config.yaml", *conda], folder)
    (environment,) = folder.glob(".snakemake/conda/*/conda-meta")
    packages = json.loads((folder / "results/manifest.json").read_text())["packages"]
    for name in ("numpy", "numba", "mpmath"):
        assert any(environment.glob(f"{name}-{packages[name]}-*.json")), name
    assert "needs mpmath, which is not installed" in call([bns, "verify", "results"], folder, fails=True)
    assert "Replaying" not in call([bns, "run", "config.yaml", "--dry-run", *conda], folder)

    # A changed file calls for a replay, which only the jobs' packages can do.
    (folder / "Snakefile").write_text(MODULE)
    printed = call([snakemake, *conda, "--", "results/a/estimates.nc"], folder)
    assert "Replaying" in printed and "Nothing to be done" in printed
    stored = cube(folder)
    write_config(folder, a=scenario(estimators=["simple", {"method": "mine:fit", "name": "mine"}], replications=20))
    assert batches_run(call([snakemake, *conda, "--", "results/a/estimates.nc"], folder).replace("study_", "")) == 2
    xr.testing.assert_equal(cube(folder)["estimate"].isel(replication=slice(12)), stored["estimate"])

    assert "left as they are" in call([bns, "run", "config.yaml"], folder, fails=True)
    assert cube(folder).sizes["replication"] == 20
