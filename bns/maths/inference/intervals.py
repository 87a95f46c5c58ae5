"""A fit's confidence intervals, and the reasons to doubt them."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bns.errors import InputError, suggest
from bns.maths.estimators import ERROR_KINDS
from bns.maths.inference.all_parameters import all_estimates, all_std_errors
from bns.maths.inference.bootstrap import Bootstrap, bootstrap, check_draws, obstacle
from bns.maths.inference.defaults import DEFAULT_DRAWS, DEFAULT_SEED
from bns.maths.numerics.checks import confidence_level
from bns.maths.numerics.normal import half_width, log_bounds
from bns.maths.process.horizon import shortage
from bns.maths.process.model import is_signed
from bns.maths.process.simulation import Seed, generator

if TYPE_CHECKING:
    from bns.maths.inference.result import Fit

_KINDS = (*ERROR_KINDS, "bootstrap")
_MANY_FAILURES = 0.05  # of the draws


class Interval(NamedTuple):
    """A confidence interval, as `Fit.conf_int` returns it.

    Attributes
    ----------
    lower, upper : float
        Its ends, in the unit of the parameter.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, path.v, dt=1 / 250)
    >>> interval = fit.conf_int()["rho"]
    >>> round(interval.lower, 2), round(interval.upper, 2)
    (-0.11, -0.09)
    """

    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Intervals:
    fit: "Fit"
    kind: str
    level: float
    bounds: dict[str, Interval]  # of both sets of parameters
    bootstrap: Bootstrap | None = None

    def impossible(self, names: Collection[str]) -> list[str]:
        """Those of the names that must be positive, but whose interval is not."""
        return [name for name in names if not is_signed(name) and self.bounds[name].lower <= 0]

    def cautions(self, names: Collection[str]) -> list[str]:
        """For a reader who sees the intervals of these parameters."""
        own = self._of_bootstrap(self.bootstrap) if self.bootstrap else self._of_normal(names)
        return [*self.fit.rejections(), *own]

    def doubts(self) -> list[str]:
        """All that a reader of the fit's whole table should know."""
        return [doubt for doubt in (self.fit.estimate.doubt, *self.cautions(self.bounds)) if doubt]

    def _shortage(self, kind: str) -> str:
        fit, found = self.fit, self.fit.generic_params
        law = fit.estimator.law.from_moments(found["zeta"], found["eta"])
        return shortage(law, found["lambda"], len(fit.sample) * fit.dt, kind)

    def _of_normal(self, names: Collection[str]) -> Iterator[str]:
        if few := self._shortage(f"{self.kind} on logs" if self.fit.estimator.intervals_on_logs else self.kind):
            yield (
                f"the sample holds only {few}, too few for normal intervals. They cover less than they claim, "
                f"above all that of eta. {self._remedy()}"
            )
        if impossible := self.impossible(names):
            ends = ", ".join(f"{name} at {self.bounds[name].lower:.3g}" for name in impossible)
            yield (
                f"an interval starts at or below zero, which is impossible: {ends}. So the normal approximation fails "
                f"there, and the upper end is doubtful too. {'' if few else self._remedy()}"
            ).strip()

    def _remedy(self) -> str:
        if obstacle(self.fit.estimator):
            return "Use a longer sample, since this estimator has no bootstrap."
        if self.fit.rejections():
            return 'Use a longer sample. errors="bootstrap" is the remedy where the model holds, and here it does not.'
        if self._shortage("bootstrap"):
            return 'Use a longer sample. errors="bootstrap" does better, but it too needs more than this.'
        return 'Use errors="bootstrap".'

    def _of_bootstrap(self, found: Bootstrap) -> Iterator[str]:
        if few := self._shortage("bootstrap"):
            yield (
                f"the sample holds only {few}, too few even for the bootstrap. Its intervals cover less than they "
                "claim. Use a longer sample."
            )
        if math.isnan(self.bounds["lambda"].lower):
            yield (
                f"only {len(found.pivots):,} of {found.draws:,} bootstrap draws gave an estimate with errors, too few "
                "for an interval. Use more draws, or a longer sample."
            )
        elif found.failures > _MANY_FAILURES * found.draws:
            yield (
                f"{found.failures:,} of {found.draws:,} bootstrap draws gave no estimate, so the intervals rest on a "
                "selected sample. Use a longer sample."
            )
        if self.fit.rejections():
            yield (
                "the bootstrap simulates the fitted model, which the data reject. So its intervals do not allow for "
                'what the model misses. Compare them with errors="robust".'
            )


def intervals_of(
    fit: "Fit", level: float, errors: str | None, draws: int | None = None, seed: Seed = None
) -> Intervals:
    confidence_level(level)
    kind, estimates = errors or fit.errors, all_estimates(fit)
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"unknown kind of errors {kind!r}. {suggest(kind, _KINDS)}")
    if kind == "bootstrap":
        draws = check_draws(DEFAULT_DRAWS if draws is None else draws, level)
        rng = generator(DEFAULT_SEED if seed is None else seed)
        found = bootstrap(fit.estimator, fit.sample, fit.estimate, draws, rng)
        ends = dict(zip(found.names, np.transpose(found.bounds(level)).tolist(), strict=True))
        return Intervals(fit, kind, level, {name: Interval(*ends[name]) for name in estimates}, found)
    if draws is not None or seed is not None:
        raise InputError('draws and seed are for errors="bootstrap"')
    sizes = all_std_errors(fit, kind)
    z = half_width(level)
    bounds = {name: Interval(at - z * sizes[name], at + z * sizes[name]) for name, at in estimates.items()}
    if fit.estimator.intervals_on_logs:
        for name in [name for name in estimates if not is_signed(name)]:
            bounds[name] = Interval(*map(float, log_bounds(estimates[name], sizes[name], z)))
    return Intervals(fit, kind, level, bounds)
