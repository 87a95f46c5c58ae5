"""`bns compare` on cubes that were made without the workflow, and on the folders of earlier releases."""

import json
import shutil
import tarfile
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
from configs import scenario, write_config
from edits import INCOMPLETE, printed_by
from in_memory import results_of
from synthetic_backtest import backtest_folder

from bns.cli.main import main
from bns.montecarlo.batching import Batching
from bns.present.tables.table import Table
from bns.provenance.stamp import make_stamp
from bns.provenance.stamp_readers import read_stamp
from bns.results.comparison import arrays
from bns.results.comparison.tally import Tally
from bns.results.comparison.texts import compare_csv
from bns.results.cubes import Results, load_cube, save_cube
from bns.results.estimates_file import define
from bns.results.summary import summarise
from bns.workflow.config.load import load_study

BAD_INPUT = 2
SWEEP = {"parameters": {"lambda": [64, 256]}, "estimators": ["simple", "support"], "replications": 40}


def compare(first, second, *options, status=1):
    return printed_by("compare", first, second, *options, fails=status)


def made(folder, seed=7, **changes):
    folder.mkdir(parents=True)
    results_of(load_study([write_config(folder, seed=seed, a=scenario(**changes))]).scenarios["a"].scenario, folder)
    return folder


@contextmanager
def editing(file):
    """Change a copy of a cube, since a reader may still hold the file itself."""
    with netCDF4.Dataset(copy := shutil.copy(file, file.with_suffix(".new")), "a") as cube:
        yield cube
    copy.replace(file)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return made(tmp_path_factory.mktemp("study") / "a", **SWEEP)


