"""`bns.open_results`, against the cubes as xarray alone reads them, and against measures computed anew by pandas."""

import json
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from configs import scenario
from scipy import stats

import bns

CALM, WILD = '=calm, "so"', "wild é"
CELL = ["point", "estimator", "parameter"]


def assert_gives_its_summary(study, parameters):
    rows = study.tidy_estimates(parameters=parameters)
    covers = rows["true_value"].between(rows["ci_lower"], rows["ci_upper"]).astype(float)
    rows = rows.assign(error=rows["estimate"] - rows["true_value"], covers=covers.where(rows["ci_lower"].notna()))
    rows["covers"] = rows["covers"].mask(rows["fixed"])
    ours = rows.groupby(CELL, observed=True).agg(
        bias=("error", "mean"), empirical_sd=("estimate", "std"), coverage=("covers", "mean")
    )
    theirs = study.tidy_performance(parameters=parameters).set_index(CELL)[list(ours)]
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-14)


def test_each_row_is_the_cubes_value_at_its_own_labels(cases):
    rows, cube = bns.open_results(cases).tidy_estimates(), xr.load_dataset(cases / "estimates.nc")
    labels = ["case", "rho", "estimator", "replication", "parameter"]
    expected = cube[["estimate", "std_error", "status"]].to_dataframe(dim_order=labels).reset_index()
    for name in [*labels, "estimate", "std_error"]:
        np.testing.assert_array_equal(rows[name].to_numpy(), expected[name].to_numpy())
    assert rows["status"].tolist() == [bns.Status(number).name.lower() for number in expected["status"]]
    failed = rows[rows["status"] != "success"]
    assert len(failed) and failed[["estimate", "std_error", "ci_lower", "ci_upper"]].isna().all(axis=None)
    np.testing.assert_allclose(rows["ci_upper"], rows["estimate"] + stats.norm.ppf(0.95) * rows["std_error"], 1e-12)


def test_the_keys_hold_all_that_differs_between_points(cases):
    study = bns.open_results(cases)
    rows = study.tidy_estimates(parameters=["lambda", "rho"])
    keys = {
        "point": [0, 1, 2, 3],
        "case": [CALM, CALM, WILD, WILD],
        "rho": [0, -0.1, 0, -0.1],
        "observations": [300, 300, 12, 12],
        "lambda": [64, 64, 256, 256],
        "noise": [np.nan, np.nan, 0.2, 0.2],
        "dt": [0.004] * 4,
    }
    for table in (study.design, rows, study.tidy_performance(), study.tidy_tests(), study.tidy_p_values()):
        np.testing.assert_equal(table[list(keys)].drop_duplicates().to_dict("list"), keys)
    assert (rows["true_value"] == np.where(rows["parameter"] == "rho", rows["rho"], rows["lambda"])).all()
    assert (rows["fixed"] == ((rows["estimator"] == "known") & (rows["parameter"] == "rho"))).all()


def test_the_rows_give_the_performance_measures(cases):
    assert_gives_its_summary(bns.open_results(cases), "all")


def test_the_p_values_give_the_rejection_rates(cases):
    study, cell = bns.open_results(cases), ["point", "estimator", "test"]
    rows, rates = study.tidy_p_values(), study.tidy_tests().set_index(cell)
    ours = rows.assign(rejects=rows["p_value"] < 0.1).dropna(subset="p_value").groupby(cell, observed=True)["rejects"]
    assert ours.mean().to_dict() == pytest.approx(rates["rejection_rate"].to_dict(), rel=1e-12)
    assert (rows["null_holds"] == ((rows["test"] == "no-leverage") & (rows["rho"] == 0))).all()
    assert len(rows) == len(rates) * 10 == 4 * 3 * 10  # `known` cannot test what it fixes.
    rho = study.tidy_estimates(estimators="simple", parameters="rho")
    expected = 2 * stats.norm.sf(abs(rho["estimate"]) / rho["std_error"])
    np.testing.assert_allclose(study.tidy_p_values(tests="no-leverage")["p_value"], expected, 1e-9)


def test_another_law_is_judged_in_moments_and_a_bootstrap_keeps_its_intervals(stored):
    estimators = [{"method": "simple", "intervals": "bootstrap", "draws": 39}, {"method": "lagged", "law": "ig"}]
    folder = stored("wrong", scenario(estimators=estimators, replications=4))
    study, cube = bns.open_results(folder), xr.load_dataset(folder / "estimates.nc").sel(estimator="simple")
    for table in (study.tidy_estimates(), study.tidy_performance()):
        assert table["parameter"][:6].tolist() == ["lambda", "zeta", "eta", "mu", "beta", "rho"]
    rows = study.tidy_estimates(estimators="simple", parameters=["eta", "nu"])
    assert rows["ci_lower"][::2].tolist() == cube["moment_lower"].sel(moment="eta").values.tolist()
    assert rows["ci_upper"][1::2].tolist() == cube["upper"].sel(parameter="nu").values.tolist()
    assert_gives_its_summary(study, "all")


def test_a_filters_measure_has_the_intervals_of_its_fit(stored):
    fixed = {"nu": 2.56, "alpha": 64, "mu": 1.2, "beta": -0.5, "rho": -0.1, "scale": 1}
    section = scenario(estimators=["filter"], fixed=fixed, observe={"noise": 0.5}, observations=60, replications=1)
    rows = bns.open_results(stored("measure", section)).tidy_estimates(parameters="all").set_index("parameter")
    assert rows.loc[["scale", "noise"], ["true_value", "fixed"]].values.tolist() == [[1, True], [0.5, False]]
    for name in ("lambda", "noise"):  # The cube stores the first interval, and not the second.
        _, estimate, error, lower, upper = rows.loc[name, "true_value":"ci_upper"]
        expected = stats.lognorm(error / estimate, scale=estimate).interval(0.95)
        assert (lower, upper) == pytest.approx(expected, rel=1e-12)


