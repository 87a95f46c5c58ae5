"""Replay stored results for a run that is about to start. Each adds a line to a file, which says what differs."""

import json
import math
import pickle
import time
from pathlib import Path
from typing import Any

import netCDF4

from bns.steps.job import run
from bns.study.batch.paths import stream_paths
from bns.study.batch.replicate import estimate_paths
from bns.study.batch.store import read_piece
from bns.study.record.files import json_text
from bns.study.results.rounding import beyond_rounding
from bns.study.reuse.replays import DatasetReplay, ScenarioReplay

_FEWEST_ROWS, _SECONDS = 3, 1.0  # More are replayed for as long as that time lasts.
_OF_FIT, _OF_SEARCH = 1e-6, 1e-3  # relative differences that rounding explains


def main(asked: str, answers: str) -> None:
    with open(answers, "w", buffering=1) as lines:
        for replay in pickle.loads(Path(asked).read_bytes()):
            found = _of_scenario(replay) if isinstance(replay, ScenarioReplay) else _of_dataset(replay)
            print(json.dumps(found), file=lines)


def _of_scenario(replay: ScenarioReplay) -> str:
    scenario, compared, start = replay.scenario, 0, math.inf
    for point, number, file, index, row in replay.rows:
        if compared >= _FEWEST_ROWS and time.monotonic() - start > _SECONDS:
            break
        numbers = range(number, number + 1)
        paths = stream_paths(point, numbers)
        batch = estimate_paths(
            point, scenario.estimators, paths, numbers, replay.config_folder, inference=scenario.inference
        )
        rebuilt = batch.as_in_cube()
        try:
            with netCDF4.Dataset(file) as dataset:
                stored = read_piece(dataset, rebuilt, index, range(row, row + 1))
        except (OSError, RuntimeError, IndexError):  # The aggregation deals with a damaged file.
            continue
        if names := beyond_rounding(scenario.estimators, rebuilt, stored):
            return f"{names[0]} now gives another result for replication {number}" + (
                point.label and f" at {point.label}"
            )
        compared, start = compared + 1, min(start, time.monotonic())  # The first one also loads the kernels.
    return "" if compared else "none of them can be read"


def _of_dataset(replay: DatasetReplay) -> str:
    from bns.study.results.dataset_results import fit_of  # It loads pandas and xarray.

    stored = json.loads(replay.stored.read_bytes())
    rebuilt = json.loads(json_text(fit_of(replay.dataset, replay.config_folder)[0]))
    tolerance = _OF_SEARCH if replay.dataset.has_likelihood else _OF_FIT
    if stored.get("status", "success") != rebuilt["status"]:
        return "the fit now has another outcome"
    # A search's own numerical error is all rounding.
    keys = [key for key in rebuilt if key in stored and key != "log_likelihood_error"]
    differing = [key for key in keys if not _agree(rebuilt[key], stored[key], tolerance)]
    return f"the fit now gives other {differing[0]}".replace("_", " ") if differing else ""


def _agree(rebuilt: Any, stored: Any, tolerance: float) -> bool:
    if isinstance(rebuilt, dict) and isinstance(stored, dict):
        return all(key in rebuilt and _agree(rebuilt[key], value, tolerance) for key, value in stored.items())
    if isinstance(rebuilt, list) and isinstance(stored, list) and len(rebuilt) == len(stored):
        return all(_agree(*pair, tolerance) for pair in zip(rebuilt, stored, strict=True))
    if isinstance(rebuilt, float) and isinstance(stored, float):
        return math.isclose(rebuilt, stored, rel_tol=tolerance)
    return rebuilt == stored


if __name__ == "__main__":
    run(main)
