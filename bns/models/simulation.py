"""The simulation of paths, with no discretisation of time."""

from dataclasses import dataclass

import numpy as np

from bns.errors import InputError
from bns.models.dynamics import dynamics_of
from bns.models.limits import MAX_STEPS, check_path_size
from bns.models.model import Model
from bns.numerics.checks import count, finite, positive

Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class Path:
    """`simulate` returns this path of n steps.

    Attributes
    ----------
    x : (n,) array
        The log return of each step, not in percent.
    v : (n + 1,) array
        The variance per unit of time, at the start and at the end of each step. x[i] runs from v[i] to v[i + 1].
    y : (n,) array
        The integral of V over each step, in the unit of x².
    z : (n,) array
        Each step's increment of Z = V + λ∫V, in the unit of v. It is the sum of the step's jumps of V. Under
        `GammaHawkes` it is that sum less φλy/(1 − φ), and can be negative.
    dt : float
        The step, in the model's unit of time.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> path.x.shape, path.v.shape
    ((8000,), (8001,))
    >>> print(abs(path.v[1:] - path.v[:-1] + model.lam * path.y - path.z).max() < 1e-12)  # dV = −λV dt + dZ
    True
    """

    x: np.ndarray
    v: np.ndarray
    y: np.ndarray
    z: np.ndarray
    dt: float


def simulate(model: Model, n: int, dt: float, seed: Seed = None, *, v0: float | None = None) -> Path:
    """Simulate a path, from a stationary V₀ or from a given one.

        Vᵢ = γVᵢ₋₁ + Uᵢ,   Yᵢ = εVᵢ₋₁ + Sᵢ,   Xᵢ = μΔ + βYᵢ + √Yᵢ Wᵢ + ρZᵢ

    Here γ = exp(−λΔ) and ε = (1 − γ)/λ, and Uᵢ and Sᵢ come from the step's jumps. Gamma-OU paths are exact.
    docs/method.md says in what sense IG-OU paths are. Under `GammaHawkes`, V is simulated exactly from jump to jump,
    and X follows as above. A unit of time then has about νλ/(1 − φ)² jumps, so φ must be below 1.

    Parameters
    ----------
    model : Model
        The true parameters.
    n : int
        The number of steps, from 1 to 100 million.
    dt : float
        The step Δ, in the model's unit of time: 1/250 for daily steps and parameters per year.
    seed : int, SeedSequence, Generator or None
        The same seed gives the same path. A Generator is advanced, and None gives a new path each time.
    v0 : float, optional
        The variance V₀ ≥ 0 at the start, per unit of time. By default it is drawn from the stationary law.

    Returns
    -------
    Path
        n log returns `x` and n + 1 variances `v`, with the integrated variances `y` and the increments `z`.

    Raises
    ------
    InputError
        The path would have more than 10¹⁰ jumps on average.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> print(path.v.mean().round(3))  # near ζ = 0.04
    0.041
    >>> print(bns.simulate(model, n=250, dt=1 / 250, seed=1, v0=0.09).v[0])
    0.09
    """
    n, dt = count("n", n, 1, MAX_STEPS), positive("dt", dt)
    if v0 is not None and (v0 := finite("v0", v0)) < 0:
        raise InputError(f"v0 is a variance, so it must be zero or positive, not {v0!r}")
    check_path_size(model, n, dt, v0)
    rng = generator(seed)
    block = np.empty((4, n + 1))  # With four separate arrays, malloc would release their memory after each path.
    path = Path(block[0, :n], block[1], block[2, :n], block[3, :n], dt)
    stationary = model.law.draw(rng)  # It is always drawn, so that v0 changes none of the later random numbers.
    path.v[0] = stationary if v0 is None else v0
    dynamics_of(model.law).fill_path(model, dt, rng, path.x, path.v, path.y, path.z)
    return path


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    try:
        return np.random.Generator(np.random.SFC64(seed))
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number ≥ 0, a SeedSequence or a Generator, not {seed!r}") from None