@pytest.fixture
def twin(study, tmp_path):
    return shutil.copytree(study, tmp_path / "twin")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(Path(__file__).parents[1] / "compatibility/release_2/study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "results"


@pytest.fixture
def rerun(release, tmp_path):
    return shutil.copytree(release, tmp_path / "rerun")


def test_one_changed_estimate_is_named_with_its_size_in_any_piece(study, twin, monkeypatch):
    monkeypatch.setattr(arrays, "_ROWS_AT_A_TIME", 16)
    with editing(twin / "estimates.nc") as cube:
        cube["estimate"][1, 0, 37, 3] += 0.25 * cube["std_error"][1, 0, 37, 3]
    printed = compare(study, twin)
    assert "estimates.nc: 1 of 2,880 values differs, of simple:" in printed
    assert "estimate at lambda=256, estimator=simple, replication=37, parameter=mu: " in printed
    assert "by 0.25 standard errors" in printed


@pytest.mark.parametrize(
    ("variable", "at", "change", "message"),
    [
        ("estimate", (0, 0, 5, 0), lambda value: np.nan, " against missing\n"),
        ("status", (0, 0, 5), lambda value: 2, "replication=5: 'success' against 'no_positive_autocorrelation'"),
        ("estimate", (1, 1, 5, 2), lambda value: value * (1 + 1e-6), "256 against 256.0003, by 1e−06 of its size"),
    ],
    ids=["missing", "status", "exact"],
)
def test_a_difference_without_a_standard_error_counts(study, twin, variable, at, change, message):
    with editing(twin / "estimates.nc") as cube:
        cube[variable][at] = change(cube[variable][at])
    assert message in compare(study, twin)


def test_rounding_of_the_estimates_and_of_their_summary_agrees_but_unfinished_runs_never_wholly(study, twin):
    with editing(twin / "estimates.nc") as cube:
        cube["estimate"][:] *= 1 + 1e-13 * np.random.default_rng(1).standard_normal(cube["estimate"].shape)
    for name, cube in zip(("summary.nc", "summary_generic.nc"), summarise(Results(twin)), strict=True):
        save_cube(cube, twin / name)
    printed = compare(study, twin, status=INCOMPLETE)
    assert "only up to rounding, but they are not all" in printed and "has not finished" in printed


@pytest.mark.slow
def test_another_seed_agrees_within_monte_carlo_error_and_another_design_does_not(study, tmp_path):
    printed = compare(study, made(tmp_path / "seed", seed=8, **SWEEP | {"replications": 50}))
    assert "seed is 7 against 8" in printed and "has replication 40 to 49" in printed
    assert "performance measures agree within Monte Carlo error" in printed and len(printed.splitlines()) < 15
    other = made(tmp_path / "longer", parameters={"lambda": [256, 100]}, observations=3000, replications=40)
    printed = compare(study, other)
    assert "has lambda 64; estimator support" in printed and f"Only {other} has lambda 100" in printed
    assert "do not all agree within Monte Carlo error" in printed


@pytest.mark.slow
def test_a_user_s_measure_is_compared_in_its_own_monte_carlo_errors(study, twin, tmp_path):
    first = shutil.copytree(study, tmp_path / "first")
    for folder, value in ((first, 1.0), (twin, 1.5)):
        cube = load_cube(folder / "summary.nc")
        ones = cube["bias"].copy(data=np.ones(cube["bias"].shape))
        save_cube(cube.assign(mine=value * ones, mine_mcse=0.01 * ones), folder / "summary.nc")
    printed = compare(first, twin)
    assert "1 against 1.5, by 50 Monte Carlo errors" in printed and "1 against 1.5, by 35 Monte Carlo errors" in printed
    assert f"Only {twin} has variable mine and mine_mcse" in compare(study, twin)


def test_memory_does_not_grow_with_the_replications(design, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "_ROWS_AT_A_TIME", 2000)
    peaks = []
    for count in (4000, 20_000):
        for value in (1, 2):
            (folder := tmp_path / f"{count}-{value}").mkdir()
            with netCDF4.Dataset(folder / "estimates.nc", "w") as cube:
                for name in define(cube, Batching(design(replications=count), None, "code", "code")):
                    cube[name][:] = value
        tally, cubes = Tally(""), [Results(tmp_path / f"{count}-{value}") for value in (1, 2)]
        tracemalloc.start()
        arrays.compare_estimates(tally, *cubes, is_same_installation=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert tally.differing == tally.values == 18 * count
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.slow
def test_timings_stamps_and_logs_do_not_count(release, rerun):
    (rerun / "leverage/timing.json").write_text("{}")
    shutil.rmtree(rerun / "leverage/logs", ignore_errors=True)
    cost = pd.read_csv(file := rerun / "leverage/tables/cost.csv", dtype=str)
    cost.assign(fit_ms=1, std_error_ms=2, code_version="9").to_csv(file, index=False)
    assert "Identical: kept, leverage and prices." in compare(release, rerun, status=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("kept/tables/facts.csv", ",0.2,", ",0.3,", "root_mean_variance at row=1: 0.2 against 0.3"),
        ("kept/tables/facts.tex", "0.0400", "0.0401", "'0.0400' against '0.0401'"),
        ("kept/tables/performance.csv", ",delta,", ",mu,", "parameter=delta: 'delta' against 'mu'"),
        ("summary.csv", ",gamma,", ",ig,", "law at row=1, scenario=leverage"),
        ("prices/fit.json", '"method": "simple"', '"method": "gmm"', "method: 'simple' against 'gmm'"),
    ],
)
def test_an_edited_file_is_named_with_its_cell(release, rerun, file, old, new, message):
    text = (rerun / file).read_text()
    (rerun / file).write_text(text.replace(old, new, 1))
    inner = Path(file).parts[0] if "/" in file else ""
    printed = compare(release / inner, rerun / inner)
    assert message in printed and f"Changed in {rerun / inner} since its run: {file.split('/', 1)[-1]}." in printed


@pytest.mark.parametrize(
    "change", [{}, {"seed": [7, 99]}, {"scenario": ["b", "a"]}, {"p": [9e-13, 0.5]}, {"self": [10**12 + 1, 0]}]
)
def test_a_notebook_s_table_keeps_all_its_columns_beside_the_stamp_and_each_is_compared(tmp_path, change):
    mine = {"seed": [1, 2], "scenario": ["a", "b"], "bns_scenario": "c", "p": [1e-14, 0.5], "self": [10**12, 0]}
    for name, columns in (("first", mine), ("second", mine | change)):
        Table.from_frame(frame := pd.DataFrame(columns)).save(tmp_path / name, stamp := make_stamp(name, "0", 5), "")
        file = tmp_path / f"{name}.csv"
        assert read_stamp(file) == stamp
        pd.testing.assert_frame_equal(pd.read_csv(file)[list(mine)], frame, atol=0)
    compare_csv(tally := Tally("own/mine.csv"), (tmp_path / "first.csv", file), 1e-7, has_same_sources=True)
    assert list(tally.variables) == list(change) and not tally.one_sided


def test_files_that_both_runs_have_lost_and_another_release_are_named(release, tmp_path):
    first, second = (shutil.copytree(release / "kept", tmp_path / name / "kept") for name in "ab")
    for folder in (first, second):
        shutil.copy(release / "manifest.json", folder.parent)
        shutil.rmtree(folder / "tables")
        for file in folder.glob("summary*.nc"):
            file.unlink()
    assert "missing from both runs: summary.nc, " in compare(first, second, status=INCOMPLETE)
    with editing(second / "estimates.nc") as cube:
        cube.code_version = "0.9.1+123"
        cube["estimate"][:] *= 2
    assert "different releases of bns, 0.2.0 and 0.9.1, whose defaults may differ" in compare(first, second)


def test_a_fit_is_compared_in_its_standard_errors(release, rerun):
    fit = json.loads((file := rerun / "prices/fit.json").read_text())
    for step, status, message in ((1e-9, 0, "Equal up to rounding: prices."), (0.5, 1, "by 0.5 standard errors")):
        fit["estimates"]["rho"] += step * fit["std_errors"]["rho"]
        file.write_text(json.dumps(fit))
        assert message in compare(release / "prices", rerun / "prices", status=status)


@pytest.mark.slow
def test_what_only_one_run_has_is_a_difference(release, rerun):
    shutil.rmtree(rerun / "kept")
    (rerun / "prices/tables/estimates.csv").unlink()
    (rerun / "leverage/own").mkdir(exist_ok=True)
    (rerun / "leverage/own/mine.csv").write_text("a\n1\n")
    with open(rerun / "leverage/tables/facts.csv", "a") as table:
        table.write("1\n")
    printed = compare(release, rerun)
    assert f"Only in {release}: kept." in printed and f"Only {release} has file tables/estimates.csv." in printed
    assert "file own/mine.csv" in printed and "and any later ones of tables/facts.csv" in printed


@pytest.mark.slow
def test_a_backtest_allows_a_search_s_rounding_and_names_a_changed_forecast(tmp_path):
    def race(name, factor):
        def edit(cube):
            cube["variance"].values[0, 17, 0] *= factor

        return backtest_folder(
            tmp_path / name / "race", {"garch": {}, "har": {"variance": 2}}, 100, horizons=[1], edit=edit
        ).folder

    first = race("first", 1)
    assert "only up to rounding" in compare(first, race("near", 1 + 1e-5), status=INCOMPLETE)
    printed = compare(first, race("far", 1.5))
    assert "variance at model=garch, time=2001-06-14, horizon=1: " in printed and "standard errors" in printed


def test_bad_input_has_its_own_status_and_compares_nothing(release, rerun, tmp_path, capsys):
    (tmp_path / "link").symlink_to(release)
    (tmp_path / "started/.work").mkdir(parents=True)
    (rerun / "kept/summary.nc").write_text("cut short")
    for first, second, message in (
        (release, tmp_path / "link", "are the same folder"),
        (release, tmp_path / "absent", "does not exist"),
        (release, tmp_path / "started", "has no estimates yet"),
        (release / "kept/figures", rerun / "kept/figures", "holds no results"),
        (release / "kept", rerun, f"Did you mean {rerun / 'kept'}?"),
        (release / "kept", rerun / "prices", "holds a scenario, and"),
        (release, rerun, "summary.nc cannot be read as NetCDF"),
    ):
        assert main(["compare", str(first), str(second)]) == BAD_INPUT
        printed = capsys.readouterr()
        assert message in printed.err and not printed.out
