"""The Laplace inversion that gives the density of U = V₁ − V₀ exp(−ℓΔ), and the moments of Y given U.

Here V is in units of 1/α, time is in units of 1/λ, and δ = 1 − φ. A change of time turns the equations of the transform
E exp(bV₁ + kY) = exp(A + Bv) into Heston's. So everything is explicit in L = −A/ν and the new time τ = λΔ − δL. With
p = 1 + δk, and with C and S the cosh and the sinh(x)/x of x = τ √(p²/4 − k),

    b = p/2 + (C − exp(L + pτ/2)) / (τS),          B = p/2 − (C − exp(−L − pτ/2)) / (τS).

At k = 0 the transform's only singularity is a cut on the real axis, from b̄ on. It is inverted along a parabola around
that cut. The moments of Y come from the power series in k of the same integrand, with the path of L held fixed.
"""

import cmath
import math

import numpy as np

from bns.numerics.compiled import helper, kernel
from bns.numerics.complex_functions import expm1, norm

_DEPTH, _DEPTH_AN_ORDER = 15.0, 2.0  # The trapezoidal rule and its truncation each err by about exp(−depth).
_MOST_NODES, _MOST_ITERATIONS = 80, 12


def composition(delta: float, order: int) -> np.ndarray:
    """Return W[n, j], the coefficient of kⁿ in (p²/4 − k − 1/4)ʲ / j!."""
    matrix, change = np.zeros((order + 1, order + 1)), [0, delta / 2 - 1, delta * delta / 4]
    matrix[0, 0] = 1
    for j in range(1, order + 1):
        matrix[:, j] = np.convolve(matrix[:, j - 1], change)[: order + 1] / j
    return matrix


