"""The package works with the lowest release of each library that pyproject.toml allows."""

import json
import re
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from configs import scenario, write_config
from market import TABLE
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from runs import call

from bns.shipped import PACKAGE, ROOT

pytestmark = pytest.mark.install
UV = Path(sys.executable).with_name("uv")
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
REQUIRED = {canonicalize_name(each.name): each.specifier for each in map(Requirement, DECLARED)}


@pytest.fixture(scope="module")
def lowest(tmp_path_factory):
    """An environment with bns and the lowest versions. Snakemake needs connection-pool, which has no wheel."""
    folder = tmp_path_factory.mktemp("lowest")
    call([UV, "venv", "--python", sys.executable, folder], folder)
    install = [UV, "pip", "install", "--python", folder]
    wheels = ["--only-binary", ":all:", "--no-binary", "connection-pool"]
    call([*install, *wheels, "--resolution", "lowest-direct", "--requirements", "pyproject.toml"], ROOT)
    call([*install, "--no-deps", "--reinstall", ROOT], folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # uv writes none, so each job would compile its imports.
        yield folder


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="Some of the lowest releases have no wheel for a later Python.")
def test_each_lower_bound_is_the_release_that_gets_installed(lowest):
    """Otherwise the bound names a release that no test has run."""
    listed = json.loads(call([UV, "pip", "list", "--quiet", "--python", lowest, "--format", "json"], lowest))
    installed = {canonicalize_name(each["name"]): Version(each["version"]) for each in listed}
    bounds = {
        name: next((Version(each.version) for each in allowed if each.operator in (">=", "~=")), None)
        for name, allowed in REQUIRED.items()
    }
    assert bounds == {name: installed[name] for name in REQUIRED}


def test_each_snakemake_package_that_bns_imports_is_held_to_one_minor_release():
    source = "\n".join(file.read_text(encoding="utf-8") for file in PACKAGE.rglob("*.py"))
    imported = set(map(canonicalize_name, re.findall(r"^ *(?:from|import) (snakemake\w*)", source, re.MULTILINE)))
    held = {name for name, allowed in REQUIRED.items() if re.fullmatch(r"~=\d+\.\d+\.\d+", str(allowed))}
    assert "snakemake" in imported and imported <= held


def test_a_whole_study_runs_and_is_verified_and_exported(lowest, tmp_path):
    TABLE.to_csv(tmp_path / "data.csv", index=False)
    sweep = scenario(parameters={"lambda": [64, 256]}, estimators=["simple", "quadratic"], tests={"flat": {"rho": 0}})
    dataset = {"file": "data.csv", "price": "Close", "volatility": "Vol", "percent": True}
    write_config(tmp_path, sweep=sweep, datasets={"market": dataset})
    bns = lowest / "bin/bns"
    call([bns, "run", "config.yaml", "--cores", "2"], tmp_path)
    for name in ("sweep", "market"):
        assert "data:image/png" in (tmp_path / "results" / name / "report.html").read_text()
    assert "all match" in call([bns, "verify", "results"], tmp_path)
    call([bns, "export", "results/sweep", "sweep.parquet"], tmp_path)
    rows = pd.read_parquet(tmp_path / "sweep.parquet")
    assert len(rows) == 2 * 2 * 12 * 6 and rows["estimate"].notna().mean() > 0.9


def test_a_fit_from_prices_agrees_with_the_locked_versions_and_is_drawn(lowest, fit):
    TABLE.to_csv("data.csv", index=False)
    command = [lowest / "bin/bns", "fit", "data.csv", "--price", "Close", "--plot", "fit.png", "--json"]
    found, _ = json.JSONDecoder().raw_decode(call(command, Path()))  # Warnings may follow.
    assert found["estimates"] == pytest.approx(fit("data.csv --price Close")["estimates"], rel=1e-3)
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_schema_is_the_published_one(lowest):
    assert json.loads(call([lowest / "bin/bns", "schema"], lowest)) == json.loads(
        (ROOT / "config/schema.json").read_text()
    )
