"""A BNS model with given parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bns.errors import InputError
from bns.models.laws import GammaHawkes, Law, law_named
from bns.models.parameter_sets import extra_names, generic_names, names_covering, own_names
from bns.models.parameters import SHARED, SIGNED
from bns.numerics.checks import finite, positive


@dataclass(frozen=True)
class Model:
    """The model is dX = (μ + βV) dt + √V dW + ρ dZ(λt) and dV = −λV dt + dZ(λt), for a log price X with variance V.

    You choose the unit of time, and give every `dt` in it. The paper uses the year. Under `GammaHawkes`, the jumps
    of Z arrive at a rate that rises with V.

    Parameters
    ----------
    law : Gamma, InverseGaussian or GammaHawkes
        The stationary law of V, which is a variance of log returns per unit of time.
    lam : float
        λ > 0, the rate at which V reverts to its mean, per unit of time.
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
        """Build a model from the values of all its parameters, by name.

        Parameters
        ----------
        law : {"gamma", "ig", "hawkes"} or the law's class
        params : mapping
            Values of lambda, mu, beta, rho, and either the law's own parameters or zeta and eta, in `Model`'s units.
            The hawkes law needs phi with either.

        Examples
        --------
        >>> bns.Model.from_params("gamma", {"zeta": 0.5, "eta": 0.125, "lambda": 5, "mu": 0, "beta": 0, "rho": -1})
        Model(law=Gamma(nu=2.0, alpha=4.0), lam=5.0, mu=0.0, beta=0.0, rho=-1.0)
        """
        family = law_named(law)
        names = names_covering(family, params)
        if missing := [name for name in names if name not in params]:
            raise InputError(f"missing parameter {', '.join(missing)}. Give all of {', '.join(names)}.")
        if names == generic_names(family):
            stationary = family.from_moments(params["zeta"], params["eta"], *map(params.get, extra_names(family)))
        else:
            stationary = family(*(params[name] for name in family.names))
        return cls(stationary, *(params[name] for name in SHARED))

    @classmethod
    def from_theta(cls, law: type[Law], theta: np.ndarray) -> Self:
        """Build a model from the class `law` and the vector `theta` = (λ, ζ, η, μ, β, ρ).

        Any extra parameters of the law follow ρ. Entries after those, such as a proxy's scale, are ignored.

        >>> bns.Model.from_theta(bns.Gamma, [5, 0.5, 0.125, 0, 0, -1]).law
        Gamma(nu=2.0, alpha=4.0)
        """
        lam, zeta, eta, mu, beta, rho, *extra = theta[: len(generic_names(law))]
        return cls(law.from_moments(zeta, eta, *extra), lam, mu, beta, rho)

    @property
    def theta(self) -> np.ndarray:
        """The vector (λ, ζ, η, μ, β, ρ), followed by any extra parameters of the law."""
        return np.array([self.lam, self.law.zeta, self.law.eta, self.mu, self.beta, self.rho, *self.law.extra_values])

    @property
    def params(self) -> dict[str, float]:
        """The law's own parameters, then lambda, mu, beta and rho."""
        values = (*self.law.values, self.lam, self.mu, self.beta, self.rho)
        return dict(zip(own_names(type(self.law)), values, strict=True))

    def price_variance(self, v: Any) -> Any:
        """Return the log price's variance per unit of time while V = `v`, which is a number, an array or a Series.

        It adds the variance of ρZ to V. Its root is the price's volatility, which under self-exciting jumps can be
        twice √V.

        >>> model = bns.Model(bns.GammaHawkes(nu=1.4, alpha=80, phi=0.95), lam=6, rho=-3)
        >>> round(model.price_variance(0.01) ** 0.5, 3)
        0.155
        """
        law = self.law
        phi = law.phi if isinstance(law, GammaHawkes) else 0
        return v + 2 * self.lam * law.eta * self.rho**2 * (1 - phi + phi * v / law.zeta)

    @property
    def half_life(self) -> float:
        """The time in which the autocorrelation of the variance halves, in the model's unit."""
        return math.log(2) / self.lam