@kernel("void(UniTuple(f8, 5), f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1])")
def invert(
    constants: tuple[float, ...], axis: np.ndarray, v: np.ndarray, u: np.ndarray, powers: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with U's log density, a centre of Y, and the moments of Y / centre − 1. Each row of u must increase.

    `constants` are ν, δ, λΔ, exp(−ℓΔ) and b̄, `axis` is from `Transition`, and `powers` is from `composition`.
    """
    order = len(powers) - 1
    series, sums = np.zeros((6, order + 2), np.complex128), np.empty(order + 1)
    clearance = 3 + order / 4  # Near b̄, exp(−bu) would fall too slowly, so b̄ − b is at least this over u.
    for i in range(v.size):
        row = len(axis) - 2
        for k in range(u.shape[1]):
            while row > 0 and axis[row, 2] + v[i] * axis[row, 3] + clearance * axis[row, 1] < u[i, k]:
                row -= 1
            larger = axis[row, 2] + v[i] * axis[row, 3] + clearance * axis[row, 1]
            smaller = axis[row + 1, 2] + v[i] * axis[row + 1, 3] + clearance * axis[row + 1, 1]
            share = min(max(math.log(larger / u[i, k]) / math.log(larger / smaller), 0.0), 1.0)
            start = axis[row, 0] + share * (axis[row + 1, 0] - axis[row, 0])
            elasticity = math.log(larger / smaller) / math.log(axis[row, 1] / axis[row + 1, 1])
            log_scale, centre = _integrate(constants, start, elasticity, v[i], u[i, k], powers, series, sums)
            out[0, i, k], out[1, i, k], factor = log_scale + math.log(sums[0]), centre, 1 / sums[0]
            for n in range(order + 1):
                out[2 + n, i, k] = sums[n] * factor
                factor *= (n + 1) / centre


@helper
def _integrate(
    constants: tuple[float, ...],
    start: float,
    elasticity: float,
    v: float,
    u: float,
    powers: np.ndarray,
    series: np.ndarray,
    sums: np.ndarray,
) -> tuple[float, float]:
    """Sum the integrand's series in k along b = b̄ − σ(1 + iy)², whose vertex has L = `start`, by the trapezoidal rule.

    Return the logarithm of the sums' unit, and the value of Y that they are centred on. `elasticity` is that of the
    tilted mean of U by 1/σ, which gives the width of the integrand's peak.
    """
    nu, delta, lam_dt, decay, singularity = constants
    log, loss = complex(start), complex(-math.expm1(delta * start - lam_dt))  # L and 1 − exp(−τ)
    growth, excess = complex(math.exp(start)), complex(math.expm1(start))  # exp(L) and exp(L) − 1
    b = -excess / loss
    sigma, peak = singularity - b.real, (-nu * log + b * (v * ((1 - loss) / growth - decay) - u)).real
    depth = _DEPTH + _DEPTH_AN_ORDER * (len(sums) - 1)
    least = math.exp(-2 * depth)
    step = math.pi / math.sqrt(depth * (sigma * u * max(2 * elasticity, 1.0) + 4))
    sums[:], centre = 0.0, 0.0
    for node in range(_MOST_NODES):
        root = complex(1.0, (node + 0.5) * step)
        b = singularity - sigma * root * root
        for _ in range(_MOST_ITERATIONS):  # Halley's method finds L, starting from that of the node before.
            value, pull = excess + b * loss, delta * b * (1 - loss)
            slope = growth - pull
            move = value * slope * _reciprocal(0.5 * value * (growth - delta * pull) - slope * slope)
            change = growth * _expm1(move)
            log, growth, excess = log + move, growth + change, excess + change
            loss -= (1 - loss) * _expm1(delta * move)
            if norm(move) < 1e-9 * min(norm(slope) / norm(growth), 1.0):
                break
        ratio = (1 - loss) * _reciprocal(growth)  # B / b
        term = root * cmath.exp(b * (v * (ratio - decay) - u) - nu * log - peak)
        centre = _series_in_k(
            delta, lam_dt - delta * log, growth, loss, b * ratio, v, decay * v + u, centre, powers, series
        )
        for n in range(len(sums)):
            sums[n] += term.real * series[0, n].real - term.imag * series[0, n].imag
        if norm(term) < least * sums[0] * sums[0]:
            break
    return peak + math.log(2 * sigma * step / math.pi), centre


@helper
def _series_in_k(
    delta: float,
    tau: complex,
    growth: complex,
    loss: complex,
    slope: complex,
    before: float,
    after: float,
    centre: float,
    powers: np.ndarray,
    series: np.ndarray,
) -> float:
    """Put the series of exp(B V₀ − b V₁ − k centre) ∂b/∂L, divided by its value at k = 0, in the first row of `series`.

    `slope` is B at k = 0. If `centre` is zero, it is chosen to cancel the linear term. It is returned in either case.
    """
    order, square = len(powers) - 1, tau * tau
    # The derivatives of cosh √z at z = τ²/4, up to a factor, follow from Miller's backward recurrence.
    upper, lower = 0j, 1 + 0j
    for n in range(order + 5 + int(2 * math.sqrt(abs(square.real) + abs(square.imag))), -1, -1):
        upper, lower = lower, square * upper + (4 * n + 2) * lower
        if n <= order + 1:
            series[0, n] = lower
    factor = _reciprocal(series[0, 1])
    for n in range(order + 1):
        series[1, n] = series[2, n] = 0
    for j in range(order + 1):  # 2C and S, both divided by S at k = 0
        cosh, sinh = factor * series[0, j], factor * series[0, j + 1]
        for n in range(j, min(2 * j, order) + 1):
            series[1, n] += _scaled(cosh, powers[n, j])
            series[2, n] += _scaled(sinh, powers[n, j])
        factor *= square
    tilt, half_over_tau, over_loss = 1 + 0j, 0.5 * _reciprocal(tau), _reciprocal(loss)
    rising, falling = growth * over_loss, (1 - loss) * over_loss * _reciprocal(growth)
    series[3, 0] = series[4, 0] = series[5, 0] = series[0, 0] = 1
    jacobian = -delta * _reciprocal(1 - delta * slope)
    for n in range(1, order + 1):  # Rows 1, 3 and 4 become 2C/S and exp(±δτk/2)/S, and row 5 is 1 − δB.
        tilt *= _scaled(tau, delta / (2 * n))
        ratio, up, down = series[1, n], tilt, -tilt if n % 2 else tilt
        for j in range(1, n + 1):
            ratio -= series[2, j] * series[1, n - j]
            up -= series[2, j] * series[3, n - j]
            down -= series[2, j] * series[4, n - j]
        series[1, n], series[3, n], series[4, n] = ratio, up, down
        linear = delta / 2 if n == 1 else 0.0
        by_before, by_after = (
            linear - ratio * half_over_tau + falling * down,
            linear + ratio * half_over_tau - rising * up,
        )
        series[0, n], series[5, n] = _scaled(by_before, n * before) - _scaled(by_after, n * after), jacobian * by_before
    if centre == 0:
        centre = abs((series[0, 1] + series[3, 1] + series[5, 1]).real)
    series[0, 1] -= centre
    series[2, 0] = 1
    for n in range(1, order + 1):  # the exponential
        total = 0j
        for j in range(1, n + 1):
            total += series[0, j] * series[2, n - j]
        series[2, n] = _scaled(total, 1 / n)
    for n in range(order, 0, -1):
        for j in range(1, n + 1):
            series[2, n] += series[3, j] * series[2, n - j]
    for n in range(order + 1):
        total = 0j
        for j in range(n + 1):
            total += series[5, j] * series[2, n - j]
        series[0, n] = total
    return centre


@helper
def _expm1(z: complex) -> complex:
    """Return exp(z) − 1, quickly for the small last steps of Halley's method."""
    return z * (1 + z * (0.5 + z * (1 / 6 + z * (1 / 24)))) if norm(z) < 1e-6 else expm1(z)


@helper
def _scaled(z: complex, factor: float) -> complex:
    return complex(z.real * factor, z.imag * factor)


@helper
def _reciprocal(z: complex) -> complex:
    return _scaled(z.conjugate(), 1 / norm(z))
