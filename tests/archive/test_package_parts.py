"""The parts of a replication package that need no results: the scan, the zip, the lock and the requirements."""

import html
import io
import json
import subprocess
import sys
import tracemalloc
from datetime import datetime
from importlib import metadata
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pytest

import bns
from bns.archive import instructions, lock
from bns.archive.finished import Analysis, FinishedResults
from bns.archive.inputs import input_folders
from bns.archive.members import CHUNK_BYTES, Member, most_bytes, write_zip
from bns.archive.privacy import PrivacyScan
from bns.archive.wheel import build_wheel
from bns.files import checksum
from bns.provenance.requirements import installed_requirements
from bns.provenance.usage import total_usage

FOLDER = "/data/Zoë's study_1"
ENVIRONMENT = {
    "WRDS_PASSWORD": 'c0rrect"horse',
    "PIP_INDEX_URL": "https://me:s3cret%2Fword@index.invalid/simple",
    "GIT_AUTHOR_NAME": "Zoë Example",
    "TOKENIZERS_PARALLELISM": "false",
}
DATE = datetime(2024, 1, 1)


def finding(contents, name="file"):
    return PrivacyScan([Path(FOLDER)], ENVIRONMENT).finding_in(Member.of(name, contents))


@pytest.mark.parametrize("spelled", [str, json.dumps, html.escape, lambda text: text.replace("_", r"\_")])
def test_a_folder_and_a_secret_are_found_in_any_spelling_and_the_secret_is_not_shown(spelled):
    assert finding(spelled(f"see ../..{FOLDER}/x.csv")) == f"the path {FOLDER}"
    assert finding(spelled(ENVIRONMENT["WRDS_PASSWORD"])) == "the secret in your variable WRDS_PASSWORD"
    assert finding(spelled("s3cret/word")) == "the secret in your variable PIP_INDEX_URL"
    assert finding(spelled("open('/Users/zoe/x.csv')")) == "the path /Users/zoe/"


def test_what_only_resembles_them_passes():
    assert not finding(f"{FOLDER}0 https://example.invalid/home/zoe/ Zoë Example false #!/usr/bin/env /tmp/x")


@pytest.mark.parametrize("folder", ["/data", "/data/raw", "/results"])
def test_a_container_s_folder_is_found_only_where_a_path_starts_with_it(folder):
    scan = PrivacyScan([Path(folder)], {})
    for text in (f"..{folder}/x.csv", f".{folder}/x.csv", f"bns{folder}/x.py"):
        assert not scan.finding_in(Member.of("file", text))
    for text in (f"{folder}/x.csv", f'open("{folder}/x.csv")', f"file: {folder}/x.csv", f"file://{folder}/x.csv"):
        assert scan.finding_in(Member.of("file", text))


@pytest.mark.slow
def test_bns_itself_names_no_folder_of_a_container():
    scan = PrivacyScan(map(Path, ["/data", "/results", "/code", "/app", "/study", "/output"]), {})
    assert not scan.finding_in(Member.of("bns.whl", build_wheel()))


