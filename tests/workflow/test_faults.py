"""Starve and damage the real workflow. The same command must then give the same cubes."""

import shutil

from configs import write_config
from runs import BNS, call, run
from studies import BATCHED, SUMMARY, assert_same_cubes


def test_writes_that_fail_halfway_resume(tmp_path, batched):
    write_config(tmp_path, a=BATCHED)
    limited = ["bash", "-c", 'ulimit -f 4000 && exec "$@"', "limited", *BNS, "run", "config.yaml", SUMMARY]
    assert "Is the disk or the quota full?" in call(limited, tmp_path, fails=True)
    run(tmp_path, SUMMARY)
    assert_same_cubes(tmp_path, batched)


def test_truncated_and_foreign_batches_are_refused_and_then_rebuilt(batched_copy, batched):
    first, second, third = sorted(batched_copy.glob("results/a/batches/*/*.nc"))
    first.write_bytes(first.read_bytes()[:5000])
    shutil.copy(third, second)
    for name in ("estimates.nc", "summary.nc"):
        (batched_copy / "results/a" / name).unlink()
    refusal = run(batched_copy, SUMMARY, fails=True)
    assert "0-299.nc cannot be used" in refusal and "300-599.nc cannot be used" in refusal
    run(batched_copy, SUMMARY)
    assert_same_cubes(batched_copy, batched)
