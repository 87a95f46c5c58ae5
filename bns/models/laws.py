"""The stationary laws of the variance. A new law is a subclass of `Law` that is listed in `LAWS`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from bns.errors import InputError, suggest
from bns.models.parameters import PHI, Parameter
from bns.numerics.checks import positive

_NO_DRIVER = "self-exciting jumps depend on V, so no Lévy process drives them"


class Law(ABC):
    """A law is the stationary distribution of the variance V. Its mean ζ and variance η give its first two parameters.

    V is a variance per unit of time: with time in years, 0.04 is a volatility of 20%. ζ has the unit of V, and η its
    square. The static methods take numbers or arrays, which may be complex for complex-step derivatives.

    Attributes
    ----------
    name, title : str
        The law's name in configs, and its title in reports.
    names : tuple of str
        The names of its own parameters.
    extra : tuple
        The name, bounds and starting value of each parameter after the first two. These have no unit, and the static
        methods take their values last. Only `GammaHawkes` has one.
    dynamics : str
        How V moves in time. With "levy" it is the paper's Ornstein-Uhlenbeck process, and with "hawkes" its jumps
        are self-exciting.
    finite_activity : bool
        Whether a step can pass without a jump.

    Examples
    --------
    >>> law = bns.Gamma.from_moments(zeta=0.5, eta=0.125)
    >>> law, law.own_parameters(zeta=0.5, eta=0.125), law.mean_and_variance(2, 4), law.elasticities()
    (Gamma(nu=2.0, alpha=4.0), (2.0, 4.0), (0.5, 0.125), ((2, -1), (1, -1)))
    >>> law.cumulant(3), law.cumulant_growth(2), law.cumulants(zeta=0.5, eta=0.125, order=3).tolist()
    (0.0625, 2, [0.0, 0.5, 0.125, 0.0625])
    >>> law.driver_exponent(u=-4, zeta=0.5, eta=0.125), law.cumulant_function(2.0, order=2)[1:]
    ((-1.0, 0.125, 0.03125), [1.0, 0.5])
    >>> nodes, weights = law.quadrature()
    >>> print((weights @ nodes).round(10), law.log_density(0.5).round(3), law.distribution(0.5).round(3))
    0.5 0.079 0.594
    >>> import numpy as np
    >>> rng, increments = np.random.default_rng(1), np.zeros((100_000, 2))
    >>> law.add_increments(increments, rng, lam_dt=1)
    >>> print(increments.sum(axis=1).mean().round(1), law.draw(rng) > 0)  # E Z = λΔζ
    0.5 True
    """

    name: ClassVar[str]
    title: ClassVar[str]
    names: ClassVar[tuple[str, ...]]
    extra: ClassVar[tuple[Parameter, ...]] = ()
    dynamics: ClassVar[str] = "levy"
    finite_activity: ClassVar[bool]
    # Raise this whenever a seed gives different paths or observations, so that stored estimates are recomputed.
    simulator_revision: ClassVar[int] = 1

    def __post_init__(self) -> None:
        for each in (*(Parameter(name, lower=0) for name in self.names[:2]), *self.extra):
            object.__setattr__(self, each.name, each.check(getattr(self, each.name)))

    @classmethod
    def from_moments(cls, zeta: float, eta: float, *extra: Any) -> Self:
        """Return the law with the positive mean `zeta` and variance `eta`, and with any `extra` parameters."""
        own = cls.own_parameters(positive("zeta", zeta), positive("eta", eta))
        return cls(**dict(zip(cls.names, (*own, *extra), strict=True)))

    @property
    def values(self) -> tuple[float, ...]:
        """The law's own parameters, in the order of `names`."""
        return tuple(getattr(self, name) for name in self.names)

    @property
    def extra_values(self) -> tuple[float, ...]:
        """The values of the parameters after the first two."""
        return tuple(getattr(self, each.name) for each in self.extra)

    @property
    def zeta(self) -> float:
        """The mean of V."""
        return self.mean_and_variance(getattr(self, self.names[0]), getattr(self, self.names[1]))[0]

    @property
    def eta(self) -> float:
        """The variance of V."""
        return self.mean_and_variance(getattr(self, self.names[0]), getattr(self, self.names[1]))[1]

    def cumulant(self, n: int) -> float:
        """Return Kₙ, the cumulant of order `n` ≥ 1, in the unit of Vⁿ."""
        if n < 1:
            raise InputError(f"the order of a cumulant must be at least 1, not {n}")
        return float(self.cumulants(self.zeta, self.eta, n, *self.extra_values)[n])

    @classmethod
    def cumulants(cls, zeta: Any, eta: Any, order: int, *extra: Any) -> np.ndarray:
        """Return 0, K₁, ..., up to `order` along a new last axis, for the means `zeta` and variances `eta`.

        A law whose cumulants depend on its `extra` parameters overrides this.
        """
        unit, value = eta / zeta, zeta
        values = np.zeros((*np.shape(unit), order + 1), np.result_type(unit))
        for n in range(1, order + 1):
            values[..., n] = value = value * unit * cls.cumulant_growth(n - 1) if n > 1 else zeta
        return values

    @staticmethod
    @abstractmethod
    def cumulant_growth(n: int) -> float:
        """Return the ratio of cumulants Kₙ₊₁ / Kₙ at the order `n`, in units of η / ζ."""

    @staticmethod
    @abstractmethod
    def mean_and_variance(first: Any, second: Any, /) -> tuple[Any, Any]:
        """Return (ζ, η) from the law's first two parameters, in the order of `names`."""

    @staticmethod
    @abstractmethod
    def own_parameters(zeta: Any, eta: Any) -> tuple[Any, Any]:
        """Return the law's first two parameters, from its mean `zeta` and variance `eta`."""

    @staticmethod
    @abstractmethod
    def elasticities() -> tuple[tuple[float, float], tuple[float, float]]:
        """Return the derivatives of the logarithms of the first two parameters (rows) by log ζ and log η."""

    @staticmethod
    @abstractmethod
    def driver_exponent(u: Any, zeta: Any, eta: Any, *extra: Any) -> tuple[Any, Any, Any]:
        """Return k(u) = log E exp(u Z(1)) and its first two derivatives, for the mean `zeta` and variance `eta`.

        `u` is in the unit of 1/V, and its real part must be below `exponent_bound`. `extra` is as in `cumulants`.
        """

    def cumulant_function(self, u: Any, order: int) -> list[Any]:
        """Return K(u) = log E exp(uV) and its derivatives up to `order`. The likelihoods need this method.

        `u` is in the unit of 1/V. It may be any complex number but a real one beyond K's singularity.
        """
        raise InputError(f"{self.title} has no likelihood, since its class defines no cumulant_function")

    @property
    def exponent_bound(self) -> float:
        """E exp(u Z(1)) is finite for u below this number, in the unit of 1/V."""
        order = 2**60  # The ratio test gives the radius of convergence of the cumulants' series.
        return order / self.cumulant_growth(order) * self.zeta / self.eta

    @property
    @abstractmethod
    def jump_rate(self) -> float:
        """The mean number of V's jumps in a unit of time, divided by λ. For IG-OU it counts the large ones only."""

    @property
    @abstractmethod
    def mean_jump(self) -> float:
        """The mean size of the jumps that `jump_rate` counts, in the unit of V."""

    @abstractmethod
    def log_density(self, v: np.ndarray) -> np.ndarray:
        """Return the logarithm of the density at each positive variance in `v`."""

    @abstractmethod
    def distribution(self, v: np.ndarray) -> np.ndarray:
        """Return P(V ≤ v) at each positive variance in `v`."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> float:
        """Draw one value of V with the generator `rng`."""

    @abstractmethod
    def add_increments(self, out: np.ndarray, rng: np.random.Generator, lam_dt: float) -> None:
        """Add each step's (U, λS) to the rows of `out` (n, 2), drawn with `rng` for steps with λΔ = `lam_dt`.

        U is what is left of the step's jumps at its end, and λS what has decayed. Both have the unit of V.
        """

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Return nodes and weights for the mean of a smooth function of V, by the trapezoidal rule in log V."""
        variation = math.sqrt(self.eta) / self.zeta
        step = min(0.25, variation / 3)
        ratio = np.exp(step * np.arange(-160, 161))
        weights = np.exp(self.log_density(self.zeta * ratio)) * self.zeta * ratio * step
        matters = weights * (1 + ratio) ** 8 > 1e-16
        nodes, weights = self.zeta * ratio[matters], weights[matters]
        if matters[0]:
            weights[0] += 1 - weights.sum()  # the mass below the lowest node, which is negligibly small compared with ζ
        return nodes, weights / weights.sum()


