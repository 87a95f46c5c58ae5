"""The model, and its two sets of parameters.

Inside the package a parameter vector `theta` is always in the order of `GENERIC`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from bns.errors import InputError, suggest
from bns.maths.numerics.checks import finite, positive
from bns.maths.process.laws import LAWS, Law, law_named

GENERIC = ("lambda", "zeta", "eta", "mu", "beta", "rho")
SHARED = ("lambda", "mu", "beta", "rho")
SIGNED = ("mu", "beta", "rho")
PREMIUM = "premium"  # on the jumps: the parameter that the pricing measure adds


@dataclass(frozen=True)
class Model:
    """dX = (μ + βV) dt + √V dW + ρ dZ(λt) and dV = −λV dt + dZ(λt), for a log price X and its variance V.

    The unit of time is yours, and `dt` is in it wherever it is asked for. The paper's is the year.

    Parameters
    ----------
    law : Gamma or InverseGaussian
        The stationary law of V, which is a variance of log returns per unit of time.
    lam : float
        λ > 0, the rate at which V decays, per unit of time.
    mu : float
        μ, the drift of X per unit of time.
    beta : float
        β, the drift for each unit of V. It has no unit.
    rho : float
        ρ, the leverage: a jump J of V moves X by ρJ. It is in units of time.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> model.params
    {'nu': 2.56, 'alpha': 64.0, 'lambda': 256.0, 'mu': 1.2, 'beta': -0.5, 'rho': -0.1}
    >>> round(250 * model.half_life, 2)  # in days
    0.68
    """

    law: Law
    lam: float
    mu: float = 0.0
    beta: float = 0.0
    rho: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.law, Law):
            raise InputError(f"law must be a law such as bns.Gamma(nu=2.56, alpha=64), not {self.law!r}")
        object.__setattr__(self, "lam", positive("lambda", self.lam))
        for name in SIGNED:
            object.__setattr__(self, name, finite(name, getattr(self, name)))

    @classmethod
    def from_params(cls, law: str | type[Law], params: Mapping[str, float]) -> Self:
        """The model from six named values.

        Parameters
        ----------
        law : {"gamma", "ig"} or the law's class
        params : mapping
            The law's own two, or zeta and eta, and lambda, mu, beta and rho, in the units of `Model`.

        Examples
        --------
        >>> bns.Model.from_params("gamma", {"zeta": 0.5, "eta": 0.125, "lambda": 5, "mu": 0, "beta": 0, "rho": -1})
        Model(law=Gamma(nu=2.0, alpha=4.0), lam=5.0, mu=0.0, beta=0.0, rho=-1.0)
        """
        family = law_named(law)
        names = names_covering(family, params)
        if missing := [name for name in names if name not in params]:
            raise InputError(f"missing parameter {', '.join(missing)}. Give all of {', '.join(names)}.")
        if names == GENERIC:
            stationary = family.from_moments(params["zeta"], params["eta"])
        else:
            stationary = family(*(params[name] for name in family.names))
        return cls(stationary, *(params[name] for name in SHARED))

    @classmethod
    def from_theta(cls, law: type[Law], theta: np.ndarray) -> Self:
        """The model with the class of law `law` and the vector `theta` = (λ, ζ, η, μ, β, ρ).

        >>> bns.Model.from_theta(bns.Gamma, [5, 0.5, 0.125, 0, 0, -1]).law
        Gamma(nu=2.0, alpha=4.0)
        """
        return cls(law.from_moments(theta[1], theta[2]), theta[0], *theta[3:])

    @property
    def theta(self) -> np.ndarray:
        """The vector (λ, ζ, η, μ, β, ρ)."""
        return np.array([self.lam, self.law.zeta, self.law.eta, self.mu, self.beta, self.rho])

    @property
    def params(self) -> dict[str, float]:
        """The law's own two parameters, then lambda, mu, beta and rho."""
        values = (*self.law.values, self.lam, self.mu, self.beta, self.rho)
        return dict(zip(own_names(type(self.law)), values, strict=True))

    @property
    def half_life(self) -> float:
        """The time in which the autocorrelation of the variance halves, in the model's unit."""
        return math.log(2) / self.lam


def is_signed(name: str) -> bool:
    """Whether an estimated parameter may have either sign. The others are positive."""
    return name in SIGNED or name == PREMIUM


def own_names(law: type[Law]) -> tuple[str, ...]:
    return (*law.names, *SHARED)


def all_names(law: type[Law]) -> tuple[str, ...]:
    return (*own_names(law), "zeta", "eta")


def names_covering(law: type[Law], given: Mapping[str, object]) -> tuple[str, ...]:
    """The one of the two sets of parameters that holds all the given names."""
    for name in given:
        if name not in all_names(law) and any(name in other.names for other in LAWS.values()):
            raise InputError(f"the {law.name} law has no parameter {name!r}. Its own are {' and '.join(law.names)}.")
        if name not in all_names(law):
            raise InputError(f"the {law.name} law has no parameter {name!r}. {suggest(name, all_names(law))}")
    for names in (own_names(law), GENERIC):
        if set(given) <= set(names):
            return names
    raise InputError(f"give either {' and '.join(law.names)} or zeta and eta, not a mixture")


def to_all(law: type[Law], theta: np.ndarray) -> np.ndarray:
    """Parameter vectors (..., 6) as the values of `all_names` (..., 8). Further entries stay at the end."""
    lam, zeta, eta, mu, beta, rho, *further = theta.T
    return np.array([*law.own_parameters(zeta, eta), lam, mu, beta, rho, zeta, eta, *further]).T


def covariance_of_all(law: type[Law], theta: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """A covariance of theta (..., 6, 6) as that of `all_names` (..., 8, 8), by the delta method."""
    rows = _derivative_times(law, theta, covariance)
    return _derivative_times(law, theta, rows.swapaxes(-1, -2))


def _derivative_times(law: type[Law], theta: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    # Row by row, so that a parameter without an estimate does not spread its NaN to the others.
    zeta, eta = theta[..., 1, None], theta[..., 2, None]
    product = np.empty((*matrix.shape[:-2], matrix.shape[-2] + 2, matrix.shape[-1]))
    for row, (own, (by_zeta, by_eta)) in enumerate(zip(law.own_parameters(zeta, eta), law.elasticities(), strict=True)):
        product[..., row, :] = own * (by_zeta * matrix[..., 1, :] / zeta + by_eta * matrix[..., 2, :] / eta)
    product[..., 2:, :] = matrix[..., [0, 3, 4, 5, 1, 2, *range(6, theta.shape[-1])], :]
    return product
