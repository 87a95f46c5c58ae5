"""Fast generation of many random numbers inside compiled kernels.

The generator is NumPy's SFC64, run as several parallel streams, since a call into NumPy for each draw would cost more
than the rest of a simulation. The transformations are exact. Their elementary functions are written out so that loops
over them vectorise, and each is accurate to about one unit in the last place.
"""

import math

import numpy as np

from bns.numerics.compiled import fma, helper, inline, use_widest_vectors

STREAMS = 32
_LN2_HIGH = float(np.float32(math.log(2)))  # It has so few bits that its product with an exponent is exact.
_LN2_LOW = -1.904654299957768e-09  # log(2) − _LN2_HIGH
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
_COS_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in range(11, -1, -1))
_SIN_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11, -1, -1))
_PAIRS = 512


def new_state(rng: np.random.Generator) -> np.ndarray:
    """Draw the generator's state from `rng`. Its shape is (4, STREAMS), with four words for each stream."""
    if isinstance(rng.bit_generator, np.random.SFC64):
        return rng.bit_generator.random_raw((4, STREAMS))
    return rng.integers(0, 2**64, (4, STREAMS), dtype=np.uint64)  # Some generators have only 32 raw bits a draw.


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Evaluate by Horner's rule, highest power first. Odd and even powers are separate, so the CPU overlaps them."""
    odd, even = coefficients[0], coefficients[1]
    for i in range(2, len(coefficients), 2):
        odd, even = fma(odd, x * x, coefficients[i]), fma(even, x * x, coefficients[i + 1])
    return fma(odd, x, even)


@inline
def log(x: float) -> float:
    """Return log(x) for a positive, normalised double, from x = 2ᵏ(1+f) and log(1+f) = 2 atanh(f/(2+f))."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    f = np.int64(bits - (exponent << 52)).view(np.float64) - 1.0
    s = f / (2.0 + f)
    series = s * s * _polynomial(_ATANH_SERIES, s * s)
    k = np.float64(np.int32(exponent))
    return fma(k, _LN2_HIGH, f + fma(s, series - f, k * _LN2_LOW))


@inline
def decay(t: float) -> tuple[float, float]:
    """Return e⁻ᵗ and 1 − e⁻ᵗ for t ≥ 0, each to full relative precision. Below e⁻⁷⁰⁸ the first is zero."""
    k = np.int32(min(t, 709.0) * (1 / math.log(2)) + 0.5)
    r = fma(k, _LN2_LOW, fma(k, _LN2_HIGH, -min(t, 709.0)))
    power = np.int64((1023 - np.int64(k)) << 52).view(np.float64)
    excess = power * fma(r * r, _polynomial(_EXP_SERIES, r), r)
    return power + excess, (1.0 - power) - excess


@inline
def cos_and_sin(angle: float) -> tuple[float, float]:
    """Return the cosine and the sine of an angle between −π/2 and π/2."""
    return _polynomial(_COS_SERIES, angle * angle), angle * _polynomial(_SIN_SERIES, angle * angle)


@helper
def fill_uniform(state: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with uniforms on [0, 1), from each stream in turn. They equal those of NumPy's SFC64 to the bit."""
    use_widest_vectors()
    words = state.ravel()
    for start in range(0, out.size, STREAMS):
        part = out[start : start + STREAMS]
        for j in range(part.size):
            a, b, c, counter = words[j], words[j + STREAMS], words[j + 2 * STREAMS], words[j + 3 * STREAMS]
            word = a + b + counter
            words[j] = b ^ (b >> np.uint64(11))
            words[j + STREAMS] = c + (c << np.uint64(3))
            words[j + 2 * STREAMS] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
            words[j + 3 * STREAMS] = counter + np.uint64(1)
            part[j] = np.int64(word >> np.uint64(11)) * 2.0**-53


@helper
def fill_exponential(state: np.ndarray, out: np.ndarray) -> None:
    use_widest_vectors()
    fill_uniform(state, out)
    for i in range(out.size):
        out[i] = -log(1.0 - out[i])


@helper
def fill_normal(state: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with standard normal draws, by the Box-Muller transform."""
    use_widest_vectors()
    uniform = np.empty(2 * _PAIRS)
    for start in range(0, out.size, 2 * _PAIRS):
        part = out[start : start + 2 * _PAIRS]
        pairs = (part.size + 1) // 2
        first, second = uniform[:pairs], uniform[_PAIRS : _PAIRS + pairs]
        fill_uniform(state, first)
        fill_uniform(state, second)
        for i in range(pairs):
            radius, turn = math.sqrt(-2.0 * log(1.0 - first[i])), second[i]
            left = turn >= 0.5  # The first bit picks a half of the circle, and the others an angle within it.
            cos, sin = cos_and_sin(2 * math.pi * ((turn - (0.75 if left else 0.25)) + 2.0**-54))
            first[i], second[i] = (-radius if left else radius) * cos, radius * sin
        rest = part[pairs:]
        for i in range(pairs):
            part[i] = first[i]
        for i in range(rest.size):
            rest[i] = second[i]
