"""Open, build and save cubes, which are NetCDF files of labelled arrays."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from bns.errors import InputError
from bns.files import atomic
from bns.montecarlo.point import Point
from bns.montecarlo.rounds import Round
from bns.montecarlo.scenario import Scenario
from bns.provenance import migrate
from bns.provenance.stamp import check_format

_CACHE_BYTES = 100_000  # Less than a chunk of estimates, which is then read without a copy.


class _Store(NetCDF4DataStore):
    """An open NetCDF file. Unlike its base class, this one allows weak references."""


# Each file has one shared handle, since HDF5 can crash when one of several handles of a file is closed.
_STORES: WeakValueDictionary[tuple, _Store] = WeakValueDictionary()


def _open_cube(file: Path, without: Sequence[str] = ()) -> xr.Dataset:
    """Open a cube lazily, so that a selection reads only its own part."""
    if not file.is_file():
        raise InputError(f"{file} does not exist. Give the folder of a scenario that has run, such as results/paper.")
    status = file.stat()
    identity = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, file.resolve()
    try:
        if (store := _STORES.get(identity)) is None:
            store = _STORES[identity] = _Store.open(file.resolve())
        cube = xr.open_dataset(store, cache=False, drop_variables=without)
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read as NetCDF: {error}") from None
    check_format(cube.attrs.get("format_version"), file)
    return cube


def load_cube(file: Path) -> xr.Dataset:
    """Read a small cube whole, and close its file."""
    with _open_cube(file) as cube:
        return cube.load()


def save_cube(cube: xr.Dataset, file: Path) -> None:
    with atomic(file) as partial:
        cube.to_netcdf(partial, engine="netcdf4")


def select(cube: xr.Dataset, point: Point, **labels: str) -> xr.Dataset:
    return cube.sel({**point.sweep, **labels})


def assemble(
    scenario: Scenario,
    cells: list[dict[str, Any]],
    variables: Mapping[str, tuple[tuple[str, ...], str]],
    labels: Mapping[str, Any],
) -> xr.Dataset:
    """Build a cube from one cell for each point and estimator. `variables` gives their dimensions and long names."""
    leading, shape = (*scenario.sweep, "estimator"), (*scenario.shape, len(scenario.estimators))
    data = {}
    for name, (dimensions, description) in variables.items():
        values = np.array([cell[name] for cell in cells])
        data[name] = ((*leading, *dimensions), values.reshape(shape + values.shape[1:]), {"long_name": description})
    coordinates = {**scenario.sweep, "estimator": scenario.estimator_names, **labels}
    return xr.Dataset(data, {name: list(values) for name, values in coordinates.items()})


class Results:
    """The cubes in a scenario's folder. `rows` is the cube of estimates without its index of replications."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        usual = netCDF4.get_chunk_cache()
        netCDF4.set_chunk_cache(size=_CACHE_BYTES)  # By default NetCDF keeps 64 MB for each variable of a file.
        try:
            # xarray would hold the numbers of all replications in memory, as an index. They are also their positions.
            self.rows = _open_cube(self.folder / "estimates.nc", without=["replication"])
        finally:
            netCDF4.set_chunk_cache(*usual)
        self.scenario = Scenario.from_json(self.rows.attrs["resolved_scenario"])

    @cached_property
    def estimates(self) -> xr.Dataset:
        return _open_cube(self.folder / "estimates.nc")

    @cached_property
    def covariance(self) -> xr.Dataset:
        return migrate.upgrade_covariance(self._load("covariance.nc"))

    @cached_property
    def summary(self) -> xr.Dataset:
        return self._load("summary.nc")

    @cached_property
    def generic_summary(self) -> xr.Dataset:
        return self._load("summary_generic.nc")

    @cached_property
    def example_path(self) -> xr.Dataset:
        return self._load("example_path.nc")

    @cached_property
    def seconds(self) -> np.ndarray:
        """The CPU seconds for the estimates and for their standard errors, with the shape (*sweep, estimator, 2)."""
        return np.array(json.loads((self.folder / "timing.json").read_text())["seconds"])

    @cached_property
    def rounds(self) -> list[Round]:
        """The rounds of a scenario with `precision`, each with its largest Monte Carlo errors."""
        return [Round.from_dict(each) for each in json.loads(self.rows.attrs.get("rounds", "[]"))]

    def _load(self, name: str) -> xr.Dataset:
        cube = load_cube(self.folder / name)
        if cube.attrs["config_hash"] != self.rows.attrs["config_hash"]:
            raise InputError(f"{self.folder / name} is from another config than estimates.nc. Delete it and run again.")
        return cube
