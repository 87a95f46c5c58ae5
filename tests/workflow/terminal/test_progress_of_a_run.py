"""The share done and the time left, on a clock that the tests move."""

import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from bns.workflow.costs import Cost, PlannedJob
from bns.workflow.terminal import progress
from bns.workflow.terminal.progress import Progress

QUICK = PlannedJob("covariance", "a", "", "", Cost(1))
BATCH = PlannedJob("stream", "a", "", "", Cost(0, 33, replications=10))


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_the_time_left_waits_for_a_round_of_batches_and_counts_jobs_by_their_time(clock):
    with closing(Progress([QUICK, *3 * [BATCH]], 2)) as shown:
        clock.now = 67
        shown.finish(QUICK)
        shown.finish(BATCH)
        assert shown.status() == "2/4 jobs, 67 s so far"
        shown.finish(BATCH)
        assert shown.status() == "3/4 jobs, about 33 s left"


def test_without_a_terminal_a_long_run_shows_plain_lines(clock, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST_PAUSE", 0.1)
    printed = ""
    with closing(Progress([QUICK, QUICK], 1)) as shown:
        shown.finish(QUICK)
        deadline = time.monotonic() + 30
        while "50% done: 1/2 jobs" not in printed:
            assert time.monotonic() < deadline
            time.sleep(0.05)
            printed += capsys.readouterr().err
    assert "\r" not in printed
