"""A command replaces only its own unedited output of the same kind, unless it is given --force."""

import os
import shutil
import tarfile
from fnmatch import fnmatch
from pathlib import Path
from pkgutil import resolve_name

import netCDF4
import pytest
from market import TABLE
from matplotlib.figure import Figure

from bns.cli.main import main
from bns.data.file_fit import analyse
from bns.shipped import ROOT

EXPORT = "export results/paper out.csv"
FILTERED = "fit data.csv --price Close --law gamma --filtered out.csv"
PLOT = "fit data.csv --price Close --proxy Volume --intervals robust --plot out.svg"
SCENARIO = "fit data.csv --price Close --proxy Volume --intervals robust --scenario out.yaml"
REPLAY = "replay results/paper 0 --output out.nc"
WRITERS = [EXPORT, "export results/paper out.parquet", FILTERED, PLOT, SCENARIO]
ANALYSES = {}


def file_of(command):
    return Path(command.split()[-1])


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    """A folder with data and a scenario's cubes. It has no manifest, so a test may change the attributes of a cube."""
    folder = tmp_path_factory.mktemp("furnished")
    with tarfile.open(ROOT / "tests/compatibility/release_1/study.tar.xz") as archive:
        archive.extractall(
            folder, (each for each in archive if fnmatch(each.name, "*results/paper/*.nc")), filter="data"
        )
    TABLE.to_csv(folder / "data.csv", index=False)
    return folder


@pytest.fixture
def bns(furnished, capsys, tmp_path, monkeypatch):
    """Run a command beside some data and results, with an empty cache. It returns the error, or None."""
    monkeypatch.chdir(shutil.copytree(furnished, tmp_path / "work"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr("bns.present.figures.dataset.overview", lambda *_: Figure())  # tests/data has the real plots.
    monkeypatch.setattr("bns.cli.fit.analyse", analyse_once)

    def bns(command):
        status, printed = main(command.split()), capsys.readouterr()
        return printed.err if status else None

    return bns


def analyse_once(request, found, **options):
    key = repr((request.data, request.first_method, request.specification.fixed, options))
    if key not in ANALYSES:
        ANALYSES[key] = analyse(request, found, **options)
    return ANALYSES[key]


@pytest.mark.parametrize("command", WRITERS)
def test_an_output_is_replaced_until_it_is_edited_and_then_only_by_force(bns, command):
    file, before = file_of(command), set(Path().iterdir())
    assert bns(command) is None
    first = file.stat().st_ino
    assert bns(command) is None and file.stat().st_ino != first
    file.write_bytes(edited := file.read_bytes() + b"\n")
    assert "--force" in bns(command) and file.read_bytes() == edited
    assert bns(f"{command} --force") is None and file.read_bytes() != edited
    assert bns(command) is None
    assert set(Path().iterdir()) == before | {file}


@pytest.mark.parametrize("command", [*WRITERS, REPLAY])
def test_a_file_of_the_user_is_kept_before_any_slow_work(bns, monkeypatch, command):
    for slow in ("bns.cli.fit.analyse", "bns.cli.export.write_table", "bns.results.replay.replay"):
        monkeypatch.setattr(slow, lambda *_: pytest.fail("the work began"))
    file_of(command).write_text("mine")
    assert "--force" in bns(command) and file_of(command).read_text() == "mine"


@pytest.mark.parametrize("command", WRITERS)
def test_a_file_that_appears_during_the_work_is_kept(bns, monkeypatch, command):
    slow = "bns.cli.fit.analyse" if command.startswith("fit") else "bns.cli.export.write_table"
    work, before = resolve_name(slow), set(Path().iterdir())

    def work_while_the_user_saves(*arguments, **options):
        file_of(command).write_text("mine")
        return work(*arguments, **options)

    monkeypatch.setattr(slow, work_while_the_user_saves)
    assert "--force" in bns(command) and file_of(command).read_text() == "mine"
    assert set(Path().iterdir()) == before | {file_of(command)}


@pytest.mark.parametrize("attribute", ["seed", "config_hash", "simulation_code", "estimation_code"])
def test_an_export_of_other_results_with_the_same_name_is_kept(bns, attribute):
    assert bns(EXPORT) is None
    before = Path("out.csv").read_bytes()
    shutil.copytree("results/paper", "other/paper")
    with netCDF4.Dataset("other/paper/estimates.nc", "a") as cube:
        cube.setncattr(attribute, "2")
    assert "--force" in bns("export other/paper out.csv") and Path("out.csv").read_bytes() == before


@pytest.mark.parametrize(("first", "second"), [(EXPORT, FILTERED), (FILTERED, EXPORT)])
def test_an_output_of_another_kind_is_kept(bns, first, second):
    assert bns(first) is None
    before = Path("out.csv").read_bytes()
    assert "--force" in bns(second) and Path("out.csv").read_bytes() == before


def test_a_cache_that_cannot_be_written_leads_only_to_a_refusal(bns):
    Path(cache := os.environ["XDG_CACHE_HOME"]).mkdir()
    Path(cache, "bns").write_text("This file stands in the way of the folder.")
    assert bns(EXPORT) is None
    assert "--force" in bns(EXPORT)


@pytest.mark.parametrize("command", [*WRITERS, REPLAY])
def test_force_replaces_neither_a_link_nor_the_file_behind_it(bns, command):
    Path("mine").write_text("mine")
    file_of(command).symlink_to("mine")
    assert "is a link" in bns(f"{command} --force")
    assert file_of(command).is_symlink() and Path("mine").read_text() == "mine"


@pytest.mark.parametrize(
    "command",
    [
        "fit data.csv --price Close --law gamma --filtered data.csv",
        "replay results/paper 0 --output results/paper/estimates.nc",
    ],
)
def test_force_never_replaces_an_input(bns, command):
    before = file_of(command).read_bytes()
    assert "would overwrite the data" in bns(f"{command} --force") and file_of(command).read_bytes() == before


def test_force_lets_a_replay_replace_a_file(bns):
    Path("out.nc").write_text("mine")
    bns(f"{REPLAY} --force")  # Another CPU may round differently, which the replay reports after it has saved the path.
    with netCDF4.Dataset("out.nc") as saved:
        assert saved.getncattr("scenario") == "paper"
