"""python -m benchmarks.simulator [REPLICATIONS]

The cost of a user's simulator that only calls bns.simulate, over that of the built-in scenario with the same paths.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from benchmarks import baseline, workflow
from benchmarks.timing import Task, median_seconds, report
from bns import environment
from bns.montecarlo.paths import stream_paths
from bns.montecarlo.replications import estimate_paths
from bns.montecarlo.scenario import Scenario
from bns.workflow.config.load import load_study

_BATCH, _RUNS = 500, 3


def measure_in_process() -> Iterator[tuple[str, str]]:
    """Simulate and fit in one process, as a streamed batch does, and take the CPU time."""
    with tempfile.TemporaryDirectory() as name:
        for observations in (baseline.STEPS, 100):
            tasks: dict[str, Task] = {}
            for kind in ("built in", "simulator"):
                config = workflow.write_paper(Path(name), _BATCH, observations, with_simulator=kind == "simulator")
                tasks[kind] = partial(_batch, load_study([config]).scenarios["paper"].scenario, Path(name))
            built_in, own = (1e6 * each / _BATCH for each in median_seconds(tasks, 1, clock=time.process_time).values())
            yield f"a replication of n = {observations:,}", f"{own:.0f} µs against {built_in:.0f}: {own / built_in:.2f}"


def measure_runs(replications: int) -> Iterator[tuple[str, str]]:
    """Run the whole workflow on two cores. The two kinds take turns, and the medians count."""
    pairs = [[workflow.run_paper(replications, with_simulator=each) for each in (False, True)] for _ in range(_RUNS)]
    for title, field in ((f"a run of {replications:,}", "seconds"), ("  CPU time of its jobs", "job_cpu_seconds")):
        built_in, own = (statistics.median(getattr(each, field) for each in kind) for kind in zip(*pairs, strict=True))
        yield title, f"{own:.1f} s against {built_in:.1f}: {own / built_in:.2f}"


def _batch(scenario: Scenario, folder: Path, call: int) -> None:
    point, numbers = scenario.last_point, range(_BATCH)
    estimate_paths(point, scenario.estimators, stream_paths(point, numbers, folder), numbers)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.simulator", description="Time a user's simulator.")
    parser.add_argument("replications", nargs="*", type=int, help="of whole runs, which are left out by default")
    environment.prepare()
    report(chain(measure_in_process(), *map(measure_runs, parser.parse_args().replications)))


if __name__ == "__main__":
    main()
