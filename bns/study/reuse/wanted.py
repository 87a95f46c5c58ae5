"""The estimates that a config asks for, and how many of them a folder holds."""

import json
from abc import ABC, abstractmethod
from collections.abc import Container
from dataclasses import asdict
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from bns.maths.estimators.methods import METHODS
from bns.study.batch import spans
from bns.study.batch.batching import Batching
from bns.study.config.load import Entry
from bns.study.design.dataset import Dataset
from bns.study.design.own_modules import own_sources
from bns.study.design.scenario import Scenario
from bns.study.record import holdings, receipts
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import digest, replications
from bns.study.record.ledger import is_edited_in, receipt_in
from bns.study.record.opened_files import WRITTEN, changed_files, versions_opened
from bns.study.record.origin import installation
from bns.study.record.receipts import within
from bns.study.record.sources import numerical_code, sha256_of
from bns.study.reuse import format_1
from bns.study.reuse.replays import DatasetReplay, Replay
from bns.study.reuse.sample import scenario_replay
from bns.study.reuse.surroundings import states_of_files, surroundings_of

FIT = "fit.json"


class Wanted(ABC):
    """A scenario or dataset of this run, as far as its stored estimates are concerned."""

    name: str
    config_hash: str
    config: Path
    revisions: dict[str, int]
    sources: dict[str, bytes]  # of the user's modules
    modules: list[str]  # that the config names for the user's estimators
    resolved: dict[str, Any]
    total: int  # the number of replications or fits

    @cached_property
    def config_folder(self) -> Path:
        return self.config.parent.resolve()

    @cached_property
    def new_code(self) -> CodeRecord:
        """The record with which to start from nothing."""
        modules = {name: sha256_of(source) for name, source in self.sources.items()}
        simulation = digest([installation(), self.revisions.get("simulator")])
        estimation = digest([installation(), self.revisions, modules])
        return CodeRecord(
            self.config_hash,
            simulation,
            estimation,
            self.revisions,
            modules,
            installation(),
            numerical_code(),
            self.config.name,
        )

    def stored_code(self, folder: Path) -> CodeRecord | None:
        return CodeRecord.load(folder) or format_1.earlier_record(
            folder, self.new_code, self.modules, self.config_folder
        )

    def changed_keys(self, folder: Path) -> list[str]:
        """The keys in which the config differs from that of a finished folder."""
        stored, now = format_1.stored_config(folder), json.loads(json.dumps(self.resolved))
        return [key for key in stored if key in now and stored[key] != now[key]]

    def surroundings(self, folder: Path, code: CodeRecord) -> str:
        """A digest of the other files that the user's estimators could read. A change to one calls for a replay."""
        return ""

    def changed_inputs(self, folder: Path, code: CodeRecord) -> list[str]:
        """The user's modules and other files that are not as the stored estimates found them."""
        return []

    @abstractmethod
    def usable(self, folder: Path, code: CodeRecord) -> int:
        """Count the stored replications or fits that the config asks for."""

    @abstractmethod
    def would_lose(self, folder: Path, code: CodeRecord) -> bool:
        """Whether a run in the folder would replace a result of another config, or drop a finished batch."""

    @abstractmethod
    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        """Choose what to compute again. There is nothing if all the usable files have been edited or lost."""

    def carried_files(self, folder: Path, code: CodeRecord) -> list[Path]:
        """The files that a new folder needs in order to use these estimates."""
        return []


