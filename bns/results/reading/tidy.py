"""Turn a scenario's cubes into tidy tables. Those with rows for each replication are read a piece at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bns.errors import InputError
from bns.models.parameter_sets import basic_names
from bns.models.parameters import MEASURE_NAMES, PHI
from bns.montecarlo.performance import normal_bounds
from bns.montecarlo.point import Point
from bns.montecarlo.scenario import Scenario, split
from bns.numerics.normal import half_width, log_bounds
from bns.results.cubes import Results
from bns.results.reading.selection import POINT, Selection, design_table, select
from bns.results.summary import current_summaries, tidy, tidy_tests, whole_summary

PIECE_ROWS = 100_000
MAX_ROWS = 30_000_000  # the most in memory at once
_TEST_COLUMNS = ("rejection_rate", "rejection_rate_mcse", "rejection_rate_count", "asymptotic_power", "null_holds")


def performance_table(results: Results, chosen: Selection, parameters: list[str]) -> pd.DataFrame:
    scenario = results.scenario
    rows = tidy(scenario, whole_summary(results))
    if scenario.is_misspecified:  # The estimators of the right law still have its own two parameters.
        own = current_summaries(results)[0].sel(parameter=list(basic_names(scenario.family)))
        rows = pd.concat([rows, tidy(scenario, own)])
    return _selected(scenario, rows, chosen, "parameter", parameters)


def rejection_table(results: Results, chosen: Selection, tests: list[str]) -> pd.DataFrame:
    scenario = results.scenario
    if scenario.tests:
        rows = tidy_tests(scenario, results.summary)
    else:
        rows = pd.DataFrame(columns=[*scenario.sweep, "estimator", "test", *_TEST_COLUMNS, "replications"])
    return _selected(scenario, rows.astype({"null_holds": float}), chosen, "test", tests)


def _selected(scenario: Scenario, rows: pd.DataFrame, chosen: Selection, kind: str, names: list[str]) -> pd.DataFrame:
    """Return the chosen rows of a summary, with the same keys and order as a `LongTable`."""
    sweep = list(scenario.sweep)
    numbers = {tuple(point.sweep.values()): number for number, point in enumerate(scenario.points.values())}
    points = [numbers[tuple(values)] for values in rows[sweep].to_numpy(object)]
    keys = _key_table(scenario).take(points).reset_index(drop=True)
    rows = pd.concat([keys, rows.drop(columns=sweep).reset_index(drop=True)], axis=1)
    rows = rows[rows[POINT].isin(chosen.points) & rows["estimator"].isin(chosen.estimators) & rows[kind].isin(names)]
    rows = rows.astype({"estimator": pd.CategoricalDtype(chosen.estimators), kind: pd.CategoricalDtype(names)})
    return rows.sort_values([POINT, "estimator", kind], ignore_index=True).assign(level=scenario.level)


def _key_table(scenario: Scenario) -> pd.DataFrame:
    """Return the columns of the design that tell the points apart. They lead every tidy table."""
    return design_table(scenario)[list(dict.fromkeys([POINT, *scenario.sweep, *scenario.varied, "observations", "dt"]))]


class _Block(NamedTuple):
    """Consecutive replications of one estimator at one point."""

    number: int  # the point's number
    point: Point
    estimator: str
    replications: range
    position: tuple[Any, ...]  # the index into the cube's leading dimensions


class LongTable(ABC):
    """A table with one row for each point, estimator, replication and parameter or test, in that order."""

    kind: str  # the column that holds `names`: "parameter" or "test"

    def __init__(self, results: Results, chosen: Selection, names: list[str]) -> None:
        self.scenario, self.cube, self.chosen, self.names = results.scenario, results.rows, chosen, names
        self.keys = _key_table(self.scenario)
        self.statuses = self.cube["status"].attrs["flag_meanings"].split()

    def __len__(self) -> int:
        names = sum(len(self._names_of(estimator)) for estimator in self.chosen.estimators)
        return len(self.chosen.points) * len(self.chosen.replications) * names

    def pieces(self, rows: int = PIECE_ROWS) -> Iterator[pd.DataFrame]:
        """Yield the table in pieces of at most `rows` rows, or of one replication. They share one index."""
        start = 0
        for number, estimator in product(self.chosen.points, filter(self._names_of, self.chosen.estimators)):
            for replications in split(self.chosen.replications, max(1, rows // len(self._names_of(estimator)))):
                piece = self._frame(self._block(number, estimator, replications))
                yield piece.set_axis(range(start, start + len(piece)))
                start += len(piece)

    def whole(self, method: str) -> pd.DataFrame:
        """Return the whole table. If it is too large, the error recommends the streaming `method`."""
        if len(self) > MAX_ROWS:
            raise InputError(
                f"these are {len(self):,} rows, past the limit of {MAX_ROWS:,} in memory. Select fewer, "
                f"go through them with {method}(), or write them to a file with `bns export`."
            )
        if not len(self):
            return self._frame(self._block(0, self.chosen.estimators[0], range(1)))[:0]
        return pd.concat(self.pieces(), ignore_index=True)

    def _names_of(self, estimator: str) -> list[str]:
        return self.names

    @abstractmethod
    def _values(self, block: _Block, names: list[str]) -> dict[str, Any]:
        """Return the columns of values, each of which broadcasts to the shape (replication, name)."""

    def _block(self, number: int, estimator: str, replications: range) -> _Block:
        index, point = list(self.scenario.points.items())[number]
        rows = slice(replications.start, replications.stop)
        position = (*index, self.scenario.estimator_names.index(estimator), rows)
        return _Block(number, point, estimator, replications, position)

    def _read(self, variable: str, block: _Block) -> np.ndarray:
        return self.cube.variables[variable][block.position].values

    def _frame(self, block: _Block) -> pd.DataFrame:
        names = self._names_of(block.estimator)
        shape = (len(block.replications), len(names))

        def flat(values: Any) -> np.ndarray:
            return np.broadcast_to(values, shape).flatten()

        def labels(codes: Any, categories: list[str]) -> pd.Categorical:
            return pd.Categorical.from_codes(flat(np.asarray(codes, np.int16)), categories)

        estimators, numbers = self.chosen.estimators, np.arange(block.replications.start, block.replications.stop)
        columns = {name: values.array.take(flat(block.number)) for name, values in self.keys.items()} | {
            "estimator": labels(estimators.index(block.estimator), estimators),
            "replication": flat(numbers[:, None]),
            self.kind: labels([self.names.index(name) for name in names], self.names),
            **{name: flat(values) for name, values in self._values(block, names).items()},
            "level": flat(self.scenario.level),
            "status": labels(self._read("status", block)[:, None], self.statuses),
        }
        return pd.DataFrame(columns, copy=False)


class EstimatesTable(LongTable):
    """The table of estimates. It has ci_lower and ci_upper, since R's rsimsum reserves the names lower and upper."""

    kind = "parameter"

    def _values(self, block: _Block, names: list[str]) -> dict[str, Any]:
        scenario, point, choice = self.scenario, block.point, self.scenario.choice(block.estimator)
        groups = {"": scenario.own_names, "moment_": ("zeta", "eta"), "measure_": MEASURE_NAMES}
        found: dict[str, np.ndarray] = {}
        for prefix, members in groups.items():
            if set(members) & set(names):
                found |= dict(zip(members, self._read_group(prefix, block).transpose(2, 0, 1), strict=True))
        if PHI in found:  # Its normal interval stops at the ends of its range, as that of a single fit does.
            found[PHI][2:] = np.clip(found[PHI][2:], 0, 1)
        estimate, std_error, lower, upper = np.stack([found[name] for name in names], axis=-1)
        truth = point.truth_with_phi | point.measure_truth
        known = {*scenario.known_to(block.estimator), *(choice.fixed if point.measure_for(choice) else ())}
        return {
            "true_value": [truth.get(name, np.nan) for name in names],
            "estimate": estimate,
            "std_error": std_error,
            "ci_lower": lower,
            "ci_upper": upper,
            "fixed": [name in known for name in names],
        }

    def _read_group(self, prefix: str, block: _Block) -> np.ndarray:
        """Return the estimates, standard errors, lower ends and upper ends, each by replication and parameter."""
        estimate, std_error = self._read(f"{prefix}estimate", block), self._read(f"{prefix}std_error", block)
        with np.errstate(all="ignore"):
            if prefix == "measure_":  # The cube stores no intervals for these. They are normal on the log scale.
                bounds = log_bounds(estimate, std_error, half_width(self.scenario.level))
            elif self.scenario.choice(block.estimator).has_own_intervals:
                bounds = self._read(f"{prefix}lower", block), self._read(f"{prefix}upper", block)
            else:
                bounds = normal_bounds(estimate, std_error, level=self.scenario.level)
        return np.array([estimate, std_error, *bounds])


class PValuesTable(LongTable):
    """The table of p-values. An estimator has no rows for a test that it never gave."""

    kind = "test"

    def __init__(self, results: Results, chosen: Selection, names: list[str]) -> None:
        super().__init__(results, chosen, names)
        rates = rejection_table(results, select(self.scenario, None, None), names)
        self.holds = rates.set_index([POINT, "estimator", "test"])["null_holds"].to_dict()

    def _names_of(self, estimator: str) -> list[str]:
        return [name for name in self.names if (0, estimator, name) in self.holds]

    def _values(self, block: _Block, names: list[str]) -> dict[str, Any]:
        columns = [[test.name for test in self.scenario.tests].index(name) for name in names]
        return {
            "p_value": self._read("p_value", block)[:, columns] if names else np.nan,
            "null_holds": np.array([self.holds[block.number, block.estimator, name] for name in names], float),
        }
