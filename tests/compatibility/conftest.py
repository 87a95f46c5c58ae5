import shutil
import tarfile

import pytest
from pinning import ARCHIVE


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def stored_study(unpacked, tmp_path, monkeypatch):
    """Work in a copy of a user's folder as the release left it: configs, data, an estimator and results."""
    monkeypatch.chdir(shutil.copytree(unpacked, tmp_path / "study"))
