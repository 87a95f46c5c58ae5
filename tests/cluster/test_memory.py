"""A job's request covers the summed resident memory of its processes, which is what many sites enforce."""

from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from configs import scenario, write_config
from on_slurm import SLURM, TARGET, ending, queue, stand_in, started, wait_until

pytestmark = pytest.mark.cluster
HEADROOM = 1.1


def resident_mebibytes():
    """Return the sum for each running job, by its id. Each job's slurmstepd has the id in its title."""
    sums = Counter()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if (title := " ".join(process.cmdline())).startswith("slurmstepd: ["):
                job = title.partition("[")[2].partition(".")[0]
                sums[job] += sum(child.memory_info().rss for child in process.children(recursive=True)) / 2**20
    return sums


def test_jobs_that_compile_the_filter_stay_well_within_their_requests(tmp_path):
    """A dataset's filter is the largest job. Each job gets an empty cache, as on a node of its own."""
    generator = np.random.default_rng(1)
    volatility = 0.01 * np.exp(np.sin(np.arange(500) / 40))
    prices = 100 * np.exp(np.cumsum(volatility * generator.normal(size=500)))
    pd.DataFrame({"Date": pd.bdate_range("2020", periods=500), "Close": prices}).to_csv(tmp_path / "p.csv", index=False)
    batch = scenario(estimators=["filter"], replications=2, batch_size=2, stream=True)
    write_config(tmp_path, a=batch, datasets={"prices": {"file": "p.csv", "price": "Close"}})
    path = stand_in(tmp_path, sbatch='NUMBA_CACHE_DIR=$(mktemp -d "$PWD/cache-XXXX") exec $real "$@"')
    peaks = Counter()

    with started(tmp_path, TARGET, "results/prices/fit.json", *SLURM, PATH=path) as process:

        def has_ended():
            nonlocal peaks
            peaks |= resident_mebibytes()
            return process.poll() is not None

        wait_until(has_ended)
        ending(process, tmp_path)
    requests = dict(row.split("|") for row in queue("--states=completed", "--format=%i|%m"))
    measured = [(peak, int(requests[job].removesuffix("M"))) for job, peak in peaks.items() if job in requests]
    assert sum(peak > 300 for peak, _ in measured) >= 2, measured  # The batch and the fit were both seen.
    assert all(HEADROOM * peak < request for peak, request in measured), measured
