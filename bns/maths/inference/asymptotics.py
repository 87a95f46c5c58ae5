"""Labelled asymptotic covariances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bns.errors import InputError, suggest
from bns.maths.estimators import build
from bns.maths.estimators.explicit.simple_covariance import raw_from_terms, response, step_constants, term_covariance
from bns.maths.estimators.restriction import Restriction
from bns.maths.numerics.checks import positive
from bns.maths.numerics.derivatives import value_and_jacobian
from bns.maths.process.laws import Law
from bns.maths.process.model import GENERIC, Model, all_names, own_names, to_all

if TYPE_CHECKING:
    import pandas as pd

STATISTICS = ("V", "V V0", "V^2", "X", "X V0", "X V")


@dataclass(frozen=True, eq=False)
class CovarianceParts:
    """The matrices of the paper's Theorem 2: Σ = P⁻¹ Υ P⁻ᵀ and T = D Σ Dᵀ."""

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
) -> "pd.DataFrame":
    """The covariance of √n(θ̂ − θ), labelled by parameter.

    `parameters` is "own" for the law's own two followed by (λ, μ, β, ρ), or "generic" for (λ, ζ, η, μ, β, ρ).
    The values in `fixed` replace the model's, and get rows of zeros.
    """
    law = type(model.law)
    names = _chosen_names(law, parameters)
    estimator = build(method, law, fixed)
    theta = estimator.restriction.impose(model.theta)
    with np.errstate(all="ignore"):
        covariance = estimator.all_covariances(theta, estimator.covariance(theta[None], positive("dt", dt))[0])
    if not np.isfinite(covariance).all():
        raise InputError(f"the covariance of {method} is beyond double precision at lambda dt = {theta[0] * dt:.3g}")
    return labelled(covariance, all_names(law), all_names(law)).loc[names, names]


def covariance_parts(model: Model, dt: float, *, parameters: str = "own") -> CovarianceParts:
    """Υ, P, Σ, D and T of the explicit estimator. See `asymptotic_covariance` for `parameters`."""
    covariance = asymptotic_covariance(model, dt, parameters=parameters)
    law, theta = type(model.law), model.theta[None]
    raw = raw_from_terms(law, theta, dt)[0]
    upsilon = raw @ term_covariance(law, theta, dt)[0] @ raw.T

    decay, loss, eps, _ = (constant[0] for constant in step_constants(law, theta, dt))
    zeta, slope = model.law.zeta, model.beta * eps
    intercept = raw[5, 0] - slope * zeta
    p = np.eye(6)  # less the coefficients of v and v² in the conditional means
    p[1:, 0] -= [loss * zeta, 2 * decay * loss * zeta, slope, intercept, intercept * decay + slope * loss * zeta]
    p[:, 2] -= [0, decay, 0, 0, slope, slope * decay]
    p[0, 0], p[2, 2] = loss, loss * (1 + decay)
    sigma = np.linalg.solve(p, np.linalg.solve(p, upsilon).T)

    to_own = value_and_jacobian(lambda at: to_all(law, at), model.theta)[1].T
    d = to_own @ response(Restriction(law), theta, dt)[0] @ np.linalg.solve(raw, p)
    return CovarianceParts(
        Upsilon=labelled(upsilon, STATISTICS, STATISTICS),
        P=labelled(p, STATISTICS, STATISTICS),
        Sigma=labelled(sigma, STATISTICS, STATISTICS),
        D=labelled(d, all_names(law), STATISTICS).loc[covariance.index],
        T=covariance,
    )


def labelled(matrix: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd  # slow to load, and only the labels need it

    return pd.DataFrame(matrix, index=list(rows), columns=list(columns))


def _chosen_names(law: type[Law], parameters: str) -> list[str]:
    choices = {"own": own_names(law), "generic": GENERIC}
    if parameters not in choices:
        raise InputError(f"unknown set of parameters {parameters!r}. {suggest(parameters, choices)}")
    return list(choices[parameters])