@dataclass(frozen=True)
class Gamma(Law):
    """V has a gamma law. The driving process Z is compound Poisson, with intensity ν and Exp(α) jumps.

    Parameters
    ----------
    nu : float
        The shape ν > 0, without a unit.
    alpha : float
        The rate α > 0, in the unit of 1/V. V is a variance per unit of time: per year, 0.04 is a volatility of 20%.

    Examples
    --------
    >>> law = bns.Gamma(nu=2.56, alpha=64)
    >>> law.zeta, law.eta  # the mean ν/α and the variance ν/α²
    (0.04, 0.000625)
    """

    nu: float
    alpha: float

    name = "gamma"
    title = "Gamma-OU"
    names: ClassVar[tuple[str, ...]] = ("nu", "alpha")
    finite_activity = True

    @staticmethod
    def cumulant_growth(n: int) -> float:
        return n

    @staticmethod
    def mean_and_variance(nu: Any, alpha: Any, /) -> tuple[Any, Any]:
        return nu / alpha, nu / alpha / alpha

    @staticmethod
    def own_parameters(zeta: Any, eta: Any) -> tuple[Any, Any]:
        return zeta * (zeta / eta), zeta / eta

    @staticmethod
    def elasticities() -> tuple[tuple[float, float], tuple[float, float]]:
        return (2, -1), (1, -1)

    @staticmethod
    def driver_exponent(u: Any, zeta: Any, eta: Any, *extra: Any) -> tuple[Any, Any, Any]:
        pole = 1 / (1 - u * (eta / zeta))
        return zeta * u * pole, zeta * pole * pole, 2 * eta * pole * pole * pole

    def cumulant_function(self, u: Any, order: int) -> list[Any]:
        pole = 1 / (self.alpha - u)
        derivatives = [self.nu * pole]
        for n in range(1, order):
            derivatives.append(derivatives[-1] * (n * pole))
        return [self.nu * np.log(self.alpha * pole), *derivatives[:order]]

    @property
    def exponent_bound(self) -> float:
        return self.alpha

    @property
    def jump_rate(self) -> float:
        return self.nu

    @property
    def mean_jump(self) -> float:
        return 1 / self.alpha

    def log_density(self, v: np.ndarray) -> np.ndarray:
        return self.nu * np.log(self.alpha * v) - np.log(v) - self.alpha * v - math.lgamma(self.nu)

    def distribution(self, v: np.ndarray) -> np.ndarray:
        from scipy.special import gammainc

        return gammainc(self.nu, self.alpha * v)

    def draw(self, rng: np.random.Generator) -> float:
        return rng.standard_gamma(self.nu) / self.alpha

    def add_increments(self, out: np.ndarray, rng: np.random.Generator, lam_dt: float) -> None:
        from bns.models.levy import jumps  # loads Numba, which most users of a law do not need

        jumps.add_compound_poisson(out, rng, lam_dt, self.jump_rate, self.mean_jump)


