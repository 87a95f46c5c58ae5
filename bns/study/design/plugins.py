"""A user's own estimator, named in a config by its import path. docs/estimators.md has the contract."""

import inspect
import math
import sys
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from bns.errors import BNSError, EstimationError, InputError, Status, suggest
from bns.maths.process.laws import Law
from bns.maths.process.model import all_names
from bns.study.design.scenario import EstimatorChoice
from bns.study.record.sources import closure, module_file


class Plugin:
    def __init__(self, choice: EstimatorChoice, law: type[Law], folder: Path) -> None:
        self.path, self.law, self.folder = choice.method, law, folder.resolve()
        self.module = choice.module
        self.options = {"fixed": choice.fixed} if choice.fixed else {}
        self.function = self._load()

    def fit(self, x: np.ndarray, v: np.ndarray, dt: float, replication: int) -> tuple[np.ndarray, np.ndarray]:
        """The estimates and standard errors of `all_names`, NaN where it gives none."""
        try:
            # Copies, so that it cannot change what other estimators see.
            result = self.function(x.copy(), v.copy(), dt, self.law.name, **self.options)
        except EstimationError:
            raise
        except Exception as error:
            error.add_note(
                f"{self.path} failed on replication {replication}. Raise bns.EstimationError to reject a sample."
            )
            raise
        if hasattr(result, "generic_params"):
            result = result.generic_params | result.params, result.generic_std_errors | result.std_errors
            result = tuple({k: x for k, x in each.items() if k != "scale" and not math.isnan(x)} for each in result)
        given, errors = map(self._named, result if isinstance(result, tuple) and len(result) == 2 else (result, {}))
        if not given:
            raise BNSError(f"{self.path} returned no estimate. Raise bns.EstimationError to reject a sample.")
        own, moments = self.law.names, ("zeta", "eta")
        for known, others, convert in (
            (own, moments, self.law.mean_and_variance),
            (moments, own, self.law.own_parameters),
        ):
            if set(known) <= given.keys():
                given = dict(zip(others, convert(*(given[name] for name in known)), strict=True)) | given
        if not np.isfinite(list(given.values())).all():
            raise EstimationError(status=Status.NOT_FINITE)
        values = np.array([[each.get(name, np.nan) for name in all_names(self.law)] for each in (given, errors)])
        return values[0], values[1]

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
        try:
            inspect.signature(function).bind("x", "v", "dt", "law", **self.options)
        except (TypeError, ValueError):
            wanted = "x, v, dt, law, fixed" if self.options else "x, v, dt, law"
            raise InputError(f"{self.path} must be a function of ({wanted})") from None
        return function

    def _named(self, values: Any) -> dict[str, np.float64]:
        names = all_names(self.law)
        try:
            named = {name: np.float64(float(value)) for name, value in values.items()}
        except (AttributeError, TypeError, ValueError):
            kind = "a mapping with other values" if isinstance(values, Mapping) else type(values).__name__
            raise BNSError(f"{self.path} must return a dict of numbers by parameter, not {kind}") from None
        for name in named.keys() - set(names):
            raise BNSError(f"{self.path} returned the unknown parameter {name!r}. {suggest(name, names)}")
        return named
