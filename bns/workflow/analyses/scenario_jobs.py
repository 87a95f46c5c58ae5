"""The stored estimates, files, plan and costs of a scenario. Its rules are in scenarios.smk."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.estimators.methods import METHODS
from bns.files import digest, replications
from bns.montecarlo import own_measures
from bns.montecarlo.batching import Batching
from bns.montecarlo.design_warnings import design_warnings
from bns.montecarlo.efficiency_bound import BOUND_METHOD
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import module_of
from bns.montecarlo.rounds import remove_damaged_rounds, round_file
from bns.montecarlo.run_times import (
    Measured,
    estimation_seconds,
    megabytes,
    minutes,
    replication_seconds,
    simulation_seconds,
)
from bns.montecarlo.scenario import Scenario
from bns.montecarlo.spans import Workers, usable
from bns.present import catalog, planned_files
from bns.present.stopping import why_it_goes_on
from bns.present.style import Style
from bns.provenance import batch_locations
from bns.provenance.code_record import CodeRecord
from bns.provenance.output_records import receipt_in
from bns.provenance.stamp import FORMAT_VERSION, Stamp
from bns.results import file_names
from bns.workflow.analyses.analysis_jobs import AnalysisJobs, files_to_link
from bns.workflow.analyses.scenario_replay import scenario_replay
from bns.workflow.config.resolve import ScenarioRun, resolve_scenario
from bns.workflow.config.simulator import AnyScenarioSection
from bns.workflow.costs import Cost, Trial
from bns.workflow.reruns import CAPTIONS, STYLES, Dependencies, step_code
from bns.workflow.reuse.replays import Replay
from bns.workflow.reuse.requested_estimates import kinds_with_estimates
from bns.workflow.simulator_trial import time_simulator
from bns.workflow.trial import LONGEST_CALL_SECONDS, seconds_per_call

if TYPE_CHECKING:
    from bns.present.index import Listing

# A cell is a pair of a point and an estimator. Past one of these limits, the later steps leave the login node.
_LOCAL_FITS, _LOCAL_CELLS, _LOCAL_EXAMPLE_STEPS = 200_000, 20, 1_000_000
_LOCAL_EXAMPLE_SECONDS = 30
_LOCAL_BOOTSTRAP_SECONDS = 20
_FEWEST_FIGURES, _MOST_FIGURES = 3, 40  # in one job
_MANY_REPLICATIONS, _SUMMARY_THREADS = 5_000_000, 4  # Past this count, a pass through the cube is worth more cores.
_MEMORY_PER_STEP = {"simulate": 100, "estimate": 400}  # bytes for each step of a path
_CUBE_MEMORY = 200_000_000  # bytes for the pieces of a cube that a job holds at one time
_SECONDS_PER_FIT = {"aggregate": 1.4e-6, "summarise": 3.1e-6, "check_precision": 4.5e-6, "figures": 1e-6}
_SECONDS_PER_CELL = {"covariance": 0.07, "summarise": 0.03, "check_precision": 0.03, "tables": 0.02}
_BYTES_PER_CELL = {"covariance": 2_000, "summarise": 15_000, "tables": 8_000, "report": 8_000}
_SECONDS_PER_PATH_BYTE = 1.5e-9  # the mean of writing and reading


class ScenarioJobs(AnalysisJobs):
    """A Monte Carlo experiment, whose replications are computed and stored in batches."""

    kind, description = "scenarios", "Monte Carlo studies"
    section, resolve = AnyScenarioSection, staticmethod(resolve_scenario)
    needs_seed = True
    result_files = file_names.CUBES

    def __init__(self, settings: ScenarioRun, style: Style, output: Path) -> None:
        scenario = settings.scenario
        super().__init__(scenario.stamp, asdict(scenario), settings.config, style, output)
        self.settings, self.scenario = settings, scenario
        self.shipped_notebook, self.own_notebook = catalog.notebook(scenario), settings.notebook
        self.total = len(scenario.points) * scenario.replications
        self.modules, self.simulator_modules = scenario.modules, scenario.simulator_modules
        self.measure_modules = list(map(module_of, settings.measures.values()))
        self._methods = {each.method: METHODS[each.method] for each in scenario.estimators if not each.is_plugin}
        self.revisions = {"simulator": scenario.family.simulator_revision}
        self.revisions |= {name: method.revision for name, method in self._methods.items()}
        self._cells = len(scenario.points) * len(scenario.estimators)
        self._fits = scenario.replications * self._cells
        self._batches: dict[int | None, list[str]] = {}  # by the total of a round

    @classmethod
    def listings(cls, folders: Sequence[Path], stamp: Stamp, output: Path, running: Sequence[str]) -> list["Listing"]:
        """Describe the scenarios for the index, and write the summary across them."""
        from bns.present.index import scenario_listing  # These are too slow to load while the workflow is read.
        from bns.present.tables.table import write_csv
        from bns.results.cubes import Results, save_cube
        from bns.results.summary import across_scenarios, own_measure_paths

        studies = list(map(Results, folders))
        cube, table = across_scenarios(studies, stamp)
        save_cube(cube, output / "summary.nc")
        write_csv(table, output / "summary.csv")
        planned = {
            each: planned_files.scenario_files(each.scenario, own_measure_paths(each.summary)) for each in studies
        }
        return [scenario_listing(each, files_to_link(each.folder, files, running)) for each, files in planned.items()]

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
        if self.scenario.precision and self._may_stop_earlier(folder, code):
            return True
        stored = [*batch_locations.record_files(folder), *(Path(name) for names in in_cubes.values() for name in names)]
        return self._requested_among(stored, code) != stored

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

    def _may_stop_earlier(self, folder: Path, code: CodeRecord) -> bool:
        """Return whether the folder's batches were computed towards another precision than this run's, or none."""
        ours = folder / self._with_present_measures(code).rounds_folder
        return code.config_hash != self.config_hash or any(each != ours for each in ours.parent.glob("*"))

    def _batch_records(self, folder: Path, code: CodeRecord) -> list[Path]:
        return self._requested_among(batch_locations.record_files(folder), code)

    def _requested_among(self, records: list[Path], code: CodeRecord) -> list[Path]:
        keys, total = self._batching_for(code).points_by_key, self.scenario.replications
        return [record for record in records if record.parent.name in keys and replications(record).stop <= total]

    @cached_property
    def made_from(self) -> planned_files.Inputs:
        return planned_files.scenario_files(self.scenario, self.settings.measures)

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
        if step != "check_precision" or not self.pending_round:
            return ""
        return why_it_goes_on(self.scenario, self.batching.rounds(self.folder)[-1])

    def most_further_batches(self) -> list[Cost]:
        first = int(self.pending_round.get("total", most := self.scenario.replications))
        spans = [{"key": key, "span": f"{first}-{most - 1}"} for key in self.batching.points_by_key if first < most]
        return [self.cost("stream", each) for each in spans]

    def finished_batches(self) -> list[str]:
        return self.files(*self.batching.known_record_files(self.folder))

    def stored_batches(self) -> list[str]:
        return self.files(*batch_locations.record_files(self.folder))

    def is_batch(self, file: str) -> bool:
        return bool(batch_locations.RECORD.fullmatch(file))

    def notebook_parameters(self) -> dict[str, Any]:
        return {"scenario": self.name, "seed": self.scenario.seed, "design": self.resolved}

    def warnings_on_design(self) -> list[str]:
        return [f"scenario {self.name!r}: {text}" for text in design_warnings(self.scenario)]

    def own_plan(self) -> dict[str, Any]:
        measures = {"paths": self.settings.measures, "config_folder": os.path.relpath(self.config_folder)}
        return {"batching": asdict(self.batching), "measures": measures}

    def own_steps(self) -> dict[str, Dependencies]:
        simulation, estimation = self.code.simulation_code, self.code.estimation_code
        methods = [METHODS[BOUND_METHOD], *self._methods.values()]
        kept = self.settings.keep_paths and [self.settings.batch_size]
        stored = [FORMAT_VERSION, simulation, estimation, self.batching.plugin_folder, kept]
        stored += [self.batching.rounds_folder.name] if self.scenario.precision else []
        return {
            "aggregate": Dependencies(None, stored),
            "covariance": Dependencies(step_code("covariance", *(method.module for method in methods))),
            "example_path": Dependencies(step_code("example_path"), simulation),
            "summarise": Dependencies(
                step_code("summarise"), [*self.settings.measures.items(), self.code.measure_modules]
            ),
            "figures": Dependencies(step_code("figures", files=STYLES), self.style.to_json()),
            "tables": Dependencies(step_code("tables", files=CAPTIONS), self.style.page_width),
        }

    def manifest_contents(self) -> tuple[dict[str, Any], planned_files.Inputs]:
        batches = [f"batches/{key}" for key in map(self.batching.batch_key, self.scenario.points.values())]
        sources = {file: batches if each == ["batches"] else each for file, each in self.made_from.items()}
        codes = {"simulation_code": self.code.simulation_code, "estimation_code": self.code.estimation_code}
        for name in (file_names.SUMMARY, file_names.GENERIC_SUMMARY):
            sources[name] = [*sources[name], *self.code.measure_copies]
        measures = {"measures": self.settings.measures} if self.settings.measures else {}
        return codes | measures, sources | {str(file): [] for file in self._kept_paths(self.batching)}

    @cached_property
    def estimation_arguments(self) -> list[str]:
        """Return the arguments of the estimate step that all points share."""
        estimators = json.dumps([asdict(choice) for choice in self.scenario.estimators])
        plugin_folder = os.path.relpath(self.config_folder) if self.modules else "."
        return [estimators, self.scenario.inference.to_json(), plugin_folder]

    @property
    def figure_groups(self) -> list[list[catalog.FigureSpec]]:
        """Share the figures among jobs. Loading the libraries costs as much as two figures, so a job draws several."""
        specs = catalog.figures(self.scenario)
        jobs = math.ceil(len(specs) / min(_MOST_FIGURES, max(_FEWEST_FIGURES, len(specs) / 2)))
        if self.scenario.replications > _MANY_REPLICATIONS:
            jobs = len(specs)
        return [specs[first::jobs] for first in range(jobs)]

    @property
    def tables(self) -> list[str]:
        return catalog.tables(self.scenario, self.settings.measures)

    @property
    def summary_threads(self) -> int:
        return _SUMMARY_THREADS if self.scenario.replications > _MANY_REPLICATIONS else 1

    @property
    def is_small(self) -> bool:
        example = self.scenario.example_point.simulated_steps
        is_quick = example <= _LOCAL_EXAMPLE_STEPS and self._own_example_seconds <= _LOCAL_EXAMPLE_SECONDS
        is_quick &= self._bootstrap_seconds <= _LOCAL_BOOTSTRAP_SECONDS
        return self._fits <= _LOCAL_FITS and self._cells <= _LOCAL_CELLS and is_quick

    @property
    def _own_example_seconds(self) -> float:
        """The time that a user's simulator takes for the example path."""
        return 0 if self.scenario.has_model else self.code.simulator_seconds.get(self.scenario.example_point.key, 0)

    def resources(self, attempt: int) -> dict[str, int]:
        seconds = 60 + 5e-6 * self._fits + 2 * self._cells + self._own_example_seconds + self._bootstrap_seconds
        example = _MEMORY_PER_STEP["simulate"] * self.scenario.example_point.simulated_steps
        resamples = own_measures.BYTES_PER_REPLICATION * self.scenario.replications if self.settings.measures else 0
        return {
            "runtime": minutes(seconds, attempt),
            "mem_mb": megabytes(_CUBE_MEMORY + max(example, resamples), attempt),
        }

    @property
    def _bootstrap_seconds(self) -> float:
        calls = len(self.settings.measures) * self._cells * len(self.scenario.all_names)
        return calls * own_measures.bootstrap_seconds(self.scenario.replications)

    def batch_resources(self, step: str, wildcards: Mapping[str, str], attempt: int) -> dict[str, int]:
        """Return the minutes, and the megabytes of memory and of disk, that a batch's job requests on a cluster."""
        point, cost = self.points[wildcards["key"]], self.cost(step, wildcards)
        memory = 0 if step == "estimate" else _MEMORY_PER_STEP["simulate"] * point.simulated_steps
        memory += _MEMORY_PER_STEP["estimate"] * point.steps if cost.replications else 0
        return {
            "runtime": minutes(cost.work_seconds, attempt),
            "mem_mb": megabytes(memory, attempt),
            "disk_mb": math.ceil((cost.result_bytes + cost.temporary_bytes) / 1e6),
        }

    def cost(self, step: str, wildcards: Mapping[str, str]) -> Cost:
        if "span" not in wildcards:
            fits = self._cells * int(wildcards.get("total") or self.pending_round.get("total") or self._final_total)
            seconds = fits * _SECONDS_PER_FIT.get(step, 0) + self._cells * _SECONDS_PER_CELL.get(step, 0)
            seconds += self._bootstrap_seconds if step == "summarise" else 0
            return Cost(seconds, result_bytes=self._cells * _BYTES_PER_CELL.get(step, 0))
        point, count = self.points[wildcards["key"]], len(replications(Path(wildcards["span"])))
        series = 2 if step != "simulate_and_keep" else len(point.series_names) + (not point.is_exact)
        path_bytes = 0 if step == "stream" else 8 * series * (point.steps + 1) * count
        cost = Cost(_SECONDS_PER_PATH_BYTE * path_bytes, trial=self._trials[id(point)])
        if step != "estimate":
            cost.work_seconds += count * simulation_seconds(point, self.code.simulator_seconds)
        if step == "simulate":
            cost.temporary_bytes = path_bytes
        elif step == "simulate_and_keep":
            cost.result_bytes = path_bytes
        else:
            cost.work_seconds += count * estimation_seconds(point, self.scenario.estimators)
            cost.result_bytes, cost.replications = count * self._replication_bytes, count
        return cost

    @cached_property
    def _replication_bytes(self) -> int:
        """Return the size of one replication's estimates, standard errors, intervals, p-values and status."""
        scenario = self.scenario
        numbers = len(scenario.all_names) * (4 if scenario.stores_intervals else 2)
        numbers += (4 if scenario.filters_with_measure else 0) + 1 + len(scenario.tests)
        return len(scenario.estimators) * (8 * numbers + 1)

    @cached_property
    def _trials(self) -> dict[int, Trial]:
        measure = partial(_time_replications, self.scenario, self.config.parent, self.code.simulator_seconds)
        return {id(point): Trial(partial(measure, point), bool(self.modules)) for point in self.points.values()}

    @property
    def _final_total(self) -> int:
        return self.batching.final(self.source).scenario.replications

    def _kept_paths(self, batching: Batching) -> list[Path]:
        points = self.scenario.points.values() if batching.keep_paths else ()
        return [file for point in points for file in batching.path_files(point)]


