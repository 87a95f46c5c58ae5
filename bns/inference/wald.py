"""The Wald statistic, for one fit or for many replications at once, and the check of its hypothesis."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from bns.errors import InputError
from bns.models.laws import Law
from bns.models.parameter_sets import names_covering, parameter_named

_SINGULAR = 1e-12  # A correlation matrix with a smaller eigenvalue counts as singular.


def checked_hypothesis(law: type[Law], hypothesis: object, added: Sequence[str] = ()) -> dict[str, float]:
    """Return the hypothesis as a dict of valid values. `added` names the method's own parameters, such as a scale."""
    if not isinstance(hypothesis, Mapping) or not hypothesis:
        raise InputError(f"a hypothesis maps parameters to values, such as {{'rho': 0}}, and is not {hypothesis!r}")
    names_covering(law, {name: value for name, value in hypothesis.items() if name not in added})
    return {name: parameter_named(law, name).check(value) for name, value in hypothesis.items()}


def wald_statistics(
    hypothesis: Mapping[str, float],
    names: Sequence[str],
    values: np.ndarray,
    covariance: np.ndarray,
    on_logs: Collection[str] = (),
) -> np.ndarray:
    """Return d′ C⁻¹ d for the distance d of each row of `values` (m, k) from the hypothesis. C is (m, k, k).

    It is NaN where a value is missing or has no standard error. The parameters `on_logs` are tested on the log scale,
    so that a test of one parameter rejects just where its interval misses.
    """
    columns = [names.index(name) for name in hypothesis]
    covariance = covariance[:, columns][:, :, columns]
    with np.errstate(all="ignore"):
        distances = [
            values[:, i] * np.log(values[:, i] / null) if name in on_logs else values[:, i] - null
            for i, (name, null) in zip(columns, hypothesis.items(), strict=True)
        ]
        # The parameters differ by many powers of ten, so the matrix to invert is that of the correlations.
        errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        scores, correlation = np.column_stack(distances) / errors, covariance / errors[:, None] / errors[:, :, None]
        usable = np.isfinite(scores).all(axis=1) & np.isfinite(correlation).all(axis=(1, 2))
        variances, axes = np.linalg.eigh(np.where(usable[:, None, None], correlation, np.eye(len(columns))))
        statistics = ((axes * scores[:, :, None]).sum(axis=1) ** 2 / variances).sum(axis=1)
    return np.where(usable & (variances[:, 0] > _SINGULAR), statistics, np.nan)
