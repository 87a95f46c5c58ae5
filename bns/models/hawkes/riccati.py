"""The exact solution of the differential equation behind every transform of the self-exciting model.

With d = 1 − φ, a constant κ and the time s = λt, the equation is

    dy/ds = κ − y + φy²/(1 − dy) = Q(y)/(1 − dy),      Q(y) = y² − (1 + dκ)y + κ.

In the time τ with ds = (1 − dy) dτ it is Riccati's equation dy/dτ = Q(y), as in Heston's model. Let y₁ and y₂ = y₁ + g
be the roots of Q, where y₁ has the larger |1 − dy| and attracts y. Then x = (y − y₂)/(y₀ − y₂) satisfies

    1/x = 1 − (y₀ − y₁)(1 − exp(−gτ))/g,      s = (1 − dy₁)τ − d log x,      ∫ y dτ = y₁τ + log x.

Newton's method solves the first two for x. They are linear in x at φ = 0 and at φ = 1, and nearly so in between.

They have other solutions too, on other branches. But if y cannot leave some half-plane, then y₂ lies outside it, so the
principal logarithm is the right one, and no other solution lies inside it. Where no such half-plane is known, or
Newton's method misses it, the time is crossed in steps that are too short to change the branch.
"""

import cmath
import math
from typing import NamedTuple

from bns.numerics.compiled import helper
from bns.numerics.complex_functions import divide, expm1, log1p, norm

_MOST_ITERATIONS, _MOST_STEPS = 40, 5000
_TOLERANCE = 4e-16
_ON_BORDER = 1e-9  # Within this relative distance of a half-plane's border, rounding may put y on either side.
_LEAST_SLOPE = 1e-8  # The solution is 0/0 where 1 − dy₁ = 0, which needs φ = 0 and κ = 1.
_LEAST_PHI = 1e-40  # The time of explosion is continuous at φ = 0, where its formula is ∞ − ∞.


class Equation(NamedTuple):
    """The constants of the solution for one φ and κ."""

    d: float
    first_root: complex
    second_root: complex
    gap: complex  # g
    pace: complex  # 1/(1 − dy₁), which is dτ/ds at the first root
    ratio: complex  # (1 − dy₂)/(1 − dy₁), whose modulus is at most 1


class HalfPlane(NamedTuple):
    """The points to the left of the line through `origin` in a `direction`. The direction 0 gives no point."""

    origin: complex
    direction: complex


@helper
def equation_of(phi: float, kappa: complex) -> Equation:
    d = 1 - phi
    if phi < _LEAST_SLOPE**2 and norm(kappa - 1) < _LEAST_SLOPE**2:
        kappa = complex(1 - _LEAST_SLOPE, kappa.imag)
    gap, slopes = cmath.sqrt((1 - d * kappa) * (1 - d * kappa) - 4 * phi * kappa), 1 + phi - d * d * kappa
    if (slopes * gap.conjugate()).real < 0:
        gap = -gap
    first, second = (1 + d * kappa - gap) * 0.5, (1 + d * kappa + gap) * 0.5
    if norm(first) < norm(second):  # The smaller root has cancelled, but the product of the two is κ.
        first = divide(kappa, second)
    else:
        second = divide(kappa, first)
    pace = divide(2 + 0j, slopes + d * gap)
    return Equation(d, first, second, gap, pace, phi * pace * pace)


@helper
def solve(equation: Equation, start: complex, time: float, region: HalfPlane) -> tuple[complex, complex]:
    """Return y after `time` and the integral of y/(1 − dy), or NaN if none is found. y must stay within `region`."""
    y, integral, left, step = start, 0j, time, time
    for _ in range(_MOST_STEPS):
        end, tau, log_x = _step(equation, y, step)
        if _is_inside(region, end, equation.d) or _is_short(equation, y, end, tau, log_x):
            y, integral, left = end, integral + equation.first_root * tau + log_x, left - step
            if left <= 0:
                return y, integral
            step = min(2 * step, left)
        else:
            step /= 4
            if step == 0:
                break
    return complex(math.nan), complex(math.nan)


