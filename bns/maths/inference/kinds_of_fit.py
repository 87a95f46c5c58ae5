"""The class of result that goes with each estimator."""

from collections.abc import Mapping
from typing import Any

from bns.maths.estimators.base import Estimate, Estimator
from bns.maths.inference.result import Fit


def fit_of(
    estimator: Estimator,
    sample: Any,
    estimate: Estimate,
    errors: str | None = None,
    choices: Mapping[str, str] | None = None,
    *,
    has_named_law: bool = True,
) -> Fit:
    """`sample` is a `History` if the estimator hides the variance, and otherwise a `Sample`."""
    kind: type[Fit] = Fit
    if estimator.method.sees_options:
        from bns.maths.inference.implied_fit import ImpliedFit  # It is slow to load.

        kind = ImpliedFit
    elif estimator.method.is_likelihood:
        from bns.maths.inference.likelihood_fits import FilterFit, LikelihoodFit  # They are slow to load.

        kind = FilterFit if estimator.method.hides_variance else LikelihoodFit
    return kind(estimator.method.name, estimator, sample, estimate, errors, choices or {}, has_named_law)
