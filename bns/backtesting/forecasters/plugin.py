"""A user's own forecaster, which a config names by its import path. docs/backtests.md has the contract.

It is called once for each step, with copies of the data before that step. So it cannot look ahead.
"""

import inspect
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from bns.backtesting.design import ModelChoice
from bns.backtesting.forecasters.base import Forecaster, Forecasts, Parameters, WindowFit
from bns.backtesting.series import Series
from bns.errors import BNSError, EstimationError, InputError, suggest
from bns.montecarlo.plugins import import_own
from bns.provenance.input_layout import working_folder, working_in

_SIGNATURES = {"fit": ("x", "v"), "forecast": ("parameters", "x", "v", "steps")}
_KEYS = ("variance", "realised", "distribution")
_REJECT = "Raise bns.EstimationError in fit if a window admits no estimate."
_SEPARATE = "It runs in another job than fit, so fit must return all that it needs."
_SHORTFALL_NODES = 32


class PluginForecaster(Forecaster):
    def __init__(self, choice: ModelChoice, horizons: Sequence[int], levels: Sequence[float], folder: Path) -> None:
        super().__init__(choice, horizons, levels)
        self._path, self._class = choice.method, import_own(choice.method, choice.module, folder)
        self._working = working_folder(folder)
        self._check_class()

    def fit(self, window: Series) -> WindowFit:
        with self._noting(f"fit. {_REJECT}"):
            parameters = self._instance().fit(*_data_before(window, len(window)))
        try:
            text = json.dumps(dict(parameters.items()), default=lambda value: value.tolist())
        except (AttributeError, TypeError, ValueError):
            raise BNSError(
                f"{self._path}.fit must return a dict of numbers, arrays or text, since that is stored as JSON. It "
                f"returned {parameters!r:.200}"
            ) from None
        return WindowFit(json.loads(text))

    def forecast(self, parameters: Parameters, series: Series, first: int) -> Forecasts:
        rows = []
        with self._noting(f"forecast. {_SEPARATE}"):
            instance = self._instance()
        for step in range(first, len(series)):
            with self._noting(f"forecast. {_SEPARATE}"):
                given = instance.forecast(deepcopy(parameters), *_data_before(series, step), int(self.horizons.max()))
            rows.append(self._row(given, series.x[step], series.is_realised))
            if rows[-1].keys() != rows[0].keys():
                raise BNSError(f"{self._path}.forecast must return the same keys for every step")
        return Forecasts(**{name: np.array([row[name] for row in rows]) for name in rows[0]})

    def _instance(self) -> Any:
        """Return a new instance, so that no window's result depends on which others ran in the same job."""
        return self._class(**deepcopy(self.choice.options))

    def _row(self, given: Any, x: float, has_realised: bool) -> dict[str, Any]:
        """Check the forecast for one step, and evaluate it at that step's return x."""
        if not isinstance(given, Mapping) or not given:
            raise BNSError(f"{self._path}.forecast must return a dict with any of {', '.join(_KEYS)}")
        for key in given.keys() - set(_KEYS):
            raise BNSError(f"{self._path}.forecast returned the unknown key {key!r}. {suggest(key, _KEYS)}")
        row = self._evaluated(given["distribution"], x) if "distribution" in given else {}
        if "variance" in given:
            row["return_variances"] = self._variances(given, "variance")
        if "realised" in given and has_realised:
            row["realised_variances"] = self._variances(given, "realised")
        return row

    def _variances(self, given: Mapping[str, Any], key: str) -> np.ndarray:
        steps = self.horizons.max()
        try:
            variances = np.broadcast_to(np.asarray(given[key], float), steps)
        except (TypeError, ValueError):
            raise BNSError(
                f"the {key!r} of {self._path} must be one number, or one for each of {steps} steps"
            ) from None
        for wrong in variances[~(np.isfinite(variances) & (variances > 0))]:
            raise BNSError(f"the {key!r} of {self._path} must be positive and finite, not {wrong:g}")
        return self.over_horizons(variances)

    def _evaluated(self, law: Any, x: float) -> dict[str, Any]:
        """Return a distribution's density, PIT value, quantiles and shortfalls.

        A shortfall is the mean of the quantile function below the level p. With u = ps⁴, that has no singularity.
        """
        if not all(callable(getattr(law, name, None)) for name in ("logpdf", "cdf", "ppf")):
            raise BNSError(
                f"the 'distribution' of {self._path} must have the methods logpdf, cdf and ppf, as "
                "scipy.stats.norm(0, 0.01) has"
            )
        nodes, weights = _SHORTFALL_RULE
        with self._noting("its distribution."):
            quantiles = np.asarray(law.ppf(np.outer(self.levels, np.append(1, nodes**4))), float)
            log_density, pit = (np.nan, np.nan) if np.isnan(x) else (float(law.logpdf(x)), float(law.cdf(x)))
        if not np.isfinite(quantiles).all() or (np.isnan(log_density) and not np.isnan(x)):
            raise BNSError(f"the 'distribution' of {self._path} gives NaN or infinite values. Check its parameters.")
        shortfall = (quantiles[:, 1:] * (4 * nodes**3 * weights)).sum(axis=1)
        return {"log_density": log_density, "pit": pit, "quantile": quantiles[:, 0], "shortfall": shortfall}

    @contextmanager
    def _noting(self, place: str) -> Iterator[None]:
        """Run the user's code, and say where an exception arose. The note also keeps its traceback in the job's log."""
        try:
            with working_in(self._working):
                yield
        except SystemExit as stop:
            raise BNSError(f"{self._path} called sys.exit({stop.code!r}) in {place}") from None
        except Exception as error:
            if not (isinstance(error, EstimationError) and place.startswith("fit")):
                error.add_note(f"{self._path} failed in {place}")
            raise

    def _check_class(self) -> None:
        methods = " and ".join(f"{name}(self, {', '.join(names)})" for name, names in _SIGNATURES.items())
        if not inspect.isclass(self._class) or not all(hasattr(self._class, name) for name in _SIGNATURES):
            raise InputError(f"{self._path} must be a class with the methods {methods}")
        try:
            inspect.signature(self._class).bind(**self.choice.options)
        except TypeError as error:
            raise InputError(f"{self._path} cannot be made from its `options`: {error}") from None
        for name, names in _SIGNATURES.items():
            takes_self = inspect.isfunction(inspect.getattr_static(self._class, name))
            try:
                inspect.signature(getattr(self._class, name)).bind(*["self"] * takes_self, *names)
            except TypeError as error:
                raise InputError(f"{self._path} must have the methods {methods}. In {name}: {error}") from None


def _data_before(series: Series, step: int) -> tuple[np.ndarray, np.ndarray | None]:
    past = series.part(0, step)
    return past.x, past.realised if past.is_realised else past.readings


def _rule_on_unit_interval(size: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


_SHORTFALL_RULE = _rule_on_unit_interval(_SHORTFALL_NODES)
