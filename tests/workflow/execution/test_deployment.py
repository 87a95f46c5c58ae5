"""Snakemake's options for deploying software. tests/install/test_conda.py has the runs with the real conda."""

import os
import pickle
import sys
import tomllib
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from runs import BNS, call, jobs, run
from snakemake.settings.types import DeploymentMethod, DeploymentSettings

from bns.errors import BNSError, InputError
from bns.shipped import CONDA_ENVIRONMENT, PACKAGE, ROOT
from bns.workflow import child_process
from bns.workflow.execution.deployment import refuse_unsupported
from bns.workflow.interpreter import Interpreter
from bns.workflow.settings import Settings

NAMES_ON_PYPI = {"matplotlib-base": "matplotlib", "python-tzdata": "tzdata"}
# It answers Snakemake's questions, and its every environment is the one that runs the tests.
FAKE_CONDA = """#!/bin/bash
case $1 in
    info) echo '{{"conda_prefix": "{base}", "platform": "linux-64"}}';;
    --version) echo conda 25.1.0;;
    config) echo '{{"get": {{"channel_priority": "strict"}}}}';;
    env) ln -s "{prefix}" "${{@: -1}}";;
esac
"""


def by_name(texts):
    found = map(Requirement, texts)
    return {NAMES_ON_PYPI.get(each.name, canonicalize_name(each.name)): each.specifier for each in found}


def test_the_conda_file_has_the_bounds_of_the_project_and_admits_the_lock():
    python, *of_conda, of_pip = yaml.safe_load(CONDA_ENVIRONMENT.read_text())["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = by_name([*of_conda, *of_pip["pip"]])
    assert python == project["requires-python"].replace(">=", "python=")
    for name, bounds in by_name(project["dependencies"]).items():
        assert set(bounds) <= set(listed[name]), name
    assert {name for name in by_name(of_pip["pip"]) if not name.startswith("snakemake")} == {"arch", "chardet"}

    lines = (ROOT / "envs/requirements.lock").read_text().splitlines()
    pins = [Requirement(line.rstrip(" \\")) for line in lines if line[0].isalpha()]
    system = {"python_full_version": "3.11.0", "platform_machine": "x86_64"}
    locked = {pin.name: str(pin.specifier)[2:] for pin in pins if not pin.marker or pin.marker.evaluate(system)}
    for name in listed.keys() - {"pip"}:
        assert locked[name] in listed[name], name


def test_a_job_with_conda_imports_this_bns_and_nothing_beside_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    code = "import bns.shipped; print(bns.__file__, bns.shipped.ROOT)"
    python = Interpreter.of_conda(sys.prefix, "true; ", keeps_search_path=False)
    (folder,) = filter(None, python.search_path)
    assert [file.name for file in Path(folder).glob("*.py")] == ["bns.py"]
    command = ["bash", "-c", python.command("timeit", "-n1", "-r1", code)]
    assert call(command, tmp_path, CONDA_PREFIX=sys.prefix).startswith(f"{PACKAGE / '__init__.py'} {ROOT}\n")
    assert "name its file by `conda_env`" in call(command, tmp_path, fails=True, CONDA_PREFIX=tmp_path)


def test_an_environment_that_cannot_import_bns_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(Interpreter, "of_jobs", Interpreter.of_conda(str(tmp_path), "true; ", keeps_search_path=False))
    with pytest.raises(BNSError, match=r"bin/python cannot import bns\. .*environment\.yaml"):
        child_process.installation_of_jobs()


def test_a_call_reaches_another_python_without_the_class_of_its_paths():
    pickled = child_process._pickled(partial(str, Path("a/b")))
    assert b"pathlib" not in pickled and pickle.loads(pickled).args == (Path("a/b"),)


def workflow(*methods, is_module=False):
    return SimpleNamespace(
        deployment_settings=DeploymentSettings(deployment_method=set(methods)),
        modifier=SimpleNamespace(is_main_snakefile=lambda: not is_module),
        is_main_process=True,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--archive", "a.tar"], "`bns archive 'my results' FILE.zip`"),
        (["--arch=a.tar"], "`bns archive 'my results' FILE.zip`"),
        (["--containerize"], "add --config conda_env=environment.yaml"),
    ],
)
def test_an_option_that_would_write_a_useless_file_is_refused(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["snakemake", *arguments])
    with pytest.raises(InputError, match=message):
        refuse_unsupported(workflow(), Settings.of([], {"output": "my results"}))


@pytest.mark.parametrize("method", [DeploymentMethod.APPTAINER, DeploymentMethod.ENV_MODULES])
def test_other_deployment_methods_are_left_to_a_user_s_own_rules(method, capsys):
    with pytest.raises(InputError, match="Use --sdm conda"):
        refuse_unsupported(workflow(DeploymentMethod.CONDA, method), Settings.of([], {}))
    refuse_unsupported(workflow(method, is_module=True), Settings.of([], {}))
    assert "does nothing for them" in capsys.readouterr().err


def test_a_conda_file_that_is_missing_is_named():
    with pytest.raises(InputError, match=r"conda_env needs a \.yaml file, .* not 'mine\.yaml'"):
        Settings.of([], {"conda_env": "mine.yaml"})


@pytest.fixture
def run_with_conda(tmp_path):
    (programs := tmp_path / "conda/bin").mkdir(parents=True)
    (programs / "conda").write_text(FAKE_CONDA.format(base=programs.parent, prefix=sys.prefix))
    (programs / "conda").chmod(0o755)
    (programs / "activate").write_text('export CONDA_PREFIX="$1"')
    path = f"{programs}:{os.environ['PATH']}"
    return lambda folder, *arguments: call([*BNS, "run", "config.yaml", *arguments], folder, PATH=path)


@pytest.mark.slow
def test_the_dockerfile_installs_the_environment_and_leaves_the_results_alone(run_with_conda, tmp_path):
    (tmp_path / "mine.yaml").write_text(CONDA_ENVIRONMENT.read_text())
    (tmp_path / "config.yaml").write_text((ROOT / "config/starter.yaml").read_text())
    printed = run_with_conda(tmp_path, "--containerize", "--config", "conda_env=mine.yaml")
    assert "COPY mine.yaml /conda-envs/" in printed and "RUN conda env create --prefix /conda-envs/" in printed
    assert not (tmp_path / "results").exists()


def test_turning_conda_on_and_off_computes_nothing_again(run_with_conda, copy):
    (copy / "results/manifest.json").unlink()
    printed = run_with_conda(copy, "--sdm", "conda", "--printshellcmds")
    assert set(jobs(printed)) == {"manifest", "all"} and f"{copy}/.snakemake/conda/" in printed
    assert "Nothing to be done" in run(copy)
