"""Give each replication its own stream of random numbers."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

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
        return np.random.Generator(np.random.SFC64(_seed_sequence(entropy, number, *branch)))

    return stream


def each_stream(point: Point, numbers: range) -> Iterator[np.random.Generator]:
    """Yield the same streams as `streams`, but faster. One generator is seeded again for each replication."""
    seeds = _LazySeeds(entropy := _entropy(point))
    bits = np.random.SFC64(seeds)  # type: ignore[arg-type]  # NumPy takes any ISeedSequence.
    rng = np.random.Generator(bits)
    state: Any = bits.state
    for part in split(numbers, _SEEDED_AT_A_TIME):
        for number, words in zip(part, spawned_states(entropy, part).tolist(), strict=True):
            seeds.move_to(number)
            state["state"]["state"] = words
            bits.state = state
            yield rng


def bootstrap_streams(point: Point) -> Streams:
    """Return the function from a replication's number to the generator of its bootstrap."""
    return streams(point, _BOOTSTRAP)


class _LazySeeds(ISpawnableSeedSequence):
    """Stands for the SeedSequence of the current replication, and builds it only if a simulator spawns from it."""

    def __init__(self, entropy: np.ndarray) -> None:
        self._entropy = entropy
        self.move_to(0)

    def move_to(self, number: int) -> None:
        self._number = number
        self._built: np.random.SeedSequence | None = None

    @property
    def _sequence(self) -> np.random.SeedSequence:
        self._built = self._built or _seed_sequence(self._entropy, self._number)
        return self._built

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        return self._sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        return self._sequence.spawn(n_children)


def _seed_sequence(entropy: np.ndarray, *key: int) -> np.random.SeedSequence:
    # The children that `rng.spawn` gives a user's simulator must not include the bootstrap's stream.
    return np.random.SeedSequence(entropy, spawn_key=key, n_children_spawned=_BOOTSTRAP + 1)


def _entropy(point: Point) -> np.ndarray:
    swept = {name: value if name == CASE else float(value) + 0.0 for name, value in point.sweep.items()}
    return np.frombuffer(bytes.fromhex(digest([point.seed, point.scenario, swept], 32)), "<u4").astype(np.uint32)
