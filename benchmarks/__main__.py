"""python -m benchmarks [REPLICATIONS ...]"""

import argparse
import os
import platform
from itertools import chain

import llvmlite.binding as llvm

from benchmarks import one_core, workflow
from bns.study.record.sources import code_version

_REPEATED_UP_TO = 10_000


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Time bns beside the NumPy baseline.")
    parser.add_argument("replications", nargs="*", type=int, default=[10_000, 100_000], help="of each workflow run")
    sizes = parser.parse_args().replications
    print(f"bns {code_version()}, Python {platform.python_version()}, {os.cpu_count()} × {llvm.get_host_cpu_name()}")
    runs = (workflow.measure(size, 5 if size <= _REPEATED_UP_TO else 1) for size in sizes)
    bootstraps = map(one_core.measure_bootstrap, one_core.PERSISTENT)
    for name, figure in chain(one_core.measure(), *bootstraps, workflow.measure_help(), *runs):
        print(f"{name:36}{figure}", flush=True)


main()
