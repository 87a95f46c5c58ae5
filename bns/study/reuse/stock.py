"""The estimates that a config asks for, and how many of them a folder holds."""

import sys
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from bns.maths.estimators import METHODS
from bns.study.batch.batching import Batching
from bns.study.config.load import Entry
from bns.study.design.dataset import Dataset
from bns.study.design.own_modules import own_sources
from bns.study.design.scenario import Scenario
from bns.study.record import holdings, receipts
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import digest, replications
from bns.study.record.ledger import Ledger
from bns.study.record.opened_files import changed_files
from bns.study.record.origin import installation
from bns.study.record.receipts import Receipt, within
from bns.study.record.sources import module_file, numerical_code, sha256_of
from bns.study.reuse import format_1
from bns.study.reuse.replays import DatasetReplay, Replay, ScenarioReplay, StoredRow

_MOST_REPLAYED = 64
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples modulo 1 are evenly spread, however few are taken.
FIT = "fit.json"


class Wanted(ABC):
    """A scenario or dataset of this run, as far as its stored estimates are concerned."""

    name: str
    config_hash: str
    config_folder: Path
    revisions: dict[str, int]
    sources: dict[str, bytes]  # of the user's modules
    change: str  # what another config hash means

    @cached_property
    def new_code(self) -> CodeRecord:
        """The record with which to start from nothing."""
        modules = {name: sha256_of(source) for name, source in self.sources.items()}
        simulation = digest([installation(), self.revisions.get("simulator")])
        estimation = digest([installation(), self.revisions, modules])
        return CodeRecord(
            self.config_hash, simulation, estimation, self.revisions, modules, installation(), numerical_code()
        )

    def stored_code(self, folder: Path) -> CodeRecord | None:
        return CodeRecord.load(folder) or format_1.earlier_record(folder, self.new_code, self._digested_files())

    def _digested_files(self) -> set[Path]:
        return set()

    def changed_inputs(self, folder: Path, code: CodeRecord) -> list[str]:
        """The user's modules and other files that are not as the stored estimates found them."""
        return []

    @abstractmethod
    def usable(self, folder: Path, code: CodeRecord) -> int:
        """Count the stored replications or fits that the config asks for."""

    @abstractmethod
    def would_lose(self, folder: Path, code: CodeRecord) -> bool:
        """Whether the folder has estimates that the config does not ask for."""

    @abstractmethod
    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        """Choose what to compute again. There is nothing if all the usable files have been edited or lost."""

    def carried_files(self, folder: Path, code: CodeRecord) -> list[Path]:
        """The files that a new folder needs in order to use these estimates."""
        return []


