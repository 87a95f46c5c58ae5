"""Look after a job's files just before Snakemake starts the job, or cleans up after its failure."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from bns.study.record import holdings
from bns.study.record.ledger import Ledger
from bns.wiring.clocks import bring_to_the_present

# This message has no event of its own, and is the only sign when a job ends well but fails Snakemake's check.
_CLEANING_UP = "Removing output files of failed job"


class Guard(logging.Handler):
    """Snakemake has no hook for those moments, but it logs the job with its files, and then deletes the outputs.

    An edited output is set aside. A cube of estimates is kept for the next one, since nothing else has its values.
    """

    def __init__(self, workflow: Any, output: Path, name_of: Callable[[str], str | None]) -> None:
        """`name_of` gives the name within `output` of each file to guard."""
        super().__init__()
        self.workflow, self.output, self.name_of = workflow, output, name_of

    def install(self) -> None:
        logger.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", None) == LogEvent.JOB_INFO:
            self._keep(getattr(record, "output", ()))
            # Another node's clock may have dated an input since the run began.
            inputs = map(Path, getattr(record, "input", ()))
            bring_to_the_present(self.output, [file for file in inputs if file.is_relative_to(self.output)])
        elif str(record.msg).startswith(_CLEANING_UP):
            listed = record.getMessage().partition("\n")[2]
            cubes = (str(folder / holdings.CUBE) for folder in self.output.iterdir())
            with suppress(WorkflowError):  # The job's own error says more.
                self._keep(cube for cube in cubes if f", {cube}, " in f", {listed}, ")

    def _keep(self, outputs: Iterable[str]) -> None:
        ledger = Ledger(self.output)
        for name in filter(None, map(self.name_of, outputs)):
            try:
                ledger.rescue(name)
                if not self.workflow.touch:
                    holdings.retire(self.output / name)
            except OSError as error:
                raise WorkflowError(f"{self.output / name} cannot be moved out of the way: {error}") from None


def guarded_workflow() -> Any:
    """Of the run in this process. Snakemake's records do not lead to it."""
    return next(handler.workflow for handler in logger.handlers if isinstance(handler, Guard))
