"""Compare the estimate of `bns run --dry-run` with what the run then takes. Arguments choose among the cases."""

import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from arch.data import sp500

from bns.shipped import PAPER_CONFIG, ROOT

BNS = [sys.executable, "-m", "bns", "run", "config.yaml", "--cores", "2"]
PAPER = yaml.safe_load(PAPER_CONFIG.read_text())["scenarios"]["paper"]
PRICES = {"file": "prices.csv", "price": "Close"}
UNITS = {"s": 1, "min": 60, "h": 3600, "kB": 1e3, "MB": 1e6, "GB": 1e9}
SLOW_ESTIMATOR = """from least_squares import fit as once


def fit(x, v, dt, law):
    return [once(x, v, dt, law) for _ in range(200)][0]
"""


def study(observations: Any, replications: int, **more: Any) -> dict[str, Any]:
    return {"seed": 1, "scenarios": {"a": PAPER | {"observations": observations, "replications": replications} | more}}


CASES = {
    "starter": yaml.safe_load((ROOT / "config/starter.yaml").read_text()),
    "paper": yaml.safe_load(PAPER_CONFIG.read_text()),
    "streamed": study(100, 500_000),
    "kept": study(8000, 2000, keep_paths=True),
    "optimal": study([1000, 4000], 1500, estimators=["gmm", "trigonometric"]),
    "ml": study(2000, 200, estimators=["ml"]),
    "filter": study(2000, 16, estimators=["filter"]),
    "bootstrap": study(1000, 1000, estimators=[{"method": "simple", "intervals": "bootstrap"}]),
    "plug-in": study(2000, 1500, estimators=["slow:fit"]),
    "dataset": {"datasets": {"volume": PRICES | {"proxy": "Volume", "method": "simple"}}},
    "filtered": {"datasets": {"returns": PRICES}},
}


def estimated(folder: Path) -> list[float]:
    """Return the CPU seconds, and the bytes at the end and at the peak, as a dry run shows them to the user."""
    printed = subprocess.run([*BNS, "--dry-run"], cwd=folder, check=True, capture_output=True, text=True).stdout
    lines = {line.partition(":")[0]: line for line in printed.splitlines()}
    amount = rf"([\d.,]+) ({'|'.join(UNITS)})\b"
    cpu, disk = (
        [float(number.replace(",", "")) * UNITS[unit] for number, unit in re.findall(amount, lines[name])]
        for name in ("CPU time", "Disk")
    )
    return [cpu[0], disk[0], max(disk)]


def taken(folder: Path) -> list[float]:
    """Return the CPU seconds of a run with all its jobs, and its bytes at the end and at the peak."""
    before, peak = cpu_of_children(), 0
    with subprocess.Popen(BNS, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, disk_used(folder / "results"))
            time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"the run in {folder} failed")
    final = disk_used(folder / "results")
    return [cpu_of_children() - before, final, max(peak, final)]


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def disk_used(folder: Path) -> int:
    total = 0
    with suppress(OSError):  # Jobs remove files and folders meanwhile.
        for file in folder.rglob("*"):
            total += 512 * file.stat().st_blocks
    return total


def prepare(folder: Path, name: str) -> None:
    (folder / "config.yaml").write_text(yaml.safe_dump(CASES[name]))
    (folder / "slow.py").write_text(SLOW_ESTIMATOR)
    shutil.copy(ROOT / "docs/examples/least_squares.py", folder)
    sp500.load().to_csv(folder / "prices.csv")


def main(names: list[str]) -> None:
    print("| Case | CPU (s), estimated / taken | Results (MB) | Peak (MB) |\n|---|--:|--:|--:|")
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as temporary:
            prepare(folder := Path(temporary), name)
            pairs = zip(estimated(folder), taken(folder), (1, 1e6, 1e6), strict=True)
            cells = [f"{ours / unit:,.1f} / {true / unit:,.1f} = {ours / true:.2f}" for ours, true, unit in pairs]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