class WantedScenario(Wanted):
    change = "the config or the seed has changed"

    def __init__(self, entry: Entry) -> None:
        self.entry, self.scenario = entry, entry.scenario
        self.name, self.config_hash = self.scenario.name, self.scenario.config_hash
        self.config_folder = entry.config.parent.resolve()
        self.modules = [choice.module for choice in self.scenario.estimators if choice.is_plugin]
        self.sources = own_sources(self.modules, self.config_folder)
        ours = {each.method: METHODS[each.method].revision for each in self.scenario.estimators if not each.is_plugin}
        self.revisions = {"simulator": self.scenario.family.simulator_revision, **ours}

    def changed_inputs(self, folder: Path, code: CodeRecord) -> list[str]:
        if not self.modules:
            return []
        now = self.new_code.own_modules
        if code.own_modules != now:
            return [name for name in now | code.own_modules if now.get(name) != code.own_modules.get(name)]
        names = (within(folder.name, str(record)) for record in (holdings.CUBE, *self._records(folder, code)))
        found = filter(None, (receipts.load(folder.parent, name) for name in names))
        versions = {version for receipt in found for version in receipt.opened.items()}
        return [name for name, sha256 in sorted(versions) if changed_files({name: sha256}, self.config_folder)]

    def usable(self, folder: Path, code: CodeRecord) -> int:
        return sum(len(replications(record)) for record in self._records(folder, code))

    def would_lose(self, folder: Path, code: CodeRecord) -> bool:
        in_cubes = holdings.cubes(folder)
        if (folder / FIT).exists() or lacks_records(folder):
            return True
        stored = {*holdings.record_files(folder), *(Path(name) for names in in_cubes.values() for name in names)}
        keys = set(map(self.batching(code).batch_key, self.scenario.points.values()))
        return any(not self._is_asked_for(record, keys) for record in stored)

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        batches = list(self._sound_batches(folder, code))
        ends = list(accumulate(len(numbers) for numbers, _ in batches))
        if not batches:
            return None
        places = (int(turn * _GOLDEN % 1 * ends[-1]) for turn in range(_MOST_REPLAYED - 1))
        rows = []
        for place in dict.fromkeys([ends[-1] - 1, *places]):
            numbers, first = batches[at := bisect_right(ends, place)]
            offset = place - (ends[at] - len(numbers))
            rows.append(first._replace(replication=numbers[offset], row=first.row + offset))
        return ScenarioReplay(self.scenario, self.config_folder, rows)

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
        keys = set(map(self.batching(code).batch_key, self.scenario.points.values()))
        return [record for record in holdings.record_files(folder) if self._is_asked_for(record, keys)]

    def _is_asked_for(self, record: Path, keys: set[str]) -> bool:
        return record.parent.name in keys and replications(record).stop <= self.scenario.replications

    def _sound_batches(self, folder: Path, code: CodeRecord) -> Iterator[tuple[range, StoredRow]]:
        """Each batch whose values are in a file that has not been edited, with its first row there."""
        points = {self.batching(code).batch_key(point): point for point in self.scenario.points.values()}
        cubes = {cube: held for cube, held in holdings.cubes(folder).items() if not _is_edited(folder, cube)}
        for record in self._records(folder, code):
            point, numbers, own = points[record.parent.name], replications(record), folder / holdings.own_values(record)
            if own.exists() and not _is_edited(folder, own):
                yield numbers, StoredRow(point, numbers.start, own, (), 0)
            elif cube := next((cube for cube, held in cubes.items() if str(record) in held), None):
                yield numbers, StoredRow(point, numbers.start, cube, tuple(cubes[cube][str(record)]), numbers.start)

    def _digested_files(self) -> set[Path]:
        files = set()
        for module in self.modules:
            if module_file(module, self.config_folder):
                files |= format_1.digested_files(module, self.config_folder, is_installed=False)
            elif name := getattr(sys.modules[module], "__file__", None):
                file = Path(name)
                root = (file.parent if file.stem == "__init__" else file).parents[module.count(".")]
                files |= format_1.digested_files(module, root, is_installed=True)
        return files


class WantedDataset(Wanted):
    """Its replay is the whole fit, so it needs no revisions."""

    change = "the config or the data have changed"

    def __init__(self, dataset: Dataset, config: Path) -> None:
        self.dataset, self.name, self.config_hash = dataset, dataset.name, dataset.config_hash
        self.config_folder, self.revisions, self.sources = config.parent.resolve(), {}, {}

    def usable(self, folder: Path, code: CodeRecord) -> int:
        receipt = _receipt(folder, folder / FIT)
        return int((folder / FIT).exists() and receipt is not None and receipt.config_hash == self.config_hash)

    def would_lose(self, folder: Path, code: CodeRecord) -> bool:
        return has_estimates(folder) and code.config_hash != self.config_hash

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        return (
            None if _is_edited(folder, folder / FIT) else DatasetReplay(self.dataset, self.config_folder, folder / FIT)
        )


def has_estimates(folder: Path) -> bool:
    return any((folder / name).exists() for name in (FIT, "fit.nc")) or bool(
        holdings.cubes(folder) or holdings.record_files(folder)
    )


def lacks_records(folder: Path) -> bool:
    """Whether it has a cube of estimates, but nothing that says which batches those are."""
    cube = folder / holdings.CUBE
    return cube.exists() and not (holdings.contents(cube) and holdings.record_files(folder))


def _receipt(folder: Path, file: Path) -> Receipt | None:
    return Ledger(folder.parent, read_only=True).receipt(file.relative_to(folder.parent).as_posix())


def _is_edited(folder: Path, file: Path) -> bool:
    receipt, name = _receipt(folder, file), file.relative_to(folder.parent).as_posix()
    return receipt is not None and not Ledger(folder.parent, read_only=True).holds(name, receipt.sha256)
