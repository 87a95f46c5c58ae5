"""The exceptions and warnings of bns, and the reasons why a sample may give no estimate."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum
from typing import Self


class BNSError(Exception):
    """This is the base class of every error that bns raises on purpose. Its message names the cause.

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
    """A result was computed, but it may be unreliable.

    Examples
    --------
    To turn the warning into an error:

    >>> import warnings
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256), n=8000, dt=1 / 250, seed=1)
    >>> with warnings.catch_warnings(action="error", category=bns.BNSWarning):
    ...     bns.fit(path.x[:100], path.v[:101]).conf_int()
    Traceback (most recent call last):
    bns.errors.BNSWarning: The sample is too short for any kind of interval: ...
    """


class Status(IntEnum):
    """A status is the outcome of one fit: 0 for success, or else the reason why there is no estimate.

    A cube's `status` stores these numbers, so they never change. The attribute `reason` gives the cause in words.

    Examples
    --------
    >>> bns.Status(2).name
    'NO_POSITIVE_AUTOCORRELATION'
    """

    SUCCESS = 0
    CONSTANT_VARIANCE = 1, "the variance series is constant"
    NO_POSITIVE_AUTOCORRELATION = 2, "the variance has no positive autocorrelation, so lambda is undefined"
    NO_MEAN_REVERSION = 3, "the variance does not revert to a mean: its autoregressive coefficient is not below 1"
    NONPOSITIVE_ZETA = 4, "the estimated mean of the variance, zeta, is not positive"
    NONPOSITIVE_ETA = 5, "the estimated variance of the variance, eta, is not positive"
    NOT_FINITE = 6, "the estimate or its standard error is not finite"
    NO_CONVERGENCE = 7, "the search found no solution inside the parameter space"
    SINGULAR_EQUATIONS = 8, "the estimating equations are singular"
    NONPOSITIVE_SCALE = 9, "the estimated scale of the proxy is not positive"
    REJECTED_BY_ESTIMATOR = 10, "the estimator rejected the sample"
    NO_JUMPS = 11, "the variance only decays, without a single jump"
    ON_BOUNDARY = 12, "the likelihood is highest on the boundary of the parameter space"
    FLAT_LIKELIHOOD = 13, "the likelihood is flat in one direction"
    VARIANCE_NOT_EXACT = 14, "the variances do not look like exact observations from the model"
    NO_PREMIUM = 15, "no jump risk premium reconciles the implied variance with the variance of the returns"
    INACCURATE_LIKELIHOOD = 16, "the likelihood's numerical error is too large to use"

    reason: str

    def __new__(cls, number: int, reason: str = "") -> Self:
        status = int.__new__(cls, number)
        status._value_, status.reason = number, reason
        return status


class EstimationError(BNSError, ValueError):
    """The sample admits no estimate. A plug-in raises it to have a replication counted as failed.

    Parameters
    ----------
    detail : str
        What was found in the sample. It is added to the message.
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
        return f"no estimate: {self.status.reason}{detail}" + (f". {self.remedy}" if self.remedy else "")


class BoundaryError(EstimationError):
    """The likelihood is highest on the boundary. `edges` says of each parameter there whether it "falls" or "grows"."""

    def __init__(self, edges: dict[str, str]) -> None:
        moves = " and as ".join(f"{name} {direction}" for name, direction in edges.items())
        super().__init__(f"it keeps rising as {moves}", Status.ON_BOUNDARY)
        self.edges, self.args = edges, (edges,)  # Unpickling calls the class with `args`.


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a hint for an unknown name: the most similar choice, or else the list of all choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower(), by_lower, n=1)
    return f"Did you mean '{by_lower[nearest[0]]}'?" if nearest else f"Choose from: {', '.join(by_lower.values())}."
