import gc
import json
import os
import shlex
import shutil
import sys
from collections import Counter
from pathlib import Path

import pytest
from configs import scenario, write_config
from hypothesis import HealthCheck, settings
from runs import share_kernels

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

# The first needs the shared study, and the next few do not, so that no process waits for it.
LONGEST_FILES = [
    "test_edits.py",
    "test_installed.py",
    "test_chapter.py",
    "test_manual.py",
    "test_lowest_versions.py",
    "test_own_code.py",
    "test_backtest_runs.py",
    "test_release_0_2.py",
    "test_changed_code.py",
    "test_revision.py",
    "test_signals.py",
    "test_no_estimate.py",
    "test_estimators.py",
    "test_filter.py",
    "test_terminal.py",
    "test_module.py",
    "test_precision.py",
    "test_own_simulator.py",
    "test_chosen_method.py",
    "test_release_0_1.py",
]


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would leave the files with few tests, which are long, to the end.


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Start parallel runs with the longest files, and then those with the most tests, so that they end together."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        places, counts = {name: i for i, name in enumerate(LONGEST_FILES)}, Counter(item.path for item in items)
        items.sort(key=lambda item: (places.get(item.path.name, len(places)), -counts[item.path], item.path))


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
    for name in ("bns", "workflow", "notebooks", "profiles", "envs"):
        shutil.copytree(ROOT / name, source / name)
    shutil.copy(ROOT / "Snakefile", source)
    monkeypatch.setenv("PYTHONPATH", str(source))
    share_kernels(source / "sitecustomize.py")

    def edit_bns(name, old, new):
        text = (source / name).read_text()
        assert old in text
        (source / name).write_text(text.replace(old, new))

    return edit_bns
