import os
import time

from bns.workflow.timestamps import backdate_future_files


def dated(file, offset):
    file.touch()
    os.utime(file, (0, int(time.time()) + offset))
    return file


def test_future_files_come_back_in_their_order_and_others_stay(tmp_path):
    files = [dated(tmp_path / str(offset), offset) for offset in (-50, 100, 3600, 10**8)]
    past = files[0].stat().st_mtime
    assert backdate_future_files(tmp_path, [*files[::-1], tmp_path / "missing"]) == 3
    times = [file.stat().st_mtime for file in files]
    assert past == times[0] < times[1] < times[2] < times[3] <= time.time()
