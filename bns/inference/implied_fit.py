"""The result of a fit to an implied variance, with the states that it implies."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bns.estimators.implied.equations import states_of
from bns.estimators.implied.estimator import Implied
from bns.estimators.implied.sandwich import perturbed_curves
from bns.estimators.methods import ERROR_KINDS
from bns.inference.diagnostics import Diagnostics, diagnose
from bns.inference.estimates import Estimates
from bns.inference.result import Fit
from bns.inference.specification_tests import rejections_of_implied
from bns.inference.verdict import ANY_ESTIMATE, Rejection, wrongly_fixed
from bns.models.parameters import PHI, PREMIUM
from bns.observation.sample import Sample
from bns.options.curves import IMPLIED_NOUNS, Curve

_OUTLIERS = 0.01  # This share of the observations may be below the floor through errors in the data.
_CRITICAL_Z = 3
_MANY_NEGATIVE = 0.1  # This share of negative states is reported, even if estimation error may explain it.


@dataclass(frozen=True, eq=False)
class ImpliedFit(Fit):
    """The result of `fit` with the method "implied". Its `params` and their standard errors include the `premium`.

    `model` is under the real-world measure. To price options, give it to `option_price` with that premium. `method`,
    `estimator`, `sample` and `estimate` are as in `Fit`.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, rho=-0.7)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> index = bns.variance_index(model, path.v, maturity=30 / 365, premium=15)
    >>> fit = bns.fit(path.x, index, dt=1 / 250, method="implied", maturity=30 / 365)
    >>> lower, upper = fit.conf_int()["premium"]
    >>> lower < 15 < upper, fit.measure, len(fit.states)
    (True, 'index', 8000)
    """

    estimator: Implied = field(repr=False)

    @property
    def measure(self) -> str:
        """The kind of implied variance that was observed: "index" or "call"."""
        return self.estimator.equations.measure

    @property
    def maturity(self) -> float:
        """The maturity of the index or call, in the unit of time of the estimates."""
        return self.estimator.equations.maturity

    @property
    def states(self) -> np.ndarray:
        """The variance V that is implied at the end of each step, at the estimates. Some values may be negative."""
        return self._states.after.copy()

    @property
    def floor(self) -> float:
        """The implied variance at V = 0, per unit of time. The fitted model allows no observation below it."""
        return _floor_of(self._curve)

    @property
    def share_negative(self) -> float:
        """The fraction of `states` below zero. Estimation error explains a few, but many reject the model."""
        return float(np.mean(self._states.after < 0))

    def diagnostics(self) -> Diagnostics:
        found = diagnose(self._estimates, self._states, self._shifted_states)
        return replace(found, share_negative=self.share_negative)

    @cached_property
    def _curve(self) -> Curve:
        return self.estimator.equations.curve(self.estimate.theta)

    @cached_property
    def _states(self) -> Sample:
        return states_of(self.sample, self._curve)

    @cached_property
    def _shifted_states(self) -> Sample:
        """The implied states with the estimated floor added back, for the tests of their decay.

        An error in the floor would make them seem to fall too fast. A positive constant keeps them from falling faster.
        """
        _, slope = self.estimator.equations.pricing(self.estimate.theta).index_line(self.maturity)
        states = self._states
        return replace(states, before=states.before + self.floor / slope, after=states.after + self.floor / slope)

    @cached_property
    def _rejections_of_model(self) -> list[Rejection]:
        # A wrong fixed value can move the floor anywhere, so the model is judged without any.
        free = self._free if self.fixed and self._free else self
        found = [*free._negative_states("with nothing fixed, " if free is not self else ""), *self._wrong_premium()]
        unrestricted = free._estimates if free is not self else None
        return [*found, *rejections_of_implied(self._estimates, self._shifted_states, unrestricted)]

    @property
    def _is_unreliable(self) -> bool:
        return bool(self._rejections)

    @cached_property
    def _free(self) -> "ImpliedFit | None":
        """The fit to the same data with nothing fixed, or None if they give no estimate."""
        estimator = Implied.create(self.estimator.law, None, self.measure, self.maturity)
        found = Estimates.attempt(estimator, self.sample)
        return None if found is None else ImpliedFit(self.method, estimator, self.sample, found.estimate)

    def _wrong_premium(self) -> Iterator[Rejection]:
        """Reject a fixed premium that is far from its estimate, since the fit is a linear step from that estimate."""
        if PREMIUM not in self.fixed or not (free := self._free):
            return
        statistic = (free.params[PREMIUM] - self.fixed[PREMIUM]) / free.robust_std_errors[PREMIUM]
        zeta, mean_state = self.generic_params["zeta"], self.states.mean()
        if (
            abs(statistic) > _CRITICAL_Z
            or abs(mean_state - zeta) > _CRITICAL_Z * free.generic_robust_std_errors["zeta"]
        ):
            yield wrongly_fixed(
                [PREMIUM],
                f"with nothing fixed it is {free.params[PREMIUM]:.3g} (z = {statistic:.1f}). The other estimates are "
                f"extrapolated from that fit: zeta is {zeta:.3g}, and the states' mean {mean_state:.3g}",
            )

    def _negative_states(self, condition: str) -> Iterator[Rejection]:
        """Test whether estimation error explains the negative states. No observation is below the true floor."""
        if not self.share_negative > _OUTLIERS:
            return
        statistic = (self.floor - np.quantile(self.sample.after, _OUTLIERS)) / self._floor_error()
        negative = f"{condition}{self.share_negative:.0%} of the implied states are negative"
        cause = (
            f". The {IMPLIED_NOUNS[self.measure]} is then below {self.floor:.3g} (a volatility of "
            f"{self.floor**0.5:.1%}), the least that the fitted model allows."
        )
        if statistic > _CRITICAL_Z:
            details = (
                f"{cause} Estimation error cannot explain that (z = {statistic:.1f}), so do not price options "
                "with this fit. The cause may be a wrong maturity, or a premium or mean variance that moves over time."
            )
            yield Rejection(f"the one-factor model ({negative})", details, (ANY_ESTIMATE,))
        elif self.share_negative > _MANY_NEGATIVE:
            details = f"{cause} Estimation error may explain that (z = {statistic:.1f})."
            yield Rejection(f"the fitted floor ({negative})", details, ("the low states",))

    def _floor_error(self) -> float:
        """Return the floor's robust standard error. The model-based one says little if the model is wrong.

        Under self-exciting jumps the robust one is often too small, so the larger of the two counts.
        """
        gradient, floor = np.zeros(len(self.estimate.theta)), self.floor
        for index, (step, curve) in perturbed_curves(self.estimator.equations, self.estimate.theta).items():
            gradient[index] = (_floor_of(curve) - floor) / step
        indices = [self.estimator.names.index(name) for name in self.estimator.theta_names]
        kinds = ERROR_KINDS if PHI in self.params else ["robust"]
        variances = [gradient @ self._estimates.covariance(kind)[np.ix_(indices, indices)] @ gradient for kind in kinds]
        return float(np.sqrt(np.fmax.reduce(variances)))

    def _remarks(self) -> list[str]:
        return [
            f"The states come from the {IMPLIED_NOUNS[self.measure]} at the maturity {self.maturity:.4g}, "
            f"and {self.share_negative:.1%} of them are negative."
        ]


def _floor_of(curve: Curve) -> float:
    return float(curve.observed(np.zeros(1))[0])
