"""Each shared study runs once, however many files and processes use it. A test that changes one takes a copy."""

import fcntl
import os
import shutil

import pytest
from configs import write_config
from market import TABLE
from runs import run
from studies import BATCHED, DATASETS, SCENARIOS, SUMMARY

from bns.shipped import ROOT


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent

    def once(name, fill):
        folder, done = shared / name, shared / f"{name}.done"
        with open(shared / f"{name}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.exists():
                folder.mkdir()
                fill(folder)
                done.touch()
        assert done.exists(), f"the study {name} failed in another test"
        return folder

    return once


@pytest.fixture(scope="session")
def finished(once):
    def fill(folder):
        shutil.copy(ROOT / "docs/examples/least_squares.py", folder)
        TABLE.to_csv(folder / "my data.csv", index=False)
        write_config(folder, datasets=DATASETS, **SCENARIOS)
        run(folder)

    return once("it's $my & study", fill)


@pytest.fixture(scope="session")
def batched(once):
    def fill(folder):
        write_config(folder, a=BATCHED)
        run(folder, SUMMARY, "--cores", "2")

    return once("batched", fill)


@pytest.fixture
def finished_copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "finished")


@pytest.fixture
def batched_copy(batched, tmp_path):
    return shutil.copytree(batched, tmp_path / "batched")
