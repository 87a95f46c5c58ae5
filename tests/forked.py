"""The `bns` command in a new process that has the libraries loaded already. Their imports are most of a dry run.

bns itself is imported anew, so a test can point PYTHONPATH at an edited copy. Jobs start as they always do.
"""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["pytest", "pydantic.main", "snakemake.cli", "snakemake.report", "snakemake_executor_plugin_slurm"]
)


def bns_forked(arguments, folder, timeout):
    """Its exit status, and all that it printed."""
    with tempfile.NamedTemporaryFile() as log:
        process = _CONTEXT.Process(target=_command, args=(arguments, folder, dict(os.environ), log.name))
        process.start()
        process.join(timeout)
        process.kill()
        return process.exitcode, Path(log.name).read_text()


def _command(arguments, folder, environment, log):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    descriptor = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(descriptor, stream)
    from bns.cli.main import main

    sys.exit(main(arguments))
