"""The Wald test, for one fit or for many replications at once, and the check of its hypothesis."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from bns.errors import InputError
from bns.models.laws import Law
from bns.models.parameter_sets import names_covering, parameter_named
from bns.numerics.normal import chi_square_tail

_SINGULAR = 1e-12  # A correlation matrix with a smaller eigenvalue counts as singular.


def checked_hypothesis(law: type[Law], hypothesis: object, added: Sequence[str] = ()) -> dict[str, float]:
    """Return the hypothesis as a dict of valid values. `added` names the method's own parameters, such as a scale."""
    if not isinstance(hypothesis, Mapping) or not hypothesis:
        raise InputError(f"a hypothesis maps parameters to values, such as {{'rho': 0}}, and is not {hypothesis!r}")
    names_covering(law, {name: value for name, value in hypothesis.items() if name not in added})
    return {name: parameter_named(law, name).check(value) for name, value in hypothesis.items()}


def names_at_an_end(law: type[Law], values: Mapping[str, float]) -> list[str]:
    """Return the names whose values lie at an end of a closed range, as φ = 0 and φ = 1 do."""
    ranges = (parameter_named(law, name) for name in values)
    return [each.name for each in ranges if each.is_bounded and values[each.name] in (each.lower, each.upper)]


def p_value_of(statistic: float, freedom: int, *, is_at_an_end: bool) -> float:
    """Return the p-value of a Wald or likelihood-ratio statistic, or NaN if the statistic is NaN.

    If one of the tested values is at an end of its range, the estimate meets it in half the samples. The statistic is
    then an even mixture of χ² laws with `freedom` and with one degree fewer, so the test of that value is one-sided.
    """
    tail = chi_square_tail(statistic, freedom)
    if not is_at_an_end:
        return tail
    return (tail + (chi_square_tail(statistic, freedom - 1) if freedom > 1 else statistic == 0)) / 2


def wald_tests(
    law: type[Law],
    hypothesis: Mapping[str, float],
    names: Sequence[str],
    values: np.ndarray,
    covariance: np.ndarray,
    on_coordinates: Collection[str] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """Return the Wald statistic and its p-value for each row of `values` (m, k), whose covariances are (m, k, k).

    The parameters `on_coordinates` are tested on `Parameter.to_coordinate`, where `normal_bounds` has their intervals
    after a likelihood. A value at an end of its range is tested from one side.
    """
    ranges = [parameter_named(law, name) for name in hypothesis if name in on_coordinates]
    on_logs, ends = [each.name for each in ranges if each.is_positive], names_at_an_end(law, hypothesis)
    values = values.copy()
    for each in ranges:
        if each.is_bounded:
            null, column = hypothesis[each.name], names.index(each.name)
            at = each.to_coordinate(values[:, column])
            values[:, column] = null + (at - each.to_coordinate(null)) * each.from_coordinate(at)[1]
    statistics = wald_statistics(hypothesis, names, values, covariance, on_logs)
    for end in ends:  # An estimate that has stopped at the tested end adds nothing, and leaves the others' statistic.
        rows = values[:, names.index(end)] == hypothesis[end]
        others = {name: null for name, null in hypothesis.items() if name != end}
        statistics[rows] = wald_statistics(others, names, values[rows], covariance[rows], on_logs) if others else 0
    p_values = [p_value_of(each, len(hypothesis), is_at_an_end=bool(ends)) for each in statistics.tolist()]
    return statistics, np.array(p_values)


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
