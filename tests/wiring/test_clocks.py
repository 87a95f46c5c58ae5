import logging
import os
import time
from types import SimpleNamespace

from snakemake_interface_logger_plugins.common import LogEvent

from bns.wiring.clocks import bring_to_the_present
from bns.wiring.guard import Guard


def dated(file, offset):
    file.touch()
    os.utime(file, (0, int(time.time()) + offset))
    return file


def test_future_files_come_back_in_their_order_and_others_stay(tmp_path):
    files = [dated(tmp_path / str(offset), offset) for offset in (-50, 100, 3600, 10**8)]
    past = files[0].stat().st_mtime
    assert bring_to_the_present(tmp_path, [*files[::-1], tmp_path / "missing"]) == 3
    times = [file.stat().st_mtime for file in files]
    assert past == times[0] < times[1] < times[2] < times[3] <= time.time()


def test_an_input_that_a_fast_clock_dates_during_a_run_comes_back_before_its_reader_starts(tmp_path):
    (tmp_path / "results").mkdir()
    ours, theirs = dated(tmp_path / "results/cube.nc", 3600), dated(tmp_path / "data.csv", 3600)
    record = logging.makeLogRecord({"event": LogEvent.JOB_INFO, "input": [str(ours), str(theirs)], "output": []})
    Guard(SimpleNamespace(touch=False), tmp_path / "results", lambda file: None).emit(record)
    assert ours.stat().st_mtime <= time.time() < theirs.stat().st_mtime
