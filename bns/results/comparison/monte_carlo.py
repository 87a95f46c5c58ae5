"""Test whether the performance measures of two runs of a scenario agree within their Monte Carlo errors."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from bns.results.comparison.arrays import aligned, place_in
from bns.results.comparison.margins import MCSE, count_behind, of_summary
from bns.results.comparison.tally import MONTE_CARLO_ERRORS, Tally
from bns.results.rounding import Margin

LEAST_REPLICATIONS = 30  # With fewer, a Monte Carlo error is itself too uncertain.
_SIZE = 0.01  # of all the tests of a scenario together


@dataclass(frozen=True)
class Agreement:
    """`gaps` has the measures that are unequal, in Monte Carlo errors of their difference. Chance explains `limit`."""

    gaps: Tally
    limit: float

    @property
    def holds(self) -> bool:
        return all(each.errors <= self.limit for each in self.gaps.largest)


def agreement(summaries: Iterable[tuple[xr.Dataset, xr.Dataset]]) -> Agreement | None:
    """Compare each measure that has a Monte Carlo error in both runs. Return None if none has enough replications.

    The runs are taken to be independent. If they share paths, their difference varies less, and the test is cautious.
    """
    gaps, fewest = Tally("", MONTE_CARLO_ERRORS), np.iinfo(int).max
    done: list[str] = []
    for pair in summaries:
        first, second, names = aligned(Tally(""), *pair)
        if done:  # The generic summary repeats all but some parameters.
            first, second = (cube.drop_sel(parameter=done, errors="ignore") for cube in (first, second))
            names = [name for name in names if "parameter" in first[name].dims]
        done = list(first["parameter"].values)
        first_values, second_values = first.variables, second.variables
        for name in (name for name in names if name + MCSE in names):
            ours, theirs = first_values[name].values, second_values[name].values
            error = np.hypot(first_values[name + MCSE].values, second_values[name + MCSE].values)
            count = np.minimum(count_behind(name, first_values), count_behind(name, second_values))
            usable = np.isfinite(ours + theirs + error) & (count >= LEAST_REPLICATIONS)
            if "parameter2" in first_values[name].dims:  # Each pair counts once.
                usable &= np.tri(usable.shape[-1], k=-1, dtype=bool)
            slack = np.broadcast_to(of_summary(name, first_values, second_values).slack, error.shape)
            margin = partial(Margin, 0, slack[usable], error[usable])
            gaps.add(name, ours[usable], theirs[usable], partial(_place, first, name, np.argwhere(usable)), margin)
            fewest = count[usable].min(initial=fewest)
    if not gaps.values:
        return None
    return Agreement(gaps, float(stdtrit(fewest - 1, 1 - _SIZE / 2 / gaps.values)))


def _place(cube: xr.Dataset, name: str, positions: np.ndarray, at: tuple[int, ...]) -> dict:
    return place_in(cube, cube[name].dims, {}, tuple(positions[at[0]]))
