"""Import and call a user's own simulator, and check the paths that it returns. docs/own-study.md has the contract."""

import inspect
import keyword
import math
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bns.errors import BNSError, InputError
from bns.montecarlo.plugins import INSTALL_REMEDY, import_own
from bns.montecarlo.point import SimulatorPoint
from bns.montecarlo.procedures import module_of
from bns.provenance.input_layout import working_folder, working_in

_FRAMES_SHOWN = 4


class _Fault(Exception):
    """Says what a simulator has returned in place of a path."""


def import_function(
    path: str, folder: Path, leading: list[str], parameters: Mapping[str, float], remedy: str = INSTALL_REMEDY
) -> Callable[..., Any]:
    """Import a user's function, and check that it takes the `leading` arguments and the parameters as keywords."""
    function = import_own(path, module_of(path), folder, remedy)
    try:
        inspect.signature(function).bind(*leading, **parameters)
    except (TypeError, ValueError) as error:
        text = f"{path} must be a function of ({', '.join([*leading, *parameters])}): {error}."
        if reserved := next(filter(keyword.iskeyword, parameters), None):
            text += f' Python reserves the word {reserved}, so take `**parameters` and read parameters["{reserved}"].'
        raise InputError(text) from None
    return function


def failure_of(path: str, where: str, error: BaseException) -> str:
    """Describe an exception from a user's function, with the end of its traceback. `where` follows the verb."""
    if isinstance(error, SystemExit):
        return f"{path} called sys.exit({error.code!r}){where}."
    frames = traceback.format_tb(error.__traceback__)[1:][-_FRAMES_SHOWN:]
    return f"{path} failed{where}: {type(error).__name__}: {error}\n{''.join(frames)}".rstrip()


class Simulator:
    """A user's function, imported and checked against the parameters of one point."""

    def __init__(self, point: SimulatorPoint, folder: Path, remedy: str = INSTALL_REMEDY) -> None:
        self.point, self.steps, self.dt = point, point.simulated_steps, point.simulated_width
        self.function = import_function(point.simulator, folder, ["rng", "n", "dt"], point.parameters, remedy)
        self._working = working_folder(folder)
        self.needs_variance = bool(point.observe.keys() & {"counts", "noise"})

    def simulate(self, rng: np.random.Generator, replication: int) -> dict[str, np.ndarray]:
        """Return the series x and v. If the function gives no variance, v is NaN throughout."""
        try:
            with working_in(self._working):
                result = self.function(rng, self.steps, self.dt, **self.point.parameters)
        except (Exception, SystemExit) as error:
            where = f" on {self.point.replication_label(replication)}"
            raise BNSError(failure_of(self.point.simulator, where, error)) from None
        try:
            return self._checked(result)
        except _Fault as fault:
            label = self.point.replication_label(replication)
            raise BNSError(f"on {label}, {self.point.simulator} returned {fault}") from None

    def _checked(self, result: Any) -> dict[str, np.ndarray]:
        x, v = self._pair(result)
        if (x := _numbers("x", x)).shape != (self.steps,):
            hint = "Give the log returns and not the prices, and give x before v." if x.size == self.steps + 1 else ""
            raise _Fault(f"an x of {_size(x)}, but it must have n = {self.steps:,}. {hint}".strip())
        _check_finite("x", x)
        if v is None:
            if self.needs_variance:
                raise _Fault("None for v, but `observe` adds noise to the variance.")
            return {"x": x, "v": np.full(self.steps + 1, np.nan)}
        if (v := _numbers("v", v)).shape != (self.steps + 1,):
            raise _Fault(
                f"a v of {_size(v)}, but it must have n + 1 = {self.steps + 1:,}: "
                "the variance at the start, and at the end of each step."
            )
        _check_finite("v", v)
        if v.min() < 0:
            raise _Fault(f"v[{v.argmin()}] = {v.min():.3g}, but a variance cannot be negative.")
        return {"x": x, "v": v}

    def _pair(self, result: Any) -> tuple[Any, Any]:
        if isinstance(result, tuple | list) and len(result) == 2:
            return result[0], result[1]
        from bns.models.simulation import Path as ModelPath  # It loads Numba, which a config does not need.

        if not isinstance(result, ModelPath):
            found = f"{len(result):,} values" if isinstance(result, tuple | list) else _kind(result)
            raise _Fault(f"{found}, and not the pair (x, v). Without a variance, return (x, None).")
        if not math.isclose(result.dt, self.dt):
            raise _Fault(f"a path with the step {result.dt:g}, but dt is {self.dt:g}.")
        return result.x, result.v


def _numbers(name: str, given: Any) -> np.ndarray:
    """Return a series as an array that the compiled kernels accept."""
    if type(given) is np.ndarray and given.dtype == np.float64 and given.ndim and given.flags.carray:
        return given
    if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
        raise _Fault(f"masked values in {name}. A path must be complete.")
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        values = np.array(None)
    if not values.ndim:
        raise _Fault(f"{_kind(given)} for {name}, and not a series of numbers.")
    if values.dtype.kind in "iu":
        raise _Fault(
            f"integers in {name}. NumPy cuts off the decimals in an array that was made from an integer, "
            "so give it dtype=float."
        )
    if values.dtype.kind != "f":
        raise _Fault(f"values of the type {values.dtype.name} in {name}, and not real numbers.")
    return np.array(values, np.float64, order="C")


def _check_finite(name: str, values: np.ndarray) -> None:
    if not math.isfinite(values.dot(values)) and not np.isfinite(values).all():  # The first test is faster.
        at = int(np.isfinite(values).argmin())
        raise _Fault(f"{name}[{at}] = {values[at]}, which is not finite.")


def _size(values: np.ndarray) -> str:
    return f"{values.size:,} values" if values.ndim == 1 else f"the shape {values.shape}"


def _kind(value: Any) -> str:
    return "None" if value is None else f"an object of the type {type(value).__name__}"
