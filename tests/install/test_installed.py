"""The package as users install it, outside the checkout. The git URL gives the last commit."""

import json
import re
import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from example_models import DT, Z
from runs import call

from bns import Gamma, Model, fit, simulate
from bns.shipped import ROOT

pytestmark = pytest.mark.install
UV = Path(sys.executable).with_name("uv")
MARKET = Model(Gamma(3, 60), 60, 0.3, 0, -0.05)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Both sources go into it in turn, so that the libraries and the kernels are compiled once."""
    folder = tmp_path_factory.mktemp("installed")
    call([UV, "venv", "--python", sys.executable, "my env"], folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # uv writes none, so each job would compile its imports.
        yield folder / "my env"


@pytest.fixture(scope="module", params=["wheel", "git"])
def source(request, home, tmp_path_factory):
    """It is installed, and --exact leaves nothing of the other's that it does not ask for itself."""
    folder, package = tmp_path_factory.mktemp(request.param), f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        call([UV, "build", "--no-build-isolation", "--python", sys.executable, "--out-dir", folder], ROOT)
        package = next(folder.glob("*.whl"))
    options = ["--exact", "--reinstall-package", "bns", "--constraints", "pins.txt"]
    locked = (ROOT / "envs/requirements.lock").read_text()
    call([UV, "pip", "install", "--python", home, *options, package], pins(folder, locked))
    (origin,) = home.glob("lib/*/site-packages/bns-*.dist-info/direct_url.json")
    assert ("vcs_info" in json.loads(origin.read_text())) == (request.param == "git")
    assert call([home / "bin/python", "-c", "import bns; print(bns.__file__)"], folder).startswith(str(home))
    return request.param


@pytest.fixture(scope="module")
def prices(tmp_path_factory):
    """A simulated file, and the checkout's fit of it."""
    file, returns = tmp_path_factory.mktemp("prices") / "prices.csv", simulate(MARKET, 1000, DT, seed=0).x
    close = (100 * np.exp(np.append(0, returns.cumsum()))).round(4)
    pd.DataFrame({"Date": pd.bdate_range("2020-01-01", periods=len(close)), "Close": close}).to_csv(file, index=False)
    return file, fit(np.diff(np.log(close)), dt=DT, method="filter")


def test_an_installed_package_fits_prices_alone(home, source, prices):
    file, expected = prices
    printed = call([home / "bin/bns", "fit", "prices.csv", "--price", "Close"], file.parent)
    for name, truth in MARKET.params.items():
        estimate, error = map(float, re.search(rf"^{name} +(\S+) +(\S+)", printed, re.MULTILINE).groups())
        assert (estimate, error) == pytest.approx((expected.params[name], expected.model_std_errors[name]), rel=1e-3)
        assert abs(estimate - truth) < Z * error, name


def test_an_installed_package_reproduces_the_paper(home, source, tmp_path):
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

    if source == "wheel":
        call([bns, "run", "--output", "my results", "--report", "snakemake.html"], folder)
        assert "Histograms of the estimates" in (folder / "snakemake.html").read_text()
        call([bns, "init"], folder)
        assert "first-study" in call([bns, "run", "config.yaml", "--profile", "slurm", "--dry-run"], folder)
        assert_reruns_the_stored_study(home, tmp_path / "stored")
    else:
        mine = shutil.copytree(ROOT / "docs/examples/module", tmp_path / "my module")
        call([home / "bin/snakemake", "--cores", "2"], mine)
        assert 0 < float((mine / "share_above.txt").read_text()) < 1
        assert "all match" in call([bns, "verify", "results"], mine)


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
