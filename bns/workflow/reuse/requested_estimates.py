"""Compare the estimates that a config asks for with those that a folder holds."""

import json
import os
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Any

from bns.files import digest
from bns.montecarlo.plugin_sources import own_sources
from bns.provenance import batch_locations, migrate, receipts
from bns.provenance.code_record import CodeRecord
from bns.provenance.kinds import FILES_BY_KIND, window_files
from bns.provenance.manifest import Manifest, sections
from bns.provenance.opened_files import WRITTEN, changed_files, versions_opened
from bns.provenance.output_records import OutputRecords
from bns.provenance.source_digests import numerical_code, sha256_of
from bns.provenance.stamp import Stamp
from bns.workflow.child_process import installation_of_jobs
from bns.workflow.reuse.nearby_files import nearby_files_digest, states_of_files
from bns.workflow.reuse.replays import Replay


class RequestedEstimates(ABC):
    """The estimates that one analysis asks for. A method's `folder` is the analysis's own, or one that is set aside."""

    total, unit = 1, "replications"  # how many results it stores, and what they are

    def __init__(self, stamp: Stamp, resolved: dict[str, Any], config: Path, output: Path) -> None:
        """`resolved` is the analysis's part of the config, with all defaults filled in."""
        self.name, self.config_hash, self.resolved = stamp["scenario"], stamp["config_hash"], resolved
        self.config, self.config_folder, self.folder = config, config.parent.resolve(), output / self.name
        self.revisions: dict[str, int] = {}
        self.modules: list[str] = []  # the modules of the user's estimators and simulator, as the config names them
        self.simulator_modules: list[str] = []  # those of them that the paths depend on
        self.measure_modules: list[str] = []  # those of the user's performance measures, which no estimate depends on
        # A dry run moves nothing. So it notes where the finished batches lie, and whether a run would move the folder.
        self.source, self.would_move = self.folder, False

    @cached_property
    def code(self) -> CodeRecord:
        """The code record of this run. The main process sets and saves it, and a job on a cluster loads it."""
        return CodeRecord.load(self.folder) or CodeRecord("", "", "")  # The analysis may be newer than the run.

    @cached_property
    def module_sources(self) -> dict[str, bytes]:
        """The source of the user's modules, and of what they import."""
        return own_sources(self.modules, self.config_folder)

    @cached_property
    def measure_sources(self) -> dict[str, bytes]:
        """The same for the modules of the user's performance measures."""
        return own_sources(self.measure_modules, self.config_folder)

    @cached_property
    def new_code(self) -> CodeRecord:
        """Return the code record of a run that reuses nothing."""
        modules = {name: sha256_of(source) for name, source in self.module_sources.items()}
        installation = installation_of_jobs()
        return CodeRecord(
            self.config_hash,
            simulation_code=digest([installation, self.revisions.get("simulator")]),
            estimation_code=digest([installation, self.revisions, modules]),
            revisions=self.revisions,
            own_modules=modules,
            measure_modules={name: sha256_of(source) for name, source in self.measure_sources.items()},
            installation=installation,
            numerical_code=numerical_code(),
            config_file=self.config.name,
            config_folder=os.path.relpath(self.config_folder, self.folder.resolve()),
        )

    def stored_code(self, folder: Path) -> CodeRecord | None:
        """Return a folder's code record. A missing one is rebuilt with the first revision of everything."""
        if code := CodeRecord.load(folder):
            return code
        if not (fields := migrate.code_record_fields(folder, _manifest_in(folder))):
            return None
        if self.modules and migrate.are_modules_unchanged(self.modules, self.config_folder, fields["estimation_code"]):
            fields["own_modules"] = self.new_code.own_modules
        return CodeRecord(**fields, revisions=dict.fromkeys(self.revisions, 1))

    def changed_keys(self, folder: Path) -> list[str]:
        """Return the keys in which the config differs from that of a finished folder."""
        manifest, now = _manifest_in(folder), json.loads(json.dumps(self.resolved))
        stored: dict[str, Any] = next(iter(sections(manifest).values()))["resolved"] if manifest else {}
        stored.pop("most_replications", None)  # It repeats another key.
        return [key for key in stored if key in now and stored[key] != now[key]]

    def surroundings(self, folder: Path, code: CodeRecord) -> str:
        """Return a digest of the other files that the user's code could read. A change to one calls for a replay."""
        if not self.modules:
            return ""
        written = {name for name, found in self._opened(folder, code).items() if WRITTEN in found}
        return nearby_files_digest(self._files_beside_config, self.new_code, written)

    def changed_inputs(self, folder: Path, code: CodeRecord) -> list[str]:
        """Return the user's modules, or else the files that they read, that have changed since the estimates."""
        return (self.changed_modules(code) or self._changed_files(folder, code)) if self.modules else []

    def _changed_files(self, folder: Path, code: CodeRecord) -> list[str]:
        return [
            name
            for name, found in self._opened(folder, code).items()
            if WRITTEN not in found and any(changed_files({name: sha256}, self.config_folder) for sha256 in found)
        ]

    def changed_modules(self, code: CodeRecord) -> list[str]:
        """Return those of the user's modules whose change makes all the stored estimates invalid."""
        now = self.new_code.own_modules
        return [name for name in now | code.own_modules if now.get(name) != code.own_modules.get(name)]

    def has_same_simulator(self, folder: Path, code: CodeRecord) -> bool:
        """Return whether the paths that were simulated under a stored record are sure to be those of this run."""
        now = self.new_code
        if (code.installation, code.revisions.get("simulator")) != (now.installation, now.revisions.get("simulator")):
            return False
        if not self.simulator_modules:
            return True
        sources = own_sources(self.simulator_modules, self.config_folder)
        has_changed = sources.keys() & set(self.changed_modules(code)) or self._changed_files(folder, code)
        return not has_changed and self.surroundings(folder, code) == code.surroundings

    @abstractmethod
    def count_usable(self, folder: Path, code: CodeRecord) -> int:
        """Count the stored replications or fits that the config asks for."""

    @abstractmethod
    def would_lose_results(self, folder: Path, code: CodeRecord) -> bool:
        """Return whether a run in the folder would overwrite a result of another config, or drop a finished batch."""

    @abstractmethod
    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        """Return a replay of some of the stored results, or None if they have all been edited or lost."""

    def after_trial(self, code: CodeRecord, *, dry: bool) -> CodeRecord:
        """Try any of the user's code that the record has no times for, and return the record with those."""
        return code

    def why_total_may_differ(self, folder: Path, code: CodeRecord) -> str:
        """Return why a run of the same config may need another number of estimates than the folder has, if it may."""
        return ""

    def reusable_files(self, folder: Path, code: CodeRecord) -> list[Path]:
        """Return the files that a new folder needs in order to take over these estimates."""
        return []

    def restore_lost_records(self, *, dry_run: bool) -> bool:
        """Rebuild the records of stored estimates if they are lost. Return whether there were any to rebuild."""
        return False

    @cached_property
    def _files_beside_config(self) -> dict[str, str]:
        return states_of_files(self.config_folder)

    def _opened(self, folder: Path, code: CodeRecord) -> dict[str, set[str]]:
        names = (f"{folder.name}/{file}" for file in (batch_locations.CUBE, *self._batch_records(folder, code)))
        return versions_opened(each.opened for name in names if (each := receipts.load(folder.parent, name)))

    def _batch_records(self, folder: Path, code: CodeRecord) -> list[Path]:
        """Return the records of the stored batches that the config asks for."""
        return []


def has_estimates(folder: Path) -> bool:
    finders = (kinds_with_estimates, batch_locations.spares, batch_locations.record_files, window_files)
    return any(find(folder) for find in finders)


def kinds_with_estimates(folder: Path) -> set[str]:
    return {key for key, kind in FILES_BY_KIND.items() if any((folder / file).exists() for file in kind.estimates)}


def _manifest_in(folder: Path) -> Manifest | None:
    return OutputRecords(folder.parent, read_only=True).unedited_manifest(folder.name)
