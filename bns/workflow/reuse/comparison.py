"""Compute stored results again, and report whether they are still the same."""

import json
import math
import time
from collections.abc import Iterator
from functools import partial, singledispatch
from typing import Any

import netCDF4

from bns.montecarlo.batch_values import BatchRecord, Piece, read_piece
from bns.montecarlo.paths import stream_paths
from bns.montecarlo.replications import estimate_paths
from bns.montecarlo.scenario import Point
from bns.provenance import migrate
from bns.provenance.files import json_text
from bns.provenance.job_environment import installation
from bns.results.rounding import beyond_rounding
from bns.workflow.reuse.replays import DatasetReplay, Outcome, Replay, ScenarioReplay

_SECONDS = 1.0  # After the required replications, more are replayed until this time has passed.
_RELATIVE_ROUNDING, _RELATIVE_ROUNDING_OF_LIKELIHOOD = 1e-6, 1e-3  # of a dataset's fit


@singledispatch
def compare(replay: Replay) -> Outcome:
    """Carry out a replay. Each kind of analysis registers its own function."""
    raise NotImplementedError


@compare.register
def compare_scenario(replay: ScenarioReplay) -> Outcome:
    scenario, compared, start = replay.scenario, 0, math.inf
    unrepeatable: set[str] = set()
    for point, number, file, index, row, record in replay.rows:
        if compared >= replay.required and time.monotonic() - start > _SECONDS:
            break
        rebuilt = _estimates(replay, point, number)
        try:
            with netCDF4.Dataset(file) as dataset:
                stored = read_piece(dataset, rebuilt, index, range(row, row + 1))
            is_same = BatchRecord.load(record).made_by.get("installation") == installation()
        except (OSError, RuntimeError, IndexError, ValueError, TypeError):  # The aggregation deals with a damaged file.
            continue
        differ = partial(beyond_rounding, scenario.estimators, rebuilt, is_same_installation=is_same)
        if differing := set(differ(stored)) - unrepeatable:
            # An estimator that draws random numbers, or starts from its last estimate, differs even from itself.
            _estimates(replay, point, number + 1)
            unrepeatable.update(differ(_estimates(replay, point, number)))
        if differing := differing - unrepeatable:
            where = f"replication {number} at {point.label}" if point.label else f"replication {number}"
            return Outcome(f"the estimator {min(differing)} now gives another result for {where}")
        compared, start = compared + 1, min(start, time.monotonic())  # The first replay also loads the kernels.
    if not compared:
        return Outcome("none of them can be read")
    warnings = (
        f"{name} of {scenario.name} gives another result each time, so no replay can check its estimates."
        for name in sorted(unrepeatable)
    )
    return Outcome(warning=" ".join(warnings))


def _estimates(replay: ScenarioReplay, point: Point, number: int) -> Piece:
    scenario, numbers = replay.scenario, range(number, number + 1)
    paths, folder = stream_paths(point, numbers), replay.config_folder
    return estimate_paths(point, scenario.estimators, paths, numbers, folder, inference=scenario.inference).as_in_cube()


@compare.register
def _compare_dataset(replay: DatasetReplay) -> Outcome:
    from bns.results.dataset_results import fit_of  # It loads pandas and xarray.

    stored = json.loads(replay.stored.read_bytes())
    rebuilt = json.loads(json_text(fit_of(replay.dataset, replay.config_folder)[0]))
    if migrate.upgrade_fit(stored)["status"] != rebuilt["status"]:
        return Outcome("the fit now has another outcome")
    if stored["method"] != rebuilt["method"]:
        return Outcome(f"the fit now uses the method {rebuilt['method']}")
    tolerance = _RELATIVE_ROUNDING_OF_LIKELIHOOD if "log_likelihood" in rebuilt else _RELATIVE_ROUNDING
    rebuilt.pop("log_likelihood_error", None)  # This number is nothing but rounding error.
    rebuilt.pop("comparison", None)  # Its searches are rough. The model that it chose is compared.
    if stored.get("errors") != rebuilt.get("errors"):  # The model and robust errors are still compared.
        del rebuilt["std_errors"], rebuilt["generic_std_errors"]
    old, new = dict(_leaves(stored)), dict(_leaves(rebuilt))
    numbers = {place for place in old.keys() & new.keys() if not isinstance(old[place], str)}
    for place in (place for place in new if place in numbers):
        are_numbers = all(isinstance(value, int | float) for value in (old[place], new[place]))
        if not (math.isclose(old[place], new[place], rel_tol=tolerance) if are_numbers else old[place] == new[place]):
            return Outcome(f"the fit now gives other numbers for `{place[0]}`")
    texts = {place: value for place, value in old.items() if place[0] in rebuilt and place not in numbers}
    return Outcome(is_reworded=texts != {place: value for place, value in new.items() if place not in numbers})


def _leaves(content: Any, place: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Yield each single value of nested dicts and lists, with the keys and positions that lead to it."""
    if not isinstance(content, dict | list):
        yield place, content
        return
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        yield from _leaves(value, (*place, key))
