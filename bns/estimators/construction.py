"""Build an estimator from a method's name and its options."""

from collections.abc import Mapping
from pkgutil import resolve_name

from bns.errors import InputError
from bns.estimators.base import Estimator
from bns.estimators.methods import METHODS, Method, method_named
from bns.models.laws import Law
from bns.models.parameter_sets import extra_names
from bns.words import listed


def build(
    method: str,
    law: type[Law],
    fixed: Mapping[str, float] | None = None,
    *,
    proxy: bool = False,
    measure: str | None = None,
    maturity: float | None = None,
) -> Estimator:
    """Return the estimator, or raise an `InputError` for options that do not go together."""
    row = method_named(method)
    if maturity is not None and not row.sees_options:
        raise InputError(f'maturity is for method="implied". {method} takes no implied variance.')
    check_extra_parameters(row, law, fixed)
    estimator = resolve_name(row.path).create(law, fixed, measure, maturity)
    if not proxy or row.hides_variance:  # The filter estimates the scale of any measure.
        return estimator
    from bns.estimators.proxy import Proxy  # It loads Numba, which reading a config does not need.

    return Proxy(estimator)


def check_extra_parameters(method: Method, law: type[Law], fixed: Mapping[str, float] | None) -> None:
    """Refuse a law with more parameters than the method can handle."""
    if not law.extra or method.extra == "estimated":
        return
    able = [row for row in METHODS.values() if row.extra == "estimated"]
    alike = [row.name for row in able if row.sees is method.sees]
    others = listed(alike or [row.name for row in able if row.hides_variance], "or")
    reason = method.obstacle and f", since {method.obstacle}"
    if method.extra == "refused":
        raise InputError(f"{method.name} does not apply to the {law.name} law{reason}. Use {others}.")
    if free := [name for name in extra_names(law) if not isinstance(fixed, Mapping) or name not in fixed]:
        raise InputError(
            f"{method.name} does not estimate {listed(free)}{reason}. Give a fixed value, or use {others}."
        )
