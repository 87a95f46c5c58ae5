"""Sort the fits of several datasets into panels. Likelihoods can be compared within a panel, and only there."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bns.models.laws import LAWS
from bns.results.dataset_results import DatasetResults

_ROUNDING = 1e-9  # fit.nc holds the second series times its estimated scale, and dividing by that again rounds.


def in_panels(fits: Sequence[DatasetResults]) -> list[list[DatasetResults]]:
    """Group the fits that saw the same numbers and have the same kind of likelihood, or none. They keep their order."""
    panels: list[list[DatasetResults]] = []
    for each in sorted(fits, key=lambda each: bool(each.cause)):  # Those without an estimate store too little to lead.
        if panel := next((panel for panel in panels if _belongs_with(each, panel[0])), None):
            panel.append(each)
        else:
            panels.append([each])
    return sorted((sorted(panel, key=fits.index) for panel in panels), key=lambda panel: fits.index(panel[0]))


def _belongs_with(results: DatasetResults, first: DatasetResults) -> bool:
    if _setting(results) != _setting(first) or not _are_equal(results.cube["x"].values, first.cube["x"].values):
        return False
    return bool(results.cause) or _are_equal(_second_series(results), _second_series(first))


def _setting(results: DatasetResults) -> list[Any]:
    """Return what the fits of a panel share, apart from the numbers in their series."""
    fit, kind = results.fit, results.kind
    setting = [fit["series"], fit["period"], fit["dt"], kind.has_likelihood, kind.is_filtered]
    if kind.has_likelihood and not kind.is_filtered:
        # If a step can pass without a jump, V's transition law has an atom, whose place depends on λ. Such a
        # likelihood multiplies probabilities with densities, so it is on another scale than one without that atom.
        setting += [fit["law"], fit["fixed"].get("lambda") if LAWS[fit["law"]].finite_activity else None]
    return setting


def _second_series(results: DatasetResults) -> np.ndarray:
    """Return the series that the fit saw beside the returns, in its own unit. It is empty if there was none."""
    name = "measure" if results.kind.is_filtered or "measure" in results.cube else "v"
    if name not in results.cube:
        return np.empty(0)
    return results.cube[name].values / results.fit["estimates"].get("scale", 1)


def _are_equal(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and np.allclose(one, other, rtol=_ROUNDING, atol=0, equal_nan=True)
