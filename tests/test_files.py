import errno
import shutil
from types import SimpleNamespace

import pytest

from bns.errors import BNSError
from bns.files import atomic


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "cube").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "cube") as partial:
        partial.write_text("ne")
        raise OSError("full")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"cube": "old"}


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left on device"), RuntimeError("NetCDF: HDF error")])
def test_a_full_disk_names_the_file_and_the_room_on_its_own_disk(tmp_path, monkeypatch, error):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=2e6 if path == tmp_path else 9e12))
    with pytest.raises(BNSError, match=r"cannot write .*result.csv .* That disk has 2 MB free"):  # noqa: SIM117
        with atomic(tmp_path / "result.csv"):
            raise error
