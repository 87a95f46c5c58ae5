"""One scenario's files and jobs."""

import json
import math
import os
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from bns.present import catalog, layout
from bns.study.batch.batching import Batching
from bns.study.batch.costs import estimation_seconds, megabytes, minutes, simulation_seconds
from bns.study.batch.spans import Workers
from bns.study.config.resolve import Entry
from bns.study.design.scenario import Point
from bns.study.design.style import Style
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import replications
from bns.study.record.provenance import FORMAT_VERSION
from bns.wiring import code
from bns.wiring.looks import Looks
from bns.wiring.recipe_book import Step

# Past one of these, a scenario's cubes, figures and report are no work for a login node.
_LOCAL_FITS, _LOCAL_CELLS, _LOCAL_EXAMPLE_STEPS = 200_000, 20, 1_000_000
_FIGURES_A_JOB = (3, 40)
_MANY_REPLICATIONS, _SUMMARY_THREADS = 5_000_000, 4  # Past it, a pass through the cube is worth more cores.
_BYTES_A_STEP = {"simulate": 100, "estimate": 400}
_BYTES_A_FIT = 300  # at most
_PIECES_BYTES = 200_000_000  # for the pieces of a cube that a step holds at one time


class ScenarioJobs:
    def __init__(self, entry: Entry, style: Style, output: Path, record: CodeRecord, source: Path) -> None:
        """The finished batches are in `source`, which is the scenario's own folder except in a dry run."""
        self.output, self.scenario, self.source = output, entry.scenario, source
        self.name, self.folder = self.scenario.name, output / self.scenario.name
        self.config, self.keep_paths, self.streams = entry.config, entry.keep_paths, entry.streams
        codes = record.simulation_code, record.estimation_code
        has_plugins = any(choice.is_plugin for choice in self.scenario.estimators)
        self.plugin_folder = os.path.relpath(entry.config.parent.resolve()) if has_plugins else "."
        from_results = os.path.relpath(self.plugin_folder, self.folder.resolve()) if has_plugins else ""
        self.batching = Batching(self.scenario, entry.batch_size, *codes, from_results, entry.keep_paths)
        keys = (self.batching.paths_key, self.batching.batch_key)
        self.points = {key(point): point for point in self.scenario.points.values() for key in keys}
        self.origin = {
            "config": entry.config.name,
            "config_hash": self.scenario.config_hash,
            "seed": str(self.scenario.seed),
        }
        self.made_from = layout.scenario_files(self.scenario)
        self.looks = Looks(style, catalog.notebook(self.scenario), entry.config, entry.notebook)
        everything = [name for name in self.made_from if name not in layout.REPORTS]  # A user's own may read any.
        self.read_by_report = self.files(*(everything if entry.notebook else self.made_from["report.html"]))
        self.temporary_paths = output / ".work" / "paths" / self.name
        self.estimators = json.dumps([asdict(choice) for choice in self.scenario.estimators])
        self._batches: list[str] = []

    def files(self, *names: str | Path) -> list[str]:
        return [str(self.folder / name) for name in names]

    def batches(self, workers: Workers) -> list[str]:
        """Their records. The first call decides, since jobs may finish before the next."""
        if not self._batches:
            self._batches = self._found(self.batching.batch_files(self.source, workers, streams=self.streams))
        return self._batches

    @cached_property
    def targets(self) -> list[str]:
        points = self.scenario.points.values() if self.keep_paths else ()
        kept = [file for point in points for file in self.batching.path_files(point)]
        return [*self._found(kept), *self.files(*self.made_from)]

    @property
    def plan(self) -> dict[str, Any]:
        return {"batching": asdict(self.batching), "files": list(self.made_from)}

    @property
    def steps(self) -> dict[str, Step]:
        """The recipe of each step covers what the step depends on, other than the files that it reads."""
        batching, looks = self.batching, self.looks
        kept = self.keep_paths and [batching.batch_size]
        further = {
            "aggregate": [
                FORMAT_VERSION,
                batching.simulation_code,
                batching.estimation_code,
                batching.plugin_folder,
                kept,
            ],
            "covariance": code.covariance_code(self.scenario),
            "example_path": batching.simulation_code,
            "figures": looks.style,
            "tables": looks.page_width,
            "report": looks.recorded,
        }
        return code.steps_of(self.scenario.config_hash, layout.by_step(self.made_from), further)

    def paths_of(self, batch_key: str, span: str, route: str) -> str:
        parent = self.folder / "paths" if route == "kept" else self.temporary_paths
        return str(parent / self.batching.paths_key(self.points[batch_key]) / f"{span}.nc")

    @property
    def figure_groups(self) -> list[list[catalog.FigureSpec]]:
        """Loading the libraries costs as much as two figures, so a job draws several."""
        specs, (least, most) = catalog.figures(self.scenario), _FIGURES_A_JOB
        jobs = math.ceil(len(specs) / min(most, max(least, len(specs) / 2)))
        if self.scenario.replications > _MANY_REPLICATIONS:
            jobs = len(specs)
        return [specs[first::jobs] for first in range(jobs)]

    @property
    def summary_threads(self) -> int:
        return _SUMMARY_THREADS if self.scenario.replications > _MANY_REPLICATIONS else 1

    @property
    def is_small(self) -> bool:
        example = self.scenario.example_point.simulated_steps
        return self._fits <= _LOCAL_FITS and self._cells <= _LOCAL_CELLS and example <= _LOCAL_EXAMPLE_STEPS

    def batch_needs(self, steps: tuple[str, ...], key: str, span: str, attempt: int) -> dict[str, int]:
        """Of a job that does these `steps`: simulate, estimate or both."""
        point, count = self.points[key], len(replications(Path(span)))
        seconds = {
            "simulate": simulation_seconds(point),
            "estimate": estimation_seconds(point, self.scenario.estimators),
        }
        lengths = {"simulate": point.simulated_steps, "estimate": point.steps}
        written = _BYTES_A_FIT * len(self.scenario.estimators) if "estimate" in steps else self._path_bytes(point)
        return {
            "runtime": minutes(count * sum(seconds[step] for step in steps), attempt),
            "mem_mb": megabytes(sum(_BYTES_A_STEP[step] * lengths[step] for step in steps), attempt),
            "disk_mb": math.ceil(count * written / 1e6),
        }

    def cube_needs(self, attempt: int) -> dict[str, int]:
        """Of a step that goes through all estimates."""
        seconds = 60 + 5e-6 * self._fits + 2 * self._cells
        example = _BYTES_A_STEP["simulate"] * self.scenario.example_point.simulated_steps
        return {"runtime": minutes(seconds, attempt), "mem_mb": megabytes(_PIECES_BYTES + example, attempt)}

    def _found(self, files: list[Path]) -> list[str]:
        is_elsewhere = self.source != self.folder
        return [
            str((self.source if is_elsewhere and (self.source / file).exists() else self.folder) / file)
            for file in files
        ]

    @property
    def _cells(self) -> int:
        return len(self.scenario.points) * len(self.scenario.estimators)

    @property
    def _fits(self) -> int:
        return self.scenario.replications * self._cells

    def _path_bytes(self, point: Point) -> int:
        return 8 * point.steps * (5 if self.keep_paths else 2)
