import shutil
from pathlib import Path
import netCDF4
import numpy as np
import pytest
from configs import scenario, write_config
from hypothesis import given
from hypothesis import strategies as st
from in_memory import estimate
from models import DT, Z, values
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
import bns
from bns.maths.observed.noise import Counts, Multiplicative
from bns.study.batch.batching import Batching, batch_ranges
from bns.study.batch.paths import draw, read_paths, write_paths
from bns.study.batch.replicate import estimate_paths
from bns.study.config.load import load_study
from bns.study.design.seeds import streams
from bns.study.record.files import atomic, replications
from bns.study.results.aggregate import aggregate

def flip_a_value(file, other):
    with netCDF4.Dataset(file, "a") as dataset:
        dataset["estimate"][0, 1, 2] *= 1 + 1e-15


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file, other: file.write_bytes(file.read_bytes()[:-200]), "truncated"),
        (lambda file, other: file.write_bytes(b""), "truncated"),
        (lambda file, other: file.unlink(), "missing"),
        (lambda file, other: shutil.copy(other, file), "it holds"),
        (flip_a_value, "checksum"),
    ],
)
def test_a_bad_batch_is_never_aggregated(design, tmp_path, damage, message):
    batching = Batching(design(), 6, "code", "code")
    files = [tmp_path / file for file in batching.batch_files(batching.scenario.last_point)]
    for file in files:
        estimate(batching.scenario, replications(file))[0].save(file)
    damage(*files)
    with pytest.raises(bns.BNSError, match=message):
        aggregate(batching, tmp_path)
    assert not (tmp_path / "estimates.nc").exists() and not files[0].exists()


