"""The class `Fit`, which holds a fit's estimates and computes its intervals, tests and summary."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import ArrayLike

from bns.errors import BNSWarning, InputError
from bns.estimators.base import Estimate, Estimator, JTest
from bns.inference import intervals as ci
from bns.inference.asymptotics import labelled
from bns.inference.diagnostics import Diagnostics, diagnose
from bns.inference.estimates import Estimates
from bns.inference.hypothesis_tests import (
    ExcitationTest,
    WaldTest,
    excitation_test,
    has_test_under_null,
    wald_test,
    wald_test_under_null,
)
from bns.inference.intervals import Interval, Intervals
from bns.inference.saved_fit import SampleFacts, SavedFit, saved_from
from bns.inference.specification_tests import rejections
from bns.inference.summary import remarks_on_phi, summary_table, wrap_sentences
from bns.inference.verdict import Rejection, Verdict, verdict_on
from bns.inference.wald import checked_hypothesis
from bns.models.laws import Law
from bns.models.model import Model
from bns.models.parameter_sets import generic_names, own_names
from bns.models.parameters import SCALE
from bns.models.simulation import Seed
from bns.numerics.checks import confidence_level
from bns.observation.sample import Sample

if TYPE_CHECKING:
    import pandas as pd

    from bns.inference.likelihood_fits import FilterFit

_Value = TypeVar("_Value")
_SOURCES = {"model": "model-based standard errors", "robust": "robust standard errors", "bootstrap": "the bootstrap-t"}


class Text(str):
    """A string that a notebook or the Python prompt shows without quotes or escapes."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, eq=False)
