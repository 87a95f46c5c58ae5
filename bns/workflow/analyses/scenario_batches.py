"""The batches of a scenario: which are stored and still valid, and which a run has yet to compute."""

import os
from dataclasses import asdict, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path

from bns.estimators.methods import METHODS
from bns.files import digest, replications
from bns.montecarlo.batching import Batching
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import module_of
from bns.montecarlo.rounds import remove_damaged_rounds, round_file
from bns.montecarlo.spans import Workers, usable
from bns.present.stopping import progress_of
from bns.present.style import Style
from bns.provenance import batch_locations
from bns.provenance.code_record import CodeRecord
from bns.provenance.opened_files import changed_files
from bns.provenance.output_records import receipt_in
from bns.workflow.analyses.analysis_jobs import AnalysisJobs
from bns.workflow.analyses.scenario_replay import scenario_replay
from bns.workflow.config.resolve import ScenarioRun
from bns.workflow.reuse.replays import Replay
from bns.workflow.reuse.requested_estimates import kinds_with_estimates
from bns.workflow.simulator_trial import time_simulator


class ScenarioBatches(AnalysisJobs):
    """The part of a scenario's jobs that concerns its estimates."""

    def __init__(self, settings: ScenarioRun, style: Style, output: Path) -> None:
        scenario = settings.scenario
        super().__init__(scenario.stamp, asdict(scenario), settings.config, style, output)
        self.settings, self.scenario = settings, scenario
        self.total = len(scenario.points) * scenario.replications
        self.modules, self.simulator_modules = scenario.modules, scenario.simulator_modules
        self.measure_modules = list(map(module_of, settings.measures.values()))
        self._methods = {each.method: METHODS[each.method] for each in scenario.estimators if not each.is_plugin}
        self.revisions = {"simulator": scenario.family.simulator_revision}
        self.revisions |= {name: method.revision for name, method in self._methods.items()}
        self._batches: dict[int | None, list[str]] = {}  # by the total of a round

    def count_usable(self, folder: Path, code: CodeRecord) -> int:
        by_point = groupby(self._batch_records(folder, code), key=lambda record: record.parent)
        total = self.scenario.replications
        count = sum(len(span) for _, records in by_point for span in usable(map(replications, records), total))
        batching = self._with_present_measures(code)
        needed = batching.final(folder).scenario.replications * len(self.scenario.points)
        return self.total if count >= needed and not batching.pending_total(folder) else count  # More are of no use.

    def would_lose_results(self, folder: Path, code: CodeRecord) -> bool:
        cube, in_cubes = folder / batch_locations.CUBE, batch_locations.cubes(folder)
        receipt = receipt_in(folder, cube) if cube in in_cubes else None
        is_of_other_config = receipt is not None and receipt.config_hash != self.config_hash
        if is_of_other_config or _lacks_records(folder) or kinds_with_estimates(folder) - {self.kind}:
            return True
        if self.scenario.precision and (
            code.config_hash != self.config_hash or self.why_total_may_differ(folder, code)
        ):
            return True  # The run may stop short of the stored batches.
        stored = [*batch_locations.record_files(folder), *(Path(name) for names in in_cubes.values() for name in names)]
        return self._requested_among(stored, code) != stored

    def why_total_may_differ(self, folder: Path, code: CodeRecord) -> str:
        batching = self._with_present_measures(code)
        if any(each != folder / batching.rounds_folder for each in (folder / batch_locations.ROUNDS).glob("*")):
            return "the measure that decides their number has changed"
        changed = (name for each in batching.rounds(folder) for name in changed_files(each.opened, self.config_folder))
        return next(
            (f"your {name} has changed, and a measure that reads it decides their number" for name in changed), ""
        )

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        records, has_changed = self._batch_records(folder, code), self.surroundings(folder, code) != code.surroundings
        return scenario_replay(self._batching_for(code), folder, records, self.config_folder, is_thorough=has_changed)

    def after_trial(self, code: CodeRecord, *, dry: bool) -> CodeRecord:
        known = code.simulator_seconds
        if untried := [each for each in self.scenario.points.values() if not (each.has_model or each.key in known)]:
            return replace(code, simulator_seconds={**known, **time_simulator(untried, self.config_folder, dry=dry)})
        return code

    def reusable_files(self, folder: Path, code: CodeRecord) -> list[Path]:
        records = self._batch_records(folder, code)
        files = [*records, *map(batch_locations.batch_file, records), *self._kept_paths(self._batching_for(code))]
        return [file for file in files if (folder / file).exists()]

    def restore_lost_records(self, *, dry_run: bool) -> bool:
        if not dry_run:
            remove_damaged_rounds(self.folder / batch_locations.ROUNDS)
        code = self.stored_code(self.folder) if _lacks_records(self.folder) else None
        if code is None or code.own_modules != self.new_code.own_modules:
            return False
        from bns.workflow.analyses import restore_batches  # HDF5 must not load before `environment.prepare`.

        stored = restore_batches.recoverable(self._batching_for(code), self.folder)
        if stored and not dry_run:
            restore_batches.recover(stored, self.folder)
        return stored is not None

    def _with_present_measures(self, code: CodeRecord) -> Batching:
        """Return the batching of a run that builds on a folder. Its measures may differ from those in `code`."""
        return self._batching_for(replace(code, measure_modules=self.new_code.measure_modules))

    def _batch_records(self, folder: Path, code: CodeRecord) -> list[Path]:
        return self._requested_among(batch_locations.record_files(folder), code)

    def _requested_among(self, records: list[Path], code: CodeRecord) -> list[Path]:
        keys, total = self._batching_for(code).points_by_key, self.scenario.replications
        return [record for record in records if record.parent.name in keys and replications(record).stop <= total]

    @cached_property
    def batching(self) -> Batching:
        return self._batching_for(self.code)

    def _batching_for(self, code: CodeRecord) -> Batching:
        codes = code.simulation_code, code.estimation_code
        plugins = os.path.relpath(self.config_folder, self.folder.resolve()) if self.modules else ""
        batching = Batching(self.scenario, self.settings.batch_size, *codes, plugins, self.settings.keep_paths)
        targeted = {name: path for name, path in self.settings.measures.items() if name in self.scenario.precision}
        measures = digest([targeted, code.measure_modules]) if targeted else ""
        return replace(batching, simulator_seconds=code.simulator_seconds, measures_code=measures)

    @cached_property
    def points(self) -> dict[str, Point]:
        """Return the scenario's points by the wildcard `key`, which names a folder of paths or of batches."""
        keys = (self.batching.paths_key, self.batching.batch_key)
        return {key(point): point for point in self.scenario.points.values() for key in keys}

    @cached_property
    def targets(self) -> list[str]:
        return [*self._located(self._kept_paths(self.batching)), *super().targets]

    def batches(self, workers: Workers) -> list[str]:
        """Return the records of all the batches, or while it is unknown how many there are, the next round's file."""
        if pending := self.pending_round:
            return self.files(round_file(self.batching.rounds_folder, int(pending["total"])))
        return self.batches_of_round(None, workers)

    def batches_of_round(self, total: int | None, workers: Workers) -> list[str]:
        """Return the records of the batches up to a round's `total`, or without one, of those in the results."""
        if total not in self._batches:  # The first call decides, since jobs may finish before the next.
            batching = self.batching if total else self.batching.final(self.source)
            files = batching.batch_files(self.source, workers, streams=self.settings.streams, total=total)
            self._batches[total] = self._located(files)
        return self._batches[total]

    @property
    def pending_round(self) -> dict[str, str]:
        """The wildcards of the checkpoint that is to run next, if the scenario has yet to reach its precision."""
        total = self.batching.pending_total(self.source)
        return {"scenario": self.name, "key": self.batching.rounds_folder.name, "total": str(total)} if total else {}

    def news_after(self, step: str) -> str:
        return progress_of(self.scenario, self.batching.rounds(self.folder)[-1]) if step == "check_precision" else ""

    def finished_batches(self) -> list[str]:
        return self.files(*self.batching.known_record_files(self.folder))

    def stored_batches(self) -> list[str]:
        return self.files(*batch_locations.record_files(self.folder))

    def is_batch(self, file: str) -> bool:
        return bool(batch_locations.RECORD.fullmatch(file))

    def _kept_paths(self, batching: Batching) -> list[Path]:
        points = self.scenario.points.values() if batching.keep_paths else ()
        return [file for point in points for file in batching.path_files(point)]


def _lacks_records(folder: Path) -> bool:
    """Return whether a folder has a cube of estimates, but no records of the batches in it."""
    cube = folder / batch_locations.CUBE
    return cube.exists() and not (batch_locations.contents(cube) and batch_locations.record_files(folder))
