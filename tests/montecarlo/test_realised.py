"""Scenarios in which each step's realised variance is seen."""

import netCDF4
import numpy as np
import pytest
from example_models import DT, PAPER, Z, values
from hypothesis import given
from hypothesis import strategies as st
from in_memory import estimate
from numpy.testing import assert_allclose, assert_array_equal

import bns
from bns.montecarlo.design_warnings import design_warnings
from bns.montecarlo.paths import draw, read_paths, write_paths
from bns.montecarlo.run_times import simulation_seconds
from bns.montecarlo.seeds import streams
from bns.results.asymptotic_covariance import covariance_cube


def test_the_series_are_sums_over_the_fine_path(design):
    @given(st.integers(3, 12), st.integers(1, 9))
    def check(days, parts):
        point = design(observations=days, observe={"realised": parts}).last_point
        series = draw(point, streams(point)(0))
        fine = bns.simulate(PAPER, (days + 1) * parts, DT / parts, streams(point)(0))
        returns = [fine.x[day * parts : (day + 1) * parts] for day in range(days + 1)]
        assert_allclose(series["x"], [sum(each) for each in returns[1:]], atol=1e-15)
        assert_allclose(series["v_observed"], [each @ each / DT for each in returns])
        # The model's dV = −λV dt + dZ holds only if the three are of the same days.
        assert_allclose(np.diff(series["v"]), series["z"] - PAPER.lam * series["y"], atol=1e-12)

    check()


def test_realised_variance_is_the_integrated_one_plus_the_price_jumps(design):
    point = design(parameters={"mu": 0, "beta": 0}, observations=5000, observe={"realised": 78}).last_point
    series = draw(point, streams(point)(0))
    excess = series["v_observed"][1:] - series["y"] / DT
    jumps = PAPER.rho**2 * (2 * PAPER.lam * PAPER.law.eta + (PAPER.lam * PAPER.law.zeta) ** 2 * DT / 78)
    assert abs(excess.mean() - jumps) < Z * excess.std() / np.sqrt(len(excess))


def test_a_path_file_holds_the_steps_alone(design, tmp_path):
    point, file = design(observe={"realised": 78}).last_point, tmp_path / "key" / "0-2.nc"
    write_paths(point, file, kept_for="a config")
    with netCDF4.Dataset(file) as dataset:
        assert (dataset["x"].shape, dataset["v_observed"].shape) == ((3, 300), (3, 301))
    assert_array_equal(list(read_paths(point, file))[2][1], draw(point, streams(point)(2))["v_observed"])
    assert simulation_seconds(point) > 5 * simulation_seconds(design().last_point)


def test_other_estimators_take_it_for_the_variance_and_are_told_so(design):
    study = design(observe={"realised": [26, 78]}, estimators=["simple", "lagged"])
    batch, paths = estimate(study, [0])
    assert_array_equal(batch.estimate[0, 0, :6], values(bns.fit(*paths[0], DT).params))
    cube = covariance_cube(study)
    assert cube["s"].dims[0] == "realised" and cube["s"].isnull().all() and cube["limit"].isnull().all()
    assert "biases simple, lagged" in " ".join(design_warnings(study))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observe": {"realised": 78, "noise": 0.3}}, "realised and noise"),
        ({"observe": {"realised": 78, "intraday": 2}}, "realised and intraday"),
        ({"observe": {"realised": 7.5}}, "not a whole number"),
        ({"observe": {"realised": 1_000_000}}, "301,000,000 steps is past the limit"),
        ({"observe": {"realised": 78}, "estimators": ["support"]}, "without noise"),
        ({"observe": {"realised": 78}, "estimators": ["bipower"]}, "in place of `realised`"),
    ],
)
def test_what_cannot_run_is_refused_with_the_config(design, changes, message):
    with pytest.raises(bns.InputError, match=message):
        design(**changes)
