"""Each archive here is a user's folder after `bns run config.yaml`, with its configs, data and estimators.

release_1 was made by release 0.1.0 (commit eef5767), and release_2 by release 0.2.0 (commit fe38f73). They are the two
layouts of format 1. The JSON files in release_1 hold numbers that release 0.1.0 computed. Never make any of them anew.
"""

import shutil
import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).with_name("release_1") / "study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def stored_study(unpacked, tmp_path, monkeypatch):
    """Work in a copy of the folder of release 0.1.0."""
    monkeypatch.chdir(shutil.copytree(unpacked, tmp_path / "study"))
