"""Give each replication its own stream of random numbers."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bns.files import digest
from bns.montecarlo.point import CASE, Point
from bns.montecarlo.scenario import split
from bns.numerics.seeding import spawned_states

Streams = Callable[[int], np.random.Generator]
_SEEDED_AT_A_TIME = 4096
_BOOTSTRAP = 1  # the branch of its streams


def streams(point: Point, *branch: int) -> Streams:
    """Return the function from a replication's number to the generator of its path, or of an independent `branch`.

    A generator depends only on the seed, the names of the scenario and the case, the swept values and that number.
    """
    entropy = _entropy(point)

    def stream(number: int) -> np.random.Generator:
        # A user's simulator may call `rng.spawn`, which must not give it the bootstrap's stream.
        seeds = np.random.SeedSequence(entropy, spawn_key=(number, *branch), n_children_spawned=_BOOTSTRAP + 1)
        return np.random.Generator(np.random.SFC64(seeds))

    return stream


def each_stream(point: Point, numbers: range) -> Iterator[np.random.Generator]:
    """Yield the same streams as `streams`, but faster. One generator is seeded again for each replication.

    Its `spawn` would give every batch the same children, so it must never reach a user's code.
    """
    entropy, bits = _entropy(point), np.random.SFC64(0)
    rng = np.random.Generator(bits)
    state: Any = bits.state
    for part in split(numbers, _SEEDED_AT_A_TIME):
        for words in spawned_states(entropy, part).tolist():
            state["state"]["state"] = words
            bits.state = state
            yield rng


def bootstrap_streams(point: Point) -> Streams:
    """Return the function from a replication's number to the generator of its bootstrap."""
    return streams(point, _BOOTSTRAP)


def _entropy(point: Point) -> np.ndarray:
    swept = {name: value if name == CASE else float(value) + 0.0 for name, value in point.sweep.items()}
    return np.frombuffer(bytes.fromhex(digest([point.seed, point.scenario, swept], 32)), "<u4").astype(np.uint32)
