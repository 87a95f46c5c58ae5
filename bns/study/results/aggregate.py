"""Stream a scenario's batches into estimates.nc, one batch in memory at a time."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np

from bns.errors import BNSError, Status
from bns.maths.observed.history import MEASURE_NAMES
from bns.maths.process.model import own_names
from bns.study.batch.batches import Batch
from bns.study.batch.batching import Batching
from bns.study.design.scenario import Scenario
from bns.study.record.files import atomic, replications


def aggregate(batching: Batching, folder: Path) -> np.ndarray:
    """Write the cube, and return the CPU seconds as (*sweep, estimator, [estimates, errors])."""
    scenario = batching.scenario
    seconds = np.zeros((*scenario.shape, len(scenario.estimators), 2))
    problems = []
    with atomic(folder / "estimates.nc") as partial, netCDF4.Dataset(partial, "w") as cube:
        _define(cube, scenario)
        cube.simulation_code, cube.estimation_code = batching.simulation_code, batching.estimation_code
        if batching.plugin_folder:
            cube.plugin_folder = batching.plugin_folder
        for index, point in scenario.points.items():
            for file in batching.batch_files(point):
                try:
                    batch = Batch.load(folder / file)
                except BNSError as error:  # Go on, so that one more run mends them all.
                    problems.append(str(error))
                    continue
                _place(cube, index, replications(file), batch)
                seconds[index] += batch.seconds
        if problems:
            raise BNSError("\n".join(problems))
    return seconds


def remove_outdated(batching: Batching, folder: Path, temporary_paths: Path) -> None:
    """Remove the batches and paths of an earlier config or code."""
    points = batching.scenario.points.values()
    current = {key(point) for point in points for key in (batching.batch_key, batching.paths_key)}
    for parent in (folder / "batches", folder / "paths", temporary_paths):
        for entry in parent.glob("[0-9a-f]" * 12):
            if entry.name not in current:
                shutil.rmtree(entry, ignore_errors=True)
    for point in points:
        kept = {folder / file for file in batching.path_files(point)}
        if all(file.exists() for file in kept):  # Then others hold the same replications again, or dropped ones.
            for file in set((folder / "paths" / batching.paths_key(point)).glob("[0-9]*-*[0-9].nc")) - kept:
                file.unlink()


def _define(cube: netCDF4.Dataset, scenario: Scenario) -> None:
    cube.set_fill_off()
    cube.setncatts(scenario.cube_attributes("Estimates of each replication"))
    labels = {"estimator": scenario.estimator_names, "parameter": own_names(scenario.family), "moment": ("zeta", "eta")}
    if scenario.measure_users:
        labels["measure"] = MEASURE_NAMES
    for name, values in (scenario.sweep | labels).items():
        array = np.array(values, dtype=object if name in labels else None)
        cube.createDimension(name, len(values))
        cube.createVariable(name, str if name in labels else array.dtype, name)[:] = array
    cube.createDimension("replication", scenario.replications)
    cube.createVariable("replication", "i8", "replication")
    leading = (*scenario.sweep, "estimator", "replication")
    variables = {
        "estimate": ("estimate, NaN where the status is not 0", "parameter"),
        "std_error": ("standard error of the estimate", "parameter"),
        "moment_estimate": ("estimate of the stationary mean and variance", "moment"),
        "moment_std_error": ("standard error of moment_estimate", "moment"),
    }
    if scenario.stores_intervals:
        for end in ("lower", "upper"):
            variables[end] = (f"{end} end of the 95% interval, of the kind that the estimator has", "parameter")
            variables[f"moment_{end}"] = (f"{end} end of the 95% interval of moment_estimate", "moment")
    if scenario.measure_users:
        variables["measure_estimate"] = ("a filter's estimate of the scale and noise of its measure", "measure")
        variables["measure_std_error"] = ("standard error of measure_estimate", "measure")
    for name, (description, last) in variables.items():
        cube.createVariable(name, "f8", (*leading, last)).long_name = description
    cube.createVariable("j_p_value", "f8", leading).long_name = "p-value of the J test, NaN where there is none"
    status = cube.createVariable("status", "i1", leading)
    status.long_name = "outcome of the fit"
    status.flag_values = np.array(list(Status), np.int8)
    status.flag_meanings = " ".join(member.name.lower() for member in Status)


def _place(cube: netCDF4.Dataset, index: tuple[int, ...], numbers: range, batch: Batch) -> None:
    span = slice(numbers.start, numbers.stop)
    where = (*index, slice(None), span)
    cube["replication"][span] = np.arange(numbers.start, numbers.stop)
    for name, values in batch.as_in_cube().items():
        cube[name][where] = values
