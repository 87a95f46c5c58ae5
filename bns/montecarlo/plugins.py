"""Import and call a plug-in, and check what it returns.

A plug-in is a user's own estimator, which a config names by its import path. docs/own-study.md has the contract.
"""

import filecmp
import inspect
import math
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from bns.errors import BNSError, EstimationError, InputError, Status, suggest
from bns.models.laws import Law
from bns.models.parameter_sets import all_names, basic_names
from bns.models.parameters import MOMENTS
from bns.montecarlo.procedures import EstimatorChoice
from bns.provenance.input_layout import working_folder, working_in
from bns.provenance.source_digests import module_file

INSTALL_REMEDY = "Its module must be beside the config or installed."
_REJECT = "Raise bns.EstimationError to reject a sample."
_SCRIPT = 'Put its top-level commands under `if __name__ == "__main__":`.'
_DRY_RUN_SECONDS = 20
_is_dry_run = ContextVar("is_dry_run", default=False)


class _OutOfTime(BaseException):
    """Interrupts a user's code from a timer. An `except Exception` in that code does not catch it."""


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Interrupt the block after some seconds, and again each second in case it catches every exception."""

    def interrupt(*_: object) -> None:
        raise _OutOfTime

    usual = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)


@contextmanager
def limiting_imports(*, is_dry_run: bool) -> Iterator[None]:
    """In a dry run, limit the time that a plug-in's import may take. A real run waits, since it may be compiling."""
    token = _is_dry_run.set(is_dry_run)
    try:
        yield
    finally:
        _is_dry_run.reset(token)


def import_own(path: str, module: str, folder: Path, remedy: str = INSTALL_REMEDY) -> Any:
    """Import a user's function or class by its `path`. Its `module` may lie in the `folder` of the config."""
    folder, working = folder.resolve(), working_folder(folder)
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that the user's files shadow no library
    try:
        with working_in(working), _time_limit(_DRY_RUN_SECONDS) if _is_dry_run.get() else nullcontext():
            found = resolve_name(path)
    except _OutOfTime:
        raise InputError(
            f"the import of {path} has not ended after {_DRY_RUN_SECONDS} s, which is as long as a dry run "
            f"waits. {_SCRIPT}"
        ) from None
    except SystemExit as stop:
        raise InputError(f"the import of {path} called sys.exit({stop.code!r}). {_SCRIPT}") from None
    except Exception as error:
        if isinstance(error, AttributeError) and error.obj is sys.modules.get(module, error):
            remedy = suggest(error.name, [name for name, each in vars(error.obj).items() if callable(each)])
        raise InputError(f"cannot import {path}: {type(error).__name__}: {error}. {remedy}") from None
    beside, loaded = module_file(module, folder), getattr(sys.modules.get(module), "__file__", None)
    # The configs that a results folder keeps each have their own copy of a module. A job must not open the original,
    # or that would count as one of its inputs.
    if beside and (loaded is None or not (beside.samefile(loaded) or filecmp.cmp(beside, loaded, shallow=False))):
        raise InputError(f"another module is called {module} too ({loaded}). Rename {beside}.")
    return found


