"""A user's own estimator, named in a config by its import path. docs/own-study.md has the contract."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from copy import deepcopy
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from bns.errors import BNSError, EstimationError, InputError
from bns.study.design.alarms import OutOfTime, alarms
from bns.study.design.choice import EstimatorChoice
from bns.study.design.plugin_results import Returned
from bns.study.record.sources import module_file

_REMEDY = "Its module must be beside the config or installed."
_REJECT = "Raise bns.EstimationError to reject a sample."
_SCRIPT = 'Put what it does as a script under `if __name__ == "__main__":`.'
_DRY_RUN_SECONDS = 20
_is_dry_run = ContextVar("is_dry_run", default=False)


@contextmanager
def limiting_imports(*, is_dry_run: bool) -> Iterator[None]:
    """A dry run waits only so long for a user's module to load. A real one waits, since it may be compiling."""
    token = _is_dry_run.set(is_dry_run)
    try:
        yield
    finally:
        _is_dry_run.reset(token)


class Plugin:
    def __init__(self, choice: EstimatorChoice, law_of_paths: str, folder: Path, remedy: str = _REMEDY) -> None:
        self.path, self.law, self.folder = choice.method, choice.family(law_of_paths), folder.resolve()
        self.module = choice.module
        self.options = choice.options | ({"fixed": choice.fixed} if choice.fixed else {})
        self.function = self._load(remedy)

    def fit(self, x: np.ndarray, v: np.ndarray, dt: float, replication: int) -> Returned:
        try:
            # Copies, so that it cannot change what other estimators and replications see.
            result = self.function(x.copy(), v.copy(), dt, self.law.name, **deepcopy(self.options))
        except EstimationError:
            raise
        except SystemExit as stop:
            raise BNSError(
                f"{self.path} called sys.exit({stop.code!r}) on replication {replication}. {_REJECT}"
            ) from None
        except Exception as error:
            error.add_note(f"{self.path} failed on replication {replication}. {_REJECT}")
            raise
        return Returned(result, self.law, self.path)

    def _load(self, remedy: str) -> Any:
        if str(self.folder) not in sys.path:
            sys.path.append(str(self.folder))  # last, so that the user's files shadow no library
        try:
            with alarms(_give_up, after=_DRY_RUN_SECONDS, every=1) if _is_dry_run.get() else nullcontext():
                function = resolve_name(self.path)
        except OutOfTime:
            raise InputError(
                f"the import of {self.path} has not ended after {_DRY_RUN_SECONDS} s, which is as long as a dry run "
                f"waits. {_SCRIPT}"
            ) from None
        except SystemExit as stop:
            raise InputError(f"the import of {self.path} called sys.exit({stop.code!r}). {_SCRIPT}") from None
        except Exception as error:
            raise InputError(f"cannot import {self.path}: {type(error).__name__}: {error}. {remedy}") from None
        beside, loaded = module_file(self.module, self.folder), getattr(sys.modules.get(self.module), "__file__", None)
        if beside and (loaded is None or not beside.samefile(loaded)):
            raise InputError(f"another module is called {self.module} too ({loaded}). Rename {beside}.")
        self._check_signature(function)
        return function

    def _check_signature(self, function: Any) -> None:
        try:
            inspect.signature(function).bind("x", "v", "dt", "law", **self.options)
        except (TypeError, ValueError) as error:
            if self.options.keys() - {"fixed"} and callable(function):
                raise InputError(
                    f"{self.path} cannot be called with (x, v, dt, law) and its options: {error}"
                ) from None
            wanted = "x, v, dt, law, fixed" if self.options else "x, v, dt, law"
            raise InputError(f"{self.path} must be a function of ({wanted})") from None


def _give_up(*_: object) -> None:
    raise OutOfTime
