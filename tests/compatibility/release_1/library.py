"""A user's program that uses all of the library. Only the upgrade steps of the changelog may change it."""

import hashlib
import warnings

import numpy as np
import pandas as pd

import bns

DT = 1 / 250
GAMMA = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
IG = bns.Model(law=bns.InverseGaussian(delta=0.32, gamma=8), lam=20)
METHODS = ("simple", "quadratic", "cubic", "quartic", "trigonometric", "gmm", "support", "lagged")


def paths():
    """Both laws and every kind of seed. The lengths and rates reach past the simulation's blocks of steps and jumps."""
    rng = np.random.default_rng(3)
    return {
        "gamma": bns.simulate(model=GAMMA, n=8000, dt=DT, seed=1),
        "ig": bns.simulate(IG, 2500, DT, 1),
        "one step": bns.simulate(GAMMA, 1, DT, seed=0),
        "rare jumps": bns.simulate(bns.Model(bns.Gamma(0.5, 10), 2), 3000, DT, seed=2**100),
        "long steps": bns.simulate(IG, 100, 1, seed=np.random.SeedSequence(2, spawn_key=(7,))),
        "generator": bns.simulate(GAMMA, 100, DT, seed=rng),
        "generator again": bns.simulate(IG, 100, DT, seed=rng),
        "sfc64": bns.simulate(GAMMA, 100, DT, seed=np.random.Generator(np.random.SFC64(4))),
    }


def simulation():
    found = {"without a seed": len(bns.simulate(GAMMA, 5, DT).v)}
    for name, path in paths().items():
        series = np.concatenate([path.x, path.v, path.y, path.z])
        found[name] = {
            "is a path": isinstance(path, bns.Path),
            "dt": path.dt,
            "ends": [series[[0, -1]] for series in (path.x, path.v, path.y, path.z)],
            "sum": np.abs(series).sum(),
            "bits": hashlib.sha256(series.tobytes()).hexdigest(),
        }
    found["by hand"] = bns.Path(x=np.ones(1), v=np.ones(2), y=np.ones(1), z=np.zeros(1), dt=DT).v
    return found


def laws():
    found = {"own": [GAMMA.law.nu, GAMMA.law.alpha, IG.law.delta, IG.law.gamma]}
    v = np.array([0.01, 0.04, 0.2])
    for law in (GAMMA.law, IG.law):
        increments = np.zeros((3, 2))
        law.add_increments(out=increments, rng=np.random.default_rng(1), lam_dt=2.0)
        nodes, weights = law.quadrature()
        found[law.name] = {
            "labels": [law.title, law.names, law.finite_activity],
            "values": [law.values, law.zeta, law.eta, law.jump_rate, law.mean_jump],
            "from moments": type(law).from_moments(zeta=0.05, eta=0.001).values,
            "cumulants": [law.cumulant(n=3), law.cumulants(zeta=0.05, eta=0.001, order=3), law.cumulant_growth(n=2)],
            "conversions": [law.mean_and_variance(2, 8), law.own_parameters(zeta=0.05, eta=0.001), law.elasticities()],
            "driver": law.driver_exponent(u=-3.0, zeta=0.05, eta=0.001),
            "law": [law.log_density(v=v), law.distribution(v=v), weights @ np.exp(-nodes)],
            "draws": [law.draw(rng=np.random.default_rng(1)), increments],
        }
    return found


def models():
    generic = {"lambda": 20, "zeta": 0.04, "eta": 0.001, "mu": 0, "beta": 1, "rho": -1}
    return {
        "fields": [IG.lam, IG.mu, IG.beta, IG.rho, IG.half_life],
        "params": GAMMA.params,
        "theta": GAMMA.theta,
        "from own": bns.Model.from_params(law="gamma", params=GAMMA.params) == GAMMA,
        "from generic": bns.Model.from_params(bns.InverseGaussian, generic).params,
        "from theta": bns.Model.from_theta(law=bns.Gamma, theta=IG.theta).params,
    }


def moments():
    table = bns.moment_table(law="ig", theta=[GAMMA.theta], dt=DT, order=1, derivatives=True)
    plain = bns.moment_table(bns.Gamma, GAMMA.theta, DT, 2)
    return {
        "conditional": bns.conditional_moment(model=GAMMA, dt=DT, p=2, q=1).coef,
        "stationary": bns.moment(model=IG, dt=DT, p=2, q=2),
        "table": [plain.conditional, plain.unconditional, plain.conditional_derivative],
        "derivatives": [table.conditional_derivative, table.unconditional_derivative],
    }


