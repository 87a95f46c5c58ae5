"""Rebuild a replication from what its cube records, and compare it with the cube's row."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bns.errors import InputError
from bns.study.batch.batches import Batch
from bns.study.batch.paths import draw, seen
from bns.study.batch.replicate import estimate_paths
from bns.study.design.choice import EstimatorChoice
from bns.study.design.scenario import Point
from bns.study.design.seeds import streams
from bns.study.results.cubes import Results, select
from bns.study.results.plugin_search import Available
from bns.study.results.rounding import beyond_rounding


@dataclass(frozen=True, eq=False)
class Replay:
    point: Point
    replication: int
    series: dict[str, np.ndarray]
    estimators: list[str]  # those that could be loaded, in the batch's order
    batch: Batch
    difference: str  # empty if every value has the cube's bits
    is_rounding: bool  # whether another installation's rounding explains the difference


def replay(results: Results, point: Point, replication: int, available: Available) -> Replay:
    if not 0 <= replication < results.scenario.replications:
        raise InputError(
            f"there is no replication {replication}: they run from 0 to {results.scenario.replications - 1}"
        )
    series = draw(point, streams(point)(replication))
    x, v = (series[name] for name in seen(point))
    batch = estimate_paths(
        point, available.choices, [(x, v)], [replication], available.folder, inference=results.scenario.inference
    )
    estimators = [choice.name for choice in available.choices]
    row = select(results.rows, point).isel(replication=[replication]).sel(estimator=estimators)
    rebuilt = batch.as_in_cube()
    stored = {name: row[name].values for name in rebuilt}
    differences = [_difference(name, values, stored[name]) for name, values in rebuilt.items()]
    differences += [_in_standard_errors(batch, e, row, choice) for e, choice in enumerate(available.choices)]
    is_rounding = not beyond_rounding(available.choices, rebuilt, stored)
    return Replay(point, replication, series, estimators, batch, "; ".join(filter(None, differences)), is_rounding)


def _in_standard_errors(batch: Batch, e: int, row: xr.Dataset, choice: EstimatorChoice) -> str:
    """A relative difference says little about the end of a search."""
    if not choice.traits.is_likelihood:
        return ""
    stored, errors = row["estimate"].values[e, 0], row["std_error"].values[e, 0]
    gaps = np.abs(batch.as_in_cube()["estimate"][e, 0] - stored)[errors > 0] / errors[errors > 0]
    if not (gaps > 0).any():
        return ""
    return f"{choice.name} moved by {gaps.max():.1e} standard errors"


def _difference(name: str, rebuilt: np.ndarray, stored: np.ndarray) -> str:
    if np.array_equal(rebuilt, stored, equal_nan=True):
        return ""
    if name == "status" or (np.isnan(rebuilt) != np.isnan(stored)).any():
        return f"{name} differs"
    unequal = (rebuilt != stored) & ~np.isnan(stored)
    relative = np.abs(rebuilt - stored)[unequal] / np.maximum(np.abs(rebuilt), np.abs(stored))[unequal]
    return f"{name} differs by up to {relative.max():.1e} relative"
