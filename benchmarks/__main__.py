"""python -m benchmarks [REPLICATIONS ...] [--short REPLICATIONS ...] [--workflow-only]"""

import argparse
from itertools import chain

from benchmarks import likelihood, one_core, workflow
from benchmarks.timing import report

_REPEATED_UP_TO = 10_000


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Time bns beside the NumPy baseline.")
    sizes = [10_000, 100_000, 1_000_000]
    parser.add_argument("replications", nargs="*", type=int, default=sizes, help="of each run of the paper's scenario")
    parser.add_argument("--short", nargs="*", type=int, default=[400_000, 4_000_000], help="of each run with n = 100")
    parser.add_argument("--workflow-only", action="store_true", help="leave out the parts on one core")
    options = parser.parse_args()
    bootstraps = map(one_core.measure_bootstrap, one_core.PERSISTENT)
    parts = [one_core.measure(), *bootstraps, likelihood.measure(), workflow.measure_help()]
    runs = (workflow.measure(size, 5 if size <= _REPEATED_UP_TO else 1) for size in options.replications)
    report(chain(*([] if options.workflow_only else parts), *runs, workflow.measure_short(options.short)))


if __name__ == "__main__":
    main()
