"""The shipped backtest's time, and its jobs' CPU time over that of its fits and forecasts alone (docs/speed.md).

python -m benchmarks.backtest [FOLDER]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from bns import environment
from bns.shipped import ROOT

CONFIG = ROOT / "config" / "backtest.yaml"
CORES = 2


def seconds_alone(series_index: int) -> float:
    """Return the CPU time of one series' fits and forecasts, in a process that has loaded all that they need."""
    from bns.backtesting.tasks import tasks_of
    from bns.backtesting.windows import Fits, fit_windows, forecast_windows
    from bns.workflow.config.load import load_study

    (run,) = load_study([CONFIG]).analyses["backtests"].values()
    choice = run.backtest.series[series_index]
    series, seconds = run.series[choice.name], 0.0
    for model in run.backtest.models:
        tasks = tasks_of(run.backtest, choice, series, model, "")
        first = next(iter(tasks.forecasts.values()))
        short = replace(first, windows=[first.windows[0]._replace(start=first.windows[0].stop - 500)])
        forecast_windows(short, series, fit_windows(short, series, Path()), Path())  # This loads the libraries.
        fits: Fits = {}
        start = time.process_time()
        for task in tasks.fits.values():
            fits |= fit_windows(task, series, Path())
        for task in tasks.forecasts.values():
            forecast_windows(task, series, fits, Path())
        seconds += time.process_time() - start
    return seconds


def figures(folder: Path) -> Iterator[tuple[str, str]]:
    command = [sys.executable, "-m", "bns", "run", str(CONFIG), "--output", str(folder), "--cores", str(CORES)]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    yield f"the whole run on {CORES} cores", f"{time.perf_counter() - start:.0f} s"
    whole = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    logs = list(folder.rglob("logs/**/*.log"))
    jobs = sum(json.loads(log.read_text().splitlines()[-1])["cpu_seconds"] for log in logs)
    with ProcessPoolExecutor(CORES) as pool:  # Both cores are busy, as they are in the run.
        alone = sum(pool.map(seconds_alone, range(2)))
    yield "CPU of the fits and forecasts alone", f"{alone:.0f} s"
    yield f"CPU of the {len(logs)} jobs", f"{jobs:.0f} s, or {jobs / alone:.2f} times that"
    yield "with Snakemake and the notebook", f"{whole:.0f} s, or {whole / alone:.2f} times that"


if __name__ == "__main__":
    environment.prepare()
    from benchmarks.timing import report  # It loads NumPy, which must come after the limit on threads.

    parser = argparse.ArgumentParser("python -m benchmarks.backtest", description="Time the shipped backtest.")
    parser.add_argument("folder", nargs="?", type=Path, help="a new folder that keeps the results")
    kept = parser.parse_args().folder
    if kept and kept.exists():
        parser.error(f"{kept} exists, and finished jobs would not be timed")
    with tempfile.TemporaryDirectory() as temporary:
        report(figures(kept or Path(temporary)))
