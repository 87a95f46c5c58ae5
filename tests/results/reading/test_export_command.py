"""`bns export`, read back by Python's own csv module and by Arrow."""

import csv
import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import xarray as xr

import bns
from bns.cli.main import main
from bns.present.tables.table import write_csv
from bns.results.reading.export import write_table

STAMP = ["scenario", "config_hash", "seed", "code_version"]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """In an empty folder. It returns the status and what was printed."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(list(map(str, arguments))), "".join(capsys.readouterr()))


def columns_of(file):
    with open(file, encoding="utf-8", newline="") as stream:
        return {name: values for name, *values in zip(*csv.reader(stream), strict=True)}


def test_a_csv_has_every_bit_and_no_value_for_a_failed_fit(command, cases):
    assert command("export", cases, "out.csv") == (0, "Wrote 480 rows to out.csv.\n")
    found, cube = columns_of("out.csv"), xr.load_dataset(cases / "estimates.nc")
    assert list(found) == [
        *("point", "case", "rho", "observations", "lambda", "noise", "dt", "estimator", "replication", "parameter"),
        *("true_value", "estimate", "std_error", "ci_lower", "ci_upper", "fixed", "level", "status", *STAMP),
    ]
    for name in ("estimate", "std_error"):
        np.testing.assert_array_equal([float(text or "nan") for text in found[name]], cube[name].values.ravel())
    failed = np.repeat(cube["status"].values.ravel() != 0, 6).tolist()
    assert any(failed) and [text == "" for text in found["ci_lower"]] == failed
    assert [text != "success" for text in found["status"]] == failed
    assert set(found["fixed"]) == {"TRUE", "FALSE"}  # as R reads them


def test_a_csv_keeps_names_as_inert_as_the_reports_tables_do(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", 'a, "b"', "é"]
    table = pd.DataFrame({"case": pd.Categorical(names), "rho": -0.1})
    write_table([table], tmp_path / "export.csv", dict.fromkeys(STAMP, "x"))
    write_csv(table.assign(**dict.fromkeys(STAMP, "x")), tmp_path / "table.csv")
    assert columns_of(tmp_path / "export.csv") == columns_of(tmp_path / "table.csv")
    assert columns_of(tmp_path / "export.csv")["case"] == ["'=1+1", "'+a", "'-a", "'@a", 'a, "b"', "é"]


@pytest.mark.parametrize(
    ("flags", "method", "arguments"),
    [
        (["--parameters", "all"], "tidy_estimates", {"parameters": "all"}),
        (["--parameters", "eta, zeta"], "tidy_estimates", {"parameters": ["eta", "zeta"]}),
        (["--p-values", "--estimators", "known"], "tidy_p_values", {"estimators": "known"}),
    ],
)
def test_parquet_holds_the_tidy_table_in_several_row_groups(command, cases, monkeypatch, flags, method, arguments):
    monkeypatch.setattr("bns.results.reading.export.PIECE_ROWS", 50)
    assert command("export", cases, "out.parquet", *flags)[0] == 0
    expected, file = getattr(bns.open_results(cases), method)(**arguments), pyarrow.parquet.ParquetFile("out.parquet")
    table = file.read()
    assert file.num_row_groups > 1 and table.column_names == [*expected, *STAMP]
    assert table.drop(STAMP).to_pydict() == expected.astype(object).where(expected.notna(), None).to_dict("list")


@pytest.mark.parametrize("file", ["out.csv", "OUT.PARQUET"])
def test_an_export_has_the_stamp_of_its_estimates_and_replaces_only_its_like(command, release, file):
    assert command("export", release / "paper", file, "--parameters", "rho")[0] == 0
    assert command("export", release / "paper", file) == (0, f"Wrote 48 rows to {file}.\n")
    status, printed = command("export", release / "sweep", file)
    assert status == 1 and "export of these estimates of sweep" in printed
    assert "export of these p-values of paper" in command("export", release / "paper", file, "--p-values")[1]
    traced = json.loads(command("trace", file, "--json")[1])
    with netCDF4.Dataset(release / "paper/estimates.nc") as cube:
        assert [traced[key] for key in STAMP] == [cube.getncattr(key) for key in STAMP]


@pytest.mark.parametrize("name", ["summary.csv", "paper/tables/performance.csv", "../prices.csv", "paper/summary.nc"])
def test_no_result_or_data_is_overwritten(command, release, name):
    before = (release / name).read_bytes()
    assert command("export", release / "paper", release / name)[0] == 1
    assert (release / name).read_bytes() == before


def test_a_foreign_parquet_file_has_no_stamp_and_stays(command, release):
    pd.DataFrame({"point": [1]}).to_parquet("mine.parquet")
    assert "carries no stamp" in command("trace", "mine.parquet")[1]
    assert "--force" in command("export", release / "paper", "mine.parquet")[1]


@pytest.mark.parametrize(
    ("folder", "arguments", "message"),
    [
        (".", ["out.csv"], "sweep."),
        ("prices", ["out.csv"], "a fit to data"),
        ("paper", ["out.xlsx"], "with .csv or .parquet"),
        ("paper", ["absent/out.csv"], "there is no folder absent"),
        ("paper", ["out.csv", "--p-values"], "paper has no p-values"),
        ("paper", ["out.csv", "--parameters", "lamda"], "Did you mean 'lambda'"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(command, release, folder, arguments, message):
    status, printed = command("export", release / folder, *arguments)
    assert status == 1 and message in printed and not list(Path().iterdir())


def test_edited_estimates_get_no_stamp(command, release):
    Path("results/paper").mkdir(parents=True)
    for name in ("manifest.json", "paper/estimates.nc"):
        shutil.copy(release / name, Path("results", name))
    with netCDF4.Dataset("results/paper/estimates.nc", "a") as cube:
        cube["estimate"][0, 0, 0] = 1
    status, printed = command("export", "results/paper", "out.csv")
    assert status == 1 and "has changed since it was made" in printed


def test_an_interrupted_export_leaves_the_earlier_one(command, release, monkeypatch):
    command("export", release / "paper", "out.csv")
    before, study = Path("out.csv").read_bytes(), bns.open_results(release / "paper")

    def interrupted():
        yield from study.stream_estimates(parameters="rho", rows=4)
        raise KeyboardInterrupt

    monkeypatch.setattr("bns.results.reading.export.PIECE_ROWS", 2)
    with pytest.raises(KeyboardInterrupt):
        write_table(interrupted(), Path("out.csv"), study.stamp)
    assert list(Path().iterdir()) == [Path("out.csv")] and Path("out.csv").read_bytes() == before
