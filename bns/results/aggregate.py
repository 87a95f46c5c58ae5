"""Move the values of a scenario's batches into estimates.nc, a piece at a time.

A batch's file is deleted once its values are safely in the cube. So they are stored once, and a crash loses none.
"""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

import netCDF4
import numpy as np

from bns.errors import BNSError
from bns.files import naming_a_full_disk, replications, synchronise
from bns.montecarlo.batch_values import BatchRecord
from bns.montecarlo.batching import Batching
from bns.montecarlo.spans import gaps
from bns.provenance import batch_locations
from bns.provenance.batch_locations import BATCHES, CUBE, ROUNDS, Contents
from bns.results.batch_sources import BatchSources
from bns.results.estimates_file import define

_BYTES_BETWEEN_SAVES = 16_000_000


def aggregate(
    batching: Batching, folder: Path, discard: Callable[[Path], None], attributes: Mapping[str, str] | None = None
) -> tuple[Path, np.ndarray]:
    """Write the cube of estimates under a temporary name. Return that, and CPU seconds over (*sweep, estimator, 2).

    The two times are those of the estimates and of their standard errors. `discard` removes a file, given relative to
    `folder`. `attributes` override those that the cube gets from the scenario.
    """
    scenario, cubes, file = batching.scenario, batch_locations.cubes(folder), batch_locations.new_spare(folder)
    with naming_a_full_disk(folder / CUBE), netCDF4.Dataset(file, "w") as cube:
        sources = BatchSources(folder, cubes, define(cube, batching), len(scenario.estimators))
        cube.setncatts(attributes or {})
        sources.tidy_spares()
        saver = _CubeSaver(cube, file, sources.names, discard)
        problems = _fill(cube, batching, sources, discard, saver.note)
        saver.save()
    _refuse(problems)
    seconds = np.zeros((*scenario.shape, len(scenario.estimators), 2))
    for record, index in saver.batches.items():
        seconds[tuple(index)] += BatchRecord.load(folder / record).seconds
    batch_locations.note_contents(folder / CUBE, saver.batches)
    return file, seconds


def write_first(batching: Batching, folder: Path, total: int, file: Path, discard: Callable[[Path], None]) -> None:
    """Write a cube of the first `total` replications into `file`. The batches keep their own values."""
    with naming_a_full_disk(file), netCDF4.Dataset(file, "w") as cube:
        names = define(cube, batching.stopped_at(total))
        sources = BatchSources(folder, batch_locations.cubes(folder), names, len(batching.scenario.estimators))
        _refuse(_fill(cube, batching, sources, discard))


def _fill(
    cube: netCDF4.Dataset,
    batching: Batching,
    sources: BatchSources,
    discard: Callable[[Path], None],
    note: Callable[[Path, tuple[int, ...]], None] = lambda record, index: None,
) -> list[str]:
    """Copy each batch into the cube, and `note` it with its point's index. Return all faults, so one run finds them."""
    folder, total, problems = sources.folder, len(cube.dimensions["replication"]), []
    for index, point in batching.scenario.points.items():
        records = batching.known_records(point, folder, total)
        for gap in gaps(list(records), total):
            problems.append(f"replications {gap[0]} to {gap[-1]} are missing from {folder / BATCHES}.")
        for record in records.values():
            if sources.copy(record, cube, index):
                note(record, index)
            else:
                discard(record)
                problems.append(f"the values of {folder / record} are missing, or do not match their checksum.")
    return problems


def _refuse(problems: list[str]) -> None:
    if problems:
        raise BNSError("\n".join([*problems, "Run the same command again to rebuild them."]))


def remove_outdated(batching: Batching, folder: Path, temporary_paths: Path) -> None:
    """Remove earlier cubes, and the batches and paths of earlier configs or code. The new cube must be in place."""
    batch_locations.remove_spares(folder)
    shutil.rmtree(temporary_paths, ignore_errors=True)
    points = batching.scenario.points.values()
    current = {key(point) for point in points for key in (batching.batch_key, batching.paths_key)}
    for parent in (folder / BATCHES, folder / "paths"):
        for subfolder in parent.glob("[0-9a-f]" * 12):
            if subfolder.name not in current:
                shutil.rmtree(subfolder, ignore_errors=True)
    for rounds in set((folder / ROUNDS).glob("*")) - {folder / batching.rounds_folder}:
        shutil.rmtree(rounds, ignore_errors=True)
    used = {folder / file for file in batching.known_record_files(folder)}
    for file in set((folder / BATCHES).glob("*/[0-9]*-*.*")) - used:
        file.unlink()
    for point in points if batching.keep_paths else ():
        kept = {folder / file for file in batching.path_files(point)}
        if all(file.exists() for file in kept):  # Then any other file is a duplicate, or no longer wanted.
            for file in set((folder / "paths" / batching.paths_key(point)).glob("[0-9]*-*[0-9].nc")) - kept:
                file.unlink()


class _CubeSaver:
    """It saves a cube now and then while it is filled, and then deletes the own files of the batches in it."""

    def __init__(self, cube: netCDF4.Dataset, file: Path, names: list[str], discard: Callable[[Path], None]) -> None:
        self.cube, self.file, self.discard = cube, file, discard
        self.batches: Contents = {}
        self._unsaved: list[Path] = []
        self._unsaved_bytes = 0
        rows = cube["status"].size / len(cube.dimensions["estimator"])
        self._row_bytes = sum(cube[name].size * cube[name].dtype.itemsize for name in names) / rows

    def note(self, record: Path, index: tuple[int, ...]) -> None:
        """Note that a batch has been copied into the cube."""
        self.batches[str(record)] = list(index)
        self._unsaved.append(batch_locations.batch_file(record))
        self._unsaved_bytes += self._row_bytes * len(replications(record))
        if self._unsaved_bytes > _BYTES_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        self.cube.sync()
        synchronise(self.file)
        batch_locations.note_contents(self.file, self.batches)
        for file in self._unsaved:
            self.discard(file)
        self._unsaved, self._unsaved_bytes = [], 0