@helper
def _step(equation: Equation, start: complex, time: float) -> tuple[complex, complex, complex]:
    """Return y, τ and log x after `time`, by Newton's method from x = 1. y is NaN if that does not converge."""
    d, first_root, second_root, gap, pace, ratio = equation
    from_first, from_second = start - first_root, start - second_root
    roots_are_close = 16 * norm(gap) <= norm(from_first)
    x, z, log_x = 1 + 0j, 0j, 0j  # z is x − 1. Each of the two keeps its digits when it is small.
    for _ in range(_MOST_ITERATIONS):
        if roots_are_close:
            tau = (time + d * log_x) * pace
            fall = expm1(-gap * tau)
            spent = from_first * (tau if gap == 0 else divide(-fall, gap))
            bend = d * pace * from_first * (1 + fall)
            inverse = divide(1 + 0j, 1 - spent - bend)
            new_x, new_z, curvature = (1 - x * bend) * inverse, (spent - z * bend) * inverse, ratio * bend * inverse
        else:  # This is the same equation times g, which cancels less if y starts near the second root.
            fall = expm1(ratio * log_x - gap * pace * time)
            bend = divide(ratio * from_first * (1 + fall), x)
            inverse = divide(1 + 0j, bend - from_second)
            new_z = (z * bend - from_first * fall) * inverse
            new_x, curvature = 1 + new_z, (1 - ratio) * bend * inverse
        is_small = norm(new_x) < 0.25
        squared_change = norm(new_x - x if is_small else new_z - z) / min(norm(x), norm(new_x))
        x, z = new_x, new_z
        log_x = cmath.log(x) if is_small else log1p(z)
        # The method converges quadratically, so the last change and the curvature give the error that is left.
        if squared_change**2 * norm(curvature) <= _TOLERANCE**2 * min(norm(z), 1.0):
            end = second_root + from_second * x if is_small else start + from_second * z
            return end, (time + d * log_x) * pace, log_x
        if math.isnan(squared_change):
            break
    return complex(math.nan), 0j, 0j


@helper
def _is_inside(region: HalfPlane, y: complex, d: float) -> bool:
    """Return whether y is in the half-plane. On the border, a y beyond the pole 1/d is on another branch."""
    height = ((y - region.origin) * region.direction.conjugate()).imag
    if height * height < _ON_BORDER**2 * (norm(y) + norm(region.origin)) * norm(region.direction):
        return d * y.real < 1
    return height > 0


@helper
def _is_short(equation: Equation, start: complex, end: complex, tau: complex, log_x: complex) -> bool:
    """Return whether x and 1 − dy hardly change on the way, either in a short time or near the attracting root."""
    d, first_root, _, gap, pace, _ = equation
    is_settled = 25 * norm(start - first_root) * max(1.0, norm(d * gap * pace)) < norm(gap)
    is_near = 8 * norm(log_x) < 1 and 8 * norm(d * (end - start)) < norm(1 - d * start)
    return is_near and (is_settled or norm(gap * tau) < 1)


@helper
def time_of_explosion(phi: float, kappa: float, start: float) -> float:
    """Return the time s at which a real y reaches the pole 1/d, or infinity if a root of Q holds it back."""
    d, phi = 1 - phi, max(phi, _LEAST_PHI)
    slope = 1 - d * start
    if slope <= 0:
        return 0.0
    # The roots are centre ± √square, and `value` is Q at the start.
    centre, square = (1 + d * kappa) / 2, (1 - d * kappa) ** 2 / 4 - phi * kappa
    value, mean_slope = (kappa - start) * slope + phi * start * start, 1 - d * centre
    side, root = mean_slope * (start - centre), math.sqrt(abs(square))
    if value <= 0 or (square >= 0 and side <= 0):
        return math.inf
    if square < 0:
        tau = math.atan2(root * slope, side - d * square) / root
    else:
        limit = slope / math.sqrt(phi * value)
        tau = math.asinh(root * limit) / root if root > 0 else limit
    return mean_slope * tau + (d * math.log(d * math.sqrt(value / phi)) if d > 0 else 0.0)
