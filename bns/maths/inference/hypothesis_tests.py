"""The Wald test of a fit, which agrees with its confidence intervals."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bns.errors import InputError
from bns.maths.inference.intervals import Intervals
from bns.maths.inference.wald import wald_statistics
from bns.maths.numerics.chi_square import chi_square_tail
from bns.maths.process.parameter_sets import positive_names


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


def wald_test(intervals: Intervals, hypothesis: Mapping[str, float]) -> WaldTest:
    """Test a checked hypothesis, with the kind of errors that the intervals rest on."""
    found, drawn = intervals.estimates, intervals.bootstrap
    errors = "model" if drawn else intervals.kind
    for name in hypothesis:
        if not (deviation := found.std_errors(errors)[name]) > 0:
            why = (
                "it is fixed or exact" if deviation == 0 else f"{found.method.name} gives it no {errors} standard error"
            )
            raise InputError(f"{name} cannot be tested, since {why}")
    names, values = found.estimator.names, np.array([list(found.values.values())])
    on_logs = positive_names(found.estimator.law, names) if drawn or found.method.is_likelihood else []
    (statistic,) = wald_statistics(hypothesis, names, values, found.covariance(errors)[None], on_logs)
    if math.isnan(statistic):
        raise InputError(f"{' and '.join(hypothesis)} cannot be tested together, since one follows from the others")
    p_value = drawn.p_value(hypothesis, intervals.level) if drawn else chi_square_tail(statistic, len(hypothesis))
    return WaldTest(float(statistic), len(hypothesis), p_value)