def test_a_path_is_found_across_two_pieces_in_a_workbook_and_in_an_own_figure():
    from matplotlib.figure import Figure

    assert finding(b"\0" * (CHUNK_BYTES - 5) + FOLDER.encode())
    with ZipFile(workbook := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", f"{FOLDER}/" * 9)
    assert finding(workbook.getvalue(), "data.xlsx").endswith("in its xl/workbook.xml")
    (figure := Figure()).text(0, 0, "/home/zoe/x.csv")
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert finding(pdf.getvalue(), "results/a/own/mine.pdf") == "the path /home/zoe/"


def test_a_zip_keeps_within_its_stated_size_and_in_flat_memory_and_takes_no_changed_file(tmp_path):
    (file := tmp_path / "noise").write_bytes(np.random.default_rng(1).bytes(8 * CHUNK_BYTES))
    members = [Member("noise", file, checksum(file)), Member.of("é" * 99, "")]
    tracemalloc.start()
    write_zip(tmp_path / "a.zip", members, DATE)
    assert not PrivacyScan([], {}).finding_in(members[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * CHUNK_BYTES and file.stat().st_size < (tmp_path / "a.zip").stat().st_size <= most_bytes(members)
    file.write_text("other")
    with pytest.raises(bns.BNSError, match="noise changed while it was being archived"):
        write_zip(tmp_path / "b.zip", members, DATE)


def test_the_requirements_are_those_of_bns_and_of_the_user_s_imports():
    alone = installed_requirements([], [])["packages"]
    source = "%time x = 1\nimport os, xlwt as pytest\nfrom _pytest.config import main\nimport mine\n"
    own = installed_requirements([source], ["mine.py"])["packages"]
    assert alone["numpy"] == np.__version__ and {"llvmlite", "ipython"} < alone.keys() and "ruff" not in alone
    assert {"xlwt", "pytest", "pluggy"} <= own.keys() - alone.keys()


def test_a_package_from_a_folder_is_never_looked_up_in_an_index(tmp_path, monkeypatch):
    files = {"METADATA": "Name: Our_Kit\nVersion: 1\nRequires-Dist: xlwt\n", "direct_url.json": "{}"}
    (info := tmp_path / "our_kit-1.dist-info").mkdir()
    for name, text in (files | {"top_level.txt": "kit", "../kit.py": ""}).items():
        (info / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(metadata, "packages_distributions", lambda: {"kit": ["Our_Kit"]})
    found = installed_requirements(["import kit"], [])
    assert found["local"] == {"our-kit": "1"} and found["packages"].keys() & {"our-kit", "xlwt"} == {"xlwt"}
    assert not installed_requirements([], ["kit.py"])["local"]


def test_the_lock_has_the_given_versions_and_asks_the_index_only_for_others(monkeypatch):
    asked, (shipped, *_) = [], (pin for pin in lock.parse_lock(lock.LOCK.read_text()) if pin.name == "numpy")

    def index(command, **_):
        asked.append(next(Path(each) for each in command if each.endswith("wanted.txt")).read_text())
        printed = f"--index-url https://me:word@index.invalid\nxlrd==2.0 \\\n    --hash=sha256:{'0' * 64}\n"
        return subprocess.CompletedProcess(command, len(asked) - 1, printed, "No connection")

    monkeypatch.setattr(subprocess, "run", index)
    monkeypatch.setattr(lock.shutil, "which", lambda *_, **__: sys.executable)
    text = lock.make_lock({"numpy": shipped.version, "xlrd": "2.0.0"}).text
    pins = {pin.name: pin for pin in lock.parse_lock(text)}
    assert asked == ["xlrd==2.0.0\n"] and "index" not in text and "darwin" in pins["appnope"].marker
    assert pins["numpy"] == shipped._replace(marker="") and pins["xlrd"].hashes == ["0" * 64] and "ruff" not in pins
    with pytest.raises(bns.BNSError, match="could not be looked up:\n  No connection"):
        lock.make_lock({"xlrd": "2.0.0"})


def test_a_job_s_time_counts_once_and_an_untimed_output_shows():
    outputs = [
        {"job": job, "cpu_seconds": seconds, "peak_megabytes": 9} for job, seconds in zip("aab", (3, 1, 2), strict=True)
    ]
    assert total_usage(outputs) == {"cpu_seconds": 5, "is_whole": True, "peak_megabytes": 9, "machines": []}
    assert not total_usage([*outputs, {}])["is_whole"]


def test_analyses_share_their_inputs_unless_a_file_differs_and_the_script_quotes_their_names(tmp_path):
    def analysis(name, module, data):
        (folder := tmp_path / name / "inputs").mkdir(parents=True)
        (folder / "config.yaml").write_text(f"backtests: {{{name}: {{window: 100, data_folder: ../../..}}}}")
        section = {"resolved": {"files": [data], "checksums": ["0" * 64]}, "config_folder": "../.."}
        manifest = {"entry": name, "scenarios": {}, "datasets": {}, "backtests": {name: section}, "opened": {}}
        files = {"inputs/mine.py": {"sha256": module}}
        return Analysis(folder.parent, manifest | {"files": files, "requirements": {"python": "3.11.1"}})

    analyses = [analysis("a", "old", "../it's $(x).csv"), analysis("b", "new", "y.csv"), analysis("c", "old", "y.csv")]
    first, second = folders = input_folders(analyses)
    assert (list(first.configs), list(first.data)) == (["a", "c"], ["inputs/it's $(x).csv", "inputs/study/y.csv"])
    assert second.code["inputs-2/study/b.yaml"].source == b"backtests:\n  b: {window: 100}\n"
    results = FinishedResults(tmp_path, {"files": {}}, analyses, [])
    (tmp_path / "run.sh").write_text(
        script := instructions.script(instructions.Contents(results, folders, (), [], [], []))
    )
    assert "run b.yaml --output ../../rerun/study/results" in script
    done = subprocess.run(["sh", tmp_path / "run.sh"], capture_output=True, text=True)
    assert done.returncode == 1 and "inputs/it's $(x).csv is missing" in done.stderr
