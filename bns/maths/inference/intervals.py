"""A fit's confidence intervals, and the choice of the kind that holds for its sample."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bns.errors import InputError, suggest
from bns.maths.estimators.methods import ERROR_KINDS
from bns.maths.inference.bootstrap import Bootstrap, bootstrap, check_draws, least_draws, obstacle
from bns.maths.inference.defaults import DEFAULT_DRAWS, DEFAULT_SEED
from bns.maths.inference.estimates import Estimates
from bns.maths.inference.persistence import jumps_a_step
from bns.maths.numerics.normal import half_width, log_bounds
from bns.maths.process.laws import Gamma, InverseGaussian, Law
from bns.maths.process.limits import expected_jumps, shortage
from bns.maths.process.parameter_sets import positive_names
from bns.maths.process.parameters import SCALE
from bns.maths.process.simulation import Seed, generator

_KINDS = (*ERROR_KINDS, "bootstrap")
_TOO_MANY_JUMPS = 2.5  # times those of the fitted Gamma-OU
_BIAS = 4  # over the sample's length in time, is about how far the estimate of λ lies above the truth
_FEWEST = 250  # observations
_MOST_JUMPS = 1e6  # in a draw
_FEWER_DRAWS = 199  # of a bootstrap that nobody asked for, if the usual number would take more than a few seconds
_QUICK_DRAW = 1.5e6  # nanoseconds
_SIMULATION_COST = 50  # nanoseconds a step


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
    """The confidence intervals of all the parameters that a fit reports."""

    estimates: Estimates
    kind: str
    level: float
    bounds: dict[str, Interval]
    bootstrap: Bootstrap | None = None

    @property
    def impossible(self) -> list[str]:
        """The positive parameters whose interval reaches down to zero."""
        return [
            name for name in positive_names(self.estimates.estimator.law, self.bounds) if self.bounds[name].lower <= 0
        ]


class IntervalChoice(NamedTuple):
    """A kind of intervals, and the clause that says why a fit has it."""

    kind: str
    reason: str


def interval_kind(errors: object) -> str | None:
    if errors is None or (isinstance(errors, str) and errors in _KINDS):
        return errors
    raise InputError(f"unknown kind of errors {errors!r}. {suggest(errors, _KINDS)}")


def choose_kind(estimates: Estimates, law: type[Law], is_rejected: bool) -> IntervalChoice:
    """Choose the kind of intervals that holds for the sample. docs/intervals.md has the evidence.

    `law` is the one that the data show, and `is_rejected` says whether they reject the model.
    """
    if not estimates.has_model_errors:
        return IntervalChoice("robust", f"since {estimates.method.name} has no others")
    if is_rejected:
        return IntervalChoice("robust", "since the data reject the model")
    if law is not estimates.estimator.law:  # The model's errors are those of the wrong law.
        kind = "bootstrap" if shortage_for(estimates, "robust") else "robust"
        return IntervalChoice(kind, "since the variance jumps too often for the gamma law")
    if has_default_bootstrap(estimates) and (few := shortage_for(estimates, "model")):
        return IntervalChoice("bootstrap", f"since {few} are too few for normal ones")
    return IntervalChoice("model", "since no check rejects the model")


def law_of_draws(estimates: Estimates, has_named_law: bool) -> type[Law]:
    """Return the law that the bootstrap simulates. It is the fit's own if that was named or V shows no other."""
    if has_named_law or estimates.method.sees_options or not has_default_bootstrap(estimates):
        return estimates.estimator.law
    return law_shown(estimates)


def law_shown(estimates: Estimates) -> type[Law]:
    """Tell IG-OU from Gamma-OU by the number of visible jumps, of which it has some eight times as many."""
    sample, found = estimates.sample, estimates.values
    if sample.exact_decay:
        return Gamma
    expected = Gamma.from_moments(found["zeta"], found["eta"]).jump_rate * found["lambda"] * sample.dt
    return InverseGaussian if jumps_a_step(sample) > _TOO_MANY_JUMPS * expected else Gamma


def has_default_bootstrap(estimates: Estimates) -> bool:
    """Tell whether bns may choose the bootstrap. A path of very many jumps is too slow for it, and needs it least."""
    if not estimates.method.has_default_bootstrap or obstacle(estimates.estimator):
        return False
    return expected_jumps(estimates.model, len(estimates.sample) * estimates.sample.dt) < _MOST_JUMPS


def shortage_for(estimates: Estimates, kind: str) -> str:
    """Say what the sample has too few of for that kind of intervals, or nothing if it is long enough."""
    method, lam = estimates.method, estimates.values["lambda"]
    if method.is_likelihood and kind != "bootstrap":  # With V seen, its intervals hold as soon as the bootstrap's do.
        kind = "bootstrap" if kind == "model" and method.needs_variance else f"{kind} on logs"
    horizon = len(estimates.sample) * estimates.sample.dt
    if "lambda" not in estimates.estimator.fixed:
        lam = max(lam - _BIAS / horizon, lam / 2)
    few = shortage(estimates.law, lam, horizon, kind)
    return few or (f"{estimates.observations} observations" if estimates.observations < _FEWEST else "")


def normal_intervals(estimates: Estimates, level: float, errors: str) -> Intervals:
    """Return normal intervals from "model" or "robust" errors. A likelihood's are on logarithms where possible."""
    values, sizes, z = estimates.values, estimates.std_errors(errors), half_width(level)
    bounds = {name: Interval(at - z * sizes[name], at + z * sizes[name]) for name, at in values.items()}
    if estimates.method.is_likelihood:
        for name in positive_names(estimates.estimator.law, values):
            bounds[name] = Interval(*map(float, log_bounds(values[name], sizes[name], z)))
    return Intervals(estimates, errors, level, bounds)


def bootstrap_intervals(estimates: Estimates, level: float, law: type[Law], draws: int, seed: Seed) -> Intervals:
    """Return bootstrap-t intervals, from samples that are simulated under `law`."""
    draws, rng = check_draws(draws, level), generator(DEFAULT_SEED if seed is None else seed)
    found = bootstrap(estimates.estimator, estimates.sample, estimates.estimate, draws, rng, law)
    bounds = {
        name: Interval(*ends)
        for name, ends in zip(found.names, np.transpose(found.bounds(level)).tolist(), strict=True)
    }
    return Intervals(estimates, "bootstrap", level, bounds, found)


def draws_unasked(estimates: Estimates, level: float) -> int:
    """Return the number of draws of a bootstrap that bns chose by itself, which should take a few seconds at most."""
    method = estimates.method
    is_quick = method.overhead + (method.cost + _SIMULATION_COST) * len(estimates.sample) < _QUICK_DRAW
    is_quick &= SCALE not in estimates.values  # The model errors of a proxy are slow.
    return max(DEFAULT_DRAWS if is_quick else _FEWER_DRAWS, 2 * least_draws(level))
