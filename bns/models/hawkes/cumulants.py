"""The cumulants of a step's return and final variance under self-exciting jumps, given the variance at its start.

The cumulant generating function is A + Bv. With c = βa + a²/2, w = B + ρa and H = w / (1 − (1 − φ)w/α),

    B′ = c − λB + φλwH/α,   B(0) = b,          A′ = aμ + λζH,   A(0) = 0.

Each derivative of B by (a, b) at zero solves a linear equation, which is driven by those of lower orders. Gauss
collocation in time solves these in turn. Unlike their closed forms, it does not cancel when λΔ is small.
"""

import cmath
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from bns.models.cumulants import binomials
from bns.models.laws import Law
from bns.numerics.compiled import helper, kernel

_EXTRA_NODES = 10  # A panel has this many more nodes than the order.


def hawkes_cumulants(law: type[Law], theta: np.ndarray, dt: float, order: int) -> np.ndarray:
    """Return c[..., p, q, :] such that the (p, q) cumulant of (X₁, V₁) given V₀ = v is c₀ + c₁v, for p + q ≤ order.

    The cumulants are polynomials in φ, so they also have values where an estimate of φ lies outside its range.
    """
    rows, order = np.ascontiguousarray(theta.reshape(-1, theta.shape[-1]), dtype=complex), max(order, 1)
    out = np.zeros((len(rows), order + 1, order + 1, 2), complex)
    _hawkes_cumulants(rows, dt, *_collocation(order + _EXTRA_NODES), binomials(order), out)
    return out.reshape(*theta.shape[:-1], *out.shape[1:])


@cache
def _collocation(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss nodes on (0, 1) followed by 1, and the weights of the integral from 0 to each of these times."""
    nodes, weights = legendre.leggauss(size)
    lagrange = legendre.legvander(nodes, size - 1).T * weights * (np.arange(size)[:, None] + 0.5)
    partial = legendre.legval(nodes, legendre.legint(lagrange, lbnd=-1)).T
    return np.append((nodes + 1) / 2, 1.0), np.ascontiguousarray(np.vstack([partial, weights]) / 2)


@kernel("void(c16[:, ::1], f8, f8[::1], f8[:, ::1], f8[:, ::1], c16[:, :, :, ::1])")
def _hawkes_cumulants(
    theta: np.ndarray, dt: float, times: np.ndarray, integrals: np.ndarray, choose: np.ndarray, out: np.ndarray
) -> None:
    order, size = out.shape[1] - 1, integrals.shape[1]
    work = np.zeros((2, order + 1, order + 1, size), np.complex128)
    settled = 60.0 + 3 * order  # From this λt on, B is constant and A grows linearly.
    for row in range(len(theta)):
        lam, zeta, _, mu = theta[row, :4]
        whole = lam * dt
        out[row, 0, 1, 1], out[row, 1, 0, 0], done = 1, mu * dt, 0.0
        while done < min(whole.real, settled):
            # The terms exp(−mλt) have rates m up to the order. As the fast ones die out, the panels can grow.
            length = size * min(max(1 / (3 * order), done / 110), 1 / 6)
            panel = whole - done if done + length >= whole.real else complex(length)
            _cross_panel(theta[row], panel, times, integrals, choose, work, out[row])
            done += length
        if done < whole.real:
            out[row, :, :, 0] += (whole - done) * zeta * work[1, :, :, -1]


@helper
def _cross_panel(
    theta: np.ndarray,
    length: complex,
    times: np.ndarray,
    integrals: np.ndarray,
    choose: np.ndarray,
    work: np.ndarray,
    cumulants: np.ndarray,
) -> None:
    """Advance the cumulants by `length` in λt. `work` receives the derivatives of w and of H at the panel's nodes."""
    lam, zeta, eta, _, beta, rho, phi = theta[:7]
    w, h, unit, size = work[0], work[1], eta / zeta, integrals.shape[1]
    decays, product, forcing = np.empty((3, size + 1), np.complex128)
    for node in range(size + 1):
        decays[node] = cmath.exp(-length * times[node])
    growths = 1 / decays
    for total in range(1, len(cumulants)):
        for p in range(total + 1):
            q = total - p
            product[:] = 0  # wH, which needs lower orders only, since neither factor has a constant term
            for i in range(p + 1):
                for j in range(1 if i == 0 else 0, q if i == p else q + 1):
                    ways = choose[p, i] * choose[q, j]
                    for node in range(size):
                        product[node] += ways * (w[i, j, node] * h[p - i, q - j, node])
            c = (beta if p == 1 else 1.0) / lam if q == 0 and p <= 2 else 0j
            for node in range(size):
                forcing[node] = length * (c + phi * unit * product[node]) * growths[node]
            for node in range(size + 1):
                value = cumulants[p, q, 1]
                for other in range(size):
                    value += complex(
                        integrals[node, other] * forcing[other].real, integrals[node, other] * forcing[other].imag
                    )
                if node == size:
                    cumulants[p, q, 1] = value * decays[node]
                    continue
                w[p, q, node] = value * decays[node] + (rho if p == 1 and q == 0 else 0j)
                h[p, q, node] = w[p, q, node] + (1 - phi) * unit * product[node]
                cumulants[p, q, 0] += length * zeta * integrals[size, node] * h[p, q, node]