class WantedScenario(Wanted):
    def __init__(self, entry: Entry) -> None:
        self.entry, self.scenario = entry, entry.scenario
        self.name, self.config_hash = self.scenario.name, self.scenario.config_hash
        self.config, self.resolved = entry.config, asdict(self.scenario)
        self.modules = [choice.module for choice in self.scenario.estimators if choice.is_plugin]
        self.total = len(self.scenario.points) * self.scenario.replications
        self.sources = own_sources(self.modules, self.config_folder)
        ours = {each.method: METHODS[each.method].revision for each in self.scenario.estimators if not each.is_plugin}
        self.revisions = {"simulator": self.scenario.family.simulator_revision, **ours}

    def changed_inputs(self, folder: Path, code: CodeRecord) -> list[str]:
        if not self.modules:
            return []
        now = self.new_code.own_modules
        if code.own_modules != now:
            return [name for name in now | code.own_modules if now.get(name) != code.own_modules.get(name)]
        versions = self._opened(folder, code)
        return [
            name
            for name, found in versions.items()
            if WRITTEN not in found and any(changed_files({name: sha256}, self.config_folder) for sha256 in found)
        ]

    def surroundings(self, folder: Path, code: CodeRecord) -> str:
        if not self.modules:
            return ""
        written = {name for name, found in self._opened(folder, code).items() if WRITTEN in found}
        return surroundings_of(self._files_nearby, self.new_code, written)

    @cached_property
    def _files_nearby(self) -> dict[str, str]:
        return states_of_files(self.config_folder)

    def _opened(self, folder: Path, code: CodeRecord) -> dict[str, set[str]]:
        names = (within(folder.name, str(record)) for record in (holdings.CUBE, *self._records(folder, code)))
        return versions_opened(each.opened for name in names if (each := receipts.load(folder.parent, name)))

    def usable(self, folder: Path, code: CodeRecord) -> int:
        by_point = groupby(self._records(folder, code), key=lambda record: record.parent)
        total = self.scenario.replications
        return sum(len(span) for _, records in by_point for span in spans.usable(map(replications, records), total))

    def would_lose(self, folder: Path, code: CodeRecord) -> bool:
        cube, in_cubes = folder / holdings.CUBE, holdings.cubes(folder)
        receipt = receipt_in(folder, cube) if cube in in_cubes else None
        if (folder / FIT).exists() or lacks_records(folder) or (receipt and receipt.config_hash != self.config_hash):
            return True
        stored = {*holdings.record_files(folder), *(Path(name) for names in in_cubes.values() for name in names)}
        keys = self.batching(code).points_by_key
        return any(not self._is_asked_for(record, keys) for record in stored)

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        records, has_changed = self._records(folder, code), self.surroundings(folder, code) != code.surroundings
        return scenario_replay(self.batching(code), folder, records, self.config_folder, is_thorough=has_changed)

    def carried_files(self, folder: Path, code: CodeRecord) -> list[Path]:
        records, batching = self._records(folder, code), self.batching(code)
        files = [*records, *map(holdings.own_values, records)]
        if self.entry.keep_paths:
            files += [file for point in self.scenario.points.values() for file in batching.path_files(point)]
        return [file for file in files if (folder / file).exists()]

    def batching(self, code: CodeRecord, scenario: Scenario | None = None) -> Batching:
        codes = code.simulation_code, code.estimation_code
        return Batching(scenario or self.scenario, self.entry.batch_size, *codes, keep_paths=self.entry.keep_paths)

    def _records(self, folder: Path, code: CodeRecord) -> list[Path]:
        keys = self.batching(code).points_by_key
        return [record for record in holdings.record_files(folder) if self._is_asked_for(record, keys)]

    def _is_asked_for(self, record: Path, keys: Container[str]) -> bool:
        return record.parent.name in keys and replications(record).stop <= self.scenario.replications


class WantedDataset(Wanted):
    """Its replay is the whole fit, so it needs no revisions."""

    def __init__(self, dataset: Dataset, config: Path) -> None:
        self.dataset, self.name, self.config_hash = dataset, dataset.name, dataset.config_hash
        self.config, self.revisions, self.sources = config, {}, {}
        self.modules, self.resolved, self.total = [], asdict(dataset), 1

    def usable(self, folder: Path, code: CodeRecord) -> int:
        receipt = receipt_in(folder, folder / FIT)
        return int((folder / FIT).exists() and receipt is not None and receipt.config_hash == self.config_hash)

    def would_lose(self, folder: Path, code: CodeRecord) -> bool:
        return has_estimates(folder) and code.config_hash != self.config_hash

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        if is_edited_in(folder, folder / FIT):
            return None
        return DatasetReplay(self.dataset, self.config_folder, folder / FIT)


def has_estimates(folder: Path) -> bool:
    return any((folder / name).exists() for name in (FIT, "fit.nc")) or bool(
        holdings.cubes(folder) or holdings.record_files(folder)
    )


def lacks_records(folder: Path) -> bool:
    """Whether it has a cube of estimates, but nothing that says which batches those are."""
    cube = folder / holdings.CUBE
    return cube.exists() and not (holdings.contents(cube) and holdings.record_files(folder))
