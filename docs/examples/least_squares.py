"""An estimator of one's own: λ from the autocorrelations at several lags, and ζ and η from the sample moments."""

import numpy as np

import bns


def fit(x: np.ndarray, v: np.ndarray, dt: float, law: str, lags: int = 2) -> dict[str, float]:
    centred, each = v - v.mean(), np.arange(1, lags + 1)
    autocorrelation = np.array([centred[lag:] @ centred[:-lag] for lag in each]) / (centred @ centred)
    if autocorrelation.min() <= 0:
        raise bns.EstimationError("an autocorrelation is not positive")
    return {"lambda": -(each @ np.log(autocorrelation)) / (each @ each) / dt, "zeta": v.mean(), "eta": v.var()}
