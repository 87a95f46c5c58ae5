"""Parameters held at given values."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bns.errors import InputError
from bns.maths.numerics.checks import finite, positive
from bns.maths.process.laws import Law
from bns.maths.process.model import GENERIC, SIGNED, all_names, names_covering, to_all


class Restriction:
    """A law's parameter space with some parameters fixed, in whichever set of parameters names them."""

    def __init__(self, law: type[Law], fixed: Mapping[str, float] | None = None, *, has_more: bool = False) -> None:
        """`has_more` says that a parameter beside the six is free."""
        if fixed is not None and not isinstance(fixed, Mapping):
            raise InputError(f"fixed must map names to values, such as {{'beta': 0}}, not {fixed!r}")
        self.law, fixed = law, fixed or {}
        self.names = names_covering(law, fixed) if fixed.keys() - set(GENERIC) else GENERIC
        self.values = {
            name: (finite if name in SIGNED else positive)(f"fixed {name}", value) for name, value in fixed.items()
        }
        self.free = [name for name in self.names if name not in self.values]
        if not self.free and not has_more:
            raise InputError("all six parameters are fixed. Leave at least one of them free.")

    def __bool__(self) -> bool:
        return bool(self.values)

    @cached_property
    def positive(self) -> np.ndarray:
        """Which of the free parameters are."""
        return np.array([name not in SIGNED for name in self.free])

    def known(self) -> dict[str, float]:
        """The fixed values, and those that follow from them."""
        values = dict(self.values)
        if len(values) < 2:
            return values
        if set(self.law.names) <= values.keys():
            values["zeta"], values["eta"] = self.law.mean_and_variance(*(values[name] for name in self.law.names))
        elif {"zeta", "eta"} <= values.keys():
            values.update(zip(self.law.names, self.law.own_parameters(values["zeta"], values["eta"]), strict=True))
        return values

    def coordinates(self, theta: np.ndarray) -> np.ndarray:
        """The free parameters, the positive ones as logarithms. Any such vector is inside the parameter space."""
        values = dict(zip(all_names(self.law), to_all(self.law, theta), strict=True))
        return np.array([_coordinate(name, values[name]) for name in self.free])

    def chart(self, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Theta at the coordinates, and its derivative by them, (6, k)."""
        origin, matrix = self._affine_map
        theta, chain = origin + matrix @ coordinates, matrix.copy()
        theta[:3] = np.exp(theta[:3])
        chain[:3] *= theta[:3, None]
        return theta, chain

    def tangent(self, theta: np.ndarray) -> np.ndarray:
        return self.chart(self.coordinates(theta))[1]

    def impose(self, theta: np.ndarray) -> np.ndarray:
        return self.chart(self.coordinates(theta))[0] if self else theta

    @cached_property
    def _affine_map(self) -> tuple[np.ndarray, np.ndarray]:
        """From the coordinates to (log λ, log ζ, log η, μ, β, ρ): a law's parameters are powers of ζ and η."""
        matrix, at_origin = np.eye(6), np.zeros(6)
        if self.names != GENERIC:
            matrix = matrix[[1, 2, 0, 3, 4, 5]]
            matrix[:2, 1:3], at_origin[:2] = self.law.elasticities(), np.log(self.law.own_parameters(1.0, 1.0))
        inverse = np.linalg.inv(matrix)
        held = [_coordinate(name, self.values[name]) if name in self.values else 0 for name in self.names]
        return inverse @ (held - at_origin), inverse[:, [self.names.index(name) for name in self.free]]

    def normals(self, theta: np.ndarray) -> np.ndarray:
        """(..., fixed, 6): directions in which theta cannot move."""
        normals = np.zeros((*theta.shape[:-1], len(self.values), 6))
        for row, name in enumerate(self.values):
            if name in GENERIC:
                normals[..., row, GENERIC.index(name)] = 1
            else:
                normals[..., row, 1:3] = np.array(self.law.elasticities()[self.law.names.index(name)]) / theta[..., 1:3]
        return normals


def _coordinate(name: str, value: float) -> float:
    return value if name in SIGNED else np.log(value)
