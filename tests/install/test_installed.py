"""bns outside the checkout: as the wheel in a replication package, and from a git URL, which gives the last commit."""

import io
import json
import os
import re
import shutil
import sys
import tarfile
from pathlib import Path
from zipfile import ZipFile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from example_models import DT, Z
from runs import BNS, call, share_kernels

from bns import Gamma, Model, fit, simulate
from bns.archive.lock import make_lock, parse_lock
from bns.shipped import LOCK, ROOT

pytestmark = pytest.mark.install
UV = Path(sys.executable).with_name("uv")
MARKET = Model(Gamma(3, 60), 60, 0.3, 0, -0.05)
RERUN = "rerun/results"
SECRET = "planted-9f27c1e6b4"
OWN_FILES = {
    "paths.py": """import bns
def with_outliers(rng, n, dt, zeta, **others):
    path = bns.simulate(bns.Model(bns.Gamma(3, 3 / zeta), others["lambda"]), n, dt, seed=int(rng.integers(2**31)))
    return path.x * (1 + 4 * (rng.random(n) < 0.01)), path.v
""",
    "mine.py": """from helper import mean
def fit(x, v, dt, law):
    return {"zeta": mean(x**2) / dt}, {"zeta": (x**2).std() / dt / len(x) ** 0.5}
""",
    "helper.py": "def mean(values):\n    return values.mean()\n",
    "labels.py": "CAPTION = 'My own table.'\n",
    "../journal.mplstyle": "font.size: 9\n",
    "config.yaml": """seed: 1
style: {file: ../journal.mplstyle}
scenarios:
  outliers:
    simulator: "paths:with_outliers"
    parameters: {lambda: 60, zeta: 0.05}
    dt: 1/250
    observations: 300
    replications: 40
    estimators: [{method: "mine:fit", name: mine}]
    notebook: NOTEBOOK
""",
}
# bns does not need xlwt. The warning would name the folder of the kernel's file.
CELL = """import warnings, xlwt, labels
from bns.present.scenario_report import ScenarioReport
warnings.warn("careful")
report = ScenarioReport(folder, config_hash)
report.add_table(report.results.generic_summary["bias"].to_dataframe().dropna(), "bias", labels.CAPTION)
"""


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    """The checkout's archive of a study with a simulator, a plug-in and a notebook, whose own files are gone."""
    author, file = tmp_path_factory.mktemp("author"), tmp_path_factory.mktemp("journal") / "package.zip"
    (study := author / "my study").mkdir()
    notebook = {"cells": [{"cell_type": "code", "source": CELL, "metadata": {}}], "metadata": {"path": str(author)}}
    (author / "own.ipynb").write_text(json.dumps(notebook))
    for name, text in OWN_FILES.items():
        (study / name).write_text(text.replace("NOTEBOOK", str(author / "own.ipynb")))
    results = tmp_path_factory.mktemp("scratch") / "results"
    call([*BNS, "run", "config.yaml", "--output", results, "--config", "seed=2"], study, MY_TOKEN=SECRET)
    call([*BNS, "archive", results, file], study, MY_TOKEN=SECRET)
    for folder in (author, results):
        shutil.rmtree(folder)
    return file


@pytest.fixture(scope="module")
def reproduced(package, tmp_path_factory):
    """The folder in which a data editor, who has uv but no bns, has unpacked it and run its script."""
    folder, tools = tmp_path_factory.mktemp("the editor's"), tmp_path_factory.mktemp("tools")
    shutil.unpack_archive(package, folder)
    (tools / "uv").symlink_to(UV)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{tools}:{os.defpath}")
        patch.setenv("PYTHON", os.path.realpath(sys.executable))
        patch.delenv("PYTHONPATH", raising=False)
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # uv writes none, so each job would compile its imports.
        (folder / "printed.txt").write_text(call(["sh", "reproduce.sh"], folder))
        yield folder


@pytest.fixture(scope="module")
def home(reproduced):
    """The package's environment. All tests use it, so that the libraries are compiled once."""
    folder = reproduced / "environment/venv"
    (packages,) = folder.glob("lib/*/site-packages")
    share_kernels(packages / "kernels.pth")  # The script has shown that an installed bns compiles its own.
    return folder


