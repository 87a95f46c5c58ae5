"""The share done and the time left, on a clock that the tests move."""

import io
from types import SimpleNamespace

import pytest

from bns.terminal import screen
from bns.terminal.progress import Progress
from bns.wiring.workload.tasks import Task


class Mine(Task):
    is_guess = True


def batches(count, kind=Task):
    return {kind("stream"): 100.0 for _ in range(count)}


def test_a_job_counts_by_its_time_and_not_as_one():
    quick = {Task("plan"): 1.0 for _ in range(9)}
    progress = Progress(quick | {Task("stream"): 91.0}, 1)
    for second, task in enumerate(quick):
        progress.start(task, second)
        progress.finish(task, second + 1)
    assert progress.outlook(9) == (pytest.approx(0.09), 91, False)


def test_cores_share_the_batches_but_not_one_batch_or_the_last_steps():
    last = {Task("aggregate"): 5.0, Task("report"): 7.0}
    assert Progress(batches(8) | last, 4).outlook(0).seconds_left == 212
    assert Progress(batches(8) | last, 64).outlook(0).seconds_left == 112


def test_a_finished_batch_corrects_the_others():
    first, *_ = work = batches(4)
    progress = Progress(work, 1)
    progress.start(first, 0)
    progress.finish(first, 300)
    assert progress.outlook(300)[:2] == (0.25, 900)


def test_a_user_s_estimator_has_no_time_left_until_a_job_reports():
    first, _ = work = batches(2, Mine)
    progress = Progress(work, 1)
    progress.start(first, 0)
    assert progress.outlook(5).is_guess
    progress.report(first, 0.01, 990, 10)
    assert progress.outlook(10) == (0.005, 1990, False)


def test_the_wait_in_a_queue_is_neither_progress_nor_a_slow_job():
    first, _ = work = batches(2)
    progress = Progress(work, 1, queues=True)
    progress.start(first, 0)
    assert progress.outlook(5000)[:2] == (0, 200)
    progress.report(first, 0.5, 25, 5025)
    assert progress.outlook(5025)[:2] == (0.25, 75)
    progress.finish(first, 5080, logged=50)
    assert progress.outlook(5080)[:2] == (0.5, 50)


def test_a_failed_job_is_still_to_do_and_an_overdue_one_is_not_done():
    (only,) = work = batches(1)
    progress = Progress(work, 1)
    progress.start(only, 0)
    assert progress.outlook(1000).seconds_left > 100
    progress.fail(only)
    assert progress.outlook(1000)[:2] == (0, 100)


def test_without_a_terminal_a_long_run_shows_ever_rarer_plain_lines(monkeypatch):
    clock, stream = SimpleNamespace(now=0), io.StringIO()
    monkeypatch.setattr(screen, "time", SimpleNamespace(monotonic=lambda: clock.now))
    shown = screen.Screen(stream)
    for clock.now in range(2200):
        shown.show(0.5, str(clock.now))
    assert stream.getvalue() == "".join(f"50% done: {second}\n" for second in (30, 90, 210, 450, 930, 1530, 2130))
