"""Parameters held at given values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.maths.checks import finite, positive
from bns.maths.laws import Law
from bns.maths.model import GENERIC, SIGNED, all_names, names_covering, to_all


class Restriction:
    """A law's parameter space with some parameters fixed, in whichever set of parameters names them."""

    def __init__(self, law: type[Law], fixed: Mapping[str, float] | None = None) -> None:
        if fixed is not None and not isinstance(fixed, Mapping):
            raise InputError(f"fixed must map names to values, such as {{'beta': 0}}, not {fixed!r}")
        self.law = law
        self.values = {
            name: (finite if name in SIGNED else positive)(f"fixed {name}", value)
            for name, value in (fixed or {}).items()
        }
        self.names = names_covering(law, self.values) if self.values.keys() - set(GENERIC) else GENERIC
        self.free = [name for name in self.names if name not in self.values]
        if not self.free:
            raise InputError("all six parameters are fixed, so nothing is left to estimate")

    def __bool__(self) -> bool:
        return bool(self.values)

    def known(self) -> dict[str, float]:
        """The fixed values, and those that follow from them."""
        values = dict(self.values)
        if set(self.law.names) <= values.keys():
            values["zeta"], values["eta"] = self.law.mean_and_variance(*(values[name] for name in self.law.names))
        elif {"zeta", "eta"} <= values.keys():
            values.update(zip(self.law.names, self.law.own_parameters(values["zeta"], values["eta"]), strict=True))
        return values

    def free_values(self, theta: np.ndarray) -> np.ndarray:
        return to_all(self.law, theta)[..., [all_names(self.law).index(name) for name in self.free]]

    def theta(self, free: np.ndarray) -> np.ndarray:
        """The full vectors (..., 6) for values of the free parameters (..., k)."""
        named: dict[str, Any] = self.values | {name: free[..., i] for i, name in enumerate(self.free)}
        if self.names != GENERIC:
            named["zeta"], named["eta"] = self.law.mean_and_variance(*(named[name] for name in self.law.names))
        theta = np.empty((*free.shape[:-1], 6), free.dtype)
        for i, name in enumerate(GENERIC):
            theta[..., i] = named[name]
        return theta

    def impose(self, theta: np.ndarray) -> np.ndarray:
        return self.theta(self.free_values(theta)) if self else theta

    def normals(self, theta: np.ndarray) -> np.ndarray:
        """(..., fixed, 6): directions in which theta cannot move."""
        normals = np.zeros((*theta.shape[:-1], len(self.values), 6))
        for row, name in enumerate(self.values):
            if name in GENERIC:
                normals[..., row, GENERIC.index(name)] = 1
            else:
                normals[..., row, 1:3] = np.array(self.law.elasticities()[self.law.names.index(name)]) / theta[..., 1:3]
        return normals
