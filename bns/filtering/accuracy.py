"""The choice of the filter's resolution, by comparing its log-likelihood with that at a finer one."""

import math
from collections.abc import Sized
from functools import cache
from typing import NamedTuple

import numpy as np

from bns.errors import EstimationError, InputError, Status
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, Resolution, check_parameters
from bns.models.step_rules import POINTS
from bns.observation.history import History

_TOLERANCE, _STEPS = 0.1, 5000  # the error allowed in the log-likelihood of so many steps, or of fewer
_USABLE = 2.0  # A larger error could decide a likelihood-ratio test, which rejects one value at a gain of 1.92.
_LEVELS: dict[str, tuple[float, ...]] = {
    "nodes": (8, 12, 16, 24, 32, 48, 64, 96, 128),
    "fineness": (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6),
    "points": POINTS,
}
COARSE, USUAL = Resolution(8, 0.5, 2), Resolution(12, 1.0, 3)


class CheckedLikelihood(NamedTuple):
    sufficient: Resolution  # the resolution that is accurate to `error`
    filter: QuadratureFilter  # the filter at the next finer resolution
    log_densities: np.ndarray  # the result of that filter
    error: float  # the largest difference between the two in the cumulative sum, where errors cannot cancel by chance


def tolerance_for(steps: Sized) -> float:
    return _TOLERANCE * max(1, len(steps) / _STEPS)


def choose_resolution(
    history: History, parameters: FilterParameters, tolerance: float, resolution: Resolution = USUAL
) -> CheckedLikelihood:
    """Refine the least accurate quadrature until the error is within `tolerance`, or no refinement is left."""
    first = QuadratureFilter.of(history, parameters, resolution)

    @cache
    def run(tried: Resolution) -> tuple[QuadratureFilter, np.ndarray]:
        filter_ = first if tried == first.resolution else first.with_resolution(tried)
        return filter_, filter_.log_densities(parameters)

    def gap(one: Resolution, other: Resolution) -> float:
        return _gap(run(one)[1], run(other)[1])

    while True:
        finer = Resolution._make(
            levels[levels.index(now) + 1] for levels, now in zip(_LEVELS.values(), resolution, strict=True)
        )
        if (error := gap(resolution, finer)) <= tolerance:
            break
        # V's nodes come first. While they are too few, their error changes with any refinement and hides its effect.
        more_nodes = resolution._replace(nodes=finer.nodes)
        more_points = finer._replace(fineness=resolution.fineness)
        shares = {"nodes": gap(resolution, more_nodes)}
        if shares["nodes"] < error / 2 or finer.nodes == _LEVELS["nodes"][-1]:
            shares |= {"points": gap(more_nodes, more_points), "fineness": gap(more_points, finer)}
        large = [name for name in shares if shares[name] > error / 4 and getattr(finer, name) < _LEVELS[name][-1]]
        if not large:
            break
        worst = max(large, key=shares.__getitem__)
        resolution = resolution._replace(**{worst: getattr(finer, worst)})
    return CheckedLikelihood(resolution, *run(finer), error)


def likelihood_at(
    history: History, parameters: FilterParameters, tolerance: float, *, offers_tolerance: bool = False
) -> CheckedLikelihood:
    """Return the likelihood at a user's parameters, or raise an `InputError` if the data are all but impossible."""
    check_parameters(parameters, history.dt)
    with np.errstate(over="ignore"):  # A step that overflows is named below.
        checked = choose_resolution(history, parameters, tolerance)
    require_possible(checked.log_densities)
    if not is_usable(checked.error, tolerance):
        cause = (
            f"the data are all but impossible at these parameters, most of all at {least_likely_step(checked)}. Check "
            f"its values{'' if history.measure is None else ', and whether the noise is too small'}."
        )
        raise too_inaccurate(checked.error, cause, offers_tolerance=offers_tolerance)
    return checked


def require_possible(log_densities: np.ndarray, steps_before: int = 0) -> None:
    if not (is_possible := np.isfinite(log_densities)).all():
        step = steps_before + int(is_possible.argmin()) + 1
        raise InputError(f"step {step:,} is impossible at these parameters. Check its values, and the units.")


def too_inaccurate(error: float, cause: str, *, offers_tolerance: bool = True) -> InputError:
    has_remedy = offers_tolerance and math.isfinite(error)
    remedy = f" To accept so rough a value, give tolerance={math.ceil(error)}." if has_remedy else ""
    return InputError(f"the log-likelihood may be off by {error:.3g}, which is too much to use: {cause}{remedy}")


def oscillating_error(checked: CheckedLikelihood) -> float:
    """Return the part of the error that changes quickly with the parameters. That from R's nodes changes slowly."""
    coarser = checked.filter.with_resolution(checked.sufficient._replace(points=checked.filter.resolution.points))
    return _gap(coarser.log_densities(coarser.anchor), checked.log_densities)


def _gap(one: np.ndarray, other: np.ndarray) -> float:
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(np.abs(np.cumsum(one - other)).max(), nan=np.inf, posinf=np.inf))


def is_usable(error: float, tolerance: float) -> bool:
    """Tell whether a log-likelihood with this numerical error can still be compared with another."""
    return error <= max(_USABLE, 5 * tolerance)


def least_likely_step(checked: CheckedLikelihood) -> str:
    return step_name(checked.filter.history, int(np.nan_to_num(checked.log_densities, nan=-np.inf).argmin()))


def step_name(history: History, position: int) -> str:
    """Name a step by its label, or else by its number from 1."""
    if (labels := history.labels) is None:
        return f"step {position + 1:,}"
    return f"the step labelled {str(labels[position]).removesuffix(' 00:00:00')}"


def require_accuracy(checked: CheckedLikelihood, tolerance: float) -> None:
    """Raise an `EstimationError` if even the finest resolution leaves too large an error at the estimate."""
    if not is_usable(checked.error, tolerance):
        raise EstimationError(
            f"it may be off by {checked.error:.3g}, since the data are nearly impossible at the best parameters, most "
            f"of all at {least_likely_step(checked)}",
            Status.INACCURATE_LIKELIHOOD,
        )
