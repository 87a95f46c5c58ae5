"""A user's estimator, with a helper in another module."""

from spread import standard_error


def fit(x, v, dt, law):
    return {"zeta": v.mean(), "eta": v.var()}, {"zeta": standard_error(v)}
