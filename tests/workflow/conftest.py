"""The shared study runs once, however many files and processes use it. A test that changes it takes a copy."""

import fcntl
import json
import os
import shutil
import signal

import pytest
from runs import BNS, NO_HOME, call, run, start, wait_for
from studies import SUMMARY, write_study

AWKWARD_NAME = "it's $my & study"
MOMENTS = (".work/paths/a/*/.*partial", "a/batches/*/*.json", "a/estimates.nc", "a/figures/*.png")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The shared study takes a minute or two, so every test that needs it is slow."""
    for item in items:
        if "finished" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def run_with_mishaps(folder):
    """First a write fails halfway. Then the run is killed at each of the moments, and at last it gets through."""
    limited = ["bash", "-c", 'ulimit -f 4000 && exec "$@"', "limited", *BNS, "run", "config.yaml", SUMMARY]
    seen = {"failed_write": call(limited, folder, fails=True), "had_manifest": []}
    for pattern in MOMENTS:
        assert not any((folder / "results").glob(pattern)), f"the moment of {pattern} has passed"
        process = start(folder, "--cores", "2")
        try:
            wait_for(lambda pattern=pattern: any((folder / "results").glob(pattern)), process)
            if "second_run" not in seen:
                os.killpg(process.pid, signal.SIGSTOP)
                seen |= {"first_run": process.pid, "second_run": run(folder, fails=True)}
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        seen["had_manifest"].append((folder / "results/manifest.json").exists())
    seen["without_a_home"] = call([*BNS, "run", "config.yaml"], folder, **NO_HOME)
    (folder / "mishaps.json").write_text(json.dumps(seen))


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    folder = shared / AWKWARD_NAME
    with open(shared / "study.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            folder.mkdir()
            write_study(folder)
            run_with_mishaps(folder)
    assert (folder / "mishaps.json").exists(), "the shared study failed in another test"
    return folder


@pytest.fixture
def mishaps(finished):
    """What the shared study's run showed on its way."""
    return json.loads((finished / "mishaps.json").read_text())


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")
