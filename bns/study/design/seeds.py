"""The random streams of each replication."""

from collections.abc import Callable

import numpy as np

from bns.study.design.scenario import Point
from bns.study.record.files import digest

Streams = Callable[[int], np.random.Generator]


def streams(point: Point) -> Streams:
    """Replication → its generator, set by the seed, the scenario's name, the swept values and nothing else."""
    return _streams(point)


def bootstrap_streams(point: Point) -> Streams:
    """Replication → the generator of its bootstrap, which is independent of its path's."""
    return _streams(point, 1)


def _streams(point: Point, *branch: int) -> Streams:
    swept = {name: float(value) + 0.0 for name, value in point.sweep.items()}
    entropy = np.frombuffer(bytes.fromhex(digest([point.seed, point.scenario, swept], 32)), "<u4").astype(np.uint32)

    def stream(number: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=(number, *branch))))

    return stream