def files_in(archive):
    with ZipFile(archive) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def test_a_package_holds_no_folder_of_its_author_and_no_secret(package, tmp_path_factory):
    files = files_in(package)
    (wheel,) = (name for name in files if name.endswith(".whl"))
    base = tmp_path_factory.getbasetemp()
    private = [base, f"{Path.home()}/", f"{ROOT}/", sys.prefix, "author0", "my study", "ipykernel_", SECRET]
    for name, contents in (files | files_in(io.BytesIO(files[wheel]))).items():
        assert not [text for text in private if os.fsencode(text) in contents], name
    assert b"://" not in files["environment/requirements.lock"] and b"careful" in files["results/outliers/report.ipynb"]


def test_a_package_reproduces_itself_and_one_changed_estimate_is_named(reproduced, home, tmp_path):
    assert "all are identical" in (reproduced / "printed.txt").read_text()
    assert call([home / "bin/python", "-c", "import bns; print(bns.__file__)"], reproduced).startswith(str(home))
    assert "replayed 5 replications: all match" in call([home / "bin/bns", "verify", "results"], reproduced)
    old, new = (json.loads((reproduced / each / "outliers/manifest.json").read_text()) for each in ("results", RERUN))
    for key in ("code_version", "config_hash", "requirements"):
        assert old[key] == new[key]
    assert old["seed"] == "2" and old["files"].keys() == new["files"].keys() >= {"own/bias.csv"}

    changed = shutil.copytree(reproduced / "results", tmp_path / "changed")
    with netCDF4.Dataset(changed / "outliers/estimates.nc", "a") as cube:
        cube["moment_estimate"][0, 17, 0] *= 1.001
    printed = call([home / "bin/bns", "compare", changed, RERUN], reproduced, fails=True)
    assert re.search(r"estimates.nc: 1 of .*\n.*estimator=mine, replication=17, \w+=zeta", printed), printed


def test_its_wheel_is_the_one_that_is_built_and_an_installed_bns_packs_it_again(reproduced, home, tmp_path):
    call([UV, "build", "--no-build-isolation", "--python", sys.executable, "--out-dir", tmp_path], ROOT)
    call([home / "bin/bns", "archive", RERUN, tmp_path / "again.zip"], reproduced)
    (built,), (packed,) = tmp_path.glob("*.whl"), reproduced.glob("environment/*.whl")
    assert files_in(tmp_path / "again.zip")[f"environment/{built.name}"] == packed.read_bytes()
    ours, theirs = files_in(packed), files_in(built)
    assert ours.keys() == theirs.keys()
    assert not [name for name in ours if ours[name] != theirs[name] and ".dist-info/" not in name]


def test_the_hashes_of_a_version_outside_the_lock_are_looked_up(monkeypatch):
    (by_uv,) = (pin for pin in parse_lock(make_lock({"xlrd": "2.0.1"}).text) if pin.name == "xlrd")
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    lock = make_lock({"xlrd": "2.0.1"})
    (by_pip,) = (pin for pin in parse_lock(lock.text) if pin.name == "xlrd")
    assert by_uv.version == "2.0.1" and set(by_pip.hashes) < set(by_uv.hashes) and lock.one_platform == ["xlrd"]


@pytest.fixture(scope="module")
def prices(tmp_path_factory):
    """A simulated file, and the checkout's fit of it."""
    file, returns = tmp_path_factory.mktemp("prices") / "prices.csv", simulate(MARKET, 1000, DT, seed=0).x
    close = (100 * np.exp(np.append(0, returns.cumsum()))).round(4)
    pd.DataFrame({"Date": pd.bdate_range("2020-01-01", periods=len(close)), "Close": close}).to_csv(file, index=False)
    return file, fit(np.diff(np.log(close)), dt=DT, method="filter")


