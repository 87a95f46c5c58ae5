"""Simulate the paths of a batch, in memory or into a file, and read such a file back."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import netCDF4
import numpy as np

from bns.errors import BNSError
from bns.files import atomic, replications
from bns.models.laws import GammaHawkes
from bns.models.simulation import simulate
from bns.montecarlo.point import Point, SimulatorPoint
from bns.montecarlo.scenario import Scenario, split
from bns.montecarlo.seeds import each_stream, streams
from bns.montecarlo.simulators import Simulator
from bns.observation.intraday import daily_sums, realised_variance
from bns.observation.noise import EXACT
from bns.options.curves import IMPLIED_NOUNS
from bns.provenance.stamp import FORMAT_VERSION, make_stamp

Series = dict[str, np.ndarray]  # one replication's series, by name
ObservedPath = tuple[np.ndarray, np.ndarray]  # one replication's returns and observed variances
_STEPS_AT_A_TIME = 200_000
_EXAMPLE_STEPS = (250, 1000)
_REBUILD = "Run the same command again to rebuild it."
_DESCRIPTIONS = {
    "x": "log return",
    "v": "variance",
    "y": "integrated variance",
    "z": "increment of the driving process",
    "v_observed": "variance as the estimators see it",
}


def draw(point: Point, rng: np.random.Generator) -> Series:
    """Simulate one replication from the model, and return its series by name."""
    path = simulate(point.model, point.simulated_steps, point.simulated_width, rng)
    return _with_observations(point, {"x": path.x, "v": path.v, "y": path.y, "z": path.z}, rng)


def each_replication(point: Point, numbers: range, config_folder: Path = Path()) -> Iterator[Series]:
    """Yield the series of these replications. A user's simulator may lie in the `config_folder`."""
    yield from map(_source_of_paths(point, config_folder), each_stream(point, numbers), numbers)


def one_replication(point: Point, number: int, config_folder: Path = Path()) -> Series:
    return _source_of_paths(point, config_folder)(streams(point)(number), number)


def _source_of_paths(point: Point, config_folder: Path) -> Callable[[np.random.Generator, int], Series]:
    """Return the function from a replication's generator and number to its series."""
    if not isinstance(point, SimulatorPoint):
        return lambda rng, number: draw(point, rng)
    simulator = Simulator(point, config_folder)
    return lambda rng, number: _with_observations(point, simulator.simulate(rng, number), rng)


def _with_observations(point: Point, series: Series, rng: np.random.Generator) -> Series:
    """Return a simulated path at the steps that the estimators see, with the variance as they observe it."""
    if parts := point.realised:
        sums = {name: daily_sums(values[parts:], parts) for name, values in series.items() if name != "v"}
        v = series["v"][parts::parts].copy()  # A view would keep the whole fine path in memory.
        return series | sums | {"v": v, "v_observed": realised_variance(series["x"], parts, point.dt)}
    if point.is_exact:
        return series
    shown = point.curve.observed(series["v"]) if point.implied else series["v"]
    return series | {"v_observed": shown if point.noise == EXACT else point.noise.observe(shown, rng)}


def seen(point: Point) -> tuple[str, str]:
    """Return the names of the two series that the estimators get."""
    return "x", "v" if point.is_exact else "v_observed"


def stream_paths(point: Point, numbers: range, config_folder: Path = Path()) -> Iterator[ObservedPath]:
    returns, variances = seen(point)
    for series in each_replication(point, numbers, config_folder):
        yield series[returns], series[variances]


def write_paths(
    point: Point,
    file: Path,
    config_folder: Path = Path(),
    opened: Callable[[], dict[str, str]] = dict,
    *,
    kept_for: str = "",
) -> None:
    """Simulate the paths that the file's name asks for. `kept_for` is the config's hash, if they are to be kept.

    `opened` returns the checksums of the files that a user's simulator has read, which are stored with the paths.
    """
    numbers, keep = replications(file), bool(kept_for)
    drawn = each_replication(point, numbers, config_folder)
    names = list(dict.fromkeys([*(point.series_names if keep else ()), *seen(point)]))
    with atomic(file, durable=keep) as partial, netCDF4.Dataset(partial, "w") as dataset:
        dataset.set_fill_off()
        dataset.setncatts({"identity": _identity(file), "design": point.to_json()})
        if keep:
            stamp = make_stamp(point.scenario, kept_for, point.seed)
            dataset.setncatts({**stamp, "format_version": FORMAT_VERSION})
        for dimension, size in (("replication", len(numbers)), ("step", point.steps), ("time", point.steps + 1)):
            dataset.createDimension(dimension, size)
        dataset.createVariable("replication", "i8", "replication")[:] = np.array(numbers)
        for name in names:
            dimensions = ("replication", _dimension(name))
            dataset.createVariable(name, "f8", dimensions, contiguous=True).long_name = _description(point, name)
        dataset.set_auto_maskandscale(False)
        sums, chunks = np.empty(len(numbers), np.int64), _chunks(point, len(numbers))
        buffers = {name: np.empty((chunks[0].stop, dataset[name].shape[1])) for name in names}
        for rows in chunks:
            for row in range(rows.stop - rows.start):
                series = next(drawn)
                for name in names:
                    buffers[name][row] = series[name]
                del series  # or two long paths would be in memory at once
            filled = {name: buffer[: rows.stop - rows.start] for name, buffer in buffers.items()}
            for name in names:
                dataset[name][rows] = filled[name]
            sums[rows] = _checksums(*(filled[name] for name in seen(point)))
        dataset.createVariable("checksum", "i8", "replication")[:] = sums
        if checksums := opened():
            dataset.opened_files = json.dumps(checksums)