@dataclass(frozen=True)
class InverseGaussian(Law):
    """V has the law IG(δ, γ). Z is an IG(δ/2, γ) process plus Γ(1/2, γ²/2) jumps at the intensity δγ/2.

    Parameters
    ----------
    delta : float
        δ > 0, in the unit of √V. V is a variance per unit of time: per year, 0.04 is a volatility of 20%.
    gamma : float
        γ > 0, in the unit of 1/√V.

    Examples
    --------
    >>> law = bns.InverseGaussian(delta=0.32, gamma=8)
    >>> law.zeta, law.eta  # the mean δ/γ and the variance δ/γ³
    (0.04, 0.000625)
    """

    delta: float
    gamma: float

    name = "ig"
    title = "IG-OU"
    names = ("delta", "gamma")
    finite_activity = False

    @staticmethod
    def cumulant_growth(n: int) -> float:
        return 2 * n - 1

    @staticmethod
    def mean_and_variance(delta: Any, gamma: Any, /) -> tuple[Any, Any]:
        return delta / gamma, delta / gamma / gamma / gamma

    @staticmethod
    def own_parameters(zeta: Any, eta: Any) -> tuple[Any, Any]:
        gamma = np.sqrt(zeta / eta)
        return zeta * gamma, gamma

    @staticmethod
    def elasticities() -> tuple[tuple[float, float], tuple[float, float]]:
        return (1.5, -0.5), (0.5, -0.5)

    @staticmethod
    def driver_exponent(u: Any, zeta: Any, eta: Any, *extra: Any) -> tuple[Any, Any, Any]:
        w = u * (eta / zeta)
        pole = 1 / (1 - 2 * w)
        root = np.sqrt(pole)
        return zeta * u * root, zeta * (1 - w) * pole * root, eta * (2 - w) * pole * pole * root

    def cumulant_function(self, u: Any, order: int) -> list[Any]:
        pole = 1 / (self.gamma**2 - 2 * u)
        root = np.sqrt(pole)
        derivatives = [self.delta * root]
        for n in range(1, order):
            derivatives.append(derivatives[-1] * ((2 * n - 1) * pole))
        return [self.delta * (self.gamma - 1 / root), *derivatives[:order]]

    @property
    def exponent_bound(self) -> float:
        return self.gamma**2 / 2

    @property
    def jump_rate(self) -> float:
        return self.delta * self.gamma / 2

    @property
    def mean_jump(self) -> float:
        return 1 / self.gamma / self.gamma

    def log_density(self, v: np.ndarray) -> np.ndarray:
        exponent = -((self.delta - self.gamma * v) ** 2) / (2 * v)
        return math.log(self.delta / math.sqrt(2 * math.pi)) - 1.5 * np.log(v) + exponent

    def distribution(self, v: np.ndarray) -> np.ndarray:
        from scipy.special import log_ndtr, ndtr

        below, above = ((self.gamma * v + sign * self.delta) / np.sqrt(v) for sign in (-1, 1))
        return ndtr(below) + np.exp(2 * self.delta * self.gamma + log_ndtr(-above))

    def draw(self, rng: np.random.Generator) -> float:
        # This is the method of the compiled kernel. Some versions of NumPy's `wald` lose all digits for a tiny δ.
        r = rng.standard_normal() ** 2 / (2 * self.delta * self.gamma)
        larger = 1 + r + math.sqrt(r * (r + 2))
        return self.zeta * (larger if rng.random() * (1 + larger) < 1 else 1 / larger)

    def add_increments(self, out: np.ndarray, rng: np.random.Generator, lam_dt: float) -> None:
        from bns.models.levy import jumps

        jumps.add_compound_poisson(out, rng, lam_dt, self.jump_rate, self.mean_jump, squared_normal=True)
        jumps.add_inverse_gaussian(out, rng, lam_dt, self.delta / 2, self.gamma)


