"""Keep an edit that is made while a run is under way. Snakemake deletes a job's old outputs as it starts the job."""

import logging
from collections.abc import Mapping
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from bns.study.record.ledger import Ledger


class Guard(logging.Handler):
    """Snakemake has no hook before a job, but it logs each one, with its outputs, just before it deletes them."""

    def __init__(self, output: Path, names: Mapping[str, str]) -> None:
        """`names` has each file to guard, with its name within `output`."""
        super().__init__()
        self.output, self.names = output, names

    def install(self) -> None:
        logger.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", None) != LogEvent.JOB_INFO:
            return
        ledger = Ledger(self.output)
        for file in getattr(record, "output", ()):
            if file in self.names:
                try:
                    ledger.rescue(self.names[file])
                except OSError as error:
                    raise WorkflowError(f"{file} may hold an edit, and cannot be set aside: {error}") from None
