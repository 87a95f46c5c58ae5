"""Rebuild a replication from what its cube records, and compare it with the cube's row."""

from dataclasses import dataclass

import numpy as np

from bns.models.parameters import MOMENTS
from bns.montecarlo.batch_values import Batch
from bns.montecarlo.paths import one_replication, seen
from bns.montecarlo.point import Point
from bns.montecarlo.replications import estimate_paths
from bns.results.cubes import Results, select
from bns.results.own_estimators import Available
from bns.results.rounding import beyond_rounding


@dataclass(frozen=True, eq=False)
class Replay:
    point: Point
    replication: int
    series: dict[str, np.ndarray]
    estimators: list[str]  # the estimators that could be loaded, in the batch's order
    batch: Batch
    difference: str  # It is empty if every value matches the cube bit for bit.
    is_rounding: bool  # whether another installation's rounding explains the difference


def replay(results: Results, point: Point, replication: int, available: Available) -> Replay:
    series = one_replication(point, replication, available.folder)
    x, v = (series[name] for name in seen(point))
    batch = estimate_paths(
        point, available.choices, [(x, v)], [replication], available.folder, inference=results.scenario.inference
    )
    estimators = [choice.name for choice in available.choices]
    row = select(results.rows, point).isel(replication=[replication]).sel(estimator=estimators)
    # The cube may have a φ that only an estimator which could not be loaded assumes.
    row = row.sel(parameter=[name for name in batch.parameters if name not in MOMENTS])
    rebuilt = batch.as_in_cube()
    stored = {name: row[name].values for name in rebuilt}
    differences = [_difference(name, values, stored[name]) for name, values in rebuilt.items()]
    for e, choice in enumerate(available.choices):  # A relative difference says little about the end of a search.
        errors = stored["std_error"][e]
        gaps = np.abs(rebuilt["estimate"][e] - stored["estimate"][e])[errors > 0] / errors[errors > 0]
        if choice.traits.is_likelihood and (gaps > 0).any():
            differences.append(f"{choice.name} moved by {gaps.max():.1e} standard errors")
    is_rounding = not beyond_rounding(available.choices, rebuilt, stored)
    return Replay(point, replication, series, estimators, batch, "; ".join(filter(None, differences)), is_rounding)


def _difference(name: str, rebuilt: np.ndarray, stored: np.ndarray) -> str:
    if np.array_equal(rebuilt, stored, equal_nan=True):
        return ""
    if name == "status" or (np.isnan(rebuilt) != np.isnan(stored)).any():
        return f"{name} differs"
    unequal = (rebuilt != stored) & ~np.isnan(stored)
    relative = np.abs(rebuilt - stored)[unequal] / np.maximum(np.abs(rebuilt), np.abs(stored))[unequal]
    return f"{name} differs by up to {relative.max():.1e} relative"
