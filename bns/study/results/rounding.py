"""Whether two sets of estimates differ by rounding alone, as those of two CPUs or two releases of NumPy may."""

from collections.abc import Sequence

import numpy as np

from bns.study.batch.store import Piece
from bns.study.design.choice import EstimatorChoice

# Both are in standard errors. A search magnifies rounding by its finite differences, as a user's estimator may.
_OF_FORMULA, _OF_SEARCH = 1e-6, 0.01
_RELATIVE = 1e-9  # for a value that is found without error
_ASSUMED_ERROR = 1e-4  # relative, for an estimate that comes without a standard error


def beyond_rounding(
    choices: Sequence[EstimatorChoice], rebuilt: Piece, stored: Piece, *, is_same_installation: bool = False
) -> list[str]:
    """Return the names of the estimators whose values differ by more than rounding explains.

    With the same code, packages and CPU, a search has no rounding to magnify, and is held to a formula's tolerance.
    """
    names = []
    for e, choice in enumerate(choices):
        may_search = (choice.is_plugin or choice.traits.is_likelihood) and not is_same_installation
        tolerance, own = _OF_SEARCH if may_search else _OF_FORMULA, {key: values[e] for key, values in stored.items()}
        if not all(_agrees(name, values[e], own, tolerance) for name, values in rebuilt.items()):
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
