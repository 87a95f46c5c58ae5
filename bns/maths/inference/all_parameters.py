"""A fit's estimates and errors over both sets of parameters: its own, then ζ and η."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bns.maths.inference.result import Fit


def all_estimates(fit: "Fit") -> dict[str, float]:
    return fit.params | fit.generic_params


def all_std_errors(fit: "Fit", kind: str) -> dict[str, float]:
    if kind == "model":
        return fit.model_std_errors | fit.generic_model_std_errors
    return fit.robust_std_errors | fit.generic_robust_std_errors
