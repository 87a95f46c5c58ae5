"""The random streams of each replication."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bns.maths.numerics.seeding import spawned_states
from bns.study.design.scenario import CASE, Point
from bns.study.record.files import digest

Streams = Callable[[int], np.random.Generator]
_SEEDED_AT_A_TIME = 4096


def streams(point: Point) -> Streams:
    """Replication → its generator, set by the seed, the scenario's name, the case's name and the swept values alone."""
    return _streams(point)


def each_stream(point: Point, numbers: range) -> Iterator[np.random.Generator]:
    """The same as `streams`, but quicker. It is one generator, which is set anew for each replication."""
    entropy, bits = _entropy(point), np.random.SFC64(0)
    rng = np.random.Generator(bits)
    state: Any = bits.state
    for start in range(0, len(numbers), _SEEDED_AT_A_TIME):
        for words in spawned_states(entropy, numbers[start : start + _SEEDED_AT_A_TIME]).tolist():
            state["state"]["state"] = words
            bits.state = state
            yield rng


def bootstrap_streams(point: Point) -> Streams:
    """Replication → the generator of its bootstrap, which is independent of its path's."""
    return _streams(point, 1)


def _streams(point: Point, *branch: int) -> Streams:
    entropy = _entropy(point)

    def stream(number: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=(number, *branch))))

    return stream


def _entropy(point: Point) -> np.ndarray:
    swept = {name: value if name == CASE else float(value) + 0.0 for name, value in point.sweep.items()}
    return np.frombuffer(bytes.fromhex(digest([point.seed, point.scenario, swept], 32)), "<u4").astype(np.uint32)
