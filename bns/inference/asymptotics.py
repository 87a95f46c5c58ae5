"""The estimators' asymptotic covariances, as DataFrames that are labelled by parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bns.errors import InputError, suggest
from bns.estimators.base import SampleEstimator
from bns.estimators.construction import build
from bns.estimators.explicit.raw_statistics import raw_parts
from bns.estimators.explicit.simple_covariance import raw_from_terms, response, step_constants, term_covariance
from bns.estimators.methods import Sees, method_named
from bns.estimators.restriction import Restriction
from bns.models.dynamics import pricing_measure
from bns.models.model import Model
from bns.models.parameter_sets import all_names, generic_names, own_names, to_all
from bns.models.parameters import LAMBDA, PREMIUM, RHO
from bns.numerics.checks import positive
from bns.numerics.derivatives import value_and_jacobian

if TYPE_CHECKING:
    import pandas as pd

STATISTICS = ("V", "V V0", "V^2", "X", "X V0", "X V")
THIRD_ORDER = ("V^3", "V V0^2", "V^2 V0")  # the further statistics that φ needs


@dataclass(frozen=True, eq=False)
class CovarianceParts:
    """The matrices of the paper's Theorem 2, as `covariance_parts` returns them: Σ = P⁻¹ Υ P⁻ᵀ and T = D Σ Dᵀ.

    Each is a labelled 6 × 6 DataFrame. The six statistics are V, V V₀, V², X, X V₀ and X V, for a step's log return X
    and the variances V₀ and V at its start and end. An entry has the units of its row and column, as in `Model`.
    Under self-exciting jumps, φ needs the further statistics V³, V V₀² and V² V₀, so there are nine, and T is 7 × 7.

    Attributes
    ----------
    Upsilon : DataFrame
        Υ, the mean conditional covariance of the statistics given V₀.
    P : DataFrame
        The matrix that takes the errors of the statistics' sample means to the means of their martingale differences.
    Sigma : DataFrame
        Σ, the asymptotic covariance of √n times the sample means.
    D : DataFrame
        The Jacobian of the estimates (rows) with respect to the sample means.
    T : DataFrame
        The asymptotic covariance of √n(θ̂ − θ).

    Examples
    --------
    >>> import numpy as np
    >>> parts = bns.covariance_parts(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), 1 / 250)
    >>> np.allclose(parts.D @ parts.Sigma @ parts.D.T, parts.T)
    True
    """

    Upsilon: "pd.DataFrame"
    P: "pd.DataFrame"
    Sigma: "pd.DataFrame"
    D: "pd.DataFrame"
    T: "pd.DataFrame"


def asymptotic_covariance(
    model: Model,
    dt: float,
    method: str = "simple",
    *,
    fixed: Mapping[str, float] | None = None,
    parameters: str = "own",
    measure: str | None = None,
    maturity: float | None = None,
    premium: float = 0,
) -> "pd.DataFrame":
    """Return the asymptotic covariance of √n(θ̂ − θ), if the model holds and V is observed or implied exactly.

    Parameters
    ----------
    model : Model
        The true parameters.
    dt : float
        The step Δ, in the model's unit of time: 1/250 for daily steps and parameters per year.
    method : str
        An estimator, as in `fit`. "bipower" and "filter" have no formula for it. "ml" gives the efficiency bound.
    fixed : mapping, optional
        Parameters that are not estimated. Their values replace the model's, and they get rows of zeros.
    parameters : {"own", "generic"}
        "own" gives the law's parameters and (λ, μ, β, ρ). "generic" gives (λ, ζ, η, μ, β, ρ) and any extra ones.
    measure, maturity, premium
        These are for "implied". The first two are as in `fit`, and the true `premium` is as in `option_price`.

    Returns
    -------
    DataFrame
        A square matrix, labelled by parameter and in the units of `Model`. Divide it by the number of steps n for the
        covariance of the estimates. "implied" adds a row and a column for the premium.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> covariance = bns.asymptotic_covariance(model, 1 / 250)
    >>> print(f"{(covariance.loc['lambda', 'lambda'] / 8000) ** 0.5:.3g}")  # the SD of λ̂ from 8,000 days
    7.26
    """
    law = type(model.law)
    sets = {"own": own_names(law), "generic": generic_names(law)}
    if parameters not in sets:
        raise InputError(f"unknown set of parameters {parameters!r}. {suggest(parameters, sets)}")
    if not method_named(method).sees_options and (measure is not None or premium):
        raise InputError(f'measure and premium are for method="implied", not {method}')
    estimator = build(method, law, fixed, measure=measure, maturity=maturity)
    if not isinstance(estimator, SampleEstimator) or estimator.method.sees is Sees.INTRADAY_RETURNS:
        raise InputError(f"the covariance of {method} has no formula. Fit a long simulated path, or run a study.")
    theta, names = estimator.restriction.impose(model.theta), list(sets[parameters])
    if estimator.method.sees_options:
        pricing = pricing_measure(Model.from_theta(law, theta), estimator.fixed.get(PREMIUM, premium))
        theta, names = np.append(theta, pricing.premium), [*names, PREMIUM]
    with np.errstate(all="ignore"):
        covariance = estimator.all_covariances(theta, estimator.covariance(theta[None], positive("dt", dt))[0])
    if not np.isfinite(covariance).all():
        where = f"lambda dt = {theta[LAMBDA] * dt:.3g}"
        if estimator.method.is_likelihood:
            raise InputError(f"the efficiency bound cannot be computed for this law at {where}, rho = {theta[RHO]:g}")
        raise InputError(f"the covariance of {method} is beyond double precision at {where}")
    return labelled(covariance, estimator.names, estimator.names).loc[names, names]


def covariance_parts(model: Model, dt: float, *, parameters: str = "own") -> CovarianceParts:
    """Return the matrices that make up the asymptotic covariance of the explicit estimator, "simple".

    `model`, `dt` and `parameters` are as in `asymptotic_covariance`.

    Returns
    -------
    CovarianceParts
        Υ, P, Σ, D and T. The last is the result of `asymptotic_covariance`.

    Examples
    --------
    >>> parts = bns.covariance_parts(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256), 1 / 250)
    >>> print(f"{parts.T.loc['lambda', 'lambda'] ** 0.5:.0f}")
    650
    """
    covariance = asymptotic_covariance(model, dt, parameters=parameters)
    law = type(model.law)
    statistics = (*STATISTICS, *THIRD_ORDER) if law.extra else STATISTICS
    upsilon, p, by_means = raw_parts(model, dt) if law.extra else _parts_from_terms(model, dt)
    sigma = np.linalg.solve(p, np.linalg.solve(p, upsilon).T)
    to_own = value_and_jacobian(lambda at: to_all(law, at), model.theta)[1].T
    return CovarianceParts(
        Upsilon=labelled(upsilon, statistics, statistics),
        P=labelled(p, statistics, statistics),
        Sigma=labelled(sigma, statistics, statistics),
        D=labelled(to_own @ by_means, all_names(law), statistics).loc[covariance.index],
        T=covariance,
    )


def _parts_from_terms(model: Model, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return Υ, P and the Jacobian of theta for jumps at a constant rate, from the centred terms."""
    law, theta = type(model.law), model.theta[None]
    raw = raw_from_terms(law, theta, dt)[0]
    upsilon = raw @ term_covariance(law, theta, dt)[0] @ raw.T

    decay, reversion, eps, _ = (constant[0] for constant in step_constants(law, theta, dt))
    zeta, slope = model.law.zeta, model.beta * eps
    intercept = raw[5, 0] - slope * zeta
    p = np.eye(len(STATISTICS))  # P is the identity less the coefficients of v and v² in the conditional means
    p[1:, 0] -= [
        reversion * zeta,
        2 * decay * reversion * zeta,
        slope,
        intercept,
        intercept * decay + slope * reversion * zeta,
    ]
    p[:, 2] -= [0, decay, 0, 0, slope, slope * decay]
    p[0, 0], p[2, 2] = reversion, reversion * (1 + decay)
    return upsilon, p, response(Restriction(law), theta, dt)[0] @ np.linalg.solve(raw, p)


def labelled(matrix: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd  # It is slow to load, and only the labels need it.

    return pd.DataFrame(matrix, index=list(rows), columns=list(columns))
