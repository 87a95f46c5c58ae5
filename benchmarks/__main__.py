"""python -m benchmarks [REPLICATIONS ...]"""

import argparse
from itertools import chain

from benchmarks import likelihood, one_core, workflow
from benchmarks.timing import report

_REPEATED_UP_TO = 10_000


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Time bns beside the NumPy baseline.")
    parser.add_argument("replications", nargs="*", type=int, default=[10_000, 100_000], help="of each workflow run")
    sizes = parser.parse_args().replications
    runs = (workflow.measure(size, 5 if size <= _REPEATED_UP_TO else 1) for size in sizes)
    bootstraps = map(one_core.measure_bootstrap, one_core.PERSISTENT)
    report(chain(one_core.measure(), *bootstraps, likelihood.measure(), workflow.measure_help(), *runs))


if __name__ == "__main__":
    main()
