"""The forecast of each step's return from the steps before it: its variance, density, quantiles and shortfalls.

No forecast depends on the data of its own step or of a later one, down to the last bit.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bns.filtering.causal_filter import causal_steps
from bns.filtering.quadrature_filter import FilterParameters, check_parameters
from bns.forecasting.summed_return import NextReturn, checked_probabilities
from bns.numerics.checks import count
from bns.observation.history import History

_ROWS_AT_A_TIME = 32


class NextStepForecasts(NamedTuple):
    """A row for each step. `log_density` and `pit` judge the forecast by the return, and are NaN if it is missing."""

    state: np.ndarray  # the mean of V at the step's start
    variance: np.ndarray  # that of the step's return
    log_density: np.ndarray  # that of the return alone, even if the filter sees a measure
    pit: np.ndarray  # the probability of a lower return
    quantiles: np.ndarray  # (steps, levels)
    shortfalls: np.ndarray  # the mean return below the quantile, or above it at a level above one half
    log_likelihood: np.ndarray  # the log density of the return and any log measurement together


def next_step_forecasts(
    history: History, parameters: FilterParameters, levels: Sequence[float], first: int = 0
) -> NextStepForecasts:
    """Forecast the steps from the position `first` on. The earlier ones are only filtered."""
    check_parameters(parameters, history.dt)
    levels, first = checked_probabilities("levels", levels), count("first", first, 0, len(history))
    steps, next_return = len(history) - first, NextReturn(parameters.model, history.dt)
    shapes = {"quantiles": (steps, len(levels)), "shortfalls": (steps, len(levels))}
    found = NextStepForecasts._make(np.empty(shapes.get(name, steps)) for name in NextStepForecasts._fields)
    numbered = enumerate(causal_steps(history, parameters, first), first)
    for _, group in groupby(numbered, lambda each: each[0] // _ROWS_AT_A_TIME):
        positions, results = zip(*group, strict=True)
        rows, places = np.subtract(positions, first), np.remainder(positions, _ROWS_AT_A_TIME)
        found.state[rows] = [each.before.mean for each in results]
        _, found.log_density[rows], found.pit[rows], found.log_likelihood[rows] = zip(*results, strict=True)
        # Vectorised arithmetic may round by an entry's place. So a step always has the same place in a full batch.
        states = [results[0].before] * _ROWS_AT_A_TIME
        states[places[0] : places[-1] + 1] = [each.before for each in results]
        found.variance[rows] = next_return.mean_and_variance(states)[1][places]
        if levels:
            laws = next_return.laws(states)
            for column, level in enumerate(levels):
                quantiles = laws.quantile(level)
                found.quantiles[rows, column] = quantiles[places]
                found.shortfalls[rows, column] = laws.shortfall(level, quantiles)[places]
    return found
