"""The result of a fit."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bns.errors import BNSWarning, EstimationError, InputError
from bns.maths.estimators import build
from bns.maths.estimators.base import Estimate, Estimator, JTest
from bns.maths.inference.asymptotics import labelled
from bns.maths.inference.diagnostics import Diagnostics, diagnose
from bns.maths.inference.intervals import Interval, Intervals, default_kind, intervals_of, reason_for_kind
from bns.maths.inference.rejections import rejections
from bns.maths.inference.summary import lines_of, table_of
from bns.maths.inference.verdict import Rejection, verdict_on
from bns.maths.inference.wald import WaldTest, checked_hypothesis, p_value, wald_statistics
from bns.maths.observed.sample import Sample
from bns.maths.process.model import GENERIC, Model, all_names, own_names
from bns.maths.process.simulation import Seed

if TYPE_CHECKING:
    import pandas as pd


class Text(str):
    """A string that a notebook or prompt shows as it is."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates and their errors, as `fit` returns them.

    Dicts go by name: the law's own two parameters, lambda, mu, beta, rho, and any that the method adds, such as a
    proxy's scale. Values are in the units of `Model`, with the unit of time that `dt` set. What the method does not
    estimate is NaN. A fixed parameter has an error of 0.

    Attributes
    ----------
    method : str
        The estimator's name.
    estimator, sample, estimate
        What the properties are computed from.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, path.v, dt=1 / 250)
    >>> list(fit.params), fit.observations, fit.errors
    (['nu', 'alpha', 'lambda', 'mu', 'beta', 'rho'], 8000, 'model')
    >>> print(f"{fit.generic_params['zeta']:.4f} ({fit.generic_std_errors['zeta']:.4f})")
    0.0408 (0.0004)
    """

    method: str
    estimator: Estimator = field(repr=False)
    sample: Sample = field(repr=False)
    estimate: Estimate = field(repr=False)
    _named_kind: str | None = field(default=None, repr=False)  # of intervals
    _choices: Mapping[str, str] = field(default_factory=dict, repr=False)
    _has_named_law: bool = field(default=True, repr=False)

    @property
    def observations(self) -> int:
        """The transitions that were used, or the days for a fit to intra-day returns alone."""
        sample = self.sample
        if self.estimator.needs_variance:
            return len(sample)
        return len(sample) + (1 if sample.position is None else 1 + int((np.diff(sample.position) > 1).sum()))

    @property
    def dt(self) -> float:
        """The step, in the unit of time of the estimates."""
        return self.sample.dt

    @property
    def fixed(self) -> dict[str, float]:
        """The values that were given instead of estimated, by name."""
        return self.estimator.fixed

    @property
    def j_test(self) -> JTest | None:
        """The test of the overidentifying conditions, or None if the method has none."""
        return self.estimate.j_test

    @property
    def model(self) -> Model:
        """The fitted model, ready for `simulate`. It raises an `InputError` if a parameter has no estimate."""
        params = {name: self.params[name] for name in own_names(self.estimator.law)}
        if missing := [name for name, value in params.items() if math.isnan(value)]:
            raise InputError(f"{self.method} does not estimate {', '.join(missing)}. Fix them to get a whole model.")
        return Model.from_params(self.estimator.law, params)

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return self._named(self._values)

    @property
    def generic_params(self) -> dict[str, float]:
        """The estimates as (lambda, zeta, eta, mu, beta, rho)."""
        return self._named(self._values, GENERIC)

    @cached_property
    def interval_kind(self) -> str:
        """The kind of the intervals, as `errors` named it or as bns chose it: "model", "robust" or "bootstrap"."""
        if self._named_kind == "model" and not self._has_model_errors:
            return "robust"
        return self._named_kind or default_kind(self)

    @property
    def errors(self) -> str:
        """The kind of `std_errors` and `covariance`, which the intervals rest on. The bootstrap takes the model's."""
        return "robust" if self.interval_kind == "robust" else "model"

    @property
    def choices(self) -> dict[str, str]:
        """A sentence on each of "dt", "method", "law", any "measure" and "interval_kind": what it is, and why.

        "rows" says what was done to the data, if anything was.
        """
        return {**self._choices, "interval_kind": reason_for_kind(self)}

    @property
    def verdict(self) -> str:
        """A few sentences on what can be trusted in this fit. `rejections` and `diagnostics` have the details."""
        return verdict_on(self._intervals).text

    @property
    def std_errors(self) -> dict[str, float]:
        """The standard errors of `params`, of the kind that `errors` names."""
        return self._deviations(self.errors)

    @property
    def generic_std_errors(self) -> dict[str, float]:
        """The standard errors of `generic_params`, of the kind that `errors` names."""
        return self._deviations(self.errors, GENERIC)

    @property
    def model_std_errors(self) -> dict[str, float]:
        """Plug-in errors: the asymptotic deviations at the estimate over √n, for a variance without noise."""
        return self._deviations("model")

    @property
    def robust_std_errors(self) -> dict[str, float]:
        """Sandwich errors with a HAC covariance, which do not rest on the model."""
        return self._deviations("robust")

    @property
    def generic_model_std_errors(self) -> dict[str, float]:
        """The model's errors of `generic_params`."""
        return self._deviations("model", GENERIC)

    @property
    def generic_robust_std_errors(self) -> dict[str, float]:
        """The robust errors of `generic_params`."""
        return self._deviations("robust", GENERIC)

    @property
    def covariance(self) -> "pd.DataFrame":
        """The estimated covariance of `params`."""
        names = list(self.params)
        return labelled(self._covariance(self.errors), self._names, self._names).loc[names, names]

    @property
    def generic_covariance(self) -> "pd.DataFrame":
        """The estimated covariance of `generic_params`."""
        return labelled(self._covariance(self.errors), self._names, self._names).loc[list(GENERIC), list(GENERIC)]

    def conf_int(
        self, level: float = 0.95, errors: str | None = None, *, draws: int | None = None, seed: Seed = None
    ) -> dict[str, Interval]:
        """Confidence intervals of `params`. docs/intervals.md says which kind to trust when.

        Parameters
        ----------
        level : float
            The nominal coverage, as a fraction between 0 and 1.
        errors : {"model", "robust", "bootstrap"}, optional
            The first two give normal intervals from that kind of standard errors. "bootstrap" gives the bootstrap-t,
            which holds in shorter samples if the variance is seen exactly. The default is `interval_kind`.
        draws : int, optional
            The number of samples that the bootstrap simulates. The default is 999, or 199 if bns chose the bootstrap
            and the estimator is slow.
        seed : int, SeedSequence or Generator, optional
            The bootstrap's. The default is fixed, so that a call repeats.

        Returns
        -------
        dict of Interval
            By parameter.

        Warns
        -----
        BNSWarning
            The `verdict` on these intervals is adverse.

        Examples
        --------
        >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
        >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, path.v, dt=1 / 250)
        >>> [round(end, 3) for end in fit.conf_int(0.99, errors="robust")["rho"]]
        [-0.114, -0.086]
        >>> [round(end, 2) for end in fit.conf_int(errors="bootstrap", draws=199)["rho"]]
        [-0.11, -0.09]
        """
        return _with_warning(self._intervals_of(level, errors, draws, seed), list(self.params))

    def generic_conf_int(
        self, level: float = 0.95, errors: str | None = None, *, draws: int | None = None, seed: Seed = None
    ) -> dict[str, Interval]:
        """Confidence intervals of `generic_params`. `level`, `errors`, `draws` and `seed` are as in `conf_int`.

        Examples
        --------
        >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=2, mu=0.2, rho=-0.7)
        >>> path = bns.simulate(model, n=2500, dt=1 / 250, seed=1)
        >>> lower, upper = bns.fit(path.x, path.v, dt=1 / 250).generic_conf_int(errors="bootstrap")["eta"]
        >>> 0 < lower < model.law.eta < upper
        True
        """
        return _with_warning(self._intervals_of(level, errors, draws, seed), GENERIC)

    def wald_test(
        self, hypothesis: Mapping[str, float], errors: str | None = None, *, draws: int | None = None, seed: Seed = None
    ) -> WaldTest:
        """Test that one or several parameters have given values.

        With one parameter, it rejects at the size 1 − level just where the interval of `conf_int` misses. So
        "ml", "filter" and the bootstrap test positive parameters on their logarithms.

        Parameters
        ----------
        hypothesis : mapping
            The values, such as {"mu": 0, "beta": 0}. It may name the law's own parameters, or zeta and eta.
        errors, draws, seed
            As in `conf_int`. With "bootstrap", the p-value is the rank of the statistic among those of the draws.

        Returns
        -------
        WaldTest

        Raises
        ------
        InputError
            A parameter is unknown, or has no standard error because it is fixed, exact or not estimated. Or a
            fixed value ties the tested ones to each other.

        Warns
        -----
        BNSWarning
            As `conf_int` does: where intervals cover too little, the test rejects too often.

        Examples
        --------
        >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
        >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, path.v, dt=1 / 250)
        >>> fit.wald_test({"beta": 0}).p_value > 0.05, fit.wald_test({"mu": 0, "beta": 0}).p_value < 0.001
        (True, True)
        """
        values = checked_hypothesis(self.estimator.law, hypothesis, self._names[8:])
        intervals = self._intervals_of(0.95, errors, draws, seed)
        drawn, kind = intervals.bootstrap, "model" if intervals.bootstrap else intervals.kind
        for name, deviation in self._deviations(kind, list(values)).items():
            if not deviation > 0:
                why = "it is fixed or exact" if deviation == 0 else f"{self.method} gives it no {kind} standard error"
                raise InputError(f"{name} cannot be tested, since {why}")
        covariance, on_logs = self._covariance(kind), self.estimator.intervals_on_logs or drawn is not None
        (statistic,) = wald_statistics(values, self._names, self._values[None], covariance[None], on_logs=on_logs)
        if math.isnan(statistic):
            raise InputError(f"{' and '.join(values)} cannot be tested together, since one follows from the others")
        _with_warning(intervals, list(values))
        chance = drawn.p_value(values, 0.95) if drawn else p_value(statistic, len(values))
        return WaldTest(float(statistic), len(values), chance)

    def rejections(self) -> list[str]:
        """A sentence for each assumption of the estimator that the data reject, with its effect and the remedy.

        An empty list is no proof: in a short sample the tests see little.

        Examples
        --------
        >>> import numpy as np
        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2, alpha=50), lam=25), n=8000, dt=1 / 250, seed=1)
        >>> bns.fit(path.x, path.v).rejections()
        []
        >>> noise = np.random.default_rng(1).lognormal(0, 0.2, 8001)
        >>> bns.fit(path.x, noise * path.v, method="simple").rejections()
        ['the data reject a variance without noise, which simple assumes: ...']
        """
        return [str(each) for each in self._rejections]

    def diagnostics(self) -> Diagnostics:
        """Check the fitted model against the data. docs/data.md says how to read the checks.

        Returns
        -------
        Diagnostics

        Examples
        --------
        >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
        >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, path.v, dt=1 / 250)
        >>> round(fit.diagnostics().share_in_lower_tail, 2)
        0.05
        """
        estimator, sample = getattr(self.estimator, "inner", self.estimator), self.sample.scaled(self.scale)
        with np.errstate(all="ignore"):
            return diagnose(estimator, sample, self.estimate.theta[:6], self.robust_std_errors["lambda"])

    @property
    def scale(self) -> float:
        """The factor that turns the given series into the variance. It is 1 unless that series is a proxy."""
        return self.params.get("scale", 1.0)

    def summary(self, errors: str | None = None, *, draws: int | None = None, seed: Seed = None) -> str:
        """A table of the estimates, ζ, η and the half-life with 95% intervals, then the choices and the verdict.

        An adverse verdict comes first.

        Parameters
        ----------
        errors, draws, seed
            The kind of intervals, as in `conf_int`.

        Returns
        -------
        str

        Examples
        --------
        >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
        >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, path.v, dt=1 / 250)
        >>> print(fit.summary())
        Gamma-OU model, simple estimator, 8,000 observations, dt = 0.004
        ...
        """
        intervals = self._intervals_of(0.95, errors, draws, seed)
        verdict = verdict_on(intervals)
        choices = self.choices if errors is None else self._choices
        paragraphs = [table_of(intervals), lines_of(choices.values())]
        paragraphs.insert(0 if verdict.is_adverse else len(paragraphs), lines_of([f"Verdict: {verdict.text}"]))
        return Text("\n\n".join(filter(None, paragraphs)))

    @cached_property
    def _intervals(self) -> Intervals:
        return intervals_of(self, 0.95, None)

    def _intervals_of(self, level: float, errors: str | None, draws: int | None, seed: Seed) -> Intervals:
        """The default ones are kept, since they may take a bootstrap."""
        if level == 0.95 and errors is None and draws is None and seed is None:
            return self._intervals
        return intervals_of(self, level, errors, draws, seed)

    @property
    def _is_doubtful(self) -> bool:
        """Whether a user who reads the estimates alone must be told the verdict."""
        return bool(self.estimate.doubt)

    @property
    def _has_model_errors(self) -> bool:
        return self.estimator.has_model_errors and bool(np.isfinite(self._model_covariance).all())

    @cached_property
    def _rejections_of_model(self) -> list[Rejection]:
        """Those that decide the kind of intervals."""
        return rejections(self, self._refit)

    @property
    def _rejections(self) -> list[Rejection]:
        return self._rejections_of_model

    def _remarks(self) -> list[str]:
        """Lines for the foot of its table."""
        if self.j_test is None:
            return []
        return ["J test: {:.4g} on {} degrees of freedom, p = {:.3g}".format(*self.j_test)]

    def _refit(self, method: str) -> "Fit":
        """The same data by another method, with nothing fixed."""
        if method == self.method and not self.fixed:
            return self
        estimator = build(method, self.estimator.law, proxy="scale" in self.params)
        return Fit(method, estimator, self.sample, estimator.estimate(self.sample))

    @cached_property
    def _values(self) -> np.ndarray:
        return self.estimator.all_values(self.estimate.theta)

    @property
    def _names(self) -> tuple[str, ...]:
        return (*all_names(self.estimator.law), *self.estimator.further_names)[: len(self._values)]

    @cached_property
    def _model_covariance(self) -> np.ndarray:
        theta, covariance = self.estimate.theta, np.full((6, 6), np.nan)
        with np.errstate(all="ignore"):
            if self.estimate.covariances:
                covariance = self.estimate.covariances["model"]
            elif self.estimator.needs_variance:
                covariance = self.estimator.covariance(theta[None], self.dt)[0] / len(self.sample)
            return self.estimator.all_covariances(theta, covariance)

    @cached_property
    def _robust_covariance(self) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                if self.estimate.covariances:
                    return self.estimator.all_covariances(self.estimate.theta, self.estimate.covariances["robust"])
                return self.estimator.robust_covariance(self.sample, self.estimate.theta)
        except EstimationError:  # A nudged sample has no estimate, so there is no derivative.
            return np.full((len(self._values),) * 2, np.nan)

    def _covariance(self, errors: str) -> np.ndarray:
        return self._model_covariance if errors == "model" else self._robust_covariance

    def _deviations(self, errors: str, names: Sequence[str] | None = None) -> dict[str, float]:
        return self._named(np.sqrt(np.diag(self._covariance(errors))), names)

    def _named(self, values: np.ndarray, names: Sequence[str] | None = None) -> dict[str, float]:
        by_name = dict(zip(self._names, values.tolist(), strict=True))
        return {name: by_name[name] for name in names or self._names[:6] + self._names[8:]}


def _with_warning(intervals: Intervals, names: Sequence[str]) -> dict[str, Interval]:
    if (verdict := verdict_on(intervals)).is_adverse:
        warnings.warn(verdict.text, BNSWarning, stacklevel=3)
    return {name: intervals.bounds[name] for name in names}