def files_behind(file: Path) -> dict[str, str]:
    """Return the checksums of the files that a user's simulator read for the paths in this file."""
    with netCDF4.Dataset(file) as dataset:
        return json.loads(getattr(dataset, "opened_files", "{}"))


def write_example(scenario: Scenario, file: Path, config_folder: Path = Path()) -> None:
    """Save the start of replication 0: one year, but at least 250 and at most 1,000 steps."""
    point = scenario.example_point
    steps = min(point.steps, int(np.clip(round(1 / point.step_width), *_EXAMPLE_STEPS)))
    attributes = scenario.cube_attributes("The start of replication 0") | {"sweep": point.label}
    save_series(point, one_replication(point, 0, config_folder), steps, attributes, file)


def save_series(point: Point, series: Series, steps: int, attributes: dict[str, str | int], file: Path) -> None:
    with atomic(file) as partial, netCDF4.Dataset(partial, "w") as dataset:
        dataset.setncatts(attributes)
        for dimension, first in (("step", 1), ("time", 0)):
            dataset.createDimension(dimension, steps + 1 - first)
            dataset.createVariable(dimension, "i8", dimension)[:] = np.arange(first, steps + 1)
        for name, values in series.items():
            variable = dataset.createVariable(name, "f8", _dimension(name))
            variable.long_name, variable[:] = _description(point, name), values[: variable.size]


def read_paths(point: Point, file: Path) -> Iterator[ObservedPath]:
    """Yield the paths in a file. A damaged or misplaced file is renamed, so that the next run rebuilds it."""
    try:
        with netCDF4.Dataset(file) as dataset:
            dataset.set_auto_maskandscale(False)
            if (found := getattr(dataset, "identity", "no batch of bns")) != _identity(file):
                raise _rename_damaged(file, f"it holds {found}, not {_identity(file)}")
            sums = dataset["checksum"][:]
            for rows in _chunks(point, len(replications(file))):
                x, v = (dataset[name][rows] for name in seen(point))
                if not np.array_equal(_checksums(x, v), sums[rows]):
                    raise _rename_damaged(file, "its paths do not match their checksums")
                yield from zip(x, v, strict=True)
    except (OSError, IndexError, RuntimeError) as error:
        if not file.exists():
            raise BNSError(f"{file} is missing. {_REBUILD}") from None
        if isinstance(error, OSError) and (error.errno or 0) > 0:  # This is the system's error, and not NetCDF's.
            raise
        raise _rename_damaged(file, "it is truncated, damaged or not NetCDF") from None


def _rename_damaged(file: Path, reason: str) -> BNSError:
    """Rename a file that cannot be used, and return the error that says so."""
    aside = file.replace(file.with_suffix(".damaged"))
    return BNSError(f"{file} cannot be used: {reason}. It is now {aside.name}. {_REBUILD}")


def _identity(file: Path) -> str:
    """Return the digest of a file's design and its range of replications, which are in its path."""
    return f"{file.parent.name}/{file.stem}"


def _description(point: Point, name: str) -> str:
    if name == "z" and point.family is GammaHawkes:
        return "sum of the variance's jumps, less phi lambda y / (1 - phi)"
    return IMPLIED_NOUNS[point.implied] if point.implied and name == "v_observed" else _DESCRIPTIONS[name]


def _dimension(name: str) -> str:
    return "time" if name.startswith("v") else "step"


def _chunks(point: Point, total: int) -> list[slice]:
    """Divide a file's rows into the slices that are in memory together."""
    return [slice(rows.start, rows.stop) for rows in split(range(total), max(1, _STEPS_AT_A_TIME // point.steps))]


def _checksums(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    # A wrapping sum of the bits: a real hash would take as long as the simulation.
    return x.view(np.int64).sum(axis=1) + v.view(np.int64).sum(axis=1)
