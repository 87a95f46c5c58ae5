"""Run the step that the first argument names, as in `python -m bns.workflow.steps .simulate ARGUMENTS`."""

import gc
import json
import os
import resource
import sys
import time
from importlib import import_module

from bns.errors import BNSError
from bns.provenance.usage import peak_megabytes


def run_step(module: str, *arguments: str) -> None:
    """Call the module's `main`. Standard error is the job's log, which ends with JSON: its error, or its costs."""
    if os.environ.get("BNS_QUIET_JOBS"):  # `bns run` draws its bar, so all that is printed must go to the job's log.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = sys.stderr  # One buffer keeps the lines in order.
    step, start = import_module(module, __package__), time.perf_counter()
    try:
        step.main(*arguments)
    except (BNSError, OSError) as error:
        if hasattr(error, "__notes__"):  # It comes from a user's estimator, and they need the traceback.
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(json.dumps({"error": str(error)}))
    usage = resource.getrusage(resource.RUSAGE_SELF)
    used = {
        "work_seconds": time.perf_counter() - start,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_megabytes": peak_megabytes(),
    }
    print(json.dumps({name: round(value, 2) for name, value in used.items()}), file=sys.stderr)
    gc.freeze()  # The process is about to end, and need not search its objects for cycles.


run_step(*sys.argv[1:])