def _lacks_records(folder: Path) -> bool:
    """Return whether a folder has a cube of estimates, but no records of the batches in it."""
    cube = folder / batch_locations.CUBE
    return cube.exists() and not (batch_locations.contents(cube) and batch_locations.record_files(folder))


def _time_replications(scenario: Scenario, plugin_folder: Path, measured: Measured, point: Point) -> float:
    """Return the measured time of a replication over its modelled time. A slow one is timed in a smaller form."""
    from bns.montecarlo.paths import stream_paths
    from bns.montecarlo.replications import estimate_paths

    choices = scenario.estimators
    has_plugins = bool(scenario.modules)  # How their time grows with the path is unknown.
    if (excess := replication_seconds(point, choices) / LONGEST_CALL_SECONDS) > 1:
        choices = [replace(each, draws=max(5, int(each.draws / excess))) if each.draws else each for each in choices]
    while not has_plugins and point.observations >= 400 and replication_seconds(point, choices) > LONGEST_CALL_SECONDS:
        point = replace(point, observations=point.observations // 2)

    def replicate(numbers: range) -> None:
        paths = stream_paths(point, numbers, plugin_folder)
        estimate_paths(point, choices, paths, numbers, plugin_folder, inference=scenario.inference)

    return seconds_per_call(replicate, has_plugins) / replication_seconds(point, choices, measured)
