"""Moments and the explicit estimator's covariance at 120 digits, by brute force and with no code of bns.

The series of the cumulant generating function is expanded term by term, and the covariance is the raw sandwich. Both
cancel badly, which the digits absorb.
"""

import math
from collections import defaultdict

import mpmath as mp
import numpy as np

DIGITS = 120
STATISTICS = [(0, 1, 0), (0, 1, 1), (0, 2, 0), (1, 0, 0), (1, 0, 1), (1, 1, 0)]  # powers of X₁, V₁ and V₀


def _times(first, second, order):
    """Series map powers to coefficients. The first two powers are those of a and b."""
    product = defaultdict(mp.mpf)
    for i, x in first.items():
        for j, y in second.items():
            if i[0] + i[1] + j[0] + j[1] <= order:
                product[tuple(map(sum, zip(i, j, strict=True)))] += x * y
    return product


def _cumulant(law, first, second, n):
    if law == "gamma":
        return first * math.factorial(n - 1) / second**n
    return first * mp.fac2(2 * n - 3) / second ** (2 * n - 1)


def _moments(law, params, dt, order):
    """{(p, q, k): the coefficient of vᵏ in E[XᵖV^q | V₀ = v]}."""
    first, second, lam, mu, beta, rho = params
    decay = mp.exp(-lam * dt)
    eps = (1 - decay) / lam
    exponent = defaultdict(mp.mpf, {(1, 0, 0): mu * dt, (0, 1, 1): decay, (1, 0, 1): beta * eps, (2, 0, 1): eps / 2})
    # The argument of k, in powers of a, b and e^(−λs).
    argument = {(1, 0, 0): rho + beta / lam, (1, 0, 1): -beta / lam, (0, 1, 1): 1}
    argument |= {(2, 0, 0): 1 / lam / 2, (2, 0, 1): -1 / lam / 2}
    power = {(0, 0, 0): mp.mpf(1)}
    for n in range(1, order + 1):
        power, weight = _times(power, argument, order), _cumulant(law, first, second, n) / math.factorial(n - 1)
        for (p, q, j), coefficient in power.items():
            exponent[p, q, 0] += weight * coefficient * ((1 - decay**j) / j if j else lam * dt)
    power, moments = {(0, 0, 0): mp.mpf(1)}, defaultdict(mp.mpf)
    for n in range(order + 1):
        for (p, q, k), coefficient in power.items():
            moments[p, q, k] += coefficient * math.factorial(p) * math.factorial(q) / math.factorial(n)
        power = _times(power, exponent, order)
    return moments


def _stationary(law, params, order):
    moments = [mp.mpf(1)]
    for n in range(1, order + 1):
        terms = (math.comb(n - 1, k - 1) * _cumulant(law, *params[:2], k) * moments[n - k] for k in range(1, n + 1))
        moments.append(sum(terms))
    return moments


@mp.workdps(DIGITS)
def moments(model, dt, order):
    """{(p, q): (the conditional moment's coefficients, the stationary moment)}."""
    params = list(map(mp.mpf, model.params.values()))
    table, powers = _moments(model.law.name, params, mp.mpf(dt), order), _stationary(model.law.name, params, order)
    rows = {(p, q): [table[p, q, k] for k in range(p + q + 1)] for p in range(order + 1) for q in range(order + 1 - p)}
    return {key: (np.array(row, float), float(mp.fdot(row, powers[: len(row)]))) for key, row in rows.items()}


@mp.workdps(DIGITS)
def simple_covariance(model, dt):
    law, params, dt = model.law.name, list(map(mp.mpf, model.params.values())), mp.mpf(dt)
    table, powers = _moments(law, params, dt, 4), _stationary(law, params, 6)
    upsilon, slopes, step = mp.matrix(6), mp.matrix(6), mp.mpf(10) ** -50
    for j, (pp, qq, rr) in enumerate(STATISTICS):
        moved = _moments(law, [value + step if k == j else value for k, value in enumerate(params)], dt, 2)
        for i, (p, q, r) in enumerate(STATISTICS):
            slopes[i, j] = sum((moved[p, q, k] - table[p, q, k]) * powers[k + r] for k in range(3)) / step
            joint = sum(table[p + pp, q + qq, k] * powers[k + r + rr] for k in range(5))
            pairs = ((k, m) for k in range(3) for m in range(3))
            upsilon[i, j] = joint - sum(table[p, q, k] * table[pp, qq, m] * powers[k + m + r + rr] for k, m in pairs)
    return np.array((slopes**-1 * upsilon * (slopes**-1).T).tolist(), float)
