"""A fit's confidence intervals, and the choice of the kind that holds for its sample."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bns.errors import InputError, suggest
from bns.maths.estimators import ERROR_KINDS, IMPLIED, METHODS
from bns.maths.inference.all_parameters import all_estimates, all_std_errors
from bns.maths.inference.bootstrap import Bootstrap, bootstrap, check_draws, least_draws, obstacle
from bns.maths.inference.defaults import DEFAULT_DRAWS, DEFAULT_SEED
from bns.maths.inference.persistence import jumps_a_step
from bns.maths.numerics.checks import confidence_level
from bns.maths.numerics.normal import half_width, log_bounds
from bns.maths.process.horizon import shortage
from bns.maths.process.laws import Gamma, InverseGaussian, Law
from bns.maths.process.limits import expected_jumps
from bns.maths.process.model import is_signed
from bns.maths.process.simulation import Seed, generator

if TYPE_CHECKING:
    from bns.maths.inference.result import Fit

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
    fit: "Fit"
    kind: str
    level: float
    bounds: dict[str, Interval]  # of both sets of parameters
    bootstrap: Bootstrap | None = None

    def impossible(self, names: Collection[str]) -> list[str]:
        """Those of the names that must be positive, but whose interval is not."""
        return [name for name in names if not is_signed(name) and self.bounds[name].lower <= 0]


def interval_kind(errors: object) -> str | None:
    if errors is None or (isinstance(errors, str) and errors in _KINDS):
        return errors
    raise InputError(f"unknown kind of errors {errors!r}. {suggest(errors, _KINDS)}")


def default_kind(fit: "Fit") -> str:
    """Return the kind of intervals that holds for the fit's sample. docs/intervals.md has the evidence."""
    if not fit._has_model_errors or fit._rejections_of_model:
        return "robust"
    if law_of_draws(fit) is not fit.estimator.law:  # The model's errors are those of the wrong law.
        return "bootstrap" if lack_for(fit, "robust") else "robust"
    return "bootstrap" if has_default_bootstrap(fit) and lack_for(fit, "model") else "model"


def law_of_draws(fit: "Fit") -> type[Law]:
    """Return the law that the bootstrap simulates. It is the fit's own if that was named or V shows no other."""
    if fit._has_named_law or fit.method == IMPLIED or not has_default_bootstrap(fit):
        return fit.estimator.law
    return law_shown(fit)


def law_shown(fit: "Fit") -> type[Law]:
    """IG-OU has some eight times as many jumps that count as Gamma-OU with the same mean and variance."""
    if fit.sample.exact_decay:
        return Gamma
    found = fit.generic_params
    expected = Gamma.from_moments(found["zeta"], found["eta"]).jump_rate * found["lambda"] * fit.dt
    return InverseGaussian if jumps_a_step(fit.sample) > _TOO_MANY_JUMPS * expected else Gamma


def reason_for_kind(fit: "Fit") -> str:
    """Return a sentence on which intervals the fit has, and why."""
    kind = fit.interval_kind
    if fit._named_kind is not None:
        reason = "as given" if kind == fit._named_kind else f"since {fit.method} has no model errors here"
    elif not fit._has_model_errors:
        reason = f"since {fit.method} has no others"
    elif fit._rejections_of_model:
        reason = "since the data reject the model"
    elif law_of_draws(fit) is not fit.estimator.law:
        reason = "since the variance jumps too often for the gamma law"
    elif kind == "bootstrap":
        reason = f"since {lack_for(fit, 'model')} are too few for normal ones"
    else:
        reason = "since no check rejects the model"
    source = {"model": "the model's standard errors", "robust": "robust standard errors"}.get(kind, "the bootstrap-t")
    if kind == "bootstrap" and (law := law_of_draws(fit)) is not fit.estimator.law:
        source += f" under the {law.name} law"
    return f"The intervals come from {source}, {reason}."


def has_default_bootstrap(fit: "Fit") -> bool:
    """A likelihood's search, or a path of very many jumps, is too slow to repeat unasked. Both need it less."""
    if obstacle(fit.estimator) or fit.estimator.intervals_on_logs:
        return False
    return expected_jumps(fit.model, len(fit.sample) * fit.dt) < _MOST_JUMPS


def lack_for(fit: "Fit", kind: str) -> str:
    """Say what the sample has too few of for that kind of intervals, or nothing if it is long enough."""
    found = fit.generic_params
    law = fit.estimator.law.from_moments(found["zeta"], found["eta"])
    if fit.estimator.intervals_on_logs and kind != "bootstrap":  # With V seen, they hold as soon as the bootstrap does.
        kind = "bootstrap" if kind == "model" and fit.estimator.needs_variance else f"{kind} on logs"
    horizon = len(fit.sample) * fit.dt
    lam = found["lambda"] if "lambda" in fit.fixed else max(found["lambda"] - _BIAS / horizon, found["lambda"] / 2)
    few = shortage(law, lam, horizon, kind)
    return few or (f"{fit.observations} observations" if fit.observations < _FEWEST else "")


def intervals_of(
    fit: "Fit", level: float, errors: str | None, draws: int | None = None, seed: Seed = None
) -> Intervals:
    confidence_level(level)
    kind, estimates = interval_kind(errors) or fit.interval_kind, all_estimates(fit)
    if kind == "bootstrap":
        draws = check_draws(_usual_draws(fit, errors, level) if draws is None else draws, level)
        rng = generator(DEFAULT_SEED if seed is None else seed)
        found = bootstrap(fit.estimator, fit.sample, fit.estimate, draws, rng, law_of_draws(fit))
        ends = dict(zip(found.names, np.transpose(found.bounds(level)).tolist(), strict=True))
        return Intervals(fit, kind, level, {name: Interval(*ends[name]) for name in estimates}, found)
    if (errors or fit._named_kind) and (draws is not None or seed is not None):
        raise InputError('draws and seed are for errors="bootstrap"')
    sizes = all_std_errors(fit, kind)
    z = half_width(level)
    bounds = {name: Interval(at - z * sizes[name], at + z * sizes[name]) for name, at in estimates.items()}
    if fit.estimator.intervals_on_logs:
        for name in [name for name in estimates if not is_signed(name)]:
            bounds[name] = Interval(*map(float, log_bounds(estimates[name], sizes[name], z)))
    return Intervals(fit, kind, level, bounds)


def _usual_draws(fit: "Fit", errors: str | None, level: float) -> int:
    if errors or fit._named_kind:
        return DEFAULT_DRAWS
    method = METHODS[fit.method]
    is_quick = method.overhead + (method.cost + _SIMULATION_COST) * len(fit.sample) < _QUICK_DRAW
    is_quick &= "scale" not in fit.params  # The model errors of a proxy are slow.
    return max(DEFAULT_DRAWS if is_quick else _FEWER_DRAWS, 2 * least_draws(level))
