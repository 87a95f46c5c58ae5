"""A command in a new process that has the libraries loaded already. Their imports are most of a dry run.

bns itself is imported anew, so a test can point PYTHONPATH at an edited copy. Jobs start as they always do.
"""

import gc
import multiprocessing
import os
import runpy
import sys
from importlib import import_module
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "numba",
        "pydantic.main",
        "pytest",
        "smart_open",
        "snakemake.cli",
        "snakemake.report.html_reporter",
        "snakemake_executor_plugin_slurm",
        "tqdm",
    ]
)


class Forked:
    """`python -m module arguments`, which prints to the file `log`. It has the methods of a Popen."""

    def __init__(self, module, arguments, folder, log, *, own_group=False):
        log.write_text("")
        command = (module, list(map(str, arguments)), folder.resolve(), dict(os.environ), log.resolve(), own_group)
        self._process = _CONTEXT.Process(target=_command, args=command)
        self._process.start()
        self.pid, self.kill = self._process.pid, self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        """Its exit status, or None if it is still running."""
        self._process.join(timeout)
        return self.poll()


def _command(module, arguments, folder, environment, log, own_group):
    gc.freeze()  # A collection would copy each page that it shares with the server.
    if own_group:
        os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    if (startup_file := Path(sys.path[0], "sitecustomize.py")).is_file():
        runpy.run_path(str(startup_file))
    import_module("numba.core.config").reload_config()  # It has read the server's environment.
    descriptor = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(descriptor, stream)
    sys.argv[1:] = arguments
    runpy.run_module(module, run_name="__main__", alter_sys=True)
