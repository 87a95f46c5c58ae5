"""A user's own estimator, named in a config by its import path. docs/own-study.md has the contract."""

import inspect
import sys
from copy import deepcopy
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from bns.errors import EstimationError, InputError
from bns.study.design.choice import EstimatorChoice
from bns.study.design.plugin_results import Returned
from bns.study.record.sources import closure, module_file


class Plugin:
    def __init__(self, choice: EstimatorChoice, law_of_paths: str, folder: Path) -> None:
        self.path, self.law, self.folder = choice.method, choice.family(law_of_paths), folder.resolve()
        self.module = choice.module
        self.options = choice.options | ({"fixed": choice.fixed} if choice.fixed else {})
        self.function = self._load()

    def fit(self, x: np.ndarray, v: np.ndarray, dt: float, replication: int) -> Returned:
        try:
            # Copies, so that it cannot change what other estimators and replications see.
            result = self.function(x.copy(), v.copy(), dt, self.law.name, **deepcopy(self.options))
        except EstimationError:
            raise
        except Exception as error:
            error.add_note(
                f"{self.path} failed on replication {replication}. Raise bns.EstimationError to reject a sample."
            )
            raise
        return Returned(result, self.law, self.path)

    def source_files(self) -> set[Path]:
        """Its module and what that imports from the config's folder, or from its own package if it is installed."""
        if module_file(self.module, self.folder):
            return closure([self.module], self.folder)
        file = Path(getattr(sys.modules[self.module], "__file__", None) or __file__)
        module_path = file.parent if file.stem == "__init__" else file
        root = module_path.parents[self.module.count(".")]
        return closure([self.module], root, self.module.partition(".")[0])

    def _load(self) -> Any:
        if str(self.folder) not in sys.path:
            sys.path.append(str(self.folder))  # last, so that the user's files shadow no library
        try:
            function = resolve_name(self.path)
        except Exception as error:
            raise InputError(
                f"cannot import {self.path}: {type(error).__name__}: {error}. "
                "Its module must be beside the config or installed."
            ) from None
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
