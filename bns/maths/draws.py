"""Random draws in bulk, for use inside kernels.

The bits are those of NumPy's SFC64, stepped inline: calling into NumPy for each draw would cost more than all the
rest of a simulation. The transforms are exact, and their logarithm and exponential are written out so that loops
over them vectorise. Both are accurate to about one unit in the last place.
"""

import math

import numpy as np

from bns.maths.compiled import helper, inline

_LN2_HIGH = float(np.float32(math.log(2)))  # short enough that its product with an exponent is exact
_LN2_LOW = -1.904654299957768e-09  # log(2) less that
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, 1, -1))


def new_state(rng: np.random.Generator) -> np.ndarray:
    """The four words of an SFC64 stream, drawn from `rng`."""
    if isinstance(rng.bit_generator, np.random.SFC64):
        return rng.bit_generator.random_raw(4)
    return rng.integers(0, 2**64, 4, dtype=np.uint64)  # Some generators have only 32 raw bits a draw.


@inline
def log(x: float) -> float:
    """log(x) for a positive normal number, from x = 2ᵏ(1+f) and log(1+f) = 2 atanh(f/(2+f))."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    f = np.int64(bits - (exponent << 52)).view(np.float64) - 1.0
    s = f / (2.0 + f)
    series = 0.0
    for coefficient in _ATANH_SERIES:
        series = (series + coefficient) * (s * s)
    k = np.float64(np.int32(exponent))
    return k * _LN2_HIGH + (f - (s * (f - series) - k * _LN2_LOW))


@inline
def decay(t: float) -> tuple[float, float]:
    """e⁻ᵗ and 1 − e⁻ᵗ for t ≥ 0, each to full relative precision. Below e⁻⁷⁰⁸ the first is zero."""
    k = np.int32(min(t, 709.0) * (1 / math.log(2)) + 0.5)
    r = (k * _LN2_HIGH - min(t, 709.0)) + k * _LN2_LOW
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = (series + coefficient) * r
    power = np.int64((1023 - np.int64(k)) << 52).view(np.float64)
    excess = power * (r + r * series)
    return power + excess, (1.0 - power) - excess


@helper
def fill_uniform(state: np.ndarray, out: np.ndarray) -> None:
    """Uniforms on [0, 1), bit for bit those of `numpy.random.Generator(SFC64).random`."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for i in range(out.size):
        word = a + b + counter
        counter += np.uint64(1)
        a = b ^ (b >> np.uint64(11))
        b = c + (c << np.uint64(3))
        c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
        out[i] = np.int64(word >> np.uint64(11)) * 2.0**-53
    state[0], state[1], state[2], state[3] = a, b, c, counter


@helper
def fill_exponential(state: np.ndarray, out: np.ndarray) -> None:
    fill_uniform(state, out)
    for i in range(out.size):
        out[i] = -log(1.0 - out[i])


@helper
def fill_normal(state: np.ndarray, out: np.ndarray) -> None:
    """Standard normals by Marsaglia's polar method."""
    pairs = min(256, out.size // 2 + 4)
    uniform, first, second = np.empty(2 * pairs), np.empty(pairs), np.empty(pairs)
    filled = 0
    while filled < out.size:
        fill_uniform(state, uniform)
        kept = np.uint64(0)
        for i in range(pairs):
            # The offset centres the lattice of uniforms, and keeps it off the origin.
            a, b = (2.0 * uniform[2 * i] - 1.0) + 2.0**-53, (2.0 * uniform[2 * i + 1] - 1.0) + 2.0**-53
            first[kept], second[kept] = a, b
            kept += np.uint64(a * a + b * b < 1.0)
        for i in range(np.int64(kept)):
            square = first[i] * first[i] + second[i] * second[i]
            factor = math.sqrt(-2.0 * log(square) / square)
            first[i] *= factor
            second[i] *= factor
        for normals in (first, second):
            target = out[filled : filled + np.int64(kept)]
            for i in range(target.size):
                target[i] = normals[i]
            filled += target.size
