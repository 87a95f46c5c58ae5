"""Vectorised seeding of many NumPy generators. Seeding them one by one takes a third of a short replication's time.

NumPy keeps the algorithms of SeedSequence and SFC64 fixed. A test and every replay compare these states with NumPy's.
"""

from collections.abc import Iterator

import numpy as np

_POOL = 4  # words of 32 bits
_MIXING, _DRAWING = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)  # each hash's first factor and multiplier
_LEFT, _RIGHT = np.uint32(0xCA01F9DD), np.uint32(0x4973F715)
_WARM_UP = 12


def spawned_states(entropy: np.ndarray, numbers: range) -> np.ndarray:
    """Return the states (n, 4) of SFC64(SeedSequence(entropy, spawn_key=(number,))), for four words of entropy."""
    keys = np.arange(numbers.start, numbers.stop, dtype=np.uint32)
    mixing = _factors(*_MIXING, used=_POOL * _POOL)
    pool = [
        _folded(np.full_like(keys, word) * _LEFT - _hashed(keys, mixing) * _RIGHT)
        for word in np.random.SeedSequence(entropy).pool
    ]
    drawing = _factors(*_DRAWING, used=0)
    halves = [_hashed(pool[i % _POOL], drawing).astype(np.uint64) for i in range(6)]
    a, b, c = (halves[i] | halves[i + 1] << 32 for i in (0, 2, 4))
    for counter in range(1, _WARM_UP + 1):
        a, b, c = b ^ b >> 11, c + (c << 3), (c << 24 | c >> 40) + a + b + counter
    return np.column_stack([a, b, c, np.full_like(a, _WARM_UP + 1)])


def _factors(first: int, growth: int, used: int) -> Iterator[tuple[int, int]]:
    factor = first * pow(growth, used, 2**32) % 2**32
    while True:
        following = factor * growth % 2**32
        yield factor, following
        factor = following


def _hashed(words: np.ndarray, factors: Iterator[tuple[int, int]]) -> np.ndarray:
    mask, factor = next(factors)
    return _folded((words ^ mask) * factor)


def _folded(words: np.ndarray) -> np.ndarray:
    return words ^ words >> 16