def test_an_installed_package_fits_prices_alone(home, prices):
    file, expected = prices
    printed = call([home / "bin/bns", "fit", "prices.csv", "--price", "Close"], file.parent)
    for name, truth in MARKET.params.items():
        estimate, error = map(float, re.search(rf"^{name} +(\S+) +(\S+)", printed, re.MULTILINE).groups())
        assert (estimate, error) == pytest.approx((expected.params[name], expected.model_std_errors[name]), rel=1e-3)
        assert abs(estimate - truth) < Z * error, name


def test_an_installed_package_reproduces_the_paper(home, tmp_path):
    bns, folder = home / "bin/bns", tmp_path / "my study"
    folder.mkdir()
    call([bns, "run", "--output", "my results"], folder)
    for name in ("paper_s", "paper_r"):
        table = pd.read_csv(folder / f"my results/paper/tables/{name}.csv")
        assert set(table["printed_verdict"]) == {"agrees"}
    s = pd.read_csv(folder / "my results/paper/tables/paper_s.csv")
    assert (abs(s["monte_carlo"] / s["computed"] - 1) < 0.03).all()
    assert "25.6%. The parameters imply 15.6%" in (folder / "my results/paper/report.html").read_text()
    assert "Nothing to be done" in call([bns, "run", "--output", "my results"], folder)

    call([bns, "run", "--output", "my results", "--report", "snakemake.html"], folder)
    assert "Histograms of the estimates" in (folder / "snakemake.html").read_text()
    call([bns, "init"], folder)
    assert "first-study" in call([bns, "run", "config.yaml", "--profile", "slurm", "--dry-run"], folder)
    assert_reruns_the_stored_study(home, tmp_path / "stored")


def test_a_git_url_gives_a_package_that_runs_in_a_user_s_module(home, tmp_path):
    """It comes last, since it replaces the wheel. --exact leaves nothing that it does not ask for itself."""
    options = ["--exact", "--reinstall-package", "bns", "--constraints", "pins.txt", f"git+{ROOT.as_uri()}"]
    call([UV, "pip", "install", "--python", home, *options], pins(tmp_path, LOCK.read_text()))
    (origin,) = home.glob("lib/*/site-packages/bns-*.dist-info/direct_url.json")
    assert "vcs_info" in json.loads(origin.read_text())
    mine = shutil.copytree(ROOT / "docs/examples/module", tmp_path / "my module")
    call([home / "bin/snakemake", "--cores", "2"], mine)
    assert 0 < float((mine / "share_above.txt").read_text()) < 1
    assert "all match" in call([home / "bin/bns", "verify", "results"], mine)


def assert_reruns_the_stored_study(home, folder):
    """The config of release 0.1.0 runs to the end, and its results lose nothing."""
    with tarfile.open(ROOT / "tests/compatibility/release_1/study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    stored, again = shutil.copytree(folder / "results", folder / "stored"), folder / "results"
    call([home / "bin/bns", "run", "config.yaml"], folder)
    assert "all match" in call([home / "bin/bns", "verify", "results"], folder)
    old, new = (json.loads((each / "manifest.json").read_text()) for each in (stored, again))
    assert new["code_version"] != old["code_version"]
    assert keys(old | {"packages": {}}) <= keys(new)
    for name in old["files"]:
        assert_holds_all_of(again / name, stored / name)


def assert_holds_all_of(file, stored):
    """A later release may add a variable, column or key, but not lose one."""
    if file.suffix == ".nc":
        old, new = (xr.load_dataset(each).drop_vars("code_version", errors="ignore") for each in (stored, file))
        assert set(old.attrs) <= set(new.attrs), file
        if "correlation_mcse" in old:
            # Release 0.1.0 left rounding noise where a parameter meets itself. The right error there is 0.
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
    """Return the path to each key of nested dicts."""
    if not isinstance(content, dict):
        return set()
    return {(key, *rest) for key, value in content.items() for rest in {(), *keys(value)}}


def pins(folder, locked):
    """Write the locked versions without their hashes, which the package itself has none of."""
    lines = (line.rstrip(" \\") for line in locked.splitlines() if "==" in line)
    (folder / "pins.txt").write_text("\n".join(lines))
    return folder
