"""Complex arithmetic for compiled code, where Numba's own raises errors or loses digits near zero."""

import math

from bns.numerics.compiled import helper


@helper
def norm(z: complex) -> float:
    """Return |z|², which needs no square root."""
    return z.real**2 + z.imag**2


@helper
def divide(a: complex, b: complex) -> complex:
    """Return a / b, and NaN for b = 0, where Numba's complex division would raise an error."""
    return a * b.conjugate() * (1 / norm(b))


@helper
def log1p(z: complex) -> complex:
    x, y = z.real, z.imag
    excess = x * (2 + x) + y * y
    log_square = math.log1p(excess) if abs(excess) < 0.5 else math.log((1 + x) ** 2 + y * y)
    return complex(log_square / 2, math.atan2(y, 1 + x))


@helper
def expm1(z: complex) -> complex:
    if z.real < -50:  # The phase no longer matters, and it may be huge.
        return complex(-1.0)
    excess, sine, cosine = math.expm1(z.real), math.sin(z.imag / 2), math.cos(z.imag / 2)
    chord = 2 * sine * (1 + excess)
    return complex(excess - chord * sine, chord * cosine)
