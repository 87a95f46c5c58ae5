"""The sets of parameters that describe a model, and the conversions between them.

- The *generic* set is (λ, ζ, η, μ, β, ρ), followed by any extra parameters of the law.
- The *own* set is the law's own parameters, such as (ν, α), followed by (λ, μ, β, ρ).
- *All* parameters are the own ones, followed by ζ and η. Results are reported in this order.

A vector `theta` is always in the generic order. The parameters that an estimator adds, such as a proxy's scale, come
last, both in theta and in the results.
"""

from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from bns.errors import InputError, suggest
from bns.models.laws import LAWS, Law
from bns.models.parameters import ETA, GENERIC, MOMENTS, PREMIUM, SHARED, SIGNED, ZETA, Parameter
from bns.words import listed


def basic_names(law: type[Law]) -> tuple[str, ...]:
    """Return the names of the law's two parameters that its mean and variance determine."""
    return law.names[: len(MOMENTS)]


def extra_names(law: type[Law]) -> tuple[str, ...]:
    return tuple(each.name for each in law.extra)


@cache
def generic_names(law: type[Law]) -> tuple[str, ...]:
    return (*GENERIC, *extra_names(law))


def own_names(law: type[Law]) -> tuple[str, ...]:
    return (*law.names, *SHARED)


def all_names(law: type[Law]) -> tuple[str, ...]:
    return (*own_names(law), *MOMENTS)


@cache
def parameter_named(law: type[Law], name: str) -> Parameter:
    """Return the range of a parameter of the model, or of one that an estimator adds."""
    usual = Parameter(name) if name in (*SIGNED, PREMIUM) else Parameter(name, lower=0)
    return next((each for each in law.extra if each.name == name), usual)


def positive_names(law: type[Law], names: Iterable[str]) -> list[str]:
    """Return those of the names whose parameters range over all positive numbers."""
    return [name for name in names if parameter_named(law, name).is_positive]


def names_covering(law: type[Law], given: Mapping[str, object]) -> tuple[str, ...]:
    """Return the own set if it holds all the given names, or else the generic set. Refuse names that neither holds."""
    for name in given:
        if name not in all_names(law) and any(name in other.names for other in LAWS.values()):
            raise InputError(f"the {law.name} law has no parameter {name!r}. Its own are {listed(law.names)}.")
        if name not in all_names(law):
            raise InputError(f"the {law.name} law has no parameter {name!r}. {suggest(name, all_names(law))}")
    for names in (own_names(law), generic_names(law)):
        if set(given) <= set(names):
            return names
    raise InputError(f"give either {listed(basic_names(law))} or zeta and eta, not a mixture")


def extra_values(law: type[Law], theta: np.ndarray) -> list[np.ndarray]:
    """Return the law's extra parameters, from parameter vectors along the last axis."""
    return [theta[..., position] for position in range(len(GENERIC), len(generic_names(law)))]


def stationary_cumulants(law: type[Law], theta: np.ndarray, order: int) -> np.ndarray:
    """Return 0, K₁, K₂, ... of the stationary law, for parameter vectors along the last axis."""
    return law.cumulants(theta[..., ZETA], theta[..., ETA], order, *extra_values(law, theta))


def to_all(law: type[Law], theta: np.ndarray) -> np.ndarray:
    """Convert parameter vectors along the last axis from the generic order to that of `all_names`."""
    entries = theta.T
    return np.array([*law.own_parameters(entries[ZETA], entries[ETA]), *entries[_copied(law, len(entries))]]).T


def covariance_of_all(law: type[Law], theta: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Convert covariances of theta to those of `all_names`, by the delta method."""
    rows = _derivative_times(law, theta, covariance)
    return _derivative_times(law, theta, rows.swapaxes(-1, -2))


@cache
def _copied(law: type[Law], size: int) -> list[int]:
    """Return the positions in theta of the results that follow the law's two basic parameters."""
    generic = generic_names(law)
    return [*(generic.index(name) for name in all_names(law) if name in generic), *range(len(generic), size)]


def _derivative_times(law: type[Law], theta: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Multiply a matrix by the Jacobian of `to_all`, row by row, so that one NaN does not spread to other rows."""
    zeta, eta = theta[..., ZETA, None], theta[..., ETA, None]
    basic = [
        own * (by_zeta * matrix[..., ZETA, :] / zeta + by_eta * matrix[..., ETA, :] / eta)
        for own, (by_zeta, by_eta) in zip(law.own_parameters(zeta, eta), law.elasticities(), strict=True)
    ]
    return np.concatenate([np.stack(basic, axis=-2), matrix[..., _copied(law, theta.shape[-1]), :]], axis=-2)