@dataclass(frozen=True)
class GammaHawkes(Gamma):
    """V has a gamma law, and its jumps excite further jumps. With φ = 0 this is `Gamma`, and with φ = 1 Heston's model.

    Between jumps, V decays at the rate ℓ = λ/(1 − φ). The jumps are exponential with the mean (1 − φ)/α, and arrive at
    the rate ℓ(ν + φαV/(1 − φ)). For every φ, V has the same stationary law and the autocorrelation exp(−λt).
    docs/hawkes.md describes the model.

    Parameters
    ----------
    nu, alpha : float
        The shape and the rate of V's law. V leaves out a large part of the price's variance: see `price_variance`.
    phi : float
        φ, from 0 to 1: the mean number of jumps that one jump triggers directly. `simulate` needs φ < 1.

    Examples
    --------
    >>> law = bns.GammaHawkes(nu=1.4, alpha=80, phi=0.95)
    >>> model = bns.Model(law, lam=6, mu=0.2, beta=3, rho=-3)
    >>> round(law.zeta, 4), round(model.lam * law.jump_rate / 250, 1)  # the mean of V, and the jumps in a day
    (0.0175, 13.4)
    """

    phi: float

    name = "hawkes"
    title = "Gamma-Hawkes"
    names = ("nu", "alpha", PHI)
    extra = (Parameter(PHI, lower=0, upper=1, start=0.9),)
    dynamics = "hawkes"

    @property
    def jump_rate(self) -> float:
        return self.nu / (1 - self.phi) ** 2 if self.phi < 1 else math.inf

    @property
    def mean_jump(self) -> float:
        return (1 - self.phi) / self.alpha

    @staticmethod
    def driver_exponent(u: Any, zeta: Any, eta: Any, *extra: Any) -> tuple[Any, Any, Any]:
        raise InputError(_NO_DRIVER)

    def add_increments(self, out: np.ndarray, rng: np.random.Generator, lam_dt: float) -> None:
        raise InputError(_NO_DRIVER)


LAWS: dict[str, type[Law]] = {law.name: law for law in (Gamma, InverseGaussian, GammaHawkes)}


def law_named(law: str | type[Law]) -> type[Law]:
    if isinstance(law, type) and issubclass(law, Law):
        return law
    if not isinstance(law, str) or law not in LAWS:
        raise InputError(f"unknown law {law!r}. {suggest(law, LAWS)}")
    return LAWS[law]
