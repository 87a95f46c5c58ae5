"""The study that the workflow's tests share, with one of each kind of analysis."""

import re
import shutil

import xarray as xr
from configs import scenario, write_config
from market import TABLE
from runs import cube

from bns.shipped import ROOT

HOSTILE = "<script>alert(1)</script> $x$ {{7*7}} `id` \\input{x} 100% 'q' \"qq\""
SWEPT = {"delta": 0.32, "gamma": 8, "lambda": [100, 200, 300], "mu": 0, "beta": 0, "rho": -0.1}
SWEEP = scenario(law="ig", observations=[200, 400], description=HOSTILE) | {"parameters": SWEPT}
# Three batches, each long enough to be interrupted.
A = scenario(
    observations=8000,
    replications=890,
    batch_size=300,
    estimators=["support", {"method": "least_squares:fit", "name": "mine"}],
)
SCENARIOS = {"a": A, "sweep": SWEEP}
PRICES = {"file": "my data.csv", "price": "Close", "proxy": "Volume", "intervals": "robust", "description": HOSTILE}
DATASETS = {"prices": PRICES}
ESTIMATES, SUMMARY = "results/a/estimates.nc", "results/a/summary.nc"


def write_study(folder):
    shutil.copy(ROOT / "docs/examples/least_squares.py", folder)
    TABLE.to_csv(folder / "my data.csv", index=False)
    revise(folder)


def revise(folder, **changes):
    """Write the config with changes to the scenario a."""
    write_config(folder, datasets=DATASETS, a=A | changes, sweep=SWEEP)


def assert_same_cubes(folder, other):
    for name in ("a/estimates.nc", "a/covariance.nc", "a/summary.nc"):
        xr.testing.assert_identical(cube(folder, name), cube(other, name))


def assert_pages_are_offline_and_whole(folder):
    for page in (folder / "results").glob("**/*.html"):
        text = page.read_text()
        assert "<script" not in text
        for link in re.findall(r'(?:href|src)="(?!data:)([^"]*)"', text):
            assert f'id="{link[1:]}"' in text if link.startswith("#") else (page.parent / link).is_file(), link


def times(folder, pattern):
    found = {file.relative_to(folder): file.stat().st_mtime_ns for file in (folder / "results").glob(pattern)}
    assert found
    return found
