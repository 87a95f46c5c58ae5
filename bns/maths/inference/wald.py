"""Wald tests that some parameters have given values."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bns.errors import InputError
from bns.maths.numerics.checks import finite, positive
from bns.maths.numerics.chi_square import chi_square_tail
from bns.maths.process.laws import Law
from bns.maths.process.model import is_signed, names_covering

_SINGULAR = 1e-12  # an eigenvalue of a correlation matrix


class WaldTest(NamedTuple):
    """The test that some parameters have given values, as `Fit.wald_test` returns it. No field has a unit.

    Attributes
    ----------
    statistic : float
        Asymptotically χ² if the hypothesis holds.
    degrees_of_freedom : int
        The number of values in the hypothesis.
    p_value : float
        A small one speaks against the hypothesis.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> test = bns.fit(path.x, path.v, dt=1 / 250).wald_test({"rho": 0})
    >>> test.degrees_of_freedom, test.p_value < 0.001
    (1, True)
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float


def checked_hypothesis(law: type[Law], hypothesis: object, further: Sequence[str] = ()) -> dict[str, float]:
    """`further` are the parameters beside the model's, such as a proxy's scale."""
    if not isinstance(hypothesis, Mapping) or not hypothesis:
        raise InputError(f"a hypothesis maps parameters to values, such as {{'rho': 0}}, and is not {hypothesis!r}")
    names_covering(law, {name: value for name, value in hypothesis.items() if name not in further})
    return {name: (finite if is_signed(name) else positive)(name, value) for name, value in hypothesis.items()}


def wald_statistics(
    hypothesis: Mapping[str, float], names: Sequence[str], values: np.ndarray, covariance: np.ndarray, *, on_logs: bool
) -> np.ndarray:
    """d′ C⁻¹ d for the distance d of each row of `values` (m, k) from the hypothesis, with `covariance` (m, k, k).

    It is NaN where a value is missing, or has no error. With `on_logs`, positive parameters are tested on their
    logarithms, so that a test of one parameter rejects just where its interval misses.
    """
    columns = [names.index(name) for name in hypothesis]
    covariance = covariance[:, columns][:, :, columns]
    with np.errstate(all="ignore"):
        distances = [
            values[:, i] * np.log(values[:, i] / null) if on_logs and not is_signed(name) else values[:, i] - null
            for i, (name, null) in zip(columns, hypothesis.items(), strict=True)
        ]
        # The parameters differ by many powers of ten, so the matrix to invert is that of the correlations.
        errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        scores, correlation = np.column_stack(distances) / errors, covariance / errors[:, None] / errors[:, :, None]
        usable = np.isfinite(scores).all(axis=1) & np.isfinite(correlation).all(axis=(1, 2))
        variances, axes = np.linalg.eigh(np.where(usable[:, None, None], correlation, np.eye(len(columns))))
        statistics = ((axes * scores[:, :, None]).sum(axis=1) ** 2 / variances).sum(axis=1)
    return np.where(usable & (variances[:, 0] > _SINGULAR), statistics, np.nan)


def p_value(statistic: float, freedom: int) -> float:
    return math.nan if math.isnan(statistic) else chi_square_tail(statistic, freedom)
