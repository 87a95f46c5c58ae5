"""The files and the plan of a scenario. Its rules are in scenarios.smk."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.estimators.methods import METHODS
from bns.montecarlo.design_warnings import design_warnings
from bns.montecarlo.efficiency_bound import BOUND_METHOD
from bns.present import catalog, planned_files
from bns.present.style import Style
from bns.provenance.stamp import FORMAT_VERSION, Stamp
from bns.results import file_names
from bns.workflow.analyses.analysis_jobs import files_to_link
from bns.workflow.analyses.scenario_batches import ScenarioBatches
from bns.workflow.analyses.scenario_costs import ScenarioCosts
from bns.workflow.config.resolve import ScenarioRun, resolve_scenario
from bns.workflow.config.simulator import AnyScenarioSection
from bns.workflow.costs import Cost
from bns.workflow.reruns import CAPTIONS, STYLES, Dependencies, step_code

if TYPE_CHECKING:
    from bns.present.index import Listing

_FEWEST_FIGURES, _MOST_FIGURES = 3, 40  # in one job
_MANY_REPLICATIONS, _SUMMARY_THREADS = 5_000_000, 4  # Past this count, a pass through the cube is worth more cores.


class ScenarioJobs(ScenarioBatches):
    """A Monte Carlo experiment, whose replications are computed and stored in batches."""

    kind, description = "scenarios", "Monte Carlo studies"
    section, resolve = AnyScenarioSection, staticmethod(resolve_scenario)
    needs_seed = True
    result_files = file_names.CUBES

    def __init__(self, settings: ScenarioRun, style: Style, output: Path) -> None:
        super().__init__(settings, style, output)
        self.shipped_notebook, self.own_notebook = catalog.notebook(self.scenario), settings.notebook
        self.opened_on_loading = settings.opened_by_truth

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

    @cached_property
    def made_from(self) -> planned_files.Inputs:
        return planned_files.scenario_files(self.scenario, self.settings.measures)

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

    @cached_property
    def costs(self) -> ScenarioCosts:
        total = self.batching.pending_total(self.source) or self.batching.final(self.source).scenario.replications
        return ScenarioCosts(self.settings, self.points, self.code.simulator_seconds, total)

    @property
    def is_small(self) -> bool:
        return self.costs.is_small

    def resources(self, attempt: int) -> dict[str, int]:
        return self.costs.resources(attempt)

    def cost(self, step: str, wildcards: Mapping[str, str]) -> Cost:
        return self.costs.cost(step, wildcards)

    def most_further_batches(self) -> list[Cost]:
        first, most = self.costs.known_total, self.scenario.replications
        spans = [{"key": key, "span": f"{first}-{most - 1}"} for key in self.batching.points_by_key]
        return [self.cost("stream", each) for each in spans] if self.pending_round and first < most else []
