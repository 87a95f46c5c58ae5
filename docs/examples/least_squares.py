"""An estimator of one's own: λ from the autocorrelations at several lags, and ζ and η from the sample moments."""

import numpy as np

import bns

LAGS = np.arange(1, 3)


def fit(x: np.ndarray, v: np.ndarray, dt: float, law: str) -> dict[str, float]:
    centred = v - v.mean()
    autocorrelation = np.array([centred[lag:] @ centred[:-lag] for lag in LAGS]) / (centred @ centred)
    if autocorrelation.min() <= 0:
        raise bns.EstimationError("an autocorrelation is not positive")
    return {"lambda": -(LAGS @ np.log(autocorrelation)) / (LAGS @ LAGS) / dt, "zeta": v.mean(), "eta": v.var()}
