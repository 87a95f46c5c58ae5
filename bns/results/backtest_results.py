"""Open the cubes of a backtest, and rank its models by each score."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from bns.backtesting.design import Backtest
from bns.backtesting.losses import SCORES, SET_SIZE, Score, positions
from bns.errors import InputError, suggest
from bns.results import file_names
from bns.results.cubes import load_cube


class Difference(NamedTuple):
    """One model's score less another's."""

    difference: float
    std_error: float
    dm_p_value: float


@dataclass(frozen=True, eq=False)
class Ranking:
    """One score of the models on one series, at one horizon or level. The arrays follow the config's models."""

    series: str
    score: Score
    at: float | None  # the horizon or the level
    models: list[str]
    values: np.ndarray  # NaN for a model that is not scored
    pairs: np.ndarray  # (models, models, 3): the fields of a `Difference`
    mcs_p_values: np.ndarray
    steps: int
    forecast_steps: np.ndarray

    @cached_property
    def scored(self) -> list[str]:
        return self._where(~np.isnan(self.values))

    @property
    def reference(self) -> str:
        """The config's first model that has this score."""
        return self.scored[0]

    @cached_property
    def in_order(self) -> list[str]:
        """The scored models, from the best to the worst. Equal ones keep the config's order."""
        return sorted(self.scored, key=lambda model: self.score.sign * self.value(model))

    @cached_property
    def best(self) -> list[str]:
        """The models that share the best score. There is none without a rival, or if no score is finite."""
        if len(self.scored) < 2 or not np.isfinite(self.values).any():
            return []
        return self._where(self.values == self.value(self.in_order[0]))

    @property
    def is_tested(self) -> bool:
        return not np.isnan(self.mcs_p_values).all()

    @cached_property
    def confidence_set(self) -> list[str]:
        return self._where(self.mcs_p_values >= SET_SIZE)

    @property
    def left_out(self) -> list[str]:
        """The models that have some forecasts of this kind, but too few to be scored."""
        return self._where(np.isnan(self.values) & (self.forecast_steps > 0))

    def value(self, model: str) -> float:
        return float(self.values[self.models.index(model)])

    def against(self, model: str, rival: str) -> Difference:
        return Difference(*self.pairs[self.models.index(model), self.models.index(rival)].tolist())

    def _where(self, chosen: np.ndarray) -> list[str]:
        return [self.models[i] for i in np.flatnonzero(chosen)]


class BacktestResults:
    """The cubes in a backtest's folder."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.scores = self._load(file_names.SCORES)
        self.backtest = Backtest.from_dict(json.loads(self.scores.attrs["resolved_scenario"]))
        self.series = [each.name for each in self.backtest.series]
        self.models = [each.name for each in self.backtest.models]

    def forecasts(self, series: str) -> xr.Dataset:
        if series not in self.series:
            raise InputError(f"{self.backtest.name} has no series {series!r}. {suggest(str(series), self.series)}")
        cube = self._load(name := file_names.forecasts_of(series))
        if cube.attrs["config_hash"] != self.scores.attrs["config_hash"]:
            raise InputError(f"{self.folder / name} is from another config than scores.nc. Run its config again.")
        return cube

    @cached_property
    def windows(self) -> dict[str, xr.Dataset]:
        """The part of each series' cube that describes its windows, with the cube's attributes."""
        return {name: self.forecasts(name)[["failed", "parameters", "remark"]] for name in self.series}

    def missing_outcomes(self, series: str) -> dict[int, float]:
        """Return for each horizon the share of steps that a missing value leaves without an outcome."""
        is_missing = self.forecasts(series)["outcome"].isnull().values
        horizons = enumerate(self.backtest.horizons)
        return {steps: float(is_missing[: len(is_missing) - steps + 1, i].mean()) for i, steps in horizons}

    @property
    def warnings(self) -> list[str]:
        """The warnings on the data."""
        by_series = json.loads(self.scores.attrs["warnings"])
        return [f"{series}: {text}" for series, texts in by_series.items() for text in texts]

    def rankings(self, *scores: Score, series: str | None = None) -> list[Ranking]:
        """Return the rankings in which any model is scored, by series, score and position. The default is all."""
        return [each for each in self._rankings if each.score in (scores or SCORES) and series in (None, each.series)]

    @cached_property
    def _rankings(self) -> list[Ranking]:
        found = (
            self._ranking(row, score, column, at)
            for row in range(len(self.series))
            for score in SCORES
            for column, at in enumerate(positions(self.scores, score))
        )
        return [each for each in found if each.scored]

    def _ranking(self, row: int, score: Score, column: int, at: float | None) -> Ranking:
        def get(end: str) -> np.ndarray:
            values = self.scores.variables[score.name + end].values[row]
            return values[..., column] if score.along else values

        pairs = np.stack([get(f"_{field}") for field in Difference._fields], axis=-1)
        counts = int(get("_steps")), get("_forecast_steps")
        return Ranking(self.series[row], score, at, self.models, get(""), pairs, get("_mcs_p_value"), *counts)

    def _load(self, name: str) -> xr.Dataset:
        if not (file := self.folder / name).is_file():
            raise InputError(f"{file} does not exist. Give the folder of a backtest whose run has finished.")
        return load_cube(file)
