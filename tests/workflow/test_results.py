"""One study with every kind of analysis, run to the end in a folder with an awkward name."""

import json
import shutil
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from configs import scenario, write_config
from example_models import DT, PAPER
from runs import BNS, call, cube, jobs, run, snakemake
from studies import DATASETS, SCENARIOS, SWEPT, assert_pages_are_offline_and_whole

import bns
from bns.cli.main import main
from bns.provenance.stamp_readers import read_stamp
from bns.shipped import ROOT


def test_only_the_configs_analyses_run(finished):
    assert {file.parent.name for file in finished.glob("results/*/report.html")} == {*SCENARIOS, *DATASETS}


def test_plain_snakemake_runs_a_configs_scenarios_alone(tmp_path):
    config = write_config(tmp_path, other=scenario())
    options = ["--snakefile", ROOT / "Snakefile", "--cores", "2", "--dry-run"]
    for given, expected in (([], "tables_paper"), (["--configfile", config], "tables_other")):
        assert {rule for rule in jobs(snakemake(tmp_path, *options, *given)) if "tables" in rule} == {expected}


def test_cubes_have_the_promised_form(finished):
    estimates, covariance = cube(finished, "sweep/estimates.nc"), cube(finished, "sweep/covariance.nc")
    assert estimates["estimate"].dims == ("observations", "lambda", "estimator", "replication", "parameter")
    assert list(estimates["parameter"]) == ["delta", "gamma", "lambda", "mu", "beta", "rho"]
    assert estimates["status"].flag_meanings.startswith("success ")
    model = bns.Model.from_params("ig", SWEPT | {"lambda": 200})
    found = covariance["covariance"].sel({"observations": 400, "lambda": 200, "estimator": "simple"})
    np.testing.assert_allclose(found, bns.asymptotic_covariance(model, DT), 1e-12)
    for file in finished.glob("results/sweep/*.nc"):
        attributes = xr.load_dataset(file).attrs
        assert (attributes["format_version"], attributes["seed"]) == (2, "7")
        assert json.loads(attributes["resolved_scenario"])["parameters"] == SWEPT


def test_the_summaries_follow_from_the_estimates(finished):
    lam = cube(finished, "sweep/estimates.nc")["estimate"].sel(
        {"observations": 200, "lambda": 300, "parameter": "lambda"}
    )
    table = pd.read_csv(finished / "results/summary.csv").set_index(["scenario", "sweep", "parameter"]).sort_index()
    row = table.loc["sweep", "observations = 200, lambda = 300", "lambda"]
    assert (row["bias"], row["empirical_sd"]) == pytest.approx((lam.values.mean() - 300, lam.values.std(ddof=1)))


def test_every_file_is_stamped_and_in_the_manifest(finished):
    results = finished / "results"
    manifest = json.loads((results / "manifest.json").read_text())
    shown = [
        file for pattern in ("*/figures/*", "*/tables/*", "*/*.nc", "*/report.*") for file in results.glob(pattern)
    ]
    for file in shown:
        name, stamp = file.relative_to(results), read_stamp(file)
        origin = (manifest["scenarios"] | manifest["datasets"])[name.parts[0]]
        assert name.as_posix() in manifest["files"]
        assert list(stamp.values()) == [name.parts[0], origin["config_hash"], origin["seed"], manifest["code_version"]]
    assert len(shown) > 100 and manifest["packages"]["numpy"] == np.__version__


def test_the_index_shows_the_config_hashes_that_the_reports_show(finished):
    index = read_stamp(finished / "results/index.html")
    reports = [read_stamp(finished / "results" / name / "report.html") for name in index["scenario"].split(", ")]
    assert index["config_hash"].split(", ") == [stamp["config_hash"] for stamp in reports]


def test_pages_are_offline_have_no_dead_link_and_keep_text_as_text(finished):
    assert_pages_are_offline_and_whole(finished)
    for name in ("index.html", "sweep/report.html", "prices/report.html"):
        assert "&lt;script&gt;alert(1)&lt;/script&gt; $x$ {{7*7}} `id`" in (finished / "results" / name).read_text()


def test_zero_variance_is_reported_truthfully(finished):
    lam = cube(finished, "a/summary.nc").sel(estimator="support", parameter="lambda")
    assert lam["rmse"] < 1e-9 * PAPER.lam and lam["asymptotic_sd"] == 0 and np.isnan(lam["coverage"])


def test_a_dataset_gets_the_fit_of_the_command_line(finished, fit):
    expected = fit(f'"{finished}/my data.csv" --price Close --proxy Volume --intervals robust')
    assert json.loads((finished / "results/prices/fit.json").read_text())["estimates"] == expected["estimates"]


@pytest.mark.parametrize(
    "name", ["figures/path.png", "figures/path.pdf", "tables/facts.tex", "tables/facts.csv", "summary.nc"]
)
def test_trace(finished, capsys, name):
    assert main(["trace", str(finished / "results/sweep" / name), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["scenario"], found["seed"], found["config"]) == ("sweep", "7", ["config.yaml"])
    assert found["manifest"] == "its checksum matches"


def test_replay_gives_the_row_bit_for_bit(finished, tmp_path, capsys):
    at = ["--at", "observations=400", "--at", "lambda=100", "--output", str(tmp_path / "path.nc")]
    assert main(["replay", str(finished / "results/sweep"), "9", *at, "--json"]) == 0
    replayed = json.loads(capsys.readouterr().out)["points"][0]["estimators"]["simple"]["estimates"]
    row = cube(finished, "sweep/estimates.nc")["estimate"].sel({"observations": 400, "lambda": 100, "replication": 9})
    assert list(replayed.values()) == row.values[0].tolist()
    path = xr.load_dataset(tmp_path / "path.nc")
    assert bns.fit(path["x"].values, path["v"].values, DT, "ig").params == replayed


def test_verify_passes_and_catches_one_changed_value(copy, capsys):
    assert main(["verify", str(copy / "results")]) == 0 and "all match" in capsys.readouterr().out
    with netCDF4.Dataset(copy / "results/a/estimates.nc", "a") as dataset:
        dataset["estimate"][0, 0, 3] = np.nextafter(float(dataset["estimate"][0, 0, 3]), 99)
    found = call([*BNS, "verify", "results"], copy, fails=True)
    assert "a/estimates.nc has changed" in found and "replication 0: estimate differs" in found


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run absent.yaml", "cannot read the config"),
        ("trace config.yaml", "not of a kind that bns writes"),
        ("replay results/sweep 12", "from 0 to 11"),
        ("replay results/absent 0", "does not exist"),
        ("verify .", "no manifest.json"),
        ("init", "exists already"),
    ],
)
def test_a_mistake_gets_a_short_message(finished, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(finished)
    assert main(arguments.split()) == 1
    assert message in capsys.readouterr().err


def test_help_loads_no_numerical_library():
    script = "import sys, bns.cli.main; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert call([sys.executable, "-c", script], Path()).strip() == "set()"


def test_the_table_of_datasets_stays_for_another_config_and_goes_with_the_last_of_them(copy):
    tables = [copy / "results" / name for name in ("datasets.csv", "datasets.tex")]
    write_config(copy, **SCENARIOS)
    run(copy, "results/datasets.tex")
    assert [read_stamp(file)["scenario"] for file in tables] == ["prices", "prices"]
    shutil.rmtree(copy / "results/prices")
    run(copy)
    assert not any(file.exists() for file in tables) and main(["verify", str(copy / "results"), "--sample", "0"]) == 0
