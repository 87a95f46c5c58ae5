"""Show the performance measures that have their parameter's unit, with the same decimals throughout a row."""

import math

import numpy as np
import pandas as pd

from bns.formatting import number, places_for, times_power_of_ten, with_error
from bns.montecarlo.performance import ROUNDING
from bns.present.labels import symbol
from bns.present.tables.table import Column, Row

_MOST_PLACES, _PLACES_WHEN_SCALED = 4, 3
_LARGE = 6  # the decimal exponent from which a parameter is scaled down


class Units:
    """The power of ten by which each parameter is shown. A row's decimals follow the error in `digits_from`."""

    def __init__(self, rows: pd.DataFrame, digits_from: str = "mean_estimate_mcse") -> None:
        self.exponents = {name: _exponent(own) for name, own in rows.groupby("parameter")}
        self._digits_from = digits_from

    def label(self, parameter: str) -> str:
        return symbol(parameter) + times_power_of_ten(self.exponents[parameter])

    def true_value(self) -> Column:
        """Return the column of the true values, with no more decimals than their rows unless they are short."""

        def cell(row: Row) -> str:
            value, places = self._factor(row) * row["true_value"], self._places(row)
            is_short = number(value, 4) == number(value, 6)
            return _exact(value) if is_short or places is None else with_error(value, math.nan, places)

        return Column("true", cell, is_result=False)

    def column(self, name: str, header: str, *, shows_error: bool = True) -> Column:
        """Return a column of a measure, with any Monte Carlo error. What is only rounding is shown as 0."""

        def cell(row: Row) -> str:
            factor, rounding = self._factor(row), _rounding(row)
            value, error = row[name], row.get(f"{name}_mcse", math.nan)
            if abs(value) <= rounding and not error > rounding:
                return "0"
            if is_constant(row):
                return _exact(factor * value)
            places = self._places(row)
            return with_error(factor * value, factor * error * (error > rounding), places, shows_error=shows_error)

        return Column(header, cell)

    def _places(self, row: Row) -> int | None:
        leading = row[self._digits_from]
        return places_for(self._factor(row) * leading) if _rounding(row) < leading < math.inf else None

    def _factor(self, row: Row) -> float:
        return 10.0 ** self.exponents[row["parameter"]]


def column_of_unknown_unit(rows: pd.DataFrame, name: str) -> Column:
    """Return the column of a user's measure. A parameter's small values all show one power of ten, in their cells."""
    exponents = {}
    for parameter, own in rows.groupby("parameter"):
        size, error = _typical(own[name].abs()), _typical(own[f"{name}_mcse"])
        is_small = not math.isnan(size + error) and size < 0.01 and places_for(error) > _MOST_PLACES
        exponents[parameter] = math.floor(math.log10(size)) if is_small else 0

    def cell(row: Row) -> str:
        exponent = exponents[row["parameter"]] if math.isfinite(row[name]) and row[name] else 0
        unit = 10.0**exponent
        return with_error(row[name] / unit, row[f"{name}_mcse"] / unit) + times_power_of_ten(exponent)

    return Column(name, cell)


def is_constant(row: Row) -> bool:
    """Return whether all replications gave the same estimate, up to rounding."""
    return bool(row["empirical_sd"] <= _rounding(row))


def _exact(value: float) -> str:
    """Format a value that has no Monte Carlo error, with just the digits that it needs."""
    return f"{value:,.6g}".replace("-", "−") if 1e3 <= abs(value) < 1e6 else number(value, 6)


def _rounding(row: Row) -> float:
    size = abs(row["mean_estimate" if math.isnan(row["true_value"]) else "true_value"])
    return ROUNDING * (size or abs(row["mean_estimate"]))


def _exponent(rows: pd.DataFrame) -> int:
    """Return the power of ten that spares one parameter's rows long runs of zeros, or 0 if they have none."""
    sizes = rows["true_value"].fillna(rows["mean_estimate"]).abs()
    errors = rows["mean_estimate_mcse"][rows["empirical_sd"] > ROUNDING * sizes]
    size, error = (_typical(each) for each in (sizes.where(sizes > 0, rows["empirical_sd"]), errors))
    if math.isnan(size + error):
        return 0
    magnitude, places = math.floor(math.log10(size)), places_for(error)
    if magnitude >= _LARGE:
        return -magnitude
    exponent = min(max(places - _PLACES_WHEN_SCALED, -magnitude), 2 - magnitude)  # The parameter shows from 1 to 1,000.
    return exponent if places > _MOST_PLACES and exponent > 1 else 0


def _typical(values: pd.Series) -> float:
    usable = values[(values > 1e-100) & (values < 1e100)]
    return float(np.median(usable)) if len(usable) else math.nan
