"""One class for each kind of analysis, which says what its config asks for and how much of that a folder holds."""

import json
from abc import ABC, abstractmethod
from collections.abc import Container
from dataclasses import asdict
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from bns.estimators.methods import METHODS
from bns.montecarlo import spans
from bns.montecarlo.batching import Batching
from bns.montecarlo.plugin_sources import own_sources
from bns.montecarlo.scenario import Scenario
from bns.provenance import batch_locations, migrate, receipts
from bns.provenance.code_record import CodeRecord
from bns.provenance.files import digest, replications
from bns.provenance.job_environment import installation
from bns.provenance.kinds import KINDS
from bns.provenance.manifest import Manifest, sections
from bns.provenance.opened_files import WRITTEN, changed_files, versions_opened
from bns.provenance.output_records import OutputRecords, is_edited_in, receipt_in
from bns.provenance.source_digests import numerical_code, sha256_of
from bns.results.dataset import Dataset
from bns.workflow.config.resolve import ScenarioRun
from bns.workflow.reuse.nearby_files import nearby_files_digest, states_of_files
from bns.workflow.reuse.replay_sample import scenario_replay
from bns.workflow.reuse.replays import DatasetReplay, Replay

_FIT = "fit.json"


class RequestedEstimates(ABC):
    """The estimates that one analysis of this run asks for."""

    total = 1  # the number of replications or fits

    def __init__(self, design: Scenario | Dataset, config: Path) -> None:
        self.name, self.config_hash, self.resolved = design.name, design.config_hash, asdict(design)
        self.config, self.config_folder = config, config.parent.resolve()
        self.revisions: dict[str, int] = {}
        self.modules: list[str] = []  # the modules of the user's estimators, as the config names them
        self.sources: dict[str, bytes] = {}  # the source of those modules, and of what they import

    @cached_property
    def new_code(self) -> CodeRecord:
        """Return the code record of a run that reuses nothing."""
        modules = {name: sha256_of(source) for name, source in self.sources.items()}
        return CodeRecord(
            self.config_hash,
            simulation_code=digest([installation(), self.revisions.get("simulator")]),
            estimation_code=digest([installation(), self.revisions, modules]),
            revisions=self.revisions,
            own_modules=modules,
            installation=installation(),
            numerical_code=numerical_code(),
            config_file=self.config.name,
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
        return [key for key in stored if key in now and stored[key] != now[key]]

    def surroundings(self, folder: Path, code: CodeRecord) -> str:
        """Return a digest of the other files that the user's code could read. A change to one calls for a replay."""
        if not self.modules:
            return ""
        written = {name for name, found in self._opened(folder, code).items() if WRITTEN in found}
        return nearby_files_digest(self._files_beside_config, self.new_code, written)

    def changed_inputs(self, folder: Path, code: CodeRecord) -> list[str]:
        """Return the user's modules, or else the files that they read, that have changed since the estimates."""
        if not self.modules:
            return []
        now = self.new_code.own_modules
        if code.own_modules != now:
            return [name for name in now | code.own_modules if now.get(name) != code.own_modules.get(name)]
        return [
            name
            for name, found in self._opened(folder, code).items()
            if WRITTEN not in found and any(changed_files({name: sha256}, self.config_folder) for sha256 in found)
        ]

    @abstractmethod
    def count_usable(self, folder: Path, code: CodeRecord) -> int:
        """Count the stored replications or fits that the config asks for."""

    @abstractmethod
    def would_lose_results(self, folder: Path, code: CodeRecord) -> bool:
        """Return whether a run in the folder would overwrite a result of another config, or drop a finished batch."""

    @abstractmethod
    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        """Choose the stored results to compute again. Return None if they have all been edited or lost."""

    def reusable_files(self, folder: Path, code: CodeRecord) -> list[Path]:
        """Return the files that a new folder needs in order to take over these estimates."""
        return []

    @cached_property
    def _files_beside_config(self) -> dict[str, str]:
        return states_of_files(self.config_folder)

    def _opened(self, folder: Path, code: CodeRecord) -> dict[str, set[str]]:
        names = (f"{folder.name}/{file}" for file in (batch_locations.CUBE, *self._batch_records(folder, code)))
        return versions_opened(each.opened for name in names if (each := receipts.load(folder.parent, name)))

    def _batch_records(self, folder: Path, code: CodeRecord) -> list[Path]:
        """Return the records of the stored batches that the config asks for."""
        return []


class RequestedScenario(RequestedEstimates):
    def __init__(self, entry: ScenarioRun) -> None:
        super().__init__(entry.scenario, entry.config)
        self.entry, self.scenario = entry, entry.scenario
        self.total = len(self.scenario.points) * self.scenario.replications
        self.modules = [choice.module for choice in self.scenario.estimators if choice.is_plugin]
        self.sources = own_sources(self.modules, self.config_folder)
        ours = {each.method: METHODS[each.method].revision for each in self.scenario.estimators if not each.is_plugin}
        self.revisions = {"simulator": self.scenario.family.simulator_revision, **ours}

    def count_usable(self, folder: Path, code: CodeRecord) -> int:
        by_point = groupby(self._batch_records(folder, code), key=lambda record: record.parent)
        total = self.scenario.replications
        return sum(len(span) for _, records in by_point for span in spans.usable(map(replications, records), total))

    def would_lose_results(self, folder: Path, code: CodeRecord) -> bool:
        cube, in_cubes = folder / batch_locations.CUBE, batch_locations.cubes(folder)
        receipt = receipt_in(folder, cube) if cube in in_cubes else None
        is_of_other_config = receipt is not None and receipt.config_hash != self.config_hash
        if is_of_other_config or lacks_records(folder) or _kinds_with_estimates(folder) - {"scenarios"}:
            return True
        stored = {*batch_locations.record_files(folder), *(Path(name) for names in in_cubes.values() for name in names)}
        keys = self.batching(code).points_by_key
        return any(not self._is_asked_for(record, keys) for record in stored)

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        records, has_changed = self._batch_records(folder, code), self.surroundings(folder, code) != code.surroundings
        return scenario_replay(self.batching(code), folder, records, self.config_folder, is_thorough=has_changed)

    def reusable_files(self, folder: Path, code: CodeRecord) -> list[Path]:
        records, batching = self._batch_records(folder, code), self.batching(code)
        files = [*records, *map(batch_locations.batch_file, records)]
        if self.entry.keep_paths:
            files += [file for point in self.scenario.points.values() for file in batching.path_files(point)]
        return [file for file in files if (folder / file).exists()]

    def batching(self, code: CodeRecord, scenario: Scenario | None = None) -> Batching:
        codes = code.simulation_code, code.estimation_code
        return Batching(scenario or self.scenario, self.entry.batch_size, *codes, keep_paths=self.entry.keep_paths)

    def _batch_records(self, folder: Path, code: CodeRecord) -> list[Path]:
        keys = self.batching(code).points_by_key
        return [record for record in batch_locations.record_files(folder) if self._is_asked_for(record, keys)]

    def _is_asked_for(self, record: Path, keys: Container[str]) -> bool:
        return record.parent.name in keys and replications(record).stop <= self.scenario.replications


class RequestedDataset(RequestedEstimates):
    """The fit that a dataset asks for. It needs no revisions, since a replay repeats the whole fit."""

    def __init__(self, dataset: Dataset, config: Path) -> None:
        super().__init__(dataset, config)
        self.dataset = dataset

    def count_usable(self, folder: Path, code: CodeRecord) -> int:
        receipt = receipt_in(folder, folder / _FIT)
        return int((folder / _FIT).exists() and receipt is not None and receipt.config_hash == self.config_hash)

    def would_lose_results(self, folder: Path, code: CodeRecord) -> bool:
        return has_estimates(folder) and code.config_hash != self.config_hash

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        fit = folder / _FIT
        return None if is_edited_in(folder, fit) else DatasetReplay(self.dataset, self.config_folder, fit)


def has_estimates(folder: Path) -> bool:
    return bool(_kinds_with_estimates(folder) or batch_locations.spares(folder) or batch_locations.record_files(folder))


def lacks_records(folder: Path) -> bool:
    """Return whether a folder has a cube of estimates, but no records of the batches in it."""
    cube = folder / batch_locations.CUBE
    return cube.exists() and not (batch_locations.contents(cube) and batch_locations.record_files(folder))


def _kinds_with_estimates(folder: Path) -> set[str]:
    return {key for key, kind in KINDS.items() if any((folder / file).exists() for file in kind.estimates)}


def _manifest_in(folder: Path) -> Manifest | None:
    return OutputRecords(folder.parent, read_only=True).unedited_manifest(folder.name)
