"""The random stream of each replication."""

from collections.abc import Callable

import numpy as np

from bns.study.design.scenario import Point
from bns.study.record.files import digest


def streams(point: Point) -> Callable[[int], np.random.Generator]:
    """Replication → its generator, set by the seed, the scenario's name, the swept values and nothing else."""
    swept = {name: float(value) + 0.0 for name, value in point.sweep.items()}
    entropy = np.frombuffer(bytes.fromhex(digest([point.seed, point.scenario, swept], 32)), "<u4").astype(np.uint32)
    return lambda number: np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=(number,))))
