"""The cost of the whole workflow, from the command line to the manifest."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import yaml

from benchmarks import baseline
from benchmarks.timing import peak_megabytes
from bns.shipped import PAPER_CONFIG

BNS = [sys.executable, "-m", "bns"]
_SAMPLING_SECONDS = 0.2
_SHORT = 100  # observations
_LAST_STEPS = ("aggregate", "summarise", "figures-0", "figures-1", "tables", "report")
_LONGEST_BASELINE = 100_000  # replications; beyond it, its time is scaled up
_SAME_MODEL = """import bns

def simulate(rng, n, dt, **parameters):
    path = bns.simulate(bns.Model.from_params("gamma", parameters), n, dt, rng)
    return path.x, path.v
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    job_cpu_seconds: float
    error_seconds: float
    batches: int
    job_megabytes: int
    snakemake_megabytes: int
    temporary_bytes: int  # the results folder at its largest, less what stays
    result_bytes: int
    last_steps: str


def measure(replications: int, repeats: int) -> Iterator[tuple[str, str]]:
    timed = min(replications, _LONGEST_BASELINE)
    pairs = [
        (_seconds([sys.executable, baseline.__file__, str(timed)]), run_paper(replications)) for _ in range(repeats)
    ]
    loop = statistics.median(pair[0] for pair in pairs) * replications / timed
    usage = sorted((pair[1] for pair in pairs), key=lambda each: each.seconds)[repeats // 2]
    scaled = f", scaled from {timed:,}" if timed < replications else ""
    yield f"baseline, {replications:,} replications", f"{loop:.1f} s{scaled}"
    ratios = f"{usage.seconds / loop:.2f} times the baseline's time, {loop / usage.seconds:.2f} times its speed"
    yield "the whole workflow, 2 cores", f"{usage.seconds:.1f} s, {ratios}"
    yield from _details(usage)


def measure_short(replications: list[int]) -> Iterator[tuple[str, str]]:
    """Measure runs whose paths are so short that the estimates outweigh them, and compare their peak memory."""
    first = 0
    for count in replications:
        usage = run_paper(count, _SHORT)
        first = first or usage.job_megabytes
        yield f"{count:,} replications of n = {_SHORT}", f"{usage.seconds:.1f} s"
        yield from _details(usage)
        yield "  the largest job over the first's", f"{usage.job_megabytes / first:.2f}"


def _details(usage: Usage) -> Iterator[tuple[str, str]]:
    yield "  CPU time of its jobs", f"{usage.job_cpu_seconds:.1f} s, with {usage.batches} batches"
    yield "  of that, standard errors", f"{usage.error_seconds / usage.job_cpu_seconds:.1%}"
    yield "  peak memory", f"{usage.job_megabytes} MB a job, {usage.snakemake_megabytes} MB for Snakemake"
    yield "  seconds and MB of the last steps", usage.last_steps
    yield "  peak of temporary disk", f"{usage.temporary_bytes / 1e6:,.0f} MB"
    yield "  results", f"{usage.result_bytes / 1e6:,.0f} MB"


def measure_help() -> Iterator[tuple[str, str]]:
    yield "bns --help", f"{statistics.median(_seconds([*BNS, '--help']) for _ in range(9)):.3f} s"


def _seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def write_paper(folder: Path, replications: int, observations: int, *, with_simulator: bool) -> Path:
    """Write the paper's config, if asked with a simulator that only calls bns.simulate, and return its file."""
    config = yaml.safe_load(PAPER_CONFIG.read_text())
    config["scenarios"]["paper"] |= {"replications": replications, "observations": observations}
    if with_simulator:
        del config["scenarios"]["paper"]["law"]
        config["scenarios"]["paper"]["simulator"] = "same_model:simulate"
        (folder / "same_model.py").write_text(_SAME_MODEL)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return folder / "config.yaml"


def run_paper(replications: int, observations: int = baseline.STEPS, *, with_simulator: bool = False) -> Usage:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        write_paper(Path(folder), replications, observations, with_simulator=with_simulator)
        results, start = Path(folder, "results"), time.perf_counter()
        process = subprocess.Popen([*BNS, "run", "config.yaml", "--cores", "2"], cwd=folder, stdout=log, stderr=log)
        waiting = threading.Thread(target=process.wait)
        waiting.start()
        most_bytes = snakemake_megabytes = 0
        while waiting.is_alive():
            most_bytes = max(most_bytes, _bytes_in(results))
            snakemake_megabytes = max(snakemake_megabytes, peak_megabytes(process.pid))
            waiting.join(_SAMPLING_SECONDS)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
        jobs = list(map(_usage_in, results.rglob("*.log")))
        return Usage(
            seconds=seconds,
            job_cpu_seconds=sum(job["cpu_seconds"] for job in jobs),
            error_seconds=json.loads((results / "paper" / "timing.json").read_text())["seconds"][0][1],
            batches=len(list(results.glob("paper/batches/*/*.json"))),
            job_megabytes=round(max(job["peak_megabytes"] for job in jobs)),
            snakemake_megabytes=snakemake_megabytes,
            temporary_bytes=max(most_bytes - _bytes_in(results), 0),
            result_bytes=_bytes_in(results),
            last_steps=", ".join(_cost_of(results / f"paper/logs/{step}.log") for step in _LAST_STEPS),
        )


def _usage_in(log: Path) -> dict[str, float]:
    """Return a job's use of time and memory, which is the last line of its log."""
    return json.loads(log.read_text().splitlines()[-1])


def _cost_of(log: Path) -> str:
    usage = _usage_in(log)
    return f"{log.stem} {usage['work_seconds']:.1f} and {usage['peak_megabytes']:.0f}"


def _bytes_in(folder: Path) -> int:
    total = 0
    for parent, _, files in os.walk(folder):
        for name in files:
            with suppress(FileNotFoundError):
                total += Path(parent, name).stat().st_size
    return total
