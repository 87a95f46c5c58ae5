"""Decide whether two sets of estimates differ only by rounding, as those of two CPUs or NumPy releases may."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bns.montecarlo.batch_values import Piece
from bns.montecarlo.procedures import EstimatorChoice

# These are in standard errors. The finite differences of a numerical search magnify rounding, and so may a plug-in.
FORMULA_TOLERANCE, SEARCH_TOLERANCE = 1e-6, 0.01
RELATIVE_SEARCH_TOLERANCE = 1e-3  # for what follows from a search and has no standard error, such as a forecast
EXACT_TOLERANCE = 1e-9  # the relative tolerance for an estimate whose standard error is 0
_ASSUMED_ERROR = 1e-4  # the relative standard error of an estimate that has none
Numbers = np.ndarray | float


class Margin(NamedTuple):
    """How far rounding may move some values: by a tolerance times the `scale`, and by the `slack` in any case."""

    scale: Numbers
    slack: Numbers = 0
    error: Numbers = np.nan  # their standard or Monte Carlo error, which is the unit in which to state a difference

    def allowed(self, tolerance: float) -> np.ndarray:
        return np.nan_to_num(tolerance * np.asarray(self.scale) + self.slack, posinf=0)


def beyond_rounding(
    choices: Sequence[EstimatorChoice], rebuilt: Piece, stored: Piece, *, is_same_installation: bool = False
) -> list[str]:
    """Return the names of the estimators whose values differ by more than rounding explains."""
    names = []
    for index, choice in enumerate(choices):
        tolerance = tolerance_of(choice, is_same_installation=is_same_installation)
        own = {key: values[index] for key, values in stored.items()}
        if not all(_agrees(name, values[index], own, tolerance) for name, values in rebuilt.items()):
            names.append(choice.name)
    return names


def tolerance_of(choice: EstimatorChoice, *, is_same_installation: bool) -> float:
    """Return the number of standard errors by which rounding may move an estimator's values.

    With the same code, packages and CPU, a numerical search must agree as closely as an explicit formula.
    """
    may_search = (choice.is_plugin or choice.traits.is_likelihood) and not is_same_installation
    return SEARCH_TOLERANCE if may_search else FORMULA_TOLERANCE


def margin_of(name: str, stored: Piece) -> Margin:
    """Return the margin of a variable of estimates.nc, from the stored values of one estimator."""
    if name == "status":
        return Margin(0)
    if name.endswith("p_value"):  # A p-value moves less than its statistic.
        return Margin(1)
    group = next((prefix for prefix in ("moment_", "measure_") if name.startswith(prefix)), "")
    return margin_of_estimate(stored[name], stored[f"{group}estimate"], stored[f"{group}std_error"])


def margin_of_estimate(value: Numbers, estimate: Numbers, error: Numbers) -> Margin:
    """Return the margin of a value that is an estimate, its standard error or an end of its interval."""
    size = np.abs(estimate)
    scale = np.where(np.isfinite(error), error, _ASSUMED_ERROR * size)
    return Margin(scale, EXACT_TOLERANCE * np.fmax(size, np.abs(value)), error)


def _agrees(name: str, rebuilt: np.ndarray, stored: Piece, tolerance: float) -> bool:
    allowed = margin_of(name, stored).allowed(tolerance)
    with np.errstate(invalid="ignore"):
        is_near = (rebuilt == stored[name]) | (np.abs(rebuilt - stored[name]) <= allowed)
    return bool((is_near | (np.isnan(rebuilt) & np.isnan(stored[name]))).all())
