"""Keep Snakemake's scheduler from taking a core for itself.

Each of its rounds sets a timer for another round, and each finished job starts a round too. So after a thousand jobs it
runs a thousand rounds a second. No option turns that off, and one pending timer does all that they do.
"""

import functools
import time
from typing import Any


@functools.cache
def keep_one_timer() -> None:
    from snakemake.scheduling.job_scheduler import JobScheduler

    set_timer = getattr(JobScheduler, "_schedule_reevalutation", None)  # sic
    if set_timer is None:
        return

    def unless_one_is_pending(scheduler: Any, delay: float) -> None:
        now = time.monotonic()
        if not now < getattr(scheduler, "bns_next_round", now) <= now + delay:
            scheduler.bns_next_round = now + delay
            set_timer(scheduler, delay)

    JobScheduler._schedule_reevalutation = unless_one_is_pending
