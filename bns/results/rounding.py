"""Decide whether two sets of estimates differ only by rounding, as those of two CPUs or NumPy releases may."""

from collections.abc import Sequence

import numpy as np

from bns.montecarlo.batch_values import Piece
from bns.montecarlo.procedures import EstimatorChoice

# These are in standard errors. The finite differences of a numerical search magnify rounding, and so may a plug-in.
_FORMULA_TOLERANCE, _SEARCH_TOLERANCE = 1e-6, 0.01
_RELATIVE = 1e-9  # the tolerance for an estimate whose standard error is 0
_ASSUMED_ERROR = 1e-4  # the relative standard error of an estimate that has none


def beyond_rounding(
    choices: Sequence[EstimatorChoice], rebuilt: Piece, stored: Piece, *, is_same_installation: bool = False
) -> list[str]:
    """Return the names of the estimators whose values differ by more than rounding explains.

    With the same code, packages and CPU, a numerical search must agree as closely as an explicit formula.
    """
    names = []
    for index, choice in enumerate(choices):
        may_search = (choice.is_plugin or choice.traits.is_likelihood) and not is_same_installation
        tolerance = _SEARCH_TOLERANCE if may_search else _FORMULA_TOLERANCE
        own = {key: values[index] for key, values in stored.items()}
        if not all(_agrees(name, values[index], own, tolerance) for name, values in rebuilt.items()):
            names.append(choice.name)
    return names


def _agrees(name: str, rebuilt: np.ndarray, stored: Piece, tolerance: float) -> bool:
    allowed: np.ndarray | float = 0 if name == "status" else tolerance  # A p-value moves less than its statistic.
    if name != "status" and not name.endswith("p_value"):
        group = next((prefix for prefix in ("moment_", "measure_") if name.startswith(prefix)), "")
        size, error = np.abs(stored[f"{group}estimate"]), stored[f"{group}std_error"]
        allowed = tolerance * np.where(np.isfinite(error), error, _ASSUMED_ERROR * size)
        allowed = np.nan_to_num(allowed + _RELATIVE * np.fmax(size, np.abs(stored[name])), posinf=0)
    with np.errstate(invalid="ignore"):
        is_near = (rebuilt == stored[name]) | (np.abs(rebuilt - stored[name]) <= allowed)
    return bool((is_near | (np.isnan(rebuilt) & np.isnan(stored[name]))).all())
