"""One scenario's files and jobs."""

import json
import math
import os
from collections.abc import Iterable
from dataclasses import asdict
from functools import cached_property
from pathlib import Path

from bns.present import catalog, layout
from bns.study.batch.batching import Batching, estimation_seconds, megabytes, minutes, simulation_seconds
from bns.study.config.load import Entry
from bns.study.design.scenario import Point
from bns.study.record.files import digest, replications
from bns.wiring import code

_LOCAL_ROWS = 2_000_000  # Steps that read more estimates than this are no work for a login node.
_FIGURES_A_JOB = (3, 40)
_BYTES_A_STEP = {"simulate": 100, "estimate": 400}


class ScenarioJobs:
    def __init__(self, entry: Entry, output: Path) -> None:
        self.entry, self.output, self.scenario = entry, output, entry.scenario
        self.name, self.folder = self.scenario.name, output / self.scenario.name
        self.config, self.keep_paths = entry.config, entry.keep_paths
        codes = code.simulation_code(), code.estimation_code(self.scenario, entry.config.parent)
        has_plugins = any(choice.is_plugin for choice in self.scenario.estimators)
        self.plugin_folder = os.path.relpath(entry.config.parent.resolve()) if has_plugins else "."
        from_results = os.path.relpath(self.plugin_folder, self.folder.resolve()) if has_plugins else ""
        self.batching = Batching(self.scenario, entry.batch_size, *codes, from_results)
        keys = (self.batching.paths_key, self.batching.batch_key)
        self.points = {key(point): point for point in self.scenario.points.values() for key in keys}
        self.spec = json.dumps({"batching": asdict(self.batching)})
        self.plan = str(output / ".work" / "plans" / self.name / f"{digest(self.spec)}.json")
        self.origin = {
            "config": entry.config.name,
            "config_hash": self.scenario.config_hash,
            "seed": str(self.scenario.seed),
            "keep_paths": entry.keep_paths,
        }
        self.notebook, self.made_from = catalog.notebook(self.scenario), layout.scenario_files(self.scenario)
        self.temporary_paths = output / ".work" / "paths" / self.name
        self.estimators = json.dumps([asdict(choice) for choice in self.scenario.estimators])

    def files(self, *names: str) -> list[str]:
        return [str(self.folder / name) for name in names]

    @cached_property
    def batches(self) -> list[str]:
        return self._each_batch(self.batching.batch_files(point) for point in self.scenario.points.values())

    @property
    def targets(self) -> list[str]:
        points = self.scenario.points.values() if self.entry.keep_paths else ()
        kept = self._each_batch(self.batching.path_files(point) for point in points)
        return [self.plan, *kept, *self.files(*self.made_from)]

    def paths_of(self, batch_key: str, span: str) -> str:
        parent = self.folder / "paths" if self.entry.keep_paths else self.temporary_paths
        return str(parent / self.batching.paths_key(self.points[batch_key]) / f"{span}.nc")

    @property
    def figure_groups(self) -> list[list[catalog.FigureSpec]]:
        """Loading the libraries costs as much as two figures, so a job draws several."""
        specs, (least, most) = catalog.figures(self.scenario), _FIGURES_A_JOB
        jobs = math.ceil(len(specs) / min(most, max(least, len(specs) / 2)))
        return [specs[first::jobs] for first in range(jobs)]

    @property
    def is_small(self) -> bool:
        return self._rows <= _LOCAL_ROWS

    def batch_needs(self, step: str, key: str, span: str, attempt: int) -> dict[str, int]:
        point, count = self.points[key], len(replications(Path(span)))
        each = simulation_seconds(point) if step == "simulate" else estimation_seconds(point, self.scenario.estimators)
        steps = point.simulated_steps if step == "simulate" else point.steps
        results = 400 * count * len(self.scenario.estimators)
        return {
            "runtime": minutes(each * count, attempt),
            "mem_mb": megabytes(_BYTES_A_STEP[step] * steps + results, attempt),
            "disk_mb": math.ceil((self._path_bytes(point) * count if step == "simulate" else results) / 1e6),
        }

    def cube_needs(self, attempt: int) -> dict[str, int]:
        """Of a step that goes through all estimates, one point and estimator at a time."""
        seconds = 1e-5 * self._rows + 2 * len(self.scenario.points) * len(self.scenario.estimators)
        example = _BYTES_A_STEP["simulate"] * self.scenario.example_point.simulated_steps
        data = 250 * self.scenario.replications + example
        return {"runtime": minutes(seconds + 60, attempt), "mem_mb": megabytes(data, attempt)}

    @property
    def _rows(self) -> int:
        return self.scenario.replications * len(self.scenario.points) * len(self.scenario.estimators)

    def _path_bytes(self, point: Point) -> int:
        return 8 * point.steps * (5 if self.entry.keep_paths else 2)

    def _each_batch(self, groups: Iterable[list[Path]]) -> list[str]:
        return [str(self.folder / file) for files in groups for file in files]
