"""What a trial asks its stopwatch to time."""

from pathlib import Path
from typing import NamedTuple

from bns.data.request import Request
from bns.study.design.procedures import EstimatorChoice, Inference
from bns.study.design.scenario import Point


class ReplicationProbe(NamedTuple):
    point: Point
    choice: EstimatorChoice | None  # or the simulation
    plugin_folder: Path
    inference: Inference


class DatasetProbe(NamedTuple):
    name: str
    request: Request


class BoundProbe(NamedTuple):
    """Its time is of no interest. On a first use its kernels take longer to compile than a small study to run."""

    point: Point
    choice: EstimatorChoice


Probe = ReplicationProbe | DatasetProbe | BoundProbe


def runs_plugin(probe: Probe) -> bool:
    return isinstance(probe, ReplicationProbe) and probe.choice is not None and probe.choice.is_plugin
