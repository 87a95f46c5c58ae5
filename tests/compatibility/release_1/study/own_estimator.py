"""A user's estimators, with each kind of result that one may return."""

import numpy as np

import bns


def fit(x, v, dt, law):
    zeta = v.mean()
    return {"zeta": zeta, "eta": v.var(), "mu": x.mean() / dt}, {"zeta": v.std() / np.sqrt(len(v))}


def choosy(x, v, dt, law):
    if x[0] > 0:
        raise bns.EstimationError("the first return is positive")
    return {"zeta": v.mean()}


def wrapped(x, v, dt, law, fixed):
    return bns.fit(x, v, dt, law, fixed=fixed)
