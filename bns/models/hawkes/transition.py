"""The law of one step from V₀ = v: the density of U = V₁ − v exp(−ℓΔ), and the moments of Y given U.

Here V is in units of 1/α, time is in units of 1/λ, and δ = 1 − φ. A change of time turns the equations of the transform
E exp(bV₁ + kY) = exp(A + Bv) into Heston's. So everything is explicit in L = −A/ν and the new time τ = λΔ − δL. With
p = 1 + δk, and with C and S the cosh and the sinh(x)/x of x = τ √(p²/4 − k),

    b = p/2 + (C − exp(L + pτ/2)) / (τS),          B = p/2 − (C − exp(−L − pτ/2)) / (τS).

At k = 0 the transform's only singularity is a cut on the real axis, from b̄ on. It is inverted along a parabola around
that cut. The moments of Y come from the power series in k of the same integrand, with the path of L held fixed.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bns.numerics.compiled import helper, kernel

_LOWEST_LOG, _LONGEST_RANGE, _AXIS_STEP = -25.0, 70.0, 0.125  # the range of real L that is searched for saddle points
# U's density is taken as constant below a share of the smallest scale on which it changes. The share grows to the
# second value where jumps are so rare that the rounding error of the atom would hide the density.
_FLAT, _RARE = (1e-3, 0.05), 1e-5
_DEPTH, _DEPTH_AN_ORDER = 15.0, 2.0  # The trapezoidal rule and its truncation each err by about exp(−depth).
_MOST_NODES, _MOST_ITERATIONS = 80, 12


class Conditional(NamedTuple):
    """U's density and the law of Y given U, for each pair (v, u)."""

    log_density: np.ndarray  # that of U's continuous part
    centre: np.ndarray  # a value near the mean of Y
    moments: np.ndarray  # (order + 1, ...): the moments of Y / centre − 1


class Transition:
    """The law of a step with λΔ = `lam_dt`."""

    def __init__(self, nu: float, phi: float, lam_dt: float) -> None:
        self.nu, self.phi, self.lam_dt, self.delta = nu, phi, lam_dt, 1 - phi
        self._fall = lam_dt / max(self.delta, 1e-100)  # ℓΔ
        self.decay = math.exp(-self._fall)
        self.eps = -math.expm1(-self._fall) * self.delta  # Without a jump, Y = eps v.
        self.most_y_of_a_jump = self.delta * math.expm1(min(self._fall, 100))  # for each unit of U
        self._branch_point = self._find_branch_point()
        self.singularity = math.expm1(self._branch_point) / math.expm1(self.delta * self._branch_point - lam_dt)

    @property
    def log_atom(self) -> tuple[float, float]:
        """The log probability of a step without a jump, as a constant and a slope in v."""
        return -self.nu * self._fall, self.phi * math.expm1(-self._fall) * self._fall / self.lam_dt

    def mean_and_variance(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the variance of U."""
        kept, lost = math.exp(-self.lam_dt), -math.expm1(-self.lam_dt)
        variance = self.nu * lost * (1 + kept) + 2 * self.phi * kept * lost * (v - self.nu)
        return self.nu * lost + (kept - self.decay) * v, variance

    def given(self, v: np.ndarray, u: np.ndarray, order: int) -> Conditional:
        """Return U's density and Y's moments up to `order` ≥ 1, for the values u[i, :] that follow V₀ = v[i]."""
        flat = np.maximum(u, np.clip(_RARE / self.lam_dt, *_FLAT) * self.delta * self.decay)
        found = np.empty((order + 3, *u.shape))
        constants = self.nu, self.delta, self.lam_dt, self.decay, self.singularity
        _invert(constants, self._real_axis(), v, flat, _composition(self.delta, order), found)
        # Where the density is constant, a step has one small jump, whose part of Y is proportional to it.
        centre = self.eps * v[:, None] + (found[1] - self.eps * v[:, None]) * (u / flat)
        shrinkage = u / flat * found[1] / centre
        return Conditional(found[0], centre, found[2:] * shrinkage ** np.arange(order + 1)[:, None, None])

    def _find_branch_point(self) -> float:
        """Return the L below zero at which b is largest, by bisection."""
        low, high = _LOWEST_LOG, 0.0
        for _ in range(50):
            middle = (low + high) / 2
            is_past = self.delta * math.expm1(-middle) > math.expm1(self.lam_dt - self.delta * middle)
            low, high = (middle, high) if is_past else (low, middle)
        return high

    def _real_axis(self) -> np.ndarray:
        """Return rows with L, 1/(b̄ − b), and the mean of U under the tilt exp(bU), as a constant and a slope in v.

        L runs from the branch point to ℓΔ, where b is −∞, and approaches both geometrically.
        """
        length = min(self._fall - self._branch_point, _LONGEST_RANGE)
        steps = np.arange(-7, length + 25, _AXIS_STEP) + _AXIS_STEP / math.pi
        logs = self._branch_point + np.logaddexp(0, steps) - np.logaddexp(0, steps - length)
        tau = np.maximum(self.lam_dt - self.delta * logs, 1e-300)
        with np.errstate(all="ignore"):
            b, ratio = np.expm1(logs) / np.expm1(-tau), np.exp(-tau - logs)
            common = np.exp(-logs) / (1 - self.delta * b * ratio)
            constant, slope = -self.nu * np.expm1(-tau) * common, ratio * (1 - self.delta * b) * common - self.decay
            rows = np.column_stack([logs, 1 / (self.singularity - b), constant, np.maximum(slope, 0)])
        return rows[(self.singularity - b > 1e-9 * self.singularity) & (tau > 1e-13 * self.lam_dt)]


def _composition(delta: float, order: int) -> np.ndarray:
    """Return W[n, j], the coefficient of kⁿ in (p²/4 − k − 1/4)ʲ / j!."""
    matrix, change = np.zeros((order + 1, order + 1)), [0, delta / 2 - 1, delta * delta / 4]
    matrix[0, 0] = 1
    for j in range(1, order + 1):
        matrix[:, j] = np.convolve(matrix[:, j - 1], change)[: order + 1] / j
    return matrix


@kernel("void(UniTuple(f8, 5), f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1])")
def _invert(
    constants: tuple[float, ...], axis: np.ndarray, v: np.ndarray, u: np.ndarray, powers: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with the fields of `Conditional`, one after the other. Each row of u must increase."""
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
            if _square(move) < 1e-9 * min(_square(slope) / _square(growth), 1.0):
                break
        ratio = (1 - loss) * _reciprocal(growth)  # B / b
        term = root * cmath.exp(b * (v * (ratio - decay) - u) - nu * log - peak)
        centre = _series_in_k(
            delta, lam_dt - delta * log, growth, loss, b * ratio, v, decay * v + u, centre, powers, series
        )
        for n in range(len(sums)):
            sums[n] += term.real * series[0, n].real - term.imag * series[0, n].imag
        if _square(term) < least * sums[0] * sums[0]:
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
    if _square(z) < 1e-6:
        return z * (1 + z * (0.5 + z * (1 / 6 + z * (1 / 24))))
    real, sine, cosine = math.expm1(z.real), math.sin(z.imag / 2), math.cos(z.imag / 2)
    return complex(real - 2 * sine * sine * (1 + real), 2 * sine * cosine * (1 + real))


@helper
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@helper
def _scaled(z: complex, factor: float) -> complex:
    return complex(z.real * factor, z.imag * factor)


@helper
def _reciprocal(z: complex) -> complex:
    return _scaled(z.conjugate(), 1 / _square(z))
