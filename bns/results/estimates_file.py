"""Define the dimensions, variables and chunks of estimates.nc."""

import math

import netCDF4
import numpy as np

from bns.errors import Status
from bns.models.parameters import MEASURE_NAMES
from bns.montecarlo.batching import Batching
from bns.montecarlo.point import CASE

_CHUNK_ROWS = 32_768


def define(cube: netCDF4.Dataset, batching: Batching) -> list[str]:
    """Lay out an empty cube. Return the names of the variables that the batches fill."""
    scenario = batching.scenario
    cube.set_fill_off()
    cube.setncatts(scenario.cube_attributes("Estimates of each replication"))
    cube.simulation_code, cube.estimation_code = batching.simulation_code, batching.estimation_code
    if set(batching.plugin_folder.split("/")) == {".."}:  # A cube names none of the user's folders.
        cube.plugin_folder = batching.plugin_folder
    labels = {"estimator": scenario.estimator_names, "parameter": scenario.own_names, "moment": ("zeta", "eta")}
    if scenario.filters_with_measure:
        labels["measure"] = MEASURE_NAMES
    if scenario.tests:
        labels["test"] = [test.name for test in scenario.tests]
    for name, values in (scenario.sweep | labels).items():
        is_text = name in labels or name == CASE
        array = np.array(values, dtype=object if is_text else None)
        cube.createDimension(name, len(values))
        cube.createVariable(name, str if is_text else array.dtype, name)[:] = array
    cube.createDimension("replication", scenario.replications)
    _create(cube, "replication", "i8", ("replication",))
    leading = (*scenario.sweep, "estimator", "replication")
    variables = {
        "estimate": ("estimate, NaN where the status is not 0", "parameter"),
        "std_error": ("standard error of the estimate", "parameter"),
        "moment_estimate": ("estimate of the stationary mean and variance", "moment"),
        "moment_std_error": ("standard error of moment_estimate", "moment"),
    }
    if scenario.tests:
        variables["p_value"] = ("p-value of the test, NaN where the estimator gives none", "test")
    if scenario.stores_intervals:
        interval = f"{100 * scenario.level:g}% interval"
        for end in ("lower", "upper"):
            variables[end] = (f"{end} end of the {interval}, of the kind that the estimator has", "parameter")
            variables[f"moment_{end}"] = (f"{end} end of the {interval} of moment_estimate", "moment")
    if scenario.filters_with_measure:
        variables["measure_estimate"] = ("a filter's estimate of the scale and noise of its measure", "measure")
        variables["measure_std_error"] = ("standard error of measure_estimate", "measure")
    for name, (description, last) in variables.items():
        _create(cube, name, "f8", (*leading, last)).long_name = description
    _create(cube, "j_p_value", "f8", leading).long_name = "p-value of the J test, NaN where there is none"
    status = _create(cube, "status", "i1", leading)
    status.long_name = "outcome of the fit"
    status.flag_values = np.array(list(Status), np.int8)
    status.flag_meanings = " ".join(member.name.lower() for member in Status)
    limit_caches(cube)
    return [*variables, "j_p_value", "status"]


def limit_caches(dataset: netCDF4.Dataset) -> None:
    """Limit the cache of each variable to one chunk of each column, which is all that reading in order needs."""
    for variable in dataset.variables.values():
        if (chunks := variable.chunking()) != "contiguous":
            sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
            columns = math.prod(sizes.get(name, 1) for name in ("estimator", "parameter", "moment", "measure", "test"))
            variable.set_var_chunk_cache(size=(columns + 1) * math.prod(chunks) * variable.dtype.itemsize)


def _create(cube: netCDF4.Dataset, name: str, kind: str, dimensions: tuple[str, ...]) -> netCDF4.Variable:
    """Create a variable. A large one is chunked by column, so that it grows as it is filled and reads quickly."""
    total = len(cube.dimensions["replication"])
    if total <= _CHUNK_ROWS:
        return cube.createVariable(name, kind, dimensions)
    rows = math.ceil(total / math.ceil(total / _CHUNK_ROWS))
    chunks = [rows if dimension == "replication" else 1 for dimension in dimensions]
    # Estimates hardly compress, but these variables do.
    compress = name in ("replication", "status", "j_p_value")
    return cube.createVariable(name, kind, dimensions, "zlib" if compress else None, complevel=1, chunksizes=chunks)
