"""Exceptions, warnings, and the reasons for which a sample gives no estimate."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum


class BNSError(Exception):
    """The root of every error that bns raises on purpose."""


class InputError(BNSError, ValueError):
    """An argument, config or data file cannot be used."""


class BNSWarning(UserWarning):
    """A result exists but deserves doubt."""


class Status(IntEnum):
    """The outcome of one fit. Cubes store these numbers, so members are only ever appended."""

    SUCCESS = 0
    CONSTANT_VARIANCE = 1
    NO_POSITIVE_AUTOCORRELATION = 2
    NO_MEAN_REVERSION = 3
    NONPOSITIVE_ZETA = 4
    NONPOSITIVE_ETA = 5
    NOT_FINITE = 6
    NO_CONVERGENCE = 7
    SINGULAR_EQUATIONS = 8
    NONPOSITIVE_SCALE = 9
    REJECTED_BY_ESTIMATOR = 10
    NO_JUMPS = 11


_REASONS = {
    Status.CONSTANT_VARIANCE: "the variance series is constant",
    Status.NO_POSITIVE_AUTOCORRELATION: "the variance has no positive autocorrelation, so lambda is undefined",
    Status.NO_MEAN_REVERSION: "the variance does not revert to a mean: its decay a step is not below 1",
    Status.NONPOSITIVE_ZETA: "the estimated mean of the variance, zeta, is not positive",
    Status.NONPOSITIVE_ETA: "the estimated variance of the variance, eta, is not positive",
    Status.NOT_FINITE: "the estimate or its standard error is not finite",
    Status.NO_CONVERGENCE: "the search found no solution inside the parameter space",
    Status.SINGULAR_EQUATIONS: "the estimating equations are singular",
    Status.NONPOSITIVE_SCALE: "the estimated scale of the proxy is not positive",
    Status.REJECTED_BY_ESTIMATOR: "the estimator rejected the sample",
    Status.NO_JUMPS: "the variance only decays, without a single jump",
}


class EstimationError(BNSError, ValueError):
    """The sample admits no estimate. `status` names the reason."""

    def __init__(self, detail: str = "", status: Status = Status.REJECTED_BY_ESTIMATOR) -> None:
        super().__init__(detail, status)
        self.detail, self.status = detail, status

    def __str__(self) -> str:
        detail = f" ({self.detail})" if self.detail else ""
        return f"no estimate: {_REASONS[self.status]}{detail}"


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest choice, or else all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower(), by_lower, n=1)
    return f"Did you mean '{by_lower[nearest[0]]}'?" if nearest else f"Choose from: {', '.join(by_lower.values())}."
