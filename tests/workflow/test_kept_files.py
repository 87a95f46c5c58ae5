"""The files that a user's code opens are recorded and kept, and a kept config reads those from any folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from configs import own_scenario, write_config

from bns.archive import instructions
from bns.archive.finished import Analysis, FinishedResults
from bns.archive.inputs import input_folders
from bns.archive.results import withheld_files
from bns.backtesting.design import ModelChoice
from bns.backtesting.forecasters.plugin import PluginForecaster
from bns.errors import BNSError
from bns.files import checksum
from bns.montecarlo.own_measures import OwnMeasure
from bns.montecarlo.plugins import Plugin
from bns.montecarlo.simulators import Simulator
from bns.present.report import Report
from bns.present.tables.table import Table
from bns.provenance.kept_inputs import check_kept_files_were_read
from bns.provenance.opened_files import OpenedFiles
from bns.provenance.output_records import OutputRecords
from bns.workflow.config.load import load_study
from bns.workflow.planned_inputs import planned_inputs
from bns.workflow.steps.seal import _keep_inputs

CODE = """import pathlib
FIRST = float(pathlib.Path({0!r}).read_text())
def level():
    return FIRST * float(pathlib.Path({1!r}).read_text())
def simulate(rng, n, dt, **parameters):
    return rng.standard_normal(n), [level()] * (n + 1)
def truth(**parameters):
    return {{"zeta": level()}}
def fit(x, v, dt, law):
    return {{"mu": level()}}
def measure(estimates, std_errors, true):
    return level()
class Forecaster:
    def __init__(self):
        self.level = level()
    def fit(self, x, v):
        return {{"level": self.level * level()}}
    def forecast(self, parameters, x, v, steps):
        pass
"""


def load(config, output):
    return load_study([config]).jobs(output)["a"]


def seal(jobs):
    """Keep the inputs of a scenario as its last job does, and return it as a finished analysis."""
    inputs = {name: text.decode("latin-1") for name, text in planned_inputs(jobs).items()}
    plan = {"inputs": inputs, "opened": jobs.opened_on_loading, "kind": jobs.kind, "section": {"resolved": {}}}
    code = type(jobs.code)("", "", "", config_folder=str(jobs.config_folder))
    kept, opened, _ = _keep_inputs(OutputRecords(jobs.folder.parent), jobs.folder, plan, code, [])
    manifest = {"entry": "a", "scenarios": {"a": plan["section"]}, "opened": opened, "requirements": {"python": "3.11"}}
    return Analysis(
        jobs.folder, manifest | {"files": {name: {"sha256": checksum(jobs.folder / name)} for name in kept}}
    )


def levels(jobs):
    """Return the number that each kind of function reads."""
    folder, point, zeros = jobs.config_folder, jobs.scenario.last_point, np.zeros(3)
    forecaster = PluginForecaster(ModelChoice("mine", "mine:Forecaster"), [1], [], folder)
    window = type("Window", (), {"__len__": lambda _: 3, "part": lambda self, *_: self, "x": zeros})()
    window.is_realised, window.realised = True, zeros
    fit = Plugin(jobs.scenario.estimators[0], "gamma", folder).fit(zeros, zeros, 1, 0)
    return {
        jobs.scenario.true_values[0]["zeta"],
        Simulator(point, folder).simulate(np.random.default_rng(1), 0)["v"][0],
        fit.values[fit.names.index("mu")],
        OwnMeasure("mine", "mine:measure", folder)(zeros, zeros, 0, ""),
        forecaster.fit(window).parameters["level"] ** 0.5,
    }


@pytest.mark.parametrize(
    ("working", "paths", "packed", "command"),
    [
        ("my study", ("first", "second"), ["inputs/first", "inputs/second"], "cd rerun && "),
        ("my study", ("first", "../data/x"), ["inputs/data/x", "inputs/my study/first"], "cd 'rerun/my study' && "),
        (".", ("my study/first", "data/x"), ["inputs/data/x", "inputs/my study/first"], "run 'my study/a.yaml'"),
    ],
)
def test_a_kept_config_and_its_copy_read_the_kept_files(tmp_path, monkeypatch, working, paths, packed, command):
    for name in ("my study", "data"):
        (tmp_path / name).mkdir()
    (tmp_path / "my study/mine.py").write_text(CODE.format(*paths))
    config = write_config(tmp_path / "my study", a=own_scenario(truth="mine:truth", estimators=["mine:fit"]))
    monkeypatch.chdir(tmp_path / working)
    for path, text in zip(paths, "23", strict=True):
        Path(path).write_text(text)
    jobs = load(config, tmp_path / "results")
    assert levels(jobs) == {6}
    analysis = seal(jobs)
    for path in paths:
        Path(path).write_text("7")
    for inputs in (analysis.folder / "inputs", shutil.copytree(analysis.folder / "inputs", tmp_path / "copy")):
        again = load(inputs / "config.yaml", tmp_path / "again")
        assert levels(again) == {6}
        assert seal(again).manifest == analysis.manifest and Path.cwd() == tmp_path / working
    with pytest.raises(BNSError, match="first, which differs from the kept"):
        check_kept_files_were_read({str(Path(paths[0]).resolve()): checksum(Path(paths[0]))}, again.config_folder)

    (folder,) = folders = input_folders([analysis])
    assert sorted(folder.data) == packed and all(each.member() for each in folder.data.values())
    assert [Path(name).name for name in withheld_files(analysis, folders, packed[:1])] == [Path(packed[1]).name]
    results = FinishedResults(tmp_path, {"files": {}}, [analysis], [])
    assert command in instructions.script(instructions.Contents(results, folders, (), [], [], []))


def test_files_of_libraries_and_passing_ones_are_not_recorded_and_a_far_one_keeps_its_path(tmp_path, monkeypatch):
    for name in ("study/config", "data/x", "cache/x", "results/b/x"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    monkeypatch.setenv("MPLCONFIGDIR", str(tmp_path / "cache"))
    monkeypatch.setenv("HOME", str(tmp_path))
    opened = OpenedFiles(tmp_path / "study", tmp_path / "results/a")
    (passing := tmp_path / "passing").write_text("")
    for file in (*tmp_path.glob("**/x"), passing, Path(np.__file__).with_suffix(".pyi"), Path("/dev/null")):
        file.read_bytes()
    passing.unlink()
    opened.stop()
    assert list(opened.checksums()) == [str(tmp_path / "data/x")]


def test_the_readme_gets_the_caption_of_a_notebook_s_table(tmp_path, monkeypatch):
    outputs = []
    monkeypatch.setattr(
        "bns.present.report.display", lambda _, metadata, raw: outputs.append({"metadata": metadata or {}})
    )
    Report(tmp_path, "", None)._show_table("mine", Table.from_frame(pd.DataFrame({"p": [1]})), "Mine. All.", "own")
    (tmp_path / "report.ipynb").write_text(json.dumps({"cells": [{"outputs": outputs}]}))
    files = {name: {"inputs": []} for name in ("own/mine.csv", "own/mine.tex", "own/bare.pdf")}
    shown = [each["shows"] for each in instructions._outputs(Analysis(tmp_path, {"files": files}), "own.ipynb")]
    assert shown == ["Mine. All.", "Added by the notebook."]
