"""The table of estimators. A new one is a module with a subclass of `Estimator`, and a row here."""

from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name

from bns.errors import InputError, suggest
from bns.maths.estimators.base import Estimator
from bns.maths.laws import Law
from bns.maths.restriction import Restriction


@dataclass(frozen=True)
class Method:
    """What a config needs to know about an estimator without loading it."""

    location: str
    cost: float  # nanoseconds an observation, roughly: it sizes batches and run times
    overhead: float  # and nanoseconds a fit

    @property
    def module(self) -> str:
        return f"{__name__}.{self.location.partition(':')[0]}"


METHODS = {
    "simple": Method("simple:Simple", 3, 5e4),
}


def method_named(method: object) -> Method:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown estimator {method!r}. {suggest(method, METHODS)}")
    return METHODS[method]


def build(method: str, law: type[Law], fixed: Mapping[str, float] | None = None) -> Estimator:
    return resolve_name(f"{__name__}.{method_named(method).location}")(Restriction(law, fixed))