class Fit:
    """The estimates of a fit and their standard errors, as `fit` returns them. `method` is the estimator's name.

    Dicts are keyed by parameter: the law's own, lambda, mu, beta, rho, and any that the method adds, such as a
    proxy's scale. Values are in the units of `Model`, with the unit of time that `dt` set. A parameter that the method
    does not estimate is NaN, and a fixed one has a standard error of 0. The properties are computed from the attributes
    `estimator`, `sample` and `estimate`.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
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
    _named_kind: str | None = field(default=None, repr=False)  # the kind of intervals that the user asked for
    _choices: Mapping[str, str] = field(default_factory=dict, repr=False)
    _has_named_law: bool = field(default=True, repr=False)
    _facts: SampleFacts = field(default=SampleFacts(), repr=False)

    @property
    def observations(self) -> int:
        """The number of steps that were used, or of days for a fit to intra-day returns alone."""
        return self._estimates.observations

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
        """Hansen's J test of the overidentifying restrictions, or None if the method has none."""
        return self.estimate.j_test

    @cached_property
    def excitation_test(self) -> ExcitationTest | None:
        """The test of φ = 0, which is the paper's model, or None unless the law is "hawkes" and φ is free."""
        return excitation_test(self.estimator, self.sample, self.estimate)

    @property
    def model(self) -> Model:
        """The fitted model, ready for `simulate`. It raises an `InputError` if a parameter has no estimate."""
        return self._estimates.model

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return self._own(self._estimates.values)

    @property
    def generic_params(self) -> dict[str, float]:
        """The estimates as (lambda, zeta, eta, mu, beta, rho), followed by any phi."""
        return self._generic(self._estimates.values)

    @property
    def interval_kind(self) -> str:
        """The kind of the intervals, as `errors` named it or as bns chose it: "model", "robust" or "bootstrap"."""
        return self._interval_choice[0]

    @property
    def errors(self) -> str:
        """The kind of `std_errors` and `covariance`: "robust" for robust intervals, and otherwise "model"."""
        return "robust" if self.interval_kind == "robust" else "model"

    @property
    def choices(self) -> dict[str, str]:
        """Sentences that state and explain the "dt", "method", "law", any "measure", and the "interval_kind".

        If rows of the data were changed or left out, the key "rows" says how.
        """
        kind, reason = self._interval_choice
        source = _SOURCES[kind]
        if kind == "bootstrap" and self._bootstrap_law is not self.estimator.law:
            source += f" under the {self._bootstrap_law.name} law"
        return {**self._choices, "interval_kind": f"The intervals come from {source}, {reason}."}

    @property
    def verdict(self) -> str:
        """A few sentences on what can be trusted in this fit. `rejections` and `diagnostics` have the details."""
        return self._verdict(self._default_intervals).text

    @property
    def std_errors(self) -> dict[str, float]:
        """The standard errors of `params`, of the kind that `errors` names."""
        return self._own(self._estimates.std_errors(self.errors))

    @property
    def generic_std_errors(self) -> dict[str, float]:
        """The standard errors of `generic_params`, of the kind that `errors` names."""
        return self._generic(self._estimates.std_errors(self.errors))

    @property
    def model_std_errors(self) -> dict[str, float]:
        """The model-based standard errors: the asymptotic ones at the estimates, for a variance without noise."""
        return self._own(self._estimates.std_errors("model"))

    @property
    def robust_std_errors(self) -> dict[str, float]:
        """The robust standard errors, from a sandwich with a HAC covariance. They do not assume the model."""
        return self._own(self._estimates.std_errors("robust"))

    @property
    def generic_model_std_errors(self) -> dict[str, float]:
        """The model-based standard errors of `generic_params`."""
        return self._generic(self._estimates.std_errors("model"))

    @property
    def generic_robust_std_errors(self) -> dict[str, float]:
        """The robust standard errors of `generic_params`."""
        return self._generic(self._estimates.std_errors("robust"))

    @property
    def covariance(self) -> "pd.DataFrame":
        """The estimated covariance of `params`."""
        return self._labelled_covariance(list(self.params))

    @property
    def generic_covariance(self) -> "pd.DataFrame":
        """The estimated covariance of `generic_params`."""
        return self._labelled_covariance(list(self.generic_params))

    def conf_int(
        self, level: float = 0.95, errors: str | None = None, *, draws: int | None = None, seed: Seed = None
    ) -> dict[str, Interval]:
        """Return confidence intervals of `params`. docs/intervals.md says which kind to trust when.

        Parameters
        ----------
        level : float
            The nominal coverage, as a fraction between 0 and 1.
        errors : {"model", "robust", "bootstrap"}, optional
            The first two give normal intervals from model-based or robust standard errors. The bootstrap-t is valid
            in shorter samples, if the variance has no noise. The default is `interval_kind`.
        draws : int, optional
            The number of samples that the bootstrap simulates. The default is 999, or 199 if bns chose the bootstrap
            and the estimator is slow.
        seed : int, SeedSequence or Generator, optional
            The seed of the bootstrap. The default is fixed, so that a call is reproducible.

        Returns
        -------
        dict of Interval
            The interval of each parameter, by name.

        Warns
        -----
        BNSWarning
            The intervals may not have their nominal coverage. The warning's text is the `verdict` on them.

        Examples
        --------
        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
        >>> [round(end, 3) for end in bns.fit(path.x, path.v).conf_int(0.99, errors="robust")["rho"]]
        [-0.114, -0.086]
        """
        return self._own(self._with_warning(self._intervals_of(level, errors, draws, seed)).bounds)

    def generic_conf_int(
        self, level: float = 0.95, errors: str | None = None, *, draws: int | None = None, seed: Seed = None
    ) -> dict[str, Interval]:
        """Return confidence intervals of `generic_params`. `level`, `errors`, `draws` and `seed` are as in `conf_int`.

        >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=2, mu=0.2, rho=-0.7)
        >>> path = bns.simulate(model, n=2500, dt=1 / 250, seed=1)
        >>> lower, upper = bns.fit(path.x, path.v, dt=1 / 250).generic_conf_int(errors="bootstrap")["eta"]
        >>> 0 < lower < model.law.eta < upper
        True
        """
        return self._generic(self._with_warning(self._intervals_of(level, errors, draws, seed)).bounds)

    def wald_test(
        self, hypothesis: Mapping[str, float], errors: str | None = None, *, draws: int | None = None, seed: Seed = None
    ) -> WaldTest:
        """Test that one or several parameters have given values, and return the `WaldTest`.

        The test of one parameter rejects at the size 1 − level just where the interval of `conf_int` misses the value.
        So "ml", "filter" and the bootstrap test positive parameters on the log scale. It warns where `conf_int` does,
        since it rejects too often if the intervals cover too rarely.

        The values 0 and 1 of phi are tested from one side. For an observed variance, the test of {"phi": 0} takes the
        explicit estimate and its variance under that hypothesis, whatever the method and the kind of `errors`.

        Parameters
        ----------
        hypothesis : mapping
            The values, such as {"mu": 0, "beta": 0}. It may name the law's own parameters, or zeta and eta.
        errors, draws, seed
            As in `conf_int`. With "bootstrap", the p-value is the rank of the statistic among those of the draws.

        Raises
        ------
        InputError
            A parameter is unknown, or has no standard error because it is fixed, exact or not estimated. Or a
            fixed value makes one tested parameter a function of the others.

        Examples
        --------
        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, path.v)
        >>> fit.wald_test({"beta": 0}).p_value > 0.05, fit.wald_test({"beta": 0, "rho": 0}).p_value < 0.001
        (True, True)
        """
        values = checked_hypothesis(self.estimator.law, hypothesis, self.estimator.added_names)
        if has_test_under_null(self.estimator, values) and not self._rejections:
            ci.interval_kind(errors)
            test = wald_test_under_null(self.estimator, self.sample, self.estimate, values)
            assert test is not None
            return test  # It needs no intervals, and keeps its size in samples that are too short for them.
        intervals = self._intervals_of(0.95, errors, draws, seed)
        test = wald_test(intervals, values)
        self._with_warning(intervals)
        return test

    def rejections(self) -> list[str]:
        """Return a sentence on each assumption of the estimator that the data reject, with its effect and remedy.

        An empty list does not prove the model right: in a short sample the tests have little power.

        >>> import numpy as np
        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2, alpha=50), lam=25), n=8000, dt=1 / 250, seed=1)
        >>> noise = np.random.default_rng(1).lognormal(0, 0.2, 8001)
        >>> bns.fit(path.x, noise * path.v, method="simple").rejections()
        ['the data reject a variance without noise, which simple assumes: ...']
        """
        return [str(each) for each in self._rejections]

    def diagnostics(self) -> Diagnostics:
        """Check the fitted model against the data, and return the `Diagnostics`. docs/data.md says how to read them.

        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
        >>> round(bns.fit(path.x, path.v).diagnostics().share_in_lower_tail, 2)
        0.05
        """
        return diagnose(self._estimates, self.sample.scaled(self.scale))

    @property
    def scale(self) -> float:
        """The factor that turns the given series into the variance. It is 1 unless that series is a proxy."""
        return self.params.get(SCALE, 1.0)

    def summary(self, errors: str | None = None, *, draws: int | None = None, seed: Seed = None) -> str:
        """Return a text with a table of the estimates and their 95% intervals, the choices and the verdict.

        The table includes ζ, η and the half-life. An adverse verdict comes first. `errors`, `draws` and `seed` choose
        the intervals, as in `conf_int`.

        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
        >>> print(bns.fit(path.x, path.v).summary())
        Gamma-OU model, simple estimator, 8,000 observations, dt = 0.004
        ...
        """
        intervals = self._intervals_of(0.95, errors, draws, seed)
        verdict = self._verdict(intervals)
        choices = self.choices if errors is None else self._choices
        paragraphs = [self._table(intervals), wrap_sentences(choices.values())]
        paragraphs.insert(0 if verdict.is_adverse else len(paragraphs), wrap_sentences([f"Verdict: {verdict.text}"]))
        return Text("\n\n".join(filter(None, paragraphs)))

    def save(self, file: str | PathLike[str]) -> None:
        """Write the model, the measure, the step and the covariance to the small JSON `file`, which `load_fit` reads.

        It holds no data. It replaces a saved fit or a .json file of that name. For any other file, or if the method
        leaves out a parameter that is not fixed, an `InputError` is raised. docs/forecasts.md has the format.

        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2, alpha=50), lam=25, rho=-0.3), n=4000, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, path.v)
        >>> fit.save("fit.json")
        >>> bns.load_fit("fit.json").params == fit.params
        True
        """
        self._saved.save(file)

    def apply(
        self,
        x: ArrayLike,
        v: ArrayLike | None = None,
        dt: float | None = None,
        *,
        drop: Any = (),
        accept: Any = (),
        zeros: str | None = None,
        trust_units: bool = False,
    ) -> "FilterFit":
        """Run the filter through new data at this fit's parameters, with no search.

        The filter starts from the stationary law of V. So give some earlier data too, or all of them.

        Parameters
        ----------
        x : array or Series
            One or more log returns, in the unit of those that were fitted.
        v : array or Series, optional
            If "filter" saw a measure, its readings, in the same unit. Any other fit applies to returns alone.
        dt : float, optional
            The step of the new data, in the fit's unit of time. By default it is the fit's, and dates must agree.
        drop, accept, zeros
            As in `fit`, which checks the data in the same way. Accepted rows are left out of the check of the units.
        trust_units : bool
            The series are in the fit's units, however far they are from its level. A refusal then becomes a warning.

        Returns
        -------
        FilterFit
            Its estimates, errors and intervals are this fit's, and `save` writes this fit again. The filtered variance,
            predictions, forecasts, likelihood, diagnostics and verdict are those of the new data. It has no tests of
            parameters, and its AIC and BIC count none.

        Raises
        ------
        InputError
            The data cannot be used, or their step or units contradict the fit's.

        Examples
        --------
        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2, alpha=50), lam=25, rho=-0.3), n=4100, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x[:4000], path.v[:4001])
        >>> later = fit.apply(path.x[4000:])
        >>> later.params == fit.params, len(later.filtered)
        (True, 100)
        """
        return self._saved.apply(x, v, dt, drop=drop, accept=accept, zeros=zeros, trust_units=trust_units)

    @cached_property
    def _saved(self) -> SavedFit:
        """What lasts of this fit. Its verdict is on normal intervals, so it needs no bootstrap and no second search."""
        _ = self.model  # It refuses an incomplete one.
        intervals, rejected = ci.normal_intervals(self._estimates, 0.95, self.errors), self._rejections_of_model
        verdict = verdict_on(intervals, rejected, bool(rejected), self.errors).text
        if self.fixed and self.estimator.method.is_likelihood:
            verdict += " This leaves out the likelihood-ratio test of the fixed values."
        return saved_from(self._estimates, self.errors, self._facts, verdict)

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(self.estimator, self.sample, self.estimate)

    @cached_property
    def _bootstrap_law(self) -> type[Law]:
        return ci.bootstrap_law(self._estimates, self._has_named_law)

    @cached_property
    def _default_choice(self) -> tuple[str, str]:
        return ci.choose_kind(self._estimates, self._bootstrap_law, bool(self._rejections_of_model))

    @property
    def _interval_choice(self) -> tuple[str, str]:
        """The kind of the intervals, and a clause that gives the reason."""
        if self._named_kind == "model" and not self._estimates.has_model_errors:
            return "robust", f"since {self.method} has no model-based ones here"
        return (self._named_kind, "as given") if self._named_kind else self._default_choice

    @cached_property
    def _default_intervals(self) -> Intervals:
        """The 95% intervals of the default kind. They are cached, since they may need a bootstrap."""
        return self._new_intervals(0.95, None, None, None)

    def _intervals_of(self, level: float, errors: str | None, draws: int | None, seed: Seed) -> Intervals:
        if level == 0.95 and errors is None and draws is None and seed is None:
            return self._default_intervals
        return self._new_intervals(confidence_level(level), ci.interval_kind(errors), draws, seed)

    def _new_intervals(self, level: float, errors: str | None, draws: int | None, seed: Seed) -> Intervals:
        kind, is_named = errors or self.interval_kind, bool(errors or self._named_kind)
        if kind == "bootstrap":
            return ci.bootstrap_intervals(self._estimates, level, self._bootstrap_law, draws, seed, is_named=is_named)
        if is_named and (draws is not None or seed is not None):
            raise InputError('draws and seed are for errors="bootstrap"')
        return ci.normal_intervals(self._estimates, level, kind)

    def _verdict(self, intervals: Intervals) -> Verdict:
        return verdict_on(intervals, self._rejections, bool(self._rejections_of_model), self._default_choice[0])

    def _with_warning(self, intervals: Intervals) -> Intervals:
        if (verdict := self._verdict(intervals)).is_adverse:
            warnings.warn(verdict.text, BNSWarning, stacklevel=3)
        return intervals

    @property
    def _is_unreliable(self) -> bool:
        """Whether the estimates themselves are unreliable, so that `fit` must issue the verdict as a warning."""
        return bool(self.estimate.warning)

    @cached_property
    def _rejections_of_model(self) -> list[Rejection]:
        """The rejected assumptions that decide the kind of intervals. A subclass's `_rejections` may add others."""
        return rejections(self._estimates)

    @property
    def _rejections(self) -> list[Rejection]:
        return self._rejections_of_model

    def _table(self, intervals: Intervals) -> str:
        return summary_table(intervals, [*remarks_on_phi(self._estimates, self.excitation_test), *self._remarks()])

    def _remarks(self) -> list[str]:
        """Return the lines that go below the table of estimates."""
        if self.j_test is None:
            return []
        return ["J test: {:.4g} on {} degrees of freedom, p = {:.3g}".format(*self.j_test)]

    def _own(self, by_name: Mapping[str, _Value]) -> dict[str, _Value]:
        return {name: by_name[name] for name in (*own_names(self.estimator.law), *self.estimator.added_names)}

    def _generic(self, by_name: Mapping[str, _Value]) -> dict[str, _Value]:
        return {name: by_name[name] for name in generic_names(self.estimator.law)}

    def _labelled_covariance(self, names: list[str]) -> "pd.DataFrame":
        labels = self.estimator.names
        return labelled(self._estimates.covariance(self.errors), labels, labels).loc[names, names]


def assess(fit: Fit, level: float, draws: int | None = None, seed: Seed = None) -> tuple[Intervals, Verdict, str]:
    """Return the fit's intervals, the verdict on them and its table, which `bns fit` and a dataset's report show."""
    intervals = fit._intervals_of(level, None, draws, seed)
    return intervals, fit._verdict(intervals), fit._table(intervals)


def warn_if_unreliable(fit: Fit) -> None:
    """Issue the verdict as a warning at the user's call of `fit`, if the estimates themselves are unreliable."""
    if fit._is_unreliable:
        warnings.warn(fit.verdict, BNSWarning, stacklevel=3)
