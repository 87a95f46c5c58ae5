"""A fit to an implied variance, with the states that it implies."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bns.errors import EstimationError
from bns.maths.estimators.implied.equations import THE_PREMIUM, states_of
from bns.maths.estimators.implied.estimator import Implied
from bns.maths.estimators.implied.sandwich import nudged_curves
from bns.maths.inference.diagnostics import Diagnostics, diagnose
from bns.maths.inference.persistence import memory_statistic, noise_statistic, share_falling_faster
from bns.maths.inference.rejections import rejections_of_implied
from bns.maths.inference.result import Fit
from bns.maths.inference.verdict import ANY_ESTIMATE, Rejection, wrongly_fixed
from bns.maths.observed.sample import Sample
from bns.maths.options.curves import IMPLIED_NOUNS, Curve
from bns.maths.process.parameters import PREMIUM

_TYPOS = 0.01  # of the observations: that many may be below the floor by mistake
_REJECTED = 3  # standard errors
_MANY_NEGATIVE = 0.1


@dataclass(frozen=True, eq=False)
class ImpliedFit(Fit):
    """The result of `fit` with the method "implied". Its `params` and their errors include the `premium`.

    `model` is under the real-world measure. To price options, give it to `option_price` with that premium.

    Attributes
    ----------
    method, estimator, sample, estimate
        As in `Fit`.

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
        """What was observed: "index" or "call"."""
        return self.estimator.equations.measure

    @property
    def maturity(self) -> float:
        """That of the index or call, in the unit of time of the estimates."""
        return self.estimator.equations.maturity

    @property
    def states(self) -> np.ndarray:
        """The variance V that each step's last observation implies, at the estimates. Some may be negative."""
        return self._states.after.copy()

    @property
    def floor(self) -> float:
        """The implied variance at V = 0, per unit of time. The fitted model allows no observation below it."""
        return _floor_of(self._curve)

    @property
    def share_negative(self) -> float:
        """The fraction of `states` below zero. A few come from the estimates' error, and many reject the model."""
        return float(np.mean(self._states.after < 0))

    def diagnostics(self) -> Diagnostics:
        """Check the fitted model against the returns and the implied states.

        Returns
        -------
        Diagnostics

        Examples
        --------
        >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, rho=-0.7)
        >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
        >>> index = bns.variance_index(model, path.v, maturity=30 / 365, premium=15)
        >>> bns.fit(path.x, index, method="implied", maturity=30 / 365).diagnostics().share_negative < 0.05
        True
        """
        lam, error = self.params["lambda"], self.robust_std_errors["lambda"]
        with np.errstate(all="ignore"):
            found = diagnose(self.estimator, self._states, self.estimate.theta[:THE_PREMIUM], error)
        return replace(
            found,
            share_too_fast=share_falling_faster(self._raised_states, lam),
            share_clearly_too_fast=share_falling_faster(self._raised_states, lam + 3 * error),
            share_negative=self.share_negative,
            noise_statistic=noise_statistic(self._raised_states),
            memory_statistic=memory_statistic(self._raised_states),
        )

    @cached_property
    def _curve(self) -> Curve:
        return self.estimator.equations.curve(self.estimate.theta)

    @cached_property
    def _states(self) -> Sample:
        return states_of(self.sample, self._curve)

    @cached_property
    def _raised_states(self) -> Sample:
        """Free of the floor's error, by which states would seem to fall too fast. A raised OU process is still one."""
        _, slope = self.estimator.equations.pricing(self.estimate.theta).index_line(self.maturity)
        states = self._states
        return replace(states, before=states.before + self.floor / slope, after=states.after + self.floor / slope)

    @cached_property
    def _rejections_of_model(self) -> list[Rejection]:
        # A wrong fixed value can move the floor anywhere, so the model is judged without any.
        free = self._free if self.fixed and self._free else self
        found = [*free._negative_states("with nothing fixed, " if free is not self else ""), *self._wrong_premium()]
        unrestricted = free._estimates if free is not self else None
        return [*found, *rejections_of_implied(self._estimates, self._raised_states, unrestricted)]

    @property
    def _is_doubtful(self) -> bool:
        return bool(self._rejections)

    @cached_property
    def _free(self) -> "ImpliedFit | None":
        """The same data with nothing fixed, if they give an estimate."""
        estimator = Implied.create(self.estimator.law, None, self.measure, self.maturity)
        try:
            with np.errstate(all="ignore"):
                return ImpliedFit(self.method, estimator, self.sample, estimator.estimate(self.sample))
        except EstimationError:
            return None

    def _wrong_premium(self) -> Iterator[Rejection]:
        """The step from the free estimate to a fixed premium holds only if it is short."""
        if PREMIUM not in self.fixed or not (free := self._free):
            return
        statistic = (free.params[PREMIUM] - self.fixed[PREMIUM]) / free.robust_std_errors[PREMIUM]
        zeta, mean_state = self.generic_params["zeta"], self.states.mean()
        if abs(statistic) > _REJECTED or abs(mean_state - zeta) > _REJECTED * free.generic_robust_std_errors["zeta"]:
            yield wrongly_fixed(
                [PREMIUM],
                f"with nothing fixed it is {free.params[PREMIUM]:.3g} (z = {statistic:.1f}). The other estimates are "
                f"extrapolated from that fit: zeta is {zeta:.3g}, and the states' mean {mean_state:.3g}",
            )

    def _negative_states(self, condition: str) -> Iterator[Rejection]:
        """No observation is below the true floor, so the estimate's error alone can put the floor above some."""
        if not self.share_negative > _TYPOS:
            return
        statistic = (self.floor - np.quantile(self.sample.after, _TYPOS)) / self._floor_error()
        negative = f"{condition}{self.share_negative:.0%} of the implied states are negative"
        cause = (
            f". The {IMPLIED_NOUNS[self.measure]} is then below {self.floor:.3g} (a volatility of "
            f"{self.floor**0.5:.1%}), the least that the fitted model allows."
        )
        if statistic > _REJECTED:
            details = (
                f"{cause} That is beyond the error of the estimates (z = {statistic:.1f}), so do not price options "
                "with them. A premium or a mean variance that moves over time does this, and so does a wrong maturity."
            )
            yield Rejection(f"the one-factor model ({negative})", details, (ANY_ESTIMATE,))
        elif self.share_negative > _MANY_NEGATIVE:
            details = f"{cause} The error of the estimates may explain that (z = {statistic:.1f})."
            yield Rejection(f"the fitted floor ({negative})", details, ("the low states",))

    def _floor_error(self) -> float:
        """The robust one, since model errors at estimates that the data reject say little."""
        gradient, floor = np.zeros(len(self.estimate.theta)), self.floor
        for place, (nudge, curve) in nudged_curves(self.estimator.equations, self.estimate.theta).items():
            gradient[place] = (_floor_of(curve) - floor) / nudge
        places = [self.estimator.names.index(name) for name in self.estimator.theta_names]
        return float(np.sqrt(gradient @ self._estimates.covariance("robust")[np.ix_(places, places)] @ gradient))

    def _remarks(self) -> list[str]:
        return [
            f"The states come from the {IMPLIED_NOUNS[self.measure]} at the maturity {self.maturity:.4g}, "
            f"and {self.share_negative:.1%} of them are negative."
        ]


def _floor_of(curve: Curve) -> float:
    return float(curve.observed(np.zeros(1))[0])