def test_a_selection_and_its_pieces_are_rows_of_the_whole(cases):
    study = bns.open_results(cases)
    whole = study.tidy_estimates()
    part = {"at": {"lambda": 256, "rho": [-0.1 + 1e-12]}, "estimators": "known", "replications": range(3, 8)}
    expected = whole.query("point == 3 and estimator == 'known' and 3 <= replication < 8").reset_index(drop=True)
    pieces = list(study.stream_estimates(**part, rows=13))
    assert [len(piece) for piece in pieces] == [12, 12, 6]
    for found in (study.tidy_estimates(**part), pd.concat(pieces)):
        pd.testing.assert_frame_equal(found, expected, check_categorical=False, check_dtype=False, check_exact=True)
    pd.testing.assert_frame_equal(pd.concat(study.stream_p_values(rows=9)), study.tidy_p_values(), check_exact=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": {"lamda": 64}}, "Did you mean 'lambda'"),
        ({"at": {"rho": [0, 0.1]}}, "no point has rho = 0.1. Choose from: 0.0, -0.1"),
        ({"at": {"case": "calm"}}, "no point has case = 'calm'"),
        ({"at": {"case": CALM, "observations": 12}}, "no point has all of"),
        ({"at": 3}, "takes a mapping"),
        ({"estimators": ["simple", "gmm"]}, "no estimator 'gmm'"),
        ({"estimators": []}, "at least one estimator"),
        ({"parameters": "delta"}, "no parameter 'delta'"),
        ({"replications": range(11)}, r"within range\(10\)"),
        ({"replications": range(0, 10, 2)}, "without a step"),
        ({"rows": 0}, "rows must be a whole number"),
    ],
)
def test_a_wrong_selection_is_refused_at_the_call(cases, arguments, message):
    with pytest.raises(bns.InputError, match=message):
        bns.open_results(cases).stream_estimates(**arguments)


def test_too_many_rows_are_refused_with_the_way_to_stream_them(cases, monkeypatch):
    monkeypatch.setattr("bns.results.reading.tidy.MAX_ROWS", 479)
    with pytest.raises(bns.InputError, match=r"480 rows.*stream_estimates"):
        bns.open_results(cases).tidy_estimates()


def test_the_releases_folder_opens_with_its_own_stamps(release):
    results = bns.open_results(release)
    assert_gives_its_summary(results["sweep"], "all")
    stored, cell = pd.read_csv(release / "summary.csv"), ["scenario", "law", "estimator", "parameter"]
    rows = results.tidy_performance()
    assert rows[cell].values.tolist() == stored[cell].values.tolist()
    np.testing.assert_allclose(rows["bias"], stored["bias"], 1e-9)
    assert results["paper"].stamp == stored.iloc[0][list(results["paper"].stamp)].astype(str).to_dict()
    across = results.summary["true_value"].sel(scenario="sweep", estimator="simple", parameter="lambda")
    assert across.to_series().to_dict() == results["sweep"].design.set_index("point")["lambda"].to_dict()
    assert results.get("absent") is None


def test_a_dataset_gives_its_fit_and_its_series(release):
    prices, fit = bns.open_results(release / "prices"), json.loads((release / "prices/fit.json").read_text())
    rows = prices.tidy_estimates().set_index("parameter")
    assert prices.fit["status"] == "success" and {key: prices.fit[key] for key in fit} == fit
    assert rows["estimate"].to_dict() == fit["estimates"]
    assert rows.loc["rho", ["ci_lower", "ci_upper"]].tolist() == fit["robust_intervals"]["rho"]
    closes = pd.read_csv(release.parent / "prices.csv")["Close"]
    np.testing.assert_allclose(prices.tidy_series()["x"], np.diff(np.log(closes)), atol=1e-12)


def test_an_unfinished_or_outdated_summary_is_not_given(release, tmp_path):
    copy = shutil.copytree(release, tmp_path / "results", ignore=shutil.ignore_patterns("figures", "tables", "paths"))
    (copy / "sweep/summary.nc").unlink()
    with pytest.warns(bns.BNSWarning, match="sweep is left out"):
        assert set(bns.open_results(copy).tidy_performance()["scenario"]) == {"paper"}
    other = shutil.copytree(copy, tmp_path / "other")
    with netCDF4.Dataset(other / "paper/estimates.nc", "a") as cube:
        cube.config_hash = "another"
    with pytest.raises(bns.InputError, match="another config than the estimates of paper"):
        _ = bns.open_results(other).summary


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("papr", "does not exist. Did you mean 'paper'"),
        ("paper/estimates.nc", "is a file"),
        ("paper/figures", r"holds no results of bns. Did you mean .*paper\?"),
        ("..", r"holds no results of bns. Did you mean .*results\?"),
    ],
)
def test_a_wrong_folder_is_named(release, name, message):
    with pytest.raises(bns.InputError, match=message):
        bns.open_results(release / name)


def test_a_folder_without_estimates_has_not_finished(release, tmp_path):
    (tmp_path / "paper").mkdir()
    shutil.copy(release / "paper/covariance.nc", tmp_path / "paper")
    for folder in (tmp_path, tmp_path / "paper"):
        with pytest.raises(bns.InputError, match="has not finished"):
            bns.open_results(folder)


def test_importing_bns_loads_no_library():
    code = "import sys, bns; assert 'open_results' in dir(bns) and not {'numpy', 'pandas'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
