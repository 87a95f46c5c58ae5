"""The parameter space of a model in which some parameters are fixed."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from bns.errors import InputError
from bns.models.laws import Law
from bns.models.parameter_sets import (
    all_names,
    basic_names,
    extra_names,
    generic_names,
    names_covering,
    parameter_named,
    to_all,
)
from bns.models.parameters import ETA, GENERIC, LAMBDA, MOMENTS, PHI, PREMIUM, ZETA

_ON_LOGS, _MOMENTS = slice(LAMBDA, ETA + 1), slice(ZETA, ETA + 1)  # slices of theta


class Restriction:
    """The fixed parameters of a fit, and a map from coordinates to the free ones.

    `names` are the generic parameters. If one of the law's own, such as ν, is fixed, those replace ζ and η.
    """

    def __init__(
        self,
        law: type[Law],
        fixed: Mapping[str, float] | None = None,
        added: Sequence[str] = (),
        *,
        may_fix_all: bool = False,
    ) -> None:
        """`added` names the parameters that the method adds. Their fixed values are kept apart, in `added_values`."""
        if fixed is not None and not isinstance(fixed, Mapping):
            raise InputError(f"fixed must map names to values, such as {{'beta': 0}}, not {fixed!r}")
        self.law, fixed, generic = law, dict(fixed or {}), generic_names(law)
        self.added_values = {name: self._checked(name, fixed.pop(name)) for name in added if name in fixed}
        self.names = names_covering(law, fixed) if fixed.keys() - set(generic) else generic
        self.values = {name: self._checked(name, value) for name, value in fixed.items()}
        self.free = [name for name in self.names if name not in self.values]
        has_free_premium = PREMIUM in added and PREMIUM not in self.added_values  # It can be estimated alone.
        if not (self.free or has_free_premium or may_fix_all):
            raise InputError("all the parameters are fixed. Leave at least one of them free.")

    def _checked(self, name: str, value: object) -> float:
        return parameter_named(self.law, name).check(value, "fixed ")

    def _coordinate(self, name: str, value: float) -> float:
        return np.log(value) if parameter_named(self.law, name).is_positive else value

    def __bool__(self) -> bool:
        return bool(self.values)

    @cached_property
    def positive(self) -> np.ndarray:
        """A mask that says which of the free parameters must be positive."""
        return np.array([parameter_named(self.law, name).is_positive for name in self.free])

    @cached_property
    def fixed_extra(self) -> tuple[float, ...]:
        """The values of the law's extra parameters, for an estimator that needs them fixed."""
        return tuple(self.values[name] for name in extra_names(self.law))

    @cached_property
    def estimates_phi(self) -> bool:
        """Whether the law has the self-excitation φ, and it is free."""
        return PHI in self.free

    def project(self, theta: np.ndarray) -> np.ndarray:
        """Return theta with each extra parameter of the law at the nearest point of its range."""
        nearest = theta.copy()
        for position, each in enumerate(self.law.extra, len(GENERIC)):
            nearest[position] = min(max(theta[position], each.lower), each.upper)
        return nearest

    def known(self) -> dict[str, float]:
        """Return the fixed values, and those that follow from them."""
        values = dict(self.values)
        if len(values) < 2:
            return values
        if set(basic := basic_names(self.law)) <= values.keys():
            values["zeta"], values["eta"] = self.law.mean_and_variance(*(values[name] for name in basic))
        elif set(MOMENTS) <= values.keys():
            values.update(zip(basic, self.law.own_parameters(values["zeta"], values["eta"]), strict=True))
        return values

    def coordinates(self, theta: np.ndarray) -> np.ndarray:
        """Return the free parameters as coordinates: the logarithms of the positive ones, and the others unchanged."""
        values = dict(zip(all_names(self.law), to_all(self.law, theta), strict=False))
        return np.array([self._coordinate(name, values[name]) for name in self.free])

    def to_theta(self, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return theta at these coordinates, and its Jacobian with respect to them."""
        origin, matrix = self._affine_map
        theta, jacobian = origin + matrix @ coordinates, matrix.copy()
        theta[_ON_LOGS] = np.exp(theta[_ON_LOGS])
        jacobian[_ON_LOGS] *= theta[_ON_LOGS, None]
        return theta, jacobian

    def tangent(self, theta: np.ndarray) -> np.ndarray:
        """Return a basis of the tangent space at theta: its columns are the directions in which theta can move."""
        return self.to_theta(self.coordinates(theta))[1]

    def impose(self, theta: np.ndarray) -> np.ndarray:
        """Return theta with the fixed values in place of its own."""
        return self.to_theta(self.coordinates(theta))[0] if self else theta

    @cached_property
    def _affine_map(self) -> tuple[np.ndarray, np.ndarray]:
        """The map from the free coordinates to the coordinates of all generic parameters, as an origin and a matrix.

        It is affine because the law's basic parameters are products of powers of ζ and η.
        """
        generic = generic_names(self.law)
        matrix = np.array([[name == other for other in generic] for name in self.names], dtype=float)
        at_origin = np.zeros(len(generic))
        if self.names != generic:
            matrix[:2, _MOMENTS], at_origin[:2] = self.law.elasticities(), np.log(self.law.own_parameters(1.0, 1.0))
        inverse = np.linalg.inv(matrix)
        fixed = [self._coordinate(name, self.values[name]) if name in self.values else 0 for name in self.names]
        return inverse @ (fixed - at_origin), inverse[:, [self.names.index(name) for name in self.free]]

    @cached_property
    def fixed_names(self) -> list[str]:
        """The names of the fixed parameters, apart from the law's extra ones."""
        return [name for name in self.values if name not in extra_names(self.law)]

    def constraint_gradients(self, theta: np.ndarray) -> np.ndarray:
        """Return the gradients of the constraints with respect to (λ, ζ, η, μ, β, ρ), a row for each fixed name."""
        gradients = np.zeros((*theta.shape[:-1], len(self.fixed_names), len(GENERIC)))
        for row, name in enumerate(self.fixed_names):
            if name in GENERIC:
                gradients[..., row, GENERIC.index(name)] = 1
            else:
                elasticities = np.array(self.law.elasticities()[self.law.names.index(name)])
                gradients[..., row, _MOMENTS] = elasticities / theta[..., _MOMENTS]
        return gradients
