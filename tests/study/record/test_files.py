import pytest

from bns.study.record.files import atomic


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "cube").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "cube") as partial:
        partial.write_text("ne")
        raise OSError("full")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"cube": "old"}
