"""A fit's confidence intervals, and the choice of a kind of interval that is valid for its sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bns.errors import InputError, suggest
from bns.estimators.methods import DEFAULT_DRAWS, DEFAULT_SEED, ERROR_KINDS
from bns.inference.bootstrap import Bootstrap, bootstrap, check_draws, least_draws, simulated_theta, why_no_bootstrap
from bns.inference.estimates import Estimates
from bns.inference.persistence import jumps_per_step
from bns.models.laws import Gamma, GammaHawkes, InverseGaussian, Law
from bns.models.limits import expected_jumps, shortage
from bns.models.model import Model
from bns.models.parameter_sets import parameter_named
from bns.models.parameters import SCALE
from bns.models.simulation import Seed, generator
from bns.numerics.normal import half_width, log_bounds

_KINDS = (*ERROR_KINDS, "bootstrap")
_TOO_MANY_JUMPS = 2.5  # Gamma-OU is rejected if V jumps this many times as often as it predicts.
_BIAS = 4  # The upward bias of the estimate of λ is about this number divided by the sample's time span.
_FEWEST_OBSERVATIONS = 250
_MOST_JUMPS = 1e6  # With more jumps in a path, bns does not choose the bootstrap.
_FEWER_DRAWS = 199  # A bootstrap that bns chose has this many draws if one takes longer than _QUICK_DRAW.
_QUICK_DRAW = 1.5e6  # nanoseconds
_SIMULATION_COST = 50  # nanoseconds a step
_JUMP_COST = 40  # nanoseconds for each self-exciting jump


class Interval(NamedTuple):
    """A confidence interval, as `Fit.conf_int` returns it. Its ends `lower` and `upper` have the parameter's unit.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
    >>> interval = bns.fit(path.x, path.v).conf_int()["rho"]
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


def interval_kind(errors: object) -> str | None:
    if errors is None or (isinstance(errors, str) and errors in _KINDS):
        return errors
    raise InputError(f"unknown kind of errors {errors!r}. {suggest(errors, _KINDS)}")


def choose_kind(estimates: Estimates, law: type[Law], is_rejected: bool) -> tuple[str, str]:
    """Return a kind of intervals that is valid for the sample, and the reason. docs/intervals.md has the evidence.

    `law` is the stationary law that the data point to, and `is_rejected` says whether they reject the model.
    """
    if not estimates.has_model_errors:
        return "robust", f"since {estimates.method.name} has no model-based ones"
    if is_rejected:
        return "robust", "since the data reject the model"
    if law is not estimates.estimator.law:  # The model-based standard errors assume the wrong law.
        kind = "bootstrap" if shortage_for(estimates, "robust") else "robust"
        return kind, "since the variance jumps too often for the gamma law"
    if has_default_bootstrap(estimates) and (few := shortage_for(estimates, "model")):
        return "bootstrap", f"since {few} are too few for normal intervals"
    return "model", "since no check rejects the model"


def bootstrap_law(estimates: Estimates, has_named_law: bool) -> type[Law]:
    """Return the law that the bootstrap simulates. If the user named none, the number of V's jumps decides."""
    law = estimates.estimator.law
    if has_named_law or law is not Gamma or estimates.method.sees_options or not has_default_bootstrap(estimates):
        return law
    return law_by_jump_count(estimates)


def law_by_jump_count(estimates: Estimates) -> type[Law]:
    """Choose the law by the number of V's visible jumps. IG-OU has about eight times as many as Gamma-OU."""
    sample, found = estimates.sample, estimates.values
    if sample.exact_decay:
        return Gamma
    expected = Gamma.from_moments(found["zeta"], found["eta"]).jump_rate * found["lambda"] * sample.dt
    return InverseGaussian if jumps_per_step(sample) > _TOO_MANY_JUMPS * expected else Gamma


def has_default_bootstrap(estimates: Estimates) -> bool:
    """Tell whether bns may choose the bootstrap. With very many jumps it is too slow, and least needed."""
    if not estimates.method.has_default_bootstrap or why_no_bootstrap(estimates.estimator):
        return False
    return _jumps_in_a_draw(estimates) < _MOST_JUMPS


