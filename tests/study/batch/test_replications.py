"""Seeds, batches and their files, without Snakemake."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from configs import scenario, write_config
from hypothesis import given
from hypothesis import strategies as st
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

ALL = ["simple", "gmm", "quadratic", "cubic", "quartic", "trigonometric", "support", "lagged"]


@pytest.fixture
def design(tmp_path):
    def design(name="a", seed=7, **changes):
        return load_study([write_config(tmp_path, seed=seed, **{name: scenario(**changes)})]).entries[name].scenario

    return design


def estimate(study, numbers, folder=Path()):
    point = study.last_point
    paths = [(series["x"], series["v"]) for series in (draw(point, streams(point)(number)) for number in numbers)]
    return estimate_paths(point, study.estimators, paths, numbers, folder), paths


def test_a_stream_depends_on_seed_name_point_and_number_alone(design):
    def first(study, number=3):
        return streams(study.last_point)(number).random()

    base = first(design(observations=[100, 300]))
    assert first(design(observations=[50, 70, 300], replications=99, estimators=["gmm"], batch_size=2)) == base
    others = [design(observations=[100, 301]), design("b", observations=[300]), design(seed=8, observations=[300])]
    assert len({base, first(design(observations=[300]), 4), *map(first, others)}) == 5


def test_a_row_is_the_same_in_any_batch_and_beside_any_estimator(design):
    together, paths = estimate(design(estimators=ALL), range(7))
    for e, method in enumerate(ALL):
        alone, _ = estimate(design(estimators=[method]), [5])
        assert_array_equal(alone.estimate[0, 0], together.estimate[e, 5])
        assert_array_equal(alone.std_error[0, 0], together.std_error[e, 5])
        fit = bns.fit(*paths[5], DT, method=method)
        assert_array_equal(values(fit.params), together.estimate[e, 5, :6])
        assert_allclose(values(fit.std_errors), together.std_error[e, 5, :6], 1e-12)


def test_failures_are_nan_with_a_reason(design):
    batch, _ = estimate(design(parameters={"lambda": 5000}), range(40))
    assert set(batch.status[0]) == {0, bns.Status.NO_POSITIVE_AUTOCORRELATION}
    assert_array_equal(np.isnan(batch.estimate).all(axis=2), batch.status != 0)


def test_a_plug_in_may_reject_samples_and_cannot_spoil_the_paths(design, tmp_path):
    (tmp_path / "spoiler.py").write_text(
        "import bns\n"
        "def fit(x, v, dt, law):\n"
        "    if x[0] > 0: raise bns.EstimationError('positive')\n"
        "    zeta, v[:] = v.mean(), 0\n"
        "    return {'zeta': zeta, 'eta': 1}, {'zeta': 0.1}\n"
    )
    batch, paths = estimate(design(estimators=["spoiler:fit", "simple"]), range(10), tmp_path)
    assert_array_equal(batch.estimate[1], estimate(design(), range(10))[0].estimate[0])
    assert_array_equal(batch.status[0], [bns.Status.REJECTED_BY_ESTIMATOR * int(x[0] > 0) for x, _ in paths])
    assert_allclose(batch.estimate[0, :, 0], [np.nan if x[0] > 0 else v.mean() ** 2 for x, v in paths])


def test_batches_cover_the_replications_and_survive_a_larger_total(design):
    @given(st.integers(1, 300_000), st.integers(1, 300_000), st.sampled_from([None, 977]))
    def check(total, more, size):
        few, many = (design(observations=8000, replications=count) for count in (total, total + more))
        before, after = (list(batch_ranges(study, study.last_point, size)) for study in (few, many))
        assert [span.start for span in before] + [total] == [0] + [span.stop for span in before]
        assert before[:-1] == after[: len(before) - 1]

    check()


@pytest.mark.parametrize("noise", [Counts(100), Multiplicative(0.3)])
def test_noise_has_its_stated_moments(noise):
    seen = noise.observe(np.full(400_000, 0.04), np.random.default_rng(1))
    for order in range(1, 5):
        assert abs(np.mean(seen**order) - noise.moment(order)(0.04)) < Z * stats.sem(seen**order)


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


def test_paths_read_back_and_a_changed_one_is_refused(design, tmp_path):
    point, file = design().last_point, tmp_path / "key" / "4-9.nc"
    write_paths(point, file, False, lambda done: None)
    x = draw(point, streams(point)(6))["x"]
    assert_array_equal(list(read_paths(point, file))[2][0], x)
    file.write_bytes(file.read_bytes().replace(x[:2].tobytes(), bytes(16)))
    with pytest.raises(bns.BNSError, match="checksums"):
        list(read_paths(point, file))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "cube").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "cube") as partial:
        partial.write_text("ne")
        raise OSError("full")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"cube": "old"}
