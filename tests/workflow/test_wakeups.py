import threading
from types import SimpleNamespace

from snakemake.scheduling.job_scheduler import JobScheduler

from bns.wiring.wakeups import keep_one_timer


def scheduler():
    keep_one_timer()
    return SimpleNamespace(_open_jobs=threading.Semaphore(0))


def test_many_rounds_leave_one_timer():
    waiting, before = scheduler(), set(threading.enumerate())
    for _ in range(50):
        JobScheduler._schedule_reevalutation(waiting, 600)
    timers = [thread for thread in set(threading.enumerate()) - before if isinstance(thread, threading.Timer)]
    for timer in timers:
        timer.cancel()
    assert len(timers) == 1


def test_a_scheduler_at_its_rate_limit_is_always_woken_again():
    waiting = scheduler()
    for _ in range(50):
        JobScheduler._schedule_reevalutation(waiting, 0.001)
        assert waiting._open_jobs.acquire(timeout=60)
