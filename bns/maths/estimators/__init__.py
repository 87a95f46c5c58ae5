"""The table of estimators. A new one is a module with a subclass of `Estimator`, and a row here."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name

from bns.errors import InputError, suggest
from bns.maths.estimators.base import Estimator
from bns.maths.process.laws import Law


@dataclass(frozen=True)
class Method:
    """What a config needs to know about an estimator without loading it."""

    location: str
    cost: float  # nanoseconds an observation, roughly: it sizes batches and run times
    overhead: float  # and nanoseconds a fit
    allows_noise: bool = False  # as its class says; such an estimator has robust errors alone, and no bootstrap
    hides_variance: bool = False  # as its class says
    intervals_on_logs: bool = False  # likewise
    needs_law: bool = False  # whether the wrong law biases it although it sees the variance
    needs_exact_variance: bool = False  # whether noise in the variance leaves it no estimate at all
    sees_implied: bool = False  # whether its second series is an implied variance
    revision: int = 1  # Raise it whenever a change alters a result. Users' stored estimates are then computed anew.

    @cached_property
    def implementation(self) -> type[Estimator]:
        return resolve_name(f"{__name__}.{self.location}")

    @property
    def module(self) -> str:
        return f"{__name__}.{self.location.partition(':')[0]}"


METHODS = {
    "simple": Method("explicit.simple:Simple", 3, 5e4),
    "quadratic": Method("martingale.optimal:Quadratic", 60, 3e6),
    "cubic": Method("martingale.optimal:Cubic", 70, 4e6, needs_law=True),
    "quartic": Method("martingale.optimal:Quartic", 100, 5e6, needs_law=True),
    "trigonometric": Method("martingale.optimal:Trigonometric", 200, 10e6, needs_law=True),
    "gmm": Method("martingale.gmm:GMM", 150, 3e6),
    "support": Method("explicit.support:Support", 8, 2e5, needs_exact_variance=True),
    "lagged": Method("explicit.lagged:Lagged", 200, 2e6, allows_noise=True),
    "bipower": Method("explicit.bipower:Bipower", 10, 3e6, allows_noise=True),
    "filter": Method(
        "likelihood.filter:Filter", 4e5, 4e8, allows_noise=True, hides_variance=True, intervals_on_logs=True
    ),
    "ml": Method("likelihood.ml:Ml", 10_000, 120e6, intervals_on_logs=True, needs_law=True, needs_exact_variance=True),
    "implied": Method("implied.estimator:Implied", 30, 8e6, sees_implied=True),
}
IMPLIED = "implied"
ERROR_KINDS = ("model", "robust")


def method_named(method: object) -> Method:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown estimator {method!r}. {suggest(method, METHODS)}")
    return METHODS[method]


def build(
    method: str,
    law: type[Law],
    fixed: Mapping[str, float] | None = None,
    *,
    proxy: bool = False,
    measure: str | None = None,
    maturity: float | None = None,
) -> Estimator:
    implementation = method_named(method).implementation
    if maturity is not None and method != IMPLIED:
        raise InputError(f'maturity is for method="implied". {method} takes no implied variance.')
    estimator = implementation.create(law, fixed, measure, maturity)
    if estimator.hides_variance:  # It estimates the scale of any measure, so a proxy is nothing special.
        return estimator
    if proxy and not estimator.needs_variance:
        raise InputError(f"{method} works from returns alone, and takes no proxy")
    if proxy and estimator.proxy_refusal:
        raise InputError(estimator.proxy_refusal)
    return resolve_name(f"{__name__}.proxy:Proxy")(estimator) if proxy else estimator
