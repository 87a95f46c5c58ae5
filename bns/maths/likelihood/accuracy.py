"""The choice of the filter's rules, by checking each against a finer one."""

from collections.abc import Callable, Sized
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bns.errors import EstimationError, Status
from bns.maths.likelihood.filtering import Plan, Rules, Setting
from bns.maths.observed.history import History
from bns.maths.process.levy.jump_rule import POINTS

TOLERANCE = 0.1  # of a log-likelihood
_USABLE = 2.0  # A larger error could decide a likelihood-ratio test, which rejects one value at a gain of 1.92.
_STEPS = 5000  # In a longer history, the tolerance is for each so many steps.
_LADDERS = {
    "nodes": (8, 12, 16, 24, 32, 48, 64, 96, 128),
    "fineness": (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6),
    "points": POINTS,
}
COARSE, USUAL = Rules(8, 0.5, 2), Rules(12, 1.0, 3)


class Checked(NamedTuple):
    coarser: Rules  # which are right to `error`
    plan: Plan  # at finer rules in every respect
    log_densities: np.ndarray  # by that plan
    error: float  # the largest gap between the two in the running sum, so that errors cannot cancel by chance


def tolerance_for(steps: Sized, tolerance: float = TOLERANCE) -> float:
    return tolerance * max(1, len(steps) / _STEPS)


def check_rules(
    history: History,
    setting: Setting,
    tolerance: float,
    rules: Rules = USUAL,
    report: Callable[[Rules], None] = lambda rules: None,
) -> Checked:
    """Refine whichever rule errs, until all agree with finer ones or those that err can be refined no more."""

    first = Plan.of(history, setting, rules)

    @cache
    def run(rules: Rules) -> tuple[Plan, np.ndarray]:
        report(rules)
        plan = first if rules == first.rules else first.with_rules(rules)
        return plan, plan.log_densities(setting)

    def gap(one: Rules, other: Rules) -> float:
        return _gap(run(one)[1], run(other)[1])

    while True:
        finer = Rules(*(_next(name, value) for name, value in rules._asdict().items()))
        if (error := gap(rules, finer)) <= tolerance:
            break
        # The nodes come first: while they are too few, any other change stirs their error, and would get the blame.
        more_nodes, more_points = rules._replace(nodes=finer.nodes), finer._replace(fineness=rules.fineness)
        shares = {"nodes": gap(rules, more_nodes)}
        if shares["nodes"] < error / 2 or finer.nodes == _LADDERS["nodes"][-1]:
            shares |= {"points": gap(more_nodes, more_points), "fineness": gap(more_points, finer)}
        worth = [name for name in shares if shares[name] > error / 4 and getattr(finer, name) < _LADDERS[name][-1]]
        if not worth:
            break
        worst = max(worth, key=shares.__getitem__)
        rules = rules._replace(**{worst: getattr(finer, worst)})
    return Checked(rules, *run(finer), error)


def ripple(checked: Checked) -> float:
    """The part of the error that changes quickly with the parameters. That from the rule for R changes slowly."""
    coarser = checked.plan.with_rules(checked.coarser._replace(points=checked.plan.rules.points))
    return _gap(coarser.log_densities(coarser.anchor), checked.log_densities)


def _gap(one: np.ndarray, other: np.ndarray) -> float:
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(np.abs(np.cumsum(one - other)).max(), nan=np.inf, posinf=np.inf))


def is_usable(error: float, tolerance: float) -> bool:
    """Tell whether a log-likelihood with this numerical error can still be compared with another."""
    return error <= max(_USABLE, 5 * tolerance)


def least_likely_step(checked: Checked) -> str:
    """Name the step with the lowest density, by its label or else by its number from 1."""
    labels, position = checked.plan.history.labels, int(np.nan_to_num(checked.log_densities, nan=-np.inf).argmin())
    if labels is None:
        return f"step {position + 1:,}"
    return f"the step labelled {str(labels[position]).removesuffix(' 00:00:00')}"


def require_accuracy(checked: Checked, tolerance: float) -> None:
    """Refuse a fit of the filter whose finest rules leave too large an error at the estimate."""
    if not is_usable(checked.error, tolerance):
        raise EstimationError(
            f"it may be off by {checked.error:.3g}, since the data are all but impossible at the best parameters, most "
            f"of all at {least_likely_step(checked)}",
            Status.INACCURATE_LIKELIHOOD,
        )


def _next(name: str, value: float) -> Any:
    return _LADDERS[name][_LADDERS[name].index(value) + 1]
