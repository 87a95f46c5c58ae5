import gc
import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from configs import scenario, write_config
from hypothesis import HealthCheck, settings

from bns import environment
from bns.cli.main import main
from bns.shipped import ROOT
from bns.workflow.config.load import load_study

# Commands note their outputs in the cache, so the tests have their own. Only uv keeps its downloads in the usual one.
os.environ.setdefault("UV_CACHE_DIR", os.path.expanduser(f"{os.environ.get('XDG_CACHE_HOME') or '~/.cache'}/uv"))
os.environ["XDG_CACHE_HOME"] = str(environment.private_folder("test-cache") or "")
environment.prepare()
gc.set_threshold(200_000)  # as in the steps
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def forget_plugins(monkeypatch):
    """A user's estimator stays imported, and bns would refuse its namesake in the next test's folder."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = set(sys.path)
    yield
    for folder in set(sys.path) - before:
        for file in Path(folder).glob("*.py"):
            sys.modules.pop(file.stem, None)


@pytest.fixture
def design(tmp_path):
    def design(name="a", seed=7, **changes):
        return load_study([write_config(tmp_path, seed=seed, **{name: scenario(**changes)})]).scenarios[name].scenario

    return design


@pytest.fixture
def fit(capsys, tmp_path, monkeypatch):
    """`bns fit` in an empty folder. It returns the JSON, or the message of a refusal."""
    monkeypatch.chdir(tmp_path)

    def fit(arguments):
        status = main(["fit", *shlex.split(arguments), "--json"])
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return fit


@pytest.fixture
def edit_bns(tmp_path, monkeypatch):
    """The workflow then runs from an edited copy of the source."""
    source = tmp_path / "source"
    for name in ("bns", "workflow", "notebooks", "profiles"):
        shutil.copytree(ROOT / name, source / name)
    shutil.copy(ROOT / "Snakefile", source)
    monkeypatch.setenv("PYTHONPATH", str(source))

    def edit_bns(name, old, new):
        text = (source / name).read_text()
        assert old in text
        (source / name).write_text(text.replace(old, new))

    return edit_bns
