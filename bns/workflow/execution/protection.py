"""Keep Snakemake from deleting a user's edit to an output, or the only copy of a scenario's estimates."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import snakemake.api  # Snakemake's `workflow` module cannot be imported before this one.
import snakemake.jobs
import snakemake.workflow
from snakemake.exceptions import WorkflowError
from snakemake.persistence import PersistenceBase
from snakemake.persistence.db import DbPersistence
from snakemake.persistence.file import FilePersistence

from bns.provenance import batch_locations
from bns.provenance.output_records import OutputRecords
from bns.workflow.reruns import STEPS_PACKAGE
from bns.workflow.timestamps import backdate_future_files

NameOf = Callable[[str], str | None]
_protected: dict[int, dict[Path, NameOf]] = defaultdict(dict)  # by the workflow's id and the results folder


def protect(workflow: Any, output: Path, name_of: NameOf) -> None:
    """Protect a results folder. `name_of` gives a file's name within it, or None if the file needs no protection."""
    _protected[id(workflow)][output] = name_of
    vars(snakemake.jobs)["Job"] = ProtectingJob
    vars(snakemake.workflow).update(FilePersistence=_FileRecords, DbPersistence=_DatabaseRecords)


class _Records(PersistenceBase):
    """Snakemake's records of finished jobs. With its own, turning conda on or off would compute every batch again."""

    def software_stack_changed(self, job: Any, file: Any = None) -> Any:
        """Say no for a job of bns. A replay has decided whether its estimates hold with other packages."""
        if STEPS_PACKAGE in str(job.rule.params.get("step")):
            return [] if file is None else False
        return super().software_stack_changed(job, file)


class _FileRecords(_Records, FilePersistence):
    pass


class _DatabaseRecords(_Records, DbPersistence):
    pass


class ProtectingJob(snakemake.jobs.Job):
    """A job that moves its outputs to safety before Snakemake deletes them, at its start or after a failure.

    Snakemake offers no hook for either moment.
    """

    async def remove_existing_output(self) -> None:
        self._move_outputs_to_safety()
        for output in _protected[id(self.dag.workflow)]:  # Another node's clock may have dated an input.
            backdate_future_files(output, [file for file in map(Path, self.input) if file.is_relative_to(output)])
        await super().remove_existing_output()

    async def cleanup(self, skip_outputs: Any) -> None:
        with suppress(WorkflowError):  # The outputs then stay, and the job's own error says more.
            self._move_outputs_to_safety()
            await super().cleanup(skip_outputs)

    def _move_outputs_to_safety(self) -> None:
        """Set an edited output aside, and keep a cube of estimates so that the next one can be filled from it."""
        for output, name_of in _protected[id(self.dag.workflow)].items():
            records = OutputRecords(output)
            for name in filter(None, map(name_of, map(str, self.output))):
                try:
                    records.rescue(name)
                    batch_locations.keep_as_spare(output / name)
                except OSError as error:
                    raise WorkflowError(f"{output / name} cannot be moved out of the way: {error}") from None