def covariances():
    found = {method: bns.asymptotic_covariance(model=GAMMA, dt=DT, method=method) for method in METHODS}
    found["restricted"] = bns.asymptotic_covariance(IG, DT, fixed={"beta": 0}, parameters="generic")
    parts = bns.covariance_parts(model=GAMMA, dt=DT, parameters="generic")
    found["parts"] = [parts.Upsilon, parts.P, parts.Sigma, parts.D, parts.T]
    found["own parts"] = bns.covariance_parts(GAMMA, DT).D
    return found


def described(fit):
    return {
        "design": [isinstance(fit, bns.Fit), fit.method, fit.observations, fit.dt, fit.fixed, fit.errors, fit.scale],
        "params": fit.params,
        "generic params": fit.generic_params,
        "errors": [fit.std_errors, fit.generic_std_errors, fit.model_std_errors, fit.robust_std_errors],
        "summary is text": "lambda" in fit.summary() and "robust" in fit.summary(errors="robust"),
    }


def fits():
    path = bns.simulate(GAMMA, 2000, DT, seed=1)
    found = {method: bns.fit(x=path.x, v=path.v, dt=DT, law="gamma", method=method) for method in METHODS}
    found["defaults"] = bns.fit(path.x, path.v)
    found["fixed"] = bns.fit(path.x, path.v, DT, bns.InverseGaussian, "gmm", fixed={"beta": -0.5}, errors="robust")
    found["proxy"] = bns.fit(path.x, 1e6 * path.v, DT, proxy=True)
    dates = pd.bdate_range("2001-01-01", periods=2001)
    found["series"] = bns.fit(pd.Series(path.x, dates[1:]), pd.Series(path.v, dates).drop(dates[9]), DT)
    returns = bns.simulate(GAMMA, 400 * 24, DT / 24, seed=2).x
    hourly = pd.Series(returns, pd.date_range("2001-01-01", periods=len(returns), freq="h"))
    found["bipower, flat"] = bns.fit(returns, dt=DT, method="bipower", intraday=24)
    found["bipower, by day"] = bns.fit(returns.reshape(400, 24), dt=DT, method="bipower")
    found["bipower, by time"] = bns.fit(hourly, dt=DT, method="bipower")
    return {name: described(fit) for name, fit in found.items()}


def one_fit():
    path = bns.simulate(IG, 2000, DT, seed=1)
    fit = bns.fit(path.x, path.v, DT, "ig", "gmm", errors="model")
    interval, test, checks = fit.conf_int(level=0.9, errors="robust")["lambda"], fit.j_test, fit.diagnostics()
    statistic, freedom, p_value = test
    residuals = checks.residuals["variance"]
    return {
        "intervals": [fit.conf_int(), interval.lower, interval.upper],
        "j test": [statistic, freedom, p_value, test.statistic, test.degrees_of_freedom, test.p_value],
        "covariance": fit.covariance,
        "model": fit.model.params,
        "parts": [len(fit.sample), fit.estimate.theta, fit.estimator.law.name],
        "residuals": [residuals.values, residuals.std_errors, residuals.p_value],
        "memory": [checks.empirical_autocorrelation[:3], checks.fitted_autocorrelation[:3]],
        "law": [checks.law_distance, checks.share_in_lower_tail, checks.share_in_upper_tail],
        "too fast": [checks.share_too_fast, checks.share_clearly_too_fast],
        "as dict": checks.as_dict()["residuals"]["return"]["p_value"],
        "rows": checks.rows()[0][1:],
    }


def errors():
    path, found = bns.simulate(GAMMA, 500, DT, seed=1), {}
    try:
        bns.fit(path.x, np.full(501, 0.04), DT)
    except bns.EstimationError as error:
        found["no estimate"] = [error.status is bns.Status.CONSTANT_VARIANCE, isinstance(error, ValueError)]
    try:
        bns.Gamma(-1, 1)
    except bns.InputError as error:
        found["bad input"] = [isinstance(error, bns.BNSError), isinstance(error, ValueError)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bns.fit(path.x[:100], path.v[:101], DT).conf_int()
    found["doubt"] = bns.BNSWarning in [warning.category for warning in caught]
    own = bns.EstimationError(detail="too short", status=bns.Status.NO_JUMPS)
    found["own error"] = [own.detail, own.status, isinstance(own, bns.BNSError), bns.EstimationError().status]
    found["statuses"] = {status.name: status.value for status in bns.Status}
    found["version is text"] = isinstance(bns.__version__, str)
    return found


PARTS = (simulation, laws, models, moments, covariances, fits, one_fit, errors)
