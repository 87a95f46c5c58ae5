"""The two studies that the workflow's tests share."""

import xarray as xr
from configs import scenario
from runs import cube

# One of each kind of entry, run to the end.
HOSTILE = "<script>alert(1)</script> $x$ {{7*7}} `id` \\input{x} 100% 'q' \"qq\""
SWEPT = {"delta": 0.32, "gamma": 8, "lambda": [100, 200, 300], "mu": 0, "beta": 0, "rho": -0.1}
SCENARIOS = {
    "sweep": scenario(law="ig", observations=[200, 400], description=HOSTILE) | {"parameters": SWEPT},
    "exact": scenario(estimators=["support", {"method": "least_squares:fit", "name": "mine"}]),
    "a": scenario(parameters={"nu": 1e-3, "lambda": 1e-3}),  # Every fit fails.
}
DATASETS = {"prices": {"file": "my data.csv", "price": "Close", "proxy": "Volume", "description": HOSTILE}}

# Three batches, each long enough to be interrupted, run as far as the cubes.
BATCHED = scenario(observations=8000, replications=900, batch_size=300)
ESTIMATES, SUMMARY = "results/a/estimates.nc", "results/a/summary.nc"


def assert_same_cubes(folder, other):
    for name in ("a/estimates.nc", "a/covariance.nc", "a/summary.nc"):
        xr.testing.assert_identical(cube(folder, name), cube(other, name))


def times(folder, pattern):
    found = {file: file.stat().st_mtime_ns for file in (folder / "results").glob(pattern)}
    assert found
    return found