def _jumps_in_a_draw(estimates: Estimates) -> float:
    model = Model.from_theta(estimates.estimator.law, simulated_theta(estimates))
    return expected_jumps(model, len(estimates.sample) * estimates.sample.dt)


def shortage_for(estimates: Estimates, kind: str) -> str:
    """Return what is too few for this kind of intervals, such as "120 observations", or "" if the sample suffices."""
    method, lam = estimates.method, estimates.values["lambda"]
    if method.is_likelihood and kind != "bootstrap":  # With V observed, ml needs no more data than the bootstrap.
        kind = "bootstrap" if kind == "model" and method.needs_variance else f"{kind} on logs"
    horizon = len(estimates.sample) * estimates.sample.dt
    if "lambda" not in estimates.estimator.fixed:
        lam = max(lam - _BIAS / horizon, lam / 2)
    few = shortage(estimates.law, lam, horizon, kind)
    return few or (f"{estimates.observations} observations" if estimates.observations < _FEWEST_OBSERVATIONS else "")


def normal_bounds(
    law: type[Law], names: Sequence[str], values: np.ndarray, errors: np.ndarray, level: float, *, on_coordinates: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper ends of normal intervals, for `values` and standard `errors` of shape (..., names).

    The interval of φ stops at the ends of its range. If `on_coordinates`, as after a likelihood, the intervals are
    normal on `Parameter.to_coordinate`, which is the logarithm of a positive parameter.
    """
    z = half_width(level)
    lower, upper = values - z * errors, values + z * errors
    for column, name in enumerate(names):
        each, at, error = parameter_named(law, name), values[..., column], errors[..., column]
        if each.is_positive and on_coordinates:
            lower[..., column], upper[..., column] = log_bounds(at, error, z)
        elif each.is_bounded:
            for ends, sign in ((lower, -1), (upper, 1)):
                if on_coordinates:
                    centre = each.to_coordinate(at)
                    with np.errstate(over="ignore"):
                        end = each.from_coordinate(centre + sign * z * error / each.from_coordinate(centre)[1])[0]
                    ends[..., column] = np.where(error == 0, at, end)
                ends[..., column] = np.clip(ends[..., column], each.lower, each.upper)
    return lower, upper


def normal_intervals(estimates: Estimates, level: float, errors: str) -> Intervals:
    """Return normal intervals. After maximum likelihood, those of positive parameters are normal on the log scale."""
    law, names = estimates.estimator.law, estimates.estimator.names
    values, std_errors = (np.array(list(each.values())) for each in (estimates.values, estimates.std_errors(errors)))
    lower, upper = normal_bounds(law, names, values, std_errors, level, on_coordinates=estimates.method.is_likelihood)
    bounds = dict(zip(names, map(Interval, lower.tolist(), upper.tolist()), strict=True))
    return Intervals(estimates, errors, level, bounds)


def bootstrap_intervals(
    estimates: Estimates, level: float, law: type[Law], draws: int | None, seed: Seed, *, is_named: bool
) -> Intervals:
    """Return bootstrap-t intervals, from samples under `law`. If bns chose this kind, slow fits get fewer draws."""
    if draws is None:
        method = estimates.method
        of_jumps = _JUMP_COST * _jumps_in_a_draw(estimates) if law is GammaHawkes else 0
        is_quick = method.overhead + (method.cost + _SIMULATION_COST) * len(estimates.sample) + of_jumps < _QUICK_DRAW
        is_quick &= SCALE not in estimates.values  # With a proxy, the model-based standard errors are slow.
        draws = DEFAULT_DRAWS if is_named else max(DEFAULT_DRAWS if is_quick else _FEWER_DRAWS, 2 * least_draws(level))
    found = bootstrap(estimates, check_draws(draws, level), generator(DEFAULT_SEED if seed is None else seed), law)
    lower, upper = (ends.tolist() for ends in found.bounds(level))
    bounds = dict(zip(found.names, map(Interval, lower, upper), strict=True))
    return Intervals(estimates, "bootstrap", level, bounds, found)