class PluginResult:
    """A plug-in's estimates and standard errors for one path, in the order of `names`. Missing ones are NaN."""

    def __init__(self, result: Any, law: type[Law], path: str) -> None:
        self.law, self.path, self.names = law, path, all_names(law)
        self.fit = result if hasattr(result, "generic_params") else None
        self._matrix: Any = None
        if self.fit:
            parts = result.generic_params | result.params, result.generic_std_errors | result.std_errors
            given, errors = ({k: x for k, x in each.items() if k in self.names and not math.isnan(x)} for each in parts)
            if not set(law.names) <= result.params.keys():
                raise BNSError(f"{path} fitted another law than {law.name}. Name that law as its `law` in the config.")
        else:
            given, errors = result if isinstance(result, tuple) and len(result) == 2 else (result, {})
        if hasattr(errors, "columns"):
            self._matrix, errors = errors, self._std_errors_of(errors)
        given, errors = self._completed(self._named(given)), self._named(errors)
        self.values = np.array([given.get(name, np.nan) for name in self.names])
        self.std_errors = np.array([errors.get(name, np.nan) for name in self.names])

    @cached_property
    def covariance(self) -> np.ndarray:
        """The covariance of the estimates. Standard errors give only its diagonal, which can test one parameter."""
        covariance = np.full((len(self.names),) * 2, np.nan)
        np.fill_diagonal(covariance, np.where(self.std_errors >= 0, self.std_errors**2, np.nan))
        for matrix in (self.fit.covariance, self.fit.generic_covariance) if self.fit else (self._matrix,):
            if matrix is not None:
                names = [name for name in matrix.index if name in self.names]
                places = [self.names.index(name) for name in names]
                covariance[np.ix_(places, places)] = matrix.loc[names, names].to_numpy(float)
        return covariance

    def _std_errors_of(self, matrix: Any) -> dict[str, float]:
        if set(matrix.index) != set(matrix.columns) or not (matrix.index.is_unique and matrix.columns.is_unique):
            raise BNSError(f"the covariance of {self.path} must name the same parameters in its rows and columns")
        return {name: np.sqrt(value) for name, value in self._named({k: matrix.at[k, k] for k in matrix}).items()}

    def _completed(self, given: dict[str, np.float64]) -> dict[str, np.float64]:
        """Add the law's own parameters if ζ and η are given, and the other way round."""
        if not given:
            raise BNSError(f"{self.path} returned no estimate. {_REJECT}")
        own = basic_names(self.law)
        for known, others, convert in (
            (own, MOMENTS, self.law.mean_and_variance),
            (MOMENTS, own, self.law.own_parameters),
        ):
            if set(known) <= given.keys():
                given = dict(zip(others, convert(*(given[name] for name in known)), strict=True)) | given
        if not np.isfinite(list(given.values())).all():
            raise EstimationError(status=Status.NOT_FINITE)
        return given

    def _named(self, values: Any) -> dict[str, np.float64]:
        try:
            named = {name: np.float64(float(value)) for name, value in values.items()}
        except (AttributeError, TypeError, ValueError):
            kind = "a mapping with other values" if isinstance(values, Mapping) else type(values).__name__
            raise BNSError(f"{self.path} must return a dict of numbers by parameter, not {kind}") from None
        for name in named.keys() - set(self.names):
            raise BNSError(f"{self.path} returned the unknown parameter {name!r}. {suggest(name, self.names)}")
        return named


class Plugin:
    """A user's function, imported and checked against the options that it will get."""

    def __init__(self, choice: EstimatorChoice, law_of_paths: str, folder: Path, remedy: str = INSTALL_REMEDY) -> None:
        self.path, self.law, self.folder = choice.method, choice.family(law_of_paths), folder.resolve()
        self.module = choice.module
        self.options = choice.options | ({"fixed": choice.fixed} if choice.fixed else {})
        self.function, self._working = self._load(remedy), working_folder(folder)

    def fit(self, x: np.ndarray, v: np.ndarray, dt: float, replication: int) -> PluginResult:
        variances = None if math.isnan(v[0]) else v.copy()  # A user's simulator need not give any.
        try:
            # It gets copies, so that it cannot change what other estimators and replications see.
            with working_in(self._working):
                result = self.function(x.copy(), variances, dt, self.law.name, **deepcopy(self.options))
        except EstimationError:
            raise
        except SystemExit as stop:
            message = f"{self.path} called sys.exit({stop.code!r}) on replication {replication}. {_REJECT}"
            raise BNSError(message) from None
        except Exception as error:
            error.add_note(f"{self.path} failed on replication {replication}. {_REJECT}")
            raise
        return PluginResult(result, self.law, self.path)

    def _load(self, remedy: str) -> Any:
        function = import_own(self.path, self.module, self.folder, remedy)
        try:
            inspect.signature(function).bind("x", "v", "dt", "law", **self.options)
        except (TypeError, ValueError) as error:
            arguments = ", ".join(["x", "v", "dt", "law", *self.options])
            raise InputError(f"{self.path} must be a function of ({arguments}): {error}") from None
        return function
