"""Exceptions, warnings, and the reasons for which a sample gives no estimate."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum


class BNSError(Exception):
    """The root of every error that bns raises on purpose. Its message names the cause.

    Examples
    --------
    >>> try:
    ...     bns.Gamma(nu=-1, alpha=64)
    ... except bns.BNSError as error:
    ...     print(error)
    nu must be positive, not -1
    """


class InputError(BNSError, ValueError):
    """An argument, config or data file cannot be used. It is a `ValueError` too.

    Examples
    --------
    >>> bns.fit([0.01, -0.02, 0.01], [0.04, 0.05, 0.03, 0.04], law="gama")
    Traceback (most recent call last):
    bns.errors.InputError: unknown law 'gama'. Did you mean 'gamma'?
    """


class BNSWarning(UserWarning):
    """A result exists but deserves doubt.

    Examples
    --------
    To stop at such a result:

    >>> import warnings
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256), n=8000, dt=1 / 250, seed=1)
    >>> with warnings.catch_warnings(action="error", category=bns.BNSWarning):
    ...     bns.fit(path.x[:100], path.v[:101]).conf_int()
    Traceback (most recent call last):
    bns.errors.BNSWarning: The sample is too short for any kind of interval: ...
    """


class Status(IntEnum):
    """The outcome of one fit: 0 for success, or else the reason why there is no estimate.

    A cube's `status` holds these numbers, so members are only ever appended.

    Examples
    --------
    >>> bns.Status(2).name
    'NO_POSITIVE_AUTOCORRELATION'
    """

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
    ON_BOUNDARY = 12
    FLAT_LIKELIHOOD = 13
    VARIANCE_NOT_EXACT = 14
    NO_PREMIUM = 15
    INACCURATE_LIKELIHOOD = 16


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
    Status.ON_BOUNDARY: "the likelihood is highest on the boundary of the parameter space",
    Status.FLAT_LIKELIHOOD: "the likelihood is flat in one direction",
    Status.VARIANCE_NOT_EXACT: "the variance is not the model's own, seen exactly",
    Status.NO_PREMIUM: "no premium on the jumps explains the implied variance beside the returns' own",
    Status.INACCURATE_LIKELIHOOD: "the likelihood's numerical error is too large to use",
}


class EstimationError(BNSError, ValueError):
    """The sample admits no estimate. A plug-in raises it to have a replication counted as failed.

    Parameters
    ----------
    detail : str
        What was seen, for the message.
    status : Status
        The reason. It is kept as an attribute, like `detail`.
    remedy : str
        What to do instead, for the message.

    Examples
    --------
    >>> try:
    ...     bns.fit([0.01, -0.02, 0.01], [0.04, 0.04, 0.04, 0.04])
    ... except bns.EstimationError as error:
    ...     print(error.status.name)
    CONSTANT_VARIANCE
    """

    def __init__(self, detail: str = "", status: Status = Status.REJECTED_BY_ESTIMATOR, remedy: str = "") -> None:
        super().__init__(detail, status)
        self.detail, self.status, self.remedy = detail, status, remedy

    def __str__(self) -> str:
        detail = f" ({self.detail})" if self.detail else ""
        return f"no estimate: {_REASONS[self.status]}{detail}" + (f". {self.remedy}" if self.remedy else "")


class BoundaryError(EstimationError):
    """The likelihood is highest on the boundary. `edges` says of each parameter there whether it "falls" or "grows"."""

    def __init__(self, edges: dict[str, str]) -> None:
        moves = " and as ".join(f"{name} {direction}" for name, direction in edges.items())
        super().__init__(f"it keeps rising as {moves}", Status.ON_BOUNDARY)
        self.edges, self.args = edges, (edges,)  # Unpickling calls the class with `args`.


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest choice, or else all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower(), by_lower, n=1)
    return f"Did you mean '{by_lower[nearest[0]]}'?" if nearest else f"Choose from: {', '.join(by_lower.values())}."
